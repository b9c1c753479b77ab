import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";

const theatre = new Theatre();

test("a hook cuts a piece off for all to see, which is taken out and put back", async () => {
  const [surgeon, watcher] = [await theatre.join(), await theatre.join()];
  // From the side, since a piece with any of the stand at the back in it would stay fixed.
  for (const { page } of [surgeon, watcher])
    for (let step = 0; step < 16; step++) await page.keyboard.press("Shift+ArrowLeft");
  const whole = (await watcher.look()).red.size;
  await surgeon.click("Hook");
  await surgeon.page.fill("#depth", "100");
  await surgeon.pressAt(surgeon.at(-90, 0));
  await surgeon.until("Depth 100");
  // Each in one move, so that the wire goes straight across, and comes back the same way.
  const [top, bottom] = [surgeon.at(-90, -230), surgeon.at(-90, 230)];
  await surgeon.page.mouse.move(top.x, top.y);
  await surgeon.page.waitForTimeout(3000);
  await surgeon.page.mouse.move(bottom.x, bottom.y);
  await watcher.until("Take out");
  await surgeon.page.mouse.up();
  await watcher.click("Take out");
  await expect.poll(async () => (await watcher.look()).red.size).toBeLessThan(0.85 * whole);
  await surgeon.click("Reset");
  await expect.poll(async () => (await watcher.look()).red.size).toBeGreaterThan(0.95 * whole);
  expect(await watcher.page.isVisible("#undo")).toBe(false);
});

test.each([
  ["a scalpel", "5"],
  ["scissors", "6"],
])("the keyboard alone cuts with %s, and undoes it", async (_, key) => {
  const { page } = await theatre.join();
  for (const press of [key, "Tab", "Space", ...Array(6).fill("ArrowRight")]) {
    await page.keyboard.press(press);
  }
  await expect.poll(() => page.isVisible("#undo")).toBe(true);
  await page.keyboard.press("Space");
  await expect
    .poll(async () => {
      await page.keyboard.press("u");
      return page.isVisible("#undo");
    })
    .toBe(false);
});

import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import type { Point } from "./visitor.ts";

const theatre = new Theatre();

test("the probe dents the tissue, and deeper with the wheel", async () => {
  const visitor = await theatre.join();
  await visitor.until("Press on the tissue, then drag");
  await visitor.pressAt(visitor.at());
  await expect.poll(visitor.displacementMm).toBeGreaterThan(6);
  await expect.poll(visitor.forceN).toBeGreaterThan(0.2);
  await visitor.page.mouse.wheel(0, -600);
  await visitor.until("Depth 15.0 mm");
  await expect.poll(visitor.displacementMm).toBeGreaterThan(11);
  expect(await visitor.page.textContent("#warning")).toBe("");
  await visitor.page.mouse.up();
  await expect.poll(visitor.forceN).toBe(0);
  await visitor.until("Drag the background");
  await visitor.until("ms delay");
});

test("a spring stays pinned, moves with its pin, and is removed", async () => {
  const visitor = await theatre.join();
  await visitor.click("Spring");
  await visitor.pressAt(visitor.at());
  await visitor.dragTo(visitor.at(40, 0));
  await expect.poll(visitor.forceN).toBeGreaterThan(0.1);
  await visitor.page.mouse.up();

  await visitor.pressAt(visitor.at(40, 0));
  await visitor.dragTo(visitor.at(-150, 0));
  const remove = visitor.page.getByRole("button", { name: "Remove spring" });
  await expect.poll(async () => (await remove.boundingBox())?.x).toBeLessThan(visitor.at().x);
  await visitor.page.mouse.up();
  await expect.poll(visitor.displacementMm).toBeGreaterThan(5);
  await remove.click();
  await expect.poll(visitor.displacementMm).toBeLessThan(0.5);
});

test("the see-through view shows the tumour that the legend names", async () => {
  const visitor = await theatre.join();
  expect(await visitor.page.textContent("#legend")).toContain("tumour50 kPa");
  expect((await visitor.look()).yellow.size).toBeLessThan(500);
  await visitor.click("Inside");
  await expect.poll(async () => (await visitor.look()).yellow.size).toBeGreaterThan(3000);
});

test("the keyboard alone grasps and pulls", async () => {
  const { page, forceN, displacementMm } = await theatre.join();
  for (const key of ["2", "Tab", "Space", ...Array(9).fill("ArrowRight")]) {
    await page.keyboard.press(key);
  }
  await expect.poll(displacementMm).toBeGreaterThan(15);
  await page.keyboard.press("Space");
  await expect.poll(forceN).toBe(0);
});

test("on a phone one finger presses, and two zoom", async () => {
  const phone = { viewport: { width: 360, height: 700 }, hasTouch: true, isMobile: true };
  const visitor = await theatre.join("/?quality=low", phone);
  for (const control of await visitor.page
    .locator("#dock fieldset > :visible, nav button:visible")
    .all()) {
    const { x, width } = await control.boundingBox();
    expect([x >= 0, x + width <= 360, width >= 36]).toEqual([true, true, true]);
  }
  const screen = await visitor.page.context().newCDPSession(visitor.page);
  const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...fingers: Point[]) =>
    screen.send("Input.dispatchTouchEvent", {
      type,
      touchPoints: fingers.map((finger, id) => ({ ...finger, id })),
    });
  const redPixels = async () => (await visitor.look()).red.size;
  await expect.poll(redPixels).toBeGreaterThan(20_000);
  const atFirst = await redPixels();

  await touch("touchStart", visitor.at());
  await touch("touchMove", visitor.at(-60, 0));
  await expect.poll(visitor.forceN).toBeGreaterThan(0.2);
  await touch("touchStart", visitor.at(-60, 0), visitor.at(60, 0));
  await expect.poll(visitor.forceN).toBe(0);
  await touch("touchMove", visitor.at(-30, 0), visitor.at(30, 0));
  await touch("touchEnd");
  await expect.poll(redPixels).toBeLessThan(atFirst / 2);
});

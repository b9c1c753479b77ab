import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import type { Visitor } from "./visitor.ts";

const theatre = new Theatre();

async function openScan(): Promise<Visitor> {
  const visitor = await theatre.join("/?quality=low", { viewport: { width: 900, height: 640 } });
  await visitor.page.click("#show-scan");
  await expect.poll(() => visitor.page.getAttribute("#slices", "data-pictures")).not.toBeNull();
  return visitor;
}

function axialPixels({ page }: Visitor): Promise<number[]> {
  return page.getByLabel("Axial slice").evaluate((canvas: HTMLCanvasElement) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return [...new Uint32Array(data.buffer)];
  });
}

test("a drag on a slice moves the scan for everyone, and a reset puts it back", async () => {
  const [puller, watcher] = [await openScan(), await openScan()];
  const atRest = await axialPixels(watcher);
  expect(new Set(atRest).size).toBe(4);
  const changedShare = async () =>
    (await axialPixels(watcher)).filter((pixel, at) => pixel !== atRest[at]).length / atRest.length;

  const { x, y, width, height } = await puller.page.getByLabel("Axial slice").boundingBox();
  await puller.page.mouse.move(x + width / 2, y + height / 2);
  await puller.page.mouse.down();
  await puller.dragTo({ x: x + width / 2 + 0.3 * height, y: y + height / 2 });
  await watcher.page.locator("#slices .spring").first().waitFor({ state: "attached" });
  await expect.poll(changedShare).toBeGreaterThan(0.02);
  await puller.page.mouse.up();
  await puller.page.keyboard.press("r");
  await expect.poll(changedShare).toBe(0);
});

test("a click on a slice pins nothing, and the slices follow a tool", async () => {
  const visitor = await openScan();
  const { page } = visitor;
  const sagittal = () => page.getByLabel("Sagittal position").inputValue().then(Number);
  const middle = await sagittal();
  const slice = await page.getByLabel("Axial slice").boundingBox();
  await page.mouse.click(slice.x + slice.width / 2 - 30, slice.y + slice.height / 2);
  await expect.poll(sagittal).toBeLessThan(middle - 2);
  const view = await page.locator("#view").boundingBox();
  await visitor.pressAt({ x: view.width / 2 + 70, y: 0.5 * view.height });
  await expect.poll(sagittal).toBeGreaterThan(middle + 2);
  expect(await page.locator("#slices .spring").count()).toBe(0);
});

test("the volume stands in for the surface, and takes a probe and a spring", async () => {
  const visitor = await openScan();
  const redPixels = async () => (await visitor.look()).red.size;
  const ofSurface = await redPixels();
  await visitor.click("Volume");
  await expect.poll(redPixels).toBeLessThan(ofSurface / 2);
  const { x, y, width, height } = await visitor.page.locator("#view").boundingBox();
  const middle = { x: x + width / 2, y: y + 0.45 * height };
  await visitor.pressAt(middle);
  await expect.poll(visitor.forceN).toBeGreaterThan(0.1);
  // Changing the tool lifts the one that is down.
  await visitor.page.keyboard.press("3");
  await expect.poll(visitor.forceN).toBe(0);
  await visitor.page.mouse.up();
  await visitor.pressAt(middle);
  await visitor.dragTo({ x: middle.x + 50, y: middle.y });
  await expect.poll(visitor.forceN).toBeGreaterThan(0.1);
});

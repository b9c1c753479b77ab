import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import { writeBall } from "./server.ts";
import type { Visitor } from "./visitor.ts";

const theatre = new Theatre({ withModel: false });
const home = mkdtempSync(join(tmpdir(), "palpa-upload-"));
const folder = join(home, "case");
mkdirSync(folder);
writeBall(folder);
afterAll(() => rmSync(home, { recursive: true }));

const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true };
/** A cube 6 units wide. */
const CUBE = `v 0 0 0\nv 6 0 0\nv 6 6 0\nv 0 6 0\nv 0 0 6\nv 6 0 6\nv 6 6 6\nv 0 6 6
f 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n`;

async function choose(visitor: Visitor, button: string, path: string): Promise<void> {
  const chooser = visitor.page.waitForEvent("filechooser");
  await visitor.click(button);
  await (await chooser).setFiles(path);
}

async function drop({ page }: Visitor, name: string, text: string): Promise<void> {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [name, text],
  );
  await page.dispatchEvent("body", "drop", { dataTransfer });
}

async function list(route: string): Promise<Record<string, unknown>[]> {
  return (await fetch(new URL(`/api/v1/${route}`, theatre.server.url))).json();
}

async function openBuilder(options = {}): Promise<Visitor> {
  const visitor = await theatre.open("/?quality=low", {
    viewport: { width: 1000, height: 600 },
    ...options,
  });
  await visitor.until("No session is running");
  await visitor.click("Add your own anatomy");
  await choose(visitor, "Choose files", join(folder, "ball.nrrd"));
  await visitor.until("3 tissues found");
  return visitor;
}

test("an image is uploaded, its tissues are set, and its model is touched", async () => {
  const visitor = await openBuilder();
  const { page } = visitor;
  expect(await page.isVisible("#units")).toBe(false);

  const tissue = (name: string) => page.getByRole("listitem", { name });
  await page.fill("#name", "<b>Ball</b>");
  await tissue("label 3").getByLabel("Fixed").check();
  await tissue("label 2").getByLabel("Preset").selectOption("tumour");
  await tissue("label 1").getByLabel("modulus").fill("6000");
  await visitor.until("as stiff as rubber");
  await tissue("label 1").getByLabel("modulus").fill("7.5");
  await tissue("label 1").getByLabel("Name").fill("<i>flesh</i>");
  await page.selectOption("#side", "");
  await page.fill("#element", "7");
  await page.reload();
  await visitor.click("Build the case");
  await visitor.until("“<b>Ball</b>” is among your models");
  await visitor.click("Open it");
  await page.waitForURL(/session=/);
  await visitor.untilLive();
  await page.keyboard.press("Escape");

  expect(await page.textContent("#model-name")).toBe("<b>Ball</b>");
  const legend = await page.textContent("#legend");
  expect(legend).toMatch(/<i>flesh<\/i>\s*7.5 kPa/);
  expect(legend).toMatch(/label 2\s*50 kPa/);
  await visitor.pressAt(visitor.at());
  await expect.poll(visitor.forceN).toBeGreaterThan(0.2);
});

test("a dropped table names an organ, and what is dragged and painted reaches the scene", async () => {
  const visitor = await openBuilder();
  const { page } = visitor;
  await page.fill("#name", "Mine");
  await drop(
    visitor,
    "ball.ctbl",
    "1 liver 0 255 0 255\n2 hepatic_vein 0 0 255 255\n3 rib 9 9 9 255\n",
  );
  await page.getByRole("listitem", { name: "hepatic vein" }).waitFor();
  expect(await page.inputValue("#name")).toBe("Mine");
  await page.selectOption("#organ", "liver");
  await visitor.until("1 more, left out");
  await page.fill("#element", "5");

  const scene = async () => {
    const download = page.waitForEvent("download");
    await visitor.click("Save the scene file");
    return readFileSync(await (await download).path(), "utf8");
  };
  const xOf = (text: string, key: string) => Number(text.match(`${key} = \\[([^,]*),`)?.[1]);
  const dragRight = async (label: string) => {
    const box = await page.locator(".label", { hasText: label }).boundingBox();
    await visitor.pressAt({ x: box.x - 19, y: box.y + box.height / 2 });
    await visitor.dragTo({ x: box.x + 21, y: box.y + box.height / 2 - 20 });
    await page.mouse.up();
  };
  const before = await scene();
  await dragRight("scope");
  expect(xOf(await scene(), "at_m")).toBeGreaterThan(xOf(before, "at_m") + 0.01);

  await visitor.click("Place a tumour");
  await visitor.click("Centre");
  const placed = await scene();
  expect(placed).not.toContain("[[port]]");
  await dragRight("tumour");
  await visitor.click("Paint where it is held");
  await visitor.pressAt({ x: 200, y: 300 });
  await visitor.dragTo({ x: 200, y: 250 });
  await page.mouse.up();
  await visitor.click("Resection of a known tumour");
  const last = await scene();
  expect(xOf(last, "centre_m")).toBeGreaterThan(xOf(placed, "centre_m") + 0.005);
  expect(last).toMatch(/exercises = \["known-tumour"\].*points_m = \[\n {2}\[/s);
  await visitor.until("“tumour” can be felt");

  await visitor.click("Build the case");
  await visitor.until("The case is ready");
  await page.getByRole("button", { name: "Models" }).click();
  await page.getByText("Change and rebuild").click();
  await page.getByRole("listitem", { name: "tumour" }).waitFor();
  expect(await scene()).toBe(last);
});

test("a folder with a scene gives a model that is listed and deleted", async () => {
  const visitor = await theatre.open("/?quality=low");
  const { page } = visitor;
  await visitor.click("Models");
  await choose(visitor, "Choose a folder", folder);
  await visitor.click("Close");
  await expect.poll(() => page.textContent("#model-list")).toContain("Test <i>ball</i>");

  await page.getByRole("button", { name: "Open", exact: true }).click();
  await page.waitForURL(/session=/);
  await visitor.untilLive();
  await visitor.click("Models");
  await visitor.until("Running, 1 there");
  page.once("dialog", (question) => question.accept());
  await visitor.click("Delete");
  await expect.poll(() => page.textContent("#trouble")).toContain("This session has ended");
  await expect.poll(() => page.textContent("#model-list")).toBe("");
  expect(await list("models")).toEqual([]);
});

test("on a phone, wrong units and a failed build lose nothing, and Cancel builds nothing", async () => {
  const visitor = await theatre.open("/?quality=low", PHONE);
  const { page } = visitor;
  await visitor.until("No session is running");
  await drop(visitor, "<u>notes.stl", "not a surface");
  await page.waitForURL(/case/);
  await expect.poll(() => page.textContent("#page-error")).toContain("<u>notes.stl: ");
  await visitor.click("Discard");
  await visitor.until("Choose a folder");

  await drop(visitor, "cube.obj", CUBE);
  await page.selectOption("#units", "um");
  await expect.poll(() => page.textContent("#page-error")).toContain("choose other units");
  await page.selectOption("#units", { label: "Centimetres: 60 × 60 × 60 mm" });
  await visitor.until("1 tissue found");
  expect(await page.locator(".panel").evaluate((all) => all.scrollWidth - all.clientWidth)).toBe(0);
  await page.fill("#element", "0.1");
  await visitor.click("Build the case");
  await expect.poll(() => page.textContent("#build-error")).toMatch(/at least [\d.]+ mm$/);
  await page.keyboard.press("Escape");
  await page.getByRole("link", { name: "Models" }).click();
  await visitor.click("Continue");
  await expect.poll(() => page.inputValue("#element")).toBe("0.1");

  await page.fill("#element", "0.9");
  await page.route("**/job", async (route) => {
    const response = await route.fetch();
    await visitor.click("Cancel");
    await route.fulfill({ response });
  });
  await visitor.click("Build the case");
  await page.locator("#building").waitFor({ state: "hidden" });
  expect([await list("jobs"), await list("models")]).toEqual([[], []]);
});

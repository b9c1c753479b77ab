import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import { writeBall } from "./server.ts";
import type { Visitor } from "./visitor.ts";

const theatre = new Theatre({ withModel: false });
const folder = mkdtempSync(join(tmpdir(), "palpa-catalogue-"));
writeBall(folder);
afterAll(() => rmSync(folder, { recursive: true }));

const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true };

async function ask(route: string, body?: FormData | object) {
  const json = { headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const request = body && { method: "POST", ...(body instanceof FormData ? { body } : json) };
  return (await fetch(new URL(`/api/v1/${route}`, theatre.server.url), request)).json();
}

function withBall(): FormData {
  const form = new FormData();
  form.append("files", new Blob([readFileSync(join(folder, "ball.nrrd"))]), "ball.nrrd");
  return form;
}

async function choose(visitor: Visitor, path: string): Promise<void> {
  const chooser = visitor.page.waitForEvent("filechooser");
  await visitor.click("Choose files");
  await (await chooser).setFiles(path);
}

async function expectToFit({ page }: Visitor, selector: string): Promise<void> {
  const overflow = await page.$eval(selector, (own) => own.scrollWidth - own.clientWidth);
  expect(overflow).toBe(0);
}

test("a model shows its warnings, is renamed, and comes back as a case without its scan", async () => {
  const scene = readFileSync(join(folder, "scene.toml"), "utf8").replace(
    "[source]",
    'exercises = ["a", "b", "c", "d", "resection"]\n[source]\nscan = "ball.nrrd"',
  );
  const form = withBall();
  form.append("scene", new Blob([scene]), "scene.toml");
  form.append("unknowns", "300");
  form.append("accuracy", "never");
  await ask("jobs", form);
  const visitor = await theatre.open("/?quality=low", PHONE);
  const { page } = visitor;
  await visitor.click("Add your own anatomy");
  await visitor.until("holds a scan");
  await visitor.until('the exercise "a": the model picks it');
  await visitor.until("1 more warning");
  await expectToFit(visitor, "#catalogue .scroller");

  await visitor.click("Rename");
  await page.fill("#rename-name", " ");
  await visitor.click("Save the name");
  await visitor.until("a name needs 1 to 200");
  await page.fill("#rename-name", "<b>Печень</b> ü");
  await page.keyboard.press("Enter");
  await visitor.until("<b>Печень</b> ü");

  const saved: string[] = [];
  for (const choices of [[], ["Only the model", "Include the patient’s scan"]]) {
    await page.getByRole("button", { name: "Download" }).click();
    await visitor.until("It is left out unless you tick this");
    await expectToFit(visitor, "#download-form");
    for (const choice of choices) await visitor.click(choice);
    const coming = page.waitForEvent("download");
    await visitor.click("Save the file");
    saved.push((await coming).suggestedFilename());
    await (await coming).saveAs(join(folder, saved.at(-1)));
  }
  expect(saved).toEqual(["b-Печень-b-ü.palpacase", "b-Печень-b-ü.palpa"]);

  for (const name of saved) await choose(visitor, join(folder, name));
  await expect.poll(() => page.locator("#model-list li").count()).toBe(3);
  const scans = (await ask("models")).map(({ has_scan }) => has_scan);
  expect(scans.toSorted()).toEqual([false, true, true]);
  await page.getByRole("button", { name: "Download" }).last().click();
  expect(await page.isChecked("#download-scan")).toBe(false);
});

test("a job that failed says why, and leads back to its form if it has one", async () => {
  const upload = await ask("uploads", withBall());
  const request = { draft: { name: "Unfinished" }, form: {}, keep_files: true };
  const job = await ask(`uploads/${upload.id}/job`, request);
  const visitor = await theatre.open("/?quality=low");
  await visitor.click("Add your own anatomy");
  writeFileSync(join(folder, "<u>notes.palpa"), "no model");
  await choose(visitor, join(folder, "<u>notes.palpa"));
  await visitor.until("<u>notes.palpa: this is neither a case nor a model");
  const link = visitor.page.getByRole("link", { name: "Change and rebuild" });
  expect(await link.getAttribute("href")).toBe(`/case?job=${job.id}&quality=low`);
});

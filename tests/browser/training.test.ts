import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import type { Visitor } from "./visitor.ts";

const theatre = new Theatre({ secret: "0123456789abcdef".repeat(2) });

const NAME = "=1+1<img src=x onerror=alert(1)><b>Eve";
const EXERCISE = `title = "<i>Find</i> it"
find = { tissue = "tumour", within_m = 0.02 }
thresholds = { peak_force_n = [0, 50] }`;

async function invite(instructor: Visitor, role: string, name: string): Promise<Visitor> {
  const { page } = instructor;
  await instructor.click("Share");
  await page.selectOption("#invite-role", role);
  await page.fill("#invite-name", name);
  await instructor.click("Make a link");
  await instructor.until(`admits as ${role}`);
  const link = await page.inputValue("#share-link");
  expect(await page.inputValue("#invite-name")).toBe("");
  await instructor.click("Done");
  return theatre.join(link.replace("#", "&quality=low#"));
}

function joinAs(role: string): Promise<Visitor> {
  return theatre.join(`/?quality=low#token=${theatre.server.token(role)}`);
}

test("an instructor, a trainee and a viewer go through an exercise, its report and its replay", async () => {
  const author = await joinAs("instructor");
  await author.click("Exercises");
  await author.click("New exercise");
  await author.page.fill("#exercise-id", "find");
  await author.page.fill("#exercise-text", EXERCISE.replace("within_m", "witin_m"));
  await author.click("Save");
  await author.until("line 2");
  await author.page.fill("#exercise-text", EXERCISE);
  await author.click("Save");
  await author.click("New exercise");
  await author.page.fill("#exercise-id", "find");
  await author.click("Save");
  await author.until("give this one another id");
  await author.page.fill("#exercise-id", "other");
  await author.page.fill(
    "#exercise-text",
    `model = "Tset"\n${EXERCISE.replace("<i>Find</i>", "Lose")}`,
  );
  await author.click("Save");
  await author.click("Save anyway");
  const lost = author.page.locator("dialog[open] li").filter({ hasText: "no model is named" });
  author.page.once("dialog", (dialog) => dialog.accept());
  await lost.getByRole("button", { name: "Delete" }).click();
  await lost.waitFor({ state: "detached" });
  await author.until("<i>Find</i> it");
  // The button that had the focus is gone.
  await author.page.keyboard.press("Escape");
  await expect.poll(() => author.page.isVisible("#exercises")).toBe(false);
  await author.page.close();
  // Only a session that has never shown the tumour can hide it.
  await theatre.server.stop();
  await theatre.restart();

  const instructor = await joinAs("instructor");
  expect(instructor.page.url()).not.toContain("token");
  const trainee = await invite(instructor, "trainee", NAME);
  const viewer = await invite(instructor, "viewer", "");
  for (const control of ["#pause", "#share"]) {
    expect(await trainee.page.isVisible(control)).toBe(false);
  }
  expect(await viewer.page.getByText("Grasper").first().isVisible()).toBe(false);

  await instructor.click("Exercises");
  await instructor.page.selectOption("#exercise-trainee", { label: "You" });
  await instructor.page.getByRole("button", { name: "Edit" }).last().click();
  await instructor.click("Save");
  await instructor.until("New exercise");
  expect(await instructor.page.textContent("#exercise-trainee :checked")).toBe("You");
  await instructor.page.selectOption("#exercise-trainee", { label: NAME });
  const row = instructor.page.locator("dialog[open] li").filter({ hasText: "<i>Find</i> it" });
  await row.getByRole("button", { name: "Start" }).click();
  await trainee.until("Not marked yet");
  await instructor.click("Results");
  await instructor.page.evaluate(() => document.activeElement.blur());
  await instructor.page.keyboard.press("r");
  await instructor.page.keyboard.press("Escape");
  await expect.poll(() => instructor.page.isVisible("#results")).toBe(false);
  await trainee.pressAt(trainee.at());
  await expect.poll(viewer.forceN).toBeGreaterThan(0.1);
  expect(await viewer.page.textContent("#task-trainee")).toContain(NAME);
  await trainee.page.mouse.up();
  await trainee.click("Mark");
  await trainee.pressAt(trainee.at());
  // The report may open under a hand that is still down, and must outlast its release.
  await trainee.page.locator("#results").waitFor();
  await trainee.page.mouse.up();
  expect(await trainee.page.isVisible("#results")).toBe(true);

  await viewer.until("The attempt is over");
  for (const { page } of [trainee, instructor]) {
    await expect.poll(() => page.textContent("#report-outcome")).toContain("The mark is over it");
    expect(await page.textContent("#report-trainee")).toBe(NAME);
    expect(Number(await page.textContent("#report-score"))).toBeGreaterThan(80);
    expect(await page.locator("#report-plots canvas").count()).toBe(2);
    expect(await page.locator("b, i, img[src=x]").count()).toBe(0);
  }
  const download = instructor.page.waitForEvent("download");
  await instructor.click("CSV");
  expect(readFileSync(await (await download).path(), "utf8")).toContain(`,'${NAME},`);
  await viewer.page.close();
  await instructor.click("Try again");
  await expect.poll(() => trainee.page.isVisible("#results")).toBe(false);
  await instructor.page.close();

  await trainee.click("Results");
  await trainee.page.locator("#history-rows button").click();
  await trainee.click("Replay");
  await expect.poll(() => trainee.page.textContent("#link-state")).toBe("Replay");
  const last = Number(await trainee.page.getAttribute("#timeline", "max"));
  await trainee.page.fill("#timeline", String(last));
  await trainee.until("The mark is over it");
  const forces = [];
  for (let frame = last; frame > 0 && !forces.some((force) => force > 0.1); frame -= 10) {
    await trainee.page.fill("#timeline", String(frame));
    await trainee.page.waitForTimeout(300);
    forces.push(await trainee.forceN());
  }
  expect(Math.max(...forces)).toBeGreaterThan(0.1);
  await trainee.page.fill("#timeline", "0");
  await expect.poll(trainee.displacementMm).toBe(0);
});

test("an instructor leads the view, takes a trainee's tools and removes them", async () => {
  const instructor = await joinAs("instructor");
  const trainee = await invite(instructor, "trainee", "Ana");
  await instructor.click("Lead");
  await trainee.until("Following the instructor's view");

  await instructor.page.click("#show-people");
  await instructor.click("Take tools");
  const hasTools = () => trainee.page.getByText("Grasper").first().isVisible();
  await expect.poll(hasTools).toBe(false);
  await trainee.until("has taken your tools");
  await trainee.page.reload();
  await trainee.untilLive();
  await instructor.click("Give tools");
  await expect.poll(hasTools).toBe(true);

  instructor.page.once("dialog", (dialog) => dialog.accept());
  await instructor.click("Remove");
  await trainee.until("has removed you");
});

test("a page with no token says how to get one", async () => {
  await (await theatre.open("/")).until("open an invite link");
});

test("a gamepad presses the probe in", async () => {
  const player = await joinAs("trainee");
  const hold = (pressed: boolean) =>
    player.page.evaluate((pressed) => {
      navigator.getGamepads = () => [
        { connected: true, mapping: "standard", axes: [0, 0], buttons: [{ pressed }] },
      ];
    }, pressed);
  await hold(true);
  await expect.poll(player.forceN).toBeGreaterThan(0.1);
  await hold(false);
  await expect.poll(player.forceN).toBe(0);
});

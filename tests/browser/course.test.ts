import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import type { Visitor } from "./visitor.ts";

const theatre = new Theatre({ secret: "0123456789abcdef".repeat(2), options: ["--cores", "0"] });

const NAME = "Trainee 01 <img src=x><b>";
const EXERCISE = `title = "Find <i>it</i>"
find = { tissue = "tumour", within_m = 0.02 }
thresholds = { peak_force_n = [0, 50] }`;

async function asInstructor(method: string, route: string, value?: object) {
  const { server } = theatre;
  const headers = {
    authorization: `Bearer ${server.token("instructor")}`,
    "content-type": "application/json",
  };
  const response = await fetch(new URL(`api/v1/${route}`, server.url), {
    method,
    headers,
    body: JSON.stringify(value),
  });
  return JSON.parse((await response.text()) || "null");
}

function openCourses(): Promise<Visitor> {
  return theatre.open(`/course?quality=low#token=${theatre.server.token("instructor")}`);
}

function follow(link: string): Promise<Visitor> {
  return theatre.open(link.replace("#", "?quality=low#"));
}

function press(visitor: Visitor, name: string): Promise<void> {
  return visitor.page.getByRole("button", { name, exact: true }).click();
}

async function findIt(trainee: Visitor): Promise<void> {
  await trainee.until("Not marked yet");
  await trainee.pressAt(trainee.at());
  await expect.poll(trainee.forceN).toBeGreaterThan(0.1);
  await trainee.page.mouse.up();
  await press(trainee, "Mark");
  await trainee.pressAt(trainee.at());
  await trainee.page.mouse.up();
  await expect
    .poll(() => trainee.page.locator("#results[open] #report-outcome").allTextContents())
    .toEqual(["Passed: The mark is over it"]);
}

test("a course is set up, a trainee practises alone, and after a crash both see how it went", async () => {
  await asInstructor("PUT", "exercises/find", { text: EXERCISE });
  const director = await openCourses();
  await director.page.fill("#course-name", "First <b>year");
  await press(director, "Make the course");
  await press(director, "Add trainees");
  const others = Array.from({ length: 11 }, (_, at) => `Trainee ${at + 10};`);
  const buffer = Buffer.from(["Name;E-mail", `${NAME};one@example.org`, ...others].join("\r\n"));
  await director.page.setInputFiles("#enrolment-file", {
    name: "class.csv",
    mimeType: "text/csv",
    buffer,
  });
  await press(director, "Add 12 trainees");
  await press(director, "Assign an exercise");
  await director.page.selectOption("#assignment-exercise", "find");
  await director.page.fill("#assignment-passes", "3");
  await press(director, "Save");
  await director.until("0 of 12 proficient");
  await director.page.getByRole("link", { name: NAME }).click();
  await director.until("one@example.org");
  const link = await director.page.inputValue("#person-link");
  await director.page.close();

  const trainee = await follow(link);
  await press(trainee, "Start");
  for (let attempt = 1; attempt <= 3; attempt++) {
    await findIt(trainee);
    await press(trainee, attempt < 3 ? "Try again" : "Close");
  }
  await trainee.page.close();
  await theatre.server.stop("SIGKILL");
  await theatre.restart();

  const instructor = await openCourses();
  await instructor.page.getByRole("link", { name: "First <b>year" }).click();
  await instructor.until("1 of 12 proficient");
  await instructor.page.getByRole("link", { name: NAME }).click();
  await press(instructor, "Attempts");
  await instructor.page.locator("#history-rows button").first().click();
  for (let scale = 0; scale < 5; scale++)
    await instructor.page.locator("#rating fieldset").nth(scale).getByLabel("4").check();
  await press(instructor, "Save the rating");
  await instructor.until("GOALS 20 of 25");
  await press(instructor, "Replay");
  await expect.poll(() => instructor.page.textContent("#link-state")).toBe("Replay");
  await press(instructor, "Comment");
  await instructor.page.fill("#comment-text", "Press <b>gently");
  await press(instructor, "Save");
  await expect.poll(() => instructor.page.textContent("#caption")).toBe("Press <b>gently");
  await press(instructor, "Leave");
  await instructor.until("Their link");
  await instructor.page.close();

  const back = await follow(link);
  await back.until("✓ Proficient");
  await back.page.locator("details canvas").waitFor();
  expect(back.page.url()).toContain(new URL(link).hash);
  await press(back, "Feedback");
  await back.until("GOALS 20 of 25");
  expect(await back.page.locator("#history-rows tr").count()).toBe(3);
  await back.click("Press <b>gently");
  await expect
    .poll(() => back.page.locator("#caption").allTextContents())
    .toEqual(["Press <b>gently"]);
  expect(await back.page.locator("b, i, img[src=x]").count()).toBe(0);
});

test("a full server queues, and an instructor drops in and takes over", async () => {
  await asInstructor("PUT", "exercises/find", { text: EXERCISE });
  const { id } = await asInstructor("POST", "courses", { name: "Basics" });
  await asInstructor("POST", `courses/${id}/assignments`, {
    exercise_id: "find",
    model_ids: ["ball"],
  });
  const { trainees } = await asInstructor("POST", `courses/${id}/trainees`, {
    trainees: [{ name: "One" }, { name: "Two" }],
  });
  const [first, second] = [await follow(trainees[0].page), await follow(trainees[1].page)];
  await press(first, "Start");
  await first.until("Not marked yet");
  await press(second, "Start");
  await second.until("number 1 in the queue");

  const instructor = await openCourses();
  await instructor.page.getByRole("link", { name: "Drop in" }).click();
  await press(instructor, "Take over");
  await first.until("has taken your tools");
  await instructor.pressAt(instructor.at());
  await expect.poll(first.forceN).toBeGreaterThan(0.1);
  await instructor.page.mouse.up();
  await press(instructor, "Hand back");
  await expect.poll(() => first.page.isVisible("#tools-taken")).toBe(false);
  await instructor.page.close();

  await first.click("My course");
  await first.until("Not started");
  await second.until("Not marked yet");
});

import { call, type Me, post } from "../api.ts";
import { Results } from "../results/results.ts";
import { runsCourses, signIn } from "../sign-in.ts";
import { token } from "../token.ts";
import { add, addButton, byId, setText } from "../ui/dom.ts";
import { onSubmit } from "../ui/failure.ts";
import { keepFocusInDialogs } from "../ui/focus.ts";
import { pageLink } from "../ui/pages.ts";
import { CourseView } from "./course-view.ts";
import { act, addLink, setTitle } from "./page.ts";
import { PersonControls } from "./person-controls.ts";
import { followPractice } from "./practising.ts";
import { ProgressView } from "./progress-view.ts";
import type { Course } from "./records.ts";

const query = new URLSearchParams(location.search);

async function showCourses(): Promise<void> {
  setTitle("Courses");
  addLink(byId("page-actions"), "Simulator", pageLink("/"));
  byId("course-list").hidden = false;
  onSubmit(byId("course-new"), "page-error", async () => {
    const { id } = await post<Course>("courses", {
      name: byId<HTMLInputElement>("course-name").value,
    });
    location.assign(pageLink("/course", { course: id }));
  });
  followPractice();
  for (const { id, name } of await call<Course[]>("courses"))
    addLink(add(byId("courses"), "li"), name, pageLink("/course", { course: id }));
}

async function start(me: Me): Promise<void> {
  const results = new Results();
  const [courseId, personId, reportId] = ["course", "person", "report"].map((key) =>
    query.get(key),
  );
  keepFocusInDialogs();
  if (reportId) results.showReport(reportId);
  if (me.person_id) {
    // So that a bookmark of their own page is their link.
    history.replaceState(null, "", `#token=${token}`);
    addButton(byId("page-actions"), "All my attempts", () => results.showAll());
    await new ProgressView(me.person_id, results).load();
  } else if (!runsCourses(me)) {
    throw new Error(
      "this page is for instructors, and for trainees with their own link from a course",
    );
  } else if (personId) {
    addLink(
      byId("page-actions"),
      "Back to the class",
      pageLink("/course", courseId ? { course: courseId } : {}),
    );
    const view = new ProgressView(personId, results);
    view.controls = new PersonControls(courseId, results, () => view.load());
    await view.load();
  } else if (courseId) {
    await new CourseView(courseId, results).start();
  } else {
    await showCourses();
  }
}

// A page that comes back from the browser's memory would show what was so before the practice.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

const me = await signIn((reason) => {
  if (reason) setTitle("You need a new link");
  setText("page-error", reason ?? "The server cannot be reached. This page keeps trying.");
});
if (me) await act(() => start(me));

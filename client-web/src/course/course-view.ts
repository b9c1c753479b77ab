import { call, download, put, remove } from "../api.ts";
import type { Results } from "../results/results.ts";
import { add, addButton, byId, onClick } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { pageLink } from "../ui/pages.ts";
import { AssignmentForm } from "./assignment-form.ts";
import { EnrolmentForm } from "./enrolment-form.ts";
import { ExpertsForm } from "./experts-form.ts";
import { Grid } from "./grid.ts";
import { act, addAction, addLink, addTile, setTitle } from "./page.ts";
import { followPractice } from "./practising.ts";
import { type Assignment, type Course, termsOf } from "./records.ts";

/** A course as its instructor sees it. */
export class CourseView {
  private readonly route: string;
  private readonly grid: Grid;
  private readonly form: AssignmentForm;
  private readonly experts = new ExpertsForm(() => this.load());
  private name = "";

  constructor(
    private readonly courseId: string,
    private readonly results: Results,
  ) {
    this.route = `courses/${encodeURIComponent(courseId)}`;
    this.grid = new Grid(courseId);
    this.form = new AssignmentForm(this.route, () => this.load());
  }

  async start(): Promise<void> {
    const { route } = this;
    const actions = byId("page-actions");
    addLink(actions, "All courses", pageLink("/course"));
    await this.load();
    byId("course").hidden = false;
    addButton(actions, "Attempts", () =>
      this.results.showAll({ course_id: this.courseId }, this.name),
    );
    addAction(actions, "Rename", async () => {
      const name = prompt("The course's name", this.name);
      if (name !== null) await put(route, { name }).then(() => this.load());
    });
    addAction(actions, "Delete", async () => {
      if (
        !confirm(
          `Delete “${this.name}” with its assignments? Attempts stay, and links that are in no other course stop working.`,
        )
      )
        return;
      await remove(route);
      location.assign(pageLink("/course"));
    });
    const enrolment = new EnrolmentForm(route, () => this.grid.load());
    onClick("show-enrolment", () => enrolment.open());
    onClick("assign", () => this.form.open());
    onClick("export-grid", () => act(() => download(`${route}/grid?format=csv`)));
    const links = new URLSearchParams({ format: "csv", url: location.origin });
    onClick("export-links", () => act(() => download(`${route}/trainees?${links}`)));
    byId("results").addEventListener("close", () => act(() => this.grid.load()));
    followPractice(this.courseId, () => act(() => this.grid.load()));
  }

  private async load(): Promise<void> {
    const [{ name, assignments }] = await Promise.all([
      call<Course & { assignments: Assignment[] }>(this.route),
      this.grid.load(),
    ]);
    this.name = name;
    setTitle(name);
    const list = byId("assignments");
    list.replaceChildren();
    for (const assignment of assignments) this.list(assignment, assignments);
    if (!list.firstChild) add(add(list, "li"), "small", "Nothing is assigned yet.");
  }

  private list(assignment: Assignment, all: Assignment[]): void {
    const { id, title, problem, model_ids, calibration, after_previous } = assignment;
    const place = all.indexOf(assignment);
    const facts = [
      formatCount(model_ids.length, "case"),
      calibration
        ? `thresholds from ${calibration.attempt_ids.length} attempts of experts`
        : "the exercise's own thresholds",
      after_previous && place > 0 && "locked until the one before is mastered",
    ];
    const { about, buttons } = addTile(
      byId("assignments"),
      title,
      termsOf(assignment),
      facts.filter(Boolean).join(" · "),
    );
    if (problem) add(about, "p", problem).className = "error";
    if (place > 0)
      addAction(buttons, "Move up", async () => {
        const order = all.toSpliced(place - 1, 2, assignment, all[place - 1]);
        await put(this.route, { assignment_ids: order.map(({ id }) => id) });
        await this.load();
      });
    addButton(buttons, "Edit", () => this.form.open(assignment));
    addButton(buttons, "Thresholds", () => this.experts.open(assignment));
    addAction(buttons, "Delete", async () => {
      if (
        !confirm(
          `Delete the assignment “${title}”? The attempts at it stay, but count toward no level.`,
        )
      )
        return;
      await remove(`assignments/${id}`);
      await this.load();
    });
  }
}

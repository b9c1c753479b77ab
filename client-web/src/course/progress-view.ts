import { call } from "../api.ts";
import { askToPractise } from "../practice/admission.ts";
import type { Results } from "../results/results.ts";
import { add, addButton, byId } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { addCurve } from "./curve.ts";
import { addTile, setTitle } from "./page.ts";
import { type OwnAssignment, type Progress, stageOf, type Trainee, termsOf } from "./records.ts";

/** The others are fetched when they are unfolded. */
const OPEN_CURVES = 4;

/** One trainee's page: what is assigned, by when, and how they are doing. */
export class ProgressView {
  /** If it is an instructor who looks. */
  controls: { show(trainee: Trainee): void } | undefined;
  private curves = 0;

  constructor(
    private readonly personId: string,
    private readonly results: Results,
  ) {}

  async load(): Promise<void> {
    const progress = await call<Progress>(`people/${encodeURIComponent(this.personId)}`);
    const box = byId("progress");
    setTitle(progress.name);
    this.controls?.show(progress);
    this.curves = 0;
    box.replaceChildren();
    for (const { name, assignments } of progress.courses) {
      const section = add(box, "section");
      const done = assignments.filter(({ standing }) => standing.stage === "proficient").length;
      add(add(section, "h2"), "bdi", name);
      add(
        section,
        "small",
        assignments[0]
          ? `Proficient at ${done} of ${assignments.length}`
          : "Nothing is assigned yet.",
      );
      const list = add(section, "ol");
      list.className = "tiles";
      assignments.forEach((assignment, at) => {
        this.addAssignment(list, assignment, assignments[at - 1]?.title);
      });
    }
  }

  private addAssignment(list: HTMLElement, assignment: OwnAssignment, previous?: string): void {
    const { id, title, brief, problem, standing, booked, level } = assignment;
    const { stage, attempts, passes, best_score, last_score, reviewed_attempt_id } = standing;
    const { tile, about, buttons } = addTile(list, title, brief);
    Object.assign(add(about, "p", stageOf(standing)).dataset, { stage, late: standing.late });
    add(about, "p", `To reach: ${termsOf(assignment)}.`);
    const facts = [
      stage === "locked" && `It opens once “${previous}” is mastered`,
      stage === "practising" && `${passes} of ${level.passes} so far`,
      attempts > 0 && formatCount(attempts, "attempt"),
      best_score !== null && `best ${best_score.toFixed(0)}, last ${last_score?.toFixed(0)}`,
    ];
    add(about, "small", facts.filter(Boolean).join(" · "));
    if (problem) add(about, "p", problem).className = "error";
    const selection = { person: this.personId, assignment_id: id };
    if (reviewed_attempt_id)
      addButton(buttons, "Feedback", () => this.results.showReport(reviewed_attempt_id));
    if (attempts > 0) addButton(buttons, "Attempts", () => this.results.showAll(selection, title));
    if (!this.controls && !problem && stage !== "locked") {
      const words = booked ? "Go on" : attempts > 0 ? "Practise again" : "Start";
      addButton(buttons, words, () => askToPractise(id)).className =
        stage === "proficient" ? "" : "chief";
    }
    if (attempts > 0) addCurve(tile, selection, assignment).open = this.curves++ < OPEN_CURVES;
  }
}

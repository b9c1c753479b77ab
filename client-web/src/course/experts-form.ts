import { call, put, remove } from "../api.ts";
import { labelOf } from "../results/figures.ts";
import { dateOf, type Report, traineeOf } from "../results/report.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { onSubmit, showFailure } from "../ui/failure.ts";
import { addChoice, chosenIn, fillTable } from "./page.ts";
import type { Assignment, Calibration } from "./records.ts";

const ERROR = "experts-error";
const SEARCHED = 200;

/** Sets an assignment's thresholds from chosen attempts. */
export class ExpertsForm {
  private readonly list = byId("experts-attempts");
  private readonly name = byId<HTMLInputElement>("experts-name");
  private assignment: Assignment | undefined;

  constructor(onChange: () => Promise<void>) {
    const route = (): string => `assignments/${this.assignment?.id}/calibration`;
    const show = (calibration: Calibration | undefined): Promise<void> => {
      this.showThresholds(calibration);
      return onChange();
    };
    this.name.addEventListener("change", () => showFailure(ERROR, () => this.offer([])));
    this.name.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      this.name.blur();
    });
    onSubmit(byId("experts-form"), ERROR, () =>
      put<Calibration>(route(), { attempt_ids: chosenIn(this.list) }).then(show),
    );
    onClick("experts-reset", () =>
      showFailure(ERROR, () => remove(route()).then(() => show(undefined))),
    );
  }

  open(assignment: Assignment): void {
    this.assignment = assignment;
    this.name.value = "";
    this.list.replaceChildren();
    this.showThresholds(assignment.calibration);
    byId<HTMLDialogElement>("experts").showModal();
    showFailure(ERROR, () => this.offer(assignment.calibration?.attempt_ids ?? []));
  }

  /** Those that are ticked stay, so that several experts can be looked up in turn. */
  private async offer(ticked: string[]): Promise<void> {
    const person = this.name.value.trim();
    const query = {
      exercise_id: this.assignment?.exercise_id ?? "",
      limit: String(SEARCHED),
      ...(person && { person }),
    };
    const reports = await call<Report[]>(`attempts?${new URLSearchParams(query)}`);
    for (const item of this.list.querySelectorAll("li:not(:has(:checked))")) item.remove();
    const kept = chosenIn(this.list);
    const passed = reports.filter(
      ({ id, outcome, assisted }) => outcome === "passed" && !assisted && !kept.includes(id),
    );
    for (const id of ticked.filter((id) => passed.every((report) => report.id !== id)))
      addChoice(this.list, id, "An older attempt that was chosen before", true);
    for (const report of passed) {
      const facts = [
        traineeOf(report),
        dateOf(report),
        `${report.metrics.time_s.toFixed(0)} s`,
        `score ${report.score.toFixed(0)}`,
      ];
      addChoice(this.list, report.id, facts.join(" · "), ticked.includes(report.id));
    }
    const none =
      "No attempt was passed yet. Add your experts to the course, or start the exercise for them in the simulator.";
    const cut = `These are of the newest ${SEARCHED} attempts. A name finds older ones.`;
    setText("experts-note", reports.length === SEARCHED ? cut : this.list.firstChild ? "" : none);
  }

  private showThresholds(calibration: Calibration | undefined): void {
    const rows = Object.entries(calibration?.thresholds ?? {}).map(([key, pair]) => [
      labelOf(key),
      ...pair.map((value) => String(Number(value.toPrecision(3)))),
    ]);
    fillTable(byId("experts-thresholds"), ["Figure", "Full marks", "None"], rows);
    byId("experts-reset").hidden = !calibration;
  }
}

import { add, addButton, byId, setText } from "../ui/dom.ts";
import { formatClock } from "../ui/format.ts";
import { type Figure, figuresOf } from "./figures.ts";
import { type FullReport, type Happening, outcomeOf, type Specimen } from "./report.ts";
import type { SpecimenView } from "./specimen-view.ts";

const KINDS: Record<Happening["kind"], string> = {
  step: "Done",
  missed: "Missed",
  error: "Error",
  critical: "Critical",
  note: "",
};

/** The part of a report that says what happened: the verdict, the figures, the specimen, the events. */
export class Findings {
  private specimen: SpecimenView | undefined;

  constructor(private readonly replayAt: (seconds: number) => void) {}

  show(report: FullReport): void {
    const said = report.verdict ?? report.result;
    setText("report-outcome", [outcomeOf(report), said].filter(Boolean).join(": "));
    byId("verdict").dataset.outcome = report.outcome;
    const { outcomes, motion } = figuresOf(report);
    byId("metric-rows").replaceChildren();
    if (outcomes.length > 0) {
      addFigures("What happened to the patient", outcomes);
      addFigures("Motion and force", motion);
    } else {
      addFigures("", motion);
    }
    this.showSpecimen(report.specimen);
    this.showEvents(report);
  }

  private async showSpecimen(specimen: Specimen | undefined): Promise<void> {
    byId("specimen").hidden = !specimen;
    if (!specimen) return;
    try {
      // Only this needs three.js, which the course page is otherwise spared.
      const { SpecimenView } = await import("./specimen-view.ts");
      this.specimen ??= new SpecimenView(byId("specimen-view"), byId("specimen-legend"));
      this.specimen.show(specimen);
    } catch (error) {
      // The rest of a report needs no WebGL.
      byId("specimen").hidden = true;
      console.warn("The specimen cannot be drawn:", error);
    }
  }

  private showEvents({ events = [], steps = [] }: FullReport): void {
    const list = byId("report-events");
    const undone = steps.filter(({ state, optional }) => state === "open" && !optional);
    byId("events").hidden = events.length + undone.length === 0;
    list.replaceChildren();
    for (const { at_s, kind, text } of events) {
      const button = addButton(add(list, "li"), "", () => this.replayAt(at_s));
      button.dataset.kind = kind;
      add(button, "time", formatClock(at_s));
      add(button, "span", KINDS[kind]);
      add(button, "bdi", text);
    }
    for (const { title } of undone) {
      const line = add(add(list, "li"), "p");
      add(line, "time");
      add(line, "span", "Not done");
      add(line, "bdi", title);
    }
  }
}

function addFigures(heading: string, figures: Figure[]): void {
  const rows = byId("metric-rows");
  if (heading)
    Object.assign(add(add(rows, "tr"), "th", heading), { colSpan: 4, scope: "rowgroup" });
  for (const { title, measured, thresholds, mark } of figures) {
    const row = add(rows, "tr");
    for (const text of [title, measured, thresholds]) add(row, "td", text);
    const cell = add(row, "td", mark === undefined ? "Not scored" : "");
    if (mark !== undefined)
      Object.assign(add(cell, "meter"), { value: mark, low: 0.33, high: 0.66, optimum: 1 });
  }
}

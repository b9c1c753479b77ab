import { call, download, messageOf } from "../api.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { Findings } from "./findings.ts";
import { type Plot, showPlots } from "./plots.ts";
import { dateOf, type FullReport, outcomeOf, type Report, traineeOf } from "./report.ts";

/** Exports have them all. */
const MOST_LISTED = 200;

/** The dialog of results: one attempt's report over its trainee's history, or all attempts. */
export class Results {
  /** While a recording plays: goes to a time of it, if it is that attempt's, and says whether it was. */
  seek: ((attemptId: string, seconds: number) => boolean) | undefined;
  private readonly findings = new Findings((seconds) => this.replay(seconds));
  private retry: ((exerciseId: string) => void) | undefined;
  private readonly dialog = byId<HTMLDialogElement>("results");
  private report: Report | undefined;
  private removePlots: (() => void) | undefined;

  constructor() {
    for (const id of ["show-results", "results-all"])
      onClick(id, () => this.attempt(() => this.load()));
    onClick("results-close", () => this.dialog.close());
    for (const format of ["csv", "json"]) {
      const save = () => download(this.listRoute(format), `attempts.${format}`);
      onClick(`results-${format}`, () => this.attempt(save));
    }
    onClick("results-mcap", () =>
      this.attempt(() => download(`attempts/${this.report?.id}/recording`)),
    );
    onClick("results-replay", () => this.replay());
    onClick("results-retry", () => {
      this.dialog.close();
      this.retry?.(this.report?.exercise_id ?? "");
    });
  }

  /** An attempt that has just ended here may come with a way to start its exercise again. */
  showReport(id: string, retry?: Results["retry"]): void {
    this.retry = retry;
    this.attempt(async () =>
      this.load(await call<FullReport>(`attempts/${encodeURIComponent(id)}`)),
    );
  }

  private replay(seconds?: number): void {
    const id = this.report?.id ?? "";
    if (this.seek?.(id, seconds ?? 0)) {
      this.dialog.close();
      return;
    }
    const link = new URL(location.href);
    for (const key of ["report", "at"]) link.searchParams.delete(key);
    link.searchParams.set("replay", id);
    if (seconds !== undefined) link.searchParams.set("at", seconds.toFixed(3));
    location.assign(link);
  }

  private listRoute(format: string): string {
    return `attempts?${new URLSearchParams({ format, ...(this.report && { person: this.report.person }) })}`;
  }

  private async load(report?: FullReport): Promise<void> {
    this.report = report;
    const history = await call<Report[]>(this.listRoute("json"));
    this.removePlots?.();
    this.dialog.classList.toggle("reporting", report !== undefined);
    setText("results-title", report?.title ?? "Results");
    const rows = byId("history-rows");
    rows.replaceChildren();
    for (const attempt of history.slice(0, MOST_LISTED)) {
      const row = add(rows, "tr");
      addButton(add(row, "td"), dateOf(attempt), () => this.showReport(attempt.id));
      const texts = [
        traineeOf(attempt),
        attempt.title,
        outcomeOf(attempt),
        attempt.score.toFixed(0),
      ];
      for (const text of texts) add(add(row, "td"), "bdi", text);
    }
    if (history.length === 0) add(add(rows, "tr"), "td", "No attempt yet").colSpan = 5;
    if (report) this.describe(report, history);
    this.dialog.querySelector(".scroller")?.scrollTo(0, 0);
  }

  private describe(report: FullReport, history: Report[]): void {
    setText("report-score", report.score.toFixed(0));

    setText("report-trainee", traineeOf(report));
    setText("results-retry", report.demonstration ? "Your turn" : "Try again");
    byId("results-retry").hidden = !this.retry;
    byId("results-replay").classList.toggle("chief", !this.retry);
    setText(
      "report-setting",
      [report.model_name, dateOf(report), report.recording_problem].filter(Boolean).join(" · "),
    );
    this.findings.show(report);

    const { time_s, force_n, speed_m_s } = report.series;
    const scores = history
      .filter(({ title }) => title === report.title)
      .map(({ score }) => score)
      .reverse();
    const plots: Plot[] = [
      { title: "Force in N, by second", x: time_s, y: force_n, limit: report.force_limit_n },
      {
        title: "Tip speed in mm/s, by second",
        x: time_s,
        y: speed_m_s.map((speed) => 1000 * speed),
      },
      {
        title: "Score, by attempt",
        x: scores.map((_, index) => index + 1),
        y: scores,
        isCount: true,
      },
    ];
    this.removePlots = showPlots(
      byId("report-plots"),
      plots.filter(({ x }) => x.length > 1),
    );
  }

  private async attempt(act: () => Promise<void>): Promise<void> {
    if (!this.dialog.open) {
      this.dialog.showModal();
      // Not a button, which a key that was meant for the tools would press.
      byId("results-title").focus();
    }
    setText("results-error", await act().then(() => "", messageOf));
  }
}

import { call, download, type Shelved } from "../api.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { showFailure } from "../ui/failure.ts";
import { Findings } from "./findings.ts";
import { History, type Selection } from "./history.ts";
import { type Plot, showPlots } from "./plots.ts";
import { dateOf, type FullReport, traineeOf } from "./report.ts";
import markup from "./results.html?raw";
import { Review } from "./review.ts";

const EXPIRED = "its recording was deleted for its age";

// The viewer and the course page share it.
document.body.insertAdjacentHTML("beforeend", markup);

/** The dialog of results: one attempt's report over its trainee's history, or all attempts. */
export class Results {
  /** While a recording plays: goes to a time of it, if it is that attempt's, and says whether it was. */
  seek: ((attemptId: string, seconds: number) => boolean) | undefined;
  /** A rating or a comment has changed. */
  onReview: (() => void) | undefined;
  private readonly findings = new Findings((seconds) => this.replay(seconds));
  private readonly history = new History((id) => this.showReport(id));
  private readonly review = new Review(
    (seconds) => this.replay(seconds),
    () => this.reviewAnew(),
  );
  private readonly dialog = byId<HTMLDialogElement>("results");
  private retry: ((exerciseId: string) => void) | undefined;
  /** It opened by itself, as an attempt ended. */
  private isUnasked = false;
  private report: FullReport | undefined;
  private removePlots: (() => void) | undefined;

  constructor() {
    onClick("results-all", () => this.showAll());
    onClick("results-close", () => this.close());
    onClick("results-mcap", () =>
      this.attempt(() => download(`attempts/${this.report?.id}/recording`)),
    );
    onClick("results-replay", () => this.replay());
    onClick("results-retry", () => {
      this.close();
      this.retry?.(this.report?.exercise_id ?? "");
    });
  }

  showAll(selection: Selection = {}, title = "Results"): void {
    this.isUnasked = false;
    this.attempt(async () => {
      this.lay(undefined, title);
      const isInstructor = document.body.dataset.role === "instructor";
      await this.history.show(selection, isInstructor ? await call<Shelved[]>("exercises") : []);
    });
  }

  showReport(id: string): void {
    [this.retry, this.isUnasked] = [undefined, false];
    this.attempt(() => this.load(id));
  }

  /** For an attempt that has just ended here, perhaps with a way to start its exercise again. */
  announce(id: string, retry: Results["retry"]): void {
    this.showReport(id);
    [this.retry, this.isUnasked] = [retry, true];
  }

  close(): void {
    this.dialog.close();
  }

  /** Unless its reader is rating it. */
  closeIfUnasked(): void {
    const isRating = !this.report?.rating && this.dialog.querySelector("#rating :checked");
    if (this.isUnasked && !isRating) this.close();
  }

  private replay(seconds?: number): void {
    const id = this.report?.id ?? "";
    if (this.report?.recording_expired) {
      setText("results-error", `There is no replay: ${EXPIRED}.`);
    } else if (this.seek?.(id, seconds ?? 0)) {
      this.close();
    } else {
      const link = new URL(`/${location.search}`, location.href);
      for (const key of ["report", "at"]) link.searchParams.delete(key);
      link.searchParams.set("replay", id);
      if (location.pathname !== "/") link.searchParams.set("back", "course");
      if (seconds !== undefined) link.searchParams.set("at", seconds.toFixed(3));
      location.assign(link);
    }
  }

  private lay(report: FullReport | undefined, title: string): void {
    this.report = report;
    this.removePlots?.();
    this.dialog.classList.toggle("reporting", report !== undefined);
    setText("results-title", title);
    this.dialog.querySelector(".scroller")?.scrollTo(0, 0);
  }

  private async load(id: string): Promise<void> {
    const report = await call<FullReport>(`attempts/${encodeURIComponent(id)}`);
    await this.history.show({ person: report.person });
    this.lay(report, report.title);
    setText("report-score", report.score.toFixed(0));
    setText("report-trainee", traineeOf(report));
    setText("results-retry", report.demonstration ? "Your turn" : "Try again");
    byId("results-retry").hidden = !this.retry;
    byId("results-replay").classList.toggle("chief", !this.retry);
    for (const id of ["results-replay", "results-mcap"])
      byId(id).hidden = report.recording_expired === true;
    const remarks = [report.recording_problem, report.recording_expired && EXPIRED];
    setText(
      "report-setting",
      [report.model_name, dateOf(report), ...remarks].filter(Boolean).join(" · "),
    );
    this.findings.show(report);
    this.review.show(report);
    this.plot(report);
  }

  private async reviewAnew(): Promise<void> {
    this.report = await call<FullReport>(`attempts/${this.report?.id}`);
    this.review.show(this.report);
    this.onReview?.();
  }

  private plot({
    series: { time_s, force_n, speed_m_s },
    force_limit_n,
    exercise_id,
  }: FullReport): void {
    const scores = this.history.reports
      .filter((other) => other.exercise_id === exercise_id)
      .map(({ score }) => score)
      .reverse();
    const plots: Plot[] = [
      { title: "Force in N, by second", x: time_s, y: force_n, limit: force_limit_n },
      {
        title: "Tip speed in mm/s, by second",
        x: time_s,
        y: speed_m_s.map((speed) => 1000 * speed),
      },
      {
        title: "Score, by recent attempt",
        x: scores.map((_, index) => index + 1),
        y: scores,
        isCount: true,
        top: 100,
      },
    ];
    this.removePlots = showPlots(
      byId("report-plots"),
      plots.filter(({ x }) => x.length > 1),
    );
  }

  private attempt(act: () => Promise<void>): void {
    if (!this.dialog.open) {
      this.dialog.showModal();
      // Not a button, which a key that was meant for the tools would press.
      byId("results-title").focus();
    }
    showFailure("results-error", act);
  }
}

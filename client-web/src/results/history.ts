import { download, fetchRoute } from "../api.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { showFailure } from "../ui/failure.ts";
import { formatCount } from "../ui/format.ts";
import { dateOf, outcomeOf, type Report, traineeOf } from "./report.ts";

const PAGE = 50;

/** The query of `attempts`. */
export type Selection = Partial<
  Record<"person" | "exercise_id" | "course_id" | "assignment_id", string>
>;

/** The table of attempts, a page at a time, with its filters. */
export class History {
  /** Newest first. */
  reports: Report[] = [];
  private given: Selection = {};
  private selection: Selection = {};
  private work = new AbortController();
  private readonly person = byId<HTMLInputElement>("history-person");
  private readonly exercise = byId<HTMLSelectElement>("history-exercise");

  constructor(private readonly openReport: (id: string) => void) {
    const filter = () => showFailure("results-error", () => this.filter());
    byId("history-filter").addEventListener("change", filter);
    byId("history-filter").addEventListener("submit", (event) => event.preventDefault());
    this.person.addEventListener("input", () => this.person.value === "" && filter());
    onClick("history-more", () => showFailure("results-error", () => this.load(this.reports)));
    for (const format of ["csv", "json"]) {
      const save = () => download(this.route({ format }), `attempts.${format}`);
      onClick(`results-${format}`, () => showFailure("results-error", save));
    }
  }

  /** `exercises` are offered as filters, beside those that turn up. */
  show(given: Selection, exercises: { id: string; title: string }[] = []): Promise<void> {
    this.given = given;
    this.person.value = "";
    this.person.hidden = given.person !== undefined;
    this.exercise.hidden = given.assignment_id !== undefined;
    this.exercise.replaceChildren(
      new Option("All exercises", ""),
      ...exercises.map(({ id, title }) => new Option(title, id)),
    );
    return this.filter();
  }

  private filter(): Promise<void> {
    const typed = { person: this.person.value.trim(), exercise_id: this.exercise.value };
    this.selection = {
      ...Object.fromEntries(Object.entries(typed).filter(([, text]) => text)),
      ...this.given,
    };
    return this.load([]);
  }

  private route(rest: Record<string, string>): string {
    return `attempts?${new URLSearchParams({ ...this.selection, ...rest })}`;
  }

  private async load(newer: Report[]): Promise<void> {
    this.work.abort();
    this.work = new AbortController();
    const [{ signal }, last] = [this.work, newer.at(-1)];
    const before = last && { before: `${last.started_unix_ms}.${last.id}` };
    const response = await fetchRoute(this.route({ limit: String(PAGE), ...before }));
    const older: Report[] = await response.json();
    if (signal.aborted) return;
    this.reports = [...newer, ...older];
    if (!last) byId("history-rows").replaceChildren();
    for (const report of older) this.list(report);
    const hasMore = response.headers.has("link");
    byId("history-more").hidden = !hasMore;
    const count = formatCount(this.reports.length, "attempt");
    setText(
      "history-count",
      hasMore
        ? `The newest ${count}. CSV and JSON have all.`
        : last || older[0]
          ? count
          : "No attempt",
    );
  }

  private list(report: Report): void {
    const row = add(byId("history-rows"), "tr");
    addButton(add(row, "td"), dateOf(report), () => this.openReport(report.id));
    const review = report.rating || report.comments ? " · reviewed" : "";
    for (const text of [
      traineeOf(report),
      report.title,
      outcomeOf(report) + review,
      report.score.toFixed(0),
    ])
      add(add(row, "td"), "bdi", text);
    const offer = (list: HTMLSelectElement | HTMLDataListElement, text: string, value: string) => {
      if (![...list.options].some((option) => option.value === value))
        list.append(new Option(text, value));
    };
    offer(this.exercise, report.title, report.exercise_id);
    offer(byId("history-names"), report.name, report.name);
  }
}

import { call } from "../api.ts";
import { add, byId, onClick, setText } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { pageLink } from "../ui/pages.ts";
import { act, addLink } from "./page.ts";
import { type Assignment, type Standing, stageOf } from "./records.ts";

const PAGE = 40;

interface Rows {
  assignments: Assignment[];
  total: number;
  trainees: { id: string; name: string; email: string | null; standings: Standing[] }[];
}

/** The class against its assignments, a page at a time. */
export class Grid {
  private readonly search = byId<HTMLInputElement>("grid-search");
  private offset = 0;
  private asked = 0;
  private shown = "";

  constructor(private readonly courseId: string) {
    const turnTo = (offset: number): void => {
      this.offset = offset;
      act(() => this.load());
    };
    this.search.addEventListener("input", () => turnTo(0));
    onClick("grid-previous", () => turnTo(Math.max(this.offset - PAGE, 0)));
    onClick("grid-next", () => turnTo(this.offset + PAGE));
  }

  async load(): Promise<void> {
    const [asked, search, { offset }] = [++this.asked, this.search.value, this];
    const query = new URLSearchParams({ search, offset: String(offset), limit: String(PAGE) });
    const rows = await call<Rows>(`courses/${encodeURIComponent(this.courseId)}/grid?${query}`);
    if (asked !== this.asked) return;
    const [{ total }, end] = [rows, offset + rows.trainees.length];
    const none = search ? "No name has that in it." : "Nobody is in this course yet.";
    const part = total > PAGE ? `${offset + 1} to ${end} of ` : "";
    setText(
      "grid-note",
      total > 0
        ? `${part}${formatCount(total, "trainee")}. A name leads to their link and their curves.`
        : none,
    );
    byId("grid-previous").hidden = offset === 0;
    byId("grid-next").hidden = end >= total;
    const key = JSON.stringify(rows);
    if (key !== this.shown) this.draw(rows);
    this.shown = key;
  }

  private draw({ assignments, trainees, total }: Rows): void {
    const table = byId("grid");
    table.replaceChildren();
    if (trainees.length === 0) return;
    const head = add(table, "tr");
    add(head, "th", "Trainee").scope = "col";
    assignments.forEach(({ title }, at) => {
      const cell = Object.assign(add(head, "th"), { scope: "col" });
      const done = trainees.filter(({ standings }) => standings[at].stage === "proficient").length;
      add(cell, "bdi", title);
      add(
        cell,
        "small",
        `${done} of ${total > trainees.length ? "these " : ""}${trainees.length} proficient`,
      );
    });
    for (const { id, name, email, standings } of trainees) {
      const row = add(table, "tr");
      const heading = Object.assign(add(row, "th"), { scope: "row" });
      addLink(heading, name, pageLink("/course", { course: this.courseId, person: id }));
      const hasNamesake = trainees.some(
        (other) => other.id !== id && other.name.toLowerCase() === name.toLowerCase(),
      );
      if (hasNamesake) add(heading, "small", email ?? id.slice(0, 6));
      for (const standing of standings) {
        const { stage, late, attempts, best_score } = standing;
        const cell = add(row, "td");
        Object.assign(add(cell, "span", stageOf(standing)).dataset, { stage, late });
        const best = best_score === null ? "" : `, best ${best_score.toFixed(0)}`;
        if (attempts > 0) add(cell, "small", formatCount(attempts, "attempt") + best);
      }
    }
  }
}

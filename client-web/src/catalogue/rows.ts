import { download, type Job, type Model, post, remove, type Session } from "../api.ts";
import { add } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { openModel } from "../ui/sessions.ts";
import { describeJob, showProgress } from "./jobs.ts";

/** Does what a button stands for, and shows what came of it. */
export type Perform = (action: () => Promise<unknown>) => Promise<void>;

const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** The catalogue's lists. A row that stays keeps its element, and so its focus. */
export class Rows {
  constructor(private readonly perform: Perform) {}

  showJobs(list: HTMLElement, jobs: Job[]): void {
    const shown = jobs.filter(({ state }) => state !== "succeeded" && state !== "cancelled");
    const keyOf = ({ id, state }: Job) => `${id} ${state === "failed"}`;
    const rows = keep(list, shown, keyOf, (job) => this.jobRow(job));
    for (const [job, row] of rows) {
      describe(row, job.name ?? "New model", job.error ?? describeJob(job));
      for (const bar of row.querySelectorAll("progress")) showProgress(bar, job.progress);
    }
  }

  showModels(list: HTMLElement, models: Model[], sessions: Session[]): void {
    const entries = models
      .map((model) => ({ model, own: sessions.filter(({ model_id }) => model_id === model.id) }))
      .reverse();
    const keyOf = ({ model, own }: (typeof entries)[0]) =>
      [model, ...own].map(({ id }) => id).join();
    const rows = keep(list, entries, keyOf, ({ model, own }) => this.modelRow(model, own));
    for (const [{ model, own }, row] of rows) {
      const viewers = own.reduce((sum, session) => sum + session.viewers, 0);
      const facts = [
        own.length > 0 && `Running, ${viewers} there`,
        formatCount(model.tissues.length, "tissue"),
        formatCount(model.tets, "element"),
        model.created_unix_ms && DATE.format(model.created_unix_ms),
      ];
      describe(row, model.name, facts.filter(Boolean).join(" · "));
    }
  }

  private jobRow({ id, state }: Job): HTMLElement {
    const { row, about, actions } = newRow();
    row.classList.toggle("failed", state === "failed");
    if (state === "failed") {
      this.addButton(actions, "Dismiss", () => remove(`jobs/${id}`));
    } else {
      add(about, "progress").ariaLabel = "Progress";
      this.addButton(actions, "Cancel", () => post(`jobs/${id}/cancel`, {}));
    }
    return row;
  }

  private modelRow(model: Model, sessions: Session[]): HTMLElement {
    const { id, name, stored, method, accuracy } = model;
    const { row, about, actions } = newRow();
    add(about, "small", `By ${method}: ${accuracy.summary}`);
    if (accuracy.warning) add(about, "small", accuracy.warning).className = "poor";
    const route = `models/${encodeURIComponent(id)}`;
    const inUse = `its ${formatCount(sessions.length, "session")}, for everyone there`;
    this.addButton(actions, "Open", () => openModel(id)).className = "chief";
    if (sessions.length > 0) {
      this.addButton(actions, "Stop", async () => {
        if (!confirm(`Stop “${name}”? This ends ${inUse}.`)) return;
        await Promise.all(sessions.map((session) => remove(`sessions/${session.id}`)));
      });
    }
    this.addButton(actions, "Download", () => download(`${route}/file`));
    if (stored) {
      this.addButton(actions, "Delete", async () => {
        const isInUse = sessions.length > 0;
        if (!confirm(`Delete “${name}” for good?${isInUse ? ` This ends ${inUse}.` : ""}`)) return;
        await remove(`${route}?end_sessions=${isInUse}`);
      });
    }
    return row;
  }

  private addButton(parent: HTMLElement, text: string, action: () => Promise<unknown>) {
    const button = add(parent, "button", text);
    button.addEventListener("click", async () => {
      button.disabled = true;
      await this.perform(action);
      button.disabled = false;
    });
    return button;
  }
}

function newRow() {
  const row = document.createElement("li");
  const [about, actions] = [add(row, "div"), add(row, "div")];
  add(about, "bdi");
  add(about, "small");
  actions.className = "actions";
  return { row, about, actions };
}

function describe(row: HTMLElement, name: string, remark: string): void {
  for (const [tag, text] of Object.entries({ bdi: name, small: remark })) {
    const element = row.querySelector(tag);
    if (element && element.textContent !== text) element.textContent = text;
  }
}

/** Gives a list one row for each item, and makes only those whose key is new. */
function keep<Item>(
  list: HTMLElement,
  items: Item[],
  keyOf: (item: Item) => string,
  make: (item: Item) => HTMLElement,
): [Item, HTMLElement][] {
  const old = new Map([...list.querySelectorAll("li")].map((row) => [row.dataset.key, row]));
  const keys = new Set<string | undefined>(items.map(keyOf));
  for (const [key, row] of old) if (!keys.has(key)) row.remove();
  return items.map((item, index) => {
    const row = old.get(keyOf(item)) ?? make(item);
    row.dataset.key = keyOf(item);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
    return [item, row];
  });
}

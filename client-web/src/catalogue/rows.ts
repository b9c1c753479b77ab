import { type Job, type Model, post, remove, type Session } from "../api.ts";
import { add, addButton } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { pageLink } from "../ui/pages.ts";
import { openModel } from "../ui/sessions.ts";
import { describeJob, hasEnded, showProgress } from "./jobs.ts";
import { type ModelDialogs, routeOf } from "./model-dialogs.ts";

/** Does what a button stands for, and shows what came of it. */
export type Perform = (action: () => Promise<unknown>) => Promise<void>;

const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const SHOWN_WARNINGS = 3;

/** The catalogue's lists. A row that stays keeps its element, and so its focus. */
export class Rows {
  constructor(
    private readonly perform: Perform,
    private readonly dialogs: ModelDialogs,
  ) {}

  showJobs(list: HTMLElement, jobs: Job[]): void {
    // A cancelled one is of use only if it can be taken up again.
    const shown = jobs.filter(
      ({ state, has_form }) => state !== "succeeded" && (state !== "cancelled" || has_form),
    );
    const keyOf = (job: Job) => [job.id, hasEnded(job), job.warnings.length].join();
    const rows = keep(list, shown, keyOf, (job) => this.jobRow(job));
    for (const [job, row] of rows) {
      describe(row, job.name ?? "Unnamed model", job.error ?? describeJob(job));
      for (const bar of row.querySelectorAll("progress")) showProgress(bar, job.progress);
    }
  }

  showModels(list: HTMLElement, models: Model[], sessions: Session[]): void {
    const entries = models
      .map((model) => ({ model, own: sessions.filter(({ model_id }) => model_id === model.id) }))
      .reverse();
    const keyOf = ({ model, own }: (typeof entries)[0]) =>
      [...[model, ...own].map(({ id }) => id), model.name].join();
    const rows = keep(list, entries, keyOf, ({ model, own }) => this.modelRow(model, own));
    for (const [{ model, own }, row] of rows) {
      const viewers = own.reduce((sum, session) => sum + session.viewers, 0);
      const facts = [
        own.length > 0 && `Running, ${viewers} there`,
        formatCount(model.tissues.length, "tissue"),
        formatCount(model.tets, "element"),
        model.has_scan && "holds a scan",
        model.created_unix_ms && DATE.format(model.created_unix_ms),
      ];
      describe(row, model.name, facts.filter(Boolean).join(" · "));
    }
  }

  /** A row for a file on its way, which `send` keeps up to date. It goes once that is done. */
  async showUpload(
    list: HTMLElement,
    name: string,
    send: (signal: AbortSignal, onProgress: (fraction: number) => void) => Promise<unknown>,
  ): Promise<void> {
    const { row, about, actions } = newRow();
    const [bar, work] = [addProgress(about), new AbortController()];
    describe(row, name, "uploading");
    addButton(actions, "Cancel", () => work.abort());
    list.append(row);
    row.scrollIntoView({ block: "nearest" });
    try {
      await send(work.signal, (fraction) => showProgress(bar, fraction));
    } catch (error) {
      if (!work.signal.aborted) throw error;
    } finally {
      row.remove();
    }
  }

  private jobRow(job: Job): HTMLElement {
    const { id, state } = job;
    const { row, about, actions } = newRow();
    row.classList.toggle("failed", state === "failed");
    if (hasEnded(job)) {
      if (job.has_form) addRebuild(actions, { job: id }).className = "chief";
      this.addButton(actions, "Dismiss", () => remove(`jobs/${id}`));
    } else {
      addProgress(about);
      this.addButton(actions, "Cancel", () => post(`jobs/${id}/cancel`, {}));
    }
    addWarnings(about, job.warnings);
    return row;
  }

  private modelRow(model: Model, sessions: Session[]): HTMLElement {
    const { id, name, stored, method, accuracy } = model;
    const { row, about, actions } = newRow();
    add(about, "small", `By ${method}: ${accuracy.summary}`);
    addWarnings(about, [...model.warnings, ...(accuracy.warning ? [accuracy.warning] : [])]);
    const inUse = `its ${formatCount(sessions.length, "session")}, for everyone there`;
    this.addButton(actions, "Open", () => openModel(id)).className = "chief";
    if (sessions.length > 0) {
      this.addButton(actions, "Stop", async () => {
        if (!confirm(`Stop “${name}”? This ends ${inUse}.`)) return;
        await Promise.all(sessions.map((session) => remove(`sessions/${session.id}`)));
      });
    }
    addButton(actions, "Download", () => this.dialogs.download(model));
    if (model.has_form) addRebuild(actions, { model: id });
    if (stored) {
      addButton(actions, "Rename", () => this.dialogs.rename(model));
      this.addButton(actions, "Delete", async () => {
        const isInUse = sessions.length > 0;
        if (!confirm(`Delete “${name}” for good?${isInUse ? ` This ends ${inUse}.` : ""}`)) return;
        await remove(`${routeOf(model)}?end_sessions=${isInUse}`);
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

function addProgress(about: HTMLElement): HTMLProgressElement {
  return Object.assign(add(about, "progress"), { ariaLabel: "Progress" });
}

function addRebuild(actions: HTMLElement, of: Record<string, string>): HTMLElement {
  return Object.assign(add(actions, "a", "Change and rebuild"), { href: pageLink("/case", of) });
}

/** Past the first few, they are folded away. */
function addWarnings(about: HTMLElement, warnings: string[]): void {
  let parent = about;
  for (const [index, warning] of warnings.entries()) {
    if (index === SHOWN_WARNINGS) {
      parent = add(about, "details");
      add(parent, "summary", formatCount(warnings.length - index, "more warning"));
    }
    add(parent, "small", warning).className = "warning";
  }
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

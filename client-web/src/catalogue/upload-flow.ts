import { call, type Job, type Model, messageOf, post, Refusal, remove, send } from "../api.ts";
import { byId, setText } from "../ui/dom.ts";
import { openModel } from "../ui/sessions.ts";
import { type Draft, DraftForm } from "./draft-form.ts";
import { Bundle, type Picked, type UploadLimits } from "./files.ts";
import { followJob, showProgress } from "./jobs.ts";
import type { Preset } from "./tissue-row.ts";

const PARTS = ["wait", "draft", "cancel", "close", "back", "build", "open"] as const;

/** Each step's title, and the parts of the dialog that it shows. */
const STEPS = {
  sending: ["Uploading", "wait", "cancel"],
  surveying: ["Looking for tissues", "wait", "cancel"],
  editing: ["Your anatomy", "draft", "cancel", "build"],
  building: ["Building the model", "wait", "cancel", "close"],
  ready: ["The model is ready", "wait", "close", "open"],
  failed: ["No model was made", "close"],
  mendable: ["No model was made", "close", "back"],
} satisfies Record<string, [string, ...(typeof PARTS)[number][]]>;

/** Leads from some files to their model. Closing it lets a job run on, and drops all else. */
export class UploadFlow {
  private readonly dialog = byId<HTMLDialogElement>("upload");
  private readonly form = new DraftForm();
  private step: keyof typeof STEPS = "failed";
  private work = new AbortController();
  private bundle: Bundle | undefined;
  private hasDraft = false;
  private stagedId: string | undefined;
  private job: Job | undefined;

  constructor(onClose: () => void) {
    const onClick = (part: string, act: () => void) =>
      byId(`upload-${part}`).addEventListener("click", act);
    onClick("close", () => this.dialog.close());
    onClick("cancel", () => this.cancel().catch((error) => this.showError(error)));
    onClick("back", () => this.show("editing"));
    onClick("open", () => this.open());
    byId("upload-draft").addEventListener("submit", (event) => {
      event.preventDefault();
      this.attempt(() => this.buildDraft());
    });
    this.dialog.addEventListener("close", () => {
      this.leave();
      onClose();
    });
    addEventListener("pagehide", () => this.discardStaged());
  }

  get isBusy(): boolean {
    return this.dialog.open && this.step !== "failed" && this.step !== "ready";
  }

  start(files: Promise<Picked[]>): void {
    this.leave();
    this.show("sending");
    if (!this.dialog.open) this.dialog.showModal();
    this.attempt(async () => {
      const { signal } = this.work;
      const limits = call<UploadLimits>("upload-limits", { signal });
      const bundle = new Bundle(...(await Promise.all([files, limits])));
      signal.throwIfAborted();
      this.bundle = bundle;
      await (bundle.scene ? this.follow(await this.upload<Job>("jobs")) : this.survey());
    });
  }

  private async attempt(act: () => Promise<void>): Promise<void> {
    const { signal } = this.work;
    try {
      await act();
    } catch (error) {
      if (signal.aborted) return;
      this.show(this.hasDraft ? "mendable" : "failed");
      this.showError(error);
    }
  }

  private upload<Answer>(route: string): Promise<Answer> {
    const { bundle, work } = this;
    if (!bundle) throw new Error("no files have been chosen");
    const showSent = (fraction: number) =>
      this.show("sending", `${bundle} · ${Math.floor(100 * fraction)}%`, fraction);
    showSent(0);
    return send(route, bundle.toForm(), work.signal, showSent);
  }

  /** Sends the files only if the server lacks them: at first, after a job, or once they expire. */
  private async withStaged<Answer>(ask: (route: string) => Promise<Answer>): Promise<Answer> {
    if (this.stagedId) {
      try {
        return await ask(`uploads/${this.stagedId}`);
      } catch (error) {
        if (!(error instanceof Refusal && error.status === 404)) throw error;
      }
    }
    this.stagedId = (await this.upload<{ id: string }>("uploads")).id;
    return ask(`uploads/${this.stagedId}`);
  }

  private async survey(): Promise<void> {
    const { signal } = this.work;
    const presets = await call<Preset[]>("presets", { signal });
    const draft = await this.withStaged((route) => {
      this.show("surveying", String(this.bundle));
      return post<Draft>(`${route}/survey`, {}, signal);
    });
    this.form.show(draft, presets);
    this.hasDraft = true;
    this.show("editing");
  }

  private async buildDraft(): Promise<void> {
    const { signal } = this.work;
    const request = { draft: this.form.read() };
    const job = await this.withStaged((route) => {
      this.show("building");
      return post<Job>(`${route}/job`, request, signal);
    });
    this.stagedId = undefined;
    await this.follow(job);
  }

  private async follow(accepted: Job): Promise<void> {
    const { signal } = this.work;
    const job = await followJob(accepted, signal, (running, note) => {
      this.job = running;
      this.show("building", `${note}. It goes on if you close this.`, running.progress);
    });
    this.job = job;
    if (job.state === "succeeded") {
      const { accuracy } = await call<Model>(`models/${job.model_id}`, { signal });
      this.show("ready", `“${job.name}” is among your models. Accuracy: ${accuracy.summary}.`, 1);
      return setText("upload-error", accuracy.warning ?? "");
    }
    this.job = undefined;
    // Its error is shown here, and need not wait in the catalogue too.
    remove(`jobs/${job.id}`).catch(() => {});
    throw new Error(job.error ?? "the job was cancelled");
  }

  private async cancel(): Promise<void> {
    if (this.job) await remove(`jobs/${this.job.id}`);
    this.dialog.close();
  }

  private async open(): Promise<void> {
    const button = byId<HTMLButtonElement>("upload-open");
    button.disabled = true;
    await openModel(this.job?.model_id ?? "").catch((error) => this.showError(error));
    button.disabled = false;
  }

  private leave(): void {
    this.work.abort();
    this.work = new AbortController();
    this.discardStaged();
    this.bundle = this.job = undefined;
    this.hasDraft = false;
  }

  private discardStaged(): void {
    // If this fails, they expire.
    if (this.stagedId) remove(`uploads/${this.stagedId}`).catch(() => {});
    this.stagedId = undefined;
  }

  private show(step: keyof typeof STEPS, note = "", fraction = 0): void {
    const [title, ...parts] = STEPS[step];
    // Back in the settings, the error says what to mend.
    const isNew = step !== this.step;
    if (isNew && this.step !== "mendable") setText("upload-error", "");
    this.step = step;
    setText("upload-title", title);
    setText("upload-note", note);
    for (const part of PARTS)
      byId(`upload-${part}`).hidden = !parts.some((shown) => shown === part);
    showProgress(byId("upload-progress"), fraction);
    // Otherwise Enter would press Cancel.
    if (isNew) byId(`upload-${step === "editing" ? "draft" : parts.at(-1)}`).focus();
  }

  private showError(error: unknown): void {
    setText("upload-error", messageOf(error));
  }
}

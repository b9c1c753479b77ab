import { call, type Job, messageOf, post, remove, send } from "../api.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { pageLink } from "../ui/pages.ts";
import { openModel } from "../ui/sessions.ts";
import { Bundle, type Picked, type UploadLimits } from "./files.ts";
import { followJob, modelOf, showProgress } from "./jobs.ts";

const PARTS = ["wait", "cancel", "close", "open"] as const;

/** Each step's title, and the parts of the dialog that it shows. */
const STEPS = {
  sending: ["Uploading", "wait", "cancel"],
  building: ["Building the model", "wait", "cancel", "close"],
  ready: ["The model is ready", "wait", "close", "open"],
  failed: ["No model was made", "close"],
} satisfies Record<string, [string, ...(typeof PARTS)[number][]]>;

/** Uploads files. With a scene they become a model, and without one they go to the case builder. */
export class UploadFlow {
  private readonly dialog = byId<HTMLDialogElement>("upload");
  private step: keyof typeof STEPS = "failed";
  private work = new AbortController();
  /** From when all is sent, since the server then takes it whatever the page does. */
  private job: Promise<Job> | undefined;
  private modelId = "";

  constructor(onClose: () => void) {
    onClick("upload-close", () => this.dialog.close());
    onClick("upload-cancel", () => this.cancel().catch((error) => this.showError(error)));
    onClick("upload-open", () => openModel(this.modelId).catch((error) => this.showError(error)));
    // A stray Escape would lose a long upload.
    this.dialog.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && this.step === "sending") event.preventDefault();
    });
    this.dialog.addEventListener("close", () => {
      this.work.abort();
      onClose();
    });
  }

  async start(files: Promise<Picked[]>): Promise<void> {
    if (this.dialog.open && this.step === "sending") {
      return this.showError("wait until these files are sent, and then drop the others");
    }
    this.work.abort();
    [this.work, this.job] = [new AbortController(), undefined];
    const { signal } = this.work;
    if (!this.dialog.open) this.dialog.showModal();
    this.show("sending");
    try {
      const limits = call<UploadLimits>("upload-limits", { signal });
      const bundle = new Bundle(...(await Promise.all([files, limits])));
      const sent: Promise<Job> = send(
        bundle.scene ? "jobs" : "uploads",
        bundle.toForm(),
        signal,
        (share) => {
          this.show("sending", `${bundle} · ${Math.floor(100 * share)}%`, share);
          if (bundle.scene && share === 1) this.job = sent;
        },
      );
      const accepted = await sent;
      if (bundle.scene) return await this.follow(accepted, signal);
      location.assign(pageLink("/case", { upload: accepted.id }));
      this.dialog.close();
    } catch (error) {
      if (signal.aborted) return;
      this.show("failed");
      this.showError(error);
    }
  }

  private async follow(accepted: Job, signal: AbortSignal): Promise<void> {
    this.job = Promise.resolve(accepted);
    const job = await followJob(accepted, signal, ({ progress }, note) =>
      this.show("building", `${note}. It goes on if you close this.`, progress),
    );
    const { id, name, accuracy, warnings } = await modelOf(job, signal);
    this.modelId = id;
    this.show("ready", `“${name}” is among your models. Accuracy: ${accuracy.summary}.`, 1);
    setText("upload-error", [...warnings, accuracy.warning].filter(Boolean).join("; "));
  }

  private async cancel(): Promise<void> {
    const job = await this.job;
    if (job) await post(`jobs/${job.id}/cancel`, {});
    this.work.abort();
    if (job) await remove(`jobs/${job.id}`);
    this.dialog.close();
  }

  private show(step: keyof typeof STEPS, note = "", fraction = 0): void {
    const [title, ...parts] = STEPS[step];
    const isNew = step !== this.step;
    if (isNew) setText("upload-error", "");
    this.step = step;
    setText("upload-title", title);
    setText("upload-note", note);
    for (const part of PARTS)
      byId(`upload-${part}`).hidden = !parts.some((shown) => shown === part);
    showProgress(byId("upload-progress"), fraction);
    // Otherwise Enter would press Cancel.
    if (isNew) (step === "sending" ? this.dialog : byId(`upload-${parts.at(-1)}`)).focus();
  }

  private showError(error: unknown): void {
    setText("upload-error", messageOf(error));
  }
}

import { type Job, type Model, messageOf, post, remove } from "../api.ts";
import { followJob, modelOf, showProgress } from "../catalogue/jobs.ts";
import { inPlainWords } from "../catalogue/plain-words.ts";
import { add, byId, onClick, setText } from "../ui/dom.ts";
import { showFailure } from "../ui/failure.ts";
import { pageLink } from "../ui/pages.ts";
import { openModel } from "../ui/sessions.ts";
import type { Case } from "./records.ts";

const BUTTONS = ["cancel", "back", "models", "open"] as const;

/** Builds a case, and follows its job. The case stays on the page, whatever becomes of that. */
export class BuildDialog {
  private readonly dialog = byId<HTMLDialogElement>("building");
  private job: Promise<Job> | undefined;
  private following = new AbortController();
  private modelId = "";

  /** `onJob` gets the job that is running, and nothing once it has ended, with whether it made a model. */
  constructor(private readonly onJob: (id: string | undefined, isBuilt: boolean) => void) {
    onClick("build-cancel", () => showFailure("build-error", () => this.cancel()));
    onClick("build-back", () => this.dialog.close());
    onClick("build-models", () => location.assign(pageLink("/", { models: "" })));
    onClick("build-open", () =>
      showFailure("build-error", () => openModel(this.modelId, { atExercises: true })),
    );
  }

  /** Or shows the build that is under way. */
  build(uploadId: string, plan: Case): Promise<void> {
    if (this.job) return Promise.resolve(this.dialog.showModal());
    return this.follow(post<Job>(`uploads/${uploadId}/job`, { case: plan, keep_files: true }));
  }

  async follow(accepted: Promise<Job>): Promise<void> {
    [this.job, this.following] = [accepted, new AbortController()];
    const { signal } = this.following;
    this.show("Building the case", "", ["cancel"]);
    try {
      this.onJob((await accepted).id, false);
      const job = await followJob(await accepted, signal, ({ progress }, note) => {
        setText("build-note", `${note}. It goes on if you leave this page.`);
        showProgress(byId("build-progress"), progress);
      });
      this.showModel(await modelOf(job, signal));
      this.end(true);
    } catch (error) {
      if (signal.aborted) return;
      this.show("No model was made", "Your files and settings are kept.", ["back"]);
      setText("build-error", inPlainWords(messageOf(error)));
      this.end(false);
    }
  }

  /** The server may take a request that the page has given up, so this waits for its job first. */
  private async cancel(): Promise<void> {
    const job = await this.job;
    if (job) await post(`jobs/${job.id}/cancel`, {});
    this.following.abort();
    if (job) await remove(`jobs/${job.id}`);
    this.end(false);
    this.dialog.close();
  }

  private end(isBuilt: boolean): void {
    this.job = undefined;
    this.onJob(undefined, isBuilt);
  }

  private showModel({ id, name, accuracy, warnings }: Model): void {
    this.modelId = id;
    const note = `“${name}” is among your models. Accuracy: ${accuracy.summary}.`;
    this.show("The case is ready", note, ["back", "models", "open"]);
    for (const warning of new Set([...warnings, accuracy.warning])) {
      if (warning) add(byId("build-warnings"), "li", inPlainWords(warning));
    }
  }

  private show(title: string, note: string, buttons: (typeof BUTTONS)[number][]): void {
    setText("build-title", title);
    setText("build-note", note);
    setText("build-error", "");
    byId("build-warnings").replaceChildren();
    byId("build-progress").hidden = !buttons.includes("cancel");
    showProgress(byId("build-progress"), 0);
    for (const button of BUTTONS) byId(`build-${button}`).hidden = !buttons.includes(button);
    if (!this.dialog.open) this.dialog.showModal();
    // Otherwise a second Enter would press Cancel.
    (buttons.includes("cancel") ? this.dialog : byId(`build-${buttons.at(-1)}`)).focus();
  }
}

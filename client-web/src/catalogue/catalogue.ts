import { call, type Job, type Model, messageOf, type Session } from "../api.ts";
import { byId, setText } from "../ui/dom.ts";
import { showSessions } from "../ui/sessions.ts";
import { isCaseFile, uploadCase } from "./case-file.ts";
import { listenForFiles, type Picked } from "./files.ts";
import { ModelDialogs } from "./model-dialogs.ts";
import { Rows } from "./rows.ts";
import { showUnfinished } from "./unfinished.ts";
import { UploadFlow } from "./upload-flow.ts";

const REFRESH_MS = 1000;

/** The dialog of models and jobs, and the ways to bring files to the page. */
export class Catalogue {
  private readonly dialog = byId<HTMLDialogElement>("catalogue");
  private readonly flow = new UploadFlow(() => this.show());
  private readonly rows = new Rows(
    (action) => this.perform(action),
    new ModelDialogs(() => this.refresh()),
  );
  private timer: ReturnType<typeof setTimeout> | undefined;
  /** Why the last button failed. It outlasts a refresh, as a refresh's own error does not. */
  private actionError = "";

  start(): void {
    for (const id of ["show-catalogue", "way-to-catalogue"]) {
      byId(id).addEventListener("click", () => this.show());
    }
    // A page with no session lists the models too.
    this.dialog.addEventListener("close", () => {
      if (!byId("way-to-catalogue").hidden) showSessions(byId("ways-on"));
    });
    listenForFiles((files) => this.take(files));
    const link = new URL(location.href);
    if (!link.searchParams.has("models")) return;
    link.searchParams.delete("models");
    history.replaceState(null, "", link);
    this.show();
  }

  private async take(files: Promise<Picked[]>): Promise<void> {
    // The flow tells why they could not be read.
    const picked = await files.catch(() => []);
    if (picked.length > 0 && picked.every(({ file }) => isCaseFile(file))) {
      return this.takeCases(picked);
    }
    this.dialog.close();
    this.flow.start(files);
  }

  private takeCases(picked: Picked[]): Promise<void> {
    if (!this.dialog.open) this.show();
    return this.perform(async () => {
      for (const { file } of picked) {
        const list = byId("upload-list");
        await this.rows.showUpload(list, file.name, (...rest) => uploadCase(file, ...rest));
      }
    });
  }

  private show(): void {
    this.actionError = "";
    showUnfinished(byId("unfinished-list"));
    this.dialog.showModal();
    this.refresh();
  }

  private async perform(action: () => Promise<unknown>): Promise<void> {
    this.actionError = await action().then(() => "", messageOf);
    await this.refresh();
  }

  private async refresh(): Promise<void> {
    const showJobs = async () => {
      this.rows.showJobs(byId("job-list"), await call<Job[]>("jobs"));
      byId("drop-zone").hidden = false;
    };
    const showModels = async () => {
      const lists = await Promise.all([call<Model[]>("models"), call<Session[]>("sessions")]);
      this.rows.showModels(byId("model-list"), ...lists);
    };
    // A server with no data folder has no jobs, but still has models.
    const error = await Promise.all([showJobs(), showModels()]).then(() => "", messageOf);
    setText("catalogue-error", this.actionError || error);
    clearTimeout(this.timer);
    if (this.dialog.open) this.timer = setTimeout(() => this.refresh(), REFRESH_MS);
  }
}

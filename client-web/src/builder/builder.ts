import { call, type Job, messageOf, post, Refusal, remove, type Shelved, send } from "../api.ts";
import { Bundle, type Picked, type UploadLimits } from "../catalogue/files.ts";
import { inPlainWords } from "../catalogue/plain-words.ts";
import { keepCase } from "../catalogue/unfinished.ts";
import { byId, onClick, setPressed, setText } from "../ui/dom.ts";
import { pageLink } from "../ui/pages.ts";
import { AnatomyView } from "./anatomy-view.ts";
import { BuildDialog } from "./build-dialog.ts";
import { carryOver } from "./carry-over.ts";
import { refreshCase, showCase, showPorts } from "./case-form.ts";
import { Checker } from "./checker.ts";
import { Gestures } from "./gestures.ts";
import { PartList } from "./part-list.ts";
import type { Case, Layout, Preset } from "./records.ts";
import { addTumour, layOpen, showTumours } from "./tumour-list.ts";

/** With no case, the files are surveyed anew. */
interface Asking {
  case?: Case;
  units?: string | null;
  organ?: string | null;
}

/** Leads from staged files to a case. All that the user sets is kept in the browser as they go. */
export class Builder {
  private readonly form = byId<HTMLFormElement>("case");
  private readonly view = new AnatomyView(byId("view"), byId("labels"));
  private readonly gestures = new Gestures(
    byId("view"),
    this.view,
    () => this.plan,
    () => this.showPlaces(),
  );
  private readonly checker = new Checker();
  private readonly parts: PartList;
  private readonly building = new BuildDialog((jobId, isBuilt) => this.keep(jobId, isBuilt));
  private work = new AbortController();
  private jobId: string | undefined;
  private hasShapes = false;
  private isMeshed = false;

  /** Without an upload, it asks for the files. */
  constructor(
    private uploadId: string | undefined,
    private plan: Case | undefined,
    private readonly presets: Preset[],
    private readonly shelf: Shelved[],
  ) {
    this.parts = new PartList(presets);
    this.connectForm();
    this.connectView();
  }

  async start(jobId?: string): Promise<void> {
    if (jobId) this.building.follow(call<Job>(`jobs/${jobId}`));
    await this.attempt(async () => this.show(await this.ask({ case: this.plan })));
  }

  /** To those that the server has. */
  addFiles(files: Promise<Picked[]>): Promise<void> {
    return this.attempt(async () => {
      const bundle = new Bundle(
        ...(await Promise.all([files, call<UploadLimits>("upload-limits")])),
      );
      if (bundle.scene)
        throw new Error("a scene file needs no builder: drop it on the list of models");
      const showSent = (share: number) =>
        setText("busy", `Uploading ${bundle} · ${Math.floor(100 * share)}%`);
      const route = this.uploadId ? `uploads/${this.uploadId}/files` : "uploads";
      const staged = await send<{ id: string } | undefined>(
        route,
        bundle.toForm(),
        this.work.signal,
        showSent,
      );
      this.uploadId ??= staged?.id;
      history.replaceState(null, "", pageLink("/case", { upload: this.uploadId ?? "" }));
      const old = this.plan;
      const units = old?.draft.units;
      let layout = await this.ask({ units });
      if (old && layout.shapes.length > 0) {
        const { turn_degrees, scale, organ } = old;
        if (organ && layout.organs.includes(organ)) {
          layout = await this.ask({ case: { ...layout.case, turn_degrees, scale }, organ });
        }
        layout = await this.ask({ case: carryOver(old, layout.case) });
      }
      this.show(layout);
    });
  }

  private connectForm(): void {
    const onChange = (id: string, act: (value: string) => Promise<Layout>) =>
      byId(id).addEventListener("change", () =>
        this.attempt(async () => this.show(await act(byId<HTMLInputElement>(id).value))),
      );
    onChange("units", (units) => this.ask({ units: units || null }));
    onChange("organ", (organ) =>
      this.ask(organ ? { case: this.plan, organ } : { units: this.plan?.draft.units }),
    );
    onChange("placing", () => this.ask({ case: this.plan && { ...this.plan, ports: [] } }));
    for (const event of ["input", "change"])
      this.form.addEventListener(event, () => this.refresh());
    // A field that is folded away cannot show what is wrong with it.
    this.form.addEventListener(
      "invalid",
      ({ target }) => (target as Element).closest("details")?.setAttribute("open", ""),
      true,
    );
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.uploadId || !this.plan) return;
      this.checker.stop();
      this.building.build(this.uploadId, this.plan);
    });
    onClick("add-tumour", () => this.attempt(async () => this.addTumour()));
    onClick("save-scene", () => this.attempt(() => this.saveScene()));
    onClick("discard", () => this.discard());
  }

  private connectView(): void {
    const brushes = ["paint", "erase"] as const;
    for (const brush of brushes) {
      onClick(brush, () => {
        this.gestures.brush = this.gestures.brush === brush ? undefined : brush;
        for (const other of brushes) setPressed(other, this.gestures.brush === other);
      });
    }
    onClick("inside", () => {
      this.view.showsInside = !this.view.showsInside;
      setPressed("inside", this.view.showsInside);
      if (this.plan) this.view.show(this.plan);
    });
    onClick("recentre", () => this.view.recentre());
  }

  private addTumour(): void {
    if (!this.plan) return;
    const firm = this.presets.find(({ name }) => name === "tumour") ?? this.presets[0];
    addTumour(this.plan, this.view, firm.young_pa);
    if (this.plan.tumours.length === 1 && this.plan.laparoscopic) {
      layOpen(this.plan);
      this.parts.show(this.plan, this.isMeshed);
    }
    this.showPlaces();
  }

  private async saveScene(): Promise<void> {
    const { scene } = await post<{ scene: string }>("case-scene", { case: this.plan });
    const href = URL.createObjectURL(new Blob([scene]));
    Object.assign(document.createElement("a"), { href, download: "scene.toml" }).click();
  }

  private async discard(): Promise<void> {
    if (this.plan && !confirm("Discard these files, and all that you have set?")) return;
    if (this.uploadId) {
      keepCase(this.uploadId);
      // If this fails, they expire.
      await remove(`uploads/${this.uploadId}`).catch(() => {});
    }
    location.assign(pageLink("/", { models: "" }));
  }

  private async ask(asking: Asking): Promise<Layout> {
    if (!this.uploadId) throw new Refusal(404);
    this.checker.stop();
    setText("busy", "Reading the anatomy…");
    return post<Layout>(`uploads/${this.uploadId}/layout`, asking, this.work.signal);
  }

  private async attempt(act: () => Promise<void>): Promise<void> {
    this.work.abort();
    this.work = new AbortController();
    const { signal } = this.work;
    this.form.inert = true;
    let trouble = "";
    try {
      await act();
    } catch (error) {
      if (signal.aborted) return;
      trouble = inPlainWords(messageOf(error));
      if (error instanceof Refusal && error.status === 404) {
        this.uploadId = undefined;
        trouble = `The server no longer has the files${this.plan ? ", but your settings are kept" : ""}. Add them again.`;
      }
    }
    this.form.inert = false;
    setText("busy", "");
    setText("page-error", trouble);
    byId("page-error").scrollIntoView({ block: "nearest" });
  }

  private show(layout: Layout): void {
    [this.plan, this.hasShapes] = [layout.case, layout.shapes.length > 0];
    this.form.hidden = false;
    byId("anatomy").hidden = byId("view-tools").hidden = byId("build").hidden = !this.hasShapes;
    showCase(layout, this.shelf);
    this.isMeshed = layout.meshed;
    this.parts.show(layout.case, layout.meshed);
    this.view.load(layout);
    this.showPlaces();
  }

  /** After a tumour or a port has come, gone or been dragged. */
  private showPlaces(): void {
    if (!this.plan) return;
    showTumours(this.plan, () => this.showPlaces());
    showPorts(this.plan);
    this.refresh();
  }

  private refresh(): void {
    const { plan, uploadId } = this;
    if (!plan) return;
    refreshCase(plan);
    this.parts.refresh();
    this.view.show(plan);
    this.keep(this.jobId, false);
    const isSound = this.form.matches(":valid") && !this.jobId;
    if (uploadId && this.hasShapes && isSound) this.checker.check(uploadId, plan);
    else this.checker.stop();
  }

  private keep(jobId: string | undefined, isBuilt: boolean): void {
    const { plan, uploadId } = this;
    this.jobId = jobId;
    if (uploadId && plan) keepCase(uploadId, { name: plan.draft.name, plan, jobId, isBuilt });
  }
}

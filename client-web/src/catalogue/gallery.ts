import { call, type Job, type Model, messageOf, post } from "../api.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { recall, remember } from "../ui/memory.ts";
import { openModel } from "../ui/sessions.ts";
import { followJob, showProgress } from "./jobs.ts";

interface Demo {
  name: string;
  summary: string;
  seeded: boolean;
}

/** Each has a picture of that name in `public/demos`. */
const TITLES: Record<string, string | undefined> = {
  box: "Basic skills",
  resection: "Liver resection",
  cholecystectomy: "Cholecystectomy",
  abdomen: "Abdomen",
};
const TEXTBOOK_SEED = 0;

/** The built-in operations, which the server builds when one is chosen. */
export class Gallery {
  private readonly dialog = byId<HTMLDialogElement>("gallery");
  private work = new AbortController();

  async start(): Promise<void> {
    const doors = ["show-gallery", "way-to-gallery"];
    for (const id of doors) onClick(id, () => this.dialog.showModal());
    this.dialog.addEventListener("close", () => this.work.abort());
    // A server that cannot build them offers none.
    const demos = await call<Demo[]>("demos").catch(() => []);
    for (const id of [...doors, "teaser"]) byId(id).hidden = demos.length === 0;
    for (const demo of demos) this.offer(demo);
  }

  private offer(demo: Demo): void {
    const card = add(byId("gallery-list"), "li");
    const picture = (parent: HTMLElement): void => {
      if (TITLES[demo.name])
        Object.assign(add(parent, "img"), {
          alt: "",
          loading: "lazy",
          src: `/demos/${demo.name}.jpg`,
        });
      add(parent, "strong", TITLES[demo.name] ?? demo.name);
    };
    picture(card);
    add(card, "small", demo.summary);
    add(card, "progress").ariaLabel = "Progress";
    add(card, "output");
    const actions = add(card, "div");
    actions.className = "actions";
    if (demo.seeded) {
      const vary = () => this.open(demo, card, { isFresh: true });
      addButton(actions, "New case", vary).title =
        "Build it with another anatomy, by a random seed";
    }
    addButton(actions, "Open", () => this.open(demo, card)).className = "chief";
    const shortcut = addButton(byId("teaser"), "", () => {
      this.dialog.showModal();
      this.open(demo, card);
    });
    picture(shortcut);
  }

  private async open(demo: Demo, card: HTMLElement, { isFresh = false } = {}): Promise<void> {
    this.work.abort();
    this.work = new AbortController();
    const { signal } = this.work;
    const say = (note: string, fraction = 0): void => {
      for (const output of card.querySelectorAll("output")) output.textContent = note;
      for (const bar of card.querySelectorAll("progress")) showProgress(bar, fraction);
    };
    setText("gallery-error", "");
    card.ariaBusy = "true";
    card.scrollIntoView({ block: "nearest" });
    say("starting");
    try {
      const key = `demo ${demo.name}`;
      const models = isFresh ? [] : await call<Model[]>("models", { signal });
      let modelId = models.find(({ id }) => id === recall(key))?.id;
      if (!modelId) {
        const seed = isFresh ? undefined : TEXTBOOK_SEED;
        const accepted = await post<Job>(`demos/${demo.name}/jobs`, { seed }, signal);
        const job = await followJob(accepted, signal, (now, note) => say(note, now.progress));
        if (!job.model_id) throw new Error(job.error ?? "the job was cancelled");
        modelId = job.model_id;
      }
      if (!isFresh) remember(key, modelId);
      say("opening", 1);
      await openModel(modelId, { atExercises: demo.seeded });
    } catch (error) {
      if (!signal.aborted) setText("gallery-error", messageOf(error));
    }
    card.ariaBusy = null;
  }
}

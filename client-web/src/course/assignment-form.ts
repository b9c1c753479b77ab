import { call, type Job, type Model, post, put, type Shelved } from "../api.ts";
import { followJob } from "../catalogue/jobs.ts";
import { add, byId, onClick, setText } from "../ui/dom.ts";
import { onSubmit, showFailure } from "../ui/failure.ts";
import { addChoice, chosenIn } from "./page.ts";
import type { Assignment, Terms } from "./records.ts";

const ERROR = "assignment-error";
const FIRST_CASES = 3;
const MOST_CASES = 32;
const BUILT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** Sets an assignment's terms, and builds cases of a built-in operation for it. */
export class AssignmentForm {
  private readonly dialog = byId<HTMLDialogElement>("assignment");
  private readonly exercise = byId<HTMLSelectElement>("assignment-exercise");
  private readonly cases = byId("assignment-cases");
  private edited: Assignment | undefined;
  private shelf: Shelved[] = [];
  private models: Model[] = [];
  private demos: { name: string; seeded: boolean }[] = [];
  private work = new AbortController();

  constructor(route: string, onSaved: () => Promise<void>) {
    this.exercise.addEventListener("change", () => this.offerCases());
    this.dialog.addEventListener("close", () => this.work.abort());
    onClick("assignment-build", () => showFailure(ERROR, () => this.build(1)));
    onSubmit(byId("assignment-form"), ERROR, async () => {
      if (!this.cases.querySelector("input") && this.demo) await this.build(FIRST_CASES);
      const terms = this.terms();
      if (terms.model_ids.length === 0) throw new Error("Tick at least one case.");
      await (this.edited
        ? put(`assignments/${this.edited.id}`, terms)
        : post(`${route}/assignments`, terms));
      await onSaved();
      this.dialog.close();
    });
  }

  open(edited?: Assignment): void {
    const { level, due_unix_ms, after_previous } = edited ?? {
      level: { score: 70, passes: 2, in_a_row: true },
    };
    [this.edited, this.work] = [edited, new AbortController()];
    field("passes").valueAsNumber = level.passes;
    field("score").valueAsNumber = level.score;
    field("in-a-row").checked = level.in_a_row;
    field("locked").checked = after_previous ?? false;
    field("due").value = due_unix_ms ? dayOf(due_unix_ms) : "";
    this.exercise.disabled = edited !== undefined;
    this.exercise.replaceChildren();
    this.cases.replaceChildren();
    this.dialog.showModal();
    showFailure(ERROR, async () => {
      [this.shelf, this.models, this.demos] = await Promise.all([
        call<Shelved[]>("exercises"),
        call<Model[]>("models"),
        call<AssignmentForm["demos"]>("demos"),
      ]);
      this.offerExercises();
      this.offerCases(edited?.model_ids);
    });
  }

  private get chosen(): Shelved | undefined {
    return this.shelf.find(({ id }) => id === this.exercise.value);
  }

  private get demo(): string | undefined {
    return this.demoOf(this.chosen);
  }

  private demoOf(exercise: Shelved | undefined): string | undefined {
    return this.demos.find(({ name, seeded }) => seeded && isSame(`Demo ${name}`, exercise?.model))
      ?.name;
  }

  private modelsOf({ model }: Shelved): Model[] {
    return this.models.filter(({ name }) => model === null || isSame(name, model));
  }

  private offerExercises(): void {
    const isUsable = (one: Shelved) =>
      !one.problem && (this.modelsOf(one).length > 0 || this.demoOf(one));
    const offered = this.shelf.filter((one) =>
      this.edited ? one.id === this.edited.exercise_id : isUsable(one),
    );
    for (const model of new Set(offered.map((one) => one.model))) {
      const group = Object.assign(add(this.exercise, "optgroup"), { label: model ?? "Any model" });
      for (const { id, title } of offered.filter((one) => one.model === model))
        group.append(new Option(title, id));
    }
  }

  private offerCases(ticked?: string[]): void {
    const { chosen, demo } = this;
    const models = chosen ? this.modelsOf(chosen) : [];
    const usual = chosen?.model || models.length === 1 ? models.slice(-MOST_CASES) : [];
    const wanted = ticked ?? usual.map(({ id }) => id);
    setText("assignment-brief", chosen?.brief ?? "");
    this.cases.replaceChildren();
    for (const { id, name, created_unix_ms } of models) {
      const origin = created_unix_ms ? `built ${BUILT.format(created_unix_ms)}` : id;
      addChoice(this.cases, id, `${name}, ${origin}`, wanted.includes(id));
    }
    byId("assignment-build").hidden = !demo || models.length === 0;
    setText(
      "assignment-building",
      demo && models.length === 0 ? `Saving builds ${FIRST_CASES} cases first.` : "",
    );
  }

  private async build(count: number): Promise<void> {
    const [{ signal }, { demo }] = [this.work, this];
    for (let number = 1; number <= count; number++) {
      const say = (note: string) =>
        setText("assignment-building", `Case ${number} of ${count}: ${note}`);
      const job = await followJob(
        await post<Job>(`demos/${demo}/jobs`, {}, signal),
        signal,
        (_, note) => say(note),
      );
      if (!job.model_id) throw new Error(job.error ?? "the job was cancelled");
      this.models = await call<Model[]>("models");
      this.offerCases([...chosenIn(this.cases), job.model_id]);
    }
  }

  private terms(): Terms {
    const [due, oldMs] = [field("due").value, this.edited?.due_unix_ms];
    const dueMs = oldMs && due === dayOf(oldMs) ? oldMs : new Date(`${due}T23:59:59`).getTime();
    return {
      exercise_id: this.exercise.value,
      model_ids: chosenIn(this.cases),
      due_unix_ms: due ? dueMs : null,
      level: {
        score: field("score").valueAsNumber,
        passes: field("passes").valueAsNumber,
        in_a_row: field("in-a-row").checked,
      },
      after_previous: field("locked").checked,
    };
  }
}

function field(name: string): HTMLInputElement {
  return byId(`assignment-${name}`);
}

function isSame(name: string, typed: string | null | undefined): boolean {
  return name.toLowerCase() === typed?.trim().toLowerCase();
}

/** In this browser's time zone, as a date field wants it. */
function dayOf(unixMs: number): string {
  return new Date(unixMs - 60_000 * new Date(unixMs).getTimezoneOffset())
    .toISOString()
    .slice(0, 10);
}

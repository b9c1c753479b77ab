import { fetchRoute, put, Refusal, remove, type Shelved } from "../api.ts";
import { byId, onClick } from "../ui/dom.ts";
import { onSubmit, showFailure } from "../ui/failure.ts";

const TEMPLATE = `format = 2
title = "My exercise"
brief = "What the trainee is to do."
time_limit_s = 120
force_limit_n = 3

# Any number of steps. A goal names a tissue as the legend does.
[[step]]
title = "Lift the liver"
hint = "Grasp it, and draw it 15 mm from where it rests."
instruments = ["grasper"]
goal.grasp = { tissue = "liver", pull_m = 0.015 }

# For each figure that counts: its value for full marks, and for none.
[thresholds]
time_s = [15, 60]
peak_force_n = [1.5, 4]
`;

/** Writes, changes and deletes exercises' files. */
export class ExerciseEditor {
  /** A file is checked on this one's model. */
  sessionId = "";
  private readonly id = byId<HTMLInputElement>("exercise-id");
  private readonly text = byId<HTMLTextAreaElement>("exercise-text");
  private readonly insist = byId("exercise-insist");
  /** The file as it was opened, which is the only one that a save may replace. */
  private opened: { id: string; tag: string } | undefined;

  constructor(private readonly backToList: () => Promise<void>) {
    onClick("exercise-new", () => this.show(undefined, TEMPLATE));
    onClick("exercise-back", () => showFailure("exercise-error", backToList));
    onClick("exercise-insist", () => showFailure("exercise-error", () => this.save("")));
    onSubmit(byId("exercise-editor"), "exercise-error", () =>
      this.save(`?check_in=${this.sessionId}`),
    );
    byId("exercise-editor").addEventListener("input", () =>
      this.insist.toggleAttribute("hidden", true),
    );
  }

  async open(id: string): Promise<void> {
    const response = await fetchRoute(routeOf(id), { cache: "no-store" });
    this.show({ id, tag: response.headers.get("etag") ?? "*" }, (await response.json()).text);
  }

  /** A built-in one of its id comes back. */
  async remove({ id, title, built_in }: Shelved): Promise<void> {
    const question = built_in
      ? `Restore the built-in “${id}”? Your changes to it are lost.`
      : `Delete “${title}”? The attempts at it stay.`;
    if (!confirm(question)) return;
    await remove(routeOf(id));
    await this.backToList();
  }

  private show(opened: ExerciseEditor["opened"], text: string): void {
    this.opened = opened;
    this.id.value = opened?.id ?? "";
    this.text.value = text;
    this.insist.hidden = true;
    byId("exercises").classList.add("editing");
    (opened ? this.text : this.id).focus();
  }

  private async save(scrutiny: string): Promise<void> {
    const [id, opened] = [this.id.value.trim(), this.opened];
    const condition: Record<string, string> =
      id === opened?.id ? { "if-match": opened.tag } : { "if-none-match": "*" };
    await put(routeOf(id) + scrutiny, { text: this.text.value }, condition).catch((error) => {
      // It may be meant for a model that is yet to come.
      this.insist.hidden = !(error instanceof Refusal && error.status === 409);
      throw error;
    });
    await this.backToList();
  }
}

function routeOf(id: string): string {
  return `exercises/${encodeURIComponent(id)}`;
}

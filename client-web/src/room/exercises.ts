import { call, messageOf, post, remove, type Shelved } from "../api.ts";
import type { People } from "../people.ts";
import { Role, type Send } from "../protocol.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { showFailure } from "../ui/failure.ts";
import { recallForTab, rememberForTab } from "../ui/memory.ts";
import { showToast } from "../ui/toast.ts";
import { ExerciseEditor } from "./exercise-editor.ts";

export interface Listing {
  id: string;
  title: string;
  brief: string;
  problem?: string;
  demonstration?: boolean;
  /** Those that its script can also play. */
  mistakes?: string[];
  /** Its demonstration shows what the trainee is to find. */
  reveals?: boolean;
}

const ERROR = "exercise-error";
const SCRIPT_NOTE =
  "A demonstration is a script that drives the instruments, and not a surgeon's recording.";
const REVEALING_NOTE =
  "Watching shows where the tumour is. Operations has a new case for afterwards.";

/** Plays an exercise's demonstration. An instructor also starts it for someone, and edits its file. */
export class Exercises {
  private sessionId = "";
  private readonly dialog = byId<HTMLDialogElement>("exercises");
  private readonly trainee = byId<HTMLSelectElement>("exercise-trainee");
  private readonly editor = new ExerciseEditor(() => this.list());
  /** Whom the next attempt is for. It never changes by itself once the dialog has shown it. */
  private chosenId: number | undefined;
  private offered = "";

  constructor(
    private readonly people: People,
    private readonly send: Send,
  ) {
    onClick("show-exercises", () => this.open());
    this.trainee.addEventListener("change", () => {
      this.chosenId = Number(this.trainee.value);
    });
  }

  /** Someone who comes from the gallery has come for these. */
  enter(sessionId: string): void {
    this.sessionId = this.editor.sessionId = sessionId;
    if (recallForTab("offer exercises") === sessionId) this.open();
    rememberForTab("offer exercises", "");
  }

  start(exerciseId: string, clientId: number): void {
    this.send({ case: "startAttempt", value: { exerciseId, clientId } });
  }

  stopDemonstration(): void {
    remove(`sessions/${this.sessionId}/demonstrations`).catch((error) =>
      showToast(messageOf(error)),
    );
  }

  /** Follows the roster. If the chosen one has gone, nobody is chosen. */
  offerTrainees(): void {
    if (!this.dialog.open) return;
    const { people, trainee } = this;
    const able = people.ids.filter((id) => people.memberOf(id)?.hasTools);
    const first = able.find((id) => people.memberOf(id)?.role === Role.TRAINEE);
    this.chosenId ??= first;
    const nameOf = (id: number): string => {
      const hasNamesake = able.some(
        (other) => other !== id && people.nameOf(other) === people.nameOf(id),
      );
      return people.nameOf(id) + (hasNamesake ? ` (seat ${id})` : "");
    };
    const offered = JSON.stringify(able.map((id) => [id, nameOf(id)]));
    if (offered !== this.offered) {
      const nobody = Object.assign(new Option("Choose someone", ""), { disabled: true });
      trainee.replaceChildren(nobody, ...able.map((id) => new Option(nameOf(id), String(id))));
    }
    this.offered = offered;
    const wanted = this.chosenId ?? people.ownId ?? 0;
    trainee.value = able.includes(wanted) ? String(wanted) : "";
    trainee.parentElement?.toggleAttribute(
      "hidden",
      trainee.value !== "" && able.every((id) => id === people.ownId),
    );
  }

  private open(): void {
    this.dialog.showModal();
    this.offerTrainees();
    showFailure(ERROR, () => this.list());
  }

  private async list(): Promise<void> {
    this.dialog.classList.remove("editing");
    const isInstructor = document.body.dataset.role === "instructor";
    const [listings, shelf] = await Promise.all([
      call<Listing[]>(`sessions/${this.sessionId}/exercises`),
      isInstructor ? call<Shelved[]>("exercises") : [],
    ]);
    const stored = shelf.filter((file) => file.stored);
    // These can only be edited here, but must not be lost from sight.
    const others = stored
      .filter((file) => listings.every(({ id }) => id !== file.id))
      .map((file) => ({ ...file, brief: `For the model “${file.model}”`, isForeign: true }));
    const rows = [...listings, ...others].map((listing) =>
      this.row(
        listing,
        stored.find(({ id }) => id === listing.id),
      ),
    );
    byId("exercise-list").replaceChildren(...rows);
    if (listings.length === 0) add(byId("exercise-list"), "li", "This model has no exercise yet.");
    const hasScripts = listings.some(({ demonstration }) => demonstration);
    setText("exercise-note", hasScripts ? SCRIPT_NOTE : "");
  }

  private row(
    listing: Listing & { isForeign?: boolean },
    file: Shelved | undefined,
  ): HTMLLIElement {
    const { id, title, brief, problem, demonstration, isForeign } = listing;
    const row = document.createElement("li");
    const [about, actions] = [add(row, "div"), add(row, "div")];
    row.classList.toggle("failed", problem !== undefined);
    add(about, "bdi", title);
    add(about, "small", problem ?? brief);
    actions.className = "actions";
    const offer = (text: string, act: () => Promise<void>): void => {
      addButton(actions, text, () => showFailure(ERROR, act)).className = "instructors unbound";
    };
    if (file) offer(file.built_in ? "Restore" : "Delete", () => this.editor.remove(file));
    offer("Edit", () => this.editor.open(id));
    if (problem || isForeign) return row;
    if (demonstration) this.offerScripts(listing, about, actions);
    addButton(actions, "Start", () => {
      setText(ERROR, this.trainee.value ? "" : "Choose whom it is for.");
      if (!this.trainee.value) return;
      this.start(id, Number(this.trainee.value));
      this.dialog.close();
    }).className = "chief instructors";
    return row;
  }

  private offerScripts(listing: Listing, about: HTMLElement, actions: HTMLElement): void {
    const { id, mistakes = [], reveals = false } = listing;
    const watch = (mistake?: string) =>
      showFailure(ERROR, async () => {
        await post(`sessions/${this.sessionId}/demonstrations`, { exercise_id: id, mistake });
        this.dialog.close();
      });
    const shown = mistakes.filter((name) => name !== "nothing");
    const menu = add(actions, "select");
    menu.ariaLabel = "Watch a mistake";
    menu.hidden = shown.length === 0;
    menu.add(new Option("Watch a mistake", ""));
    for (const name of shown) menu.add(new Option(name.replaceAll("-", " "), name));
    menu.addEventListener("change", () => menu.value && watch(menu.value));
    const button = addButton(actions, "Watch the demonstration", () => watch());
    if (!reveals) return;
    for (const part of [menu, button, add(about, "small", REVEALING_NOTE)])
      part.classList.add("instructors");
  }
}

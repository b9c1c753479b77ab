import { call, messageOf, post, put, remove } from "../api.ts";
import type { People } from "../people.ts";
import { Role, type Send } from "../protocol.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { recallForTab, rememberForTab } from "../ui/memory.ts";
import { showToast } from "../ui/toast.ts";

interface Listing {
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

const SCRIPT_NOTE =
  "A demonstration is a script that drives the instruments, and not a surgeon's recording.";
const REVEALING_NOTE =
  "Watching shows where the tumour is. Operations has a new case for afterwards.";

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

/** Plays an exercise's demonstration. An instructor also starts it for someone, and edits its file. */
export class Exercises {
  private sessionId = "";
  private readonly dialog = byId<HTMLDialogElement>("exercises");
  private readonly trainee = byId<HTMLSelectElement>("exercise-trainee");
  private readonly id = byId<HTMLInputElement>("exercise-id");
  private readonly text = byId<HTMLTextAreaElement>("exercise-text");

  constructor(
    private readonly people: People,
    private readonly send: Send,
  ) {
    onClick("show-exercises", () => this.open());
    onClick("exercise-new", () => this.edit("", TEMPLATE));
    onClick("exercise-back", () => this.attempt(() => this.list()));
    byId("exercise-editor").addEventListener("submit", (event) => {
      event.preventDefault();
      this.attempt(async () => {
        await put(routeOf(this.id.value), { text: this.text.value });
        await this.list();
      });
    });
  }

  /** Someone who comes from the gallery has come for these. */
  enter(sessionId: string): void {
    this.sessionId = sessionId;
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

  private open(): void {
    this.dialog.showModal();
    this.attempt(() => this.list());
  }

  private async list(): Promise<void> {
    this.dialog.classList.remove("editing");
    const listings = await call<Listing[]>(`sessions/${this.sessionId}/exercises`);
    const { people } = this;
    const able = people.ids.filter((id) => people.memberOf(id)?.hasTools);
    const isTrainee = (id: number): number => Number(people.memberOf(id)?.role === Role.TRAINEE);
    const options = able.toSorted((a, b) => isTrainee(b) - isTrainee(a));
    this.trainee.replaceChildren(...options.map((id) => new Option(people.nameOf(id), String(id))));
    this.trainee.parentElement?.toggleAttribute(
      "hidden",
      able.every((id) => id === people.ownId),
    );
    byId("exercise-list").replaceChildren(...listings.map((listing) => this.row(listing)));
    if (listings.length === 0) add(byId("exercise-list"), "li", "This model has no exercise yet.");
    const hasScripts = listings.some(({ demonstration }) => demonstration);
    setText("exercise-note", hasScripts ? SCRIPT_NOTE : "");
  }

  private row(listing: Listing): HTMLLIElement {
    const { id, title, brief, problem, demonstration } = listing;
    const row = document.createElement("li");
    const [about, actions] = [add(row, "div"), add(row, "div")];
    row.classList.toggle("failed", problem !== undefined);
    add(about, "bdi", title);
    add(about, "small", problem ?? brief);
    actions.className = "actions";
    const open = async () => this.edit(id, (await call<{ text: string }>(routeOf(id))).text);
    addButton(actions, "Edit", () => this.attempt(open)).className = "instructors unbound";
    if (problem) return row;
    if (demonstration) this.offerScripts(listing, about, actions);
    addButton(actions, "Start", () => {
      this.start(id, Number(this.trainee.value || this.people.ownId));
      this.dialog.close();
    }).className = "chief instructors";
    return row;
  }

  private offerScripts(listing: Listing, about: HTMLElement, actions: HTMLElement): void {
    const { id, mistakes = [], reveals = false } = listing;
    const watch = (mistake?: string) =>
      this.attempt(async () => {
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

  private edit(id: string, text: string): void {
    this.id.value = id;
    this.text.value = text;
    this.dialog.classList.add("editing");
  }

  private async attempt(act: () => Promise<void>): Promise<void> {
    setText("exercise-error", await act().then(() => "", messageOf));
  }
}

function routeOf(id: string): string {
  return `exercises/${encodeURIComponent(id)}`;
}

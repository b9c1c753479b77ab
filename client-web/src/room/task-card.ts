import { type StepTool, type Tray, toolsOf } from "../hands/tray.ts";
import type { People } from "../people.ts";
import {
  type AttemptState,
  type AttemptState_Step,
  AttemptState_Outcome as Outcome,
} from "../protocol.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { formatClock } from "../ui/format.ts";

/** Here the whole card would cover the work. */
const SMALL_SCREEN = "(width < 900px) or (height < 600px)";

/** The attempt that is going on, for everyone in the room. */
export class TaskCard {
  private attemptId: string | undefined;
  private hasStarted = false;
  private listed = "";
  private buttons: [StepTool, HTMLButtonElement][] = [];

  constructor(
    private readonly people: People,
    private readonly tray: () => Tray,
  ) {
    onClick("task-fold", () => this.fold(byId("task-fold").ariaExpanded === "true"));
  }

  show(attempt: AttemptState | undefined, isOwn: boolean): void {
    const { classList } = document.body;
    classList.toggle("attempting", attempt !== undefined);
    classList.toggle("own-attempt", isOwn);
    classList.toggle("marking", isOwn && attempt?.wantsMark === true);
    classList.toggle("demonstrating", attempt?.demonstration === true);
    const isNew = attempt?.attemptId !== this.attemptId;
    this.attemptId = attempt?.attemptId;
    this.list(attempt?.steps ?? [], isOwn);
    if (!attempt) return;
    if (isNew || attempt.started !== this.hasStarted) {
      this.hasStarted = attempt.started;
      // The brief is for reading before the clock starts.
      if (isNew || matchMedia(SMALL_SCREEN).matches)
        this.fold(attempt.started && matchMedia(SMALL_SCREEN).matches);
    }
    setText("task-title", attempt.title);
    setText(
      "task-trainee",
      attempt.demonstration ? "Demonstration by a script" : this.people.nameOf(attempt.clientId),
    );
    // Once the work has begun, the steps need the room.
    setText("task-brief", attempt.steps[0]?.done ? "" : attempt.brief);
    setText("task-verdict", attempt.verdict);
    byId("task-verdict").classList.toggle("passed", attempt.outcome === Outcome.PASSED);
    setText("task-status", attempt.status === attempt.verdict ? "" : attempt.status);
    const clock = `${formatClock(attempt.elapsedS)} of ${formatClock(attempt.timeLimitS)}`;
    setText("task-clock", attempt.started ? clock : "Starts at the first touch");
    byId<HTMLProgressElement>("task-progress").value = attempt.progress;
    // It begins with its first instrument in hand.
    if (isNew && this.buttons[0]) this.tray().take(this.buttons[0][0]);
    for (const [tool, button] of this.buttons) {
      const pressed = String(this.tray().isInHand(tool));
      if (button.ariaPressed !== pressed) button.ariaPressed = pressed;
    }
  }

  private fold(isFolded: boolean): void {
    byId("task-fold").ariaExpanded = String(!isFolded);
    byId("task").classList.toggle("folded", isFolded);
  }

  private list(steps: AttemptState_Step[], isOwn: boolean): void {
    const listed = JSON.stringify([steps, isOwn]);
    if (listed === this.listed) return;
    [this.listed, this.buttons] = [listed, []];
    const [list, present] = [byId("task-steps"), steps.find(({ done }) => !done)];
    list.replaceChildren();
    this.tray().layOut(present && isOwn ? toolsOf(present) : undefined);
    steps.forEach((step, at) => {
      const item = add(list, "li");
      item.classList.toggle("done", step.done);
      add(item, "span", step.done ? "✓" : String(at + 1)).className = "number";
      add(item, "strong", step.title);
      if (step !== present) return;
      item.ariaCurrent = "step";
      add(item, "p", step.hint);
      const row = add(item, "div");
      for (const tool of isOwn ? toolsOf(step) : []) {
        const name = this.tray().nameOf(tool);
        if (!name || this.buttons.some(([, { textContent }]) => textContent === name)) continue;
        this.buttons.push([tool, addButton(row, name, () => this.tray().take(tool))]);
      }
      item.scrollIntoView({ block: "nearest" });
    });
  }
}

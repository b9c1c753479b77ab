import { call, messageOf, post, remove } from "../api.ts";
import { askToPractise, START_KEY } from "../practice/admission.ts";
import type { AttemptState, Send } from "../protocol.ts";
import { byId, onClick } from "../ui/dom.ts";
import { recallForTab, rememberForTab } from "../ui/memory.ts";
import { pageLink } from "../ui/pages.ts";
import { showToast } from "../ui/toast.ts";
import type { Listing } from "./exercises.ts";

const QUERY = new URLSearchParams(location.search);
const EXERCISE_ID = QUERY.get("exercise") ?? "";

/** A trainee alone in their own session, who starts their own attempts. */
export class Practice {
  private sessionId = "";
  private clientId = 0;
  private attempt: AttemptState | undefined;
  private hasScript = false;
  /** What is to begin as soon as nothing is going on. */
  private next: "attempt" | "demonstration" | undefined;

  constructor(private readonly send: Send) {
    onClick("practice-start", () => this.start());
    onClick("practice-watch", () => {
      this.next = "demonstration";
    });
    onClick("task-watch", () => {
      this.next = "demonstration";
      send({ case: "endAttempt", value: {} });
    });
    onClick("practice-leave", () => this.leave());
  }

  enter(sessionId: string, clientId: number): void {
    [this.sessionId, this.clientId] = [sessionId, clientId];
    if (recallForTab(START_KEY) === sessionId) this.next = "attempt";
    rememberForTab(START_KEY, "");
    call<Listing[]>(`sessions/${sessionId}/exercises`).then((all) => {
      this.hasScript = all.some(
        ({ id, demonstration, reveals }) => id === EXERCISE_ID && demonstration && !reveals,
      );
    }, complain);
  }

  /** Follows each frame. */
  observe(attempt: AttemptState | undefined): void {
    const { next, hasScript } = this;
    this.attempt = attempt;
    byId("practice").toggleAttribute("hidden", attempt !== undefined || next !== undefined);
    byId("practice-watch").toggleAttribute("hidden", !hasScript);
    byId("task-watch").toggleAttribute(
      "hidden",
      !hasScript || !attempt || hasBegun(attempt) || attempt.demonstration,
    );
    // One who comes back to an attempt goes on with it.
    if (attempt && next === "demonstration") return;
    this.next = undefined;
    if (attempt) return;
    if (next === "attempt")
      this.send({
        case: "startAttempt",
        value: { exerciseId: EXERCISE_ID, clientId: this.clientId },
      });
    if (next === "demonstration")
      post(`sessions/${this.sessionId}/demonstrations`, { exercise_id: EXERCISE_ID }).catch(
        complain,
      );
  }

  async start(): Promise<void> {
    if (await askToPractise(QUERY.get("practice") ?? "", this.sessionId)) this.next = "attempt";
  }

  private async leave(): Promise<void> {
    const isWorking = this.attempt && hasBegun(this.attempt) && !this.attempt.demonstration;
    if (isWorking && !confirm("Leave this attempt? It will count as not passed.")) return;
    await remove("practice").catch(complain);
    location.assign(pageLink("/course"));
  }
}

/** One that was taken up again has time on its clock, but waits for a tool anew. */
function hasBegun({ started, elapsedS }: AttemptState): boolean {
  return started || elapsedS > 0;
}

function complain(error: unknown): void {
  showToast(messageOf(error));
}

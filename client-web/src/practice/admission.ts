import { messageOf, post, Refusal, remove } from "../api.ts";
import { add, addButton } from "../ui/dom.ts";
import { rememberForTab } from "../ui/memory.ts";
import { pageLink } from "../ui/pages.ts";

/** Those far back in a long queue ask less often, but well within the time that keeps their place. */
const ASKING_MS = { first: 1500, perPlace: 200, most: 30_000 };
/** Holds the id of a session in which an attempt is to begin as soon as the page is in it. */
export const START_KEY = "start practice";

interface Admission {
  session_id: string | null;
  place: number | null;
  exercise_id: string;
}

/**
 * Gets the trainee a session for their next attempt, and waits in the queue if need be. It goes
 * there, unless that is the present one: then it says so.
 */
export async function askToPractise(assignmentId: string, presentId?: string): Promise<boolean> {
  const dialog = add(document.body, "dialog");
  dialog.className = "card sheet queue";
  const [title, text] = [add(dialog, "h2", "Preparing your session…"), add(dialog, "p")];
  text.role = "status";
  const actions = add(dialog, "div");
  actions.className = "actions";
  const cancel = addButton(actions, "Cancel", () => dialog.close());
  const giveUp = (): void => void remove("practice").catch(() => {});
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
  while (dialog.open) {
    let waitMs = ASKING_MS.first;
    try {
      const { session_id, place, exercise_id } = await post<Admission>("practice", {
        assignment_id: assignmentId,
      });
      if (!dialog.open) break;
      if (session_id) {
        removeEventListener("pagehide", giveUp);
        dialog.close();
        if (session_id === presentId) return true;
        rememberForTab(START_KEY, session_id);
        location.assign(
          pageLink("/", { session: session_id, practice: assignmentId, exercise: exercise_id }),
        );
        return false;
      }
      addEventListener("pagehide", giveUp);
      waitMs = Math.min(waitMs + ASKING_MS.perPlace * (place ?? 0), ASKING_MS.most);
      title.textContent = "The server is full";
      text.textContent = `You are number ${place} in the queue. Keep this page open: your exercise opens by itself.`;
      cancel.textContent = "Leave the queue";
    } catch (error) {
      const isPassing = error instanceof Refusal && [0, 502, 503, 504].includes(error.status);
      title.textContent = isPassing ? "Waiting for the server" : "This cannot be started";
      text.textContent = `${messageOf(error)}.`;
      if (!isPassing) {
        cancel.textContent = "Close";
        removeEventListener("pagehide", giveUp);
        return false;
      }
    }
    await new Promise((wake) => setTimeout(wake, waitMs));
  }
  removeEventListener("pagehide", giveUp);
  giveUp();
  return false;
}

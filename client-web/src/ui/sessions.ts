import { call, type Model, messageOf, post, type Session } from "../api.ts";
import { rememberForTab } from "./memory.ts";
import { showToast } from "./toast.ts";

export function sessionLink(id: string): string {
  const query = new URLSearchParams({ session: id });
  return `${location.origin}/?${query}`;
}

/** Fills a list with the other sessions to join, and the models to start one of. */
export async function showSessions(list: HTMLElement, ownSessionId?: string): Promise<void> {
  list.replaceChildren();
  try {
    const [models, sessions] = await Promise.all([
      call<Model[]>("models"),
      call<Session[]>("sessions"),
    ]);
    const joins = sessions
      .filter(({ id, person_id }) => id !== ownSessionId && !person_id)
      .map(({ id, model_id, viewers }) => {
        const name = models.find((model) => model.id === model_id)?.name ?? model_id;
        return row(`Join ${name} (${viewers} there)`, async () => id);
      });
    const starts = models.map(({ id, name }) =>
      row(`Start a new session of ${name}`, () => startSession(id)),
    );
    const mayStart = document.body.dataset.role === "instructor";
    list.replaceChildren(...joins, ...(mayStart ? starts : []));
  } catch (error) {
    report("The sessions cannot be listed", error);
  }
}

function row(text: string, obtainSession: () => Promise<string>): HTMLLIElement {
  const item = document.createElement("li");
  const button = item.appendChild(document.createElement("button"));
  button.textContent = text;
  button.addEventListener("click", async () => {
    button.disabled = true;
    try {
      goToSession(await obtainSession());
    } catch (error) {
      button.closest("dialog")?.close();
      report("The session cannot be started", error);
    }
    button.disabled = false;
  });
  return item;
}

/** Goes to a model's oldest session, or to a new one if it has none. */
export async function openModel(modelId: string, { atExercises = false } = {}): Promise<void> {
  const sessions = await call<Session[]>("sessions");
  const running = sessions.find(({ model_id, person_id }) => model_id === modelId && !person_id);
  const id = running?.id ?? (await startSession(modelId));
  if (atExercises) rememberForTab("offer exercises", id);
  goToSession(id);
}

function goToSession(id: string): void {
  const link = Object.assign(new URL(location.href), { pathname: "/" });
  for (const key of ["replay", "report", "at", "upload", "job", "model", "models"])
    link.searchParams.delete(key);
  link.searchParams.set("session", id);
  location.assign(link);
}

async function startSession(modelId: string): Promise<string> {
  return (await post<Session>("sessions", { model_id: modelId })).id;
}

function report(what: string, error: unknown): void {
  showToast(`${what}: ${messageOf(error)}`);
}

import { call, type Me, Refusal } from "./api.ts";

const RETRY_MS = 2000;

/**
 * Asks until the server answers, and marks the page with what the token grants. `onTrouble` gets
 * the reason for a refusal, or nothing while the server cannot be reached.
 */
export async function signIn(onTrouble: (refusal?: string) => void): Promise<Me | undefined> {
  for (;;) {
    try {
      return markPage(await call<Me>("me"));
    } catch (error) {
      const isRefused = error instanceof Refusal && error.status === 401;
      onTrouble(isRefused ? `${error.message}.` : undefined);
      if (isRefused) return undefined;
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
  }
}

export function runsCourses({ role, session_id }: Me): boolean {
  return (role === "instructor" || role === "admin") && session_id === null;
}

function markPage(me: Me): Me {
  const { classList, dataset } = document.body;
  dataset.role = me.role === "admin" ? "instructor" : me.role;
  classList.toggle("bound", me.session_id !== null || me.person_id !== undefined);
  classList.toggle("named", me.name !== null);
  classList.toggle("own-link", me.person_id !== undefined);
  return me;
}

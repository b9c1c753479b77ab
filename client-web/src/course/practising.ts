import { call } from "../api.ts";
import { add, byId } from "../ui/dom.ts";
import { pageLink } from "../ui/pages.ts";
import { addLink, addTile } from "./page.ts";

const ASKING_MS = 3000;
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });

interface Practising {
  name: string;
  course_id: string;
  title: string;
  session_id: string | null;
  since_unix_ms: number;
  in_attempt: boolean;
}

/** Keeps the list of who practises and who waits up to date, for one course or for all. */
export async function followPractice(courseId?: string, onChange?: () => void): Promise<never> {
  const list = byId("practising");
  byId("now").hidden = false;
  for (let shown: string | undefined; ; await new Promise((wake) => setTimeout(wake, ASKING_MS))) {
    const all = await call<Practising[]>("practice").catch(() => undefined);
    const key = JSON.stringify(all ?? null);
    if (key === shown) continue;
    if (shown !== undefined && all) onChange?.();
    shown = key;
    list.replaceChildren();
    const queue = all?.filter(({ session_id }) => !session_id) ?? [];
    for (const one of all?.filter(({ course_id }) => !courseId || course_id === courseId) ?? []) {
      const { name, title, session_id, since_unix_ms, in_attempt } = one;
      const doing = session_id
        ? in_attempt
          ? "in an attempt"
          : "between attempts"
        : `number ${queue.indexOf(one) + 1} in the queue`;
      const { buttons } = addTile(
        list,
        name,
        `${title} · ${doing} · since ${TIME.format(since_unix_ms)}`,
      );
      if (session_id) addLink(buttons, "Drop in", pageLink("/", { session: session_id }));
    }
    if (!list.firstChild)
      add(add(list, "li"), "small", all ? "Nobody" : "The server cannot be reached.");
  }
}

import { add, addButton } from "../ui/dom.ts";
import { recall, remember } from "../ui/memory.ts";
import { pageLink } from "../ui/pages.ts";

const KEY = "unfinished cases";
const MOST = 8;

/** A case that this browser has begun, and not discarded. */
export interface Unfinished<Plan = unknown> {
  uploadId: string;
  name: string;
  plan?: Plan;
  /** While it is being built. */
  jobId?: string;
  /** Nothing has changed since it was. */
  isBuilt?: boolean;
}

export function unfinishedCases<Plan>(): Unfinished<Plan>[] {
  try {
    return [...JSON.parse(recall(KEY) ?? "[]")];
  } catch {
    return [];
  }
}

/** Without a case, it forgets the upload's. */
export function keepCase(uploadId: string, kept?: Omit<Unfinished, "uploadId">): void {
  const others = unfinishedCases().filter((other) => other.uploadId !== uploadId);
  const all = kept ? [{ ...kept, uploadId }, ...others] : others;
  remember(KEY, JSON.stringify(all.slice(0, MOST)));
}

/** Those that have a job or a model are listed as that. */
export function showUnfinished(list: HTMLElement): void {
  list.replaceChildren();
  for (const { uploadId, name } of unfinishedCases().filter((own) => !own.isBuilt && !own.jobId)) {
    const row = add(list, "li");
    const [about, actions] = [add(row, "p"), add(row, "div")];
    add(add(about, "strong"), "bdi", name);
    add(about, "small", "Not built yet");
    actions.className = "actions";
    addButton(actions, "Continue", () => location.assign(pageLink("/case", { upload: uploadId })));
  }
}

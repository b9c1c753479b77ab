import { messageOf, post, Refusal } from "../api.ts";
import { inPlainWords } from "../catalogue/plain-words.ts";
import { add, byId, setText } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import type { Case, Check } from "./records.ts";
import { describePalpation } from "./tumour-list.ts";

const PAUSE_MS = 900;

/** Has the server mesh the case whenever the user pauses, and shows what it found. */
export class Checker {
  private work = new AbortController();
  private checked = "";

  stop(): void {
    this.work.abort();
    this.checked = "";
    this.show("");
  }

  async check(uploadId: string, plan: Case): Promise<void> {
    // These change nothing that is checked.
    const gist = JSON.stringify({ ...plan, exercises: [], draft: { ...plan.draft, name: "" } });
    if (gist === this.checked) return;
    this.stop();
    [this.work, this.checked] = [new AbortController(), gist];
    const { signal } = this.work;
    this.show(plan.tumours.length > 0 ? "Meshing it, and feeling for the tumour…" : "Meshing it…");
    for (;;) {
      await new Promise((wake) => setTimeout(wake, PAUSE_MS));
      try {
        const { tets, warnings, tumours } = await post<Check>(
          `uploads/${uploadId}/check`,
          { case: plan },
          signal,
        );
        return this.show(
          `It meshes to ${formatCount(tets, "element")}.`,
          warnings,
          tumours.map(describePalpation),
        );
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof Refusal && error.status === 429) continue;
        this.checked = "";
        return this.show("It cannot be built like this.", [messageOf(error)]);
      }
    }
  }

  private show(state: string, warnings: string[] = [], palpations: string[] = []): void {
    setText("check-state", state);
    for (const [id, texts] of [
      ["warnings", warnings.map(inPlainWords)],
      ["palpations", palpations],
    ] as const) {
      byId(id).replaceChildren();
      for (const text of texts) add(byId(id), "li", text);
    }
  }
}

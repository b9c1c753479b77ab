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
    const ask = (palpate: boolean) => this.ask(uploadId, { case: plan, palpate }, signal);
    this.show("Meshing it…");
    try {
      const { tets, warnings, has_tumour } = await ask(false);
      const state = `It meshes to ${formatCount(tets, "element")}.`;
      this.show(state, warnings, has_tumour ? ["Feeling for the tumour…"] : []);
      if (!has_tumour) return;
      const felt = (await ask(true)).tumours.map(describePalpation);
      this.show(state, warnings, felt.length > 0 ? felt : ["The probe cannot reach the tumour."]);
    } catch (error) {
      if (signal.aborted) return;
      this.checked = "";
      this.show("It cannot be built like this.", [messageOf(error)]);
    }
  }

  /** It waits while the server is busy with others. */
  private async ask(uploadId: string, wish: object, signal: AbortSignal): Promise<Check> {
    for (;;) {
      await new Promise((wake) => setTimeout(wake, PAUSE_MS));
      try {
        return await post<Check>(`uploads/${uploadId}/check`, wish, signal);
      } catch (error) {
        if (!(error instanceof Refusal && error.status === 429)) throw error;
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

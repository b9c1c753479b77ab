import { byId, onClick, setText } from "./dom.ts";
import { recall, remember } from "./memory.ts";
import { showSessions } from "./sessions.ts";

/** The dialogs for people and help. */
export class Dialogs {
  ownName = recall("name") ?? "";
  private sessionId = "";

  constructor(onRename: () => void) {
    const field = byId<HTMLInputElement>("name");
    onClick("show-people", () => {
      field.value = this.ownName;
      if (!document.body.classList.contains("bound"))
        showSessions(byId("other-sessions"), this.sessionId);
      byId<HTMLDialogElement>("people").showModal();
    });
    byId("name-form").addEventListener("submit", () => {
      // The server takes no control characters, such as a pasted tab.
      const name = field.value.replace(/\p{Cc}/gu, " ").trim();
      if (name === this.ownName) return;
      this.ownName = name;
      remember("name", this.ownName);
      onRename();
    });
    onClick("show-help", () => byId<HTMLDialogElement>("help").showModal());
  }

  showSession(sessionId: string, modelName: string): void {
    this.sessionId = sessionId;
    setText("model-name", modelName);
    document.body.dataset.model = modelName;
    document.title = `${modelName} · Palpa`;
  }
}

import { messageOf, post } from "../api.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { sessionLink } from "../ui/sessions.ts";
import { offerLink } from "../ui/share-link.ts";

/** The dialog that makes links to this session. */
export class Sharing {
  sessionId = "";
  private readonly field = byId<HTMLInputElement>("share-link");
  private readonly name = byId<HTMLInputElement>("invite-name");

  /** On an `open` server, a link with no token gives every right. */
  constructor(open: boolean) {
    onClick("share", () => {
      byId<HTMLDialogElement>("sharing").showModal();
      this.name.value = "";
      this.withdraw();
      if (open)
        this.offer(sessionLink(this.sessionId), "Whoever opens this one can do all that you can.");
    });
    // A link that is still shown would be taken for the one that the form now describes.
    byId("invite-form").addEventListener("input", () => this.withdraw());
    byId("invite-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.invite().catch((error) => setText("share-note", messageOf(error)));
    });
  }

  private async invite(): Promise<void> {
    const role = byId<HTMLSelectElement>("invite-role").value;
    const name = this.name.value.trim();
    const { page, expires_unix_s } = await post<{ page: string; expires_unix_s: number }>(
      `sessions/${this.sessionId}/invites`,
      { role, name },
    );
    const until = new Date(1000 * expires_unix_s).toLocaleString(undefined, {
      dateStyle: "medium",
      timeStyle: "short",
    });
    // The next link is for someone else.
    this.name.value = "";
    const history = role === "trainee" && !name ? " Each browser keeps its own results." : "";
    await this.offer(
      location.origin + page,
      `For ${name || "anyone"}: it admits as ${role} until ${until}.${history}`,
    );
  }

  private withdraw(): void {
    this.field.value = "";
    setText("share-note", "");
  }

  private async offer(link: string, meaning: string): Promise<void> {
    this.field.value = link;
    setText("share-note", meaning);
    const words = await offerLink(this.field, meaning);
    if (this.field.value === link) setText("share-note", words);
  }
}

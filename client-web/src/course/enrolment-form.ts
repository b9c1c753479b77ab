import { call } from "../api.ts";
import { byId, setText } from "../ui/dom.ts";
import { onSubmit, showFailure } from "../ui/failure.ts";
import { formatCount } from "../ui/format.ts";
import { fillTable } from "./page.ts";

const TYPING_MS = 300;
const STATUSES = {
  new: "New",
  namesake: "New, and has a namesake here",
  known: "Known: keeps their history",
  enrolled: "In the course already",
};

interface Added {
  trainees: { name: string; email: string | null; status: keyof typeof STATUSES }[];
  notes: string[];
}

/** Adds trainees from text or a file, after showing how that is read. */
export class EnrolmentForm {
  private readonly dialog = byId<HTMLDialogElement>("enrolment");
  private readonly text = byId<HTMLTextAreaElement>("enrolment-text");
  private readonly file = byId<HTMLInputElement>("enrolment-file");
  private readonly button = byId<HTMLButtonElement>("enrolment-add");
  private timer: ReturnType<typeof setTimeout> | undefined;
  /** Rises with each change, so that a late answer is not shown. */
  private edition = 0;

  constructor(
    private readonly route: string,
    onAdded: () => Promise<void>,
  ) {
    this.text.addEventListener("input", () => this.change(this.file));
    this.file.addEventListener("change", () => this.change(this.text));
    onSubmit(byId("enrolment-form"), "enrolment-error", async () => {
      await this.send(false);
      this.text.value = "";
      this.change(this.file);
      this.dialog.close();
      await onAdded();
    });
  }

  open(): void {
    this.dialog.showModal();
  }

  /** The list comes from one field, so the other is emptied. */
  private change(other: { value: string }): void {
    other.value = "";
    this.edition += 1;
    this.button.disabled = true;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => showFailure("enrolment-error", () => this.preview()), TYPING_MS);
  }

  private async preview(): Promise<void> {
    const [{ edition }, nothing] = [this, { trainees: [], notes: [] }];
    const isEmpty = !this.file.files?.[0] && !this.text.value.trim();
    const added = isEmpty
      ? nothing
      : await this.send(true).catch((error) => {
          if (edition !== this.edition) return nothing;
          this.show(nothing);
          throw error;
        });
    if (edition === this.edition) this.show(added);
  }

  private show({ trainees, notes }: Added): void {
    const joining = trainees.filter(({ status }) => status !== "enrolled").length;
    fillTable(
      byId("enrolment-preview"),
      ["Name", "E-mail address", ""],
      trainees.map(({ name, email, status }) => [name, email ?? "", STATUSES[status]]),
    );
    setText("enrolment-notes", notes.join(" "));
    this.button.textContent = joining > 0 ? `Add ${formatCount(joining, "trainee")}` : "Add";
    this.button.disabled = joining === 0;
  }

  private send(isTrial: boolean): Promise<Added> {
    const [body, headers] = [
      this.file.files?.[0] ?? this.text.value,
      { "content-type": "text/csv" },
    ];
    return call(`${this.route}/trainees?dry_run=${isTrial}`, { method: "POST", headers, body });
  }
}

import { post, put, remove } from "../api.ts";
import type { Results } from "../results/results.ts";
import { addButton, byId, onClick, setText } from "../ui/dom.ts";
import { onSubmit } from "../ui/failure.ts";
import { pageLink } from "../ui/pages.ts";
import { offerLink } from "../ui/share-link.ts";
import { act } from "./page.ts";
import type { Trainee } from "./records.ts";

/** What an instructor can do about one trainee: their link, their name, and their place in the course. */
export class PersonControls {
  private trainee: Trainee | undefined;
  private readonly link = byId<HTMLInputElement>("person-link");

  constructor(courseId: string | null, results: Results, reload: () => Promise<void>) {
    const route = (): string => `people/${this.trainee?.id}`;
    const field = (name: string) => byId<HTMLInputElement>(`details-${name}`);
    const dialog = byId<HTMLDialogElement>("details");
    const onConfirmed = (id: string, question: string, change: () => Promise<unknown>): void =>
      onClick(id, () => confirm(question) && act(change));
    addButton(byId("page-actions"), "All attempts", () =>
      results.showAll({ person: this.trainee?.id }, this.trainee?.name),
    );
    onClick("person-copy", async () =>
      setText("person-note", await offerLink(this.link, "Send it to them alone.")),
    );
    onConfirmed(
      "person-replace",
      "Make a new link? Any earlier one stops working, and their history stays.",
      () => post(`${route()}/link`, {}).then(reload),
    );
    onConfirmed("person-revoke", "Revoke their link? Their history stays.", () =>
      remove(`${route()}/link`).then(reload),
    );
    byId("person-remove").hidden = courseId === null;
    onConfirmed("person-remove", "Remove them from this course? Their attempts stay.", async () => {
      await remove(`courses/${encodeURIComponent(courseId ?? "")}/trainees/${this.trainee?.id}`);
      location.assign(pageLink("/course", { course: courseId ?? "" }));
    });
    onClick("person-edit", () => {
      field("name").value = this.trainee?.name ?? "";
      field("email").value = this.trainee?.email ?? "";
      field("earlier").value = this.trainee?.earlier_name ?? "";
      setText("details-error", "");
      dialog.showModal();
    });
    onSubmit(byId("details-form"), "details-error", async () => {
      await put(route(), {
        name: field("name").value,
        email: field("email").value,
        earlier_name: field("earlier").value,
      });
      await reload();
      dialog.close();
    });
  }

  show(trainee: Trainee): void {
    this.trainee = trainee;
    byId("person").hidden = false;
    this.link.value = trainee.page ? location.origin + trainee.page : "Revoked";
    for (const id of ["person-copy", "person-revoke"]) byId(id).hidden = !trainee.page;
    setText("person-note", trainee.email ?? "");
  }
}

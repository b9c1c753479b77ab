import { messageOf } from "../api.ts";
import { setText } from "./dom.ts";

/** Does something, and shows in the element of this id why it failed, if it did. */
export async function showFailure(id: string, act: () => Promise<unknown>): Promise<void> {
  setText(id, await act().then(() => "", messageOf));
}

/** The form is not sent a second time while the first is on its way. */
export function onSubmit(form: HTMLElement, errorId: string, act: () => Promise<unknown>): void {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    await showFailure(errorId, act);
    form.ariaBusy = null;
  });
}

/** The parts that all views of the course page have. */

import { add, addButton, byId, setText } from "../ui/dom.ts";
import { showFailure } from "../ui/failure.ts";

export function setTitle(title: string): void {
  setText("page-title", title);
  document.title = `${title} · Palpa`;
}

export function act(work: () => Promise<unknown>): Promise<void> {
  return showFailure("page-error", work);
}

export function addAction(
  parent: HTMLElement,
  text: string,
  work: () => Promise<unknown>,
): HTMLButtonElement {
  return addButton(parent, text, async () => {
    await act(work);
    if (byId("page-error").textContent) byId("page-error").scrollIntoView({ block: "nearest" });
  });
}

export function addLink(parent: HTMLElement, text: string, href: string): HTMLAnchorElement {
  const link = Object.assign(add(parent, "a"), { href });
  add(link, "bdi", text);
  return link;
}

/** A list's item: a title over remarks, and room for buttons. */
export function addTile(
  list: HTMLElement,
  title: string,
  ...remarks: (string | false | undefined)[]
): Record<"tile" | "about" | "buttons", HTMLElement> {
  const tile = add(list, "li");
  const [about, buttons] = [add(tile, "div"), add(tile, "p")];
  buttons.className = "buttons";
  add(add(about, "strong"), "bdi", title);
  for (const remark of remarks) if (remark) add(about, "small", remark);
  return { tile, about, buttons };
}

export function fillTable(table: HTMLElement, headings: string[], rows: string[][]): void {
  table.replaceChildren();
  const head = rows.length > 0 ? [headings] : [];
  for (const texts of [...head, ...rows]) {
    const row = add(table, "tr");
    for (const text of texts) add(add(row, texts === headings ? "th" : "td"), "bdi", text);
  }
}

export function addChoice(list: HTMLElement, value: string, text: string, checked: boolean): void {
  const label = add(add(list, "li"), "label");
  label.className = "tick";
  Object.assign(add(label, "input"), { type: "checkbox", value, checked });
  add(label, "bdi", text);
}

export function chosenIn(list: HTMLElement): string[] {
  return [...list.querySelectorAll<HTMLInputElement>(":checked")].map(({ value }) => value);
}

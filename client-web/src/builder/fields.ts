import { byId } from "../ui/dom.ts";
import type { Point } from "./records.ts";

export function fromTemplate(id: string): HTMLElement {
  const { content } = byId<HTMLTemplateElement>(id);
  return document.importNode(content, true).firstElementChild as HTMLElement;
}

export function fieldOf<Kind extends HTMLElement = HTMLInputElement>(
  parent: HTMLElement,
  name: string,
): Kind {
  return parent.querySelector(`[name="${name}"]`) as Kind;
}

/** Shows an SI value in the field's own unit, of which `perSi` make one, and reports sound entries. */
export function bindNumber(
  field: HTMLInputElement,
  perSi: number,
  value: number | null,
  set: (value: number) => void,
): void {
  field.value = value === null ? "" : String(Number((perSi * value).toPrecision(4)));
  field.oninput = () => field.value && field.validity.valid && set(field.valueAsNumber / perSi);
}

/** To the fields named x, y and z. */
export function bindPoint(parent: HTMLElement, perSi: number, point: Point): void {
  ["x", "y", "z"].forEach((name, axis) => {
    bindNumber(fieldOf(parent, name), perSi, point[axis], (value) => point.splice(axis, 1, value));
  });
}

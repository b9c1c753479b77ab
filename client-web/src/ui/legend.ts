import type { Tissue } from "../protocol.ts";
import { byId, swatchRow } from "./dom.ts";
import { formatModulus } from "./format.ts";

/** Lists the tissues that the model has, each with a box that shows it. */
export function showLegend(
  tissues: Tissue[],
  hidden: number[],
  onChange: (hidden: number[]) => void,
): void {
  const boxes: HTMLInputElement[] = [];
  const rows = tissues.map(({ name, colour, youngPa, fixed }, tissue) => {
    const hex = `#${colour.toString(16).padStart(6, "0")}`;
    const row = swatchRow(hex, name, fixed ? "fixed" : formatModulus(youngPa));
    const box = Object.assign(document.createElement("input"), { type: "checkbox" });
    box.checked = !hidden.includes(tissue);
    box.addEventListener("change", () =>
      onChange([...boxes.keys()].filter((at) => !boxes[at].checked)),
    );
    boxes.push(box);
    const label = Object.assign(document.createElement("label"), { title: "Show or hide" });
    label.append(box, ...row.children);
    row.append(label);
    return row;
  });
  byId("legend").replaceChildren(...rows.filter((_, tissue) => !tissues[tissue].absent));
}

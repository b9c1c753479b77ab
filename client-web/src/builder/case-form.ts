import type { Shelved } from "../api.ts";
import { add, byId, setText } from "../ui/dom.ts";
import { formatCount } from "../ui/format.ts";
import { bindNumber, bindPoint, fieldOf, fromTemplate } from "./fields.ts";
import { type Case, isSolid, type Layout } from "./records.ts";

const UNITS = [
  { key: "mm", name: "Millimetres", millimetres: 1 },
  { key: "cm", name: "Centimetres", millimetres: 10 },
  { key: "dm", name: "Decimetres", millimetres: 100 },
  { key: "m", name: "Metres", millimetres: 1000 },
  { key: "in", name: "Inches", millimetres: 25.4 },
  { key: "um", name: "Micrometres", millimetres: 0.001 },
];

const input = (id: string) => byId<HTMLInputElement>(id);

/** Fills the fields that concern the whole case, and has each write back to it. */
export function showCase({ case: plan, organs, meshed }: Layout, shelf: Shelved[]): void {
  const { draft } = plan;
  const bindText = (id: string, value: string | null, set: (value: string) => void) => {
    input(id).value = value ?? "";
    input(id).oninput = () => set(input(id).value);
  };
  bindText("name", draft.name, (name) => Object.assign(draft, { name }));
  bindText("side", draft.anchor, (side) => Object.assign(draft, { anchor: side || null }));
  bindNumber(input("share"), 100, plan.held_share, (held_share) =>
    Object.assign(plan, { held_share }),
  );
  bindNumber(input("brush"), 2000, plan.brush_radius_m, (brush_radius_m) =>
    Object.assign(plan, { brush_radius_m }),
  );
  bindNumber(input("scale"), 1, plan.scale, (scale) => Object.assign(plan, { scale }));
  bindNumber(input("element"), 1000, draft.element_size_m, (element_size_m) =>
    Object.assign(draft, { element_size_m }),
  );
  input("element").onchange = () =>
    input("element").value || Object.assign(draft, { element_size_m: null });
  bindPoint(byId("turn"), 1, plan.turn_degrees);
  byId("element-field").hidden = meshed;
  input("laparoscopic").oninput = () =>
    Object.assign(plan, { laparoscopic: input("laparoscopic").checked });

  const unit = ({ key, name, millimetres }: (typeof UNITS)[number]) =>
    new Option(`${name}: ${sizeOf(draft.size, millimetres)}`, key);
  byId("units").replaceChildren(new Option("Choose…", ""), ...UNITS.map(unit));
  input("units").value = draft.units ?? "";
  input("units").disabled = byId("units-field").hidden = !draft.needs_units;
  const everything = new Option("Everything, as one body", "");
  byId("organ").replaceChildren(everything, ...organs.map((name) => new Option(name, name)));
  input("organ").value = plan.organ ?? "";
  byId("organ-field").hidden = organs.length === 0;
  setText("parts-count", `${formatCount(plan.parts.length, "tissue")} found`);
  byId("notes").replaceChildren();
  for (const note of draft.notes) add(byId("notes"), "li", note);
  showPorts(plan);
  showExercises(plan, shelf);
}

/** What follows from other fields. */
export function refreshCase(plan: Case): void {
  input("laparoscopic").checked = plan.laparoscopic;
  byId("port-details").hidden = !plan.laparoscopic;
  input("share").disabled = plan.draft.anchor === null;
  const hasFixed = plan.parts.some((part) => isSolid(part) && part.fixed);
  byId("unheld").hidden = hasFixed || plan.draft.anchor !== null || plan.painted_m.length > 0;
  const canMove = plan.parts.some((part) => isSolid(part) && !part.fixed);
  input("name").setCustomValidity(canMove ? "" : "Include a tissue that is free to move.");
}

export function showPorts({ ports }: Case): void {
  const rows = ports.map(({ role, at_m }) => {
    const row = Object.assign(fromTemplate("port-row"), { ariaLabel: role });
    fieldOf(row, "title").textContent = role;
    bindPoint(row, 1000, at_m);
    return row;
  });
  byId("ports").replaceChildren(...rows);
}

function showExercises(plan: Case, shelf: Shelved[]): void {
  for (const id of ["exercises", "other-exercises"]) byId(id).replaceChildren();
  for (const { id, title, brief, model } of shelf.filter(({ problem }) => !problem)) {
    const checked = plan.exercises.includes(id);
    const label = add(
      add(byId(model === null || checked ? "exercises" : "other-exercises"), "li"),
      "label",
    );
    Object.assign(label, { className: "tick", title: brief });
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked });
    add(label, "bdi", title);
    box.oninput = () => {
      plan.exercises = [
        ...plan.exercises.filter((other) => other !== id),
        ...(box.checked ? [id] : []),
      ];
    };
  }
}

function sizeOf(size: number[], millimetresPerUnit: number): string {
  const isHuge = Math.max(...size) * millimetresPerUnit >= 1000;
  const scale = isHuge ? millimetresPerUnit / 1000 : millimetresPerUnit;
  const sides = size.map((side) => Number((side * scale).toPrecision(3)));
  return `${sides.join(" × ")} ${isHuge ? "m" : "mm"}`;
}

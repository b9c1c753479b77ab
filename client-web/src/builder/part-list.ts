import { byId, setText } from "../ui/dom.ts";
import { formatVolume } from "../ui/format.ts";
import { bindNumber, fieldOf, fromTemplate } from "./fields.ts";
import { bedOf } from "./held.ts";
import { type Case, isSolid, type Part, type Preset } from "./records.ts";

/** Stiffer than any organ. */
const RUBBER_PA = 1e6;
const [JOINED, OWN, TUBE, PART_OF, BOUND_TO] = ["joined", "own", "tube", "part of ", "bound to "];

/** The parts that were found, each with what it is in the case and how stiff. */
export class PartList {
  private refreshers: (() => void)[] = [];

  constructor(private readonly presets: Preset[]) {}

  show(plan: Case, isMeshed: boolean): void {
    this.refreshers = [];
    // The case's own order settles overlaps, and stays as it is.
    const parts = plan.parts.toSorted((a, b) => (b.volume_ml ?? 0) - (a.volume_ml ?? 0));
    const rows = (included: boolean) =>
      parts
        .filter((part) => part.included === included)
        .map((part) => this.row(plan, part, isMeshed));
    const [kept, left] = [rows(true), rows(false)];
    byId("parts").replaceChildren(...kept);
    byId("other-parts").replaceChildren(...left);
    byId("others").hidden = left.length === 0;
    setText("others-count", `${left.length} more, left out`);
    this.refresh();
  }

  refresh(): void {
    for (const refresh of this.refreshers) refresh();
  }

  private row(plan: Case, part: Part, isMeshed: boolean): HTMLElement {
    const row = fromTemplate("part-row");
    const [included, fixed, name, colour, modulus] = [
      "included",
      "fixed",
      "name",
      "colour",
      "modulus",
    ].map((key) => fieldOf(row, key));
    const [preset, role] = ["preset", "role"].map((key) => fieldOf<HTMLSelectElement>(row, key));
    preset.append(
      ...this.presets.map(({ name }) => new Option(name, name)),
      new Option("your own", ""),
    );
    const showModulus = () =>
      bindNumber(modulus, 1e-3, part.young_pa, (pascals) => {
        [part.young_pa, part.preset, preset.value] = [pascals, null, ""];
      });
    showModulus();
    [included.checked, fixed.checked] = [part.included, part.fixed];
    [name.value, colour.value, preset.value] = [
      part.name,
      part.colour ?? "#808080",
      part.preset ?? "",
    ];
    included.oninput = () => {
      part.included = included.checked;
      if (part.included && plan.organ && !part.strand) part.body ??= part.name;
    };
    fixed.oninput = () => Object.assign(part, { fixed: fixed.checked });
    colour.oninput = () => Object.assign(part, { colour: colour.value });
    name.oninput = () => name.validity.valid && rename(plan, part, name.value.trim());
    role.oninput = () => setRole(part, role.value);
    preset.oninput = () => {
      const chosen = this.presets.find(({ name }) => name === preset.value);
      Object.assign(part, {
        preset: chosen?.name ?? null,
        young_pa: chosen?.young_pa ?? part.young_pa,
      });
      showModulus();
    };
    row.oninput = () => Object.assign(part, { edited: true });
    this.refreshers.push(() => {
      row.ariaLabel = part.name;
      row.classList.toggle("out", !part.included);
      fieldOf(row, "volume").textContent = part.volume_ml ? formatVolume(part.volume_ml) : "";
      included.disabled = isMeshed;
      fixed.disabled = part.strand;
      preset.disabled = modulus.disabled = !part.included || (part.fixed && !part.strand);
      preset.title = this.presets.find(({ name }) => name === part.preset)?.source ?? "";
      const isOdd =
        !modulus.disabled && !part.strand && !part.preset && (part.young_pa ?? 0) >= RUBBER_PA;
      fieldOf(row, "doubt").hidden = !isOdd;
      if (part.included) offerRoles(role, plan, part, isMeshed);
    });
    return row;
  }
}

/** A body is named after its first part, and so follows it. */
function rename({ parts }: Case, part: Part, name: string): void {
  const old = part.name;
  part.name = name;
  if (part.body !== old || parts.some(({ body }) => body === name)) return;
  for (const other of parts) {
    if (other.body === old) other.body = name;
    if (other.bed === old) other.bed = name;
  }
}

function setRole(part: Part, role: string): void {
  const after = (prefix: string) => (role.startsWith(prefix) ? role.slice(prefix.length) : null);
  part.strand = role === TUBE;
  part.bed = after(BOUND_TO);
  part.body = role === OWN || part.bed !== null ? part.name : after(PART_OF);
}

function offerRoles(select: HTMLSelectElement, plan: Case, part: Part, isMeshed: boolean): void {
  const bodies = plan.parts.filter(isSolid).map(({ body }) => body ?? part.name);
  const others = [...new Set(bodies)].filter((body) => body !== part.name);
  select.replaceChildren(
    new Option("joined to the rest", JOINED),
    new Option("its own body", OWN),
    ...(isMeshed ? [] : [new Option("a tube", TUBE)]),
    ...[PART_OF, BOUND_TO].flatMap((how) =>
      others.map((body) => new Option(how + body, how + body)),
    ),
  );
  const bed = bedOf(plan, part);
  if (part.strand || part.body === null) select.value = part.strand ? TUBE : JOINED;
  else if (part.body !== part.name) select.value = PART_OF + part.body;
  else select.value = bed ? BOUND_TO + bed : OWN;
}

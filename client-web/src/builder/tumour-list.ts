import { byId } from "../ui/dom.ts";
import { formatForce, formatLength } from "../ui/format.ts";
import type { AnatomyView } from "./anatomy-view.ts";
import { bindNumber, bindPoint, fieldOf, fromTemplate } from "./fields.ts";
import { type Case, isSolid, type Palpation, type Tumour } from "./records.ts";

const MAX_TUMOURS = 8;
/** The probe's force over a tumour, as a multiple of that without it. These are illustrative. */
const [PLAIN, FAINT] = [1.3, 1.1];

/** In the chosen organ, or else in the largest part that can move. */
export function addTumour(plan: Case, view: AnatomyView, young_pa: number): void {
  const free = plan.parts.filter((part) => isSolid(part) && !part.fixed);
  const largest = free.toSorted((a, b) => (b.volume_ml ?? 0) - (a.volume_ml ?? 0))[0];
  const host = plan.parts.indexOf(free.find(({ name }) => name === plan.organ) ?? largest);
  const radius_m = Math.min(0.01, view.extent.radius / 4);
  const cover_m = 0.4 * radius_m;
  const spot = host >= 0 && view.firstSpotOn(host, cover_m + radius_m);
  if (!spot) throw new Error("there is no free tissue in sight to put a tumour in");
  if (plan.tumours.length >= MAX_TUMOURS)
    throw new Error(`a case has at most ${MAX_TUMOURS} placed tumours`);
  const taken = [...plan.parts.filter(({ included }) => included), ...plan.tumours];
  let name = "tumour";
  for (let count = 2; taken.some((other) => other.name === name); count++) name = `tumour ${count}`;
  const [site_m, outward] = [spot.point.toArray(), spot.outward.toArray()];
  plan.tumours.push({ name, site_m, outward, cover_m, radius_m, young_pa, host });
}

/** The probe and the scalpel go through no port, and a blade that cuts right through an organ would cut its neighbours. */
export function layOpen(plan: Case): void {
  const { body } = plan.parts[plan.tumours[0].host];
  plan.laparoscopic = false;
  for (const part of plan.parts.filter(
    (part) => isSolid(part) && part.body !== body && !part.bed,
  )) {
    Object.assign(part, { fixed: true, edited: true });
  }
}

export function showTumours(plan: Case, onRemoval: () => void): void {
  const row = (tumour: Tumour) => {
    const row = Object.assign(fromTemplate("tumour-row"), { ariaLabel: tumour.name });
    const bind = (name: string, perSi: number, key: "radius_m" | "cover_m" | "young_pa") =>
      bindNumber(fieldOf(row, name), perSi, tumour[key], (value) =>
        Object.assign(tumour, { [key]: value }),
      );
    fieldOf(row, "title").textContent = tumour.name;
    bind("width", 2000, "radius_m");
    bind("cover", 1000, "cover_m");
    bind("modulus", 1e-3, "young_pa");
    bindPoint(row, 1000, tumour.site_m);
    fieldOf(row, "remove").onclick = () => {
      plan.tumours = plan.tumours.filter((other) => other !== tumour);
      onRemoval();
    };
    return row;
  };
  byId("tumours").replaceChildren(...plan.tumours.map(row));
}

export function describePalpation({
  name,
  cover_m,
  depth_m,
  over_n,
  without_n,
}: Palpation): string {
  const ratio = over_n / without_n;
  const verdict =
    ratio >= PLAIN ? "can be felt" : ratio >= FAINT ? "can only just be felt" : "cannot be felt";
  const forces = `${formatForce(over_n)} over it, and ${formatForce(without_n)} without it`;
  const cure = ratio >= PLAIN ? "" : " A shallower, larger or stiffer one is plainer.";
  return `“${name}” ${verdict} where it is nearest to the surface, at ${formatLength(cover_m)}. Pressed ${formatLength(depth_m)} in, the probe meets ${forces}.${cure}`;
}

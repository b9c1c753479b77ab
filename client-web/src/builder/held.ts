import { type Case, isSolid, type Part } from "./records.ts";

/** For each part's points, whether the case holds them still, by the scene's own rules. */
export function heldPoints(plan: Case, points: Float32Array[]): Uint8Array[] {
  const side = plan.draft.anchor;
  const [axis, sign] = [Math.max("xyz".indexOf(side?.[1] ?? ""), 0), side?.[0] === "-" ? -1 : 1];
  const isBeside = (part: Part) => (other: Part) => isSolid(other) && other.body === part.body;
  const reachOf = (part: Part): number => {
    const hasBed = plan.parts.some((other) => isBeside(part)(other) && bedOf(plan, other));
    if (!side || hasBed) return Number.POSITIVE_INFINITY;
    let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (const own of points.filter((_, at) => isBeside(part)(plan.parts[at]))) {
      for (let at = axis; at < own.length; at += 3) {
        [least, most] = [Math.min(least, sign * own[at]), Math.max(most, sign * own[at])];
      }
    }
    return most - plan.held_share * (most - least);
  };
  const reaches = new Map<string | null, number>();
  return points.map((own, place) => {
    const [part, held] = [plan.parts[place], new Uint8Array(own.length / 3)];
    if (!isSolid(part)) return held;
    const reach = reaches.get(part.body) ?? reachOf(part);
    reaches.set(part.body, reach);
    return held.map((_, at) => {
      const isPainted = ([x, y, z]: number[]) =>
        (x - own[3 * at]) ** 2 + (y - own[3 * at + 1]) ** 2 + (z - own[3 * at + 2]) ** 2 <=
        plan.brush_radius_m ** 2;
      return Number(
        part.fixed || sign * own[3 * at + axis] >= reach || plan.painted_m.some(isPainted),
      );
    });
  });
}

/** The body that a part's is bound to, if that is in the case. */
export function bedOf({ parts }: Case, { body, bed }: Part): string | undefined {
  const isThere = parts.some((other) => isSolid(other) && other.body === bed);
  return body !== null && bed !== null && bed !== body && isThere ? bed : undefined;
}

import type { Surface, SurfaceChange } from "../protocol.ts";

export const SKIN = 0;
export const BURNT = 2;

/** A surface whose wounds have vertices of their own, so that their lips are sharp. */
export interface Creased {
  surface: Surface;
  /** For each vertex past those of the stream, the one that it is a copy of. */
  lips: number[];
}

/** The surface after a change. Its `codecPlan` is only the change's part. */
export function changed(surface: Surface, change: SurfaceChange): Surface {
  if (change.baseEpoch !== surface.epoch) throw new Error("a change is of another surface");
  const restPositionsM = [...surface.restPositionsM];
  change.vertices.forEach((vertex, index) => {
    for (let axis = 0; axis < 3; axis++)
      restPositionsM[3 * vertex + axis] = change.restPositionsM[3 * index + axis];
  });
  const [triangles, triangleTissues, marks]: number[][] = [[], [], []];
  const removed = new Set(change.removedTriangles);
  type Triangles = Pick<Surface, "triangles" | "triangleTissues" | "triangleMarks">;
  const take = (from: Triangles, start: number, end: number): void => {
    for (let at = start; at < end; at++) {
      if (from === surface && removed.has(at)) continue;
      triangles.push(
        from.triangles[3 * at],
        from.triangles[3 * at + 1],
        from.triangles[3 * at + 2],
      );
      triangleTissues.push(from.triangleTissues[at]);
      marks.push(from.triangleMarks[at] ?? SKIN);
    }
  };
  take(surface, 0, surface.outerTriangles);
  take(change, 0, change.triangleTissues.length);
  const triangleMarks = Uint8Array.from(marks);
  take(surface, surface.outerTriangles, surface.triangleTissues.length);
  const { epoch, codecPlan } = change;
  const outerTriangles = triangleMarks.length;
  return {
    ...surface,
    epoch,
    codecPlan,
    restPositionsM,
    triangles,
    triangleTissues,
    triangleMarks,
    outerTriangles,
  };
}

export function crease(surface: Surface): Creased {
  const { triangleMarks: marks } = surface;
  if (marks.length === 0) return { surface, lips: [] };
  const [triangles, restPositionsM] = [[...surface.triangles], [...surface.restPositionsM]];
  const isOnSkin = new Uint8Array(restPositionsM.length / 3);
  const corners = 3 * marks.length;
  for (let corner = 0; corner < corners; corner++) {
    if (marks[Math.floor(corner / 3)] === SKIN) isOnSkin[triangles[corner]] = 1;
  }
  const copies = new Map<number, number>();
  for (let corner = 0; corner < corners; corner++) {
    const vertex = triangles[corner];
    if (marks[Math.floor(corner / 3)] === SKIN || !isOnSkin[vertex]) continue;
    triangles[corner] = copies.get(vertex) ?? restPositionsM.length / 3;
    if (!copies.has(vertex))
      restPositionsM.push(...restPositionsM.slice(3 * vertex, 3 * vertex + 3));
    copies.set(vertex, triangles[corner]);
  }
  return { surface: { ...surface, triangles, restPositionsM }, lips: [...copies.keys()] };
}

/** For each vertex: whether it is in a wound, whether it is skin at a lip, and whether it is burnt. */
export function woundsOf({ surface, lips }: Creased): Float32Array {
  const wounds = new Float32Array(surface.restPositionsM.length);
  surface.triangleMarks.forEach((mark, triangle) => {
    for (let corner = 0; mark !== SKIN && corner < 3; corner++) {
      const at = 3 * surface.triangles[3 * triangle + corner];
      wounds[at] = 1;
      wounds[at + 2] ||= Number(mark === BURNT);
    }
  });
  const firstCopy = wounds.length / 3 - lips.length;
  lips.forEach((vertex, copy) => {
    wounds.set([0, 1, wounds[3 * (firstCopy + copy) + 2]], 3 * vertex);
  });
  return wounds;
}

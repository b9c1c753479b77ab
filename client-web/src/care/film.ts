import type { Vector3 } from "three";

export const [BLOOD, BILE] = [0, 1];
const FLUIDS = 2;

/** A film this thick clings, and only what is more runs on. */
export const CLINGING_MM = 0.15;
/** What gathers in a hollow past this is the pool's to show. */
const DEEPEST_MM = 2;
const RUNNING_SHARE = 0.4;
/** A film that is no longer fed thins to a smear. */
const SMEAR_MM = 0.4 * CLINGING_MM;
const THINNING_SHARE = 0.002;
/** Under a surface that faces so far down, it drips off. */
const OVERHANG_COSINE = 0.75;

export const FILM_STEP_S = 0.05;

/** Blood and bile on a surface, which run downhill from vertex to vertex. It is only a picture. */
export class Film {
  /** Of each fluid, at each vertex. */
  readonly depthsMm: Float32Array;
  private readonly areasMm2: Float32Array;
  /** The triangles' edges that leave each vertex, as linked lists. */
  private readonly firstEdge: Int32Array;
  private readonly nextEdge: Int32Array;
  private readonly edgeEnds: Uint32Array;

  /** A film on an earlier surface carries over, since vertices keep their numbers through a cut. */
  constructor(triangles: number[], restPositions: Float32Array, count: number, earlier?: Film) {
    this.depthsMm = new Float32Array(FLUIDS * count);
    this.depthsMm.set(earlier?.depthsMm.subarray(0, FLUIDS * count) ?? []);
    this.areasMm2 = new Float32Array(count);
    this.firstEdge = new Int32Array(count).fill(-1);
    this.nextEdge = new Int32Array(triangles.length);
    this.edgeEnds = new Uint32Array(triangles.length);
    triangles.forEach((vertex, edge) => {
      const end = triangles[edge % 3 === 2 ? edge - 2 : edge + 1];
      [this.nextEdge[edge], this.firstEdge[vertex]] = [this.firstEdge[vertex], edge];
      this.edgeEnds[edge] = end;
      // A third of an equilateral triangle.
      this.areasMm2[vertex] += 0.144e6 * distanceBetween(restPositions, vertex, end) ** 2;
    });
  }

  get count(): number {
    return this.areasMm2.length;
  }

  covers(vertex: number): boolean {
    return this.areasMm2[vertex] > 0;
  }

  pour(vertices: number[], fluid: number, volumeMl: number): void {
    const areaMm2 = vertices.reduce((sum, vertex) => sum + this.areasMm2[vertex], 0);
    for (const vertex of vertices)
      this.depthsMm[FLUIDS * vertex + fluid] += (1000 * volumeMl) / areaMm2;
  }

  wipe(vertex: number): void {
    this.depthsMm.fill(0, FLUIDS * vertex, FLUIDS * (vertex + 1));
  }

  /** Lets it run for `FILM_STEP_S`. */
  step(skin: { positions: Float32Array; normals: Float32Array }, down: Vector3): void {
    const { depthsMm, areasMm2 } = this;
    const downward = (values: Float32Array, vertex: number): number =>
      down.x * values[3 * vertex] +
      down.y * values[3 * vertex + 1] +
      down.z * values[3 * vertex + 2];
    depthsMm.slice().forEach((depthMm, at) => {
      if (depthMm <= SMEAR_MM) return;
      depthsMm[at] -= THINNING_SHARE * (Math.min(depthMm, CLINGING_MM) - SMEAR_MM);
      if (depthMm <= CLINGING_MM) return;
      const [vertex, fluid] = [Math.floor(at / FLUIDS), at % FLUIDS];
      const runningMm = RUNNING_SHARE * (depthMm - CLINGING_MM);
      depthsMm[at] -= runningMm;
      if (downward(skin.normals, vertex) > OVERHANG_COSINE) return;
      const lowness = (other: number): number =>
        downward(skin.positions, other) -
        Math.min(depthsMm[FLUIDS * other + fluid], DEEPEST_MM) / 1000;
      // The steepest ways take nearly all, which keeps a stream narrow.
      const ways = this.neighbours(vertex).map((other) => {
        const runM = distanceBetween(skin.positions, vertex, other) + 1e-6;
        return { other, pull: Math.max((lowness(other) - lowness(vertex)) / runM, 0) ** 8 };
      });
      const allPull = ways.reduce((sum, { pull }) => sum + pull, 0);
      if (allPull === 0) depthsMm[at] = Math.min(depthsMm[at] + runningMm, DEEPEST_MM);
      for (const { other, pull } of ways) {
        if (pull < 0.2 * allPull || pull === 0) continue;
        depthsMm[FLUIDS * other + fluid] +=
          (runningMm * (pull / allPull) * areasMm2[vertex]) / areasMm2[other];
      }
    });
  }

  private neighbours(vertex: number): number[] {
    const found = [];
    for (let edge = this.firstEdge[vertex]; edge >= 0; edge = this.nextEdge[edge])
      found.push(this.edgeEnds[edge]);
    return found;
  }
}

function distanceBetween(positions: Float32Array, a: number, b: number): number {
  const gap = (axis: number): number => positions[3 * a + axis] - positions[3 * b + axis];
  return Math.sqrt(gap(0) ** 2 + gap(1) ** 2 + gap(2) ** 2);
}

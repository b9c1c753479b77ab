import { Vector3 } from "three";
import { AXES, countOf, type Lattice } from "./lattice.ts";

export interface FineMesh {
  nodesM: Float32Array;
  tets: Uint32Array;
  /** It is the uncut mesh all the same, so some tets then stretch across wounds. */
  isCut?: boolean;
}

/** The tets that lie within a margin of a lattice at rest, and their nodes. */
interface Near {
  marginM: number;
  tets: Uint32Array;
  nodes: Uint32Array;
}

const LEAST_MARGIN_M = 0.002;
export const NO_TET = -1;
/** Tets overlap by this share, so that rounding leaves no crack between them. */
const OVERLAP = 1e-4;

/** Which tet each point of a lattice lies in, and how far the tissue there has moved. */
export class Cover {
  readonly owners: Int32Array;
  /** x, y and z of each point that has an owner. */
  moves = new Float32Array();
  /** For each axis: each node's place in steps, and the first plane that is not before it. */
  private readonly places: Float32Array[];
  private readonly planes: Int16Array[];
  private near: Near | undefined;

  constructor(
    readonly lattice: Lattice,
    private readonly mesh: FineMesh,
  ) {
    this.owners = new Int32Array(countOf(lattice));
    this.places = AXES.map(() => new Float32Array(mesh.nodesM.length / 3));
    this.planes = AXES.map(() => new Int16Array(mesh.nodesM.length / 3));
  }

  /** With no displacements, it is the body at rest, and has no moves. */
  fill(displacements?: Float32Array): this {
    const { originM, stepM, dims } = this.lattice;
    const { nodesM, tets } = this.mesh;
    if (displacements && this.moves.length === 0)
      this.moves = new Float32Array(3 * this.owners.length);
    const thin = dims.indexOf(Math.min(...dims));
    const near = this.nearTo(thin, displacements);
    for (const axis of AXES) {
      const [places, planes] = [this.places[axis], this.planes[axis]];
      const [startM, perM, count] = [originM[axis], 1 / stepM[axis], dims[axis]];
      for (const node of near.nodes) {
        const at = 3 * node + axis;
        places[node] = (nodesM[at] + (displacements ? displacements[at] : 0) - startM) * perM;
        planes[node] = Math.min(Math.max(Math.ceil(places[node]), 0), count);
      }
    }
    this.owners.fill(NO_TET);
    const sides = this.planes[thin];
    for (const tet of near.tets) {
      const at = 4 * tet;
      const side = sides[tets[at]];
      if (
        side !== sides[tets[at + 1]] ||
        side !== sides[tets[at + 2]] ||
        side !== sides[tets[at + 3]]
      )
        this.draw(tet, displacements);
    }
    return this;
  }

  /** Nearly all tets are too far from a slice to reach it. */
  private nearTo(axis: number, displacements: Float32Array = new Float32Array()): Near {
    let reachM = 0;
    for (let at = axis; at < displacements.length; at += 3)
      reachM = Math.max(reachM, Math.abs(displacements[at]));
    const marginM = 1.3 * reachM + LEAST_MARGIN_M;
    if (this.near && this.near.marginM >= reachM && this.near.marginM < 2 * marginM)
      return this.near;

    const { originM, stepM, dims } = this.lattice;
    const { nodesM, tets } = this.mesh;
    const [lowM, highM] = [
      originM[axis] - marginM,
      originM[axis] + (dims[axis] - 1) * stepM[axis] + marginM,
    ];
    const sideOf = (node: number): number => {
      const atM = nodesM[3 * node + axis];
      return Number(atM > highM) - Number(atM < lowM);
    };
    const [kept, isUsed]: [number[], Uint8Array] = [[], new Uint8Array(nodesM.length / 3)];
    for (let at = 0; at < tets.length; at += 4) {
      const sum =
        sideOf(tets[at]) + sideOf(tets[at + 1]) + sideOf(tets[at + 2]) + sideOf(tets[at + 3]);
      if (Math.abs(sum) === 4) continue;
      kept.push(at / 4);
      for (let corner = 0; corner < 4; corner++) isUsed[tets[at + corner]] = 1;
    }
    const nodes = new Uint32Array(isUsed.length)
      .map((_, node) => node)
      .filter((node) => isUsed[node]);
    this.near = { marginM, nodes, tets: new Uint32Array(kept) };
    return this.near;
  }

  private draw(tet: number, displacements: Float32Array | undefined): void {
    const { owners, moves, places } = this;
    const { tets } = this.mesh;
    const { dims } = this.lattice;
    const a = tets[4 * tet];
    const b = tets[4 * tet + 1];
    const c = tets[4 * tet + 2];
    const d = tets[4 * tet + 3];
    for (let axis = 0; axis < 3; axis++) {
      const planes = this.planes[axis];
      const along = places[axis];
      BOX[axis] = Math.min(planes[a], planes[b], planes[c], planes[d]);
      BOX[3 + axis] = Math.max(planes[a], planes[b], planes[c], planes[d]);
      if (BOX[axis] === BOX[3 + axis]) return;
      EDGES[axis] = along[b] - along[a];
      EDGES[3 + axis] = along[c] - along[a];
      EDGES[6 + axis] = along[d] - along[a];
    }
    if (!invert(EDGES, SLOPES)) return;
    if (
      displacements &&
      this.mesh.isCut &&
      spansWound(this.mesh.nodesM, [a, b, c, d], displacements)
    )
      return;
    // Rows run along y where the lattice has no width.
    const run = dims[0] === 1 ? 1 : 0;
    const [du, dv, dw] = [SLOPES[run], SLOPES[3 + run], SLOPES[6 + run]];
    const x = BOX[0] - places[0][a];
    const lastRow = run === 0 ? BOX[4] : BOX[1] + 1;
    for (let k = BOX[2]; k < BOX[5]; k++) {
      for (let j = BOX[1]; j < lastRow; j++) {
        const y = j - places[1][a];
        const z = k - places[2][a];
        let u = SLOPES[0] * x + SLOPES[1] * y + SLOPES[2] * z;
        let v = SLOPES[3] * x + SLOPES[4] * y + SLOPES[5] * z;
        let w = SLOPES[6] * x + SLOPES[7] * y + SLOPES[8] * z;
        const first = (k * dims[1] + j) * dims[0] + BOX[0];
        const end = first + BOX[3 + run] - BOX[run];
        for (let at = first; at < end; at++, u += du, v += dv, w += dw) {
          const rest = 1 - u - v - w;
          if (u < -OVERLAP || v < -OVERLAP || w < -OVERLAP || rest < -OVERLAP) continue;
          owners[at] = tet;
          for (let axis = 0; displacements && axis < 3; axis++) {
            moves[3 * at + axis] =
              rest * displacements[3 * a + axis] +
              u * displacements[3 * b + axis] +
              v * displacements[3 * c + axis] +
              w * displacements[3 * d + axis];
          }
        }
      }
    }
  }
}

/** Tissue keeps its volume, so a tet that has swollen so much is mostly air. */
const WOUND_SWELLING = 1.35;
const WOUND_STRETCH = 3;

function spansWound(nodesM: Float32Array, nodes: number[], displacements: Float32Array): boolean {
  const [atRest, now] = [0, 1].map((share) => {
    const [origin, ...others] = nodes.map((node) =>
      new Vector3()
        .fromArray(displacements, 3 * node)
        .multiplyScalar(share)
        .add(new Vector3().fromArray(nodesM, 3 * node)),
    );
    const [a, b, c] = others.map((corner) => corner.sub(origin));
    return {
      longestM: Math.max(a.length(), b.length(), c.length()),
      volume: Math.abs(a.dot(b.cross(c))),
    };
  });
  return (
    now.volume > WOUND_SWELLING * atRest.volume || now.longestM > WOUND_STRETCH * atRest.longestM
  );
}

/** Scratch: a tet's box, its edges from its first node, and the gradients of the other nodes' weights. */
const BOX = new Int32Array(6);
const EDGES = new Float64Array(9);
const SLOPES = new Float64Array(9);

/** From columns to rows. Says whether the determinant is positive. */
function invert(columns: Float64Array, rows: Float64Array): boolean {
  for (let row = 0; row < 9; row += 3) {
    const p = (row + 3) % 9;
    const q = (row + 6) % 9;
    rows[row] = columns[p + 1] * columns[q + 2] - columns[p + 2] * columns[q + 1];
    rows[row + 1] = columns[p + 2] * columns[q] - columns[p] * columns[q + 2];
    rows[row + 2] = columns[p] * columns[q + 1] - columns[p + 1] * columns[q];
  }
  const scale = 1 / (rows[0] * columns[0] + rows[1] * columns[1] + rows[2] * columns[2]);
  for (let at = 0; at < 9; at++) rows[at] *= scale;
  return scale > 0 && scale < Number.POSITIVE_INFINITY;
}

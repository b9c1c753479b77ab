import type { Skin } from "./skin.ts";

/** On a shorter edge, as a share of the mean, the codec's rounding would look like strain. */
const SHORTEST_EDGE = 0.4;

/** How much the surface is stretched or squeezed: at each vertex, the most of any edge there. */
export class Strains {
  private readonly ends: Uint32Array;
  private readonly restLengths: Float32Array;

  constructor(triangles: Uint32Array, restPositions: Float32Array) {
    const [ends, lengths]: number[][] = [[], []];
    triangles.forEach((from, corner) => {
      const to = triangles[corner % 3 === 2 ? corner - 2 : corner + 1];
      if (from > to) return;
      ends.push(from, to);
      lengths.push(distance(restPositions, from, to));
    });
    const leastM =
      (SHORTEST_EDGE * lengths.reduce((sum, length) => sum + length, 0)) / lengths.length;
    this.ends = new Uint32Array(ends.filter((_, end) => lengths[end >> 1] > leastM));
    this.restLengths = new Float32Array(lengths.filter((length) => length > leastM));
  }

  /** Raises the skin's strains to those of its edges, and returns the largest. */
  update({ positions, strains }: Skin): number {
    const { ends, restLengths } = this;
    let largest = 0;
    for (let edge = 0; edge < restLengths.length; edge++) {
      const from = ends[2 * edge];
      const to = ends[2 * edge + 1];
      const strain = Math.abs(distance(positions, from, to) / restLengths[edge] - 1);
      strains[from] = Math.max(strains[from], strain);
      strains[to] = Math.max(strains[to], strain);
      largest = Math.max(largest, strain);
    }
    return largest;
  }
}

function distance(positions: Float32Array, from: number, to: number): number {
  const x = positions[3 * from] - positions[3 * to];
  const y = positions[3 * from + 1] - positions[3 * to + 1];
  const z = positions[3 * from + 2] - positions[3 * to + 2];
  return Math.sqrt(x * x + y * y + z * z);
}

import { BitReader, bitLength, CodecError } from "./bits.ts";

export const NEIGHBOURS = 8;
const WEIGHT_BITS = 12;
const VERSION = 1;

/** The order of a surface's vertices, and how each is predicted from earlier ones. */
export interface Plan {
  /** The vertex of each rank. */
  vertices: Uint32Array;
  /** Eight for each rank, nearest first, as ranks counted from one. Zero never moves. */
  neighbours: Uint32Array;
  /** One for each neighbour. A rank's weights sum to zero. */
  weights: Int16Array;
}

/** With a `base`, the bytes have only the ranks after its own. */
export function readPlan(bytes: Uint8Array, base?: Plan): Plan {
  const bits = new BitReader(bytes, "codec plan");
  const version = bits.read(8);
  if (version !== VERSION) {
    throw new CodecError(`the codec plan has version ${version}, which this decoder cannot read`);
  }
  const count = bits.read(32);
  const known = base?.vertices.length ?? 0;
  if (count < known) throw bits.damage("it does not rank each vertex once");
  if ((count - known) * (NEIGHBOURS - 1) * WEIGHT_BITS > bits.bitsLeft)
    throw bits.damage("it ends early");

  const vertices = new Uint32Array(count);
  const neighbours = new Uint32Array(NEIGHBOURS * count);
  const weights = new Int16Array(NEIGHBOURS * count);
  vertices.set(base?.vertices ?? []);
  neighbours.set(base?.neighbours ?? []);
  weights.set(base?.weights ?? []);
  const isRanked = new Uint8Array(count).fill(1, 0, known);
  for (let rank = known; rank < count; rank++) {
    const vertex = bits.read(bitLength(count));
    if (vertex >= count || isRanked[vertex]) throw bits.damage("it does not rank each vertex once");
    isRanked[vertex] = 1;
    vertices[rank] = vertex;

    const nearest = NEIGHBOURS * rank;
    for (let index = nearest; index < nearest + NEIGHBOURS; index++) {
      neighbours[index] = bits.read(bitLength(rank));
      if (neighbours[index] > rank) throw bits.damage("a vertex is predicted from a later one");
    }
    for (let index = nearest + 1; index < nearest + NEIGHBOURS; index++) {
      weights[index] = bits.read(WEIGHT_BITS) - (1 << (WEIGHT_BITS - 1));
      weights[nearest] -= weights[index];
    }
  }
  if (bits.bitsLeft >= 8) throw bits.damage("it goes on past its end");
  return { vertices, neighbours, weights };
}

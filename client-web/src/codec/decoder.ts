// The twin of crates/codec's decoder, bit for bit. docs/codec.md gives the format.

import { AdaptiveCode, BitReader, CodecError } from "./bits.ts";
import { NEIGHBOURS, type Plan, readPlan } from "./plan.ts";

const METRES_PER_UNIT = 2 ** -20;
const WEIGHT_FRACTION_BITS = 10;
const HALF = 1 << (WEIGHT_FRACTION_BITS - 1);
const COARSE_STEP_BITS = 5;
const FINE_STEP_BITS = 6;

/** Turns the frames of one connection back into displacements. It throws on damaged bytes. */
export class Decoder {
  readonly vertexCount: number;
  private readonly plan: Plan;
  /** x, y and z of each rank, in steps. */
  private readonly corrections: Int32Array;
  /** x, y and z of each rank counted from one, in units. */
  private readonly decoded: Int32Array;
  private hasBase = false;

  /** The plan of a surface change comes with the decoder of the surface before it. */
  constructor(plan: Uint8Array, before?: Decoder) {
    this.plan = readPlan(plan, before?.plan);
    this.vertexCount = this.plan.vertices.length;
    this.corrections = new Int32Array(3 * this.vertexCount);
    this.decoded = new Int32Array(3 * (this.vertexCount + 1));
  }

  /** Writes x, y and z of each vertex, in metres. It must be given every frame, in order. */
  decode(frame: Uint8Array, displacements: Float32Array): void {
    if (displacements.length !== 3 * this.vertexCount) {
      throw new RangeError(`expected room for ${3 * this.vertexCount} numbers`);
    }
    this.take(frame);
    this.reconstruct(displacements);
  }

  /** The cheap half of `decode`, for a frame that may never be shown. */
  take(frame: Uint8Array): void {
    const bits = new BitReader(frame, "frame");
    const { corrections, hasBase } = this;
    this.hasBase = false;
    if (bits.read(1) === 0) corrections.fill(0);
    else if (!hasBase) throw new CodecError("the frame builds on one that was not decoded");

    const gaps = new AdaptiveCode();
    const sizes = new AdaptiveCode();
    let coordinate = gaps.read(bits);
    while (coordinate < corrections.length) {
      const sign = 1 - 2 * bits.read(1);
      corrections[coordinate] += sign * (sizes.read(bits) + 1);
      coordinate += 1 + gaps.read(bits);
    }
    if (coordinate > corrections.length || bits.bitsLeft >= 8) {
      throw bits.damage("it goes on past the last vertex");
    }
    this.hasBase = true;
  }

  reconstruct(displacements: Float32Array): void {
    const { corrections, decoded, vertexCount } = this;
    const { vertices, neighbours, weights } = this.plan;
    for (let rank = 0; rank < vertexCount; rank++) {
      let x = HALF;
      let y = HALF;
      let z = HALF;
      for (let index = NEIGHBOURS * rank; index < NEIGHBOURS * (rank + 1); index++) {
        const neighbour = 3 * neighbours[index];
        x = (x + Math.imul(decoded[neighbour], weights[index])) | 0;
        y = (y + Math.imul(decoded[neighbour + 1], weights[index])) | 0;
        z = (z + Math.imul(decoded[neighbour + 2], weights[index])) | 0;
      }
      const nearest = 3 * neighbours[NEIGHBOURS * rank];
      const stepBits = rank < vertexCount >> 4 ? COARSE_STEP_BITS : FINE_STEP_BITS;
      for (let axis = 0; axis < 3; axis++) {
        const offset = (axis === 0 ? x : axis === 1 ? y : z) >> WEIGHT_FRACTION_BITS;
        const correction = corrections[3 * rank + axis] << stepBits;
        const units = (decoded[nearest + axis] + offset + correction) | 0;
        decoded[3 * (rank + 1) + axis] = units;
        displacements[3 * vertices[rank] + axis] = units * METRES_PER_UNIT;
      }
    }
  }
}

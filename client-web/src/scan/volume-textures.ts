import { Cover, NO_TET } from "./cover.ts";
import { countOf, eachPoint, type Lattice, respaced, sizeOf, spread } from "./lattice.ts";
import { volumeRange } from "./presets.ts";
import { codeOfLabel, type Scan } from "./scan.ts";

/** Four bytes for each point. */
export interface Texture {
  lattice: Lattice;
  bytes: Uint8Array<ArrayBuffer>;
}

/** How far the tissue at each point has moved, with 128 for not at all, and whether any is near. */
export interface WarpTexture extends Texture {
  metresPerStep: number;
}

/** Every GPU takes a texture of 256 along each side. */
const REST_POINTS = 200;
const WARP_POINTS = 56;
const NO_TISSUE = 255;

/** Makes what the GPU needs to render the deformed volume. */
export class VolumeTextures {
  private readonly lattice: Lattice;
  private readonly tissues: Uint8Array;
  private readonly warpCover: Cover;

  constructor(private readonly scan: Scan) {
    const { lattice } = scan.facts;
    const sizeM = Math.max(...sizeOf(lattice));
    this.lattice = respaced(lattice, (axis) => Math.max(lattice.stepM[axis], sizeM / REST_POINTS));
    this.warpCover = new Cover(
      respaced(lattice, () => sizeM / WARP_POINTS),
      scan.mesh,
    );
    const { owners } = new Cover(this.lattice, scan.mesh).fill();
    const tissues = new Uint8Array(owners.length);
    for (let at = 0; at < owners.length; at++)
      tissues[at] = owners[at] === NO_TET ? NO_TISSUE : scan.tetTissues[owners[at]];
    // The mesh only nears the organ's outline, and what it misses must not stay behind as a ghost.
    for (let round = 0; round < 2; round++) {
      spread(
        this.lattice,
        (at) => tissues[at] !== NO_TISSUE,
        (to, from) => {
          tissues[to] = tissues[from];
        },
      );
    }
    this.tissues = tissues;
  }

  /** The scan at rest: its value, whether the body fills it, and its label's code. */
  rest(hidden: readonly number[]): Texture {
    const { lattice, tissues, scan } = this;
    const [low, high] = volumeRange(scan.facts);
    const isLabels = scan.facts.kind === "labels";
    const bytes = new Uint8ClampedArray(4 * countOf(lattice));
    eachPoint(lattice, (index, x, y, z) => {
      const value = scan.valueAt(x, y, z);
      bytes[4 * index] = (255 * ((isLabels ? Math.abs(value) : value) - low)) / (high - low);
      if (hidden.includes(tissues[index])) bytes[4 * index] = 0;
      bytes[4 * index + 1] = tissues[index] === NO_TISSUE ? 0 : 255;
      bytes[4 * index + 2] = isLabels ? codeOfLabel(value) : 0;
    });
    return { lattice, bytes: new Uint8Array(bytes.buffer) };
  }

  warp(displacements: Float32Array): WarpTexture {
    const { lattice, owners, moves } = this.warpCover.fill(displacements);
    let largestM = 1e-9;
    for (const moved of displacements) largestM = Math.max(largestM, Math.abs(moved));
    const metresPerStep = largestM / 127;
    const bytes = new Uint8Array(4 * owners.length);
    for (let at = 0; at < owners.length; at++) {
      if (owners[at] === NO_TET) continue;
      for (let axis = 0; axis < 3; axis++)
        bytes[4 * at + axis] = 128.5 + moves[3 * at + axis] / metresPerStep;
      bytes[4 * at + 3] = 255;
    }
    // It reaches past the tissue, whose edge is then as sharp as in the scan at rest.
    const points = new Uint32Array(bytes.buffer);
    for (let round = 0; round < 3; round++) {
      spread(
        lattice,
        (at) => points[at] !== 0,
        (to, from) => {
          points[to] = points[from];
        },
      );
    }
    return { lattice, bytes, metresPerStep };
  }
}

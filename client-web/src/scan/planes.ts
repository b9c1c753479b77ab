import { type Axis, type Lattice, respaced, sizeOf, triple } from "./lattice.ts";

/** A slice as radiologists view it, in the LPS frame: from the feet, the front and the left. */
export interface Plane {
  name: string;
  normal: Axis;
  /** The axis that runs to the right, and the one that runs up or down. */
  across: Axis;
  along: Axis;
  isUpward: boolean;
  /** The patient's sides at the left, the right, the top and the bottom. */
  sides: string;
  colour: string;
}

export const PLANES: Plane[] = [
  {
    name: "Axial",
    normal: 2,
    across: 0,
    along: 1,
    isUpward: false,
    sides: "RLAP",
    colour: "#5fd4c4",
  },
  {
    name: "Coronal",
    normal: 1,
    across: 0,
    along: 2,
    isUpward: true,
    sides: "RLSI",
    colour: "#8fb8ff",
  },
  {
    name: "Sagittal",
    normal: 0,
    across: 1,
    along: 2,
    isUpward: true,
    sides: "APSI",
    colour: "#c9a2ff",
  },
];

const MOST_PIXELS = 256;

/** A slice's square pixels, which are never under a voxel wide. */
export function pixelsOf(scan: Lattice, { normal }: Plane, atM: number): Lattice {
  const pixelM = Math.max(Math.max(...sizeOf(scan)) / MOST_PIXELS, Math.min(...scan.stepM));
  const { originM, stepM, dims } = respaced(scan, () => pixelM);
  return {
    originM: triple((axis) => (axis === normal ? atM : originM[axis])),
    dims: triple((axis) => (axis === normal ? 1 : dims[axis])),
    stepM,
  };
}

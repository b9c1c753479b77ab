import { Instrument } from "../protocol.ts";
import { CLIP_JAW, LOOP_RADIUS, NEEDLE_REACH } from "../scene/working-ends.ts";

/** How a pointer works an instrument. */
export type Use =
  /** Its jaws close where they are pressed, and are then dragged. */
  | "bite"
  /** As that, but on an adhesion it follows the fibres under the pointer, and parts them. */
  | "part"
  /** Its jaws first turn across a duct, a vessel or a thread, and close on its axis. */
  | "straddle"
  /** As that, and round a stalk of tissue too. */
  | "encircle"
  /** It is on while pressed, and skims the surface under the pointer. */
  | "skim"
  /** It rolls one turn to pass its needle, and then holds the thread to be dragged. */
  | "sew";

export interface CareItem {
  name: string;
  key: string;
  instrument: Instrument;
  use: Use;
  /** How far past the tip of its shaft lies the point that is put on its target. */
  reachM: number;
  /** What a press does with it. */
  deed: string;
}

export const SHAFT_RADIUS_M = 0.0022;
/** A skimming tip's centre keeps so far from the surface. It then works, and makes no dent to chase. */
export const SKIM_M = SHAFT_RADIUS_M + 0.0005;
/** A drag on the thread also lifts it by up to this, clear of the tissue. */
export const THREAD_LIFT_M = 0.015;
const SEWING_RAD_S = 3.5;
/** The server follows a needle's point in straight strides, which a slow page must not lengthen. */
const LONGEST_STRIDE_RAD = 0.1;

/** How far a needle turns next, with so much of its one turn left. */
export function sewingStride(leftRad: number, elapsedS: number): number {
  return Math.min(leftRad, SEWING_RAD_S * elapsedS, LONGEST_STRIDE_RAD);
}

/** The instruments that are the same in a port and in the open. */
export const CARE_KIT = {
  "clip-applier": {
    name: "Clip applier",
    key: "8",
    instrument: Instrument.CLIP_APPLIER,
    use: "straddle",
    reachM: (0.6 * CLIP_JAW) / 1000,
    deed: "clip it",
  },
  coagulator: {
    name: "Coagulator",
    key: "9",
    instrument: Instrument.COAGULATOR,
    use: "skim",
    reachM: 0,
    deed: "seal it, for as long as you press",
  },
  suction: {
    name: "Suction",
    key: "0",
    instrument: Instrument.SUCTION,
    use: "skim",
    reachM: 0,
    deed: "drain it, for as long as you press",
  },
  loop: {
    name: "Loop",
    key: "l",
    instrument: Instrument.LOOP,
    use: "encircle",
    reachM: LOOP_RADIUS / 1000,
    deed: "tie it there",
  },
  "needle-driver": {
    name: "Needle",
    key: "n",
    instrument: Instrument.NEEDLE_DRIVER,
    use: "sew",
    reachM: (NEEDLE_REACH + 1) / 1000,
    deed: "sew. Hold, then drag to tighten",
  },
} satisfies Record<string, CareItem>;

export type CareKind = keyof typeof CARE_KIT;

export function isCareKind(kind: string | undefined): kind is CareKind {
  return kind !== undefined && kind in CARE_KIT;
}

import { Blade, Instrument, Shape_Kind } from "../protocol.ts";
import { CARE_KIT, type CareKind, isCareKind, SHAFT_RADIUS_M } from "./care-kit.ts";

/** Each one's id, and its solid as on an organ. */
const TOOLS = {
  probe: { id: 1, kind: Shape_Kind.SPHERE, radiusM: 0.006, lengthM: 0, blade: Blade.UNSPECIFIED },
  grasper: { id: 2, kind: Shape_Kind.SPHERE, radiusM: 0.004, lengthM: 0, blade: Blade.UNSPECIFIED },
  cylinder: {
    id: 3,
    kind: Shape_Kind.CYLINDER,
    radiusM: 0.01,
    lengthM: 0.04,
    blade: Blade.UNSPECIFIED,
  },
  scalpel: {
    id: 4,
    kind: Shape_Kind.CAPSULE,
    radiusM: 0.0005,
    lengthM: 0.028,
    blade: Blade.SCALPEL,
  },
  scissors: {
    id: 5,
    kind: Shape_Kind.CAPSULE,
    radiusM: 0.0022,
    lengthM: 0.02,
    blade: Blade.SCISSORS,
  },
  hook: { id: 6, kind: Shape_Kind.CAPSULE, radiusM: 0.0006, lengthM: 0.11, blade: Blade.HOOK },
};

export type ToolKind = keyof typeof TOOLS | CareKind;

const CARE_SHAFT_M = 0.15;

export function solidOf(kind: ToolKind, bodyScale: number) {
  if (!isCareKind(kind)) {
    const { radiusM, lengthM, ...rest } = TOOLS[kind];
    return {
      ...rest,
      radiusM: radiusM * bodyScale,
      lengthM: lengthM * bodyScale,
      instrument: Instrument.UNSPECIFIED,
    };
  }
  // These have their real size on any body.
  const { instrument } = CARE_KIT[kind];
  const size = { radiusM: SHAFT_RADIUS_M, lengthM: CARE_SHAFT_M };
  return {
    id: instrument,
    kind: Shape_Kind.CAPSULE,
    ...size,
    blade: Blade.UNSPECIFIED,
    instrument,
  };
}

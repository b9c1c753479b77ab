import { CARE_KIT, type CareItem, SHAFT_RADIUS_M } from "../hands/care-kit.ts";
import { Blade, Instrument } from "../protocol.ts";

export interface KitItem extends CareItem {
  blade: Blade;
  radiusM: number;
  hasJaws: boolean;
  /** How far its working end goes past the surface when it is put to work. */
  biteM: number;
}

export const SHAFT_LENGTH_M = 0.35;

const SLENDER = {
  blade: Blade.UNSPECIFIED,
  radiusM: SHAFT_RADIUS_M,
  use: "bite" as const,
  hasJaws: true,
  reachM: 0,
  biteM: 0.002,
};

export const GRASPER: KitItem = {
  ...SLENDER,
  name: "Grasper",
  key: "1",
  instrument: Instrument.GRASPER,
  deed: "grasp it",
};

export const DISSECTOR: KitItem = {
  ...SLENDER,
  name: "Dissector",
  key: "2",
  instrument: Instrument.DISSECTOR,
  use: "part",
  deed: "pinch, or part fibres",
};

export const RETRACTOR: KitItem = {
  ...SLENDER,
  name: "Retractor",
  key: "5",
  instrument: Instrument.RETRACTOR,
  radiusM: 0.005,
  hasJaws: false,
  biteM: 0,
  deed: "push it aside",
};

/** In the order of their keys. */
export const KIT: KitItem[] = [
  GRASPER,
  DISSECTOR,
  {
    ...SLENDER,
    name: "Scissors",
    key: "3",
    instrument: Instrument.SCISSORS,
    blade: Blade.SCISSORS,
    use: "straddle",
    reachM: 0.0154,
    biteM: 0.008,
    deed: "snip it",
  },
  {
    ...SLENDER,
    name: "Hook",
    key: "4",
    instrument: Instrument.HOOK,
    blade: Blade.HOOK,
    use: "part",
    hasJaws: false,
    reachM: 0.007,
    biteM: 0.004,
    deed: "burn it",
  },
  RETRACTOR,
  ...Object.values(CARE_KIT).map((item) => ({
    ...SLENDER,
    ...item,
    hasJaws: item.use !== "skim",
    biteM: 0,
  })),
];

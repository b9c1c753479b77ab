import { Blade, Instrument } from "../protocol.ts";

export interface KitItem {
  name: string;
  instrument: Instrument;
  blade: Blade;
  radiusM: number;
  hasJaws: boolean;
  /** How far its working end lies past the tip of its shaft. */
  reachM: number;
  /** How far that end goes past the surface when it is put to work. */
  biteM: number;
  /** What a press does with it. */
  deed: string;
}

export const SHAFT_LENGTH_M = 0.35;

const SLENDER = {
  blade: Blade.UNSPECIFIED,
  radiusM: 0.0022,
  hasJaws: true,
  reachM: 0,
  biteM: 0.002,
};

export const GRASPER: KitItem = {
  ...SLENDER,
  name: "Grasper",
  instrument: Instrument.GRASPER,
  deed: "grasp it",
};

export const DISSECTOR: KitItem = {
  ...SLENDER,
  name: "Dissector",
  instrument: Instrument.DISSECTOR,
  deed: "pinch it; opening the jaws parts adhesions",
};

export const RETRACTOR: KitItem = {
  ...SLENDER,
  name: "Retractor",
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
    instrument: Instrument.SCISSORS,
    blade: Blade.SCISSORS,
    reachM: 0.0154,
    biteM: 0.008,
    deed: "snip it",
  },
  {
    ...SLENDER,
    name: "Hook",
    instrument: Instrument.HOOK,
    blade: Blade.HOOK,
    hasJaws: false,
    reachM: 0.007,
    biteM: 0.004,
    deed: "burn it",
  },
  RETRACTOR,
];

import type { Instrument } from "../hands/operator.ts";
import { setText } from "./dom.ts";
import { recall, remember } from "./memory.ts";

const HINTS: Record<Instrument | "view", string> = {
  probe: "Press on the tissue, then drag to slide the probe",
  grasper: "Press on the tissue to take hold, then drag to lift it",
  spring: "Drag from the tissue, and let go to pin the spring",
  cylinder: "Press on the tissue, then drag to slide the cylinder",
  scalpel: "Press on the tissue, then drag slowly to cut. Scroll to go deeper",
  scissors: "Press on the tissue to snip, and drag to go on snipping",
  hook: "Press on the tissue, then drag to burn through it. Scroll to go deeper",
  "clip-applier": "Click on a vessel, a duct or a thread to clip it",
  coagulator: "Press on the tissue to burn and seal it, and drag to go on",
  suction: "Press in the pool to drain it. It lies under the organ, and is seen from above",
  loop: "Click on a stalk or a duct to tie it there",
  "needle-driver": "Press on a wound to sew across it. Keep pressing, and then drag to tighten",
  view: "Drag the background to turn the view. Scroll or pinch to zoom",
};

type Skill = keyof typeof HINTS;

/** Shows one hint at a time, each until the user has done what it says. */
export class Hints {
  private readonly learnt = new Set(recall("learnt")?.split(","));

  /** In an exercise, the instrument's hint stays. */
  show(instrument: Instrument, isInExercise: boolean): void {
    const next = [instrument, "view" as const].find((skill) => !this.learnt.has(skill));
    setText("hint", next ? HINTS[next] : isInExercise ? HINTS[instrument] : "");
  }

  offerHold(): void {
    const isTouch = matchMedia("(pointer: coarse)").matches;
    setText(
      "hint",
      `${isTouch ? "Keep hold" : "Q or a right click"} leaves it holding, while you use another tool`,
    );
  }

  learn(skill: Skill): void {
    if (!this.learnt.has(skill)) remember("learnt", [...this.learnt.add(skill)].join());
  }
}

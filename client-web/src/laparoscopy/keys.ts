import { Vector2 } from "three";
import type { KeyMap } from "../hands/keyboard.ts";
import { KIT } from "./kit.ts";
import type { Lead } from "./lead.ts";
import type { Surgeon } from "./surgeon.ts";

/** What keys and sticks do to the picture, whichever view it is. */
export interface Screen {
  /** Moves a hand's point of the picture by so many pixels. */
  nudge(lead: Lead, step: Vector2): void;
  turn(rightRad: number, downRad: number): void;
  zoom(notches: number): void;
}

const STEP_PX = 10;
const TURN_RAD = 0.04;
const ROLL_RAD = Math.PI / 12;

export function portKeys(surgeon: Surgeon, screen: Screen): KeyMap {
  const { active } = surgeon;
  const turn = ({ x, y }: Vector2): void => screen.turn(x * TURN_RAD, y * TURN_RAD);
  const aim = (arrow: Vector2): void =>
    active ? screen.nudge(active, arrow.multiplyScalar(STEP_PX)) : turn(arrow);
  const exchanges = KIT.map((item) => [item.key, () => surgeon.exchange(active, item)]);
  return {
    aim,
    turn,
    zoom: (notches) => screen.zoom(notches),
    deepen: (notches) => surgeon.deepen(notches),
    togglePress: () => {
      if (active?.isPressed) return active.release();
      aim(new Vector2());
      surgeon.press(active);
    },
    remove: () => active?.hand.takeOut(),
    others: {
      ...Object.fromEntries(exchanges),
      q: () => surgeon.swap(),
      Escape: () => surgeon.letGo(),
      "[": () => surgeon.roll(-ROLL_RAD),
      "]": () => surgeon.roll(ROLL_RAD),
    },
  };
}

import { Vector2 } from "three";
import { Button, type PadReading } from "../hands/gamepad.ts";
import type { Screen } from "./keys.ts";
import type { Lead } from "./lead.ts";
import type { Surgeon } from "./surgeon.ts";

const SPEED_PX_S = 360;
const DEPTH_M_S = 0.06;
const ROLL_RAD_S = 2;
const TURN_RAD_S = 0.5;
const ZOOM_NOTCHES_S = 12;
const TRIGGER_SLACK = 0.08;

const SIDES = [
  { trigger: Button.leftTrigger, bumper: Button.leftBumper, exchange: Button.x },
  { trigger: Button.rightTrigger, bumper: Button.rightBumper, exchange: Button.b },
];

/** Each of a gamepad's sticks leads a hand, whose jaws follow that side's trigger. */
export class Sticks {
  /** So that a gamepad at rest does not undo a press of the mouse. */
  private readonly squeezed: (Lead | undefined)[] = [];

  work(pad: PadReading, surgeon: Surgeon, screen: Screen, elapsedS: number): void {
    SIDES.forEach(({ trigger, bumper, exchange }, side) => {
      const [lead, tilt] = [surgeon.pair[side], pad.sticks[side]];
      const pressure = (pad.values[trigger] - TRIGGER_SLACK) / (1 - TRIGGER_SLACK);
      if (!(pressure > 0) || this.squeezed[side] !== lead) this.squeezed[side]?.release();
      this.squeezed[side] = pressure > 0 ? lead : undefined;
      if (!lead) return;
      if (pad.values[bumper] > 0) {
        lead.push(-tilt.y * DEPTH_M_S * elapsedS);
        lead.hand.rollRad += tilt.x * ROLL_RAD_S * elapsedS;
      } else if (tilt.lengthSq() > 0) {
        screen.nudge(lead, tilt.clone().multiplyScalar(SPEED_PX_S * elapsedS));
      }
      if (pressure > 0) {
        if (!lead.pixel) screen.nudge(lead, new Vector2());
        surgeon.press(lead, pressure);
      }
      if (pad.wentDown[exchange]) surgeon.exchangeForNext(lead);
    });
    const axis = (less: number, more: number): number =>
      ((pad.values[more] ?? 0) - (pad.values[less] ?? 0)) * elapsedS;
    const [right, down] = [axis(Button.left, Button.right), axis(Button.up, Button.down)];
    if (right || down) screen.turn(right * TURN_RAD_S, down * TURN_RAD_S);
    if (axis(Button.a, Button.y)) screen.zoom(axis(Button.a, Button.y) * ZOOM_NOTCHES_S);
  }
}

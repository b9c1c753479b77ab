import { Vector2 } from "three";
import type { CameraRig } from "../scene/camera-rig.ts";
import type { Pointer } from "./pointer.ts";

const DEAD_ZONE = 0.15;
const SPEED_PX_S = 420;
const TURN_RAD_S = 1.8;
const NOTCHES_S = 10;
const LONGEST_STEP_S = 0.1;

/** Of the standard mapping. */
export const Button = {
  a: 0,
  b: 1,
  x: 2,
  y: 3,
  leftBumper: 4,
  rightBumper: 5,
  leftTrigger: 6,
  rightTrigger: 7,
  back: 8,
  up: 12,
  down: 13,
  left: 14,
  right: 15,
} as const;

/** With no gamepad, the sticks are at rest and there are no buttons. */
export interface PadReading {
  sticks: Vector2[];
  /** Of each button, from 0 to 1. */
  values: number[];
  isDown: boolean[];
  wentDown: boolean[];
  isInUse: boolean;
}

/** Reads the first gamepad whose layout is known. */
export class PadReader {
  private wasDown: boolean[] = [];
  private readonly refused = new Set<string>();

  constructor(private readonly tell: (text: string) => void) {}

  read(pads: (Gamepad | null)[]): PadReading {
    // A headset's controllers are read through its session.
    const present = pads.filter((pad) => pad?.connected && pad.mapping !== "xr-standard");
    const known = present.find((pad) => pad?.mapping === "standard");
    if (!known && present[0] && !this.refused.has(present[0].id)) {
      this.refused.add(present[0].id);
      this.tell(
        "The browser does not know this gamepad's layout, so it cannot be used. Try its XInput mode",
      );
    }
    const { axes = [], buttons = [] } = known ?? {};
    const sticks = [0, 2].map((axis) => tiltOf(axes[axis], axes[axis + 1]));
    const isDown = buttons.map(({ pressed }) => pressed);
    const wentDown = isDown.map((down, button) => down && !this.wasDown[button]);
    this.wasDown = isDown;
    const isInUse = isDown.includes(true) || sticks.some((tilt) => tilt.lengthSq() > 0);
    return { sticks, values: buttons.map(({ value }) => value), isDown, wentDown, isInUse };
  }
}

/** Works one tool and the camera from a gamepad, as the keyboard does. */
export class PadPointer {
  private wasPressing = false;
  private workedMs = 0;

  constructor(
    private readonly pointer: Pick<Pointer, "nudge" | "togglePress" | "release" | "operator">,
    private readonly rig: Pick<CameraRig, "orbit">,
    private readonly actions: { nextTool(): void; mark(): void; recentre(): void },
  ) {}

  work({ sticks: [aim, turn], isDown, wentDown }: PadReading, nowMs: number): void {
    const elapsedS = Math.min((nowMs - this.workedMs) / 1000, LONGEST_STEP_S);
    this.workedMs = nowMs;
    if (aim.lengthSq() > 0) this.pointer.nudge(aim.multiplyScalar(SPEED_PX_S * elapsedS));
    if (turn.lengthSq() > 0)
      this.rig.orbit(turn.x * TURN_RAD_S * elapsedS, turn.y * TURN_RAD_S * elapsedS);

    const isPressing = Boolean(isDown[Button.a] || isDown[Button.rightTrigger]);
    if (isPressing !== this.wasPressing) this.pointer.release();
    if (isPressing && !this.wasPressing) this.pointer.togglePress();
    this.wasPressing = isPressing;
    const deeper = Number(isDown[Button.rightBumper] ?? 0) - Number(isDown[Button.leftBumper] ?? 0);
    if (deeper) this.pointer.operator?.turnWheel(deeper * NOTCHES_S * elapsedS);
    if (wentDown[Button.x]) this.actions.nextTool();
    if (wentDown[Button.y]) this.actions.mark();
    if (wentDown[Button.b]) this.actions.recentre();
  }
}

/** Squared, for fine control near the middle. */
export function tiltOf(x = 0, y = 0): Vector2 {
  const tilt = new Vector2(x, y);
  return tilt.setLength((Math.max(tilt.length() - DEAD_ZONE, 0) / (1 - DEAD_ZONE)) ** 2);
}

import { type Quaternion, Vector3 } from "three";
import { Blade } from "../protocol.ts";
import { type Placement, SHALLOWEST_M } from "../scene/pivot.ts";
import { SHAFT_LENGTH_M } from "./kit.ts";
import type { PortHand } from "./port-hand.ts";

/** From an instrument's tip to the fingers on its handle. */
const LEVER_M = SHAFT_LENGTH_M + 0.06;

/** A tracked hand on an instrument's handle. As in surgery, the tip swings the other way. */
export class Handle {
  private readonly offset: Vector3;
  private rotation: Quaternion;

  /** It takes hold from wherever it is, so that nobody has to find a handle that they cannot feel. */
  constructor(
    readonly hand: PortHand,
    grip: Placement,
  ) {
    this.offset = hand.deeper(hand.tip, -LEVER_M).sub(grip.position);
    this.rotation = grip.rotation;
  }

  follow(grip: Placement, trigger: number): void {
    const { hand } = this;
    const inward = hand.pivot.clone().sub(grip.position).sub(this.offset);
    const depthM = Math.max(LEVER_M - inward.length(), SHALLOWEST_M);
    hand.tip = hand.pivot.clone().addScaledVector(inward.normalize(), depthM);
    // The part of the wrist's turn that is about the shaft.
    const { x, y, z, w } = grip.rotation.clone().multiply(this.rotation.clone().invert());
    hand.rollRad += 2 * Math.atan(new Vector3(x, y, z).dot(inward) / w);
    this.rotation = grip.rotation;
    hand.squeeze = trigger;
  }

  /** Jaws stay as they are, but a hook goes off. */
  leave(): void {
    if (this.hand.item.blade === Blade.HOOK) this.hand.squeeze = 0;
  }
}

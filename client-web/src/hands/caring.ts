import type { Vector3 } from "three";
import type { Cord } from "../scene/cords.ts";
import { type Aim, Carry, easing, type Gesture } from "./aim.ts";
import { type CareItem, sewingStride, THREAD_LIFT_M } from "./care-kit.ts";
import type { OwnTool } from "./own-tool.ts";
import type { Spot } from "./picker.ts";

/** The hand takes so long to reach its place, and jaws so long to shut. */
const SETTLING_S = 0.3;
const SHUTTING_S = 0.25;
/** A needle driver lies along the wound, rising by this slope. */
const SEWING_SLOPE = 0.6;

/** Puts a clip or a loop on a spot, or on the cord there. A click is enough. */
export class Placing implements Gesture {
  private waitedS = 0;

  constructor(
    private readonly tool: OwnTool,
    private readonly item: CareItem,
    private readonly spot: Spot,
    private readonly cord: Cord | undefined,
  ) {
    tool.isOpen = true;
  }

  get isUnfinished(): boolean {
    return this.waitedS < SETTLING_S + SHUTTING_S;
  }

  step(_aim: Aim, elapsedS: number): void {
    const { tool, cord } = this;
    const share = easing(elapsedS, SETTLING_S / 6);
    if (cord) {
      const shaft = tool.shaft.projectOnPlane(cord.along);
      tool.face(shaft, shaft.clone().cross(cord.along), share);
    }
    const point = cord?.point ?? this.spot.point;
    tool.hand.lerp(tool.shaft.multiplyScalar(this.item.reachM).add(point), share);
    // The server must see the jaws open before they shut.
    if (tool.isSeen) this.waitedS += elapsedS;
    tool.isOpen = this.waitedS < SETTLING_S;
  }

  push(): void {}
}

/** Passes the needle across a spot, and then holds the thread for the pointer to draw tight. */
export class Sewing implements Gesture {
  private readonly shaft: Vector3;
  private readonly tip: Vector3;
  private readonly carry: Carry;
  private waitedS = 0;

  constructor(
    private readonly tool: OwnTool,
    { reachM }: CareItem,
    private readonly spot: Spot,
    wound: Vector3,
    aim: Aim,
  ) {
    const along = wound.clone().projectOnPlane(spot.normal).normalize();
    if (along.dot(tool.shaft) < 0) along.negate();
    this.shaft = along.addScaledVector(spot.normal, SEWING_SLOPE).normalize();
    this.tip = spot.point.clone().addScaledVector(this.shaft, reachM);
    this.carry = new Carry(this.tip, aim, THREAD_LIFT_M);
    tool.isOpen = true;
  }

  get isUnfinished(): boolean {
    return this.tool.isOpen;
  }

  step(aim: Aim, elapsedS: number): void {
    const { tool } = this;
    const share = easing(elapsedS, SETTLING_S / 6);
    if (tool.isSeen) this.waitedS += elapsedS;
    // The needle's back is on its -y, and starts out of the tissue.
    tool.face(this.shaft, this.spot.normal.clone().negate(), share);
    const leftRad = 2 * Math.PI - tool.rollRad;
    if (this.waitedS > SETTLING_S && leftRad > 1e-6) {
      tool.rollRad += sewingStride(leftRad, elapsedS);
      this.waitedS = SETTLING_S;
    }
    tool.isOpen = this.waitedS < SETTLING_S + SHUTTING_S;
    tool.hand.lerp(tool.isOpen ? this.tip : this.carry.target(aim), share);
  }

  push(distanceM: number): void {
    this.carry.push(2 * distanceM);
  }
}

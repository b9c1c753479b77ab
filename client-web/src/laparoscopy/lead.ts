import { MathUtils, type Ray, type Vector2, type Vector3 } from "three";
import { Carry, easing } from "../hands/aim.ts";
import { sewingStride, THREAD_LIFT_M } from "../hands/care-kit.ts";
import { Instrument, toVector3 } from "../protocol.ts";
import { Aiming, type Sightline } from "./aiming.ts";
import type { PortHand } from "./port-hand.ts";

const FIRST_STAND_OFF_M = 0.012;
const STAND_OFF_RANGE_M = [0.004, 0.08] as const;
const TOP_SPEED_M_S = 0.25;
const EASING_S = 0.06;
const JAW_TIME_S = 0.15;
const ARRIVED_M = 0.003;
/** A tip that has come no nearer by this much for this long is blocked, and works where it is. */
const PROGRESS_M = 0.001;
const STALLED_S = 0.7;
/** Shut jaws wait so long for a hold before they move on empty. */
const BITE_S = 0.6;
/** A dissector spreads so often, and never shuts so far as to take hold. */
const SPREAD_S = 0.4;
const SPREAD_SQUEEZE = 0.6;
/** The server's usual coupling makes 2.5 N of it. */
const GENTLE_LEAD_M = 0.0025;
const GENTLE_FROM_M = 0.012;
/** A hovering shaft that meets this force draws back by such strides, until it is free. */
const SNAG_N = 0.2;
const SNAG_STRIDE_M = 0.006;
/** It goes in again as the pointer moves on, and so does not tap at what it has met. */
const RETURN_M_PER_PIXEL = 0.0002;

type Phase =
  | { name: "still" | "hovering" }
  | { name: "reaching"; goal: Vector3; carry: Carry; nearestM: number; waitedS: number }
  | { name: "sewing"; carry: Carry; leftRad: number }
  | { name: "parting"; goal: Vector3; waitedS: number }
  | { name: "closing"; carry: Carry; waitedS: number }
  | { name: "carrying"; carry: Carry }
  | { name: "opening" };

/** Leads a hand by a point of the picture: it hovers, reaches in when pressed, and is dragged. */
export class Lead {
  pixel: Vector2 | undefined;
  /** It was left while at work, and stays so until it is pressed again. */
  isLocked = false;
  private phase: Phase = { name: "still" };
  private pressure = 0;
  private isLetGo = false;
  private isOnAdhesion = false;
  private readonly aiming: Aiming;
  private standOffM = FIRST_STAND_OFF_M;
  private drawnBackM = 0;

  constructor(
    readonly hand: PortHand,
    private readonly sight: Sightline,
  ) {
    this.aiming = new Aiming(hand, sight);
  }

  get isPressed(): boolean {
    return this.pressure > 0 && !this.isLocked;
  }

  /** A click is enough for a clip, a snip, a loop, a stitch or a spread, which is carried through. */
  get isPlaced(): boolean {
    const { use } = this.hand.item;
    return use === "part" ? this.isOnAdhesion : use !== "bite" && use !== "skim";
  }

  private get hasWorked(): boolean {
    const { phase } = this;
    return phase.name === "carrying" || (phase.name === "parting" && phase.waitedS > SPREAD_S);
  }

  /** How far the jaws are to shut now, or the pedal to go down. */
  private get squeeze(): number {
    const { phase, hand, pressure } = this;
    if (phase.name === "parting" && hand.item.hasJaws)
      return phase.waitedS % SPREAD_S < SPREAD_S / 2 ? SPREAD_SQUEEZE : 0;
    return ["closing", "carrying", "parting"].includes(phase.name) ? pressure : 0;
  }

  pointAt(pixel: Vector2): void {
    const returnM = RETURN_M_PER_PIXEL * pixel.distanceTo(this.pixel ?? pixel);
    this.drawnBackM = Math.max(this.drawnBackM - returnM, 0);
    this.pixel = pixel;
    if (this.phase.name === "still" && this.hand.isIn && !this.isLocked)
      this.phase = { name: "hovering" };
  }

  /** `pressure`, above 0 and up to 1, is how far the jaws shut. It may change during a press. */
  press(pressure = 1): void {
    const { hand, pixel, isPressed, isLocked } = this;
    if (!pixel || !hand.putIn()) return;
    [this.pressure, this.isLocked, this.isLetGo] = [pressure, false, false];
    if (isPressed) return;
    this.drawnBackM = 0;
    const aim = this.sight.aimAt(pixel);
    if (isLocked) {
      this.phase = { name: "carrying", carry: new Carry(hand.tip, aim, 0) };
      return;
    }
    const parting = this.aiming.partingTip(aim.ray);
    const goal = parting ?? this.aiming.workingTip(aim.ray, 1);
    this.isOnAdhesion = parting !== undefined;
    this.aiming.notePress(aim.ray);
    const carry = new Carry(goal, aim, hand.item.use === "sew" ? THREAD_LIFT_M : 0);
    this.phase = { name: "reaching", goal, carry, nearestM: Number.POSITIVE_INFINITY, waitedS: 0 };
  }

  release(): void {
    if (!this.isPressed) return;
    this.isLetGo = this.isPlaced && !this.hasWorked;
    if (this.isLetGo) return;
    this.pressure = 0;
    this.phase = { name: "opening" };
  }

  /** Leaves the hand where it is, still holding. A reach that has begun is finished. */
  lock(): void {
    // Nothing must burn or dissect unattended.
    const { instrument } = this.hand.item;
    const burns = instrument === Instrument.HOOK || instrument === Instrument.COAGULATOR;
    if (burns || this.isOnAdhesion) this.pressure = this.hand.squeeze = 0;
    this.isLocked = this.pressure > 0;
    this.pixel = undefined;
    if (!this.isLocked && this.phase.name !== "opening") this.phase = { name: "still" };
  }

  /** Forgets any press, as when the instrument has been taken out or exchanged. */
  drop(): void {
    [this.pressure, this.isLocked, this.phase] = [0, false, { name: "still" }];
    this.isLetGo = false;
  }

  /** Away from the viewer, if positive. */
  push(distanceM: number): void {
    const { hand, phase } = this;
    if ("carry" in phase && !this.isLocked) phase.carry.push(distanceM);
    else if (phase.name !== "hovering") hand.tip = hand.deeper(hand.tip, distanceM);
    else this.standOffM = MathUtils.clamp(this.standOffM - distanceM, ...STAND_OFF_RANGE_M);
  }

  step(elapsedS: number): void {
    const { hand, phase } = this;
    if (!hand.isIn) this.drop();
    const aim = this.pixel && !this.isLocked ? this.sight.aimAt(this.pixel) : undefined;
    if (!hand.isIn || phase.name === "still") return;

    const stride = elapsedS / JAW_TIME_S;
    hand.squeeze += MathUtils.clamp(this.squeeze - hand.squeeze, -stride, stride);
    switch (phase.name) {
      case "hovering":
        if (aim) this.hover(aim.ray, elapsedS);
        break;
      case "reaching":
        this.reach(phase, elapsedS);
        break;
      case "sewing":
        this.sew(phase, elapsedS);
        break;
      case "closing":
        // A quick drag would otherwise leave with empty jaws.
        phase.waitedS += elapsedS;
        if (hand.state?.holding || !hand.item.hasJaws || phase.waitedS > BITE_S)
          this.phase = { name: "carrying", carry: phase.carry };
        break;
      case "carrying":
        if (aim && !this.isLetGo) {
          const skims = hand.item.use === "skim";
          this.approach(
            skims ? this.aiming.workingTip(aim.ray, 0) : phase.carry.target(aim),
            elapsedS,
          );
        }
        break;
      case "parting":
        // Past the adhesion's edge it waits, and does not plunge into what is behind.
        if (aim && !this.isLetGo)
          phase.goal = this.aiming.partingTip(aim.ray, phase.goal) ?? phase.goal;
        phase.waitedS += elapsedS;
        this.approach(this.gentlyToward(phase.goal), elapsedS);
        break;
      case "opening":
        // The jaws open before they draw back, which is how a dissector spreads.
        if (hand.squeeze <= 0) this.phase = { name: "hovering" };
    }
    if (this.isLetGo && this.hasWorked) {
      this.isLocked = false;
      this.release();
    }
  }

  private hover(ray: Ray, elapsedS: number): void {
    // So that it is seen how the jaws will lie.
    if (this.hand.item.use === "straddle")
      this.aiming.workingTip(ray, easing(elapsedS, 2 * EASING_S));
    const { hand } = this;
    const goal = this.aiming.hoveringTip(ray, this.standOffM);
    const depthM = goal.distanceTo(hand.pivot);
    if (this.isSnagged) {
      hand.tip = hand.deeper(toVector3(hand.state?.pose?.positionM), -SNAG_STRIDE_M);
      this.drawnBackM = Math.max(depthM - hand.tip.distanceTo(hand.pivot), 0);
    } else {
      const backM = Math.min(this.drawnBackM, 0.9 * depthM);
      this.approach(backM > 0 ? hand.deeper(goal, -backM) : goal, elapsedS);
    }
  }

  /** What is in sight of the scope may be out of the port's. A needle's force is its thread's. */
  private get isSnagged(): boolean {
    const { state, item } = this.hand;
    return item.use !== "sew" && !state?.holding && toVector3(state?.forceN).length() > SNAG_N;
  }

  /** The server drives a needle by a roll about the tool's +z, which is anticlockwise. */
  private sew(phase: Extract<Phase, { name: "sewing" }>, elapsedS: number): void {
    const turnRad = sewingStride(phase.leftRad, elapsedS);
    this.hand.rollRad -= turnRad;
    phase.leftRad -= turnRad;
    if (phase.leftRad <= 0) this.phase = { name: "closing", carry: phase.carry, waitedS: 0 };
  }

  private reach(phase: Extract<Phase, { name: "reaching" }>, elapsedS: number): void {
    const isNear = this.hand.tip.distanceTo(phase.goal) < GENTLE_FROM_M;
    this.approach(
      this.isOnAdhesion && isNear ? this.gentlyToward(phase.goal) : phase.goal,
      elapsedS,
    );
    const { state } = this.hand;
    if (!state) return;
    const gapM = toVector3(state.pose?.positionM).distanceTo(phase.goal);
    phase.waitedS += elapsedS;
    if (gapM < phase.nearestM - PROGRESS_M) [phase.nearestM, phase.waitedS] = [gapM, 0];
    const [{ use }, isPlaced] = [this.hand.item, this.isPlaced];
    // What is placed must have come to rest on its spot.
    if (gapM >= (isPlaced ? ARRIVED_M / 3 : ARRIVED_M) && phase.waitedS <= STALLED_S) return;
    const { carry, goal } = phase;
    if (isPlaced) this.hand.tip = goal;
    if (use === "sew") this.phase = { name: "sewing", carry, leftRad: 2 * Math.PI };
    else if (this.isOnAdhesion) this.phase = { name: "parting", goal, waitedS: 0 };
    else this.phase = { name: "closing", carry, waitedS: 0 };
  }

  /** The user did not choose this depth, and so must not be made to press hard for it. */
  private gentlyToward(goal: Vector3): Vector3 {
    const tip = this.hand.state ? toVector3(this.hand.state.pose?.positionM) : this.hand.tip;
    return goal.clone().sub(tip).clampLength(0, GENTLE_LEAD_M).add(tip);
  }

  private approach(goal: Vector3, elapsedS: number): void {
    const { tip } = this.hand;
    const stride = goal.clone().sub(tip).multiplyScalar(easing(elapsedS, EASING_S));
    this.hand.tip = tip.add(stride.clampLength(0, TOP_SPEED_M_S * elapsedS));
  }
}

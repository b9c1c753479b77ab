import { MathUtils, type Ray, type Vector2, type Vector3 } from "three";
import { type Aim, Carry, easing } from "../hands/aim.ts";
import { SKIM_M, sewingStride } from "../hands/care-kit.ts";
import { Blade, Instrument, toVector3 } from "../protocol.ts";
import type { Cord } from "../scene/cords.ts";
import type { PortHand } from "./port-hand.ts";

/** The picture in which a hand is led. */
export interface Sightline {
  aimAt(pixel: Vector2): Aim;
  /** To the first tissue, or infinity. */
  distanceAlong(ray: Ray): number;
  cordAlong(ray: Ray, orStalk: boolean): Cord | undefined;
}

const FIRST_STAND_OFF_M = 0.012;
const STAND_OFF_RANGE_M = [0.004, 0.08] as const;
/** A hovering tip keeps so far from the lens. */
const NEAREST_M = 0.02;
const TOP_SPEED_M_S = 0.25;
const EASING_S = 0.06;
const JAW_TIME_S = 0.15;
const ARRIVED_M = 0.003;
/** A tip that has come no nearer by this much for this long is blocked, and works where it is. */
const PROGRESS_M = 0.001;
const STALLED_S = 0.7;
/** Shut jaws wait so long for a hold before they move on empty. */
const BITE_S = 0.6;
/** Scissors that snip again within this range carry on the line of their last cut. */
const NEXT_SNIP_M = [0.002, 0.025] as const;

type Phase =
  | { name: "still" | "hovering" }
  | { name: "reaching"; goal: Vector3; carry: Carry; nearestM: number; waitedS: number }
  | { name: "sewing"; carry: Carry; leftRad: number }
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
  private lastSnip: Vector3 | undefined;
  private standOffM = FIRST_STAND_OFF_M;

  constructor(
    readonly hand: PortHand,
    private readonly sight: Sightline,
  ) {}

  get isPressed(): boolean {
    return this.pressure > 0 && !this.isLocked;
  }

  /** A click is enough for a clip, a snip, a loop or a stitch, which is then carried through. */
  private get mustFinish(): boolean {
    const { use } = this.hand.item;
    return use !== "bite" && use !== "skim" && this.phase.name !== "carrying";
  }

  pointAt(pixel: Vector2): void {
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
    const aim = this.sight.aimAt(pixel);
    if (isLocked) {
      this.phase = { name: "carrying", carry: new Carry(hand.tip, aim, 0) };
      return;
    }
    const goal = this.goalAlong(aim.ray, 1);
    if (hand.item.blade === Blade.SCISSORS) this.lastSnip = this.pointShortOfTissue(aim.ray, 0);
    const carry = new Carry(goal, aim, 0);
    this.phase = { name: "reaching", goal, carry, nearestM: Number.POSITIVE_INFINITY, waitedS: 0 };
  }

  release(): void {
    if (!this.isPressed) return;
    this.isLetGo = this.mustFinish;
    if (this.isLetGo) return;
    this.pressure = 0;
    this.phase = { name: "opening" };
  }

  /** Leaves the hand where it is, still holding. A reach that has begun is finished. */
  lock(): void {
    // Nothing must burn unattended.
    const { instrument } = this.hand.item;
    if (instrument === Instrument.HOOK || instrument === Instrument.COAGULATOR)
      this.pressure = this.hand.squeeze = 0;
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
    const isAtWork = phase.name === "closing" || phase.name === "carrying";
    const stride = elapsedS / JAW_TIME_S;
    hand.squeeze += MathUtils.clamp((isAtWork ? this.pressure : 0) - hand.squeeze, -stride, stride);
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
        if (this.isLetGo) {
          this.isLocked = false;
          this.release();
        } else if (aim) {
          const skims = hand.item.use === "skim";
          this.approach(skims ? this.goalAlong(aim.ray, 0) : phase.carry.target(aim), elapsedS);
        }
        break;
      case "opening":
        // The jaws open before they draw back, which is how a dissector spreads.
        if (hand.squeeze <= 0) this.phase = { name: "hovering" };
    }
  }

  private hover(ray: Ray, elapsedS: number): void {
    const { hand } = this;
    const end = this.pointShortOfTissue(ray, this.standOffM);
    // So that it is seen how the jaws will lie.
    if (hand.item.use === "straddle") this.goalAlong(ray, easing(elapsedS, 2 * EASING_S));
    this.approach(hand.deeper(end, -hand.item.reachM), elapsedS);
  }

  /** Where the tip must be to work on what is seen. The jaws turn a share of the way to suit it. */
  private goalAlong(ray: Ray, share: number): Vector3 {
    const { hand } = this;
    const { use, biteM, reachM, blade } = hand.item;
    if (use === "skim") return this.pointShortOfTissue(ray, SKIM_M);
    const seeksCord = use === "straddle" || use === "encircle";
    const cord = seeksCord ? this.sight.cordAlong(ray, use === "encircle") : undefined;
    const point = cord?.point ?? this.pointShortOfTissue(ray, 0);
    const onward = point.clone().sub(this.lastSnip ?? point);
    const goesOn = onward.length() > NEXT_SNIP_M[0] && onward.length() < NEXT_SNIP_M[1];
    if (cord) hand.rollToward(cord.along, share);
    else if (blade === Blade.SCISSORS && goesOn)
      hand.rollToward(onward.cross(point.clone().sub(hand.pivot).normalize()), share);
    return hand.deeper(point, biteM - reachM);
  }

  /** The server drives a needle by a roll about the tool's +z, which is anticlockwise. */
  private sew(phase: Extract<Phase, { name: "sewing" }>, elapsedS: number): void {
    const turnRad = sewingStride(phase.leftRad, elapsedS);
    this.hand.rollRad -= turnRad;
    phase.leftRad -= turnRad;
    if (phase.leftRad <= 0) this.phase = { name: "closing", carry: phase.carry, waitedS: 0 };
  }

  private reach(phase: Extract<Phase, { name: "reaching" }>, elapsedS: number): void {
    this.approach(phase.goal, elapsedS);
    const { state } = this.hand;
    if (!state) return;
    const gapM = toVector3(state.pose?.positionM).distanceTo(phase.goal);
    phase.waitedS += elapsedS;
    if (gapM < phase.nearestM - PROGRESS_M) [phase.nearestM, phase.waitedS] = [gapM, 0];
    const { use } = this.hand.item;
    // What is placed must have come to rest on its spot.
    const isPlaced = use !== "bite" && use !== "skim";
    if (gapM >= (isPlaced ? ARRIVED_M / 3 : ARRIVED_M) && phase.waitedS <= STALLED_S) return;
    const { carry, goal } = phase;
    if (isPlaced) this.hand.tip = goal;
    this.phase =
      use === "sew"
        ? { name: "sewing", carry, leftRad: 2 * Math.PI }
        : { name: "closing", carry, waitedS: 0 };
  }

  /** With no tissue along the ray, the point of it that is nearest to the port's aim. */
  private pointShortOfTissue(ray: Ray, standOffM: number): Vector3 {
    const distanceM = this.sight.distanceAlong(ray);
    const point = toVector3(this.hand.port.aimM);
    return Number.isFinite(distanceM)
      ? ray.at(Math.max(distanceM - standOffM, Math.min(NEAREST_M, distanceM)), point)
      : ray.closestPointToPoint(point.clone(), point);
  }

  private approach(goal: Vector3, elapsedS: number): void {
    const { tip } = this.hand;
    const stride = goal.clone().sub(tip).multiplyScalar(easing(elapsedS, EASING_S));
    this.hand.tip = tip.add(stride.clampLength(0, TOP_SPEED_M_S * elapsedS));
  }
}

import type { Ray, Vector2, Vector3 } from "three";
import type { Aim } from "../hands/aim.ts";
import { SKIM_M } from "../hands/care-kit.ts";
import { Blade, toVector3 } from "../protocol.ts";
import type { Cord } from "../scene/cords.ts";
import type { PortHand } from "./port-hand.ts";

/** The picture in which a hand is led. */
export interface Sightline {
  aimAt(pixel: Vector2): Aim;
  /** To the first tissue, or infinity. */
  distanceAlong(ray: Ray): number;
  cordAlong(ray: Ray, orStalk: boolean): Cord | undefined;
  adhesionAlong(ray: Ray, tip?: Vector3): Vector3 | undefined;
}

/** A hovering tip keeps so far from the lens. */
const NEAREST_M = 0.02;
/** Scissors that snip again within this range carry on the line of their last cut. */
const NEXT_SNIP_M = [0.002, 0.025] as const;
/** A hook goes only so far past a fibre, to spare what is behind. */
const PAST_FIBRE_M = 0.001;

/** Supplies the depth and the roll that a point of the picture lacks. */
export class Aiming {
  private lastSnip: Vector3 | undefined;

  constructor(
    private readonly hand: PortHand,
    private readonly sight: Sightline,
  ) {}

  /** Where the tip waits, with its working end so far short of the tissue. */
  hoveringTip(ray: Ray, standOffM: number): Vector3 {
    return this.hand.deeper(this.shortOfTissue(ray, standOffM), -this.hand.item.reachM);
  }

  /** Where the tip must be to work on what is seen. The jaws roll a share of the way to suit it. */
  workingTip(ray: Ray, rollShare: number): Vector3 {
    const { hand } = this;
    const { use, biteM, reachM, blade } = hand.item;
    if (use === "skim") return this.shortOfTissue(ray, SKIM_M);
    const seeksCord = use === "straddle" || use === "encircle";
    const cord = seeksCord ? this.sight.cordAlong(ray, use === "encircle") : undefined;
    const point = cord?.point ?? this.shortOfTissue(ray, 0);
    const onward = point.clone().sub(this.lastSnip ?? point);
    const goesOn = onward.length() > NEXT_SNIP_M[0] && onward.length() < NEXT_SNIP_M[1];
    if (cord) hand.rollToward(cord.along, rollShare);
    else if (blade === Blade.SCISSORS && goesOn)
      hand.rollToward(onward.cross(point.clone().sub(hand.pivot).normalize()), rollShare);
    // On a cord, scissors use only their points, to spare what is behind.
    return hand.deeper(point, (cord ? biteM / 2 : biteM) - reachM);
  }

  /** Where the tip parts the adhesion that is seen, if there is one and it is made for that. */
  partingTip(ray: Ray, from?: Vector3): Vector3 | undefined {
    const { use, reachM } = this.hand.item;
    const fibre = use === "part" ? this.sight.adhesionAlong(ray, from) : undefined;
    return fibre && this.hand.deeper(fibre, reachM && PAST_FIBRE_M - reachM);
  }

  notePress(ray: Ray): void {
    if (this.hand.item.blade === Blade.SCISSORS) this.lastSnip = this.shortOfTissue(ray, 0);
  }

  /** With no tissue along the ray, the point of it that is nearest to the port's aim. */
  private shortOfTissue(ray: Ray, standOffM: number): Vector3 {
    const distanceM = this.sight.distanceAlong(ray);
    const point = toVector3(this.hand.port.aimM);
    return Number.isFinite(distanceM)
      ? ray.at(Math.max(distanceM - standOffM, Math.min(NEAREST_M, distanceM)), point)
      : ray.closestPointToPoint(point.clone(), point);
  }
}

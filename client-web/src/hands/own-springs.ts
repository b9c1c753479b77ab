import { create } from "@bufbuild/protobuf";
import type { Vector3 } from "three";
import {
  type Frame,
  SEND_INTERVAL_MS,
  type Send,
  type SpringState,
  SpringStateSchema,
} from "../protocol.ts";
import { type Aim, Carry, easing, type Gesture, isAimedAt } from "./aim.ts";
import type { Spot } from "./picker.ts";

/** About as stiff as a liver is at a point, so that both are seen to stretch. */
const STIFFNESS_N_M = 50;
const LIFT_M = 0.025;
/** A new pin stands this far off the tissue, where it can be seen and taken hold of. */
const STAND_OFF_M = 0.006;

interface Pin {
  target: Vector3;
  /** Whether a frame has shown its spring. */
  seen: boolean;
  /** Whether the server has yet to hear of its target. */
  moved: boolean;
}

/** This user's springs, which stay pinned where they are let go. */
export class OwnSprings {
  /** A new spring that no frame has shown yet. */
  unconfirmed: SpringState | undefined;
  /** Rises whenever the picture changes. */
  revision = 0;
  private readonly pins = new Map<number, Pin>();
  private lastId = 0;
  private sentMs = 0;
  private attachSequence = 0;

  constructor(
    private readonly send: Send,
    private readonly clientId: number,
    private readonly bodyScale: number,
  ) {}

  pinOf(springId: number): Vector3 | undefined {
    return this.pins.get(springId)?.target;
  }

  /** The spring whose pin is under the pointer. */
  aimedAt(aim: Aim): number | undefined {
    return [...this.pins].findLast(([, { target }]) => isAimedAt(target, aim))?.[0];
  }

  attach(spot: Spot, aim: Aim, { lifts = true } = {}): Gesture {
    const springId = ++this.lastId;
    const target = spot.point.clone().addScaledVector(spot.normal, STAND_OFF_M * this.bodyScale);
    const stiffnessNM = STIFFNESS_N_M * this.bodyScale;
    const value = {
      springId,
      restPointM: { ...spot.restPoint },
      targetM: { ...target },
      stiffnessNM,
    };
    this.attachSequence = this.send({ case: "attachSpring", value });
    const pin = { target, seen: false, moved: false };
    this.pins.set(springId, pin);
    const { clientId } = this;
    const positionM = { ...spot.point };
    this.unconfirmed = create(SpringStateSchema, { clientId, springId, positionM });
    this.revision += 1;
    const drag = this.drag(pin, aim, lifts ? LIFT_M * this.bodyScale : 0);
    return { ...drag, end: (lastAim) => (lastAim ? drag.end(lastAim) : this.remove(springId)) };
  }

  /** Takes hold of the pin under the pointer, if there is one. */
  grab(aim: Aim): Gesture | undefined {
    const pin = this.pins.get(this.aimedAt(aim) ?? 0);
    return pin && this.drag(pin, aim, 0);
  }

  /** A new spring's moves wait until it is seen, since the server may turn it down. */
  sendMoves(nowMs: number): void {
    if (nowMs - this.sentMs < SEND_INTERVAL_MS) return;
    this.sentMs = nowMs;
    for (const [springId, pin] of this.pins) {
      if (!pin.seen || !pin.moved) continue;
      this.send({ case: "moveSpring", value: { springId, targetM: { ...pin.target } } });
      pin.moved = false;
    }
  }

  remove(springId: number): void {
    if (this.pins.has(springId)) this.send({ case: "releaseSpring", value: { springId } });
    this.forget(springId);
  }

  removeNewest(): void {
    this.remove(Math.max(0, ...this.pins.keys()));
  }

  /** Takes the sequence number of a request that the server has turned down. */
  refused(sequence: number): void {
    if (this.unconfirmed && sequence === this.attachSequence)
      this.forget(this.unconfirmed.springId);
  }

  observe(frame: Frame): void {
    const own = frame.springs.filter((spring) => spring.clientId === this.clientId);
    for (const [springId, pin] of this.pins) {
      const present = own.some((spring) => spring.springId === springId);
      // Someone has reset the tissue.
      if (pin.seen && !present) this.forget(springId);
      if (present && this.unconfirmed?.springId === springId) this.unconfirmed = undefined;
      pin.seen ||= present;
    }
  }

  private forget(springId: number): void {
    this.pins.delete(springId);
    if (this.unconfirmed?.springId === springId) this.unconfirmed = undefined;
    this.revision += 1;
  }

  private drag(pin: Pin, firstAim: Aim, liftM: number): Gesture & Required<Pick<Gesture, "end">> {
    const carry = new Carry(pin.target.clone(), firstAim, liftM);
    const follow = (aim: Aim, share: number): void => {
      const gap = carry.target(aim).sub(pin.target);
      if (gap.length() < 2e-5 * this.bodyScale) return;
      pin.target.addScaledVector(gap, share);
      pin.moved = true;
      this.revision += 1;
    };
    return {
      push: (distanceM) => carry.push(2 * distanceM),
      step: (aim, elapsedS) => follow(aim, easing(elapsedS, 0.02)),
      end: (lastAim) => lastAim && follow(lastAim, 1),
    };
  }
}

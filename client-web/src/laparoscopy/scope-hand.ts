import { Vector3 } from "three";
import {
  type Field_Port,
  type Frame,
  Instrument,
  rotationOf,
  type Send,
  Shape_Kind,
  type ToolState,
  toVector3,
} from "../protocol.ts";
import {
  type Bearings,
  firstTip,
  levelRotation,
  pivoted,
  rollOf,
  toolIn,
  withinReach,
} from "../scene/pivot.ts";
import { SCOPE_LENGTH_M, SCOPE_RADIUS_M } from "../scene/ports-model.ts";
import { Mover } from "./mover.ts";

const TOOL_ID = 9;
/** After so long a rest, this user's next move starts from wherever the scope has got to. */
const LET_GO_MS = 1000;
/** From the port's aim. Further round there is only the wall, and a beginner is lost. */
const WIDEST_RAD = 1.2;

/** Moves the session's one scope, which others may move too. */
export class ScopeHand {
  isAngled = false;
  private readonly pivot: Vector3;
  private readonly mover: Mover;
  private tip: Vector3;
  private rollRad = 0;
  private state: ToolState | undefined;
  private isMoved = false;
  private movedMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly port: Field_Port,
    private readonly bearings: Bearings,
    send: Send,
  ) {
    this.pivot = toVector3(port.positionM);
    this.tip = firstTip(port);
    this.mover = new Mover(send);
  }

  /** Turns the view to the right and upward. */
  steer(rightRad: number, upRad: number): void {
    const { pivot } = this;
    const shaft = this.tip.clone().sub(pivot);
    const turned = new Vector3(rightRad, upRad, -1)
      .applyQuaternion(levelRotation(shaft, this.bearings))
      .setLength(shaft.length());
    const aim = firstTip(this.port).sub(pivot);
    if (turned.angleTo(aim) < Math.max(WIDEST_RAD, shaft.angleTo(aim)))
      this.tip = turned.add(pivot);
    this.isMoved = true;
  }

  insert(distanceM: number): void {
    const { pivot, tip } = this;
    const depthM = Math.max(tip.distanceTo(pivot) + distanceM, 0.001);
    this.tip = withinReach(tip.sub(pivot).setLength(depthM).add(pivot), pivot, SCOPE_LENGTH_M);
    this.isMoved = true;
  }

  roll(angleRad: number): void {
    this.rollRad += angleRad;
    this.isMoved = true;
  }

  angle(isAngled: boolean): void {
    this.isAngled = isAngled;
    this.isMoved = true;
  }

  recentre(): void {
    [this.tip, this.rollRad, this.isMoved] = [firstTip(this.port), 0, true];
  }

  observe(frame: Frame): void {
    this.state = toolIn(this.port, frame);
  }

  step(nowMs: number, mayMove: boolean): void {
    if (this.isMoved && mayMove) this.movedMs = nowMs;
    this.isMoved = false;
    if (nowMs - this.movedMs > LET_GO_MS || !mayMove) {
      this.letGo();
      return;
    }
    const tool = {
      toolId: TOOL_ID,
      shape: { kind: Shape_Kind.CAPSULE, radiusM: SCOPE_RADIUS_M, lengthM: SCOPE_LENGTH_M },
      portM: this.port.positionM,
      instrument: this.isAngled ? Instrument.SCOPE_30 : Instrument.SCOPE_0,
    };
    this.mover.move(tool, pivoted(this.tip, this.pivot, this.rollRad, this.bearings), nowMs);
  }

  private letGo(): void {
    const { state } = this;
    this.mover.forget();
    this.tip = state ? toVector3(state.pose?.positionM) : firstTip(this.port);
    this.rollRad = state ? rollOf(rotationOf(state.pose), this.bearings) : 0;
    this.isAngled = state?.instrument === Instrument.SCOPE_30;
  }
}

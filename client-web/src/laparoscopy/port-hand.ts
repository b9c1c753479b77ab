import type { Vector3 } from "three";
import {
  Blade,
  type Field_Port,
  type Frame,
  type Send,
  Shape_Kind,
  type ToolState,
  toVector3,
} from "../protocol.ts";
import { type Bearings, firstTip, pivoted, toolIn, withinReach } from "../scene/pivot.ts";
import { type KitItem, SHAFT_LENGTH_M } from "./kit.ts";
import { Mover } from "./mover.ts";

const FIRING_SQUEEZE = 0.5;

/** This user's instrument in one port: where they want it, and what the server makes of that. */
export class PortHand {
  readonly pivot: Vector3;
  isIn = false;
  rollRad = 0;
  /** From 0 to 1. It shuts the jaws, or works a pedal. */
  squeeze = 0;
  /** As the last frame had it. */
  state: ToolState | undefined;
  /** The client whose tool is in this port, if that is someone else. */
  takenBy: number | undefined;
  private wantedTip: Vector3;
  private readonly mover: Mover;

  constructor(
    readonly port: Field_Port,
    public item: KitItem,
    private readonly bearings: Bearings,
    send: Send,
  ) {
    this.pivot = toVector3(port.positionM);
    this.wantedTip = firstTip(port);
    this.mover = new Mover(send);
  }

  get tip(): Vector3 {
    return this.wantedTip.clone();
  }

  set tip(tip: Vector3) {
    this.wantedTip = withinReach(tip, this.pivot);
  }

  /** Each instrument has its own, so that frames tell it from the one that it replaces. */
  private get toolId(): number {
    return 100 * this.port.role + this.item.instrument;
  }

  /** A point moved along the line from the port, deeper if `distanceM` is positive. */
  deeper(point: Vector3, distanceM: number): Vector3 {
    return point.clone().sub(this.pivot).setLength(distanceM).add(point);
  }

  /** Rolls a share of the shorter way to where the jaws' hinge, their x, lies along a direction. */
  rollToward(along: Vector3, share: number): void {
    const { rotation } = pivoted(this.wantedTip, this.pivot, this.rollRad, this.bearings);
    const { x, y } = along.clone().applyQuaternion(rotation.invert());
    if (Math.hypot(x, y) > 0.1 * along.length()) this.rollRad -= share * Math.atan(y / x);
  }

  /** Says whether it is in, which it cannot be while someone else has the port. */
  putIn(): boolean {
    this.isIn = this.takenBy === undefined;
    return this.isIn;
  }

  takeOut(): void {
    this.mover.remove(this.toolId);
    this.isIn = false;
    this.squeeze = 0;
    this.state = undefined;
    this.wantedTip = firstTip(this.port);
  }

  exchange(item: KitItem): void {
    const { isIn } = this;
    this.takeOut();
    [this.item, this.isIn] = [item, isIn];
    // A needle starts with its back up, clear of the tissue.
    this.rollRad = item.use === "sew" ? Math.PI : 0;
  }

  observe(frame: Frame, clientId: number): void {
    const tool = toolIn(this.port, frame);
    this.takenBy = tool?.clientId === clientId ? undefined : tool?.clientId;
    // Two reached for the port at once, and the other was first.
    if (this.isIn && this.takenBy !== undefined) this.takeOut();
    const isOwn = this.isIn && tool?.toolId === this.toolId;
    // The server clears all tools as an attempt starts.
    if (this.state && !isOwn) this.takeOut();
    this.state = isOwn ? tool : undefined;
  }

  step(nowMs: number): void {
    if (!this.isIn) return;
    const { instrument, blade, radiusM, hasJaws, use } = this.item;
    const tool = {
      toolId: this.toolId,
      shape: { kind: Shape_Kind.CAPSULE, radiusM, lengthM: SHAFT_LENGTH_M },
      portM: this.port.positionM,
      instrument,
      blade,
      opening: hasJaws ? 1 - this.squeeze : undefined,
      cutting: blade === Blade.HOOK && this.squeeze > FIRING_SQUEEZE,
      active: use === "skim" && this.squeeze > FIRING_SQUEEZE,
    };
    this.mover.move(tool, pivoted(this.wantedTip, this.pivot, this.rollRad, this.bearings), nowMs);
  }
}

import { create } from "@bufbuild/protobuf";
import { Matrix4, Quaternion, Vector3 } from "three";
import {
  Blade,
  type Frame,
  Jaws,
  SEND_INTERVAL_MS,
  type Send,
  type Shape,
  ShapeSchema,
  toVector3,
} from "../protocol.ts";
import type { ToolView } from "../scene/tool-model.ts";
import { type Aim, easing } from "./aim.ts";
import { CARE_KIT, isCareKind } from "./care-kit.ts";
import { solidOf, type ToolKind } from "./open-kit.ts";
import type { Spot } from "./picker.ts";

export const HOVER_HEIGHT_M = 0.003;
/** As the camera sees it: the shaft leans to the upper right, and leaves the dent in view. */
const LEAN = new Vector3(0.75, 0.55, 0.15);
const BLADE_LEAN = 0.25;
/** A blade that goes deep leans less, so that its tip strays no further from what is seen. */
const MOST_STRAY_M = 0.004;
/** A session has room for few tools, and a class that only hovers must not take it all. */
const MOST_HOVERING = 6;
const MOST_UNCONFIRMED = 256;

/** This user's tool: where the hand is, and what the server makes of it. */
export class OwnTool {
  readonly hand = new Vector3();
  /** Whether the server says that the jaws have tissue. */
  holding = false;
  pressed = false;
  /** Whether pressed jaws are still open, or a pressed pedal is still off. */
  isOpen = false;
  /** Whether a frame has shown it since it was pressed. */
  isSeen = false;
  /** About its shaft, on top of how it leans. */
  rollRad = 0;
  hiddenTissues: number[] = [];
  /** How deep a blade is set to cut. */
  cutDepthM = 0;
  /** What the shaft passes through, in an exercise that has such a point. */
  entry: Vector3 | undefined;
  kind: ToolKind | undefined;
  private solid = solidOf("probe", 1);
  private shape: Shape = create(ShapeSchema);
  private readonly rotation = new Quaternion();
  private readonly heldBack = new Vector3();
  private readonly shownHeldBack = new Vector3();
  private sent: { sequence: number; hand: Vector3 }[] = [];
  private lastSent = { ms: Number.NEGATIVE_INFINITY, state: "" };
  private crowded = false;
  private pressSequence = Number.POSITIVE_INFINITY;

  constructor(
    private readonly send: Send,
    readonly bodyScale: number,
    /** Tells it from this user's other tools of the same kind. */
    readonly slot = 0,
  ) {}

  get id(): number {
    return this.solid.id + 20 * this.slot;
  }

  /** The hand as it is now, less what the tissue was last known to hold the tool back by. */
  get view(): ToolView | undefined {
    if (!this.kind) return undefined;
    return {
      ...this.settings,
      rotation: this.turn,
      position: this.hand.clone().add(this.shownHeldBack),
    };
  }

  private get settings() {
    const { kind, shape } = this;
    const { blade, instrument } = this.solid;
    const isShut = this.pressed && !this.isOpen;
    const use = isCareKind(kind) ? CARE_KIT[kind].use : undefined;
    const hasJaws = kind === "grasper" || kind === "scissors";
    return {
      shape,
      blade,
      instrument,
      jaws: hasJaws ? (isShut ? Jaws.SHUT : Jaws.OPEN) : Jaws.UNSPECIFIED,
      opening: use && use !== "skim" ? Number(!isShut) : undefined,
      cutting: kind === "hook" && isShut,
      active: use === "skim" && isShut,
    };
  }

  private get turn(): Quaternion {
    const roll = new Quaternion().setFromAxisAngle(new Vector3(0, 0, 1), this.rollRad);
    return this.rotation.clone().multiply(roll);
  }

  /** Where the hand is when the tip is `depthM` below a spot. */
  handAt({ point, normal }: Spot, depthM: number): Vector3 {
    const reachM = isCareKind(this.kind) ? CARE_KIT[this.kind].reachM : 0;
    const tipM = this.kind === "cylinder" ? 0 : this.shape.radiusM;
    return point
      .clone()
      .addScaledVector(normal, tipM - depthM)
      .addScaledVector(this.shaft, reachM);
  }

  /** Closes a share of the way to just above a spot. A tool that was put away appears there. */
  hover(kind: ToolKind, spot: Spot, aim: Aim, share: number): void {
    const appears = kind !== this.kind;
    if (appears) {
      this.putAway();
      this.kind = kind;
      this.solid = solidOf(kind, this.bodyScale);
      const { kind: solid, radiusM, lengthM } = this.solid;
      this.shape = create(ShapeSchema, { kind: solid, radiusM, lengthM });
    }
    this.hand.lerp(this.handAt(spot, -HOVER_HEIGHT_M * this.bodyScale), appears ? 1 : share);
    this.lean(spot, aim, appears ? 1 : share);
  }

  lean({ normal }: Spot, { ray, cameraRotation }: Aim, share: number): void {
    const shaft = LEAN.clone().applyQuaternion(cameraRotation);
    if (this.solid.blade !== Blade.UNSPECIFIED) {
      // Nearly along the line of sight, so that what is drawn on the screen is what is cut.
      shaft
        .multiplyScalar(Math.min(BLADE_LEAN, (MOST_STRAY_M * this.bodyScale) / this.cutDepthM))
        .sub(ray.direction);
      this.face(
        this.entry?.clone().sub(this.hand) ?? shaft,
        new Vector3(1, 0, 0).applyQuaternion(cameraRotation),
        share,
      );
      return;
    }
    // Never into the tissue, on a flank that faces away from the lean.
    const steepness = this.kind === "grasper" ? 1.15 : 0.65;
    shaft.addScaledVector(normal, Math.max(steepness - shaft.dot(normal), 0.2));
    if (this.kind === "cylinder") shaft.multiplyScalar(0.15).add(normal);
    if (this.entry) shaft.subVectors(this.entry, this.hand);
    // The jaws open across the line of sight.
    const turn = new Matrix4().lookAt(shaft, new Vector3(), ray.direction);
    this.rotation.slerp(new Quaternion().setFromRotationMatrix(turn), share);
  }

  /** Turns the shaft along one direction, and the edge toward another. */
  face(shaft: Vector3, heading: Vector3, share: number): void {
    const turn = new Matrix4().lookAt(shaft, new Vector3(), heading);
    this.rotation.slerp(new Quaternion().setFromRotationMatrix(turn), share);
  }

  /** From the tip toward the handle. */
  get shaft(): Vector3 {
    return new Vector3(0, 0, 1).applyQuaternion(this.rotation);
  }

  putAway(): void {
    this.withdraw();
    this.kind = undefined;
    this.shownHeldBack.set(0, 0, 0);
    this.release();
  }

  release(): void {
    this.pressed = this.holding = this.isOpen = this.isSeen = false;
    this.rollRad = 0;
    this.pressSequence = Number.POSITIVE_INFINITY;
    this.heldBack.set(0, 0, 0);
    this.sent = [];
  }

  observe(frame: Frame, clientId: number): void {
    // Those who joined first keep their places, so that the rest do not take turns.
    this.crowded = frame.tools.filter((tool) => tool.clientId < clientId).length >= MOST_HOVERING;
    const applied = frame.appliedSequences[clientId] ?? 0;
    const state = frame.tools.find((tool) => tool.clientId === clientId && tool.toolId === this.id);
    // Frames from before this press still show the last one.
    if (!state || applied < this.pressSequence) {
      this.holding = this.isSeen = false;
      return;
    }
    [this.holding, this.isSeen] = [state.holding, true];
    while (this.sent.length > 1 && this.sent[1].sequence <= applied) this.sent.shift();
    this.heldBack.copy(toVector3(state.pose?.positionM)).sub(this.sent[0].hand);
  }

  /** Tells the server of any change, and returns a text that changes whenever the picture does. */
  step(nowMs: number, elapsedS: number): string {
    if (!this.kind) return "";
    this.shownHeldBack.lerp(this.heldBack, easing(elapsedS, 0.04));
    const turn = this.turn.toArray().map((part) => Math.round(part * 500));
    const state = [
      this.kind,
      this.pressed,
      this.isOpen,
      this.rounded(this.hand),
      turn,
      this.hiddenTissues,
    ].join();
    if (this.crowded && !this.pressed) {
      this.withdraw();
    } else if (state !== this.lastSent.state && nowMs - this.lastSent.ms >= SEND_INTERVAL_MS) {
      this.lastSent = { ms: nowMs, state };
      this.sendPose();
    }
    return [state, this.rounded(this.shownHeldBack)].join();
  }

  /** To 0.02 mm, so that an easing comes to an end, and traffic and drawing with it. */
  private rounded(vector: Vector3): number[] {
    return vector.toArray().map((metres) => Math.round(metres / (2e-5 * this.bodyScale)));
  }

  /** Takes the tool off the server, if it is there. */
  private withdraw(): void {
    if (!this.kind || this.lastSent.state === "") return;
    this.send({ case: "removeTool", value: { toolId: this.id } });
    this.lastSent.state = "";
  }

  private sendPose(): void {
    const { pressed, hiddenTissues } = this;
    const [x, y, z, w] = this.turn.toArray();
    const hand = { positionM: { ...this.hand }, rotation: { x, y, z, w } };
    const value = { toolId: this.id, ...this.settings, hand, lifted: !pressed, hiddenTissues };
    const sequence = this.send({ case: "moveTool", value });
    if (!pressed) return;
    this.pressSequence = Math.min(this.pressSequence, sequence);
    this.sent.push({ sequence, hand: this.hand.clone() });
    if (this.sent.length > MOST_UNCONFIRMED) this.sent.shift();
  }
}

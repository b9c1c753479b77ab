import { create } from "@bufbuild/protobuf";
import { Matrix4, Quaternion, Vector3 } from "three";
import {
  Blade,
  type Frame,
  Jaws,
  SEND_INTERVAL_MS,
  type Send,
  type Shape,
  Shape_Kind,
  ShapeSchema,
  toVector3,
} from "../protocol.ts";
import type { ToolView } from "../scene/tool-model.ts";
import { type Aim, easing } from "./aim.ts";
import type { Spot } from "./picker.ts";

/** Each one's id, and its solid as on an organ. */
const TOOLS = {
  probe: { id: 1, kind: Shape_Kind.SPHERE, radiusM: 0.006, lengthM: 0, blade: Blade.UNSPECIFIED },
  grasper: { id: 2, kind: Shape_Kind.SPHERE, radiusM: 0.004, lengthM: 0, blade: Blade.UNSPECIFIED },
  cylinder: {
    id: 3,
    kind: Shape_Kind.CYLINDER,
    radiusM: 0.01,
    lengthM: 0.04,
    blade: Blade.UNSPECIFIED,
  },
  scalpel: {
    id: 4,
    kind: Shape_Kind.CAPSULE,
    radiusM: 0.0005,
    lengthM: 0.028,
    blade: Blade.SCALPEL,
  },
  scissors: {
    id: 5,
    kind: Shape_Kind.CAPSULE,
    radiusM: 0.0022,
    lengthM: 0.02,
    blade: Blade.SCISSORS,
  },
  hook: { id: 6, kind: Shape_Kind.CAPSULE, radiusM: 0.0006, lengthM: 0.11, blade: Blade.HOOK },
};

export type ToolKind = keyof typeof TOOLS;

export const HOVER_HEIGHT_M = 0.003;
/** As the camera sees it: the shaft leans to the upper right, and leaves the dent in view. */
const LEAN = new Vector3(0.75, 0.55, 0.15);
const BLADE_LEAN = 0.25;
/** A session has room for few tools, and a class that only hovers must not take it all. */
const MOST_HOVERING = 6;
const MOST_UNCONFIRMED = 256;

/** This user's tool: where the hand is, and what the server makes of it. */
export class OwnTool {
  readonly hand = new Vector3();
  /** Whether the server says that the jaws have tissue. */
  holding = false;
  pressed = false;
  /** Whether pressed scissors are open for their next snip. */
  isOpen = false;
  hiddenTissues: number[] = [];
  /** What the shaft passes through, in an exercise that has such a point. */
  entry: Vector3 | undefined;
  private kind: ToolKind | undefined;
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
  ) {}

  /** The hand as it is now, less what the tissue was last known to hold the tool back by. */
  get view(): ToolView | undefined {
    if (!this.kind) return undefined;
    const { shape, jaws, rotation } = this;
    const [blade, cutting] = [TOOLS[this.kind].blade, this.kind === "hook" && this.pressed];
    return {
      shape,
      jaws,
      blade,
      cutting,
      rotation,
      position: this.hand.clone().add(this.shownHeldBack),
    };
  }

  private get jaws(): Jaws {
    if (this.kind !== "grasper" && this.kind !== "scissors") return Jaws.UNSPECIFIED;
    return this.pressed && !this.isOpen ? Jaws.SHUT : Jaws.OPEN;
  }

  /** Where the hand is when the tip is `depthM` below a spot. */
  handAt({ point, normal }: Spot, depthM: number): Vector3 {
    const tipM = this.kind === "cylinder" ? 0 : this.shape.radiusM;
    return point.clone().addScaledVector(normal, tipM - depthM);
  }

  /** Closes a share of the way to just above a spot. A tool that was put away appears there. */
  hover(kind: ToolKind, spot: Spot, aim: Aim, share: number): void {
    const appears = kind !== this.kind;
    if (appears) {
      this.putAway();
      this.kind = kind;
      const { radiusM, lengthM, kind: solid } = TOOLS[kind];
      const size = { radiusM: radiusM * this.bodyScale, lengthM: lengthM * this.bodyScale };
      this.shape = create(ShapeSchema, { kind: solid, ...size });
    }
    this.hand.lerp(this.handAt(spot, -HOVER_HEIGHT_M * this.bodyScale), appears ? 1 : share);
    this.lean(spot, aim, appears ? 1 : share);
  }

  lean({ normal }: Spot, { ray, cameraRotation }: Aim, share: number): void {
    const shaft = LEAN.clone().applyQuaternion(cameraRotation);
    if (this.kind && TOOLS[this.kind].blade !== Blade.UNSPECIFIED) {
      // Nearly along the line of sight, so that what is drawn on the screen is what is cut.
      shaft.multiplyScalar(BLADE_LEAN).sub(ray.direction);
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
    this.pressed = this.holding = this.isOpen = false;
    this.pressSequence = Number.POSITIVE_INFINITY;
    this.heldBack.set(0, 0, 0);
    this.sent = [];
  }

  observe(frame: Frame, clientId: number): void {
    // Those who joined first keep their places, so that the rest do not take turns.
    this.crowded = frame.tools.filter((tool) => tool.clientId < clientId).length >= MOST_HOVERING;
    const applied = frame.appliedSequences[clientId] ?? 0;
    const state = frame.tools.find((tool) => tool.clientId === clientId);
    // Frames from before this press still show the last one.
    if (!state || applied < this.pressSequence) return;
    this.holding = state.holding;
    while (this.sent.length > 1 && this.sent[1].sequence <= applied) this.sent.shift();
    this.heldBack.copy(toVector3(state.pose?.positionM)).sub(this.sent[0].hand);
  }

  /** Tells the server of any change, and returns a text that changes whenever the picture does. */
  step(nowMs: number, elapsedS: number): string {
    if (!this.kind) return "";
    this.shownHeldBack.lerp(this.heldBack, easing(elapsedS, 0.04));
    const turn = this.rotation.toArray().map((part) => Math.round(part * 500));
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
      this.sendPose(this.kind);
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
    this.send({ case: "removeTool", value: { toolId: TOOLS[this.kind].id } });
    this.lastSent.state = "";
  }

  private sendPose(kind: ToolKind): void {
    const { shape, jaws, pressed, hiddenTissues } = this;
    const [x, y, z, w] = this.rotation.toArray();
    const hand = { positionM: { ...this.hand }, rotation: { x, y, z, w } };
    const [{ id: toolId, blade }, cutting] = [TOOLS[kind], kind === "hook" && pressed];
    const value = { toolId, shape, hand, jaws, lifted: !pressed, hiddenTissues, blade, cutting };
    const sequence = this.send({ case: "moveTool", value });
    if (!pressed) return;
    this.pressSequence = Math.min(this.pressSequence, sequence);
    this.sent.push({ sequence, hand: this.hand.clone() });
    if (this.sent.length > MOST_UNCONFIRMED) this.sent.shift();
  }
}

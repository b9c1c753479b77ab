import { MathUtils, Matrix4, Quaternion, Vector3 } from "three";
import {
  type Field_Port,
  type Frame,
  Instrument,
  rotationOf,
  type ToolState,
  toVector3,
} from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import type { Body } from "./body.ts";

/** A tool's tip, and its turn. The shaft runs along its +z. */
export interface Placement {
  position: Vector3;
  rotation: Quaternion;
}

export type Bearings = Pick<Body, "up" | "front">;

/** How far from its port the server keeps a tip. */
export const SHALLOWEST_M = 0.04;
const DEEPEST_M = 0.35;
const FIRST_DEPTH_M = 0.06;
const SAME_PORT_M = 0.001;
const ANGLED_SCOPE_RAD = Math.PI / 6;

export function isScope({ instrument }: ToolState): boolean {
  return instrument === Instrument.SCOPE_0 || instrument === Instrument.SCOPE_30;
}

export function toolIn(port: Field_Port, { tools }: Frame): ToolState | undefined {
  const place = toVector3(port.positionM);
  return tools.find(({ portM }) => portM && toVector3(portM).distanceTo(place) < SAME_PORT_M);
}

/** Where a tool of the later frame is, part of the way there. */
export function placementOf(
  { clientId, toolId, pose }: ToolState,
  frames: Blend<Frame>,
): Placement {
  const isSame = (tool: ToolState): boolean => tool.clientId === clientId && tool.toolId === toolId;
  const before = frames.from.tools.find(isSame)?.pose ?? pose;
  return {
    position: toVector3(before?.positionM).lerp(toVector3(pose?.positionM), frames.share),
    rotation: rotationOf(before).slerp(rotationOf(pose), frames.share),
  };
}

/** A little way in, toward the port's aim. */
export function firstTip({ positionM, aimM }: Field_Port): Vector3 {
  const port = toVector3(positionM);
  return toVector3(aimM).sub(port).setLength(FIRST_DEPTH_M).add(port);
}

export function withinReach(tip: Vector3, port: Vector3, deepestM = DEEPEST_M): Vector3 {
  return tip.clone().sub(port).clampLength(SHALLOWEST_M, deepestM).add(port);
}

/** Looks along a direction with its -z, and keeps its x level. */
export function levelRotation(forward: Vector3, { up, front }: Bearings): Quaternion {
  // Straight down there is no horizon, and the far side of the body takes the top of the picture.
  const sine = forward.clone().normalize().dot(up);
  const top = up
    .clone()
    .addScaledVector(front, sine * MathUtils.smoothstep(Math.abs(sine), 0.9, 1));
  return new Quaternion().setFromRotationMatrix(new Matrix4().lookAt(new Vector3(), forward, top));
}

export function pivoted(
  tip: Vector3,
  port: Vector3,
  rollRad: number,
  bearings: Bearings,
): Placement {
  const roll = new Quaternion().setFromAxisAngle(new Vector3(0, 0, -1), rollRad);
  return { position: tip, rotation: levelRotation(tip.clone().sub(port), bearings).multiply(roll) };
}

/** Clockwise from level, as seen from the handle. */
export function rollOf(rotation: Quaternion, bearings: Bearings): number {
  const level = levelRotation(new Vector3(0, 0, -1).applyQuaternion(rotation), bearings);
  const top = new Vector3(0, 1, 0).applyQuaternion(level.invert().multiply(rotation));
  return Math.atan2(top.x, top.y);
}

/** Rolling a scope swings an angled view round the shaft, while the camera on it stays level. */
export function viewThrough(scope: Placement, isAngled: boolean, bearings: Bearings): Placement {
  const angleRad = isAngled ? ANGLED_SCOPE_RAD : 0;
  const forward = new Vector3(0, -Math.sin(angleRad), -Math.cos(angleRad));
  return {
    position: scope.position,
    rotation: levelRotation(forward.applyQuaternion(scope.rotation), bearings),
  };
}

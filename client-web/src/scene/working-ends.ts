/** The ends of the instruments that clip, tie, drain and sew. Lengths are in millimetres. */

import {
  type BufferGeometry,
  CylinderGeometry,
  Shape as Outline,
  SphereGeometry,
  TorusGeometry,
} from "three";
import { mergeGeometries } from "three/addons/utils/BufferGeometryUtils.js";
import { plate } from "./solids.ts";

/** As the server has them. */
export const CLIP_JAW = 10;
export const LOOP_RADIUS = 12;
export const NEEDLE_RADIUS = 10;
export const NEEDLE_REACH = 3;

export const THREAD_COLOUR = 0x5b3fd1;

/** A channel that holds one leg of a clip, with its hinge at the origin. */
export function clipJaw(): BufferGeometry {
  const side = new Outline()
    .lineTo(0.2, -CLIP_JAW)
    .quadraticCurveTo(1.9, -CLIP_JAW, 1.9, 2 - CLIP_JAW)
    .lineTo(2, 0);
  return plate(side, 2.2);
}

/** The open ring, which hangs from the origin. */
export function loopRing(): BufferGeometry {
  return new TorusGeometry(LOOP_RADIUS, 0.35, 6, 40)
    .rotateY(Math.PI / 2)
    .translate(0, 0, -LOOP_RADIUS);
}

/** The mouth of a suction tube, and the side holes that keep it from blocking. */
export function suctionHoles(radius: number): BufferGeometry {
  const holes = [1.5, 4, 6.5].map((z, at) =>
    new CylinderGeometry(0.6, 0.6, 2.04 * radius, 10)
      .rotateZ((at * Math.PI) / 2)
      .translate(0, 0, z),
  );
  const mouth = new SphereGeometry(0.8 * radius, 14, 6).scale(1, 1, 0.1).translate(0, 0, -1.5);
  return mergeGeometries([...holes, mouth]);
}

/** Half a circle that tapers to its point at +x, and the arm that holds its tail. */
export function needle(): BufferGeometry {
  const arc = new TorusGeometry(NEEDLE_RADIUS, 0.5, 8, 28, Math.PI).rotateZ(Math.PI);
  const { position } = arc.attributes;
  for (let at = 0; at < position.count; at++) {
    const [x, y, z] = [position.getX(at), position.getY(at), position.getZ(at)];
    const radius = Math.hypot(x, y);
    const thickness = Math.min(Math.abs(Math.atan2(y, x)) / 0.5, 1);
    const scale = (NEEDLE_RADIUS + (radius - NEEDLE_RADIUS) * thickness) / radius;
    position.setXYZ(at, scale * x, scale * y, thickness * z);
  }
  const arm = new CylinderGeometry(0.55, 1.1, NEEDLE_RADIUS, 10)
    .rotateZ(Math.PI / 2)
    .translate(-NEEDLE_RADIUS / 2, 0, 0);
  return mergeGeometries([arc, arm]).translate(0, 0, -NEEDLE_REACH);
}

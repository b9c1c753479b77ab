import { Line3, Matrix3, type Ray, Vector3 } from "three";
import type { Skin } from "../stream/skin.ts";

/** A place on the axis of something long, such as a duct, a thread or a stalk of tissue. */
export interface Cord {
  point: Vector3;
  along: Vector3;
}

export interface Segment {
  from: Vector3;
  to: Vector3;
  radiusM: number;
}

/** A cord under the pointer, and how far along the ray its near side is. */
export type SeenCord = Cord & { distanceM: number };

const STALK_REACH_M = 0.014;

/** How far a point is from the surface of the nearest segment, or infinity. */
export function distanceToSegments(point: Vector3, segments: Iterable<Segment>): number {
  const nearest = new Vector3();
  let leastM = Number.POSITIVE_INFINITY;
  for (const { from, to, radiusM } of segments) {
    new Line3(from, to).closestPointToPoint(point, true, nearest);
    leastM = Math.min(leastM, nearest.distanceTo(point) - radiusM);
  }
  return leastM;
}

/** The first segment that a ray passes within `marginM` of. */
export function cordAlong(ray: Ray, segments: Iterable<Segment>, marginM: number) {
  const [onRay, onAxis] = [new Vector3(), new Vector3()];
  let first: (SeenCord & { rank: number }) | undefined;
  for (const { from, to, radiusM } of segments) {
    const missM = Math.sqrt(ray.distanceSqToSegment(from, to, onRay, onAxis));
    const distanceM = onRay.distanceTo(ray.origin) - radiusM;
    // A near miss must not win over the next segment, which is hit square.
    const rank = distanceM + 10 * missM;
    if (missM < radiusM + marginM && (!first || rank < first.rank))
      first = { point: onAxis.clone(), along: to.clone().sub(from).normalize(), distanceM, rank };
  }
  return first;
}

/** Takes the surface round a point for a stalk or a groove, which runs where no normal points. */
export function stalkAt({ positions, normals }: Skin, point: Vector3): Cord {
  const [middle, vertex] = [new Vector3(), new Vector3()];
  const flatness = new Matrix3().multiplyScalar(0);
  let count = 0;
  for (let at = 0; at < positions.length; at += 3) {
    if (vertex.fromArray(positions, at).distanceTo(point) > STALK_REACH_M) continue;
    middle.lerp(vertex, 1 / ++count);
    for (let entry = 0; entry < 9; entry++) {
      const [row, column] = [entry % 3, Math.floor(entry / 3)];
      flatness.elements[entry] += Number(row === column) - normals[at + row] * normals[at + column];
    }
  }
  // The leading eigenvector of the sum of (I - n nT), by repeated multiplication.
  const along = new Vector3(0.36, 0.48, 0.8);
  for (let round = 0; count > 0 && round < 60; round++) along.applyMatrix3(flatness).normalize();
  const inward = count > 0 ? middle.sub(point).projectOnPlane(along) : middle;
  return { point: inward.add(point), along };
}

import { Box3, Vector3 } from "three";
import { type Surface, toVector3, type Welcome } from "../protocol.ts";

/** Where a body is, how large, and which way up. */
export interface Body {
  /** Before any cut. */
  restPositions: Float32Array;
  centre: Vector3;
  radiusM: number;
  up: Vector3;
  front: Vector3;
  /** Toward the eye, at first. */
  viewpoint: Vector3;
  /** Multiplies the sizes of tools and of surface detail. It is 1 for anything like an organ. */
  scale: number;
}

const SMALLEST_ORGAN_RADIUS_M = 0.07;
const LARGEST_ORGAN_RADIUS_M = 0.25;

export function measureBody(surface: Surface, welcome: Welcome): Body {
  const restPositions = Float32Array.from(surface.restPositionsM);
  const bounds = new Box3().setFromArray(restPositions);
  const radiusM = bounds.getSize(new Vector3()).length() / 2;
  const organRadiusM = Math.min(Math.max(radiusM, SMALLEST_ORGAN_RADIUS_M), LARGEST_ORGAN_RADIUS_M);
  const hasPorts = Boolean(welcome.field?.ports.length);
  const up = upOf(welcome);
  // In LPS the front is -y. A patient who lies on their back is seen from the feet.
  const front = Math.abs(up.y) < 0.9 ? new Vector3(0, -1, 0) : new Vector3(0, 0, up.y);
  front.projectOnPlane(up).normalize();
  const right = up.clone().cross(front);
  // With ports, from above and to one side, clear of the scope.
  const [rise, aside] = hasPorts ? [1.3, 0.8] : [0.25, 0];
  return {
    restPositions,
    centre: bounds.getCenter(new Vector3()),
    radiusM,
    up,
    front,
    viewpoint: front.clone().addScaledVector(up, rise).addScaledVector(right, aside).normalize(),
    // What goes through a port has its real size.
    scale: hasPorts ? 1 : radiusM / organRadiusM,
  };
}

function upOf({ floor, gravityMS2, field }: Welcome): Vector3 {
  const candidates = [
    toVector3(field?.down).negate(),
    toVector3(floor?.normal),
    toVector3(gravityMS2).negate(),
  ];
  return candidates.find((up) => up.lengthSq() > 0)?.normalize() ?? new Vector3(0, 0, 1);
}

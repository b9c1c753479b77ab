import { Plane, type Quaternion, type Ray, Vector3 } from "three";

/** Where a pointer points, in the world. */
export interface Aim {
  ray: Ray;
  cameraRotation: Quaternion;
  radiansPerPixel: number;
}

/** What a pointer does from being pressed until it is let go. */
export interface Gesture {
  /** It goes on after the pointer is let go, for as long as this holds. */
  readonly isUnfinished?: boolean;
  step(aim: Aim, elapsedS: number): void;
  /** A turn of the wheel: away from the viewer, if positive. */
  push(distanceM: number): void;
  /** There is no last aim if it is cancelled, as when it turns out to be the start of a pinch. */
  end?(lastAim: Aim | undefined): void;
}

/** The share of a gap that closes in `elapsedS`, whatever the frame rate. */
export function easing(elapsedS: number, timeConstantS: number): number {
  return 1 - Math.exp(-elapsedS / timeConstantS);
}

/** Carries a point across the screen with the pointer, and towards the viewer as it goes. */
export class Carry {
  private readonly plane: Plane;
  private readonly grip: Vector3;
  private pushedM = 0;

  /** It rises by up to `liftM`, so that a drag lifts tissue and does not plough through it. */
  constructor(
    private readonly start: Vector3,
    aim: Aim,
    private readonly liftM: number,
  ) {
    const facing = new Vector3(0, 0, 1).applyQuaternion(aim.cameraRotation);
    this.plane = new Plane().setFromNormalAndCoplanarPoint(facing, start);
    this.grip = start.clone().sub(this.under(aim));
  }

  push(distanceM: number): void {
    this.pushedM += distanceM;
  }

  target(aim: Aim): Vector3 {
    const point = this.under(aim).add(this.grip);
    const risenM = this.liftM && this.liftM * Math.tanh(point.distanceTo(this.start) / this.liftM);
    return point.addScaledVector(aim.ray.direction, this.pushedM - risenM);
  }

  private under({ ray }: Aim): Vector3 {
    return ray.intersectPlane(this.plane, new Vector3()) ?? this.start.clone();
  }
}

/** Wide enough for a fingertip. */
const REACH_PX = 20;

/** Whether the pointer is on a small handle at that point. */
export function isAimedAt(point: Vector3, { ray, radiansPerPixel }: Aim): boolean {
  return ray.distanceToPoint(point) < REACH_PX * radiansPerPixel * ray.origin.distanceTo(point);
}

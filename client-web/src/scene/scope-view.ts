import { AmbientLight, Group, MathUtils, PerspectiveCamera, Ray, SpotLight, Vector3 } from "three";
import type { Placement } from "./pivot.ts";

/** What the scope cannot see, such as itself. A headset's eyes have the layers 1 and 2. */
export const OUTSIDE_LAYER = 3;

/** Across the round picture. */
const FIELD_RAD = MathUtils.degToRad(75);
/** A light exactly at the lens would hide every shadow behind what casts it. */
const LIGHT_OFFSET_M = new Vector3(0.003, 0.008, 0);
/** Gentler than the inverse square, since light bounces about in a cavity. */
const FALLOFF = 1.4;
const BRIGHTNESS = 5;
const METERED_RANGE_M = [0.035, 0.3] as const;
const EXPOSURE_TIME_S = 0.3;
/** The middle of the picture, and a ring round it. */
const METERED_RAYS = [0, 1, 2, 3, 4, 5, 6].map((at) =>
  new Vector3(at && 0.35 * Math.cos(at * 1.047), at && 0.35 * Math.sin(at * 1.047), -1).normalize(),
);

/** The laparoscope's camera, and the light at its tip. */
export class ScopeView extends Group {
  readonly camera = new PerspectiveCamera(75, 1, 0.002, 1);
  private readonly lamp = new SpotLight(0xfff8f0, 0, 0, 0.75 * FIELD_RAD, 0.55, FALLOFF);
  private meteredM = 0.1;
  private exposedForM = this.meteredM;

  constructor() {
    super();
    const { lamp, camera } = this;
    lamp.position.copy(LIGHT_OFFSET_M);
    lamp.target.position.set(0, 0, -0.1);
    lamp.castShadow = true;
    lamp.shadow.mapSize.set(1024, 1024);
    Object.assign(lamp.shadow, { bias: -0.0003, normalBias: 0.0005, radius: 2.5 });
    Object.assign(lamp.shadow.camera, { near: 0.004, far: 0.6 });
    // What has bounced off tissue is red.
    this.add(camera.add(lamp, lamp.target), new AmbientLight(0xffb49c, 0.35));
    this.expose(0);
  }

  /** The picture's circle is `diameter` across, and `raise` above the middle, in heights of the view. */
  frame(aspect: number, diameter: number, raise: number): void {
    this.camera.fov = MathUtils.radToDeg(2 * Math.atan(Math.tan(FIELD_RAD / 2) / diameter));
    this.camera.setViewOffset(aspect, 1, 0, raise, aspect, 1);
  }

  place({ position, rotation }: Placement): void {
    this.camera.position.copy(position);
    this.camera.quaternion.copy(rotation);
    this.camera.updateMatrixWorld();
  }

  /** Finds the distance at which tissue is lit as the picture is on average. */
  meter(distanceAlong: (ray: Ray) => number): void {
    const { position, quaternion } = this.camera;
    let light = 0;
    for (const direction of METERED_RAYS) {
      const distanceM = distanceAlong(
        new Ray(position, direction.clone().applyQuaternion(quaternion)),
      );
      light += MathUtils.clamp(distanceM, ...METERED_RANGE_M) ** -FALLOFF / METERED_RAYS.length;
    }
    this.meteredM = light ** (-1 / FALLOFF);
  }

  /** Eases the light toward what was metered, and says whether it has changed. */
  expose(elapsedS: number): boolean {
    const isOff = Math.abs(this.meteredM / this.exposedForM - 1) > 0.03;
    if (isOff)
      this.exposedForM = MathUtils.damp(
        this.exposedForM,
        this.meteredM,
        1 / EXPOSURE_TIME_S,
        elapsedS,
      );
    this.lamp.intensity = BRIGHTNESS * this.exposedForM ** FALLOFF;
    return isOff;
  }
}

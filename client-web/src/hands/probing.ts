import { type Aim, easing, type Gesture } from "./aim.ts";
import { HOVER_HEIGHT_M, type OwnTool } from "./own-tool.ts";
import type { Picker, Spot } from "./picker.ts";

/** How deep the probe presses. */
export interface DepthSetting {
  depthM: number;
}

const PRESS_TIME_S = 0.14;
/** Matters where the pointer crosses from one lobe to another behind it. */
const TOP_SPEED_M_S = 0.8;

/** Presses the probe in, and slides it along the surface. */
export class Probing implements Gesture {
  private depthM: number;
  private readonly sight;

  /** The picker must stay as it was before the press, or the probe would chase its own dent. */
  constructor(
    private readonly tool: OwnTool,
    private readonly picker: Pick<Picker, "pick">,
    private readonly setting: DepthSetting,
    private readonly spot: Spot,
    aim: Aim,
  ) {
    this.depthM = -HOVER_HEIGHT_M * tool.bodyScale;
    this.sight = aim.ray.clone();
  }

  step(aim: Aim, elapsedS: number): void {
    const { tool, spot, sight } = this;
    // Easing the ray, not the point, keeps a fast stroke on the surface and off the chord below it.
    sight.origin.copy(aim.ray.origin);
    sight.direction.lerp(aim.ray.direction, easing(elapsedS, 0.025)).normalize();
    const under = this.picker.pick(sight);
    if (under) {
      const stride = under.point.sub(spot.point);
      spot.point.add(stride.clampLength(0, TOP_SPEED_M_S * tool.bodyScale * elapsedS));
      spot.normal.lerp(under.normal, easing(elapsedS, 0.08)).normalize();
    }
    this.depthM += (this.setting.depthM - this.depthM) * easing(elapsedS, PRESS_TIME_S);
    tool.hand.copy(tool.handAt(spot, this.depthM));
    tool.lean(spot, aim, easing(elapsedS, 0.15));
  }

  push(distanceM: number): void {
    this.setting.depthM += distanceM;
  }
}

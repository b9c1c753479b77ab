import { Plane, Ray, Vector3 } from "three";
import { type Aim, easing, type Gesture } from "./aim.ts";
import { HOVER_HEIGHT_M, type OwnTool } from "./own-tool.ts";
import type { Picker, Spot } from "./picker.ts";
import type { DepthSetting } from "./probing.ts";

const PLUNGE_M_S = 0.1;
/** A scalpel that is led faster falls behind its hand, and cuts the corners. */
const SCALPEL_M_S = 0.04;
const HOOK_M_S = 0.12;
/** An edge turns toward a pointer that is this far ahead. */
const HEADING_M = 0.001;
/** A cut so deep is meant to go right through. One that starts so near to an edge starts outside it. */
const THROUGH_M = 0.03;
const EDGE_M = 0.008;
/** No organ lies further than this before the place that was pressed. */
const CLEAR_M = 0.5;
const SNIP_STRIDE_M = 0.006;
/** Scissors take this long to open or to shut. */
const SNIP_S = 0.18;

/** The pointer's path across the tissue, as seen along the shaft. */
class Path {
  /** Where the tool's shaft meets the surface. */
  readonly point: Vector3;
  readonly shaft: Vector3;

  /** The picker must stay as it was before the press, or the tool would fall into its own wound. */
  constructor(
    tool: OwnTool,
    private readonly picker: Picker,
    spot: Spot,
  ) {
    this.point = spot.point.clone();
    this.shaft = tool.shaft;
  }

  /** To the tissue under the pointer. Past the organ's edge, it goes on level. */
  wayTo({ ray }: Aim): Vector3 {
    const level = new Plane().setFromNormalAndCoplanarPoint(this.shaft, this.point);
    const target = this.picker.pick(ray)?.point ?? ray.intersectPlane(level, new Vector3());
    return target?.sub(this.point) ?? new Vector3();
  }

  /** A press must be on the tissue, so a sliver would else be left between it and the edge. */
  startOutside(reachM: number): void {
    const side = new Vector3()
      .setComponent(Math.abs(this.shaft.x) < 0.9 ? 0 : 1, 1)
      .cross(this.shaft);
    const ways = Array.from({ length: 12 }, (_, at) =>
      side.clone().applyAxisAngle(this.shaft, (at * Math.PI) / 6),
    );
    const isClear = (way: Vector3) => {
      const above = this.point.clone().add(way).addScaledVector(this.shaft, CLEAR_M);
      return !this.picker.pick(new Ray(above, this.shaft.clone().negate()));
    };
    const steps = [0.25, 0.5, 0.75, 1].flatMap((share) =>
      ways.map((way) => way.clone().setLength(share * reachM)),
    );
    const out = steps.find(isClear);
    if (out) this.point.add(out.setLength(out.length() + reachM / 4));
  }

  across(way: Vector3): Vector3 {
    return way.clone().projectOnPlane(this.shaft);
  }
}

/** Sinks a scalpel or a hook to the chosen depth, and draws it along the pointer's trail, edge first. */
export class Slicing implements Gesture {
  private readonly path: Path;
  private depthM: number;
  /** Where the pointer has been and the edge has not. A straight way to it could cross a tumour. */
  private readonly trail: Vector3[];

  constructor(
    private readonly tool: OwnTool,
    private readonly kind: "scalpel" | "hook",
    picker: Picker,
    private readonly setting: DepthSetting,
    spot: Spot,
  ) {
    this.path = new Path(tool, picker, spot);
    this.depthM = -HOVER_HEIGHT_M * tool.bodyScale;
    this.trail = [spot.point.clone()];
    if (setting.depthM >= THROUGH_M * tool.bodyScale)
      this.path.startOutside(EDGE_M * tool.bodyScale);
  }

  step(aim: Aim, elapsedS: number): void {
    const { tool, path, trail } = this;
    const [plungeM, sinkingM] = [
      PLUNGE_M_S * tool.bodyScale * elapsedS,
      this.setting.depthM - this.depthM,
    ];
    this.depthM += Math.min(Math.max(sinkingM, -plungeM), plungeM);
    const [target, headingM] = [path.wayTo(aim).add(path.point), HEADING_M * tool.bodyScale];
    if (target.distanceTo(trail.at(-1) ?? path.point) > headingM) trail.push(target);
    const ahead = trail
      .map((point) => path.across(point.clone().sub(path.point)))
      .find((way) => way.length() > headingM);
    if (ahead) tool.face(path.shaft, ahead, easing(elapsedS, 0.04));
    const speed = (this.kind === "scalpel" ? SCALPEL_M_S : HOOK_M_S) * tool.bodyScale;
    // It waits until it is down, so that a cut is as deep at its start as further on.
    for (let leftM = sinkingM <= plungeM ? speed * elapsedS : 0; leftM > 0 && trail.length > 0; ) {
      const way = trail[0].clone().sub(path.point);
      const wayM = way.length();
      path.point.add(way.clampLength(0, leftM));
      if (wayM <= leftM) trail.shift();
      leftM -= wayM;
    }
    tool.hand.copy(path.point).addScaledVector(path.shaft, -this.depthM);
  }

  push(distanceM: number): void {
    this.setting.depthM += (this.kind === "hook" ? 5 : 1) * distanceM;
  }
}

/** Snips where the pointer was pressed, and then again after each stride toward it. */
export class Snipping implements Gesture {
  private readonly path: Path;
  private waitedS = 0;

  constructor(
    private readonly tool: OwnTool,
    picker: Picker,
    spot: Spot,
  ) {
    this.path = new Path(tool, picker, spot);
    tool.isOpen = true;
  }

  step(aim: Aim, elapsedS: number): void {
    const { tool, path } = this;
    const [way, strideM] = [path.wayTo(aim), SNIP_STRIDE_M * tool.bodyScale];
    this.waitedS += elapsedS;
    if (tool.isOpen) {
      if (path.across(way).length() > HEADING_M * tool.bodyScale)
        tool.face(path.shaft, path.across(way), easing(elapsedS, 0.03));
      tool.hand.lerp(path.point, easing(elapsedS, 0.04));
    }
    if (this.waitedS < SNIP_S || (!tool.isOpen && path.across(way).length() < strideM)) return;
    if (!tool.isOpen) path.point.add(way.clampLength(0, strideM));
    tool.isOpen = !tool.isOpen;
    this.waitedS = 0;
  }

  push(): void {}
}

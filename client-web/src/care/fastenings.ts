import {
  type BufferGeometry,
  CylinderGeometry,
  Group,
  MathUtils,
  MeshStandardMaterial,
  SphereGeometry,
  TorusGeometry,
  Vector3,
} from "three";
import { type Care, type Care_Clip, type Care_Thread, rotationOf, toVector3 } from "../protocol.ts";
import { Copies } from "../scene/copies.ts";
import type { Segment } from "../scene/cords.ts";
import { THREAD_COLOUR } from "../scene/working-ends.ts";

const MOST_CLIPS = 256;
const MOST_SPANS = 1024;
const HALF_CLIP_M = 0.0035;
const HALF_CLIP_WIDTH_M = 0.0007;
const THREAD_RADIUS_M = 0.0003;
const STOPPER_RADIUS_M = 0.0012;

/** Clips, tied loops and threads. */
export class Fastenings extends Group {
  /** The threads' spans that a clip can go on. */
  segments: Segment[] = [];
  private readonly thread = new MeshStandardMaterial({ color: THREAD_COLOUR, roughness: 0.5 });
  private readonly titanium = new MeshStandardMaterial({
    color: 0xd9dde2,
    metalness: 0.55,
    roughness: 0.35,
  });
  private readonly clips = new Copies(clipSolid(), this.titanium, MOST_CLIPS);
  private readonly loops = new Copies(new TorusGeometry(1, 0.12, 6, 24), this.thread, MOST_CLIPS);
  private readonly knots = new Copies(new SphereGeometry(1, 10, 8), this.thread, MOST_CLIPS);
  private readonly spans = new Copies(
    new CylinderGeometry(1, 1, 1, 6, 1, true).rotateX(Math.PI / 2),
    this.thread,
    MOST_SPANS,
  );

  constructor() {
    super();
    this.add(this.clips, this.loops, this.knots, this.spans);
    this.spans.castShadow = true;
  }

  /** `radiusOf` is that of what a clip is on. Each is drawn a share of the way from `before`. */
  show(
    care: Care | undefined,
    before: Care | undefined,
    share: number,
    radiusOf: (clip: Care_Clip) => number,
  ): void {
    for (const copies of [this.clips, this.loops, this.knots, this.spans]) copies.empty();
    this.segments = [];
    care?.clips.forEach((clip, at) => {
      if (!clip.pose) return;
      const earlier = before?.clips[at]?.pose ?? clip.pose;
      const position = toVector3(earlier.positionM).lerp(toVector3(clip.pose.positionM), share);
      const [rotation, radiusM] = [rotationOf(clip.pose), radiusOf(clip)];
      if (clip.loop) {
        this.loops.place(position, rotation, new Vector3().setScalar(radiusM));
        const knot = new Vector3(0, radiusM, 0).applyQuaternion(rotation).add(position);
        this.knots.place(knot, rotation, new Vector3().setScalar(STOPPER_RADIUS_M));
      } else {
        const halfLengthM = Math.max(HALF_CLIP_M, 1.7 * radiusM);
        this.clips.place(position, rotation, new Vector3(radiusM, halfLengthM, HALF_CLIP_WIDTH_M));
      }
    });
    care?.threads.forEach((thread, at) => {
      this.showThread(thread, before?.threads[at], share);
    });
  }

  private showThread(
    { pointsM, locked }: Care_Thread,
    before: Care_Thread | undefined,
    share: number,
  ): void {
    const earlier = before?.pointsM.length === pointsM.length ? before.pointsM : pointsM;
    const blended = pointsM.map((metres, at) => MathUtils.lerp(earlier[at], metres, share));
    const point = (bend: number): Vector3 => new Vector3().fromArray(blended, 3 * bend);
    for (let bend = 1; 3 * bend < blended.length; bend++) {
      const [from, to] = [point(bend - 1), point(bend)];
      const way = to.clone().sub(from);
      if (bend === 1) this.knots.lay(from, way, STOPPER_RADIUS_M, STOPPER_RADIUS_M);
      this.spans.lay(
        from.clone().lerp(to, 0.5),
        way,
        THREAD_RADIUS_M,
        way.length() + THREAD_RADIUS_M,
      );
      if (!locked) this.segments.push({ from, to, radiusM: THREAD_RADIUS_M });
    }
  }
}

/** A hairpin along y, whose legs bow round what it closes, and then meet. */
function clipSolid(): BufferGeometry {
  const band = new TorusGeometry(1, 0.36, 8, 24).scale(1, 0.8, 1 / 0.36);
  const { position } = band.attributes;
  for (let at = 0; at < position.count; at++)
    position.setX(
      at,
      position.getX(at) * (1 - 0.75 * Math.min(1.25 * Math.abs(position.getY(at)), 1) ** 1.5),
    );
  band.computeVertexNormals();
  return band;
}

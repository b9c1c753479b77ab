import { Group, Vector3 } from "three";
import { type Care, type Care_Clip, type Care_Leak, type Frame, toVector3 } from "../protocol.ts";
import type { Body } from "../scene/body.ts";
import type { Segment } from "../scene/cords.ts";
import type { FieldModel } from "../scene/field-model.ts";
import type { Organ } from "../scene/organ.ts";
import { nearestVertex } from "../scene/tissue-parts.ts";
import type { Blend } from "../stream/playback.ts";
import { Burns } from "./burns.ts";
import { Fastenings } from "./fastenings.ts";
import { Leaks, type Outlet } from "./leaks.ts";
import { Pool } from "./pool.ts";
import { Stains } from "./stains.ts";

/** A leak so near to a strand's end comes out of it. */
const STUMP_M = 0.006;
/** Of what a clip is on, if that is no strand. */
const PINCHED_RADIUS_M = 0.001;
/** A search of the surface is made again once its place has moved so far. */
const STRAY_M = 0.003;
const MOST_SEARCHES = 1000;

/** What a frame says has leaked, and has been clipped, burnt or sewn. */
export class CareModel extends Group {
  readonly fastenings = new Fastenings();
  private readonly leaks: Leaks;
  readonly pool: Pool;
  private readonly stains: Stains;
  private readonly burns: Burns;
  private readonly searched = new Map<string, number>();
  private last: Care | undefined;

  constructor(
    private readonly body: Body,
    private readonly organ: Organ,
    private readonly field: FieldModel,
  ) {
    super();
    const down = body.up.clone().negate();
    this.leaks = new Leaks(down);
    this.pool = new Pool(organ);
    this.stains = new Stains(organ, down);
    this.burns = new Burns(body.restPositions, organ.uniforms);
    this.add(this.fastenings, this.leaks, this.pool);
  }

  /** After the organ and the field. */
  show({ from, to, share }: Blend<Frame>, nowMs: number): void {
    const [care, last] = [to.care, this.last];
    if (!care && !last) return;
    // After a reset, or a step back in a replay, what was painted has not happened yet.
    if (!care || lostMl(care) < lostMl(last)) this.stains.clear();
    if (!care || care.burns.length < (last?.burns.length ?? 0) || burntS(care) < burntS(last))
      this.burns.clear();
    this.last = care;
    this.burns.show(care?.burns ?? []);
    if (!to.paused) this.stains.show(to, nowMs);
    this.leaks.show(care?.leaks ?? [], (leak) => this.outletOf(leak), to.paused ? 0 : nowMs / 1000);
    this.fastenings.show(care, from.care, share, (clip) => this.radiusUnder(clip));
    this.pool.show(care, this.body.centre);
  }

  /** The open vessels, each as a short segment that lies across a direction. */
  mouthsAcross(across: Vector3): Segment[] {
    const open = this.last?.leaks.filter(({ ooze }) => !ooze) ?? [];
    return open.map(({ positionM, radiusM }) => {
      const from = toVector3(positionM);
      return { from, to: from.clone().addScaledVector(across, 1e-4), radiusM };
    });
  }

  close(): void {
    this.burns.clear();
  }

  private outletOf(leak: Care_Leak): Outlet {
    const mouth = toVector3(leak.positionM);
    const name = this.organ.shape.surface.tissues[leak.tissue]?.name ?? "";
    const [stump] = this.field.strands
      .flatMap((model) => (model.strand.tissue === leak.tissue ? [...model.ends()] : []))
      .filter(({ point }) => point.distanceTo(mouth) < STUMP_M)
      .sort((a, b) => a.point.distanceTo(mouth) - b.point.distanceTo(mouth));
    return {
      direction: stump?.along ?? this.surfaceNear(mouth).normal,
      pulses: /arter|aorta/i.test(name),
    };
  }

  private radiusUnder({ link, loop, pose }: Care_Clip): number {
    const ofStrand = this.field.strands.map((model) => model.radiusOf(link ?? -1)).find(Boolean);
    if (ofStrand || !loop) return ofStrand ?? PINCHED_RADIUS_M;
    const centre = toVector3(pose?.positionM);
    return Math.max(this.surfaceNear(centre).point.distanceTo(centre), PINCHED_RADIUS_M);
  }

  /** The nearest vertex, which is searched for once for each small cube of space. */
  private surfaceNear(place: Vector3): { point: Vector3; normal: Vector3 } {
    const { positions, normals } = this.organ.skin;
    const key = [positions.length, ...place.clone().divideScalar(STRAY_M).round()].join();
    if (this.searched.size > MOST_SEARCHES) this.searched.clear();
    const vertex = this.searched.get(key) ?? nearestVertex(positions, place);
    this.searched.set(key, vertex);
    return {
      point: new Vector3().fromArray(positions, 3 * vertex),
      normal: new Vector3().fromArray(normals, 3 * vertex),
    };
  }
}

function lostMl(care: Care | undefined): number {
  return care ? care.bloodLostMl + care.bileLostMl : 0;
}

function burntS(care: Care | undefined): number {
  return care?.burntS.reduce((sum, seconds) => sum + seconds, 0) ?? 0;
}

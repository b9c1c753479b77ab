import { Group, type Mesh, type Ray, Vector3 } from "three";
import { CareModel } from "./care/care-model.ts";
import type { Aim } from "./hands/aim.ts";
import { type Choices, Operator } from "./hands/operator.ts";
import type { People } from "./people.ts";
import type { Frame, Send, Surface, Welcome } from "./protocol.ts";
import type { Volume } from "./scan/volume.ts";
import { type Body, measureBody } from "./scene/body.ts";
import { type Cord, cordAlong, stalkAt } from "./scene/cords.ts";
import { disposeOf } from "./scene/dispose.ts";
import { FieldModel } from "./scene/field-model.ts";
import { floorMesh } from "./scene/floor.ts";
import { Instruments } from "./scene/instruments.ts";
import { Markers } from "./scene/markers.ts";
import { Organ } from "./scene/organ.ts";
import { PortsModel } from "./scene/ports-model.ts";
import type { Sight } from "./scene/tissue-parts.ts";
import { Feed } from "./stream/feed.ts";
import type { Blend } from "./stream/playback.ts";
import type { Snapshot } from "./stream/skinner.ts";
import { crease } from "./stream/wounds.ts";

/** Jaws find a cord that the pointer misses by so much. */
const CORD_MARGIN_M = 0.002;
const FIBRE_MARGIN_M = 0.004;
const CLEFT_DEPTH_M = 0.008;
const CLEFT_REACH_M = 0.03;

export interface ExhibitContext {
  people: People;
  choices: Choices;
  send: Send;
  onFailure(reason: string): void;
}

/** All that lives as long as one connection: its frames, its picture and the tools on it. */
export class Exhibit extends Group {
  readonly body: Body;
  readonly feed: Feed;
  readonly organ: Organ;
  readonly field: FieldModel;
  private readonly care: CareModel;
  readonly ports: PortsModel;
  private readonly hasPorts: boolean;
  readonly operator: Operator;
  readonly markers: Markers;
  /** The newest snapshot on the screen. */
  shown: Snapshot | undefined;
  private readonly instruments: Instruments;
  private frames: Blend<Frame> | undefined;
  private instrumentsAreStale = false;
  private revealed: [Sight, Volume | undefined];
  private tray: Mesh | undefined;

  constructor(welcome: Welcome, surface: Surface, context: ExhibitContext) {
    super();
    const { people, choices, send, onFailure } = context;
    this.body = measureBody(surface, welcome);
    this.feed = new Feed(surface, this.body.scale, welcome.rateHz, onFailure);
    this.organ = new Organ(crease(surface), this.body.scale, welcome.field);
    this.field = new FieldModel(welcome.field, this.organ);
    this.care = new CareModel(this.body, this.organ, this.field);
    const ports = welcome.field?.ports ?? [];
    this.ports = new PortsModel(ports, this.body);
    this.hasPorts = ports.length > 0;
    this.operator = new Operator(send, welcome.clientId, choices, this.body.scale, this.organ);
    this.instruments = new Instruments(people, this.operator, this.body.scale);
    this.markers = new Markers(
      this.body,
      this.organ,
      people,
      () => this.operator.tool.view?.position,
    );
    this.operator.pool = this.care.pool;
    this.operator.cordAlong = (ray, orStalk) => this.cordAlong(ray, orStalk);
    this.add(this.organ, this.field, this.care, this.ports, this.instruments, this.markers);
    if (welcome.floor) this.add(floorMesh(welcome.floor, this.body));
    this.visible = false;
    this.revealed = [choices, undefined];
    this.reveal(choices);
  }

  /** How far along a ray the first tissue, strand or ligament is seen, or infinity. */
  distanceAlong(ray: Ray): number {
    const spot = this.operator.spotAlong(ray, performance.now());
    const toBodyM = spot?.point.distanceTo(ray.origin) ?? Number.POSITIVE_INFINITY;
    return Math.min(toBodyM, this.field.distanceAlong(ray));
  }

  /** The strand, thread or open vessel that is seen along a ray, or else perhaps the tissue there as a stalk. */
  cordAlong(ray: Ray, orStalk: boolean): Cord | undefined {
    const segments = [...this.field.segments, ...this.care.fastenings.segments];
    const [cord, seenM] = [cordAlong(ray, segments, CORD_MARGIN_M), this.distanceAlong(ray)];
    if (cord && cord.distanceM < seenM + CORD_MARGIN_M) return cord;
    const across = ray.direction.clone().cross(this.body.up);
    const mouth = orStalk
      ? undefined
      : cordAlong(ray, this.care.mouthsAcross(across), CORD_MARGIN_M);
    if (mouth && mouth.distanceM < seenM + CLEFT_DEPTH_M) return mouth;
    if (!orStalk || !Number.isFinite(seenM)) return undefined;
    return stalkAt(this.organ.skin, ray.at(seenM, new Vector3()));
  }

  /**
   * A point of the adhesion that is seen along a ray, or lies just within a cleft there. A tip that
   * is in the cleft already finds its way on under what hides the fibres.
   */
  adhesionAlong(ray: Ray, tip?: Vector3): Vector3 | undefined {
    const fibre = cordAlong(ray, this.field.adhesionFibres, FIBRE_MARGIN_M);
    if (!fibre) return undefined;
    const isNearTip = tip && fibre.point.distanceTo(tip) < CLEFT_REACH_M;
    if (isNearTip || fibre.distanceM < this.distanceAlong(ray) + CLEFT_DEPTH_M) return fibre.point;
    return cordAlong(ray, this.field.ghostedFibres, FIBRE_MARGIN_M)?.point;
  }

  /** Shows these tissues, or else a volume of them, and keeps this user's tools to those tissues. */
  reveal(sight: Sight, volume?: Volume): void {
    this.revealed = [sight, volume];
    this.organ.reveal(sight);
    this.field.reveal(sight);
    this.organ.visible = this.field.visible = !volume;
    this.operator.reveal(sight);
    this.operator.volume = volume;
  }

  /** Moves this user's hand, which may happen more often than the page draws. */
  steer(aim: Aim | undefined, nowMs: number): void {
    if (this.operator.step(aim, nowMs)) this.instrumentsAreStale = true;
  }

  relabel(): void {
    this.instrumentsAreStale = true;
  }

  /** Brings the picture up to now, and says whether it has changed. */
  advance(nowMs: number): boolean {
    const blend = this.feed.playback.sample(nowMs);
    if (blend) {
      this.visible = true;
      this.shown = blend.to;
      this.frames = { from: blend.from.frame, to: blend.to.frame, share: blend.share };
      if (blend.to.shape !== this.organ.shape) {
        this.organ.reshape(blend.to.shape);
        this.reveal(...this.revealed);
      }
      this.organ.show(blend.from.shape === blend.to.shape ? blend : { ...blend, share: 1 });
      this.field.show(this.frames);
      this.care.show(this.frames, nowMs);
      this.ports.show(this.frames);
      if (!this.hasPorts) this.showTray(blend.to.frame);
      this.operator.observe(blend.to.frame);
    }
    if (!this.frames || !(blend || this.instrumentsAreStale)) return false;
    this.instrumentsAreStale = false;
    this.instruments.show(this.frames);
    return true;
  }

  private showTray({ cuts, care }: Frame): void {
    if (cuts?.tray && !this.tray) {
      this.tray = floorMesh(cuts.tray, this.body);
      this.add(this.tray);
    }
    if (this.tray) this.tray.visible = cuts?.tray !== undefined || Boolean(care?.pooledMl);
  }

  close(): void {
    this.feed.dispose();
    this.care.close();
    disposeOf(this);
  }
}

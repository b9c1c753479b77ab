import { Group, type Ray, type Vector3 } from "three";
import { type Field, type Frame, Instrument, toVector3 } from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import { BandModel, type Parting } from "./band-model.ts";
import { cordAlong, type Segment } from "./cords.ts";
import type { Organ } from "./organ.ts";
import { StrandModel } from "./strand-model.ts";
import { textureOf } from "./textures.ts";
import { tissueMaterial } from "./tissue-material.ts";
import { nearestTissue, type Sight } from "./tissue-parts.ts";

/** A thin strand is easier to point at than it is wide. */
const PICK_MARGIN_M = 0.001;

/** The strands, ligaments and adhesions round the bodies. */
export class FieldModel extends Group {
  readonly strands: StrandModel[];
  private readonly bands: BandModel[];

  constructor(
    field: Field | undefined,
    private readonly organ: Organ,
  ) {
    super();
    // The stream has no strains for these.
    const uniforms = { ...organ.uniforms, showsStrain: { value: false } };
    this.strands = (field?.strands ?? []).map((strand) => {
      const { name, colour } = organ.shape.surface.tissues[strand.tissue];
      return new StrandModel(strand, tissueMaterial(uniforms, textureOf(name), { color: colour }));
    });
    this.bands = (field?.bands ?? []).map((band) => new BandModel(band, uniforms));
    for (const part of [...this.strands, ...this.bands]) this.add(part);
  }

  reveal({ hidden }: Sight): void {
    for (const model of this.strands) model.visible = !hidden.includes(model.strand.tissue);
  }

  /** After the organ, whose vertices the bands hang from. */
  show(frames: Blend<Frame>): void {
    const { skin, restPositions } = this.organ;
    const parting = partingOf(frames.to);
    for (const strand of this.strands) strand.show(frames);
    for (const band of this.bands)
      band.show(skin.positions, restPositions, frames.to.severedLinks, parting);
  }

  /** How far along a ray the first strand or ligament is, or infinity. */
  distanceAlong(ray: Ray): number {
    const toStrandM = cordAlong(ray, this.segments, PICK_MARGIN_M)?.distanceM;
    return Math.min(
      toStrandM ?? Number.POSITIVE_INFINITY,
      ...this.bands.map((band) => band.distanceAlong(ray)),
    );
  }

  /** Of the strands that are shown. */
  get segments(): Segment[] {
    return this.strands.flatMap((model) => (model.visible ? [...model.segments()] : []));
  }

  get adhesionFibres(): Segment[] {
    return this.bands.flatMap(({ band, segments }) => (band.adhesion ? segments : []));
  }

  /** Those that show through what hides them. */
  get ghostedFibres(): Segment[] {
    return this.bands.flatMap(({ isGhosted, segments }) => (isGhosted ? segments : []));
  }

  /** Of the body or the strand that is nearest. */
  tissueNameAt(point: Vector3): string {
    const { shape, skin } = this.organ;
    const [nearest] = [
      nearestTissue(shape.surface, skin.positions, point),
      ...this.strands.map((model) => ({
        tissue: model.strand.tissue,
        distanceM: Math.abs(model.distanceTo(point)),
      })),
    ].sort((a, b) => a.distanceM - b.distanceM);
    return shape.surface.tissues[nearest.tissue].name;
  }
}

function partingOf({ attempt }: Frame): Parting | undefined {
  if (!attempt?.steps.some(({ instruments }) => instruments.some(parts))) return undefined;
  const target = attempt.targets.find(({ current }) => current);
  return { target: target && toVector3(target.positionM) };
}

function parts(instrument: Instrument): boolean {
  return instrument === Instrument.DISSECTOR || instrument === Instrument.HOOK;
}

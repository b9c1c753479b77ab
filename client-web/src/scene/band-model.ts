import {
  BufferGeometry,
  CylinderGeometry,
  DoubleSide,
  Float32BufferAttribute,
  GreaterDepth,
  Group,
  Matrix4,
  Mesh,
  MeshBasicMaterial,
  MeshStandardMaterial,
  type Ray,
  Raycaster,
  Vector3,
} from "three";
import { mergeGeometries } from "three/addons/utils/BufferGeometryUtils.js";
import { type Field_Band, type Field_Band_Fibre, toVector3 } from "../protocol.ts";
import { Copies } from "./copies.ts";
import { distanceToSegments, type Segment } from "./cords.ts";
import { isSevered } from "./links.ts";
import { textureOf } from "./textures.ts";
import { type TissueUniforms, tissueMaterial } from "./tissue-material.ts";

const FILM = { color: 0xe6c4b4, opacity: 0.7, transparent: true, side: DoubleSide };
/** Fatty peritoneum hides what runs behind it. */
const FATTY = { color: 0xe0b878, opacity: 0.95, transparent: true, side: DoubleSide };
const SMOOTHED_ENDS = 10;
const AREOLAR = { color: 0xeac2ae, roughness: 0.25, opacity: 0.5, transparent: true };
const GHOST = {
  color: 0xffd84a,
  opacity: 0.35,
  transparent: true,
  depthFunc: GreaterDepth,
  depthWrite: false,
};
/** A fibre is drawn as a tuft of filaments, which fans out to this at its roots. */
const ROOT_RADIUS_M = 0.0025;
const FILAMENTS = 7;
/** A step's target lies on a fibre, but the two are not drawn at quite the same time. */
const TARGET_REACH_M = 0.002;

/** A step that has the trainee part tissue, and where it points. */
export interface Parting {
  target: Vector3 | undefined;
}

/** A ligament or peritoneum, as a sheet between its fibres, or another adhesion, as threads. */
export class BandModel extends Group {
  /** Its intact fibres. */
  segments: Segment[] = [];
  private readonly sheet: Mesh;
  private readonly threads: Copies;
  private readonly ghosts: Copies;
  private readonly isSheet: boolean;
  private severed: string | undefined;
  private threaded: number[] = [];

  constructor(
    readonly band: Field_Band,
    uniforms: TissueUniforms,
  ) {
    super();
    const isPeritoneum = /peritoneum/i.test(band.name);
    this.isSheet = isPeritoneum || !band.adhesion;
    const film = isPeritoneum
      ? tissueMaterial(uniforms, textureOf("fat"), FATTY)
      : tissueMaterial(uniforms, textureOf("ligament"), { ...FILM, depthWrite: false });
    film.forceSinglePass = true;
    this.sheet = new Mesh(new BufferGeometry(), film);

    const look = isPeritoneum ? { ...AREOLAR, color: FATTY.color } : AREOLAR;
    this.threads = new Copies(tuft(), new MeshStandardMaterial(look), band.fibres.length);
    this.sheet.frustumCulled = false;
    this.ghosts = new Copies(tuft(), new MeshBasicMaterial(GHOST), band.fibres.length);
    this.add(this.sheet, this.threads, this.ghosts);
  }

  /** A bed shows through the organ on it once a step points at it, or its parting has begun. */
  show(
    positions: Float32Array,
    restPositions: Float32Array,
    severedLinks: Uint8Array,
    parting: Parting | undefined,
  ): void {
    const { sheet, threads, band } = this;
    if (severedLinks.join() !== this.severed) this.rebuild(restPositions, severedLinks);
    const { position } = sheet.geometry.attributes;
    const fibres = band.fibres.map((fibre, at) => {
      const [from, to] = endsOf(fibre, positions);
      position.setXYZ(2 * at, from.x, from.y, from.z).setXYZ(2 * at + 1, to.x, to.y, to.z);
      return { from, to, radiusM: 0 };
    });
    this.segments = fibres.filter((_, at) => !isSevered(severedLinks, band.firstLink + at));
    const isBegun = this.segments.length < fibres.length;
    const isGhosted = parting && !this.isSheet && (isBegun || this.isAt(parting.target));
    for (const copies of [threads, this.ghosts]) copies.empty();
    for (const at of this.threaded) {
      const { from, to } = fibres[at];
      const way = to.clone().sub(from);
      // Where two organs touch, a short thread would be a disc that pokes through them.
      const radiusM = Math.min(ROOT_RADIUS_M, 0.3 * way.length());
      for (const copies of isGhosted ? [threads, this.ghosts] : [threads])
        copies.lay(from.clone().lerp(to, 0.5), way, radiusM, 1.25 * way.length());
    }
    position.needsUpdate = true;
    if (!sheet.visible) return;
    this.smoothNormals();
    sheet.geometry.boundingSphere = null;
  }

  get isGhosted(): boolean {
    return this.ghosts.visible;
  }

  /** How far along a ray the sheet is, or infinity. */
  distanceAlong({ origin, direction }: Ray): number {
    const [hit] = new Raycaster(origin, direction).intersectObject(this.sheet);
    return hit?.distance ?? Number.POSITIVE_INFINITY;
  }

  private isAt(point: Vector3 | undefined): boolean {
    return point !== undefined && distanceToSegments(point, this.segments) < TARGET_REACH_M;
  }

  /** Fibres end at whichever vertices are nearest, whose zigzag would look like pleats. */
  private smoothNormals(): void {
    const { geometry } = this.sheet;
    geometry.computeVertexNormals();
    const { normal } = geometry.attributes;
    const pleated = normal.clone();
    const [sum, one] = [new Vector3(), new Vector3()];
    for (let end = 0; end < normal.count; end++) {
      sum.set(0, 0, 0);
      const last = Math.min(end + SMOOTHED_ENDS, normal.count - 1);
      for (let other = Math.max(end - SMOOTHED_ENDS, 0); other <= last; other++)
        sum.add(one.fromBufferAttribute(pleated, other));
      normal.setXYZ(end, sum.x, sum.y, sum.z);
    }
  }

  private rebuild(restPositions: Float32Array, severedLinks: Uint8Array): void {
    const { fibres, firstLink } = this.band;
    this.severed = severedLinks.join();
    const isIntact = fibres.map((_, at) => !isSevered(severedLinks, firstLink + at));
    const joinsNext = (at: number): boolean => this.isSheet && isIntact[at] && isIntact[at + 1];
    const panels = [...fibres.keys()].filter(joinsNext);
    // A ligament's last fibre still holds, and so must still be seen.
    this.threaded = [...fibres.keys()].filter(
      (at) => isIntact[at] && !joinsNext(at) && !joinsNext(at - 1),
    );
    const ends = fibres.flatMap((fibre) => endsOf(fibre, restPositions));
    const position = new Float32BufferAttribute(
      ends.flatMap((end) => end.toArray()),
      3,
    );
    this.sheet.geometry.dispose();
    this.sheet.geometry = new BufferGeometry().setAttribute("position", position);
    this.sheet.visible = panels.length > 0;
    this.sheet.geometry
      .setAttribute("restPosition", position.clone())
      .setIndex(panels.flatMap((at) => [0, 1, 3, 0, 3, 2].map((corner) => 2 * at + corner)));
  }
}

/** Of unit length along z, and of unit radius at its ends. */
function tuft(): BufferGeometry {
  const filaments = Array.from({ length: FILAMENTS }, (_, at) => {
    const spread = (at + 1) / FILAMENTS;
    const slant = new Matrix4().makeShear(0, 0, 0, 0, 0, 0.7 * spread * (at % 2 ? 1 : -1));
    return new CylinderGeometry(0.16, 0.16, 1, 5, 1, true)
      .rotateX(Math.PI / 2)
      .applyMatrix4(slant)
      .translate(0.75 * spread, 0, 0)
      .rotateZ(2.4 * at);
  });
  return mergeGeometries(filaments);
}

function endsOf(
  { vertex, farVertex, pointM }: Field_Band_Fibre,
  positions: Float32Array,
): Vector3[] {
  const at = (index: number): Vector3 => new Vector3().fromArray(positions, 3 * index);
  return [at(vertex), farVertex === undefined ? toVector3(pointM) : at(farVertex)];
}

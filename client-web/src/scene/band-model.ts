import {
  BufferGeometry,
  DoubleSide,
  Float32BufferAttribute,
  Group,
  LineBasicMaterial,
  LineSegments,
  MathUtils,
  Mesh,
  type Ray,
  Raycaster,
  Vector3,
} from "three";
import { type Field_Band, type Field_Band_Fibre, toVector3 } from "../protocol.ts";
import { isSevered } from "./links.ts";
import { textureOf } from "./textures.ts";
import { type TissueUniforms, tissueMaterial } from "./tissue-material.ts";

const FILM = { color: 0xe6c4b4, opacity: 0.7, transparent: true, side: DoubleSide };
/** Fatty peritoneum hides what runs behind it. */
const FATTY = { color: 0xe0b878, opacity: 0.95, transparent: true, side: DoubleSide };
const SMOOTHED_ENDS = 10;
const THREAD_RGB = [0.9, 0.8, 0.74];
/** An adhesion comes into sight as it stretches from the one to the other. */
const SEEN_STRETCH_M = [0.001, 0.004] as const;

/** A ligament or peritoneum, as a sheet between its fibres, or another adhesion, as threads. */
export class BandModel extends Group {
  private readonly sheet: Mesh;
  private readonly threads: LineSegments;
  private readonly isSheet: boolean;
  private severed: string | undefined;
  private threaded: number[] = [];

  constructor(
    private readonly band: Field_Band,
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
    this.threads = new LineSegments(
      new BufferGeometry(),
      new LineBasicMaterial({ vertexColors: true, transparent: true, depthWrite: false }),
    );
    this.sheet.frustumCulled = this.threads.frustumCulled = false;
    this.add(this.sheet, this.threads);
  }

  show(positions: Float32Array, restPositions: Float32Array, severedLinks: Uint8Array): void {
    const { sheet, threads, band } = this;
    if (severedLinks.join() !== this.severed) this.rebuild(restPositions, severedLinks);
    const { position, color } = threads.geometry.attributes;
    band.fibres.forEach((fibre, at) => {
      const [near, far] = endsOf(fibre, positions);
      position.setXYZ(2 * at, near.x, near.y, near.z);
      position.setXYZ(2 * at + 1, far.x, far.y, far.z);
    });
    for (const at of this.threaded) {
      const [lengthM, restM] = [positions, restPositions].map((of) => {
        const [near, far] = endsOf(band.fibres[at], of);
        return near.distanceTo(far);
      });
      const seen = this.isSheet ? 1 : MathUtils.smoothstep(lengthM - restM, ...SEEN_STRETCH_M);
      for (const end of [2 * at, 2 * at + 1]) color.setW(end, 0.6 * seen);
    }
    position.needsUpdate = color.needsUpdate = true;
    if (!sheet.visible) return;
    this.smoothNormals();
    sheet.geometry.boundingSphere = null;
  }

  /** How far along a ray the sheet is, or infinity. */
  distanceAlong({ origin, direction }: Ray): number {
    const [hit] = new Raycaster(origin, direction).intersectObject(this.sheet);
    return hit?.distance ?? Number.POSITIVE_INFINITY;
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
    const colours = ends.flatMap(() => [...THREAD_RGB, 0]);
    for (const part of [this.sheet, this.threads]) {
      part.geometry.dispose();
      part.geometry = new BufferGeometry().setAttribute("position", position);
    }
    this.sheet.visible = panels.length > 0;
    this.sheet.geometry
      .setAttribute("restPosition", position.clone())
      .setIndex(panels.flatMap((at) => [0, 1, 3, 0, 3, 2].map((corner) => 2 * at + corner)));
    this.threads.geometry
      .setAttribute("color", new Float32BufferAttribute(colours, 4))
      .setIndex(this.threaded.flatMap((at) => [2 * at, 2 * at + 1]));
  }
}

function endsOf(
  { vertex, farVertex, pointM }: Field_Band_Fibre,
  positions: Float32Array,
): Vector3[] {
  const at = (index: number): Vector3 => new Vector3().fromArray(positions, 3 * index);
  return [at(vertex), farVertex === undefined ? toVector3(pointM) : at(farVertex)];
}

import { equals } from "@bufbuild/protobuf";
import { type Frame, FrameSchema } from "../../generated/palpa/v1/palpa_pb.ts";
import { Hollows } from "./hollows.ts";
import { Normals } from "./normals.ts";
import { MOST_QUEUED } from "./playback.ts";
import { Skin } from "./skin.ts";
import { Strains } from "./strains.ts";

/** A frame, ready to draw. */
export interface Snapshot {
  frame: Frame;
  /** The floats of a `Skin`, to be handed back once they are no longer needed. */
  floats: Float32Array<ArrayBuffer>;
  largestDisplacementM: number;
  /** Of the boundary. */
  largestStrain: number;
}

export interface RestSurface {
  restPositions: Float32Array;
  triangles: Uint32Array;
  outerTriangles: number;
  bodyScale: number;
  /** Of the outer triangles, once any is a wound's. */
  marks?: Uint8Array;
  /** The last vertices are copies of these. */
  lips?: number[];
}

export interface FrameDecoder {
  decode(frame: Uint8Array, displacements: Float32Array): void;
}

const HOLLOW_WIDTH_M = 0.034;

/** More than playback holds, so that only a page that has stalled runs out. */
export const MOST_LENT = MOST_QUEUED + 2;

/** Turns frames into snapshots. It decodes them all, but shades only those that will be seen. */
export class Skinner {
  private readonly restPositions: Float32Array;
  private readonly lips: number[];
  private readonly normals: Normals;
  private readonly hollows: Hollows;
  private readonly strains: Strains;
  private readonly innerStrains: Strains;
  private readonly displacements: Float32Array;
  private readonly skin: Skin;
  private readonly spare: Float32Array<ArrayBuffer>[] = [];
  private lent = 0;
  private waiting: Frame | undefined;
  private lastTaken: Frame | undefined;
  private largestDisplacementM = 0;
  private largestStrain = 0;

  constructor(
    private readonly decoder: FrameDecoder,
    { restPositions, triangles, outerTriangles, bodyScale, marks, lips = [] }: RestSurface,
  ) {
    this.lips = lips;
    const vertexCount = restPositions.length / 3;
    this.restPositions = restPositions;
    this.displacements = new Float32Array(restPositions.length);
    this.skin = Skin.ofVertices(vertexCount);
    this.skin.positions.set(restPositions);
    this.normals = new Normals(triangles, vertexCount);
    this.normals.update(this.skin);
    this.strains = new Strains(triangles.subarray(0, 3 * outerTriangles), restPositions);
    this.innerStrains = new Strains(triangles.subarray(3 * outerTriangles), restPositions);
    const outer = triangles.subarray(0, 3 * outerTriangles);
    const skinTriangles = outer.filter((_, corner) => !marks?.[Math.floor(corner / 3)]);
    this.hollows = new Hollows(skinTriangles, this.skin, HOLLOW_WIDTH_M * bodyScale);
  }

  accept(frame: Frame): void {
    const { displacements, lips } = this;
    const streamed = displacements.length - 3 * lips.length;
    this.decoder.decode(frame.vertices, displacements.subarray(0, streamed));
    lips.forEach((vertex, copy) => {
      displacements.copyWithin(streamed + 3 * copy, 3 * vertex, 3 * vertex + 3);
    });
    this.waiting = { ...frame, vertices: new Uint8Array() };
  }

  recycle(floats: Float32Array<ArrayBuffer>): void {
    this.lent -= 1;
    this.spare.push(floats);
  }

  /** The newest frame, unless it shows nothing new or the page has yet to catch up. */
  take(): Snapshot | undefined {
    const { waiting: frame, lastTaken } = this;
    if (!frame || this.lent >= MOST_LENT) return undefined;
    this.waiting = undefined;
    if (this.displace() || !lastTaken) {
      this.normals.update(this.skin);
      this.hollows.update(this.skin);
      this.skin.strains.fill(0);
      this.innerStrains.update(this.skin);
      this.largestStrain = this.strains.update(this.skin);
    } else if (showsTheSame(frame, lastTaken)) {
      return undefined;
    }
    this.lastTaken = frame;
    this.lent += 1;
    const floats = this.spare.pop() ?? new Float32Array(this.skin.floats.length);
    floats.set(this.skin.floats);
    const { largestDisplacementM, largestStrain } = this;
    return { frame, floats, largestDisplacementM, largestStrain };
  }

  /** Moves the skin's vertices, and says whether any is somewhere new. */
  private displace(): boolean {
    const { restPositions, displacements } = this;
    const { positions } = this.skin;
    let moved = false;
    let largestSquare = 0;
    for (let at = 0; at < positions.length; at += 3) {
      let square = 0;
      for (let axis = at; axis < at + 3; axis++) {
        const position = Math.fround(restPositions[axis] + displacements[axis]);
        moved ||= position !== positions[axis];
        positions[axis] = position;
        square += displacements[axis] ** 2;
      }
      largestSquare = Math.max(largestSquare, square);
    }
    this.largestDisplacementM = Math.sqrt(largestSquare);
    return moved;
  }
}

function showsTheSame(frame: Frame, earlier: Frame): boolean {
  const { tick, appliedSequences } = earlier;
  return equals(FrameSchema, { ...frame, tick, appliedSequences }, earlier);
}

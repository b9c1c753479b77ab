import { Box3, Triangle, Vector3 } from "three";
import type { Field, Surface } from "../protocol.ts";
import { isManMade } from "./textures.ts";

/** What a user has chosen to see. */
export interface Sight {
  readonly seeThrough: boolean;
  /** Indices of tissues. */
  readonly hidden: readonly number[];
}

export interface BodyParts {
  /** Its boundary's triangles, as vertex indices. */
  outer: number[];
  tissues: number[];
  /** The tissue with the most of the boundary. */
  covering: number;
  /** It is fixed, and the rest lies within it. Its triangles that face outward are left out. */
  encloses: boolean;
}

/** A surface's triangles, sorted for drawing. */
export interface TissueParts {
  bodies: BodyParts[];
  /** Each tissue's closed surface, as vertex indices. */
  inner: number[][];
}

/** What is drawn of a body. */
export interface Layers {
  boundary: boolean;
  /** The tissues whose inner surfaces are drawn. */
  tissues: number[];
  /** The one of them that turns to glass, when there is no boundary to see through. */
  glassy: number | undefined;
}

/** An organ's attachment may reach a little way into the wall, or through it. */
const WALL_SLACK_M = 0.005;
/** Less than a right angle, which keeps the sides of any step in a wall's lining. */
const OUTWARD_RAD = 1.1;

export function sortTriangles(surface: Surface, field: Field | undefined): TissueParts {
  const { triangles, triangleTissues, tissues, outerTriangles, restPositionsM } = surface;
  const bodyOf = tissues.map((_, tissue) => field?.tissueBodies[tissue] ?? 0);
  const wall = field?.ports.length ? findWall(surface, bodyOf) : undefined;
  const cover = tissues.map(() => 0);
  const inner = tissues.map((): number[] => []);
  const outers = Array.from({ length: Math.max(0, ...bodyOf) + 1 }, (): number[] => []);
  const face = new Triangle();
  triangleTissues.forEach((tissue, triangle) => {
    const corners = triangles.slice(3 * triangle, 3 * triangle + 3);
    if (triangle < outerTriangles) cover[tissue]++;
    if (wall?.shell.includes(tissue)) {
      for (const [at, point] of [face.a, face.b, face.c].entries())
        point.fromArray(restPositionsM, 3 * corners[at]);
      const outward = face.a.clone().sub(wall.centre);
      if (face.getNormal(new Vector3()).angleTo(outward) < OUTWARD_RAD) return;
    }
    (triangle < outerTriangles ? outers[bodyOf[tissue]] : inner[tissue]).push(...corners);
  });
  const bodies = outers.map((outer, body): BodyParts => {
    // A strand's tissue has no triangles, and so no say in what is drawn of a body.
    const own = [...tissues.keys()].filter(
      (tissue) => bodyOf[tissue] === body && (!field || cover[tissue] + inner[tissue].length > 0),
    );
    const [covering = 0] = own.toSorted((a, b) => cover[b] - cover[a]);
    return { outer, tissues: own, covering, encloses: body === wall?.body };
  });
  return { bodies, inner };
}

/** The body of fixed tissues whose bounds contain all that can move. */
function findWall(
  surface: Surface,
  bodyOf: number[],
): { body: number; centre: Vector3; shell: number[] } | undefined {
  const { triangles, triangleTissues, tissues, outerTriangles, restPositionsM } = surface;
  const bounds = Array.from({ length: Math.max(...bodyOf) + 1 }, () => new Box3());
  const ownBounds = tissues.map(() => new Box3());
  const contents = new Box3();
  const point = new Vector3();
  for (let corner = 0; corner < 3 * outerTriangles; corner++) {
    const tissue = triangleTissues[Math.floor(corner / 3)];
    point.fromArray(restPositionsM, 3 * triangles[corner]);
    (tissues[tissue].fixed ? bounds[bodyOf[tissue]] : contents).expandByPoint(point);
    ownBounds[tissue].expandByPoint(point);
  }
  contents.expandByScalar(-WALL_SLACK_M);
  const body = bounds.findIndex((box) => box.containsBox(contents));
  if (body < 0) return undefined;
  const own = [...tissues.keys()].filter((at) => bodyOf[at] === body);
  // What stands in a box, such as a peg, is drawn whole.
  const box = own.find((at) => ownBounds[at].containsBox(contents) && isManMade(tissues[at].name));
  const shell = box === undefined ? own : [box];
  return { body, centre: bounds[body].getCenter(point), shell };
}

/** The boundary stays while nothing is hidden, or its wrapper is not. The server judges alike. */
export function layersOf(body: BodyParts, inner: number[][], sight: Sight): Layers {
  const { covering } = body;
  const hidden = sight.hidden.filter((tissue) => body.tissues.includes(tissue));
  const seeThrough = sight.seeThrough && !body.encloses;
  const shown = body.tissues.filter((at) => inner[at].length > 0 && !hidden.includes(at));
  const wraps = inner[covering].length === 0;
  if (wraps ? !hidden.includes(covering) : hidden.length === 0) {
    const tissues = seeThrough ? shown.filter((tissue) => tissue !== covering) : [];
    return { boundary: true, tissues, glassy: undefined };
  }
  const [largest] = shown.toSorted((a, b) => inner[b].length - inner[a].length);
  return { boundary: false, tissues: shown, glassy: seeThrough ? largest : undefined };
}

/** Each vertex takes the mean of its outer triangles' tissues, which hides their jagged borders. */
export function blendOverBoundary(surface: Surface, palette: number[][]): Float32Array {
  const counts = new Uint32Array(surface.restPositionsM.length / 3);
  const size = palette[0].length;
  const means = new Float32Array(size * counts.length);
  for (let corner = 0; corner < 3 * surface.outerTriangles; corner++) {
    const vertex = surface.triangles[corner];
    counts[vertex] += 1;
    palette[surface.triangleTissues[Math.floor(corner / 3)]].forEach((value, channel) => {
      means[size * vertex + channel] += (value - means[size * vertex + channel]) / counts[vertex];
    });
  }
  return means;
}

/** The tissue of the boundary nearest to a point, and how far that is. */
export function nearestTissue(
  { triangles, triangleTissues, outerTriangles }: Surface,
  positions: Float32Array,
  point: Vector3,
): { tissue: number; distanceM: number } {
  const nearest = { tissue: 0, distanceM: Number.POSITIVE_INFINITY };
  const [face, closest] = [new Triangle(), new Vector3()];
  for (let triangle = 0; triangle < outerTriangles; triangle++) {
    face.a.fromArray(positions, 3 * triangles[3 * triangle]);
    face.b.fromArray(positions, 3 * triangles[3 * triangle + 1]);
    face.c.fromArray(positions, 3 * triangles[3 * triangle + 2]);
    const distanceM = face.closestPointToPoint(point, closest).distanceTo(point);
    if (distanceM < nearest.distanceM)
      Object.assign(nearest, { tissue: triangleTissues[triangle], distanceM });
  }
  return nearest;
}

export function nearestVertex(positions: Float32Array, point: Vector3): number {
  const place = new Vector3();
  let [nearest, least] = [0, Number.POSITIVE_INFINITY];
  for (let vertex = 0; 3 * vertex < positions.length; vertex++) {
    const square = place.fromArray(positions, 3 * vertex).distanceToSquared(point);
    if (square < least) [nearest, least] = [vertex, square];
  }
  return nearest;
}

export function outerTrianglesOf(surface: Surface, tissue: number): number[] {
  return surface.triangles.filter(
    (_, corner) =>
      corner < 3 * surface.outerTriangles &&
      surface.triangleTissues[Math.floor(corner / 3)] === tissue,
  );
}

import type { Skin } from "./skin.ts";

/** Hollows that the body has at rest count for less than those that tools make. */
const REST_SHARE = 0.2;
/** The grid repeats after so many nodes along each axis. */
const GRID = 512;

/**
 * Measures how far each vertex lies below the surface around it, along its normal. The surface
 * around it is a blur through a coarse grid, with weights fixed at rest, so rigid motion changes
 * nothing. Each piece has a grid of its own.
 */
export class Hollows {
  /** Eight for each vertex: the corners of its grid cell, and its share in each. */
  private readonly nodes: Uint32Array;
  private readonly weights: Float32Array;
  /** Four for each node: a weighted sum of positions, and the sum of the weights. */
  private readonly sums: Float64Array;
  private readonly baselines: Float32Array;

  private readonly vertices: number[];

  constructor(triangles: Uint32Array, rest: Skin, cellM: number) {
    const pieces = piecesOf(triangles, rest.hollows.length);
    const vertices = [...pieces.keys()].filter((vertex) => pieces[vertex] >= 0);
    this.vertices = vertices;
    this.nodes = new Uint32Array(8 * vertices.length);
    this.weights = new Float32Array(8 * vertices.length);
    const numbers = new Map<number, number>();
    vertices.forEach((vertex, index) => {
      for (let corner = 0; corner < 8; corner++) {
        let key = pieces[vertex];
        let weight = 1;
        for (let axis = 0; axis < 3; axis++) {
          const place = rest.positions[3 * vertex + axis] / cellM;
          const node = Math.floor(place) + ((corner >> axis) & 1);
          key = key * GRID + (node & (GRID - 1));
          weight *= 1 - Math.abs(place - node);
        }
        if (!numbers.has(key)) numbers.set(key, numbers.size);
        this.nodes[8 * index + corner] = numbers.get(key) ?? 0;
        this.weights[8 * index + corner] = weight;
      }
    });
    this.sums = new Float64Array(4 * numbers.size);
    this.baselines = new Float32Array(vertices.length);
    this.update(rest);
    vertices.forEach((vertex, index) => {
      const depthM = rest.hollows[vertex];
      this.baselines[index] = depthM - REST_SHARE * Math.max(depthM, 0);
    });
  }

  update({ positions, normals, hollows }: Skin): void {
    const { vertices, nodes, weights, sums, baselines } = this;
    sums.fill(0);
    for (let link = 0; link < nodes.length; link++) {
      const at = 3 * vertices[link >> 3];
      const node = 4 * nodes[link];
      const weight = weights[link];
      sums[node] += weight * positions[at];
      sums[node + 1] += weight * positions[at + 1];
      sums[node + 2] += weight * positions[at + 2];
      sums[node + 3] += weight;
    }
    for (let index = 0; index < vertices.length; index++) {
      const at = 3 * vertices[index];
      const nx = normals[at];
      const ny = normals[at + 1];
      const nz = normals[at + 2];
      let heights = 0;
      let total = 0;
      for (let link = 8 * index; link < 8 * index + 8; link++) {
        const node = 4 * nodes[link];
        heights += weights[link] * (sums[node] * nx + sums[node + 1] * ny + sums[node + 2] * nz);
        total += weights[link] * sums[node + 3];
      }
      const ownHeight = positions[at] * nx + positions[at + 1] * ny + positions[at + 2] * nz;
      hollows[vertices[index]] = heights / total - ownHeight - baselines[index];
    }
  }
}

/** For each vertex, a number that all of its connected piece share, or -1 if no triangle has it. */
function piecesOf(triangles: Uint32Array, vertexCount: number): Int32Array {
  const parents = new Int32Array(vertexCount).fill(-1);
  for (const vertex of triangles) parents[vertex] = vertex;
  const rootOf = (vertex: number): number => {
    let at = vertex;
    while (parents[at] !== at) {
      parents[at] = parents[parents[at]];
      at = parents[at];
    }
    return at;
  };
  triangles.forEach((vertex, corner) => {
    parents[rootOf(vertex)] = rootOf(triangles[corner - (corner % 3)]);
  });
  return parents.map((parent, vertex) => (parent < 0 ? -1 : rootOf(vertex)));
}

import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { SurfaceChangeSchema, SurfaceSchema } from "../protocol.ts";
import { changed, crease, woundsOf } from "./wounds.ts";

const surface = create(SurfaceSchema, {
  epoch: 1,
  restPositionsM: [0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0],
  triangles: [0, 1, 2, 1, 3, 2, 0, 2, 3],
  triangleTissues: [0, 0, 1],
  outerTriangles: 2,
});
const change = create(SurfaceChangeSchema, {
  epoch: 2,
  baseEpoch: 1,
  vertices: [3, 4],
  restPositionsM: [2, 2, 0, 0, 0, -1],
  removedTriangles: [1],
  triangles: [2, 1, 4],
  triangleTissues: [1],
  triangleMarks: Uint8Array.of(2),
});

test("a change puts its triangles after the outer ones that are left", () => {
  const next = changed(surface, change);
  expect(next.triangles).toEqual([0, 1, 2, 2, 1, 4, 0, 2, 3]);
  expect([next.outerTriangles, ...next.triangleMarks]).toEqual([2, 0, 2]);
  expect(next.restPositionsM.slice(9)).toEqual([2, 2, 0, 0, 0, -1]);
  expect(() => changed(next, change)).toThrow("another surface");
});

test("a wound gets its own copies of the vertices on its lip", () => {
  const creased = crease(changed(surface, change));
  expect([creased.lips, creased.surface.triangles.slice(3, 6)]).toEqual([
    [2, 1],
    [5, 6, 4],
  ]);
  const wounds = woundsOf(creased);
  expect([0, 1, 5].map((at) => wounds.slice(3 * at, 3 * at + 3).join())).toEqual([
    "0,0,0",
    "0,1,1",
    "1,0,1",
  ]);
});

import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { SurfaceSchema, WelcomeSchema } from "../protocol.ts";
import { measureBody } from "./body.ts";

function measure(widthM: number, welcome = {}) {
  const surface = create(SurfaceSchema, { restPositionsM: [0, 0, 0, widthM, 0, 0] });
  return measureBody(surface, create(WelcomeSchema, welcome));
}

test.each([
  ["anatomy", {}, [0, 0, 1], [0, -1, 0]],
  ["a patient on their back", { gravityMS2: { y: 9.81 } }, [0, -1, 0], [0, 0, -1]],
  ["an abdomen", { field: { down: { y: 1 } } }, [0, -1, 0], [0, 0, -1]],
  [
    "a body on a floor",
    { floor: { normal: { y: 1 } }, gravityMS2: { x: 1 } },
    [0, 1, 0],
    [0, 0, 1],
  ],
])("%s is seen upright, from the front", (_, welcome, up, front) => {
  const body = measure(0.3, welcome);
  expect(body.up.toArray()).toEqual(up.map((part) => expect.closeTo(part)));
  expect(body.front.toArray()).toEqual(front.map((part) => expect.closeTo(part)));
});

test("tools keep their true size on organs, and scale with other bodies", () => {
  expect([0.15, 0.45].map((widthM) => measure(widthM).scale)).toEqual([1, 1]);
  expect(measure(5).scale).toBeCloseTo(10);
  expect(measure(0.014).scale).toBeCloseTo(0.1);
});

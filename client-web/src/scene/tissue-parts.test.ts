import { create } from "@bufbuild/protobuf";
import { BoxGeometry } from "three";
import { expect, test } from "vitest";
import { FieldSchema, SurfaceSchema } from "../protocol.ts";
import { textureOf } from "./textures.ts";
import { layersOf, sortTriangles } from "./tissue-parts.ts";

/** A hollow wall round a liver and a stomach. The liver's ducts are a strand, with no triangles. */
function abdomen() {
  const surface = create(SurfaceSchema, { tissues: [{ fixed: true }, {}, {}, {}] });
  const addBox = (tissue: number, sideM: number, x: number, isCavity = false): number[] => {
    const box = new BoxGeometry(sideM, sideM, sideM).translate(x, 0, 0);
    const corners = [...box.index.array].map((at) => at + surface.restPositionsM.length / 3);
    if (isCavity) corners.reverse();
    surface.restPositionsM.push(...box.attributes.position.array);
    surface.triangles.push(...corners);
    surface.triangleTissues.push(...Array(12).fill(tissue));
    surface.outerTriangles += 12;
    return corners;
  };
  addBox(0, 0.4, 0);
  const lining = addBox(0, 0.38, 0, true);
  addBox(1, 0.1, -0.06);
  addBox(2, 0.1, 0.06);
  const field = create(FieldSchema, { tissueBodies: [0, 1, 2, 1], ports: [{}] });
  return { ...sortTriangles(surface, field), lining };
}

test("of the wall only the lining is drawn", () => {
  const { bodies, lining } = abdomen();
  expect(bodies.map(({ encloses }) => encloses)).toEqual([true, false, false]);
  expect(bodies[0].outer).toEqual(lining);
});

test.each([
  ["a body's tissue hides that body alone", [1], [true, false, true]],
  ["a strand hides no body", [3], [true, true, true]],
])("hiding %s", (_, hidden, shown) => {
  const { bodies, inner } = abdomen();
  const sight = { hidden, seeThrough: false };
  expect(bodies.map((body) => layersOf(body, inner, sight).boundary)).toEqual(shown);
});

test("a tissue's name chooses its texture", () => {
  expect(textureOf("Omental fat")[0]).toBe(1);
  expect(textureOf("gallbladder wall")).toEqual(textureOf("gallbladder"));
  expect(textureOf("rubber")).toEqual([0, 0, 0, 0]);
});

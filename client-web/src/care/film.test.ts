import { PlaneGeometry, Vector3 } from "three";
import { expect, test } from "vitest";
import { BILE, BLOOD, Film } from "./film.ts";

const SIDE = 21;
const MIDDLE = (SIDE * SIDE - 1) / 2;

/** An upright sheet, 80 mm across, with a second of bleeding at its middle. */
function bleed(down: Vector3) {
  const { attributes, index } = new PlaneGeometry(0.08, 0.08, SIDE - 1, SIDE - 1);
  const skin = { positions: attributes.position.array, normals: attributes.normal.array };
  const film = new Film([...index.array], skin.positions, SIDE * SIDE);
  for (let step = 0; step < 20; step++) {
    film.pour([MIDDLE], BLOOD, 0.01);
    film.step(skin, down);
  }
  const wet = (fluid: number) =>
    [...Array(film.count).keys()]
      .filter((vertex) => film.depthsMm[2 * vertex + fluid] > 0.05)
      .map((vertex) => new Vector3().fromArray(skin.positions, 3 * vertex));
  return { film, skin, index, wet };
}

test.each([
  [0, -1, 0],
  [1, 0, 0],
])("blood runs downhill in a narrow stream, with down at %d, %d, %d", (...axes) => {
  const down = new Vector3(...axes);
  const { wet } = bleed(down);
  const drops = wet(BLOOD).map((point) => point.dot(down));
  expect(Math.min(...drops)).toBeCloseTo(0, 6);
  expect(Math.max(...drops)).toBeGreaterThan(0.02);
  expect(Math.max(...wet(BLOOD).map((point) => point.projectOnPlane(down).length()))).toBeLessThan(
    0.01,
  );
  expect(wet(BILE)).toEqual([]);
});

test("it drips off an overhang, and stays through a cut", () => {
  const { film, skin, index, wet } = bleed(new Vector3(0, 0, 1));
  expect(wet(BLOOD)).toHaveLength(1);
  const later = new Film([...index.array], skin.positions, film.count + 5, film);
  expect(later.depthsMm[2 * MIDDLE]).toBe(film.depthsMm[2 * MIDDLE]);
});

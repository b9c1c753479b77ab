import { Vector3 } from "three";
import { expect, test } from "vitest";
import { pivoted, rollOf, viewThrough, withinReach } from "./pivot.ts";

const SUPINE = { up: new Vector3(0, -1, 0), front: new Vector3(0, 0, -1) };
const PORT = new Vector3(0.01, -0.1, 0);

test("a shaft runs from its tip to its port, and its roll can be read back", () => {
  const tip = new Vector3(0.05, 0, 0.1);
  const { rotation } = pivoted(tip, PORT, 0.7, SUPINE);
  const shaft = new Vector3(0, 0, 1).applyQuaternion(rotation);
  expect(shaft.angleTo(PORT.clone().sub(tip))).toBeCloseTo(0);
  expect(rollOf(rotation, SUPINE)).toBeCloseTo(0.7);
});

test("a tip stays 40 to 350 mm from its port", () => {
  const reachOf = (z: number) => withinReach(PORT.clone().setZ(z), PORT).distanceTo(PORT);
  expect([0.01, 0.2, 1].map(reachOf)).toEqual([0.04, 0.2, 0.35].map((m) => expect.closeTo(m, 6)));
});

test.each([
  [0, [0, 0.5, 0.866]],
  [Math.PI, [0, -0.5, 0.866]],
  [Math.PI / 2, [-0.5, 0, 0.866]],
])("an angled scope rolled by %f looks aside, with a level horizon", (rollRad, forward) => {
  const scope = pivoted(PORT.clone().setZ(0.1), PORT, rollRad, SUPINE);
  const { rotation } = viewThrough(scope, true, SUPINE);
  const axis = (...parts: number[]) => new Vector3(...parts).applyQuaternion(rotation);
  expect(axis(0, 0, -1).toArray()).toEqual(forward.map((part) => expect.closeTo(part)));
  expect(axis(1, 0, 0).dot(SUPINE.up)).toBeCloseTo(0);
  expect(axis(0, 1, 0).dot(SUPINE.up)).toBeGreaterThan(0.8);
});

test("straight down, the head is at the top of the picture", () => {
  const { rotation } = pivoted(PORT.clone().setY(0), PORT, 0, SUPINE);
  expect(new Vector3(0, 1, 0).applyQuaternion(rotation).z).toBeCloseTo(1);
});

import { CylinderGeometry, Ray, Vector3 } from "three";
import { expect, test } from "vitest";
import { cordAlong, stalkAt } from "./cords.ts";

test("a point on a stalk leads to its axis and its direction", () => {
  const { attributes } = new CylinderGeometry(0.005, 0.005, 0.08, 48, 40, true).rotateZ(
    Math.PI / 4,
  );
  const skin = { positions: attributes.position.array, normals: attributes.normal.array };
  const { point, along } = stalkAt(skin, new Vector3(0, 0, 0.005));
  expect(point.length()).toBeLessThan(0.0012);
  expect(Math.abs(along.dot(new Vector3(-1, 1, 0).normalize()))).toBeCloseTo(1, 3);
});

test("of two ducts side by side, a ray finds the one that it is on", () => {
  const duct = (x: number, z: number) => ({
    from: new Vector3(x, -1, z),
    to: new Vector3(x, 1, z),
    radiusM: 0.001,
  });
  const ray = new Ray(new Vector3(0, 0.3, 0.1), new Vector3(0, 0, -1));
  const found = cordAlong(ray, [duct(0.0025, 0.003), duct(0, 0)], 0.002);
  expect(found?.point.distanceTo(new Vector3(0, 0.3, 0))).toBeCloseTo(0, 6);
  expect(cordAlong(ray, [duct(0.004, 0)], 0.002)).toBeUndefined();
});

import { expect, test } from "vitest";
import { Button, PadReader } from "./gamepad.ts";

function pad(mapping: string) {
  return {
    id: mapping,
    mapping,
    connected: true,
    axes: [1, 0],
    buttons: [{ pressed: true, value: 1 }],
  };
}

test("a gamepad of an unknown layout moves nothing, and its user is told once", () => {
  const told: string[] = [];
  const reader = new PadReader((text) => told.push(text));
  expect([1, 2].map(() => reader.read([null, pad("")]).isInUse)).toEqual([false, false]);
  expect(told).toEqual([expect.stringContaining("layout")]);
});

test("a standard gamepad is found among others, and a press counts once", () => {
  const reader = new PadReader(() => expect.unreachable());
  const readings = [1, 2].map(() => reader.read([pad(""), pad("xr-standard"), pad("standard")]));
  expect(readings.map(({ wentDown }) => wentDown[Button.a])).toEqual([true, false]);
  expect(readings[0].sticks[0].x).toBeCloseTo(1);
});

import { create } from "@bufbuild/protobuf";
import { Plane, Quaternion, Ray, Vector2, Vector3 } from "three";
import { expect, test } from "vitest";
import {
  FieldSchema,
  FrameSchema,
  Instrument,
  type Request,
  Field_Port_Role as Role,
  rotationOf,
  toVector3,
} from "../protocol.ts";
import type { Cord } from "../scene/cords.ts";
import { Handle } from "./handle.ts";
import { KIT } from "./kit.ts";
import { Surgeon } from "./surgeon.ts";

const ME = 7;
const BEARINGS = { up: new Vector3(0, 1, 0), front: new Vector3(0, 0, 1) };
const { ports } = create(FieldSchema, {
  ports: [
    { role: Role.SCOPE, positionM: { z: 0.2 } },
    { role: Role.LEFT, positionM: { x: -0.1, z: 0.15 } },
    { role: Role.RIGHT, positionM: { x: 0.1, z: 0.15 } },
    { role: Role.ASSISTANT, positionM: { y: 0.1, z: 0.15 } },
  ],
});

/** Tissue fills z < 0, and a pixel is a millimetre. The server puts each tool where it is asked. */
function setUp(cord?: Cord, adhesion?: (ray: Ray) => Vector3) {
  const requests: Request[] = [];
  const tools = new Map();
  const sight = {
    aimAt: ({ x, y }: Vector2) => ({
      ray: new Ray(new Vector3(x / 1000, y / 1000, 0.1), new Vector3(0, 0, -1)),
      cameraRotation: new Quaternion(),
      radiansPerPixel: 0.001,
    }),
    cordAlong: () => cord,
    adhesionAlong: (ray: Ray) => adhesion?.(ray),
    distanceAlong: (ray: Ray) => ray.distanceToPlane(new Plane(new Vector3(0, 0, 1))),
  };
  const surgeon = new Surgeon(ports, BEARINGS, sight, ME, (request) => {
    const { toolId, hand, opening } = request.value;
    const holding = opening < 0.25 && (tools.get(toolId)?.holding || hand.positionM.z < 0.003);
    if (request.case === "removeTool") tools.delete(toolId);
    else tools.set(toolId, { ...request.value, clientId: ME, pose: hand, holding });
    return requests.push(request);
  });
  let nowMs = 0;
  const wait = (seconds = 2): void => {
    for (let step = 0; step < seconds / 0.016; step++) {
      nowMs += 16;
      surgeon.observe(create(FrameSchema, { tools: [...tools.values()] }));
      surgeon.step(nowMs, 0.016);
    }
  };
  const pressAt = (x: number, y: number): void => {
    surgeon.point(surgeon.active, new Vector2(x, y));
    surgeon.press(surgeon.active);
  };
  const toolAt = (role: Role) =>
    [...tools.values()].find(({ portM }) =>
      toVector3(portM).equals(toVector3(ports[role - 1].positionM)),
    );
  const tipMm = (role: Role) => toVector3(toolAt(role).pose.positionM).multiplyScalar(1000);
  return { surgeon, requests, tools, wait, pressAt, toolAt, tipMm };
}

test("no port is taken until a hand is used, and a hand at rest sends nothing", () => {
  const { surgeon, requests, wait, pressAt, tools } = setUp();
  surgeon.point(surgeon.active, new Vector2());
  wait();
  expect(requests).toEqual([]);
  pressAt(0, 0);
  wait(3);
  expect(tools.size).toBe(1);
  const sent = requests.length;
  wait();
  expect(requests.length).toBe(sent);
});

test("a drag that starts at once still bites first, and the hand is left holding by a swap", () => {
  const { surgeon, wait, pressAt, toolAt, tipMm } = setUp();
  pressAt(-20, 0);
  const left = surgeon.active;
  surgeon.point(left, new Vector2(-20, 40));
  wait();
  surgeon.swap();
  left.release();
  pressAt(30, 0);
  wait();
  expect([Role.LEFT, Role.RIGHT].map((role) => toolAt(role).holding)).toEqual([true, true]);
  expect(tipMm(Role.LEFT).distanceTo(new Vector3(-20, 40, 0))).toBeLessThan(2.5);

  surgeon.swap();
  pressAt(60, 60);
  wait();
  expect(tipMm(Role.LEFT).distanceTo(new Vector3(-20, 40, 0))).toBeLessThan(2.5);
  left.release();
  wait();
  expect(toolAt(Role.LEFT).opening).toBe(1);
  expect(tipMm(Role.LEFT).distanceTo(new Vector3(60, 60, 12))).toBeLessThan(0.5);
});

test("a hovering shaft that meets tissue draws back until it is free, and returns as the pointer moves", () => {
  const { surgeon, wait, pressAt, toolAt, tipMm } = setUp();
  pressAt(0, 0);
  wait();
  surgeon.active.release();
  wait();
  const depthMm = () => tipMm(Role.LEFT).distanceTo(new Vector3(-100, 0, 150));
  const hoveringMm = depthMm();
  // A ridge lies across the last 30 mm of the shaft's way.
  let snaggedSteps = 0;
  for (let step = 0; step < 120; step++) {
    const isSnagged = depthMm() > hoveringMm - 30;
    toolAt(Role.LEFT).forceN = { y: isSnagged ? 1 : 0 };
    snaggedSteps += Number(isSnagged);
    wait(0.016);
  }
  expect(snaggedSteps).toBeLessThan(15);
  expect(hoveringMm - depthMm()).toBeGreaterThanOrEqual(30);
  expect(hoveringMm - depthMm()).toBeLessThan(40);

  for (const x of [100, 0]) surgeon.point(surgeon.active, new Vector2(x, 0));
  wait();
  expect(depthMm()).toBeCloseTo(hoveringMm, 0);
});

test("half a trigger half shuts the jaws", () => {
  const { surgeon, wait, pressAt, toolAt } = setUp();
  pressAt(0, 0);
  surgeon.press(surgeon.active, 0.4);
  wait();
  expect(toolAt(Role.LEFT).opening).toBeCloseTo(0.6);
});

test("an exchange frees the port first, and a hook goes off when its hand is left", () => {
  const { surgeon, wait, pressAt, toolAt, tools } = setUp();
  pressAt(0, 0);
  wait();
  surgeon.exchange(surgeon.active, KIT[3]);
  expect(tools.size).toBe(0);
  pressAt(0, 0);
  wait();
  expect(toolAt(Role.LEFT)).toMatchObject({ instrument: Instrument.HOOK, cutting: true });
  surgeon.swap();
  wait();
  expect(toolAt(Role.LEFT).cutting).toBe(false);
});

test("someone else's port is left alone, and the assistant's is taken with one choice", () => {
  const { surgeon, wait, tools, toolAt } = setUp();
  tools.set(1, { clientId: 3, portM: ports[1].positionM });
  wait();
  surgeon.choose(Role.LEFT);
  expect(surgeon.role).toBe(Role.RIGHT);
  surgeon.choose(Role.ASSISTANT);
  wait();
  expect(toolAt(Role.ASSISTANT).instrument).toBe(Instrument.RETRACTOR);
  surgeon.hasHands = false;
  wait();
  expect(tools.size).toBe(1);
});

test("the scope is moved on from where someone else left it", () => {
  const { surgeon, wait, tools, tipMm, requests } = setUp();
  const pose = { positionM: { z: 0.1 } };
  tools.set(9, { portM: ports[0].positionM, pose, instrument: Instrument.SCOPE_30 });
  wait();
  expect(requests).toEqual([]);
  surgeon.scope.insert(0.01);
  wait();
  expect(tipMm(Role.SCOPE).z).toBeCloseTo(90);
  expect(requests.at(-1).value.instrument).toBe(Instrument.SCOPE_30);
});

test("a handle swings the tip the other way, pushes it in, and rolls it", () => {
  const { hand } = setUp().surgeon.active;
  hand.tip = hand.pivot.clone().setZ(0);
  const handle = new Handle(hand, { position: new Vector3(), rotation: new Quaternion() });
  const rotation = new Quaternion().setFromAxisAngle(new Vector3(0, 0, -1), 0.5);
  handle.follow({ position: new Vector3(0, 0, -0.02), rotation }, 0);
  expect([hand.tip.z, hand.rollRad]).toEqual([expect.closeTo(-0.02, 5), expect.closeTo(0.5)]);
  handle.follow({ position: new Vector3(0, 0.03, 0), rotation }, 0);
  expect(hand.tip.y).toBeLessThan(-0.01);
});

const itemOf = (instrument: Instrument) => KIT.find((item) => item.instrument === instrument);

test("one click turns the clip applier across a duct, and shuts it once with the duct in its jaws", () => {
  const duct = { point: new Vector3(0.001, 0, -0.002), along: new Vector3(1, 1, 0).normalize() };
  const { surgeon, wait, pressAt, requests } = setUp(duct);
  surgeon.take(itemOf(Instrument.CLIP_APPLIER));
  pressAt(0, 0);
  surgeon.active.release();
  wait(4);
  const moves = requests.map(({ value }) => value);
  const shots = moves.filter(({ opening }, at) => opening < 0.25 && moves[at - 1].opening >= 0.25);
  expect([shots.length, moves.at(-1).opening]).toEqual([1, 1]);
  const toolFromWorld = rotationOf(shots[0].hand).invert();
  const inTool = duct.point.sub(toVector3(shots[0].hand.positionM)).applyQuaternion(toolFromWorld);
  expect(inTool.distanceTo(new Vector3(0, 0, -0.006))).toBeLessThan(0.0005);
  expect(duct.along.applyQuaternion(toolFromWorld).y).toBeCloseTo(0, 1);
});

test("a needle turns once about +z in short strides, and only then holds its thread", () => {
  const { surgeon, wait, pressAt, requests } = setUp();
  surgeon.take(itemOf(Instrument.NEEDLE_DRIVER));
  pressAt(0, 0);
  wait(5);
  const open = requests.filter(
    ({ value }) => value.opening === 1 && value.hand.positionM.z < 0.005,
  );
  const turns = open.map(({ value }) => rotationOf(value.hand));
  const strides = turns.slice(1).map((turn, at) => {
    const { z, w } = turns[at].clone().invert().multiply(turn);
    return 2 * Math.atan(z / w);
  });
  expect(strides.reduce((sum, rad) => sum + rad)).toBeCloseTo(2 * Math.PI, 1);
  expect(Math.max(...strides)).toBeLessThan(0.101);
  expect(requests.at(-1).value.opening).toBe(0);
});

test("a step's instrument goes to a hand that holds nothing, and a coagulator that is left goes off", () => {
  const { surgeon, wait, pressAt, toolAt } = setUp();
  surgeon.choose(Role.RIGHT);
  pressAt(20, 0);
  wait();
  surgeon.swap();
  surgeon.take(itemOf(Instrument.COAGULATOR));
  pressAt(-20, 0);
  wait();
  expect([toolAt(Role.RIGHT).holding, toolAt(Role.LEFT).active]).toEqual([true, true]);
  surgeon.swap();
  wait();
  expect(toolAt(Role.LEFT).active).toBe(false);
});

test("on an adhesion a dissector follows its depth, and keeps spreading without taking hold", () => {
  const sloping = ({ origin }: Ray) => new Vector3(origin.x, origin.y, origin.x / 2);
  const { surgeon, wait, pressAt, requests, tipMm } = setUp(undefined, sloping);
  surgeon.choose(Role.RIGHT);
  pressAt(0, 0);
  wait();
  surgeon.point(surgeon.active, new Vector2(20, 0));
  wait();
  expect(tipMm(Role.RIGHT).distanceTo(new Vector3(20, 0, 10))).toBeLessThan(0.5);
  const openings = requests.map(({ value }) => value.opening);
  const spreads = openings.filter((now, at) => now < openings[at - 1] && now <= openings[at + 1]);
  expect(spreads.length).toBeGreaterThan(5);
  expect(Math.min(...openings)).toBeGreaterThan(0.25);
});

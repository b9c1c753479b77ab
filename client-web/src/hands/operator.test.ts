import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { Quaternion, Ray, Vector3 } from "three";
import { expect, test } from "vitest";
import { FrameSchema, Jaws, type Request, toVector3 } from "../protocol.ts";
import { Skin } from "../stream/skin.ts";
import type { Aim } from "./aim.ts";
import { type Instrument, Operator } from "./operator.ts";

const ME = 7;

/** Straight down on the plane z = 0, from half a metre above. */
function aimAt(x: number): Aim {
  const ray = new Ray(new Vector3(x, 0.001, 0.5), new Vector3(0, 0, -1));
  return { ray, cameraRotation: new Quaternion(), radiansPerPixel: 0.0005 };
}

/** A sheet of tissue 0.2 m wide, with a smaller one 30 mm inside it. */
function setUp(instrument: Instrument, seeThrough = false, hidden: number[] = []) {
  const sheet = (half: number, z: number) => [-half, -half, z, half, -half, z, 0, half, z];
  const restPositions = Float32Array.from([...sheet(0.2, 0), ...sheet(0.02, -0.03)]);
  const skin = Skin.ofVertices(6);
  skin.positions.set(restPositions);
  skin.normals.set(restPositions.map((_, at) => Number(at % 3 === 2)));
  const parts = {
    bodies: [{ outer: [0, 1, 2], tissues: [0, 1], covering: 0, encloses: false }],
    inner: [[], [3, 4, 5]],
  };
  const requests: Request[] = [];
  const choices = { instrument, seeThrough, hidden, depthM: 0.009 };
  const body = { restPositions, scale: 1 };
  const operator = new Operator((r) => requests.push(r), ME, choices, body.scale, {
    skin,
    parts,
    ...body,
  });
  operator.reveal(choices);
  let nowMs = 0;
  const rig = {
    operator,
    requests,
    choices,
    /** Points at `x` for two seconds, and says whether the picture still changes. */
    dwell: (x: number) =>
      Array.from({ length: 120 }, () => {
        nowMs += 16;
        return operator.step(aimAt(x), nowMs);
      }).at(-1),
    last: (kind: Request["case"]) => requests.findLast((request) => request.case === kind)?.value,
    hand: () => toVector3(rig.last("moveTool").hand.positionM),
    show: (frame: MessageInitShape<typeof FrameSchema> = {}) =>
      operator.observe(
        create(FrameSchema, { appliedSequences: { [ME]: requests.length }, ...frame }),
      ),
    sink: (metres: number) => {
      for (let at = 2; at < skin.positions.length; at += 3) skin.positions[at] -= metres;
      rig.show();
    },
  };
  rig.show();
  return rig;
}

test("a hovering tool is lifted, falls silent when still, and leaves with the pointer", () => {
  const { dwell, last, hand, requests, operator } = setUp("probe");
  dwell(0);
  expect(dwell(0.02)).toBe(false);
  expect(last("moveTool").lifted).toBe(true);
  expect(hand().z).toBeGreaterThan(last("moveTool").shape.radiusM);
  const sentSoFar = requests.length;
  dwell(0.02);
  expect(requests).toHaveLength(sentSoFar);
  dwell(0.5);
  expect(requests.at(-1)?.case).toBe("removeTool");
  expect(operator.press(aimAt(0.5))).toBe(false);
});

test("in a crowd a tool takes up room on the server only while it is pressed", () => {
  const { dwell, show, requests, operator } = setUp("probe");
  dwell(0);
  show({ tools: [1, 2, 3, 4, 5, 6].map((clientId) => ({ clientId, lifted: true })) });
  dwell(0.02);
  expect(requests.at(-1)?.case).toBe("removeTool");
  expect(operator.tool.view?.position.x).toBeCloseTo(0.02, 4);
  operator.press(aimAt(0.02));
  dwell(0.02);
  expect(requests.at(-1)).toMatchObject({ case: "moveTool", value: { lifted: false } });
});

test("the probe slides at its depth without chasing its dent, and the wheel deepens it", () => {
  const { operator, dwell, last, hand, sink } = setUp("probe");
  const tipDepthM = () => last("moveTool").shape.radiusM - hand().z;
  operator.press(aimAt(0));
  dwell(0);
  sink(0.008);
  dwell(0.04);
  expect(last("moveTool").lifted).toBe(false);
  expect(hand().x).toBeCloseTo(0.04, 4);
  expect(tipDepthM()).toBeCloseTo(0.009, 4);
  operator.turnWheel(3);
  dwell(0.04);
  expect(tipDepthM()).toBeCloseTo(0.012, 4);
});

test("one's own tool moves at once, less what the tissue holds it back by", () => {
  const { operator, dwell, hand, show } = setUp("probe");
  operator.press(aimAt(0));
  dwell(0);
  const heldZ = hand().z + 0.002;
  show({
    tools: [
      { clientId: ME, toolId: operator.tool.id, pose: { positionM: { ...hand(), z: heldZ } } },
    ],
  });
  dwell(0.03);
  expect(operator.tool.view?.position.x).toBeCloseTo(0.03, 4);
  expect(operator.tool.view?.position.z).toBeCloseTo(heldZ, 4);
});

test("the grasper waits for its bite, then lifts as it pulls, and opens when let go", () => {
  const { operator, dwell, last, hand, show } = setUp("grasper");
  operator.press(aimAt(0));
  dwell(0.04);
  expect(last("moveTool").jaws).toBe(Jaws.SHUT);
  expect(hand().x).toBeCloseTo(0, 4);
  expect(hand().z).toBeLessThan(last("moveTool").shape.radiusM);
  show({ tools: [{ clientId: ME, toolId: operator.tool.id, holding: true }] });
  dwell(0.04);
  expect(hand().x).toBeCloseTo(0.04, 4);
  expect(hand().z).toBeGreaterThan(0.015);
  operator.release(aimAt(0.04));
  dwell(0.04);
  expect(last("moveTool")).toMatchObject({ jaws: Jaws.OPEN, lifted: true });
});

test("a spring names its point at rest, stays pinned, and is moved by its pin", () => {
  const { operator, dwell, last, show, sink, requests } = setUp("spring");
  sink(0.01);
  operator.press(aimAt(0));
  expect(last("attachSpring").restPointM.z).toBe(0);
  operator.release(aimAt(0.03));
  dwell(0.03);
  expect(last("moveSpring")).toBeUndefined();
  show({ springs: [{ clientId: ME, springId: 1 }] });
  dwell(0.03);
  expect(last("moveSpring").targetM.x).toBeCloseTo(0.03, 4);
  operator.press(aimAt(0.03));
  dwell(0.06);
  expect(last("moveSpring").targetM.x).toBeCloseTo(0.06, 4);
  expect(requests.filter((request) => request.case !== "moveSpring")).toHaveLength(1);
});

test("in the see-through view a spring takes the tissue inside", () => {
  const { operator, last } = setUp("spring", true);
  operator.press(aimAt(0));
  expect(last("attachSpring").restPointM.z).toBeCloseTo(-0.03, 6);
});

test("a spring is not left behind by a pinch, a refusal or a reset", () => {
  const { operator, last, show, requests } = setUp("spring");
  operator.press(aimAt(0));
  operator.release(undefined);
  expect(last("releaseSpring")).toEqual({ springId: 1 });
  operator.press(aimAt(0));
  operator.springs.refused(requests.length);
  expect(operator.springs.pinOf(2)).toBeUndefined();
  operator.press(aimAt(0));
  show({ springs: [{ clientId: ME, springId: 3 }] });
  expect(operator.springs.pinOf(3)).toBeDefined();
  show();
  expect(operator.springs.pinOf(3)).toBeUndefined();
});

test("paused tissue leaves the pointer to the camera", () => {
  const { operator, show } = setUp("probe");
  show({ paused: true });
  expect(operator.press(aimAt(0))).toBe(false);
});

test("a tool goes to the tissue that is shown, and tells the server what is not", () => {
  const bared = setUp("probe", false, [0]);
  expect(bared.operator.press(aimAt(0.1))).toBe(false);
  expect(bared.operator.press(aimAt(0))).toBe(true);
  bared.dwell(0);
  expect(bared.hand().z).toBeCloseTo(-0.03 + 0.006 - 0.009, 4);
  expect(bared.last("moveTool").hiddenTissues).toEqual([0]);
  expect(setUp("probe", false, [0, 1]).operator.press(aimAt(0))).toBe(false);
});

test("a grasper is left holding while a scalpel works, can be moved on, and goes when it loses hold", () => {
  const { operator, dwell, show, requests, choices, last } = setUp("grasper");
  operator.press(aimAt(0));
  dwell(0);
  expect(operator.keepHold()).toBe(false);
  const toolId = operator.tool.id;
  show({ tools: [{ clientId: ME, toolId, holding: true, pose: last("moveTool").hand }] });
  expect(operator.keepHold()).toBe(true);
  const ofGrasper = () => requests.findLast(({ value }) => value.toolId === toolId);
  choices.instrument = "scalpel";
  operator.press(aimAt(0.05));
  dwell(0.06);
  operator.release(aimAt(0.06));
  expect(last("moveTool").toolId).not.toBe(toolId);
  expect(ofGrasper().value).toMatchObject({ jaws: Jaws.SHUT, lifted: false });
  operator.press(aimAt(0));
  dwell(-0.02);
  operator.release(aimAt(-0.02));
  dwell(-0.02);
  expect(ofGrasper().value).toMatchObject({
    jaws: Jaws.SHUT,
    hand: { positionM: { x: expect.closeTo(-0.02, 3) } },
  });
  show({ tools: [{ clientId: ME, toolId, holding: false }] });
  expect(ofGrasper().case).toBe("removeTool");
});

test("a click with the open clip applier is carried through, from open jaws to shut", () => {
  const { operator, dwell, show, requests } = setUp("clip-applier");
  operator.press(aimAt(0));
  operator.release(aimAt(0));
  dwell(0.05);
  show({ tools: [{ clientId: ME, toolId: operator.tool.id }] });
  dwell(0.05);
  const down = requests.map(({ value }) => value).filter(({ lifted }) => lifted === false);
  expect([down[0].opening, down.at(-1).opening, requests.at(-1).value.lifted]).toEqual([
    1,
    0,
    true,
  ]);
  expect(toVector3(down.at(-1).hand.positionM).distanceTo(new Vector3(0, 0.001, 0))).toBeCloseTo(
    0.006,
    4,
  );
});

test.each([
  [0.08, 0.096, true],
  [0.009, 0.096, false],
  [0.08, 0.05, false],
])(
  "a hook %f m deep that is pressed at %f m starts outside the edge: %s",
  (depthM, x, isOutside) => {
    const rig = setUp("hook");
    rig.choices.depthM = depthM;
    rig.dwell(x);
    rig.operator.press(aimAt(x));
    const sent = rig.requests.length;
    rig.dwell(x);
    const hands = rig.requests.slice(sent).map(({ value }) => toVector3(value.hand?.positionM));
    const deep = hands.filter(({ z }) => z < -0.9 * depthM).map((hand) => hand.x);
    expect(Math.max(...deep) - deep.at(-1) > 0.004).toBe(isOutside);
  },
);

test("a hook that is still sinking goes on to cut all the way that the pointer went", () => {
  const rig = setUp("hook");
  rig.choices.depthM = 0.08;
  rig.dwell(0);
  rig.operator.press(aimAt(0));
  const sent = rig.requests.length;
  rig.operator.step(aimAt(0.04), 1930);
  rig.dwell(-0.01);
  const places = rig.requests.slice(sent).map(({ value }) => toVector3(value.hand?.positionM).x);
  expect(Math.max(...places) - places.at(-1)).toBeCloseTo(0.05, 2);
});

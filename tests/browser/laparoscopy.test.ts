import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import { makePair } from "./pair.ts";
import type { Point, Visitor } from "./visitor.ts";

const theatre = new Theatre({ make: makePair });

/** At half resolution, since without a GPU every pixel costs. */
const PHONE = { viewport: { width: 375, height: 600 }, deviceScaleFactor: 0.5 };
/** From the middle of the scope's picture to either organ, in a window of that width. */
const APART_PX = 60;
const LIFT_PX = 40;
const IWER = new URL("../../client-web/node_modules/iwer/build/iwer.min.js", import.meta.url);

function join(options = {}): Promise<Visitor> {
  return theatre.join("/?quality=low", { ...PHONE, ...options });
}

function portSays({ page }: Visitor, port: string) {
  return expect.poll(() => page.textContent(`#port-${port}`));
}

async function expectLifted(visitor: Visitor): Promise<void> {
  await portSays(visitor, "left").toBe("Holds liver");
  await expect.poll(visitor.displacementMm).toBeGreaterThan(7);
}

async function expectBothHeld(visitor: Visitor): Promise<void> {
  await portSays(visitor, "right").toBe("Holds gallbladder");
  await expectLifted(visitor);
}

test("with a mouse, one hand is left holding while the other grasps", async () => {
  const visitor = await join();
  const { mouse, keyboard } = visitor.page;
  await visitor.until("Press on tissue to reach in with the grasper");
  await visitor.dragTo(visitor.at(-APART_PX, 0));
  await mouse.down();
  await visitor.dragTo(visitor.at(-APART_PX, -LIFT_PX));
  await expectLifted(visitor);
  await keyboard.press("q");
  await mouse.up();
  await visitor.dragTo(visitor.at(APART_PX, 0));
  await mouse.down();
  await expectBothHeld(visitor);
  await mouse.up();
  await keyboard.press("3");
  await keyboard.press("Escape");
  await portSays(visitor, "right").toBe("Scissors");
  await portSays(visitor, "left").toBe("Grasper");
});

test("the keyboard alone works both hands, even after the legend is used", async () => {
  const visitor = await join();
  await visitor.page.getByRole("checkbox").first().focus();
  const type = async (...keys: string[]) => {
    for (const key of keys) await visitor.page.keyboard.press(key);
  };
  await type(...Array(6).fill("ArrowLeft"), "Space", ...Array(4).fill("ArrowUp"));
  await expectLifted(visitor);
  await type("q", ...Array(6).fill("ArrowRight"), "Space");
  await expectBothHeld(visitor);
});

test("on a phone each finger has a hand, and every control is in reach", async () => {
  const visitor = await join({ hasTouch: true, isMobile: true });
  for (const control of await visitor.page.locator("#dock :is(button, select):visible").all()) {
    const { x, width } = await control.boundingBox();
    expect([x >= 0, x + width <= 375, width >= 36]).toEqual([true, true, true]);
  }
  const screen = await visitor.page.context().newCDPSession(visitor.page);
  const touch = (type: "touchStart" | "touchMove", ...fingers: Point[]) =>
    screen.send("Input.dispatchTouchEvent", {
      type,
      touchPoints: fingers.map((finger, id) => ({ ...finger, id })),
    });
  await touch("touchStart", visitor.at(-APART_PX, 0));
  await touch("touchMove", visitor.at(-APART_PX, -LIFT_PX));
  await expectLifted(visitor);
  await touch("touchStart", visitor.at(-APART_PX, -LIFT_PX), visitor.at(APART_PX, 0));
  await expectBothHeld(visitor);
});

test("an emulated gamepad's sticks aim the hands, and its triggers close them", async () => {
  theatre.scripts.push(() => {
    const buttons = Array.from({ length: 17 }, () => ({ pressed: false, value: 0 }));
    const pad = {
      id: "Emulated",
      connected: true,
      mapping: "standard",
      axes: [0, 0, 0, 0],
      buttons,
    };
    Object.assign(window, { pad });
    navigator.getGamepads = () => [pad];
  });
  const visitor = await join();
  const { page } = visitor;
  /** Tilts a stick until its hand's cursor has gone so far from the middle. */
  const steer = (axis: number, pixels: number) =>
    page.evaluate(
      async ([axis, pixels, middle]) => {
        const cursor = document.querySelectorAll<HTMLElement>("#cursors span")[axis >> 1];
        const place = () => Number.parseFloat(cursor.style.translate.split(" ")[axis & 1]);
        window.pad.axes[axis] = 0.5 * Math.sign(pixels);
        while (!((place() - middle) / pixels >= 1)) await new Promise(requestAnimationFrame);
        window.pad.axes[axis] = 0;
      },
      [axis, pixels, axis & 1 ? visitor.at().y : visitor.at().x],
    );
  const pull = (trigger: number) =>
    page.evaluate(
      (at) => Object.assign(window.pad.buttons[at], { pressed: true, value: 1 }),
      trigger,
    );
  await steer(0, -APART_PX);
  await steer(2, APART_PX);
  await pull(6);
  await steer(1, -LIFT_PX);
  await expectLifted(visitor);
  await pull(7);
  await expectBothHeld(visitor);
});

test("an emulated headset's controllers work the handles", async () => {
  theatre.scripts.push({ path: fileURLToPath(IWER) }, () => {
    window.headset = new window.IWER.XRDevice(window.IWER.metaQuest3);
    window.headset.installRuntime({ forceInstall: true });
  });
  const visitor = await join();
  await visitor.page.click("#headset");
  await visitor.until("Squeeze a grip");
  /** Sets a button, moves by so many metres in the room, and lets the page see that. */
  const work = (side: string, button: string, value: number, moveM = [0, 0, 0]) =>
    visitor.page.evaluate(
      async ([side, button, value, [x, y, z]]) => {
        const controller = window.headset.controllers[side];
        controller.updateButtonValue(button, value);
        const { position } = controller;
        position.set(position.x + x, position.y + y, position.z + z);
        for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
      },
      [side, button, value, moveM] as const,
    );
  const grasp = async (side: string, moveM: number[], organ: string) => {
    await work(side, "squeeze", 1);
    await work(side, "squeeze", 1, moveM);
    // Jaws that shut before the tip has arrived are opened again.
    await expect
      .poll(async () => {
        await work(side, "trigger", 0);
        await work(side, "trigger", 1);
        await visitor.page.waitForTimeout(500);
        return visitor.page.textContent(`#port-${side}`);
      })
      .toBe(`Holds ${organ}`);
  };
  // Each takes its handle from where it starts to where the tip is 2 mm into the organ.
  await grasp("left", [0.0743, -0.0363, -0.0135], "liver");
  await work("left", "trigger", 1, [-0.005, 0.011, 0.008]);
  await work("left", "squeeze", 0);
  await expectLifted(visitor);
  await grasp("right", [-0.0757, -0.0394, -0.0155], "gallbladder");
  await expectBothHeld(visitor);
});

test("a second person takes the retractor and the camera, and the first sees both", async () => {
  const [surgeon, assistant] = [await join(), await join()];
  const before = (await surgeon.look()).red.size;
  await assistant.page.locator("#port-assistant").click();
  await portSays(surgeon, "assistant").toMatch(/^Guest/);
  await assistant.page.locator("#port-camera").click();
  await assistant.page.selectOption("#port-instrument", "30° scope");
  await portSays(surgeon, "camera").toBe("30° scope");
  await assistant.page.selectOption("#port-instrument", "0° scope");
  await assistant.dragTo(assistant.at());
  await assistant.page.mouse.wheel(0, -1000);
  await expect.poll(async () => (await surgeon.look()).red.size).toBeGreaterThan(1.3 * before);
});

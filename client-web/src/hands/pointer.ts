import { Vector2 } from "three";
import type { CameraRig } from "../scene/camera-rig.ts";
import type { Aim } from "./aim.ts";
import type { Operator } from "./operator.ts";

/** Stands for the keyboard where a pointer's id is expected. */
const KEYBOARD = "keyboard";
export const RIGHT_BUTTON = 2;

/** Shares mouse, pen and touch between the tools, which get the tissue, and the camera. */
export class Pointer {
  operator: Operator | undefined;
  private pixel: Vector2 | undefined;
  private pressedBy: number | typeof KEYBOARD | undefined;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    /** Shows where the keyboard points. */
    private readonly crosshair: HTMLElement,
    private readonly rig: CameraRig,
  ) {
    // Captured, to come before the camera's own listeners.
    canvas.addEventListener("pointerdown", (event) => this.onDown(event), { capture: true });
    canvas.addEventListener("wheel", (event) => this.onWheel(event), {
      capture: true,
      passive: false,
    });
    canvas.addEventListener("pointermove", (event) => this.onMove(event));
    canvas.addEventListener("pointerup", (event) => this.onUp(event));
    canvas.addEventListener("pointercancel", (event) => this.onUp(event));
    canvas.addEventListener("pointerleave", () => {
      if (this.pressedBy === undefined) this.leave();
    });
    // A second button of the same mouse makes no `pointerdown`.
    canvas.addEventListener(
      "mousedown",
      ({ button }) => button === RIGHT_BUTTON && this.keepHold(),
    );
    // Without the focus, the release might never be heard of.
    window.addEventListener("blur", () => this.leave());
    canvas.addEventListener("keyup", ({ key }) => {
      if (key === "Tab") this.nudge(new Vector2());
    });
    canvas.addEventListener("blur", () => {
      if (!crosshair.hidden) this.leave();
    });
  }

  get aim(): Aim | undefined {
    return this.pixel && this.rig.aimAt(this.pixel);
  }

  /** Moves the keyboard's crosshair, which starts in the middle. */
  nudge(step: Vector2): void {
    if (!this.operator) return;
    const size = new Vector2(this.canvas.clientWidth, this.canvas.clientHeight);
    this.pixel = (this.pixel ?? size.clone().divideScalar(2)).add(step).clamp(new Vector2(), size);
    this.crosshair.hidden = false;
    this.crosshair.style.translate = `${this.pixel.x}px ${this.pixel.y}px`;
  }

  togglePress(): void {
    this.nudge(new Vector2());
    if (this.pressedBy === undefined) this.press(KEYBOARD);
    else this.release();
  }

  release(cancelled = false): void {
    this.operator?.release(cancelled ? undefined : this.aim);
    this.pressedBy = undefined;
    this.rig.orbits = true;
  }

  /** Leaves the tool holding, and frees the pointer. */
  keepHold(): void {
    if (this.operator?.keepHold()) this.pressedBy = undefined;
  }

  private leave(): void {
    this.release();
    this.pixel = undefined;
    this.crosshair.hidden = true;
  }

  private press(by: number | typeof KEYBOARD): void {
    const { aim } = this;
    if (aim && this.operator?.press(aim)) {
      this.pressedBy = by;
      this.rig.orbits = false;
    }
  }

  private track({ offsetX, offsetY }: PointerEvent): void {
    this.pixel = new Vector2(offsetX, offsetY);
    this.crosshair.hidden = true;
  }

  private onDown(event: PointerEvent): void {
    this.release(!event.isPrimary);
    const pans = event.shiftKey || event.ctrlKey || event.metaKey;
    if (event.isPrimary && event.button === 0 && !pans) {
      this.track(event);
      this.press(event.pointerId);
    }
    if (this.pressedBy === undefined) this.leave();
  }

  private onMove(event: PointerEvent): void {
    const hovers = this.pressedBy === undefined && event.buttons === 0;
    if (hovers || event.pointerId === this.pressedBy) this.track(event);
  }

  private onUp(event: PointerEvent): void {
    if (event.pointerId === this.pressedBy) this.release();
  }

  private onWheel(event: WheelEvent): void {
    if (this.pressedBy === undefined) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    this.operator?.turnWheel(notchesOf(event));
  }
}

/** Away from the user, if positive. With Shift, browsers turn a wheel sideways. */
export function notchesOf({ deltaMode, deltaX, deltaY, shiftKey }: WheelEvent): number {
  const perNotch = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 100 : 3;
  return -(deltaY || (shiftKey ? deltaX : 0)) / perNotch;
}

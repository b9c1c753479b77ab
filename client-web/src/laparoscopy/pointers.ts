import { Vector2 } from "three";
import { notchesOf, RIGHT_BUTTON } from "../hands/pointer.ts";
import type { Lead } from "./lead.ts";
import type { Surgeon } from "./surgeon.ts";

export interface PointerContext {
  /** While pointers work the instruments, and not the outside view. */
  surgeon(): Surgeon | undefined;
  /** Takes a press that is for picking a spot, and says whether it was. */
  pick(pixel: Vector2): boolean;
  onUse(kind: "mouse" | "touch"): void;
}

const STEER_RAD_PER_HEIGHT = 0.7;

/** A mouse leads the active hand. So does a first finger, and a second leads the other hand. */
export class Pointers {
  private readonly pressed = new Map<number, Lead>();
  private steering: { id: number; pixel: Vector2 } | undefined;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly context: PointerContext,
  ) {
    canvas.addEventListener("pointerdown", (event) => this.onDown(event));
    canvas.addEventListener("pointermove", (event) => this.onMove(event));
    canvas.addEventListener("pointerup", ({ pointerId }) => this.release(pointerId));
    canvas.addEventListener("pointercancel", ({ pointerId }) => this.release(pointerId));
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    // A second button of the same mouse makes no `pointerdown`.
    canvas.addEventListener("mousedown", ({ button }) => {
      if (button === RIGHT_BUTTON) context.surgeon()?.swap();
    });
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    window.addEventListener("blur", () => {
      for (const id of [...this.pressed.keys()]) this.release(id);
    });
  }

  private onDown(event: PointerEvent): void {
    const { pointerId: id, pointerType, button, shiftKey } = event;
    const [surgeon, pixel] = [this.context.surgeon(), pixelOf(event)];
    if (button !== 0 || this.context.pick(pixel) || !surgeon) return;
    this.context.onUse(pointerType === "touch" ? "touch" : "mouse");
    this.canvas.setPointerCapture(id);
    if (shiftKey || !surgeon.active) {
      this.steering ??= { id, pixel };
      return;
    }
    const busy = [...this.pressed.values()];
    const hands = [surgeon.active, surgeon.leads.get(surgeon.otherRole)];
    const lead = hands.find((one) => one && !busy.includes(one));
    if (!lead) return;
    this.pressed.set(id, lead);
    surgeon.point(lead, pixel);
    surgeon.press(lead);
  }

  private onMove(event: PointerEvent): void {
    const [surgeon, pixel] = [this.context.surgeon(), pixelOf(event)];
    if (this.steering?.id === event.pointerId) {
      // The picture goes with the pointer.
      const drag = pixel.clone().sub(this.steering.pixel);
      drag.multiplyScalar(STEER_RAD_PER_HEIGHT / this.canvas.clientHeight);
      surgeon?.scope?.steer(-drag.x, drag.y);
      this.steering.pixel = pixel;
      return;
    }
    const lead = this.pressed.get(event.pointerId);
    if (lead ? !lead.isLocked : event.buttons === 0) surgeon?.point(lead ?? surgeon.active, pixel);
  }

  private release(id: number): void {
    if (this.steering?.id === id) this.steering = undefined;
    this.pressed.get(id)?.release();
    this.pressed.delete(id);
  }

  private onWheel(event: WheelEvent): void {
    const surgeon = this.context.surgeon();
    if (!surgeon) return;
    event.preventDefault();
    if (event.shiftKey) surgeon.insertScope(notchesOf(event));
    else surgeon.deepen(notchesOf(event));
  }
}

function pixelOf({ offsetX, offsetY }: PointerEvent): Vector2 {
  return new Vector2(offsetX, offsetY);
}

import { Vector3 } from "three";
import type { Aim, Gesture } from "../hands/aim.ts";
import type { Operator } from "../hands/operator.ts";
import type { Triple } from "./lattice.ts";
import type { SliceView } from "./slice-view.ts";

export interface SliceContext {
  operator: Operator;
  pick(placeM: Triple): Promise<Triple | undefined>;
  /** Brings the other slices to a place. */
  centreOn(placeM: Triple): void;
}

/** A press that moves no further than this is a click. */
const CLICK_PX = 4;

/** A click on a slice brings the others there. A drag pulls the tissue with a spring, or moves a pin. */
export class SliceHand {
  private gesture: Gesture | undefined;
  /** While a pointer is down. */
  private aim: Aim | undefined;
  /** Until it turns into a drag. */
  private click: PointerEvent | undefined;

  constructor(
    private readonly view: SliceView,
    private readonly context: SliceContext,
  ) {
    const { overlay } = view;
    overlay.addEventListener("contextmenu", (event) => event.preventDefault());
    overlay.addEventListener("pointerdown", (event) => this.press(event));
    overlay.addEventListener("pointermove", (event) => this.move(event));
    overlay.addEventListener("pointerup", () => this.release(this.aim));
    overlay.addEventListener("pointercancel", () => this.release(undefined));
  }

  step(elapsedS: number): void {
    if (this.aim) this.gesture?.step(this.aim, elapsedS);
  }

  private press(event: PointerEvent): void {
    const { operator, centreOn } = this.context;
    const { place, aim } = this.view.aimAt(event);
    this.release(undefined);
    if (event.button === 0 && !event.shiftKey && operator.mayTouch) {
      this.view.overlay.setPointerCapture(event.pointerId);
      this.aim = aim;
      this.gesture = operator.springs.grab(aim);
      if (this.gesture) return;
      this.click = event;
    }
    centreOn(place.toArray());
  }

  private move(event: PointerEvent): void {
    const { click } = this;
    this.aim &&= this.view.aimAt(event).aim;
    if (!click || Math.hypot(event.x - click.x, event.y - click.y) <= CLICK_PX) return;
    this.click = undefined;
    this.hook(click);
  }

  private async hook(start: PointerEvent): Promise<void> {
    const { operator, pick } = this.context;
    const { place, aim } = this.view.aimAt(start);
    const restM = await pick(place.toArray());
    // The drag may be over before the pick is.
    if (!restM || !this.aim || this.gesture) return;
    const spot = { point: place, normal: new Vector3(), restPoint: new Vector3(...restM) };
    this.gesture = operator.springs.attach(spot, aim, { lifts: false });
  }

  private release(lastAim: Aim | undefined): void {
    this.gesture?.end?.(lastAim);
    this.gesture = this.aim = this.click = undefined;
  }
}

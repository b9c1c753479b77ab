import { Plane, type Raycaster, Vector3 } from "three";
import type { AnatomyView, Handle } from "./anatomy-view.ts";
import type { Case, Point } from "./records.ts";

export type Brush = "paint" | "erase" | undefined;

const MAX_DABS = 2000;
/** Dabs lie at least this share of the brush's radius apart. */
const DAB_SPACING = 0.5;

/** Drags tumours and ports, and paints where the anatomy is held. Other drags turn the view. */
export class Gestures {
  brush: Brush;
  private drag: ((caster: Raycaster) => void) | undefined;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly view: AnatomyView,
    private readonly plan: () => Case | undefined,
    onChange: () => void,
  ) {
    // Before the view's own controls get it.
    canvas.parentElement?.addEventListener(
      "pointerdown",
      (event) => {
        if (event.target !== canvas || event.button !== 0 || !event.isPrimary) return;
        this.drag = this.begin(view.rayAt(event));
        if (!this.drag) return;
        event.stopPropagation();
        canvas.setPointerCapture(event.pointerId);
        if (this.brush) this.drag(view.rayAt(event));
      },
      { capture: true },
    );
    canvas.addEventListener("pointermove", (event) => {
      if (event.isPrimary) this.drag?.(view.rayAt(event));
      const isOnHandle = !this.brush && view.handleOn(view.rayAt(event));
      canvas.dataset.focus = this.brush ? "tissue" : isOnHandle ? "pin" : "";
    });
    canvas.addEventListener("lostpointercapture", () => {
      if (!this.drag) return;
      this.drag = undefined;
      onChange();
    });
  }

  private begin(caster: Raycaster): Gestures["drag"] {
    const plan = this.plan();
    if (!plan) return undefined;
    if (this.brush) return this.view.spotOn(caster) && ((ray) => this.dab(plan, ray));
    const handle = this.view.handleOn(caster);
    return handle && ((ray) => this.move(plan, handle, ray));
  }

  private dab(plan: Case, caster: Raycaster): void {
    const spot = this.view.spotOn(caster);
    if (!spot) return;
    const isWithin = (share: number) => (dab: Point) =>
      spot.point.distanceTo(new Vector3(...dab)) < share * plan.brush_radius_m;
    if (this.brush === "erase")
      plan.painted_m = plan.painted_m.filter((dab) => !isWithin(1.5)(dab));
    else if (plan.painted_m.length >= MAX_DABS || plan.painted_m.some(isWithin(DAB_SPACING)))
      return;
    else plan.painted_m.push(spot.point.toArray());
    this.view.show(plan);
  }

  /** A tumour slides under its organ's surface, and a port moves across the picture. */
  private move(plan: Case, { kind, place }: Handle, caster: Raycaster): void {
    if (kind === "tumour") {
      const tumour = plan.tumours[place];
      const spot = this.view.spotOn(caster, tumour.host);
      if (spot) [tumour.site_m, tumour.outward] = [spot.point.toArray(), spot.outward.toArray()];
    } else {
      const port = plan.ports[place];
      const facing = this.view.camera.getWorldDirection(new Vector3());
      const plane = new Plane().setFromNormalAndCoplanarPoint(facing, new Vector3(...port.at_m));
      port.at_m = caster.ray.intersectPlane(plane, new Vector3())?.toArray() ?? port.at_m;
    }
    this.view.showHandles(plan);
  }
}

import { Matrix4, Quaternion, Ray, Vector3 } from "three";
import type { Aim } from "../hands/aim.ts";
import type { People } from "../people.ts";
import { type Frame, toVector3 } from "../protocol.ts";
import { add } from "../ui/dom.ts";
import { type Lattice, sizeOf, type Triple } from "./lattice.ts";
import { outlineOf } from "./outline.ts";
import { type Plane, pixelsOf } from "./planes.ts";

const SVG = "http://www.w3.org/2000/svg";
/** The overlay's units. */
const UNITS_ACROSS = 300;
/** A spring that is further from the slice, as a share of its width, is drawn faintly. */
const NEAR_SHARE = 0.03;

/** One slice on the page: its picture, what is drawn over it, and its slider. */
export class SliceView {
  readonly overlay = document.createElementNS(SVG, "svg");
  private readonly slider: HTMLInputElement;
  private readonly position: HTMLElement;
  private readonly paper: CanvasRenderingContext2D | null;
  private readonly pixels: Lattice;
  private readonly unitM: number;
  /** Of the picture that is shown. */
  private atM = 0;

  constructor(
    parent: HTMLElement,
    readonly plane: Plane,
    scan: Lattice,
    onSlide: (atM: number) => void,
  ) {
    const { name, normal, across, along, sides } = plane;
    this.pixels = pixelsOf(scan, plane, 0);
    const { dims, stepM } = this.pixels;
    this.unitM = (dims[across] * stepM[across]) / UNITS_ACROSS;
    const figure = add(parent, "figure");
    figure.style.setProperty("--plane", plane.colour);
    const canvas = Object.assign(add(figure, "canvas"), {
      width: dims[across],
      height: dims[along],
    });
    canvas.ariaLabel = `${name} slice`;
    // Such a canvas stays off the GPU, which the 3D view needs.
    this.paper = canvas.getContext("2d", { alpha: false, willReadFrequently: true });
    this.overlay.setAttribute(
      "viewBox",
      `0 0 ${UNITS_ACROSS} ${(UNITS_ACROSS * dims[along]) / dims[across]}`,
    );
    figure.append(this.overlay);
    for (const side of sides) add(figure, "abbr", side);
    this.position = add(add(figure, "figcaption", name), "small");

    this.slider = Object.assign(add(figure, "input"), {
      type: "range",
      min: "0",
      max: String(scan.dims[normal] - 1),
      ariaLabel: `${name} position`,
    });
    const slide = (): void =>
      onSlide(scan.originM[normal] + this.slider.valueAsNumber * scan.stepM[normal]);
    this.slider.addEventListener("input", slide);
    figure.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.slider.stepUp(-Math.sign(event.deltaY));
      slide();
    });
    this.slideTo = (atM) => {
      this.slider.valueAsNumber =
        ((atM - scan.originM[normal]) / sizeOf(scan)[normal]) * (scan.dims[normal] - 1);
    };
  }

  /** Moves the slider alone. */
  readonly slideTo: (atM: number) => void;

  show(rgba: Uint8ClampedArray<ArrayBuffer>, centreM: Triple, frame: Frame, people: People): void {
    const { plane, overlay } = this;
    this.atM = centreM[plane.normal];
    this.paper?.putImageData(new ImageData(rgba, this.pixels.dims[plane.across]), 0, 0);
    const position = ` ${(1000 * this.atM).toFixed(1)} mm`;
    if (this.position.textContent !== position) this.position.textContent = position;

    const [x, y] = this.unitsOf(new Vector3(...centreM));
    const { height } = overlay.viewBox.baseVal;
    const paths = [
      path(
        `M${x},0v10m0,${height - 20}v10M0,${y}h10m${UNITS_ACROSS - 20},0h10`,
        "#ffffffa0",
        "mark",
      ),
    ];
    for (const tool of frame.tools) {
      const corners = outlineOf(tool, plane, this.atM).map((corner) => this.unitsOf(corner));
      if (corners.length > 0)
        paths.push(path(`M${corners.join(" ")}z`, people.colourOf(tool.clientId), "tool"));
    }
    for (const { positionM, targetM, clientId } of frame.springs) {
      const [hook, pin] = [positionM, targetM].map((end) => this.unitsOf(toVector3(end)));
      const apartM = Math.abs(toVector3(positionM).getComponent(plane.normal) - this.atM);
      const kind = apartM < NEAR_SHARE * UNITS_ACROSS * this.unitM ? "spring" : "spring far";
      paths.push(
        path(`M${hook}L${pin}m-4,0a4,4 0 0 0 8,0a4,4 0 0 0-8,0`, people.colourOf(clientId), kind),
      );
    }
    overlay.replaceChildren(...paths);
  }

  /** The place on the slice under a pointer, and a ray straight through it. */
  aimAt({ clientX, clientY }: PointerEvent): { place: Vector3; aim: Aim } {
    const { normal, across, along, isUpward } = this.plane;
    const { originM, stepM, dims } = this.pixels;
    const fromScreen = this.overlay.getScreenCTM()?.inverse() ?? new DOMMatrix();
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(fromScreen);
    const [column, row] = [x, y].map((units) => (units * dims[across]) / UNITS_ACROSS - 0.5);
    const place = new Vector3()
      .setComponent(normal, this.atM)
      .setComponent(across, originM[across] + column * stepM[across])
      .setComponent(
        along,
        originM[along] + (isUpward ? dims[along] - 1 - row : row) * stepM[along],
      );
    // From a metre away, a pixel's angle is its width.
    const eye = place.clone().setComponent(normal, this.atM + 1);
    const turn = new Matrix4().lookAt(eye, place, new Vector3().setComponent(along, 1));
    const aim = {
      ray: new Ray(eye, new Vector3().setComponent(normal, -1)),
      cameraRotation: new Quaternion().setFromRotationMatrix(turn),
      radiansPerPixel: (fromScreen.a * this.unitM) / 2,
    };
    return { place, aim };
  }

  private unitsOf(place: Vector3): [number, number] {
    const { across, along, isUpward } = this.plane;
    const { originM, stepM, dims } = this.pixels;
    const [column, row] = [across, along].map(
      (axis) => (place.getComponent(axis) - originM[axis]) / stepM[axis],
    );
    const units = (pixels: number): number => ((pixels + 0.5) * UNITS_ACROSS) / dims[across];
    return [units(column), units(isUpward ? dims[along] - 1 - row : row)];
  }
}

function path(shape: string, colour: string, kind: string): SVGPathElement {
  const element = document.createElementNS(SVG, "path");
  element.setAttribute("d", shape);
  element.setAttribute("stroke", colour);
  element.setAttribute("class", kind);
  return element;
}

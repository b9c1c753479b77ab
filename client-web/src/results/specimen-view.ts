import {
  AmbientLight,
  BufferGeometry,
  Color,
  DataTexture,
  DirectionalLight,
  DoubleSide,
  Float32BufferAttribute,
  Group,
  Mesh,
  MeshBasicMaterial,
  MeshLambertMaterial,
  PerspectiveCamera,
  Scene,
  Sphere,
  SphereGeometry,
  SRGBColorSpace,
  Vector3,
  WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { disposeOf } from "../scene/dispose.ts";
import { swatchRow } from "../ui/dom.ts";
import type { Specimen } from "./report.ts";

/** Each band lies under so many millimetres. They differ in lightness too, for the colour-blind. */
const BANDS = [
  { underMm: 1, colour: "#d7191c", name: "under 1 mm" },
  { underMm: 5, colour: "#fd9a41", name: "1 to 5 mm" },
  { underMm: 10, colour: "#fff0a8", name: "5 to 10 mm" },
  { underMm: 15, colour: "#8fd0dc", name: "10 to 15 mm" },
  { underMm: Number.POSITIVE_INFINITY, colour: "#2c7bb6", name: "15 mm or more" },
];
const RAMP_MM = 16;
const UNCUT_COLOUR = "#75605c";
const TURN_RAD = 0.2;

/** The specimen, with its cut faces coloured by their distance from the tumour. */
export class SpecimenView {
  private readonly renderer: WebGLRenderer;
  private readonly scene = new Scene();
  private readonly camera = new PerspectiveCamera(30);
  private readonly controls: OrbitControls;
  private readonly ramp = makeRamp();
  private shown = new Group();

  constructor(
    private readonly canvas: HTMLCanvasElement,
    legend: HTMLElement,
  ) {
    this.renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
    const lamp = new DirectionalLight(0xffffff, 1.9);
    lamp.position.set(-0.5, 0.6, 1);
    this.scene.add(this.camera.add(lamp, lamp.target), new AmbientLight(0xffffff, 1.3));
    this.controls = new OrbitControls(this.camera, canvas);
    // The wheel is left to scroll the report.
    this.controls.enableZoom = this.controls.enablePan = false;
    this.controls.addEventListener("change", () => this.draw());
    canvas.addEventListener("keydown", (event) => {
      const axis = (less: string, more: string): number =>
        TURN_RAD * (Number(event.key === more) - Number(event.key === less));
      if (event.key.startsWith("Arrow")) event.preventDefault();
      this.controls.rotateLeft(axis("ArrowLeft", "ArrowRight"));
      this.controls.rotateUp(axis("ArrowUp", "ArrowDown"));
    });
    new ResizeObserver(() => this.draw()).observe(canvas);
    legend.replaceChildren(
      ...BANDS.map(({ colour, name }) => swatchRow(colour, name)),
      swatchRow(UNCUT_COLOUR, "not cut"),
      swatchRow("#ffffff", "the least margin"),
    );
  }

  show({ positions_m, triangles, margins_mm, is_cut, least_at_m }: Specimen): void {
    const position = new Float32BufferAttribute(positions_m, 3);
    const uv = new Float32BufferAttribute(
      margins_mm.flatMap((marginMm) => [marginMm / RAMP_MM, 0.5]),
      2,
    );
    const faces = [{ color: UNCUT_COLOUR }, { map: this.ramp }].map((look, isCut) => {
      const geometry = new BufferGeometry().setAttribute("position", position);
      geometry.setIndex(triangles.filter((_, corner) => is_cut[Math.floor(corner / 3)] === isCut));
      geometry.setAttribute("uv", uv).computeVertexNormals();
      return new Mesh(geometry, new MeshLambertMaterial({ ...look, side: DoubleSide }));
    });
    faces[0].geometry.computeBoundingSphere();
    const { center, radius } = faces[0].geometry.boundingSphere ?? new Sphere();
    const pin = new Mesh(new SphereGeometry(radius / 28), new MeshBasicMaterial());
    pin.position.fromArray(least_at_m);
    disposeOf(this.shown);
    this.shown = new Group().add(...faces, pin);
    this.scene.add(this.shown);

    // From where the least margin is in sight, but not square on.
    const toward = pin.position
      .clone()
      .sub(center)
      .normalize()
      .add(new Vector3(0.2, 0.3, 0.1));
    this.camera.position.copy(toward.setLength(4 * radius).add(center));
    Object.assign(this.camera, { near: radius, far: 8 * radius });
    this.controls.target.copy(center);
    this.controls.update();
    this.draw();
  }

  private draw(): void {
    const { clientWidth, clientHeight } = this.canvas;
    if (clientWidth === 0) return;
    this.renderer.setDrawingBufferSize(clientWidth, clientHeight, Math.min(devicePixelRatio, 2));
    this.camera.aspect = clientWidth / clientHeight;
    this.camera.updateProjectionMatrix();
    this.renderer.render(this.scene, this.camera);
  }
}

/** A texel for each millimetre, so that a band's border runs through a triangle where it should. */
function makeRamp(): DataTexture {
  const texels = Array.from({ length: RAMP_MM }, (_, mm) => {
    const hex = new Color(BANDS.find(({ underMm }) => mm < underMm)?.colour).getHex();
    return [hex >> 16, (hex >> 8) & 255, hex & 255, 255];
  });
  const texture = new DataTexture(Uint8Array.from(texels.flat()), RAMP_MM, 1);
  texture.colorSpace = SRGBColorSpace;
  texture.needsUpdate = true;
  return texture;
}

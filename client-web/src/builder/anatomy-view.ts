import {
  AmbientLight,
  Box3,
  BufferAttribute,
  BufferGeometry,
  Color,
  DirectionalLight,
  Group,
  Line,
  LineBasicMaterial,
  Mesh,
  MeshPhongMaterial,
  type Object3D,
  PerspectiveCamera,
  Raycaster,
  Scene,
  Sphere,
  SphereGeometry,
  Vector2,
  Vector3,
  WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { CSS2DRenderer } from "three/addons/renderers/CSS2DRenderer.js";
import { disposeOf } from "../scene/dispose.ts";
import { Label } from "../scene/label.ts";
import { heldPoints } from "./held.ts";
import { type Case, centreOf, isSolid, type Layout, type Point } from "./records.ts";

const HELD_COLOUR = new Color("#5fd4c4");
const HELD_TINT = 0.6;
const TUMOUR_COLOUR = "#ffe27a";
const PORT_COLOUR = "#cfd8e0";
/** A port's handle, as a share of the anatomy's radius. */
const PORT_SHARE = 0.05;
/** In LPS: from the patient's front, and a little from the feet. */
const FIRST_VIEW = new Vector3(0, -1, -0.35).normalize();
const TURN_RAD = 0.2;
/** A curved surface is nearer to a ball beside its site than at it. */
const ROOM_SHARE = 0.92;
/** Toward a cube's faces, edges and corners. */
const ALL_WAYS = Array.from({ length: 27 }, (_, at) =>
  new Vector3(at % 3, Math.floor(at / 3) % 3, Math.floor(at / 9)).subScalar(1),
)
  .filter((way) => way.lengthSq() > 0)
  .map((way) => way.normalize());

export interface Spot {
  part: number;
  point: Vector3;
  outward: Vector3;
}

export interface Handle {
  kind: "tumour" | "port";
  place: number;
}

/** The case's anatomy in 3D, with where it is held, its tumours and its ports. */
export class AnatomyView {
  readonly camera = new PerspectiveCamera(30);
  readonly controls: OrbitControls;
  showsInside = false;
  private readonly renderer: WebGLRenderer;
  private readonly labels: CSS2DRenderer;
  private readonly scene = new Scene();
  private parts: Mesh<BufferGeometry, MeshPhongMaterial>[] = [];
  private handles = new Group();
  private plan: Case | undefined;
  private isDue = false;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    labels: HTMLElement,
  ) {
    this.renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
    this.labels = new CSS2DRenderer({ element: labels });
    const lamp = new DirectionalLight(0xffffff, 2.2);
    lamp.position.set(-0.4, 0.6, 1);
    this.scene.add(this.camera.add(lamp, lamp.target), new AmbientLight(0xffffff, 1.1));
    this.camera.up.set(0, 0, 1);
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.addEventListener("change", () => this.redraw());
    canvas.addEventListener("keydown", (event) => {
      const axis = (less: string, more: string) =>
        Number(event.key === more) - Number(event.key === less);
      if (event.key.startsWith("Arrow")) event.preventDefault();
      this.controls.rotateLeft(TURN_RAD * axis("ArrowLeft", "ArrowRight"));
      this.controls.rotateUp(TURN_RAD * axis("ArrowUp", "ArrowDown"));
      this.controls.dollyIn(1.2 ** axis("+", "-"));
    });
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  load(layout: Layout): void {
    for (const part of this.parts) disposeOf(part);
    this.parts = layout.shapes.map(({ points_m, triangles }) => {
      const geometry = new BufferGeometry();
      const points = new Float32Array(decode(points_m));
      geometry.setAttribute("position", new BufferAttribute(points, 3));
      geometry.setAttribute("color", new BufferAttribute(new Float32Array(points.length), 3));
      geometry.setIndex(new BufferAttribute(new Uint32Array(decode(triangles)), 1));
      geometry.computeVertexNormals();
      geometry.computeBoundingBox();
      return new Mesh(geometry, new MeshPhongMaterial({ vertexColors: true, shininess: 50 }));
    });
    for (const part of this.parts) this.scene.add(part);
    this.show(layout.case);
    this.recentre();
  }

  show(plan: Case): void {
    this.plan = plan;
    const points = this.parts.map(({ geometry }) => geometry.attributes.position.array);
    const held = heldPoints(plan, points as Float32Array[]);
    this.parts.forEach((mesh, place) => {
      const part = plan.parts[place];
      const own = new Color(part.colour ?? "#c46f64");
      const shades = [own, own.clone().lerp(HELD_COLOUR, HELD_TINT)];
      const { color } = mesh.geometry.attributes;
      for (const [at, isHeld] of held[place].entries()) shades[isHeld].toArray(color.array, 3 * at);
      color.needsUpdate = true;
      // What a scan fills the gaps with would hide all else.
      const isFiller =
        plan.parts.length > 1 &&
        JSON.stringify(part.selector).startsWith('{"hounsfield"') &&
        !part.fixed;
      const isClear = isFiller || (this.showsInside && !part.strand);
      const look = { transparent: isClear, depthWrite: !isClear, opacity: isFiller ? 0.12 : 0.35 };
      mesh.material.needsUpdate = mesh.material.transparent !== isClear;
      Object.assign(mesh.material, look);
      mesh.visible = part.included;
    });
    this.showHandles(plan);
  }

  showHandles({ tumours, ports, laparoscopic }: Case): void {
    disposeOf(this.handles);
    this.handles = new Group();
    const add = (handle: Handle, at: Point, radiusM: number, colour: string, name: string) => {
      const material = new MeshPhongMaterial({
        color: colour,
        transparent: true,
        opacity: 0.75,
        depthTest: false,
      });
      const ball = new Mesh(new SphereGeometry(radiusM, 24, 16), material);
      const label = Object.assign(new Label(colour), { text: name });
      Object.assign(ball.add(label), { userData: handle, renderOrder: 1 }).position.set(...at);
      this.handles.add(ball);
    };
    tumours.forEach((tumour, place) => {
      add({ kind: "tumour", place }, centreOf(tumour), tumour.radius_m, TUMOUR_COLOUR, tumour.name);
    });
    (laparoscopic ? ports : []).forEach(({ role, at_m, aim_m }, place) => {
      add({ kind: "port", place }, at_m, PORT_SHARE * this.extent.radius, PORT_COLOUR, role);
      const ends = [at_m, aim_m].map((end) => new Vector3(...end));
      const way = new BufferGeometry().setFromPoints(ends);
      this.handles.add(new Line(way, new LineBasicMaterial({ color: PORT_COLOUR })));
    });
    this.scene.add(this.handles);
    this.redraw();
  }

  recentre(): void {
    const { camera, canvas, controls } = this;
    const sphere = this.extent;
    const ports = this.plan?.laparoscopic ? this.plan.ports : [];
    for (const { at_m } of ports) sphere.expandByPoint(new Vector3(...at_m));
    const narrowness = Math.max(1, canvas.clientHeight / canvas.clientWidth);
    camera.position
      .copy(sphere.center)
      .addScaledVector(FIRST_VIEW, 3.4 * narrowness * sphere.radius);
    Object.assign(camera, { near: sphere.radius / 20, far: sphere.radius * 60 });
    Object.assign(controls, { minDistance: sphere.radius / 4, maxDistance: sphere.radius * 20 });
    controls.target.copy(sphere.center);
    controls.update();
    this.redraw();
  }

  rayAt({ clientX, clientY }: PointerEvent): Raycaster {
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    const place = new Vector2(
      (2 * (clientX - left)) / width - 1,
      1 - (2 * (clientY - top)) / height,
    );
    const caster = new Raycaster();
    caster.setFromCamera(place, this.camera);
    return caster;
  }

  handleOn(caster: Raycaster): Handle | undefined {
    const balls = this.handles.children.filter((child) => child instanceof Mesh);
    return caster.intersectObjects(balls, false)[0]?.object.userData as Handle | undefined;
  }

  /** Where a ray first meets one part, or else any solid one. */
  spotOn(caster: Raycaster, only?: number): Spot | undefined {
    const isFit = (_: Object3D, at: number) =>
      only === undefined ? this.plan && isSolid(this.plan.parts[at]) : at === only;
    const [hit] = caster.intersectObjects(this.parts.filter(isFit), false);
    if (!hit?.normal) return undefined;
    const part = (this.parts as Object3D[]).indexOf(hit.object);
    return { part, point: hit.point, outward: hit.normal.clone().normalize() };
  }

  /** A place on a part that faces the viewer, as near to its lower edge as there is room for a ball so deep. */
  firstSpotOn(part: number, depthM: number): Spot | undefined {
    const { position } = this.parts[part].geometry.attributes;
    const [point, lowest, middle] = [new Vector3(), new Vector3(), new Vector3()];
    const toward = new Vector3(0, -1, -0.5);
    for (let at = 0; at < position.count; at++) {
      middle.add(point.fromBufferAttribute(position, at));
      if (at === 0 || point.dot(toward) > lowest.dot(toward)) lowest.copy(point);
    }
    middle.divideScalar(position.count);
    const eye = this.camera.position;
    const aims = Array.from({ length: 20 }, (_, step) => lowest.clone().lerp(middle, step / 20));
    const rays = aims.map((aim) => new Raycaster(eye, aim.sub(eye).normalize()));
    const spots = rays.flatMap((ray) => this.spotOn(ray, part) ?? []);
    const hasRoom = ({ point, outward }: Spot) => {
      const centre = point.clone().addScaledVector(outward, -depthM);
      // From inside, a ray meets no surface that faces it.
      const leaves = (way: Vector3) => {
        const end = centre.clone().addScaledVector(way, -ROOM_SHARE * depthM);
        return this.spotOn(new Raycaster(end, way, 0, ROOM_SHARE * depthM), part);
      };
      return !ALL_WAYS.some(leaves);
    };
    return spots.find(hasRoom) ?? spots.at(-1);
  }

  get extent(): Sphere {
    const box = new Box3();
    for (const { visible, geometry } of this.parts) {
      if (visible && geometry.boundingBox) box.union(geometry.boundingBox);
    }
    return box.isEmpty() ? new Sphere(new Vector3(), 0.1) : box.getBoundingSphere(new Sphere());
  }

  private redraw(): void {
    if (this.isDue) return;
    this.isDue = true;
    requestAnimationFrame(() => {
      this.isDue = false;
      const { clientWidth, clientHeight } = this.canvas;
      if (clientWidth === 0) return;
      this.renderer.setDrawingBufferSize(clientWidth, clientHeight, Math.min(devicePixelRatio, 2));
      this.labels.setSize(clientWidth, clientHeight);
      this.camera.aspect = clientWidth / clientHeight;
      this.camera.updateProjectionMatrix();
      this.renderer.render(this.scene, this.camera);
      this.labels.render(this.scene, this.camera);
    });
  }
}

function decode(base64: string): ArrayBuffer {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, at) => text.charCodeAt(at)).buffer;
}

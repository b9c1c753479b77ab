import { MathUtils, PerspectiveCamera, Raycaster, Vector2, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Aim } from "../hands/aim.ts";
import type { Body } from "./body.ts";

/** How much of the window's width and height the body may fill at first. */
const FILL = new Vector2(0.88, 0.74);
/** The picture's centre is this share of its height above the window's, clear of the dock. */
export const RAISE = 0.05;

/** The camera, and the gestures that move it. */
export class CameraRig {
  readonly camera = new PerspectiveCamera(30);
  movedByUser = false;
  private isEnabled = true;
  private controls: OrbitControls | undefined;
  private body: Body | undefined;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly onChange: () => void,
  ) {}

  /** Whether one finger, or the left button, orbits. Two fingers always zoom and pan. */
  set orbits(enabled: boolean) {
    if (this.controls) this.controls.enableRotate = enabled;
  }

  /** Whether it heeds the pointer, which it must not while another camera has the picture. */
  set enabled(isEnabled: boolean) {
    this.isEnabled = isEnabled;
    if (this.controls) this.controls.enabled = isEnabled;
  }

  /** Frames a body. The view stays as it is when the same one comes back after a reconnection. */
  watch(body: Body): void {
    const known = this.body?.centre.equals(body.centre) && this.body.up.equals(body.up);
    this.body = body;
    if (known) return;
    this.camera.up.copy(body.up);
    this.camera.near = body.radiusM / 20;
    this.camera.far = body.radiusM * 60;
    this.camera.updateProjectionMatrix();
    // The controls read which way is up only when they are made.
    this.controls?.dispose();
    this.controls = new OrbitControls(this.camera, this.canvas);
    this.controls.enabled = this.isEnabled;
    this.controls.minDistance = body.radiusM * 0.7;
    this.controls.maxDistance = body.radiusM * 25;
    this.controls.addEventListener("change", () => {
      this.movedByUser = true;
      this.camera.updateMatrixWorld();
      this.onChange();
    });
    this.recentre();
  }

  resize(aspect: number): void {
    this.camera.setViewOffset(aspect, 1, 0, RAISE, aspect, 1);
    if (!this.movedByUser) this.recentre();
  }

  recentre(): void {
    const { body, controls, camera } = this;
    if (!body || !controls) return;
    const back = body.viewpoint;
    const right = body.up.clone().cross(back).normalize();
    const up = back.clone().cross(right);
    const slope = Math.tan(MathUtils.degToRad(camera.fov / 2));
    const point = new Vector3();
    let distanceM = 0;
    for (let at = 0; at < body.restPositions.length; at += 3) {
      point.fromArray(body.restPositions, at).sub(body.centre);
      const across = Math.abs(point.dot(right)) / (camera.aspect * FILL.x);
      const along = Math.abs(point.dot(up)) / FILL.y;
      distanceM = Math.max(distanceM, point.dot(back) + Math.max(across, along) / slope);
    }
    controls.target.copy(body.centre);
    camera.position.copy(body.centre).addScaledVector(back, distanceM);
    controls.update();
    this.movedByUser = false;
  }

  get view(): { position: Vector3; target: Vector3 } {
    return { position: this.camera.position, target: this.controls?.target ?? new Vector3() };
  }

  /** Closes a share of the way to another view. */
  approach(position: Vector3, target: Vector3, share: number): void {
    const own = this.view;
    const gapM = own.position.distanceTo(position) + own.target.distanceTo(target);
    if (gapM < 1e-3 * (this.body?.radiusM ?? 0)) return;
    own.position.lerp(position, share);
    own.target.lerp(target, share);
    this.controls?.update();
  }

  orbit(leftRad: number, upRad: number): void {
    this.controls?.rotateLeft(leftRad);
    this.controls?.rotateUp(upRad);
  }

  /** A factor below 1 moves closer. */
  dolly(factor: number): void {
    this.controls?.dollyIn(factor);
  }

  /** What a point of the canvas, in CSS pixels, aims at. */
  aimAt(pixel: Vector2, camera = this.camera): Aim {
    const { canvas } = this;
    const caster = new Raycaster();
    const x = (2 * pixel.x) / canvas.clientWidth - 1;
    caster.setFromCamera(new Vector2(x, 1 - (2 * pixel.y) / canvas.clientHeight), camera);
    return {
      ray: caster.ray,
      cameraRotation: camera.quaternion.clone(),
      radiansPerPixel: MathUtils.degToRad(camera.fov) / canvas.clientHeight,
    };
  }
}

import {
  CircleGeometry,
  Group,
  HalfFloatType,
  Matrix4,
  Mesh,
  MeshBasicMaterial,
  PerspectiveCamera,
  SphereGeometry,
  Vector3,
  WebGLRenderTarget,
  type WebXRManager,
  type XRGripSpace,
} from "three";
import type { Body } from "./body.ts";
import { OUTSIDE_LAYER } from "./scope-view.ts";

/** From the eyes at the start, with y up and -z ahead. */
const PATIENT_M = new Vector3(0, -0.5, -0.55);
const MONITOR_M = new Vector3(0, -0.05, -1.1);
const MONITOR_RADIUS_M = 0.3;

/** A headset's room: the patient at life size, and the scope's picture on a monitor behind. */
export class HeadsetView extends Group {
  readonly camera = new PerspectiveCamera(70, 1, 0.02, 10);
  readonly picture: WebGLRenderTarget;
  readonly grips: XRGripSpace[];

  constructor(xr: WebXRManager, monitorPixels: number) {
    super();
    this.picture = new WebGLRenderTarget(monitorPixels, monitorPixels, { type: HalfFloatType });
    const monitor = new Mesh(
      new CircleGeometry(MONITOR_RADIUS_M, 64),
      new MeshBasicMaterial({ map: this.picture.texture }),
    );
    monitor.position.copy(MONITOR_M);
    const glove = new Mesh(new SphereGeometry(0.015), new MeshBasicMaterial({ color: 0x5fd4c4 }));
    this.grips = [0, 1].map((hand) => xr.getControllerGrip(hand).add(glove.clone()));
    this.add(monitor, ...this.grips);
    this.traverse((part) => part.layers.set(OUTSIDE_LAYER));
    this.camera.layers.enable(OUTSIDE_LAYER);
    this.add(this.camera);
  }

  /** The user stands at the body's front, which for a patient on their back is the feet. */
  standAt({ centre, up, front }: Body): void {
    this.quaternion.setFromRotationMatrix(
      new Matrix4().makeBasis(up.clone().cross(front), up, front),
    );
    this.position.copy(centre).sub(PATIENT_M.clone().applyQuaternion(this.quaternion));
  }
}

import {
  BackSide,
  type Camera,
  CircleGeometry,
  Color,
  DirectionalLight,
  Mesh,
  MeshBasicMaterial,
  PMREMGenerator,
  Scene,
  SphereGeometry,
  Vector3,
  type WebGLRenderer,
} from "three";
import type { Body } from "./body.ts";
import { disposeOf } from "./dispose.ts";

/** Towards the main light, as the camera sees it. It rakes, so that a shallow dent has a dark side. */
const KEY = new Vector3(-0.68, 0.56, 0.47).normalize();

/** What the wet surface mirrors, as the camera sees it. */
const LAMPS = [
  { towards: KEY, radius: 0.3, colour: 0xfff4e6, brightness: 6 },
  { towards: new Vector3(0.45, 0.3, 0.85), radius: 0.075, colour: 0xffffff, brightness: 24 },
  { towards: new Vector3(-0.45, -0.25, 0.85), radius: 0.06, colour: 0xffffff, brightness: 18 },
  { towards: new Vector3(0.9, 0.35, -0.45), radius: 0.45, colour: 0xd5e6ff, brightness: 0.9 },
  { towards: new Vector3(0.1, -0.9, 0.4), radius: 0.7, colour: 0xffd9c8, brightness: 0.7 },
];

/** Theatre lamps that go round with the camera, so that every side of the body is lit alike. */
export class Lighting {
  private readonly key = new DirectionalLight(0xfff6ec, 3.4);
  private distanceM = 1;

  constructor(private readonly scene: Scene) {
    this.key.castShadow = true;
    this.key.shadow.mapSize.set(1024, 1024);
    this.key.shadow.radius = 4;
    scene.add(this.key, this.key.target);
  }

  /** The environment lives only on the GPU, so a restored context needs it again. */
  bakeEnvironment(renderer: WebGLRenderer): void {
    const room = new Scene();
    const walls = new MeshBasicMaterial({ color: new Color(0.13, 0.13, 0.15), side: BackSide });
    room.add(new Mesh(new SphereGeometry(3), walls));
    for (const { towards, radius, colour, brightness } of LAMPS) {
      const glow = new MeshBasicMaterial({ color: new Color(colour).multiplyScalar(brightness) });
      const lamp = new Mesh(new CircleGeometry(radius), glow);
      lamp.position.copy(towards).normalize();
      lamp.lookAt(0, 0, 0);
      room.add(lamp);
    }
    const generator = new PMREMGenerator(renderer);
    this.scene.environment = generator.fromScene(room, 0.02, 0.1, 10, { size: 64 }).texture;
    generator.dispose();
    disposeOf(room);
  }

  fit({ centre, radiusM }: Body): void {
    const reachM = 1.2 * radiusM;
    this.distanceM = 3 * radiusM;
    this.key.target.position.copy(centre);
    const { shadow } = this.key;
    Object.assign(shadow.camera, { left: -reachM, right: reachM, bottom: -reachM, top: reachM });
    Object.assign(shadow.camera, { near: radiusM, far: 8 * radiusM });
    shadow.camera.updateProjectionMatrix();
    shadow.normalBias = radiusM / 100;
  }

  /** Under a scope's own light, the lamps leave only their faint reflections. */
  dim(isDim: boolean): void {
    this.key.visible = !isDim;
    this.scene.environmentIntensity = isDim ? 0.22 : 1;
  }

  follow(camera: Camera): void {
    this.scene.environmentRotation.copy(camera.rotation);
    const { position, target, shadow } = this.key;
    position.copy(KEY).applyQuaternion(camera.quaternion);
    position.multiplyScalar(this.distanceM).add(target.position);
    shadow.camera.up.copy(camera.up);
  }
}

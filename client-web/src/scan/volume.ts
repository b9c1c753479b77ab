import {
  BackSide,
  Box3,
  BoxGeometry,
  type Camera,
  CustomBlending,
  Data3DTexture,
  LinearFilter,
  Mesh,
  OneFactor,
  type Ray,
  ShaderMaterial,
  Vector3,
} from "three";
import type { Spot } from "../hands/picker.ts";
import { type Axis, sizeOf, trilinear } from "./lattice.ts";
import { type Transfer, volumeRange } from "./presets.ts";
import type { Facts } from "./scan.ts";
import { FRAGMENT_SHADER, VERTEX_SHADER } from "./volume-shader.ts";
import type { Texture, WarpTexture } from "./volume-textures.ts";

/** The half that is nearer to the eye is cut away. */
export interface Clip {
  axis: Axis;
  atM: number;
}

/** The deformed scan in the 3D view, as an isosurface in a haze. */
export class Volume extends Mesh<BoxGeometry, ShaderMaterial> {
  clip: Clip | undefined;
  private readonly box: Box3;
  private readonly shownBox: Box3;
  private rest: Texture | undefined;
  private warp: WarpTexture | undefined;

  constructor(private readonly facts: Facts) {
    const [origin, size] = [facts.lattice.originM, sizeOf(facts.lattice)].map(
      (each) => new Vector3(...each),
    );
    const box = new Box3(origin, origin.clone().add(size));
    const shownBox = box.clone();
    const values = {
      low: shownBox.min,
      high: shownBox.max,
      boxOrigin: origin,
      boxSize: size,
      isLabels: facts.kind === "labels",
      rest: null,
      warp: null,
      metresPerStep: 0,
      stride: 1,
      threshold: 1,
      haze: 0,
    };
    super(
      new BoxGeometry(...size.toArray()),
      new ShaderMaterial({
        uniforms: Object.fromEntries(
          Object.entries(values).map(([name, value]) => [name, { value }]),
        ),
        vertexShader: VERTEX_SHADER,
        fragmentShader: FRAGMENT_SHADER,
        side: BackSide,
        transparent: true,
        blending: CustomBlending,
        blendSrc: OneFactor,
      }),
    );
    [this.box, this.shownBox] = [box, shownBox];
    box.getCenter(this.position);
    this.material.addEventListener("dispose", () => {
      for (const name of ["rest", "warp"]) this.material.uniforms[name].value?.dispose();
    });
  }

  get isReady(): boolean {
    return this.rest !== undefined;
  }

  set transfer({ threshold, haze }: Transfer) {
    const [low, high] = volumeRange(this.facts);
    this.material.uniforms.threshold.value = Math.max((threshold - low) / (high - low), 0.01);
    this.material.uniforms.haze.value = haze;
  }

  show(warp: WarpTexture, rest: Texture | undefined): void {
    const { uniforms } = this.material;
    this.warp = warp;
    this.upload("warp", warp);
    uniforms.metresPerStep.value = warp.metresPerStep;
    if (!rest) return;
    this.rest = rest;
    this.upload("rest", rest);
    uniforms.stride.value = Math.min(...rest.lattice.stepM);
  }

  override onBeforeRender(_renderer: unknown, _scene: unknown, camera: Camera): void {
    const { shownBox, clip } = this;
    shownBox.copy(this.box);
    if (!clip) return;
    const nearer = camera.position.getComponent(clip.axis) > clip.atM ? shownBox.max : shownBox.min;
    nearer.setComponent(clip.axis, clip.atM);
  }

  /** Where a ray meets the isosurface, if that is tissue of the body. */
  pick(ray: Ray): Spot | undefined {
    const { rest, warp, shownBox } = this;
    const point = shownBox.containsPoint(ray.origin)
      ? ray.origin.clone()
      : ray.intersectBox(shownBox, new Vector3());
    if (!rest || !warp || !point) return undefined;
    const channelsOf = ({ lattice, bytes }: Texture): ((at: Vector3) => number)[] =>
      [0, 1, 2, 3].map((channel) => {
        const valueAt = trilinear(lattice, bytes, { channels: 4, channel });
        return ({ x, y, z }) => valueAt(x, y, z) / 255;
      });
    const [[value, body], [x, y, z, near]] = [rest, warp].map(channelsOf);
    const { threshold, stride } = this.material.uniforms;
    const step = ray.direction.clone().multiplyScalar(stride.value / 2);
    while (shownBox.containsPoint(point.add(step))) {
      const move = new Vector3(x(point), y(point), z(point)).multiplyScalar(255).subScalar(128);
      const restPoint = point.clone().addScaledVector(move, -warp.metresPerStep);
      if (near(point) > 0.99 && body(restPoint) > 0.5) {
        if (value(restPoint) >= threshold.value)
          return { point, restPoint, normal: ray.direction.clone().negate() };
      } else if (body(point) < 0.5 && value(point) >= threshold.value) {
        break;
      }
    }
    return undefined;
  }

  private upload(name: "rest" | "warp", { lattice, bytes }: Texture): void {
    const uniform = this.material.uniforms[name];
    const texture: Data3DTexture = uniform.value ?? new Data3DTexture(null, ...lattice.dims);
    texture.minFilter = texture.magFilter = LinearFilter;
    texture.image.data = bytes;
    texture.needsUpdate = true;
    uniform.value = texture;
  }
}

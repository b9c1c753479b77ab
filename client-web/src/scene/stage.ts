import {
  ACESFilmicToneMapping,
  type PerspectiveCamera,
  Scene,
  Vector2,
  WebGLRenderer,
} from "three";
import { CSS2DRenderer } from "three/addons/renderers/CSS2DRenderer.js";
import type { Aim } from "../hands/aim.ts";
import type { Body } from "./body.ts";
import { CameraRig, RAISE } from "./camera-rig.ts";
import { HeadsetView } from "./headset-view.ts";
import { Lighting } from "./lighting.ts";
import { median, Quality } from "./quality.ts";
import { OUTSIDE_LAYER, ScopeView } from "./scope-view.ts";

const TIMED_FRAMES = 30;
const HIGHEST_PIXEL_RATIO = 2;
/** A picture that has stood still for so long is drawn once more, at full resolution. */
const SHARPEN_AFTER_MS = 700;

/** As on a theatre's monitor, a wide window crops the top and bottom of the scope's circle. */
const WIDEST_CIRCLE_HEIGHTS = 1.25;

export interface Look {
  shadows: boolean;
  /** Whether the resolution gives way on a slow GPU. */
  adaptive: boolean;
  /** Across the scope's picture in a headset. */
  monitorPixels: number;
}

/** The canvas and its lights. It draws only when something has changed. */
export class Stage {
  readonly scene = new Scene();
  readonly rig: CameraRig;
  readonly scope = new ScopeView();
  readonly headset: HeadsetView;
  private isThroughScope = false;
  private readonly renderer: WebGLRenderer;
  private readonly labels: CSS2DRenderer;
  private readonly lighting = new Lighting(this.scene);
  private readonly quality = new Quality();
  private stale = true;
  private drewLastFrame = false;
  private lastDrawnMs = 0;
  private frameTimesMs: number[] = [];
  private resolution = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
    labelLayer: HTMLElement,
    private readonly eyepiece: HTMLElement,
    private readonly look: Look,
  ) {
    this.renderer = new WebGLRenderer({ canvas, context, alpha: true });
    this.renderer.toneMapping = ACESFilmicToneMapping;
    this.renderer.toneMappingExposure = 0.68;
    this.renderer.shadowMap.enabled = look.shadows;
    this.labels = new CSS2DRenderer({ element: labelLayer });
    this.rig = new CameraRig(canvas, () => this.invalidate());
    this.rig.camera.layers.enable(OUTSIDE_LAYER);
    this.headset = new HeadsetView(this.renderer.xr, look.monitorPixels);
    this.headset.visible = false;
    this.scene.add(this.scope, this.headset);
    this.renderer.xr.addEventListener("sessionend", () => {
      this.headset.visible = this.renderer.xr.enabled = false;
      this.resize();
    });
    this.lighting.bakeEnvironment(this.renderer);
    new ResizeObserver(() => this.resize()).observe(canvas);
    canvas.addEventListener("webglcontextrestored", () => {
      this.lighting.bakeEnvironment(this.renderer);
      this.invalidate();
    });
    document.addEventListener("visibilitychange", () => {
      this.drewLastFrame = false;
    });
    this.resize();
  }

  /** The rate of drawing when the picture last moved. */
  get framesPerSecond(): number | undefined {
    return this.frameTimesMs.length < 3 ? undefined : 1000 / median(this.frameTimesMs);
  }

  get throughScope(): boolean {
    return this.isThroughScope;
  }

  set throughScope(isThroughScope: boolean) {
    this.isThroughScope = isThroughScope;
    this.rig.enabled = !isThroughScope;
    this.invalidate();
  }

  /** In CSS pixels. */
  get pictureCentre(): Vector2 {
    return new Vector2(this.canvas.clientWidth / 2, (0.5 - RAISE) * this.canvas.clientHeight);
  }

  private get camera(): PerspectiveCamera {
    return this.isThroughScope ? this.scope.camera : this.rig.camera;
  }

  /** What a point of the canvas aims at, in whichever view it shows. */
  aimAt(pixel: Vector2): Aim {
    return this.rig.aimAt(pixel, this.camera);
  }

  /** Calls back on every animation frame, be it the window's or a headset's. */
  animate(onFrame: () => void): void {
    this.renderer.setAnimationLoop(onFrame);
  }

  async enterHeadset(session: XRSession): Promise<void> {
    const { xr } = this.renderer;
    xr.setReferenceSpaceType("local");
    await xr.setSession(session);
    this.headset.visible = xr.enabled = true;
    this.scope.frame(1, 1, 0);
  }

  fit(body: Body): void {
    this.headset.standAt(body);
    this.rig.watch(body);
    this.lighting.fit(body);
    this.invalidate();
  }

  invalidate(): void {
    this.stale = true;
  }

  /** To be called on every animation frame. */
  present(nowMs: number): void {
    if (this.renderer.xr.isPresenting) {
      this.drawInHeadset();
      return;
    }
    const sinceMs = nowMs - this.lastDrawnMs;
    if (this.drewLastFrame && this.stale) this.recordFrameTime(sinceMs);
    this.drewLastFrame = this.stale;
    if (this.stale) {
      this.stale = false;
      this.lastDrawnMs = nowMs;
      this.draw(this.quality.resolution);
    } else if (this.resolution < 1 && sinceMs > SHARPEN_AFTER_MS) {
      this.draw(1);
    }
  }

  private recordFrameTime(frameMs: number): void {
    if (this.look.adaptive) this.quality.record(frameMs);
    this.frameTimesMs = [...this.frameTimesMs.slice(1 - TIMED_FRAMES), frameMs];
  }

  private resize(): void {
    const { clientWidth, clientHeight } = this.canvas;
    if (clientWidth === 0 || clientHeight === 0 || this.renderer.xr.isPresenting) return;
    this.labels.setSize(clientWidth, clientHeight);
    this.rig.resize(clientWidth / clientHeight);
    const diameterPx = Math.min(clientWidth, WIDEST_CIRCLE_HEIGHTS * clientHeight);
    this.scope.frame(clientWidth / clientHeight, diameterPx / clientHeight, RAISE);
    this.eyepiece.style.setProperty("--radius", `${diameterPx / 2}px`);
    this.eyepiece.style.setProperty("--middle", `${this.pictureCentre.y}px`);
    this.resolution = 0;
    this.invalidate();
  }

  private draw(resolution: number): void {
    const { canvas, renderer, scene, camera } = this;
    if (resolution !== this.resolution) {
      this.resolution = resolution;
      const pixelRatio = resolution * Math.min(devicePixelRatio, HIGHEST_PIXEL_RATIO);
      renderer.setDrawingBufferSize(canvas.clientWidth, canvas.clientHeight, pixelRatio);
    }
    this.light(this.isThroughScope);
    renderer.render(scene, camera);
    this.labels.render(scene, camera);
  }

  private drawInHeadset(): void {
    const { renderer, scene, headset } = this;
    const eyes = renderer.getRenderTarget();
    renderer.xr.enabled = false;
    renderer.setRenderTarget(headset.picture);
    this.light(true);
    renderer.render(scene, this.scope.camera);
    renderer.xr.enabled = true;
    renderer.setRenderTarget(eyes);
    this.light(false);
    renderer.render(scene, headset.camera);
  }

  private light(byScope: boolean): void {
    this.scope.visible = byScope;
    this.lighting.dim(byScope);
    this.lighting.follow(byScope ? this.scope.camera : this.rig.camera);
  }
}

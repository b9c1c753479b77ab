import type { Choices, Instrument } from "../hands/operator.ts";
import type { Cuts, Front } from "../protocol.ts";
import { byId, setPressed, setText } from "./dom.ts";
import { formatLength } from "./format.ts";
import { ToolBar } from "./tool-bar.ts";

export interface DockActions {
  changeTool(): void;
  changeSight(): void;
  recentre(): void;
  pause(paused: boolean): void;
  reset(): void;
  takeOut(): void;
  undo(): void;
}

const FIRST_DEPTH_MM = 9;
/** For the instruments that go as deep as the slider says. */
const DEEPEST_MM: Partial<Record<Instrument, number>> = {
  probe: 20,
  cylinder: 20,
  scalpel: 20,
  hook: 100,
};

/** The bar of tools and buttons, and what is chosen on it. */
export class Dock implements Choices {
  readonly tools: ToolBar;
  seeThrough = false;
  showsStrain = false;
  private showsFront = true;
  hidden: number[] = [];
  private readonly slider = byId<HTMLInputElement>("depth");
  /** As on an organ. Finer than the slider's steps, for the sake of trackpads. */
  private depthMm = FIRST_DEPTH_MM;
  private bodyScale = 1;
  private paused = false;

  constructor(actions: DockActions) {
    this.tools = new ToolBar(() => {
      const deepestMm = DEEPEST_MM[this.instrument];
      this.slider.disabled = deepestMm === undefined;
      this.slider.max = String(deepestMm ?? this.slider.max);
      this.setDepth(this.depthMm);
      actions.changeTool();
    });
    const seeThrough = byId("see-through");
    seeThrough.addEventListener("click", () => {
      this.seeThrough = !this.seeThrough;
      seeThrough.setAttribute("aria-pressed", String(this.seeThrough));
      actions.changeSight();
    });
    byId("strain").addEventListener("click", () => {
      this.showsStrain = !this.showsStrain;
      setPressed("strain", this.showsStrain);
      byId("strain-key").hidden = !this.showsStrain;
      actions.changeSight();
    });
    byId("front").addEventListener("click", () => {
      this.showsFront = !this.showsFront;
      setPressed("front", this.showsFront);
    });
    this.slider.disabled = false;
    this.slider.addEventListener("input", () => this.setDepth(this.slider.valueAsNumber));
    byId("recentre").addEventListener("click", () => actions.recentre());
    byId("pause").addEventListener("click", () => actions.pause(!this.paused));
    byId("reset").addEventListener("click", () => actions.reset());
    byId("take-out").addEventListener("click", () => actions.takeOut());
    byId("undo").addEventListener("click", () => actions.undo());
  }

  get instrument(): Instrument {
    return this.tools.chosen;
  }

  get keepsHold(): boolean {
    return this.tools.keepsHold;
  }

  get depthM(): number {
    return (this.depthMm / 1000) * this.bodyScale;
  }

  set depthM(depthM: number) {
    this.setDepth((1000 * depthM) / this.bodyScale);
  }

  fit(bodyScale: number): void {
    this.bodyScale = bodyScale;
    this.setDepth(this.depthMm);
  }

  /** Offers a frame's adaptive front, and returns it if it is to be drawn. */
  offerFront(front: Front | undefined): Front | undefined {
    const shown = this.showsFront && !this.showsStrain ? front : undefined;
    byId("front").toggleAttribute("hidden", !front);
    byId("front-key").toggleAttribute("hidden", !shown);
    if (shown) setText("front-size", shown.tets.toLocaleString());
    return shown;
  }

  showCuts(cuts: Cuts | undefined): void {
    byId("undo").toggleAttribute("hidden", !cuts);
    byId("take-out").toggleAttribute("hidden", !cuts?.loosePieces);
  }

  showPaused(paused: boolean): void {
    if (paused === this.paused) return;
    this.paused = paused;
    byId("pause").setAttribute("aria-pressed", String(paused));
    byId("paused").hidden = !paused;
  }

  private setDepth(depthMm: number): void {
    const { slider } = this;
    this.depthMm = Math.min(Math.max(depthMm, Number(slider.min)), Number(slider.max));
    slider.valueAsNumber = this.depthMm;
    slider.setAttribute("aria-valuetext", formatLength(this.depthM));
    setText("depth-text", formatLength(this.depthM));
  }
}

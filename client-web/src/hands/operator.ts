import { DoubleSide, FrontSide, type Ray } from "three";
import type { Frame, Send } from "../protocol.ts";
import { type Cord, stalkAt } from "../scene/cords.ts";
import { layersOf, type Sight, type TissueParts } from "../scene/tissue-parts.ts";
import type { Skin } from "../stream/skin.ts";
import { type Aim, easing, type Gesture } from "./aim.ts";
import { CARE_KIT, type CareItem, isCareKind, SHAFT_RADIUS_M, SKIM_M } from "./care-kit.ts";
import { Placing, Sewing } from "./caring.ts";
import { Slicing, Snipping } from "./cutting.ts";
import { Grasping } from "./grasping.ts";
import { KeptTools } from "./kept-tools.ts";
import type { ToolKind } from "./open-kit.ts";
import { OwnSprings } from "./own-springs.ts";
import { OwnTool } from "./own-tool.ts";
import { Picker, type Spot } from "./picker.ts";
import { type DepthSetting, Probing } from "./probing.ts";

export type Instrument = ToolKind | "spring";

export interface Choices extends DepthSetting, Sight {
  readonly instrument: Instrument;
  /** Whether a tool that is let go is left holding. */
  readonly keepsHold?: boolean;
}

/** What the pointer is over, or that it is at work. */
export type Focus = "background" | "tissue" | "pin" | "busy";

/** Refitting the picker costs milliseconds, and a hovering tool does not need it every frame. */
const REFRESH_INTERVAL_MS = 100;
const LONGEST_STEP_S = 0.1;
const WHEEL_NOTCH_M = 0.001;

/** Turns one user's pointing and pressing into tools and springs. */
export class Operator {
  tool: OwnTool;
  readonly kept = new KeptTools();
  readonly springs: OwnSprings;
  focus: Focus = "background";
  /** Whether the room lets this user use tools. */
  hasHands = true;
  /** While it is set, a press on the tissue only picks a spot. */
  onPick: ((spot: Spot) => void) | undefined;
  /** While a rendered scan stands in for the surface, springs hook what that shows. */
  volume: Pick<Picker, "pick"> | undefined;
  /** The strand, thread or stalk along a ray. */
  cordAlong: ((ray: Ray, orStalk: boolean) => Cord | undefined) | undefined;
  /** Suction goes into it, where no tissue is in the way. */
  pool: Pick<Picker, "pick"> | undefined;
  /** What tools touch, and what is seen through that. */
  private outside: Picker | undefined;
  private inside: Picker | undefined;
  private gesture: Gesture | undefined;
  /** Where the pointer was let go, while its gesture is finishing. */
  private lastAim: Aim | undefined;
  private paused = true;
  private pickerIsStale = true;
  private refreshedMs = Number.NEGATIVE_INFINITY;
  private steppedMs = 0;
  private picture = "";

  constructor(
    private readonly send: Send,
    private readonly clientId: number,
    private readonly choices: Choices,
    private readonly bodyScale: number,
    private readonly tissue: { skin: Skin; parts: TissueParts; restPositions: Float32Array },
  ) {
    this.tool = new OwnTool(send, bodyScale);
    this.springs = new OwnSprings(send, clientId, bodyScale);
  }

  get mayTouch(): boolean {
    return this.hasHands && !this.paused;
  }

  reveal(sight: Sight): void {
    const { bodies, inner } = this.tissue.parts;
    // From outside, the eye sees through the back of a wall.
    const side = bodies.some(({ encloses }) => encloses) ? FrontSide : DoubleSide;
    const pickerOf = (indices: number[]): Picker | undefined =>
      indices.length > 0 ? new Picker(this.tissue.restPositions, indices, side) : undefined;
    const layers = bodies.map((body) => ({ ...body, ...layersOf(body, inner, sight) }));
    const touched = layers.flatMap(({ boundary, outer, tissues }) =>
      boundary ? outer : tissues.flatMap((tissue) => inner[tissue]),
    );
    const solids = layers.flatMap(({ tissues, glassy }) => tissues.filter((at) => at !== glassy));
    this.outside = pickerOf(touched);
    this.inside = pickerOf(sight.seeThrough ? solids.flatMap((tissue) => inner[tissue]) : []);
    this.pickerIsStale = true;
    this.refreshedMs = Number.NEGATIVE_INFINITY;
    // Among several bodies, hiding is for the eye alone.
    this.tool.hiddenTissues = bodies.length > 1 ? [] : [...sight.hidden];
  }

  /** The tissue that is seen along a ray, as it was a moment ago. */
  spotAlong(ray: Ray, nowMs: number): Spot | undefined {
    if (nowMs - this.refreshedMs > REFRESH_INTERVAL_MS) {
      this.refreshedMs = nowMs;
      this.refreshPicker();
    }
    return this.outside?.pick(ray);
  }

  /** Takes each frame as it is shown. */
  observe(frame: Frame): void {
    this.paused = frame.paused;
    this.pickerIsStale = true;
    this.tool.observe(frame, this.clientId);
    this.kept.observe(frame, this.clientId);
    this.springs.observe(frame);
  }

  /** Says whether there was anything to press on. */
  press(aim: Aim): boolean {
    if (this.onPick) {
      this.refreshPicker();
      const spot = this.outside?.pick(aim.ray);
      if (spot) this.onPick(spot);
      return spot !== undefined;
    }
    if (this.lastAim) return true;
    if (this.mayTouch)
      this.gesture = this.springs.grab(aim) ?? this.kept.grab(aim) ?? this.touch(aim);
    return this.gesture !== undefined;
  }

  release(lastAim: Aim | undefined): void {
    if (lastAim && this.gesture?.isUnfinished) {
      this.lastAim ??= lastAim;
      return;
    }
    if (lastAim && !this.lastAim && this.choices.keepsHold) this.keepHold();
    this.gesture?.end?.(lastAim);
    this.gesture = this.lastAim = undefined;
    this.tool.release();
  }

  /** Leaves the tool where it is, if it holds anything, and takes a new one. Says whether it did. */
  keepHold(): boolean {
    const { tool, kept } = this;
    if (!kept.keep(tool)) return false;
    this.gesture = undefined;
    this.tool = new OwnTool(this.send, this.bodyScale, kept.freeSlot);
    this.tool.hiddenTissues = tool.hiddenTissues;
    return true;
  }

  turnWheel(notches: number): void {
    this.gesture?.push(notches * WHEEL_NOTCH_M * this.bodyScale);
  }

  /** Follows the pointer, if there is one, and says whether the picture has changed. */
  step(aim: Aim | undefined, nowMs: number): boolean {
    const elapsedS = Math.min((nowMs - this.steppedMs) / 1000, LONGEST_STEP_S);
    this.steppedMs = nowMs;
    this.tool.cutDepthM = this.choices.depthM;
    if (!this.hasHands) this.kept.letGo();
    if (!this.hasHands || (this.lastAim && !this.gesture?.isUnfinished)) this.release(undefined);
    const workingAim = this.lastAim ?? aim;
    if (this.gesture && workingAim) {
      this.focus = "busy";
      this.gesture.step(workingAim, elapsedS);
    } else {
      this.hover(this.onPick || this.mayTouch ? aim : undefined, nowMs, elapsedS);
    }
    this.springs.sendMoves(nowMs);
    const before = this.picture;
    const tools = [this.tool, ...this.kept.tools].map((tool) => tool.step(nowMs, elapsedS));
    this.picture = [tools, this.springs.revision].join();
    return this.picture !== before;
  }

  private hover(aim: Aim | undefined, nowMs: number, elapsedS: number): void {
    const { instrument } = this.choices;
    const volume = instrument === "spring" ? this.volume : undefined;
    const spot =
      aim &&
      (volume ? volume.pick(aim.ray) : (this.spotAlong(aim.ray, nowMs) ?? this.inPool(aim.ray)));
    if (aim && (this.springs.aimedAt(aim) ?? this.kept.aimedAt(aim)) !== undefined)
      this.focus = "pin";
    else this.focus = spot ? "tissue" : "background";
    if (spot && this.focus === "tissue" && instrument !== "spring" && !this.onPick) {
      this.tool.hover(instrument, spot, aim, easing(elapsedS, 0.03));
    } else {
      this.tool.putAway();
    }
  }

  private touch(aim: Aim): Gesture | undefined {
    const { tool, outside, inside, choices } = this;
    if (this.volume && choices.instrument === "spring") {
      const spot = this.volume.pick(aim.ray);
      return spot && this.springs.attach(spot, aim);
    }
    this.refreshPicker();
    const spot = outside?.pick(aim.ray) ?? this.inPool(aim.ray);
    if (!outside || !spot) return undefined;
    if (choices.instrument === "spring") {
      // A spring takes what the eye sees, which may be a vessel or a tumour.
      if (!inside) return this.springs.attach(spot, aim);
      inside.refresh(this.tissue.skin);
      return this.springs.attach(inside.pick(aim.ray) ?? spot, aim);
    }
    tool.hover(choices.instrument, spot, aim, 1);
    tool.pressed = true;
    if (isCareKind(choices.instrument))
      return this.care(CARE_KIT[choices.instrument], outside, spot, aim);
    switch (choices.instrument) {
      case "grasper":
        return new Grasping(tool, spot, aim);
      case "scissors":
        return new Snipping(tool, outside, spot);
      case "scalpel":
      case "hook":
        return new Slicing(tool, choices.instrument, outside, choices, spot);
      default:
        return new Probing(tool, outside, choices, spot, aim);
    }
  }

  private care(item: CareItem, outside: Picker, spot: Spot, aim: Aim): Gesture {
    const { tool } = this;
    if (item.use === "skim")
      return new Probing(
        tool,
        { pick: (ray) => outside.pick(ray) ?? this.inPool(ray) },
        { depthM: SHAFT_RADIUS_M - SKIM_M },
        spot,
        aim,
      );
    if (item.use === "sew")
      return new Sewing(tool, item, spot, stalkAt(this.tissue.skin, spot.point).along, aim);
    return new Placing(tool, item, spot, this.cordAlong?.(aim.ray, item.use === "encircle"));
  }

  private inPool(ray: Ray): Spot | undefined {
    return this.choices.instrument === "suction" ? this.pool?.pick(ray) : undefined;
  }

  private refreshPicker(): void {
    if (this.pickerIsStale) this.outside?.refresh(this.tissue.skin);
    this.pickerIsStale = false;
  }
}

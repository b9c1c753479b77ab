import { type Ray, Vector2, type Vector3 } from "three";
import type { Exhibit } from "../exhibit.ts";
import { Button, type PadReading } from "../hands/gamepad.ts";
import type { KeyMap } from "../hands/keyboard.ts";
import type { People } from "../people.ts";
import { Field_Port_Role as Role, type Send, type Welcome } from "../protocol.ts";
import type { Stage } from "../scene/stage.ts";
import { add, byId, onClick, setPressed, setText } from "../ui/dom.ts";
import { adviceFor, type InputKind, ROLE_NAMES } from "./advice.ts";
import { Headset } from "./headset.ts";
import { portKeys, type Screen } from "./keys.ts";
import type { Lead } from "./lead.ts";
import { PortPanel } from "./panel.ts";
import { Pointers } from "./pointers.ts";
import { Sticks } from "./sticks.ts";
import { Surgeon } from "./surgeon.ts";

const LONGEST_STEP_S = 0.1;
const METER_INTERVAL_MS = 200;
const ORBIT_GAIN = 2.5;
const ZOOM_PER_NOTCH = 0.9;

/** Work through ports, for a model that has them: the two views, and every kind of input. */
export class Laparoscopy implements Screen {
  surgeon: Surgeon | undefined;
  private exhibit: Exhibit | undefined;
  private readonly panel: PortPanel;
  private readonly headset: Headset;
  private readonly sticks = new Sticks();
  private readonly cursors = new Map<Role, HTMLElement>();
  private input: InputKind = matchMedia("(pointer: coarse)").matches ? "touch" : "mouse";
  private wantsOutside = false;
  private steppedMs = 0;
  private shownMs = 0;
  private meteredMs = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly stage: Stage,
    people: People,
    private readonly send: Send,
  ) {
    this.panel = new PortPanel(people, () => this.surgeon);
    this.headset = new Headset(stage);
    new Pointers(canvas, {
      surgeon: () => (stage.throughScope ? this.surgeon : undefined),
      pick: (pixel) => {
        const operator = this.surgeon && this.exhibit?.operator;
        return operator?.onPick !== undefined && operator.press(stage.aimAt(pixel));
      },
      onUse: (kind) => {
        this.input = kind;
      },
    });
    for (const [role, name] of ROLE_NAMES)
      if (role !== Role.SCOPE) this.cursors.set(role, add(byId("cursors"), "span", name[0]));
    onClick("outside", () => this.lookFromOutside(!this.wantsOutside));
  }

  /** For a key that has just been pressed. */
  get keys(): KeyMap | undefined {
    return this.surgeon && portKeys(this.surgeon, this);
  }

  mount({ field, clientId }: Welcome, exhibit: Exhibit): void {
    const ports = field?.ports ?? [];
    const sight = {
      aimAt: (pixel: Vector2) => this.stage.aimAt(pixel),
      distanceAlong: (ray: Ray) => exhibit.distanceAlong(ray),
      adhesionAlong: (ray: Ray, tip?: Vector3) => exhibit.adhesionAlong(ray, tip),
      cordAlong: (ray: Ray, orStalk: boolean) => exhibit.cordAlong(ray, orStalk),
    };
    this.exhibit = exhibit;
    this.surgeon =
      ports.length > 0 ? new Surgeon(ports, exhibit.body, sight, clientId, this.send) : undefined;
    document.body.classList.toggle("ported", this.surgeon !== undefined);
    byId("outside").hidden = !this.surgeon?.scope;
    this.lookFromOutside(this.wantsOutside);
  }

  /** The server has let go of this user's instruments. */
  disconnect(): void {
    this.surgeon = undefined;
  }

  recentre(): void {
    if (this.stage.throughScope) this.surgeon?.scope?.recentre();
    else this.stage.rig.recentre();
  }

  nudge(lead: Lead, step: Vector2): void {
    const size = new Vector2(this.canvas.clientWidth, this.canvas.clientHeight);
    const from = lead.pixel ?? this.stage.pictureCentre;
    this.surgeon?.point(lead, step.add(from).clamp(new Vector2(), size));
    this.input = "keys";
  }

  turn(rightRad: number, downRad: number): void {
    if (this.stage.throughScope) this.surgeon?.scope?.steer(rightRad, -downRad);
    else this.stage.rig.orbit(ORBIT_GAIN * rightRad, ORBIT_GAIN * downRad);
  }

  zoom(notches: number): void {
    if (this.stage.throughScope) this.surgeon?.insertScope(notches);
    else this.stage.rig.dolly(ZOOM_PER_NOTCH ** notches);
  }

  /** Moves the hands, which may happen more often than the page draws. */
  step(pad: PadReading, nowMs: number): void {
    const { surgeon, exhibit } = this;
    const elapsedS = Math.min((nowMs - this.steppedMs) / 1000, LONGEST_STEP_S);
    this.steppedMs = nowMs;
    if (!surgeon || !exhibit) return;
    surgeon.hasHands = exhibit.operator.hasHands;
    this.sticks.work(pad, surgeon, this, elapsedS);
    if (pad.isInUse) this.input = "gamepad";
    if (pad.wentDown[Button.back]) this.lookFromOutside(!this.wantsOutside);
    this.headset.work(surgeon, elapsedS);
    this.panel.step(elapsedS);
    surgeon.step(nowMs, elapsedS);
  }

  /** Brings the scope's picture and the dock up to what the exhibit shows. */
  show(nowMs: number): void {
    const { surgeon, exhibit, stage } = this;
    const elapsedS = (nowMs - this.shownMs) / 1000;
    this.shownMs = nowMs;
    if (!surgeon || !exhibit?.shown) return;
    const { view } = exhibit.ports;
    if (view && (stage.throughScope || this.headset.isOn)) {
      stage.scope.place(view);
      if (nowMs - this.meteredMs > METER_INTERVAL_MS) {
        this.meteredMs = nowMs;
        stage.scope.meter((ray) => exhibit.distanceAlong(ray));
      }
      if (stage.scope.expose(elapsedS)) stage.invalidate();
    }
    this.panel.show(surgeon, (point) => exhibit.field.tissueNameAt(point));
    const input = this.headset.isOn ? "headset" : this.input;
    setText("hint", adviceFor(surgeon, input, !stage.throughScope));
    for (const [role, cursor] of this.cursors) {
      const hasCursors = input === "keys" || input === "gamepad";
      const pixel = hasCursors ? surgeon.leads.get(role)?.pixel : undefined;
      cursor.toggleAttribute("hidden", !pixel);
      if (pixel) cursor.style.translate = `${pixel.x}px ${pixel.y}px`;
    }
  }

  private lookFromOutside(wantsOutside: boolean): void {
    this.wantsOutside = wantsOutside;
    // Their points of the picture mean something else in the other view.
    for (const lead of this.surgeon?.leads.values() ?? []) lead.lock();
    this.stage.throughScope = this.surgeon?.scope !== undefined && !wantsOutside;
    document.body.classList.toggle("scoping", this.stage.throughScope);
    setPressed("outside", wantsOutside);
  }
}

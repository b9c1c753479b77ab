import { Quaternion, Vector3, type XRGripSpace } from "three";
import { messageOf } from "../api.ts";
import { tiltOf } from "../hands/gamepad.ts";
import type { Stage } from "../scene/stage.ts";
import { byId, onClick, setPressed } from "../ui/dom.ts";
import { showToast } from "../ui/toast.ts";
import { Handle } from "./handle.ts";
import type { Surgeon } from "./surgeon.ts";

/** Of the `xr-standard` mapping. */
const [TRIGGER, SQUEEZE, , , LOWER_BUTTON, UPPER_BUTTON] = Array(6).keys();
const [STICK_X, STICK_Y] = [2, 3];
const TURN_RAD_S = 0.5;
const INSERT_M_S = 0.04;

/** One of a headset's controllers. It has an instrument's handle while its grip is squeezed. */
class Controller {
  private source: XRInputSource | undefined;
  private handle: Handle | undefined;
  private wasDown: boolean[] = [];

  constructor(private readonly grip: XRGripSpace) {
    grip.addEventListener("connected", ({ data }) => {
      this.source = data;
    });
    grip.addEventListener("disconnected", () => {
      this.source = undefined;
      this.leave();
    });
  }

  work(surgeon: Surgeon, elapsedS: number): void {
    const pad = this.source?.gamepad;
    if (pad?.mapping !== "xr-standard") return;
    const isRight = this.source?.handedness === "right";
    const tilt = tiltOf(pad.axes[STICK_X], pad.axes[STICK_Y]).multiplyScalar(elapsedS);
    if (tilt.lengthSq() > 0 && isRight) {
      surgeon.scope?.insert(-tilt.y * INSERT_M_S);
      surgeon.scope?.roll(tilt.x);
    } else if (tilt.lengthSq() > 0) {
      surgeon.scope?.steer(tilt.x * TURN_RAD_S, -tilt.y * TURN_RAD_S);
    }

    const [was, is] = [this.wasDown, pad.buttons.map(({ pressed }) => pressed)];
    this.wasDown = is;
    const lead = surgeon.pair[Number(isRight)];
    const exchanges = is[LOWER_BUTTON] && !was[LOWER_BUTTON];
    if (lead && exchanges) surgeon.exchangeForNext(lead);
    if (is[UPPER_BUTTON]) lead?.hand.takeOut();
    const isHeld = is[SQUEEZE] && !is[UPPER_BUTTON] && !exchanges && this.grip.visible;
    if (!lead || !isHeld || !surgeon.mayTouch || !lead.hand.putIn()) {
      this.leave();
      return;
    }
    const placement = {
      position: this.grip.getWorldPosition(new Vector3()),
      rotation: this.grip.getWorldQuaternion(new Quaternion()),
    };
    lead.drop();
    if (this.handle?.hand !== lead.hand) this.handle = new Handle(lead.hand, placement);
    this.handle.follow(placement, pad.buttons[TRIGGER].value);
  }

  private leave(): void {
    this.handle?.leave();
    this.handle = undefined;
  }
}

/** Offers a WebXR headset where the browser has one, and works the hands from its controllers. */
export class Headset {
  private readonly controllers: Controller[];
  private session: XRSession | undefined;

  constructor(private readonly stage: Stage) {
    this.controllers = stage.headset.grips.map((grip) => new Controller(grip));
    navigator.xr?.isSessionSupported("immersive-vr").then(
      (isSupported) => byId("headset").toggleAttribute("hidden", !isSupported),
      () => byId("headset").toggleAttribute("hidden", true),
    );
    onClick("headset", () => {
      const change = this.session ? this.session.end() : this.enter();
      change.catch((error) => showToast(`The headset cannot be used: ${messageOf(error)}`));
    });
  }

  get isOn(): boolean {
    return this.session !== undefined;
  }

  work(surgeon: Surgeon, elapsedS: number): void {
    for (const controller of this.controllers) controller.work(surgeon, elapsedS);
  }

  private async enter(): Promise<void> {
    const session = await navigator.xr?.requestSession("immersive-vr");
    if (!session) return;
    this.take(session);
    session.addEventListener("end", () => this.take(undefined));
    await this.stage.enterHeadset(session);
  }

  private take(session: XRSession | undefined): void {
    this.session = session;
    setPressed("headset", this.isOn);
  }
}

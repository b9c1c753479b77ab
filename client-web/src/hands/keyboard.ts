import { Vector2 } from "three";
import type { CameraRig } from "../scene/camera-rig.ts";
import { hasOpenDialog } from "../ui/focus.ts";
import type { Pointer } from "./pointer.ts";

type Action = () => void;

/** What the keys do that are no button's shortcut. An arrow is of unit length, with y down. */
export interface KeyMap {
  aim(arrow: Vector2): void;
  turn(arrow: Vector2): void;
  zoom(notches: number): void;
  deepen(notches: number): void;
  togglePress: Action;
  remove: Action;
  others: Record<string, Action | undefined>;
}

const ARROWS: Record<string, Vector2 | undefined> = {
  ArrowLeft: new Vector2(-1, 0),
  ArrowRight: new Vector2(1, 0),
  ArrowUp: new Vector2(0, -1),
  ArrowDown: new Vector2(0, 1),
};
const STEP_PX = 10;
const STEP_RAD = 0.1;
const ZOOM_STEP = 0.9;
/** Held down, these would flicker between two states. */
const UNREPEATED = [" ", "Enter", "q"];

/** For one tool, with no port. */
export function pointerKeys(pointer: Pointer, rig: CameraRig): KeyMap {
  return {
    aim: (arrow) => pointer.nudge(arrow.multiplyScalar(STEP_PX)),
    turn: ({ x, y }) => rig.orbit(x * STEP_RAD, y * STEP_RAD),
    zoom: (notches) => rig.dolly(ZOOM_STEP ** notches),
    deepen: (notches) => pointer.operator?.turnWheel(notches),
    togglePress: () => pointer.togglePress(),
    remove: () => pointer.operator?.springs.removeNewest(),
    others: {
      q: () => pointer.keepHold(),
      Escape: () => {
        pointer.release();
        pointer.operator?.kept.letGo();
      },
    },
  };
}

/** Works the tools and the camera from the keyboard, and clicks buttons by their shortcuts. */
export function listenToKeys(canvas: HTMLCanvasElement, keyMap: () => KeyMap): void {
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || hasOpenDialog()) return;
    if (event.target instanceof Element && event.target.closest("select, [type=number]")) return;
    const action = actionOf(event, canvas, keyMap());
    if (action) event.preventDefault();
    action?.();
  });
  // A control that was clicked would keep the keys, though its user is looking at the tissue.
  for (const type of ["click", "change"]) {
    document.addEventListener(type, ({ target }) => {
      if (!(target instanceof Element) || !target.closest("#legend, #dock, #task")) return;
      const isChoosing = type === "click" && target.closest("select");
      if (target.matches(":hover") && !isChoosing) setTimeout(() => canvas.focus());
    });
  }
}

function actionOf(event: KeyboardEvent, canvas: HTMLElement, keys: KeyMap): Action | undefined {
  const { shiftKey, repeat, target } = event;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const shortcut = `[aria-keyshortcuts="${CSS.escape(key)}" i]`;
  const buttons = [...document.querySelectorAll<HTMLElement>(shortcut)];
  const button = buttons.find((one) => one.checkVisibility());
  if (button) return repeat ? undefined : () => button.click();
  const arrow = ARROWS[key];
  if (arrow) {
    const usesArrows = target instanceof Element && target.matches("[type=radio], [type=range]");
    if (usesArrows) return undefined;
    return () => {
      canvas.focus();
      keys[shiftKey ? "turn" : "aim"](arrow.clone());
    };
  }
  // Elsewhere these keys belong to the control that has the focus.
  if (target !== canvas && target !== document.body) return undefined;
  if (repeat && UNREPEATED.includes(key)) return undefined;
  const actions: KeyMap["others"] = {
    " ": keys.togglePress,
    Enter: keys.togglePress,
    PageDown: () => keys.deepen(1),
    PageUp: () => keys.deepen(-1),
    Delete: keys.remove,
    Backspace: keys.remove,
    "+": () => keys.zoom(1),
    "=": () => keys.zoom(1),
    "-": () => keys.zoom(-1),
    ...keys.others,
  };
  return actions[key];
}

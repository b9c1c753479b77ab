import { Field_Port_Role as Role } from "../protocol.ts";
import type { Surgeon } from "./surgeon.ts";

export type InputKind = "mouse" | "touch" | "keys" | "gamepad" | "headset";

export const ROLE_NAMES = new Map([
  [Role.LEFT, "Left"],
  [Role.RIGHT, "Right"],
  [Role.ASSISTANT, "Assistant"],
  [Role.SCOPE, "Camera"],
]);

const WORDS = {
  mouse: {
    start: "Press on tissue",
    work: "Drag to move, scroll for depth. Q or a right click locks this hand and takes the other",
    resume: "This hand is locked. Press to move it, and let go to open it",
    camera: "Drag to steer the scope, and scroll to go in or out",
  },
  touch: {
    start: "Touch tissue",
    work: "Drag to move. A second finger works the other hand",
    resume: "This hand is locked. Touch to move it, and lift to open it",
    camera: "Drag to steer the scope. In and Out move it along",
  },
  keys: {
    start: "Aim with the arrows, and press Space on tissue",
    work: "Arrows move, Page Up and Down set depth, Space lets go. Q locks this hand and takes the other",
    resume: "This hand is locked. Space takes it up again",
    camera: "Arrows steer the scope, and + and - move it in and out",
  },
};

/** What to do next, for the kind of input that was last used. */
export function adviceFor({ active }: Surgeon, input: InputKind, isOutside: boolean): string {
  if (input === "headset")
    return "Squeeze a grip to move that hand's handle, and pull its trigger to close the jaws. The sticks move the scope";
  if (input === "gamepad")
    return "Each stick aims a hand, and its trigger reaches in and closes the jaws. With the bumper, it sets depth and roll. The D-pad steers";
  if (isOutside && input !== "keys")
    return "Drag to turn the view. Your hands stay as they are meanwhile";
  const words = WORDS[input];
  if (!active) return words.camera;
  if (active.isLocked) return words.resume;
  if (active.isPressed && active.hand.item.use === "sew")
    return "Wait for the needle to pass. Then drag away until the wound shuts, and let go";
  if (active.isPressed && !active.isPlaced) return words.work;
  if (active.isPressed && active.hand.item.use === "part")
    return "Drag along the fibres to part them";
  const { name, deed } = active.hand.item;
  return `${words.start} to reach in with the ${name.toLowerCase()} and ${deed}`;
}

import type { AttemptState_Step, Instrument } from "../protocol.ts";

export type StepTool = Instrument | "scalpel";

/** Hands over what a step of an exercise calls for, in ports or in the open. */
export interface Tray {
  /** Sets out what the present step calls for. With no such step, it sets out the usual. */
  layOut(tools: StepTool[] | undefined): void;
  /** None, if it has nothing of the kind. */
  nameOf(tool: StepTool): string | undefined;
  isInHand(tool: StepTool): boolean;
  take(tool: StepTool): void;
}

export function toolsOf({ instruments, scalpel }: AttemptState_Step): StepTool[] {
  return scalpel ? [...instruments, "scalpel"] : instruments;
}

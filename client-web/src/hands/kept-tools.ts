import type { Frame } from "../protocol.ts";
import { type Aim, Carry, easing, type Gesture, isAimedAt } from "./aim.ts";
import type { OwnTool } from "./own-tool.ts";

/** As if an assistant's two hands had them. A third takes the oldest one's place. */
const MOST_KEPT = 2;

/** The tools that this user has left holding tissue, so as to work with another. */
export class KeptTools {
  tools: OwnTool[] = [];

  /** One that no kept tool has. */
  get freeSlot(): number {
    return (
      [...Array(MOST_KEPT + 1).keys()].find((at) => this.tools.every(({ slot }) => slot !== at)) ??
      0
    );
  }

  /** Says whether the tool has anything to keep hold of. */
  keep(tool: OwnTool): boolean {
    if (!tool.holding) return false;
    if (this.tools.length === MOST_KEPT) this.letGo(this.tools[0].id);
    this.tools.push(tool);
    return true;
  }

  letGo(id?: number): void {
    for (const tool of this.tools) if (id === undefined || tool.id === id) tool.putAway();
    this.tools = this.tools.filter(({ kind }) => kind);
  }

  aimedAt(aim: Aim): OwnTool | undefined {
    return this.tools.findLast(({ view }) => view && isAimedAt(view.position, aim));
  }

  /** Drags the one whose tip is under the pointer. It is still kept afterwards. */
  grab(aim: Aim): Gesture | undefined {
    const tool = this.aimedAt(aim);
    if (!tool) return undefined;
    const carry = new Carry(tool.hand.clone(), aim, 0);
    return {
      step: (now, elapsedS) => tool.hand.lerp(carry.target(now), easing(elapsedS, 0.05)),
      push: (distanceM) => carry.push(2 * distanceM),
    };
  }

  /** One that has lost its hold, as in a reset, goes away. */
  observe(frame: Frame, clientId: number): void {
    for (const tool of this.tools) {
      tool.observe(frame, clientId);
      if (!tool.holding) this.letGo(tool.id);
    }
  }
}

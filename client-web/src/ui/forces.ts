import { type Frame, toVector3 } from "../protocol.ts";
import { isScope } from "../scene/pivot.ts";

/** Each person's force in newtons: that on their tools while any is down, else on their springs. */
export function forcesByPerson(frame: Frame): Map<number, number> {
  const strongest = (holders: Frame["tools"] | Frame["springs"]): Map<number, number> => {
    const forces = new Map<number, number>();
    for (const { clientId, forceN } of holders) {
      forces.set(clientId, Math.max(forces.get(clientId) ?? 0, toVector3(forceN).length()));
    }
    return forces;
  };
  const tools = frame.tools.filter((tool) => !tool.lifted && !isScope(tool));
  return new Map([...strongest(frame.springs), ...strongest(tools)]);
}

/** Whose force the read-out shows: one's own if there is any, else the strongest. */
export function featuredPerson(forces: Map<number, number>, ownId?: number): number | undefined {
  if (ownId !== undefined && forces.has(ownId)) return ownId;
  return [...forces].sort(([, a], [, b]) => b - a).at(0)?.[0];
}

export const HISTORY_S = 10;

/** The recent forces of everyone who had any. */
export class ForceHistory {
  readonly timesS: number[] = [];
  readonly traces = new Map<number, number[]>();

  add(timeS: number, forces: Map<number, number>): void {
    const { timesS, traces } = this;
    for (const person of forces.keys()) {
      if (!traces.has(person)) traces.set(person, Array(timesS.length).fill(0));
    }
    timesS.push(timeS);
    const expired = timesS.findIndex((earlierS) => earlierS >= timeS - HISTORY_S);
    timesS.splice(0, expired);
    for (const [person, trace] of traces) {
      trace.push(forces.get(person) ?? 0);
      trace.splice(0, expired);
      if (trace.every((force) => force === 0)) traces.delete(person);
    }
  }
}

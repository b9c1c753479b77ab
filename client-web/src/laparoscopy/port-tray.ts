import type { StepTool, Tray } from "../hands/tray.ts";
import { Instrument, Field_Port_Role as Role } from "../protocol.ts";
import { KIT } from "./kit.ts";
import type { Surgeon } from "./surgeon.ts";

const SCOPES = new Map<StepTool, string>([
  [Instrument.SCOPE_0, "Camera"],
  [Instrument.SCOPE_30, "Camera, 30°"],
]);

export function portTray(surgeon: Surgeon): Tray {
  const itemOf = (tool: StepTool) => KIT.find(({ instrument }) => instrument === tool);
  return {
    layOut: () => {},
    nameOf: (tool) => SCOPES.get(tool) ?? itemOf(tool)?.name,
    isInHand: (tool) =>
      surgeon.active
        ? surgeon.active.hand.item.instrument === tool
        : tool === (surgeon.scope?.isAngled ? Instrument.SCOPE_30 : Instrument.SCOPE_0),
    take: (tool) => {
      const item = itemOf(tool);
      if (item) return surgeon.take(item);
      surgeon.choose(Role.SCOPE);
      surgeon.scope?.angle(tool === Instrument.SCOPE_30);
    },
  };
}

import { CARE_KIT, isCareKind } from "../hands/care-kit.ts";
import type { Instrument as Kind } from "../hands/operator.ts";
import type { StepTool, Tray } from "../hands/tray.ts";
import { Instrument } from "../protocol.ts";
import { byId, onClick, setPressed } from "./dom.ts";

/** The open tool that does each instrument's work. */
const KINDS = new Map<StepTool, string>([
  ["scalpel", "scalpel"],
  [Instrument.GRASPER, "grasper"],
  [Instrument.DISSECTOR, "grasper"],
  [Instrument.RETRACTOR, "probe"],
  [Instrument.SCISSORS, "scissors"],
  [Instrument.HOOK, "hook"],
  ...Object.entries(CARE_KIT).map(([kind, { instrument }]) => [instrument, kind] as const),
]);

/** The choice of open tool. It shows a few, and the rest behind More. */
export class ToolBar implements Tray {
  chosen: Kind = "probe";
  keepsHold = false;
  private readonly radios = [...document.querySelectorAll<HTMLInputElement>("[name=instrument]")];
  private laidOut: (string | undefined)[] | undefined;
  private showsAll = false;

  constructor(onChoice: () => void) {
    for (const radio of this.radios) {
      // Some browsers bring a form's state back on reload.
      radio.checked = radio.value === this.chosen;
      radio.addEventListener("change", () => {
        this.chosen = radio.value as Kind;
        onChoice();
        this.show(false);
      });
    }
    onClick("more-tools", () => this.show(!this.showsAll));
    onClick("keep-hold", () => {
      this.keepsHold = !this.keepsHold;
      setPressed("keep-hold", this.keepsHold);
    });
    this.show(false);
  }

  next(): void {
    const { radios } = this;
    radios[(radios.findIndex(({ checked }) => checked) + 1) % radios.length].click();
  }

  layOut(tools: StepTool[] | undefined): void {
    // A step that names none is done by touch.
    this.laidOut = tools?.length === 0 ? ["probe"] : tools?.map((tool) => KINDS.get(tool));
    if (tools?.length === 0) this.radios[0].click();
    this.show(false);
  }

  nameOf(tool: StepTool): string | undefined {
    return this.radioOf(tool)?.parentElement?.textContent?.trim();
  }

  isInHand(tool: StepTool): boolean {
    return KINDS.get(tool) === this.chosen;
  }

  take(tool: StepTool): void {
    this.radioOf(tool)?.click();
  }

  private radioOf(tool: StepTool): HTMLInputElement | undefined {
    return this.radios.find(({ value }) => value === KINDS.get(tool));
  }

  private show(showsAll: boolean): void {
    this.showsAll = showsAll;
    byId("more-tools").ariaExpanded = String(showsAll);
    byId("keep-hold").hidden = this.chosen !== "grasper";
    for (const { value, checked, parentElement } of this.radios) {
      const isLaidOut = this.laidOut?.includes(value) ?? !isCareKind(value);
      parentElement?.classList.toggle("stowed", !showsAll && !checked && !isLaidOut);
    }
  }
}

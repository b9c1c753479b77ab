import type { Vector3 } from "three";
import type { People } from "../people.ts";
import { Field_Port_Role as Role, toVector3 } from "../protocol.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { ROLE_NAMES } from "./advice.ts";
import { KIT } from "./kit.ts";
import type { PortHand } from "./port-hand.ts";
import type { Surgeon } from "./surgeon.ts";

const SHORTCUTS = new Map([
  [Role.ASSISTANT, "A"],
  [Role.SCOPE, "K"],
]);
const SCOPES = ["0° scope", "30° scope"];
/** What a button that is held down does in a second. */
const RATES: Record<string, (surgeon: Surgeon, seconds: number) => void> = {
  "port-in": (surgeon, seconds) => surgeon.deepen(10 * seconds),
  "port-out": (surgeon, seconds) => surgeon.deepen(-10 * seconds),
  "port-roll-left": (surgeon, seconds) => surgeon.roll(-1.5 * seconds),
  "port-roll-right": (surgeon, seconds) => surgeon.roll(1.5 * seconds),
};
const CLICK_S = 0.1;

/** The dock's buttons for the ports, which also say what is in each. */
export class PortPanel {
  private readonly menu = byId<HTMLSelectElement>("port-instrument");
  private readonly buttons = new Map<Role, HTMLButtonElement>();
  /** Named once for each hold, since that takes a search of the surface. */
  private readonly heldNames = new WeakMap<PortHand, string>();
  private heldButton: string | undefined;

  constructor(
    private readonly people: People,
    private readonly surgeon: () => Surgeon | undefined,
  ) {
    for (const [role, name] of ROLE_NAMES) {
      const button = addButton(byId("roles"), name, () => surgeon()?.choose(role));
      button.ariaKeyShortcuts = SHORTCUTS.get(role) ?? null;
      button.title = `Take this port (${SHORTCUTS.get(role) ?? "Q"})`;
      add(button, "small").id = `port-${name.toLowerCase()}`;
      this.buttons.set(role, button);
    }
    this.menu.addEventListener("change", () => {
      const [user, { selectedIndex }] = [surgeon(), this.menu];
      if (user?.active) user.exchange(user.active, KIT[selectedIndex]);
      else user?.scope?.angle(selectedIndex === 1);
    });
    onClick("port-remove", () => surgeon()?.active?.hand.takeOut());
    for (const [id, act] of Object.entries(RATES)) {
      byId(id).addEventListener("pointerdown", () => {
        this.heldButton = id;
      });
      for (const type of ["pointerup", "pointerleave", "pointercancel"])
        byId(id).addEventListener(type, () => {
          this.heldButton = undefined;
        });
      onClick(id, () => {
        const user = surgeon();
        if (user) act(user, CLICK_S);
      });
    }
  }

  step(elapsedS: number): void {
    const surgeon = this.surgeon();
    if (surgeon && this.heldButton) RATES[this.heldButton](surgeon, elapsedS);
  }

  show(surgeon: Surgeon, tissueNameAt: (point: Vector3) => string): void {
    const { active, scope } = surgeon;
    const scopeIndex = Number(scope?.isAngled ?? false);
    for (const [role, button] of this.buttons) {
      const hand = surgeon.leads.get(role)?.hand;
      button.toggleAttribute("hidden", role === Role.SCOPE ? !scope : !hand);
      button.toggleAttribute("disabled", !surgeon.isFree(role));
      const pressed = String(role === surgeon.role);
      if (button.ariaPressed !== pressed) button.ariaPressed = pressed;
      setText(button.children[0].id, hand ? this.describe(hand, tissueNameAt) : SCOPES[scopeIndex]);
    }
    const names = active ? KIT.map(({ name }) => name) : SCOPES;
    if (this.menu.options[0]?.text !== names[0])
      this.menu.replaceChildren(...names.map((name) => new Option(name)));
    const chosen = active ? KIT.indexOf(active.hand.item) : scopeIndex;
    if (this.menu.selectedIndex !== chosen) this.menu.selectedIndex = chosen;
    byId("port-remove").toggleAttribute("disabled", !active?.hand.isIn);
  }

  private describe(hand: PortHand, tissueNameAt: (point: Vector3) => string): string {
    const { state, takenBy, item } = hand;
    if (!state?.holding) {
      this.heldNames.delete(hand);
      if (takenBy !== undefined) return this.people.nameOf(takenBy);
      return hand.isIn ? item.name : `${item.name}, out`;
    }
    const name = this.heldNames.get(hand) ?? tissueNameAt(toVector3(state.pose?.positionM));
    this.heldNames.set(hand, name);
    return `Holds ${name}`;
  }
}

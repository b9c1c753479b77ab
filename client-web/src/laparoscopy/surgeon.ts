import type { Vector2, Vector3 } from "three";
import {
  type Field_Port,
  type Frame,
  Field_Port_Role as Role,
  type Send,
  toVector3,
} from "../protocol.ts";
import type { Bearings } from "../scene/pivot.ts";
import type { Sightline } from "./aiming.ts";
import { DISSECTOR, GRASPER, KIT, type KitItem, RETRACTOR } from "./kit.ts";
import { Lead } from "./lead.ts";
import { PortHand } from "./port-hand.ts";
import { ScopeHand } from "./scope-hand.ts";

const FIRST_ITEMS = new Map([
  [Role.LEFT, GRASPER],
  [Role.RIGHT, DISSECTOR],
  [Role.ASSISTANT, RETRACTOR],
]);
const NOTCH_M = 0.003;

/** One user's hands at the ports, and which of them the pointer and the keys work. */
export class Surgeon {
  readonly leads = new Map<Role, Lead>();
  readonly scope: ScopeHand | undefined;
  role: Role;
  /** Whether the room lets this user use tools. */
  hasHands = true;
  private paused = false;
  private attemptId: string | undefined;

  constructor(
    ports: Field_Port[],
    bearings: Bearings,
    sight: Sightline,
    private readonly clientId: number,
    send: Send,
  ) {
    for (const [role, item] of FIRST_ITEMS) {
      const port = ports.find((each) => each.role === role);
      if (port) this.leads.set(role, new Lead(new PortHand(port, item, bearings, send), sight));
    }
    const scopePort = ports.find(({ role }) => role === Role.SCOPE);
    this.scope = scopePort && new ScopeHand(scopePort, bearings, send);
    [this.role = Role.SCOPE] = this.leads.keys();
  }

  get mayTouch(): boolean {
    return this.hasHands && !this.paused;
  }

  /** None while this user has the camera. */
  get active(): Lead | undefined {
    return this.leads.get(this.role);
  }

  /** The hand that a swap, or a second finger, goes to. */
  get otherRole(): Role {
    const order = this.role === Role.LEFT ? [Role.RIGHT, Role.LEFT] : [Role.LEFT, Role.RIGHT];
    return [...order, Role.ASSISTANT].find((role) => this.isFree(role)) ?? this.role;
  }

  /** What a left and a right stick or controller work. An assistant's port goes to the right. */
  get pair(): (Lead | undefined)[] {
    const roles = [Role.LEFT, this.role === Role.ASSISTANT ? Role.ASSISTANT : Role.RIGHT];
    return roles.map((role) => this.leads.get(role));
  }

  /** Of a hand that is at work, and for choice the active one. */
  get workingTip(): Vector3 | undefined {
    const working = [this.active, ...this.leads.values()].find((lead) => lead?.hand.squeeze);
    return working?.hand.state && toVector3(working.hand.state.pose?.positionM);
  }

  isFree(role: Role): boolean {
    if (role === Role.SCOPE) return this.scope !== undefined;
    const hand = this.leads.get(role)?.hand;
    return hand !== undefined && hand.takenBy === undefined;
  }

  /** The hand that is left stays where it is, still holding. */
  choose(role: Role): void {
    if (!this.isFree(role)) return;
    if (role !== this.role) this.active?.lock();
    this.role = role;
    if (role === Role.ASSISTANT && this.mayTouch) this.active?.hand.putIn();
  }

  swap(): void {
    this.choose(this.otherRole);
  }

  /** A hand only follows while its user may touch the tissue. */
  point(lead: Lead | undefined, pixel: Vector2): void {
    if (this.mayTouch) lead?.pointAt(pixel);
  }

  press(lead: Lead | undefined, pressure = 1): void {
    if (this.mayTouch) lead?.press(pressure);
  }

  exchange(lead: Lead | undefined, item: KitItem | undefined): void {
    if (!lead || !item || item === lead.hand.item) return;
    lead.hand.exchange(item);
    lead.drop();
  }

  /** Goes to the hand that has an instrument to spare, or else puts it in one that holds nothing. */
  take(item: KitItem): void {
    const roles = [this.role, Role.LEFT, Role.RIGHT, Role.ASSISTANT].filter(
      (role) => this.isFree(role) && this.leads.get(role)?.isLocked === false,
    );
    const has = (role: Role): boolean => this.leads.get(role)?.hand.item === item;
    // The left hand is for holding, and the right for all else.
    const usual = item === GRASPER ? Role.LEFT : item === RETRACTOR ? Role.ASSISTANT : Role.RIGHT;
    const role = roles.find(has) ?? roles.find((one) => one === usual) ?? roles[0] ?? this.role;
    this.choose(role);
    this.exchange(this.active, item);
  }

  exchangeForNext(lead: Lead): void {
    this.exchange(lead, KIT[(KIT.indexOf(lead.hand.item) + 1) % KIT.length]);
  }

  /** Of the active hand, or of the camera. */
  deepen(notches: number): void {
    if (this.active?.hand.isIn) this.active.push(notches * NOTCH_M);
    else this.insertScope(notches);
  }

  insertScope(notches: number): void {
    this.scope?.insert(notches * NOTCH_M);
  }

  roll(angleRad: number): void {
    if (this.active) this.active.hand.rollRad += angleRad;
    else this.scope?.roll(angleRad);
  }

  /** Opens all jaws, locked or not. */
  letGo(): void {
    for (const lead of this.leads.values()) {
      lead.drop();
      lead.hand.squeeze = 0;
    }
  }

  observe(frame: Frame): void {
    this.paused = frame.paused;
    // One that stayed in from the last attempt would start the clock of the next.
    if (frame.attempt?.attemptId !== this.attemptId) {
      this.letGo();
      for (const { hand } of this.leads.values()) hand.takeOut();
    }
    this.attemptId = frame.attempt?.attemptId;
    this.scope?.observe(frame);
    for (const { hand } of this.leads.values()) hand.observe(frame, this.clientId);
    if (!this.isFree(this.role)) this.role = this.otherRole;
  }

  step(nowMs: number, elapsedS: number): void {
    this.scope?.step(nowMs, this.hasHands);
    for (const lead of this.leads.values()) {
      if (!this.hasHands) lead.hand.takeOut();
      if (!this.paused) lead.step(elapsedS);
      lead.hand.step(nowMs);
    }
  }
}

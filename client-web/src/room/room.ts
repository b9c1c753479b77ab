import type { Me } from "../api.ts";
import type { Exhibit } from "../exhibit.ts";
import type { Spot } from "../hands/picker.ts";
import type { Tray } from "../hands/tray.ts";
import type { People } from "../people.ts";
import {
  type AttemptSaved,
  type AttemptState,
  Role,
  type Send,
  type ServerMessage,
  toVector3,
} from "../protocol.ts";
import type { Results } from "../results/results.ts";
import type { CameraRig } from "../scene/camera-rig.ts";
import type { Snapshot } from "../stream/skinner.ts";
import { byId, onClick, setPressed, setText } from "../ui/dom.ts";
import { formatForce } from "../ui/format.ts";
import { showToast } from "../ui/toast.ts";
import { Exercises } from "./exercises.ts";
import { Guiding } from "./guiding.ts";
import { Practice } from "./practice.ts";
import { RosterList } from "./roster.ts";
import { Sharing } from "./sharing.ts";
import { TaskCard } from "./task-card.ts";

/** Where the strain colours end, outside an exercise. It is illustrative. */
const USUAL_STRAIN_LIMIT = 0.5;

/** All that makes a session a class: roles, links, the instructor's guidance, and attempts. */
export class Room {
  private readonly roster: RosterList;
  private readonly sharing: Sharing;
  private readonly exercises: Exercises;
  private readonly guiding: Guiding;
  private readonly card: TaskCard;
  private readonly practice: Practice | undefined;
  private role = Role.UNSPECIFIED;
  private attempt: AttemptState | undefined;
  /** This user's last mark in the attempt. */
  private marked: Spot | undefined;
  private demonstrationId: string | undefined;
  /** That of the latest frame that had one. The picture lags behind it. */
  private latestAttemptId: string | undefined;
  /** What the next press on the tissue does, in place of using a tool. */
  private picking: "point" | "mark" | undefined;

  constructor(
    me: Me,
    private readonly people: People,
    private readonly rig: CameraRig,
    private readonly results: Results,
    private readonly send: Send,
    tray: () => Tray,
  ) {
    this.card = new TaskCard(people, tray);
    this.roster = new RosterList(people, send);
    this.sharing = new Sharing(me.open);
    this.exercises = new Exercises(people, send);
    this.guiding = new Guiding(rig, send);
    this.practice =
      me.person_id && !document.body.classList.contains("replaying")
        ? new Practice(send)
        : undefined;
    onClick("task-take", () => {
      const value = { clientId: this.attempt?.clientId, allowed: this.isTraineeHandless };
      send({ case: "allowTools", value });
    });
    for (const kind of ["point", "mark"] as const) {
      onClick(kind, () => this.choosePicking(this.picking === kind ? undefined : kind));
    }
    onClick("task-end", () => {
      if (this.attempt?.demonstration) this.exercises.stopDemonstration();
      else send({ case: "endAttempt", value: {} });
    });
  }

  /** Whether this user may use tools now. */
  get hasHands(): boolean {
    const { people, attempt } = this;
    const hasTools = people.memberOf(people.ownId)?.hasTools ?? this.role > Role.VIEWER;
    const hasTakenOver = this.role >= Role.INSTRUCTOR && this.isTraineeHandless;
    return hasTools && (attempt ? this.isOwnAttempt || hasTakenOver : !this.practice);
  }

  /** Whether it would be news that the server refuses this user's tools. */
  get expectsHands(): boolean {
    return this.hasHands && !this.practice;
  }

  private get isTraineeHandless(): boolean {
    return this.people.memberOf(this.attempt?.clientId)?.hasTools === false;
  }

  mayReset(): boolean {
    const { attempt, people } = this;
    if (!attempt || this.isOwnAttempt || attempt.demonstration) return true;
    return confirm(
      `Reset the tissue? This ends the attempt of ${people.nameOf(attempt.clientId)}.`,
    );
  }

  get isOwnAttempt(): boolean {
    return this.attempt !== undefined && this.attempt.clientId === this.people.ownId;
  }

  hear(message: ServerMessage["kind"]): void {
    if (message.case === "welcome") {
      this.role = message.value.role;
      this.sharing.sessionId = message.value.sessionId;
      this.exercises.enter(message.value.sessionId);
      this.guiding.rejoin();
      this.practice?.enter(message.value.sessionId, message.value.clientId);
    } else if (message.case === "frame") {
      this.practice?.observe(message.value.attempt);
      if (message.value.attempt) this.notice(message.value.attempt);
    } else if (message.case === "roster") {
      this.roster.show();
      this.exercises.offerTrainees();
      const own = this.people.memberOf(this.people.ownId);
      byId("tools-taken").hidden = !own || own.role <= Role.VIEWER || own.hasTools;
    } else if (message.case === "guidance") {
      this.guiding.hear(message.value, this.people.ownId);
    } else if (message.case === "attemptSaved") {
      this.conclude(message.value);
    }
  }

  /** Brings the page up to a snapshot, and says whether the picture has changed. */
  show(exhibit: Exhibit, snapshot: Snapshot, nowMs: number): boolean {
    const { attempt } = snapshot.frame;
    const isNew = attempt?.attemptId !== this.attempt?.attemptId;
    if (this.picking === "mark" && (isNew || !attempt?.wantsMark)) this.choosePicking(undefined);
    if (attempt?.eyeM && (isNew || !this.attempt?.eyeM))
      this.rig.approach(toVector3(attempt.eyeM), exhibit.body.centre, 1);
    if (isNew || snapshot.frame.cuts?.loosePieces) this.marked = undefined;
    this.attempt = attempt;
    this.card.show(attempt, this.isOwnAttempt);
    const isTrainees = this.people.memberOf(attempt?.clientId)?.role === Role.TRAINEE;
    byId("task-take").toggleAttribute("hidden", !isTrainees);
    setText("task-take", this.isTraineeHandless ? "Hand back" : "Take over");
    this.guiding.step(nowMs, !this.isOwnAttempt);
    document.body.classList.toggle("handless", !this.hasHands);

    const strainLimit = attempt?.strainLimit ?? USUAL_STRAIN_LIMIT;
    // A wound has slivers whose stretch says nothing of the tissue.
    const isOverStrain =
      attempt !== undefined && !snapshot.frame.cuts && snapshot.largestStrain > strainLimit;
    const excesses = [
      attempt?.overForceLimit && `Force over ${formatForce(attempt.forceLimitN)}`,
      isOverStrain && `Tissue stretched or squeezed by over ${Math.round(100 * strainLimit)}%`,
    ].filter(Boolean);
    const advice = excesses.length > 0 ? ": more than this exercise allows. Ease off" : "";
    setText("warning", attempt?.warning || excesses.join(" · ") + advice);
    setText("strain-limit", `${Math.round(100 * strainLimit)}%`);
    exhibit.organ.uniforms.strainLimit.value = strainLimit;

    const { operator } = exhibit;
    operator.hasHands = this.hasHands;
    operator.onPick = this.picking && ((spot) => this.pick(spot));
    operator.tool.entry = attempt?.entryM && toVector3(attempt.entryM);
    return exhibit.markers.show(
      snapshot.frame,
      this.guiding.pointed,
      attempt?.wantsMark ? undefined : this.marked,
    );
  }

  /** Clears the view for an attempt that has just begun. */
  private notice({ attemptId, clientId, demonstration }: AttemptState): void {
    if (attemptId === this.latestAttemptId) return;
    this.latestAttemptId = attemptId;
    if (demonstration) this.demonstrationId = attemptId;
    if (document.body.classList.contains("replaying")) return;
    if (clientId === this.people.ownId) this.results.close();
    else this.results.closeIfUnasked();
  }

  private conclude({ attemptId, clientId }: AttemptSaved): void {
    const { people, results } = this;
    const wasScript = attemptId === this.demonstrationId;
    const trainee = (wasScript ? people.ownId : clientId) ?? 0;
    const { practice, latestAttemptId = attemptId } = this;
    if (latestAttemptId !== attemptId) showToast("The last attempt's report is in Results");
    else if (this.role >= Role.INSTRUCTOR)
      results.announce(attemptId, (exerciseId) => this.exercises.start(exerciseId, trainee));
    else if (this.role === Role.TRAINEE && trainee === people.ownId)
      results.announce(attemptId, practice && (() => practice.start()));
    else showToast("The attempt is over");
  }

  private choosePicking(picking: Room["picking"]): void {
    if (this.picking === "point") this.guiding.point(undefined);
    this.picking = picking;
    for (const kind of ["point", "mark"]) setPressed(kind, kind === picking);
    showToast(picking ? `Click the tissue where you want to ${picking}` : "");
  }

  private pick(spot: Spot): void {
    const { restPoint } = spot;
    if (this.picking === "mark") {
      // After a miss, the next press is to feel again.
      this.choosePicking(undefined);
      this.marked = spot;
      this.send({ case: "mark", value: { restPointM: { ...restPoint } } });
      return;
    }
    this.guiding.point(restPoint);
    showToast(
      `At rest, this is at [${restPoint
        .toArray()
        .map((metres) => metres.toFixed(4))
        .join(", ")}] m`,
    );
  }
}

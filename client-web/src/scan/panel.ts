import { Vector3 } from "three";
import { download, messageOf } from "../api.ts";
import type { Exhibit } from "../exhibit.ts";
import type { People } from "../people.ts";
import type { Send, ServerMessage } from "../protocol.ts";
import { disposeOf } from "../scene/dispose.ts";
import { byId, onClick, setPressed, setText } from "../ui/dom.ts";
import { showToast } from "../ui/toast.ts";
import { ScanControls } from "./controls.ts";
import { sizeOf, type Triple, triple } from "./lattice.ts";
import { PlaneMarks } from "./plane-marks.ts";
import { PLANES } from "./planes.ts";
import type { Facts } from "./scan.ts";
import { ScanFeed, type ScanListener } from "./scan-feed.ts";
import { SliceHand } from "./slice-hand.ts";
import { SliceView } from "./slice-view.ts";
import { Volume } from "./volume.ts";
import type { Picture } from "./worker.ts";

export interface PanelContext {
  people: People;
  send: Send;
  /** The tissues that the user has hidden. */
  hidden(): readonly number[];
  /** The volume has come or gone. */
  reveal(): void;
  redraw(): void;
  /** Of the user's tool, while it is at work. */
  workingTip(): Vector3 | undefined;
}

const LONGEST_STEP_S = 0.1;
/** The slices follow a tool once it has moved so far, as on an organ. */
const FOLLOW_STEP_M = 0.001;

/** The slices beside the 3D view, and the volume in it. Nothing is fetched until it is opened. */
export class ScanPanel implements ScanListener {
  private readonly controls = new ScanControls(() => this.update());
  private isOpen = false;
  private sessionId = "";
  private exhibit: Exhibit | undefined;
  private feed: ScanFeed | undefined;
  private facts: Facts | undefined;
  private views: SliceView[] = [];
  private hands: SliceHand[] = [];
  private ownVolume: Volume | undefined;
  private centreM: Triple = [0, 0, 0];
  private marks: PlaneMarks | undefined;
  private readonly followed = new Vector3();
  private steppedMs = 0;
  private pictures = 0;

  constructor(private readonly context: PanelContext) {
    for (const id of ["show-scan", "scan-close"]) onClick(id, () => this.open(!this.isOpen));
    onClick("scan-export", () => {
      download(`sessions/${this.sessionId}/scan`).catch((error) => showToast(messageOf(error)));
    });
  }

  /** While it stands in for the surface. */
  get volume(): Volume | undefined {
    return this.ownVolume?.visible ? this.ownVolume : undefined;
  }

  /** Frames build on each other within one connection, so a new one starts afresh. */
  mount(sessionId: string, exhibit: Exhibit): void {
    this.drop();
    [this.sessionId, this.exhibit] = [sessionId, exhibit];
    this.open(this.isOpen);
  }

  hear(message: ServerMessage["kind"]): void {
    if (message.case === "scanFrame") this.feed?.push(message.value);
    if (message.case === "guidance" && message.value.sharesScan && !this.feed)
      this.open(this.isOpen);
  }

  step(nowMs: number): void {
    const elapsedS = Math.min((nowMs - this.steppedMs) / 1000, LONGEST_STEP_S);
    this.steppedMs = nowMs;
    for (const hand of this.hands) hand.step(elapsedS);
    if (!this.isOpen || !this.exhibit) return;
    const [workingTip, { body }] = [this.context.workingTip(), this.exhibit];
    const hasMoved =
      workingTip && workingTip.distanceTo(this.followed) > FOLLOW_STEP_M * body.scale;
    if (hasMoved) this.centreOn(this.followed.copy(workingTip).toArray());
  }

  /** Takes what the user has chosen. */
  update(): void {
    const { controls, centreM, ownVolume, context, facts } = this;
    if (!facts || !ownVolume) return;
    const showsVolume = this.isOpen && controls.showsVolume;
    this.feed?.look({ centreM, window: controls.window, showsVolume, hidden: context.hidden() });
    const plane = PLANES[controls.clippingSlice];
    ownVolume.clip = plane && { axis: plane.normal, atM: centreM[plane.normal] };
    ownVolume.transfer = controls.transfer;
    this.showVolume();
    if (this.marks) this.marks.visible = this.isOpen;
    this.marks?.centreOn(centreM);
    context.redraw();
  }

  onOpened(facts: Facts): void {
    const { exhibit, feed } = this;
    if (!exhibit || !feed) return;
    if (JSON.stringify(facts) !== JSON.stringify(this.facts)) {
      this.controls.fit(facts);
      this.centreM = exhibit.body.centre.toArray();
    }
    this.facts = facts;
    this.ownVolume = new Volume(facts);
    this.marks = new PlaneMarks(exhibit.body);
    exhibit.add(this.ownVolume, this.marks);
    this.views = PLANES.map(
      (plane) =>
        new SliceView(byId("slices"), plane, facts.lattice, (atM) =>
          this.centreOn(this.centreM.with(plane.normal, atM) as Triple),
        ),
    );
    this.hands = this.views.map(
      (view, slice) =>
        new SliceHand(view, {
          operator: exhibit.operator,
          pick: (placeM) => feed.pick(slice, placeM),
          centreOn: (placeM) => this.centreOn(placeM),
        }),
    );
    setText("scan-note", "");
    this.centreOn(this.centreM);
    this.open(this.isOpen);
  }

  onPicture({ slices, centreM, frame, warp, rest }: Picture): void {
    this.views.forEach((view, slice) => {
      view.show(slices[slice], centreM, frame, this.context.people);
    });
    byId("slices").dataset.pictures = String(++this.pictures);
    if (!warp) return;
    this.ownVolume?.show(warp, rest);
    this.showVolume();
  }

  onFailure(reason: string): void {
    this.context.send({ case: "watchScan", value: { watching: false } });
    this.drop();
    setText("scan-note", `${reason}.`);
    this.context.reveal();
  }

  private open(isOpen: boolean): void {
    this.isOpen = isOpen;
    setPressed("show-scan", isOpen);
    document.body.classList.toggle("scanning", isOpen);
    if (this.ownVolume) {
      this.context.send({ case: "watchScan", value: { watching: isOpen } });
      this.update();
    } else if (isOpen && this.exhibit && !this.feed) {
      setText("scan-note", "Loading the scan…");
      this.feed = new ScanFeed(this.sessionId, this);
    }
  }

  private drop(): void {
    this.feed?.dispose();
    for (const part of [this.ownVolume, this.marks]) if (part) disposeOf(part);
    this.feed = this.ownVolume = this.marks = undefined;
    [this.views, this.hands] = [[], []];
    byId("slices").replaceChildren();
  }

  private centreOn(placeM: Triple): void {
    if (!this.facts) return;
    const [{ originM }, sizeM] = [this.facts.lattice, sizeOf(this.facts.lattice)];
    this.centreM = triple((axis) =>
      Math.min(Math.max(placeM[axis], originM[axis]), originM[axis] + sizeM[axis]),
    );
    for (const view of this.views) view.slideTo(this.centreM[view.plane.normal]);
    this.update();
  }

  private showVolume(): void {
    const { ownVolume, context } = this;
    if (!ownVolume) return;
    const wasVisible = ownVolume.visible;
    ownVolume.visible = this.isOpen && this.controls.showsVolume && ownVolume.isReady;
    if (ownVolume.visible !== wasVisible) context.reveal();
    if (wasVisible || ownVolume.visible) context.redraw();
  }
}

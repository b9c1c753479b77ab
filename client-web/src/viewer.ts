import type { Me } from "./api.ts";
import { Exhibit } from "./exhibit.ts";
import { PadPointer, PadReader } from "./hands/gamepad.ts";
import { listenToKeys, pointerKeys } from "./hands/keyboard.ts";
import { Pointer } from "./hands/pointer.ts";
import { Laparoscopy } from "./laparoscopy/laparoscopy.ts";
import { portTray } from "./laparoscopy/port-tray.ts";
import { People } from "./people.ts";
import { Notice_Code, type ServerMessage, type Surface, type Welcome } from "./protocol.ts";
import type { Results } from "./results/results.ts";
import { Room } from "./room/room.ts";
import { ScanPanel } from "./scan/panel.ts";
import type { Stage } from "./scene/stage.ts";
import type { Link, Listener, Source } from "./stream/connection.ts";
import { Dialogs } from "./ui/dialogs.ts";
import { Dock } from "./ui/dock.ts";
import { byId } from "./ui/dom.ts";
import { hasOpenDialog } from "./ui/focus.ts";
import { Gauge } from "./ui/gauge.ts";
import { Hints } from "./ui/hints.ts";
import { showLegend } from "./ui/legend.ts";
import { showPace, showStatus } from "./ui/status.ts";
import { showToast } from "./ui/toast.ts";

/** The hand keeps this pace when drawing cannot. */
const STEER_INTERVAL_MS = 20;
const PACE_INTERVAL_MS = 500;

/** Joins the stream, the stage and the controls. */
export class Viewer implements Listener {
  private readonly people = new People();
  private readonly gauge = new Gauge(this.people);
  private readonly hints = new Hints();
  private readonly dialogs = new Dialogs(() => this.join());
  private readonly connection: Source;
  private readonly room: Room;
  private readonly pads = new PadReader(showToast);
  private readonly padPointer: PadPointer;
  private readonly laparoscopy: Laparoscopy;
  private readonly pointer: Pointer;
  private readonly dock: Dock;
  private readonly scan: ScanPanel;
  /** Until its surface has come. */
  private welcome: Welcome | undefined;
  private exhibit: Exhibit | undefined;
  private steeredMs = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly stage: Stage,
    me: Me,
    results: Results,
    connect: (listener: Listener) => Source,
  ) {
    this.connection = connect(this);
    this.room = new Room(
      me,
      this.people,
      stage.rig,
      results,
      (request) => this.connection.send(request),
      () => (this.laparoscopy.surgeon ? portTray(this.laparoscopy.surgeon) : this.dock.tools),
    );
    this.pointer = new Pointer(canvas, byId("crosshair"), stage.rig);
    this.laparoscopy = new Laparoscopy(canvas, stage, this.people, (request) =>
      this.connection.send(request),
    );
    listenToKeys(canvas, () => this.laparoscopy.keys ?? pointerKeys(this.pointer, stage.rig));
    this.dock = new Dock({
      changeTool: () => {
        this.pointer.keepHold();
        this.pointer.release();
      },
      changeSight: () => this.reveal(),
      recentre: () => this.laparoscopy.recentre(),
      pause: (paused) => this.connection.send({ case: "pause", value: { paused } }),
      takeOut: () => this.connection.send({ case: "takeOut", value: {} }),
      undo: () => this.connection.send({ case: "undoCut", value: {} }),
      reset: () => {
        if (!this.room.mayReset()) return;
        this.pointer.release();
        this.laparoscopy.surgeon?.letGo();
        this.connection.send({ case: "reset", value: {} });
      },
    });
    this.scan = new ScanPanel({
      people: this.people,
      send: (request) => this.connection.send(request),
      hidden: () => this.dock.hidden,
      reveal: () => this.reveal(),
      redraw: () => stage.invalidate(),
      workingTip: () => {
        const tool = this.exhibit?.operator.tool;
        return tool?.pressed ? tool.view?.position : this.laparoscopy.surgeon?.workingTip;
      },
    });
    this.padPointer = new PadPointer(this.pointer, stage.rig, {
      nextTool: () => this.dock.tools.next(),
      mark: () => byId("mark").checkVisibility() && byId("mark").click(),
      recentre: () => stage.rig.recentre(),
    });
  }

  start(): void {
    this.join();
    byId("try-again").addEventListener("click", () => this.join());
    this.stage.animate(() => this.animate());
    setInterval(() => {
      if (performance.now() - this.steeredMs >= STEER_INTERVAL_MS) this.steer();
    }, STEER_INTERVAL_MS / 2);
    setInterval(() => this.showPace(), PACE_INTERVAL_MS);
  }

  onLink(link: Link): void {
    showStatus(link);
    if (link.state === "live") return;
    this.pointer.release();
    this.pointer.operator = undefined;
    this.laparoscopy.disconnect();
  }

  onMessage(message: ServerMessage["kind"]): void {
    switch (message.case) {
      case "welcome":
        this.welcome = message.value;
        this.people.ownId = message.value.clientId;
        this.dialogs.showSession(message.value.sessionId, message.value.modelName);
        break;
      case "surface":
        if (this.welcome) this.mount(this.welcome, message.value);
        else this.exhibit?.feed.replace(message.value);
        this.welcome = undefined;
        break;
      case "surfaceChange":
        this.exhibit?.feed.change(message.value);
        break;
      case "frame":
        this.exhibit?.feed.push(message.value);
        this.laparoscopy.surgeon?.observe(message.value);
        break;
      case "roster":
        this.people.update(message.value);
        this.exhibit?.relabel();
        break;
      case "notice":
        this.exhibit?.operator.springs.refused(message.value.sequence);
        // Moves were on their way when the tools were taken, or the attempt ended.
        if (message.value.code !== Notice_Code.FORBIDDEN || this.room.expectsHands)
          showToast(message.value.text);
        break;
    }
    this.room.hear(message);
    this.scan.hear(message);
  }

  private join(): void {
    this.connection.join(this.dialogs.ownName);
  }

  private mount(welcome: Welcome, surface: Surface): void {
    const { connection, dock, stage } = this;
    this.pointer.release();
    this.exhibit?.close();
    dock.hidden = dock.hidden.filter((tissue) => tissue < surface.tissues.length);
    this.exhibit = new Exhibit(welcome, surface, {
      people: this.people,
      choices: dock,
      send: (request) => connection.send(request),
      onFailure: (why) =>
        connection.end({ state: "refused", reason: `The tissue cannot be shown: ${why}.` }),
    });
    this.laparoscopy.mount(welcome, this.exhibit);
    this.pointer.operator = this.laparoscopy.surgeon ? undefined : this.exhibit.operator;
    stage.scene.add(this.exhibit);
    stage.fit(this.exhibit.body);
    dock.fit(this.exhibit.body.scale);
    this.scan.mount(welcome.sessionId, this.exhibit);
    this.reveal();
    showLegend(surface.tissues, dock.hidden, (hidden) => {
      this.pointer.release();
      dock.hidden = hidden;
      this.scan.update();
      this.reveal();
    });
  }

  private reveal(): void {
    this.exhibit?.reveal(this.dock, this.scan.volume);
    if (this.exhibit) this.exhibit.organ.uniforms.showsStrain.value = this.dock.showsStrain;
    this.stage.invalidate();
  }

  private steer(): void {
    this.steeredMs = performance.now();
    // A page that is not served securely has none.
    const pad = this.pads.read(hasOpenDialog() ? [] : (navigator.getGamepads?.() ?? []));
    if (this.laparoscopy.surgeon) this.laparoscopy.step(pad, this.steeredMs);
    else this.padPointer.work(pad, this.steeredMs);
    this.scan.step(this.steeredMs);
    this.exhibit?.steer(this.pointer.operator && this.pointer.aim, this.steeredMs);
  }

  private animate(): void {
    this.steer();
    const nowMs = performance.now();
    const { exhibit, stage } = this;
    if (exhibit?.advance(nowMs)) stage.invalidate();
    if (exhibit?.shown && this.room.show(exhibit, exhibit.shown, nowMs)) stage.invalidate();
    if (exhibit?.organ.showFront(this.dock.offerFront(exhibit.shown?.frame.front)?.split))
      stage.invalidate();
    this.laparoscopy.show(nowMs);
    stage.present(nowMs);
    if (!exhibit?.shown) return;
    this.gauge.update(exhibit.shown, nowMs);
    this.dock.showCuts(exhibit.shown.frame.cuts);
    this.dock.showPaused(exhibit.shown.frame.paused);
    const { focus } = exhibit.operator;
    if (this.canvas.dataset.focus !== focus) this.canvas.dataset.focus = focus;
    if (!this.laparoscopy.surgeon) this.showHint(focus === "busy");
  }

  private showHint(isBusy: boolean): void {
    if (this.stage.rig.movedByUser) this.hints.learn("view");
    const { instrument, keepsHold } = this.dock;
    if (isBusy) this.hints.learn(instrument);
    if (this.exhibit?.operator.tool.holding && !keepsHold) this.hints.offerHold();
    else if (!isBusy) this.hints.show(instrument, this.room.isOwnAttempt);
  }

  private showPace(): void {
    const { roundTripMs } = this.connection;
    const waitMs = this.exhibit?.feed.playback.waitMs ?? 0;
    showPace(roundTripMs && roundTripMs + waitMs, this.stage.framesPerSecond);
  }
}

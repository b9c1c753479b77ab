import { fetchRoute, messageOf } from "../api.ts";
import type { Link, Listener, Source } from "../stream/connection.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { formatClock } from "../ui/format.ts";
import { firstTouch, frameAt, type Recording, readRecording, standsAlone } from "./recording.ts";

const STEP_MS = 8;

/** Plays an attempt's recording as if it were a session, under a timeline. */
export class Replay implements Source {
  /** Another frame is shown. */
  onMove: (() => void) | undefined;
  private readonly timeline = byId<HTMLInputElement>("timeline");
  private readonly speed = byId<HTMLSelectElement>("replay-speed");
  private recording: Recording | undefined;
  /** In frames. */
  private position = 0;
  private shown = -1;
  /** How many of the changes of surface the listener has had. */
  private changed = 0;
  private isPlaying = false;
  private steppedMs = 0;
  private timer: ReturnType<typeof setInterval> | undefined;

  constructor(
    private readonly attemptId: string,
    private readonly listener: Listener,
    /** It opens paused there, and else plays from the first touch. */
    private readonly openingS?: number,
  ) {
    onClick("replay-play", () => this.play(!this.isPlaying));
    onClick("replay-leave", () => {
      const link = new URL(location.href);
      if (link.searchParams.has("back")) link.pathname = "/course";
      for (const key of ["replay", "at", "back"]) link.searchParams.delete(key);
      location.assign(link);
    });
    this.timeline.addEventListener("input", () => {
      this.position = this.timeline.valueAsNumber;
      this.play(false);
    });
  }

  join(): void {
    this.end({ state: "connecting" });
    this.load().catch((error) => {
      this.end({
        state: "refused",
        reason: `The recording cannot be played: ${messageOf(error)}.`,
      });
    });
  }

  /** Frames a second, or zero until it has loaded. */
  get rateHz(): number {
    return this.recording?.rateHz ?? 0;
  }

  /** Of the frame that is shown, from the first. */
  get seconds(): number {
    return this.shown > 0 ? this.shown / this.rateHz : 0;
  }

  /** Pauses at a time from the first frame. */
  seek(seconds: number): void {
    const frame = Math.round(seconds * this.rateHz);
    this.position = Math.min(Math.max(frame, 0), Number(this.timeline.max));
    this.play(false);
  }

  /** Nothing changes the past. */
  send(): number {
    return 0;
  }

  end(link: Link): void {
    clearInterval(this.timer);
    this.listener.onLink(link);
  }

  private async load(): Promise<void> {
    const response = await fetchRoute(`attempts/${encodeURIComponent(this.attemptId)}/recording`);
    this.recording = readRecording(new Uint8Array(await response.arrayBuffer()));
    const { opening, frames } = this.recording;
    this.listener.onLink({ state: "live" });
    setText("link-state", "Replay");
    for (const message of opening) this.listener.onMessage(message);
    this.timeline.max = String(frames.length - 1);
    this.position = firstTouch(this.recording);
    [this.shown, this.changed] = [-1, 0];
    this.steppedMs = performance.now();
    this.timer = setInterval(() => this.step(), STEP_MS);
    if (this.openingS === undefined) this.play(true);
    else this.seek(this.openingS);
  }

  private play(isPlaying: boolean): void {
    if (isPlaying && this.position >= Number(this.timeline.max)) this.position = 0;
    this.isPlaying = isPlaying;
    setText("replay-play", isPlaying ? "Pause" : "Play");
  }

  /** Gives the listener the surface of a frame. The way back leads through the first. */
  private reshape({ opening, changes }: Recording, frame: number): void {
    if (changes[this.changed - 1]?.frame > frame) {
      for (const message of opening)
        if (message.case === "surface") this.listener.onMessage(message);
      this.changed = 0;
    }
    for (; changes[this.changed]?.frame <= frame; this.changed++) {
      this.listener.onMessage(changes[this.changed].message);
    }
  }

  private step(): void {
    if (!this.recording) return;
    const { frames, rateHz, stepsPerFrame } = this.recording;
    const nowMs = performance.now();
    if (this.isPlaying)
      this.position += (Number(this.speed.value) * rateHz * (nowMs - this.steppedMs)) / 1000;
    this.steppedMs = nowMs;
    const wanted = Math.min(Math.floor(this.position), frames.length - 1);
    if (wanted === frames.length - 1) this.play(false);
    if (wanted === this.shown) return;

    let first = wanted;
    while (first > 0 && first !== this.shown + 1 && !standsAlone(frameAt(this.recording, first)))
      first--;
    // Playback paces frames by their ticks, which must follow this page's clock and not the past's.
    const tick = BigInt(Math.round((nowMs * rateHz * stepsPerFrame) / 1000));
    for (let frame = first; frame <= wanted; frame++) {
      this.reshape(this.recording, frame);
      this.listener.onMessage({
        case: "frame",
        value: { ...frameAt(this.recording, frame), tick },
      });
    }
    this.shown = this.timeline.valueAsNumber = wanted;
    setText(
      "replay-clock",
      [wanted, frames.length - 1].map((frame) => formatClock(frame / rateHz)).join(" / "),
    );
    this.onMove?.();
  }
}

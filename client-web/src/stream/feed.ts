import type { Care_Burn, Frame, Surface, SurfaceChange } from "../protocol.ts";
import { Playback } from "./playback.ts";
import type { Snapshot } from "./skinner.ts";
import type { FromWorker, ToWorker } from "./worker.ts";
import { type Creased, changed, crease } from "./wounds.ts";

/** A snapshot with the surface that it is of. */
export type Shown = Snapshot & { shape: Creased };

/** Carries one connection's frames through a worker, and into playback. */
export class Feed {
  readonly playback = new Playback<Shown>(({ floats, shape }) => {
    if (shape === this.shapes.get(this.serial))
      this.post({ kind: "recycle", floats }, [floats.buffer]);
  });
  private readonly worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  /** Those that the worker may still send snapshots of. An epoch can come twice in a replay. */
  private readonly shapes = new Map<number, Creased>();
  private serial = 0;
  /** Whether the worker has been told of the latest surface. */
  private isTold = false;
  private plans: Uint8Array[] = [];
  private isExtension = false;
  /** All of them, since a frame has only those that are new. */
  private burns: Care_Burn[] = [];

  constructor(
    private surface: Surface,
    private readonly bodyScale: number,
    rateHz: number,
    private readonly onFailure: (reason: string) => void,
  ) {
    this.worker.onerror = () => onFailure("its decoder did not load");
    this.worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if ("failure" in data) {
        onFailure(data.failure);
        return;
      }
      for (const serial of this.shapes.keys()) if (serial < data.serial) this.shapes.delete(serial);
      const shape = this.shapes.get(data.serial);
      const serverMs = (1000 * Number(data.snapshot.frame.tick)) / rateHz;
      if (shape) this.playback.push({ ...data.snapshot, shape }, serverMs, performance.now());
    };
    this.replace(surface);
  }

  replace(surface: Surface): void {
    [this.surface, this.plans] = [surface, [surface.codecPlan]];
    this.isTold = this.isExtension = false;
  }

  change(change: SurfaceChange): void {
    try {
      this.surface = changed(this.surface, change);
    } catch (error) {
      this.onFailure(error instanceof Error ? error.message : String(error));
    }
    this.plans.push(change.codecPlan);
    this.isTold = false;
  }

  push(frame: Frame): void {
    const { care } = frame;
    this.burns = care ? [...this.burns.slice(0, care.keptBurns), ...care.burns] : [];
    if (frame.epoch !== this.surface.epoch) return;
    // Not before now, since several changes may come between two frames.
    if (!this.isTold) this.tell();
    this.post({
      kind: "frame",
      frame: { ...frame, care: care && { ...care, burns: this.burns, keptBurns: 0 } },
    });
  }

  dispose(): void {
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
  }

  private tell(): void {
    const shape = crease(this.surface);
    const { restPositionsM, triangles, outerTriangles, triangleMarks } = shape.surface;
    this.serial += 1;
    this.shapes.set(this.serial, shape);
    this.post({
      kind: "surface",
      serial: this.serial,
      // A view would take all of its message along.
      plans: this.plans.map((plan) => plan.slice()),
      isExtension: this.isExtension,
      rest: {
        restPositions: Float32Array.from(restPositionsM),
        triangles: Uint32Array.from(triangles),
        outerTriangles,
        bodyScale: this.bodyScale,
        marks: triangleMarks.slice(),
        lips: shape.lips,
      },
    });
    this.plans = [];
    this.isTold = this.isExtension = true;
  }

  private post(message: ToWorker, transfer: Transferable[] = []): void {
    this.worker.postMessage(message, transfer);
  }
}

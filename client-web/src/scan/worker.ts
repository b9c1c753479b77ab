import { fromBinary } from "@bufbuild/protobuf";
import { Decoder } from "../codec/decoder.ts";
import { type Frame, ScanViewSchema } from "../protocol.ts";
import type { Triple } from "./lattice.ts";
import { PLANES } from "./planes.ts";
import type { Window } from "./presets.ts";
import { type Facts, Scan } from "./scan.ts";
import { Slicer } from "./slicer.ts";
import { type Texture, VolumeTextures, type WarpTexture } from "./volume-textures.ts";

export interface Look {
  /** Where the three slices meet. */
  centreM: Triple;
  window: Window;
  showsVolume: boolean;
  hidden: readonly number[];
}

export interface Picture {
  frame: Frame;
  centreM: Triple;
  slices: Uint8ClampedArray<ArrayBuffer>[];
  warp: WarpTexture | undefined;
  /** Only when it has changed. */
  rest: Texture | undefined;
}

export type ToWorker =
  | { kind: "view"; bytes: ArrayBuffer }
  | { kind: "frame"; frame: Frame }
  | { kind: "look"; look: Look }
  | { kind: "pick"; slice: number; placeM: Triple }
  | { kind: "shown" };

export type FromWorker =
  | { kind: "opened"; facts: Facts }
  | { kind: "picture"; picture: Picture }
  | { kind: "picked"; restM: Triple | undefined }
  | { kind: "failure"; reason: string };

/** So that one is drawn while the page shows another. */
const MOST_UNSHOWN = 2;

class Studio {
  private readonly scan: Scan;
  private readonly decoder: Decoder;
  private readonly displacements: Float32Array;
  private slicers: Slicer[] = [];
  private volume: VolumeTextures | undefined;
  private restKey: string | undefined;
  private frame: Frame | undefined;
  private look: Look | undefined;
  private isStale = false;
  private unshown = 0;

  constructor(bytes: ArrayBuffer) {
    const view = fromBinary(ScanViewSchema, new Uint8Array(bytes));
    this.scan = new Scan(view);
    this.decoder = new Decoder(view.codecPlan);
    this.displacements = new Float32Array(this.scan.mesh.nodesM.length);
    post({ kind: "opened", facts: this.scan.facts });
  }

  take(message: ToWorker): void {
    if (message.kind === "frame") {
      this.decoder.take(message.frame.vertices);
      this.frame = { ...message.frame, vertices: new Uint8Array() };
      this.isStale = true;
    } else if (message.kind === "look") {
      this.look = message.look;
      this.isStale = true;
    } else if (message.kind === "pick") {
      post({ kind: "picked", restM: this.slicers[message.slice]?.restOf(message.placeM) });
    } else {
      this.unshown -= 1;
    }
  }

  deliver(): void {
    const { scan, frame, look, displacements } = this;
    if (!frame || !look || !this.isStale || this.unshown >= MOST_UNSHOWN) return;
    this.isStale = false;
    this.unshown += 1;
    this.decoder.reconstruct(displacements);
    scan.mesh.isCut = frame.cuts !== undefined;
    this.slicers = PLANES.map((plane, slice) => {
      const [slicer, atM] = [this.slicers.at(slice), look.centreM[plane.normal]];
      return slicer?.atM === atM ? slicer : new Slicer(scan, plane, atM);
    });
    const slices = this.slicers.map((slicer) => slicer.draw(displacements, look.window));
    if (look.showsVolume) this.volume ??= new VolumeTextures(scan);
    const volume = look.showsVolume ? this.volume : undefined;
    const rest = this.restKey === look.hidden.join() ? undefined : volume?.rest(look.hidden);
    if (rest) this.restKey = look.hidden.join();
    const picture = {
      frame,
      centreM: look.centreM,
      slices,
      rest,
      warp: volume?.warp(displacements),
    };
    const arrays = [...slices, rest?.bytes, picture.warp?.bytes];
    post(
      { kind: "picture", picture },
      arrays.flatMap((array) => array?.buffer ?? []),
    );
  }
}

function post(message: FromWorker, transfer: Transferable[] = []): void {
  self.postMessage(message, { transfer });
}

function guarded(work: () => void): void {
  try {
    work();
  } catch (error) {
    post({ kind: "failure", reason: error instanceof Error ? error.message : String(error) });
  }
}

let studio: Studio | undefined;

self.onmessage = ({ data }: MessageEvent<ToWorker>) => {
  guarded(() => {
    if (data.kind === "view") studio = new Studio(data.bytes);
    else studio?.take(data);
  });
  // Behind the messages that already wait, so that a backlog is drawn once.
  setTimeout(() => guarded(() => studio?.deliver()));
};

import { Decoder } from "../codec/decoder.ts";
import type { Frame } from "../protocol.ts";
import { type RestSurface, Skinner, type Snapshot } from "./skinner.ts";

export type ToWorker =
  /** Each plan builds on the one before, and the first on the last surface's if it is an extension. */
  | {
      kind: "surface";
      serial: number;
      plans: Uint8Array[];
      isExtension: boolean;
      rest: RestSurface;
    }
  | { kind: "frame"; frame: Frame }
  | { kind: "recycle"; floats: Float32Array<ArrayBuffer> };

export type FromWorker = { snapshot: Snapshot; serial: number } | { failure: string };

let decoder: Decoder | undefined;
let serial = 0;
let skinner: Skinner | undefined;
let deliveryDue = false;

function handle(message: ToWorker): void {
  if (message.kind === "surface") {
    const { plans, isExtension, rest } = message;
    const base = isExtension ? decoder : undefined;
    decoder = plans.reduce((before, plan) => new Decoder(plan, before), base);
    if (decoder?.vertexCount !== rest.restPositions.length / 3 - (rest.lips?.length ?? 0)) {
      throw new Error("the codec's plan is for another surface");
    }
    // So that a quick run of changes still shows something of each.
    deliver();
    [skinner, serial] = [new Skinner(decoder, rest), message.serial];
  } else if (message.kind === "frame") {
    skinner?.accept(message.frame);
  } else {
    skinner?.recycle(message.floats);
  }
}

function deliver(): void {
  deliveryDue = false;
  const snapshot = skinner?.take();
  if (!snapshot) return;
  self.postMessage({ snapshot, serial } satisfies FromWorker, {
    transfer: [snapshot.floats.buffer],
  });
}

self.onmessage = ({ data }: MessageEvent<ToWorker>) => {
  try {
    handle(data);
  } catch (error) {
    const failure = error instanceof Error ? error.message : String(error);
    self.postMessage({ failure } satisfies FromWorker);
  }
  // Behind the messages that already wait, so that a backlog is shaded once.
  if (!deliveryDue) setTimeout(deliver);
  deliveryDue = true;
};

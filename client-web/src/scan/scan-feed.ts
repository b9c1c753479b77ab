import { fetchRoute, messageOf, Refusal } from "../api.ts";
import type { Frame } from "../protocol.ts";
import type { Triple } from "./lattice.ts";
import type { Facts } from "./scan.ts";
import type { FromWorker, Look, Picture, ToWorker } from "./worker.ts";

export interface ScanListener {
  onOpened(facts: Facts): void;
  onPicture(picture: Picture): void;
  onFailure(reason: string): void;
}

/** The server's own words for a missing scan are for whoever writes scenes. */
function reasonOf(error: unknown): string {
  const hasNone = error instanceof Refusal && error.message.includes("has no scan");
  return hasNone
    ? "this model was made without a scan, so there are no slices to show"
    : messageOf(error);
}

/** Fetches a session's scan, and carries one connection's frames of it through a worker. */
export class ScanFeed {
  private readonly worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  private readonly loading = new AbortController();
  private readonly pickers: ((restM: Triple | undefined) => void)[] = [];

  constructor(sessionId: string, listener: ScanListener) {
    const { signal } = this.loading;
    this.worker.onerror = () => listener.onFailure("its decoder did not load");
    this.worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if (data.kind === "opened") listener.onOpened(data.facts);
      if (data.kind === "failure") listener.onFailure(data.reason);
      if (data.kind === "picked") this.pickers.shift()?.(data.restM);
      if (data.kind !== "picture") return;
      this.post({ kind: "shown" });
      listener.onPicture(data.picture);
    };
    fetchRoute(`sessions/${encodeURIComponent(sessionId)}/scan/view`, { signal })
      .then((response) => response.arrayBuffer())
      .then((bytes) => this.post({ kind: "view", bytes }, [bytes]))
      .catch((error) => signal.aborted || listener.onFailure(reasonOf(error)));
  }

  push(frame: Frame): void {
    this.post({ kind: "frame", frame });
  }

  look(look: Look): void {
    this.post({ kind: "look", look });
  }

  /** Where the tissue at a place of a slice is at rest. */
  pick(slice: number, placeM: Triple): Promise<Triple | undefined> {
    this.post({ kind: "pick", slice, placeM });
    return new Promise((resolve) => this.pickers.push(resolve));
  }

  dispose(): void {
    this.loading.abort();
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
  }

  private post(message: ToWorker, transfer: Transferable[] = []): void {
    this.worker.postMessage(message, transfer);
  }
}

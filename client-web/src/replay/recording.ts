import { fromBinary } from "@bufbuild/protobuf";
import { McapStreamReader } from "@mcap/core";
import { type Frame, type ServerMessage, ServerMessageSchema } from "../protocol.ts";

const FORMATS = ["1", "2"];
/** The first byte of a `ServerMessage` that is a frame. */
const FRAME_TAG = (3 << 3) | 2;

export interface Recording {
  /** The welcome, the surface and the roster. */
  opening: ServerMessage["kind"][];
  stepsPerFrame: number;
  /** They are still encoded: decoding ten minutes of them at once takes many seconds. */
  frames: Uint8Array[];
  /** Each later surface or change of it, with the first frame that is of it. */
  changes: { frame: number; message: ServerMessage["kind"] }[];
  /** Of its frames. */
  rateHz: number;
}

/** Reads as much as is there, since a crash may have cut the file short. */
export function readRecording(bytes: Uint8Array): Recording {
  const reader = new McapStreamReader();
  const recording: Recording = {
    opening: [],
    stepsPerFrame: 1,
    frames: [],
    changes: [],
    rateHz: 0,
  };
  let channelId: number | undefined;
  reader.append(bytes);
  for (let record = reader.nextRecord(); record; record = reader.nextRecord()) {
    if (record.type === "Metadata" && record.name === "palpa") {
      if (!FORMATS.includes(record.metadata.get("format") ?? ""))
        throw new Error("it is in a later format than this Palpa reads");
      recording.stepsPerFrame = Number(record.metadata.get("steps_per_frame") ?? 1);
    }
    if (record.type === "Channel" && record.topic === "/stream") channelId = record.id;
    if (record.type !== "Message" || record.channelId !== channelId) continue;
    if (record.data[0] === FRAME_TAG) {
      recording.frames.push(record.data);
      continue;
    }
    const message = fromBinary(ServerMessageSchema, record.data).kind;
    if (message.case === "welcome")
      recording.rateHz = message.value.rateHz / recording.stepsPerFrame;
    const isLater =
      message.case === "surface" && recording.opening.some((at) => at.case === "surface");
    if (isLater || message.case === "surfaceChange")
      recording.changes.push({ frame: recording.frames.length, message });
    else recording.opening.push(message);
  }
  if (recording.frames.length === 0) throw new Error("it holds no frame");
  return recording;
}

/** Whether a frame builds on no other, which its first bit says. */
export function standsAlone({ vertices }: Frame): boolean {
  return (vertices[0] & 1) === 0;
}

export function frameAt({ frames }: Recording, index: number): Frame {
  const { kind } = fromBinary(ServerMessageSchema, frames[index]);
  if (kind.case !== "frame") throw new Error("it holds a message that is not a frame");
  // A view would take more along to the worker.
  return { ...kind.value, vertices: kind.value.vertices.slice() };
}

/** The first frame in which the attempt's clock runs, or else 0. */
export function firstTouch(recording: Recording): number {
  let [low, high] = [0, recording.frames.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (frameAt(recording, middle).attempt?.started) high = middle;
    else low = middle + 1;
  }
  return low % recording.frames.length;
}

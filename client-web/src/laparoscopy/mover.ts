import type { MessageInitShape } from "@bufbuild/protobuf";
import { type MoveToolSchema, SEND_INTERVAL_MS, type Send } from "../protocol.ts";
import type { Placement } from "../scene/pivot.ts";

type Move = Exclude<MessageInitShape<typeof MoveToolSchema>, { $typeName: string }>;

/** To 0.1 mm, so that an easing comes to an end, and traffic with it. */
const STEPS_PER_UNIT = 1e4;

/** Sends a tool's moves when they differ, and no more often than the server can use them. */
export class Mover {
  private sentMs = Number.NEGATIVE_INFINITY;
  private sentText = "";

  constructor(private readonly send: Send) {}

  move(tool: Move, { position, rotation }: Placement, nowMs: number): void {
    if (nowMs - this.sentMs < SEND_INTERVAL_MS) return;
    const [x, y, z, w] = rotation.toArray();
    const value = { ...tool, hand: { positionM: { ...position }, rotation: { x, y, z, w } } };
    const text = JSON.stringify(value, (_, part) =>
      typeof part === "number" ? Math.round(part * STEPS_PER_UNIT) : part,
    );
    if (text === this.sentText) return;
    [this.sentMs, this.sentText] = [nowMs, text];
    this.send({ case: "moveTool", value });
  }

  /** The next move is sent, even if it is the same as the last. */
  forget(): void {
    this.sentText = "";
  }

  remove(toolId: number): void {
    if (this.sentText !== "") this.send({ case: "removeTool", value: { toolId } });
    this.forget();
  }
}

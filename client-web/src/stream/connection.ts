import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import {
  ClientMessageSchema,
  type Notice,
  Notice_Code,
  type Request,
  type ServerMessage,
  ServerMessageSchema,
} from "../protocol.ts";

/** `lost` and `waiting` mend themselves; the others but `connecting` and `live` are final. */
export type Link =
  | { state: "connecting" | "live" | "lost" | "ended" | "missing" }
  | { state: "waiting" | "refused" | "unwelcome"; reason: string };

/** A live session, or a recording of one. */
export interface Source {
  readonly roundTripMs?: number | undefined;
  join(name: string): void;
  send(request: Request): number;
  end(link: Link): void;
}

/** How to get in. */
export interface Door {
  url: string;
  subprotocols?: string[];
  /** Gets an earlier seat back. */
  seatKey?: string;
  /** The same in all of this browser's tabs, which are then one person. */
  visitorKey?: string;
  onSeat?(key: string): void;
  /** Fails with the status 401 if the token is no longer good. */
  check?(): Promise<unknown>;
}

export interface Listener {
  onLink(link: Link): void;
  onMessage(message: ServerMessage["kind"]): void;
}

const PING_INTERVAL_MS = 1000;
/** A link that dies without a word is given up after so many pings. */
const MOST_SILENT_PINGS = 8;
/** The surface is large, and nothing else arrives while it crosses a slow link. */
const MOST_SILENT_PINGS_WHILE_JOINING = 60;
/** A slow GPU can stall the page past the server's deadline for joining. */
const LATE_JOIN_MS = 5000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;

/** A session's stream, which joins again whenever it drops. */
export class Connection implements Source {
  roundTripMs: number | undefined;
  private socket: WebSocket | undefined;
  private sequence = 0;
  private live = false;
  private openedMs = 0;
  private failures = 0;
  private silentPings = 0;
  private ping: { sequence: number; sentMs: number } | undefined;
  private pingTimer: ReturnType<typeof setInterval> | undefined;
  private retryTimer: ReturnType<typeof setTimeout> | undefined;
  private sessionId: string;
  private name = "";

  /** With an empty `wantedSessionId`, the server's oldest session will do. */
  constructor(
    private readonly door: Door,
    private readonly wantedSessionId: string,
    private readonly listener: Listener,
  ) {
    this.sessionId = wantedSessionId;
  }

  join(name: string): void {
    this.name = name;
    this.listener.onLink({ state: "connecting" });
    this.open();
  }

  /** Drops the request while the link is down: a stale pose must not move the tissue later. */
  send(request: Request): number {
    return this.live ? this.write(request) : this.sequence;
  }

  /** Leaves for good. */
  end(link: Link): void {
    this.close();
    this.listener.onLink(link);
  }

  private write(kind: Request): number {
    this.sequence += 1;
    const message = create(ClientMessageSchema, { sequence: this.sequence, kind });
    this.socket?.send(toBinary(ClientMessageSchema, message));
    return this.sequence;
  }

  private open(): void {
    this.close();
    const socket = new WebSocket(this.door.url, this.door.subprotocols);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      const { sessionId, name } = this;
      const { seatKey, visitorKey } = this.door;
      const value = { sessionId, name, seatKey, visitorKey, takesSurfaceChanges: true };
      this.write({ case: "join", value });
    };
    socket.onmessage = (event: MessageEvent<ArrayBuffer>) => this.receive(event.data);
    socket.onclose = () => this.retry();
    this.socket = socket;
    this.openedMs = performance.now();
    this.pingTimer = setInterval(() => this.checkPulse(), PING_INTERVAL_MS);
  }

  private close(): void {
    clearInterval(this.pingTimer);
    clearTimeout(this.retryTimer);
    if (this.socket) {
      this.socket.onopen = this.socket.onmessage = this.socket.onclose = null;
      this.socket.close();
    }
    this.socket = this.ping = this.roundTripMs = undefined;
    this.live = false;
    this.silentPings = 0;
  }

  private retry(link: Link = { state: "lost" }): void {
    this.end(link);
    const waitMs = Math.min(FIRST_RETRY_MS * 2 ** this.failures, LONGEST_RETRY_MS);
    this.failures += 1;
    this.door.check?.().catch((error) => {
      if (error.status === 401) this.end({ state: "unwelcome", reason: `${error.message}.` });
    });
    // Spread out, so that a whole class does not come back in the same instant.
    this.retryTimer = setTimeout(() => this.open(), waitMs * (1 - Math.random() / 2));
  }

  private checkPulse(): void {
    this.silentPings += 1;
    if (this.silentPings > (this.live ? MOST_SILENT_PINGS : MOST_SILENT_PINGS_WHILE_JOINING)) {
      this.retry();
    } else if (this.live && !this.ping) {
      this.ping = { sequence: this.write({ case: "ping", value: {} }), sentMs: performance.now() };
    }
  }

  private receive(data: ArrayBuffer): void {
    this.silentPings = 0;
    let message: ServerMessage["kind"];
    try {
      message = fromBinary(ServerMessageSchema, new Uint8Array(data)).kind;
    } catch {
      this.end({ state: "refused", reason: "The server sent a message this page cannot read." });
      return;
    }
    if (message.case === "notice" && message.value.fatal) {
      this.leaveOn(message.value);
      return;
    }
    if (message.case === "welcome") {
      this.sessionId = message.value.sessionId;
      this.door.seatKey = message.value.seatKey;
      this.door.onSeat?.(message.value.seatKey);
    }
    if (message.case === "pong" && message.value.sequence === this.ping?.sequence) {
      this.roundTripMs = performance.now() - this.ping.sentMs;
      this.ping = undefined;
    }
    if (message.case === "surface" && !this.live) {
      this.live = true;
      this.failures = 0;
      this.listener.onLink({ state: "live" });
    }
    this.listener.onMessage(message);
  }

  private leaveOn({ code, text }: Notice): void {
    if (code === Notice_Code.SHUTTING_DOWN) {
      this.retry();
    } else if (code === Notice_Code.INTERRUPTED) {
      this.retry({ state: "waiting", reason: `${text}.` });
    } else if (code === Notice_Code.SESSION_ENDED) {
      this.end({ state: "ended" });
    } else if (
      [Notice_Code.REMOVED, Notice_Code.TOKEN_EXPIRED, Notice_Code.FORBIDDEN].includes(code)
    ) {
      this.end({ state: "unwelcome", reason: `${text}.` });
    } else if (code === Notice_Code.SEAT_TAKEN) {
      // A copied tab has the same key. To try again is to take a seat of one's own.
      this.door.seatKey = "";
      this.end({ state: "refused", reason: `${text}.` });
    } else if (code !== Notice_Code.NO_SUCH_SESSION) {
      // A prompt refusal would only come again.
      if (performance.now() - this.openedMs > LATE_JOIN_MS) this.retry();
      else this.end({ state: "refused", reason: text });
    } else if (this.sessionId === this.wantedSessionId) {
      this.end({ state: "missing" });
    } else {
      // That session is gone, and any will do.
      this.sessionId = this.wantedSessionId;
      this.open();
    }
  }
}

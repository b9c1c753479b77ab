import type { Link } from "../stream/connection.ts";
import { byId, setText } from "./dom.ts";
import { showSessions } from "./sessions.ts";

export type Status = Link | { state: "no-webgl" };

const WORDS: Record<Status["state"] | "idle", { brief: string; title: string; text?: string }> = {
  connecting: { brief: "Connecting", title: "Connecting…" },
  live: { brief: "Live", title: "" },
  lost: {
    brief: "Reconnecting",
    title: "The server cannot be reached",
    text: "This page keeps trying, and will carry on as soon as the server is back.",
  },
  waiting: { brief: "Waiting", title: "The session will carry on shortly" },
  ended: { brief: "Ended", title: "This session has ended" },
  missing: {
    brief: "No session",
    title: "This session is not running",
    text: "It has ended, or this link is for another server.",
  },
  idle: {
    brief: "No session",
    title: "No session is running",
    text: "Open a model, or make one of your own anatomy.",
  },
  refused: { brief: "Disconnected", title: "The stream has stopped" },
  unwelcome: { brief: "Not admitted", title: "You need a new link" },
  "no-webgl": {
    brief: "No WebGL",
    title: "This browser cannot draw in 3D",
    text: "Palpa needs WebGL 2. Turn on graphics acceleration in the browser's settings, or open this link in another browser.",
  },
};

export function showStatus(status: Status): void {
  const isIdle = status.state === "missing" && !new URLSearchParams(location.search).get("session");
  const { brief, title, text = "" } = WORDS[isIdle ? "idle" : status.state];
  document.body.dataset.link = status.state;
  setText("link-state", brief);
  setText("trouble-title", title);
  setText("trouble-text", "reason" in status ? status.reason : text);
  byId("trouble").hidden = status.state === "live";
  byId("try-again").hidden = status.state !== "refused";
  const hasNoSession = status.state === "ended" || status.state === "missing";
  for (const id of ["way-to-catalogue", "way-to-courses"]) byId(id).hidden = !hasNoSession;
  if (hasNoSession && !document.body.classList.contains("bound")) showSessions(byId("ways-on"));
}

export function showPace(delayMs: number | undefined, framesPerSecond: number | undefined): void {
  const delay = delayMs === undefined ? "" : ` · ${Math.round(delayMs)} ms delay`;
  const rate = framesPerSecond === undefined ? "" : ` · ${Math.round(framesPerSecond) || "<1"} fps`;
  setText("pace", delay + rate);
}

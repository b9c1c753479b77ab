import { call, type Me, Refusal } from "./api.ts";
import { Catalogue } from "./catalogue/catalogue.ts";
import { Gallery } from "./catalogue/gallery.ts";
import { Replay } from "./replay/replay.ts";
import { Results } from "./results/results.ts";
import { Stage } from "./scene/stage.ts";
import { Connection, type Listener } from "./stream/connection.ts";
import { subprotocols } from "./token.ts";
import { byId, onClick } from "./ui/dom.ts";
import { recallForTab, rememberForTab, visitorKey } from "./ui/memory.ts";
import { showStatus } from "./ui/status.ts";
import { Viewer } from "./viewer.ts";

const RETRY_MS = 2000;
const query = new URLSearchParams(location.search);

/** A browser tells a page nothing of why a WebSocket was refused, so it asks first. */
async function signIn(): Promise<Me | undefined> {
  for (;;) {
    try {
      return await call<Me>("me");
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) {
        showStatus({ state: "unwelcome", reason: `${error.message}.` });
        return undefined;
      }
      showStatus({ state: "lost" });
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
  }
}

function openReplay(id: string, listener: Listener, results: Results): Replay {
  const atS = Number.parseFloat(query.get("at") ?? "");
  const replay = new Replay(id, listener, Number.isFinite(atS) ? atS : undefined);
  onClick("replay-report", () => results.showReport(id));
  results.seek = (attemptId, seconds) => {
    if (attemptId === id) replay.seek(seconds);
    return attemptId === id;
  };
  return replay;
}

function start(me: Me): void {
  const leads = me.role === "instructor" || me.role === "admin";
  document.body.dataset.role = leads ? "instructor" : me.role;
  document.body.classList.toggle("bound", me.session_id !== null);
  document.body.classList.toggle("named", me.name !== null);
  if (leads && me.session_id === null) {
    new Catalogue().start();
    new Gallery().start();
  }
  const results = new Results();
  const reportId = query.get("report");
  if (reportId) results.showReport(reportId);

  const canvas = byId<HTMLCanvasElement>("view");
  const quality = query.get("quality");
  const context = canvas.getContext("webgl2", { antialias: quality !== "low" });
  if (!context) {
    showStatus({ state: "no-webgl" });
    return;
  }
  const look = {
    shadows: quality !== "low",
    adaptive: quality !== "high",
    monitorPixels: quality === "low" ? 384 : 768,
  };
  const replayId = query.get("replay");
  document.body.classList.toggle("replaying", replayId !== null);
  const door = {
    url: `${location.origin.replace(/^http/, "ws")}/api/v1/stream`,
    subprotocols,
    seatKey: recallForTab("seat") ?? "",
    visitorKey: visitorKey(),
    onSeat: (key: string) => rememberForTab("seat", key),
    check: () => call("me"),
  };
  const stage = new Stage(canvas, context, byId("labels"), byId("eyepiece"), look);
  new Viewer(canvas, stage, me, results, (listener) =>
    replayId
      ? openReplay(replayId, listener, results)
      : new Connection(door, query.get("session") ?? "", listener),
  ).start();
}

const me = await signIn();
if (me) start(me);

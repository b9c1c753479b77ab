import { call, type Me } from "./api.ts";
import { Catalogue } from "./catalogue/catalogue.ts";
import { Gallery } from "./catalogue/gallery.ts";
import { Commentary } from "./replay/commentary.ts";
import { Replay } from "./replay/replay.ts";
import { Results } from "./results/results.ts";
import { Stage } from "./scene/stage.ts";
import { runsCourses, signIn } from "./sign-in.ts";
import { Connection, type Listener } from "./stream/connection.ts";
import { subprotocols } from "./token.ts";
import { byId, onClick } from "./ui/dom.ts";
import { keepFocusInDialogs } from "./ui/focus.ts";
import { recallForTab, rememberForTab, visitorKey } from "./ui/memory.ts";
import { pageLink } from "./ui/pages.ts";
import { showStatus } from "./ui/status.ts";
import { Viewer } from "./viewer.ts";

const query = new URLSearchParams(location.search);

function openReplay(id: string, listener: Listener, results: Results): Replay {
  const atS = Number.parseFloat(query.get("at") ?? "");
  const replay = new Replay(id, listener, Number.isFinite(atS) ? atS : undefined);
  onClick("replay-report", () => results.showReport(id));
  const commentary = new Commentary(id, replay);
  results.onReview = () => commentary.load();
  results.seek = (attemptId, seconds) => {
    if (attemptId === id) replay.seek(seconds);
    return attemptId === id;
  };
  return replay;
}

function start(me: Me): void {
  if (runsCourses(me)) {
    new Catalogue().start();
    new Gallery().start();
  }
  const results = new Results();
  keepFocusInDialogs();
  onClick("show-results", () => results.showAll());
  for (const id of ["show-courses", "way-to-courses", "way-home"])
    onClick(id, () => location.assign(pageLink("/course")));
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

// A browser tells a page nothing of why a WebSocket was refused, so it asks first.
const me = await signIn((reason) =>
  showStatus(reason ? { state: "unwelcome", reason } : { state: "lost" }),
);
const hasAim = query.has("session") || query.has("replay");
if (me?.person_id && !hasAim) location.replace(`/course${location.search}`);
else if (me) start(me);

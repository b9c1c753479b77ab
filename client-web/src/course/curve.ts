import { call } from "../api.ts";
import { labelOf } from "../results/figures.ts";
import { showPlots } from "../results/plots.ts";
import type { Report } from "../results/report.ts";
import { add } from "../ui/dom.ts";
import { act } from "./page.ts";
import type { OwnAssignment } from "./records.ts";

const MOST_ATTEMPTS = 200;

/** A trainee's learning curve at an assignment, for any figure. It is fetched when it is unfolded. */
export function addCurve(
  parent: HTMLElement,
  selection: Record<string, string>,
  assignment: OwnAssignment,
): HTMLDetailsElement {
  const details = add(parent, "details");
  add(details, "summary", "Learning curve");
  const [menu, box] = [add(details, "select"), add(details, "div")];
  menu.ariaLabel = "Figure";
  const load = async (): Promise<void> => {
    const query = new URLSearchParams({ ...selection, limit: String(MOST_ATTEMPTS) });
    const reports = (await call<Report[]>(`attempts?${query}`)).reverse();
    const keys = new Set(reports.flatMap((report) => Object.keys(figuresOf(report))));
    for (const key of keys) menu.add(new Option(OWN_LABELS[key] ?? labelOf(key), key));
    let remove: (() => void) | undefined;
    let drawnPx = 0;
    const draw = (): void => {
      remove?.();
      drawnPx = box.clientWidth;
      remove = plot(box, reports, menu.value, assignment);
    };
    menu.addEventListener("change", draw);
    new ResizeObserver(
      () => box.clientWidth > 0 && box.clientWidth !== drawnPx && requestAnimationFrame(draw),
    ).observe(box);
  };
  details.addEventListener("toggle", () => act(load), { once: true });
  return details;
}

const OWN_LABELS: Record<string, string | undefined> = { score: "Score", goals: "GOALS rating" };

function figuresOf({
  score,
  rating,
  outcomes,
  metrics,
}: Report): Record<string, number | undefined> {
  const goals = rating && {
    goals: Object.values(rating.goals).reduce((sum, points) => sum + points),
  };
  return { score, ...goals, ...metrics, ...outcomes };
}

function plot(
  box: HTMLElement,
  reports: Report[],
  key: string,
  { level, standing }: OwnAssignment,
): () => void {
  const first = Math.max(standing.attempts - reports.length, 0) + 1;
  const points = reports.flatMap((report, at) => {
    const y = figuresOf(report)[key];
    return y === undefined
      ? []
      : { x: first + at, y, hasFailed: report.outcome !== "passed" || report.assisted === true };
  });
  const limit = key === "score" ? level.score : reports.at(-1)?.thresholds[key]?.[0];
  const line =
    limit === undefined
      ? ""
      : ` The dashed line is ${key === "score" ? "the level" : "full marks"}.`;
  return showPlots(box, [
    {
      title: `By attempt. Red ones were not passed, or had help.${line}`,
      x: points.map(({ x }) => x),
      y: points.map(({ y }) => y),
      flagged: points.map(({ hasFailed }) => hasFailed),
      isCount: true,
      top: { score: 105, goals: 26 }[key],
      limit,
    },
  ]);
}

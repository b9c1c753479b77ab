import type { Report } from "./report.ts";

type Names = Record<string, [title: string, unit: string]>;

const OUTCOMES: Names = {
  margin_mm: ["Least margin", "mm"],
  tumour_left_ml: ["Tumour left behind", "ml"],
  healthy_removed_ml: ["Healthy tissue removed", "ml"],
  cut_error_mm: ["Cut off its line", "mm"],
  tie_error_mm: ["Loop off its mark", "mm"],
  blood_lost_ml: ["Blood lost", "ml"],
  bile_lost_ml: ["Bile lost", "ml"],
  stitches_torn: ["Stitches torn", ""],
  structures_injured: ["Structures injured", ""],
  clips_misplaced: ["Clips misplaced", ""],
  cautery_off_target_s: ["Cautery off target", "s"],
  out_of_sight_s: ["Instruments out of sight", "s"],
  errors: ["Errors", ""],
};

const MOTION: Names = {
  time_s: ["Time", "s"],
  path_m: ["Tip path", "m"],
  smoothness: ["Smoothness", ""],
  left_path_m: ["Left hand's path", "m"],
  left_smoothness: ["Left hand's smoothness", ""],
  right_path_m: ["Right hand's path", "m"],
  right_smoothness: ["Right hand's smoothness", ""],
  peak_force_n: ["Peak force", "N"],
  force_integral_ns: ["Force integral", "N·s"],
  force_rate_n_s: ["Force rate", "N/s"],
  over_limit_s: ["Time over the limit", "s"],
};

const MISHAPS = ["blood_lost_ml", "bile_lost_ml", "stitches_torn", "clips_misplaced"];

/** A figure's title, with its unit. */
export function labelOf(key: string): string {
  const [title, unit] = OUTCOMES[key] ?? MOTION[key] ?? [key, ""];
  return unit ? `${title} in ${unit}` : title;
}

export interface Figure {
  title: string;
  measured: string;
  /** For full marks, and for none. */
  thresholds: string;
  mark: number | undefined;
}

/** What a report has measured or scored. An outcome that this page does not know keeps its key. */
export function figuresOf(report: Report): { outcomes: Figure[]; motion: Figure[] } {
  const { marks, thresholds } = report;
  const values = { ...report.metrics, ...report.outcomes };
  const listed = (names: Names): Figure[] =>
    Object.entries(names).flatMap(([key, [title, unit]]) => {
      const [value, mark] = [values[key], marks[key]];
      // A mishap that is not scored and did not happen has nothing to do with the exercise.
      if (mark === undefined && (value === undefined || (value === 0 && MISHAPS.includes(key))))
        return [];
      const rounded = Number(Number(value?.toPrecision(3)).toFixed(3));
      const measured = value === undefined ? "Not measured" : `${rounded} ${unit}`.trim();
      return { title, measured, thresholds: thresholds[key]?.join(" / ") ?? "", mark };
    });
  const unknown = Object.keys(report.outcomes ?? {}).filter(
    (key) => !OUTCOMES[key] && !MOTION[key],
  );
  const others: Names = Object.fromEntries(unknown.map((key) => [key, [key, ""]]));
  return { outcomes: listed({ ...OUTCOMES, ...others }), motion: listed(MOTION) };
}

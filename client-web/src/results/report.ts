/** An attempt as the API gives it, and its words. */

export interface Report {
  id: string;
  exercise_id: string;
  title: string;
  model_name: string;
  name: string;
  person: string;
  started_unix_ms: number;
  outcome: string;
  result: string;
  score: number;
  metrics: Record<string, number>;
  thresholds: Record<string, [number, number] | undefined>;
  marks: Record<string, number | undefined>;
  force_limit_n: number;
  recording_problem?: string;
  demonstration?: boolean;
  assignment_id?: string;
  assisted?: boolean;
  rating?: { goals: Record<string, number>; author: string };
  comments?: Comment[];
  /** These are of an exercise with steps. */
  verdict?: string;
  outcomes?: Record<string, number | undefined>;
  steps?: { title: string; state: "done" | "missed" | "open"; optional: boolean }[];
}

export interface FullReport extends Report {
  series: { time_s: number[]; force_n: number[]; speed_m_s: number[] };
  events?: Happening[];
  specimen?: Specimen;
  recording_expired?: boolean;
}

export interface Comment {
  id: string;
  /** From the recording's first frame. */
  at_s: number;
  text: string;
  author: string;
}

export interface Happening {
  /** From the recording's first frame. */
  at_s: number;
  kind: "step" | "missed" | "error" | "critical" | "note";
  text: string;
}

/** What was cut out, at rest. */
export interface Specimen {
  positions_m: number[];
  triangles: number[];
  margins_mm: number[];
  is_cut: number[];
  least_at_m: [number, number, number];
}

const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function dateOf({ started_unix_ms }: Report): string {
  return DATE.format(started_unix_ms);
}

export function wordsOf({ author, text }: Comment): string {
  return author ? `${author}: ${text}` : text;
}

export function traineeOf({ name, demonstration }: Report): string {
  return demonstration ? "Demonstration by a script" : name.trim() || "Guest";
}

export function outcomeOf({ outcome, assisted }: Report): string {
  const words = outcome[0].toUpperCase() + outcome.slice(1).replaceAll("_", " ");
  return assisted ? `${words}, with help` : words;
}

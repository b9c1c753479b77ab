/** Courses as the API gives them, and their words. */

export interface Course {
  id: string;
  name: string;
}

export interface Terms {
  exercise_id: string;
  model_ids: string[];
  due_unix_ms: number | null;
  level: { score: number; passes: number; in_a_row: boolean };
  after_previous: boolean;
}

export interface Calibration {
  attempt_ids: string[];
  thresholds: Record<string, [number, number]>;
}

export interface Assignment extends Terms {
  id: string;
  course_id: string;
  title: string;
  brief: string;
  calibration?: Calibration;
  problem?: string;
}

export interface Standing {
  stage: "locked" | "not_started" | "practising" | "proficient";
  late: boolean;
  attempts: number;
  passes: number;
  best_score: number | null;
  last_score: number | null;
  reviewed_attempt_id: string | null;
}

export interface Trainee {
  id: string;
  name: string;
  email: string | null;
  earlier_name: string | null;
  /** There is none while their link is revoked. */
  page: string | null;
}

export interface OwnAssignment extends Assignment {
  standing: Standing;
  booked: boolean;
}

export interface Progress extends Trainee {
  courses: (Course & { assignments: OwnAssignment[] })[];
}

const STAGES: Record<Standing["stage"], string> = {
  locked: "Locked",
  not_started: "Not started",
  practising: "Practising",
  proficient: "✓ Proficient",
};
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

export function stageOf({ stage, late }: Standing): string {
  if (!late) return STAGES[stage];
  return `${STAGES[stage]}, ${stage === "proficient" ? "late" : "overdue"}`;
}

export function termsOf({ level: { score, passes, in_a_row }, due_unix_ms }: Terms): string {
  const count = passes === 1 ? "1 pass" : `${passes} passes${in_a_row ? " in a row" : ""}`;
  const due = due_unix_ms === null ? "" : `, by ${DAY.format(due_unix_ms)}`;
  return `${count}${score > 0 ? ` with ${score} or more` : ""}${due}`;
}

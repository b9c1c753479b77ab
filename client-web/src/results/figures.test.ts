import { expect, test } from "vitest";
import { figuresOf } from "./figures.ts";

test("a report lists what was measured or scored, even what the page has no name for", () => {
  const { outcomes, motion } = figuresOf({
    metrics: { time_s: 61.234 },
    outcomes: { blood_lost_ml: 1e-9, left_path_m: 0.5, stones_spilt: 2 },
    thresholds: { margin_mm: [10, 1] },
    marks: { margin_mm: 0 },
  });
  expect(outcomes.map(Object.values)).toEqual([
    ["Least margin", "Not measured", "10 / 1", 0],
    ["Blood lost", "0 ml", "", undefined],
    ["stones_spilt", "2", "", undefined],
  ]);
  expect(motion.map(({ measured }) => measured)).toEqual(["61.2 s", "0.5 m"]);
});

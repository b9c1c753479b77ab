import { expect, test } from "vitest";
import { inPlainWords } from "./plain-words.ts";

test.each([
  [
    'tissue "strand `x_m` 0.5 m" is too thin to get a tet: use a smaller `element_size_m`, or set `strand` for a duct or `fill` for a wall',
    'tissue "strand `x_m` 0.5 m" is too thin to get an element: use a smaller element size, or make it a tube',
  ],
  ["use an element size of at least 1.45e-3 m", "use an element size of at least 1.45 mm"],
  [
    "`young_pa` is 6.0, outside 100 to 1000000000000: give it in pascals; liver is 6000",
    "a stiffness must be at least 0.1 kPa",
  ],
  [
    "the body would be 6e-6 m long, not 1 mm to 10 m: correct `units`",
    "the body would be 0.006 mm long, not 1 mm to 10 m: choose other units",
  ],
])("%s", (message, words) => expect(inPlainWords(message)).toBe(words));

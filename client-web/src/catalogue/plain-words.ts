/** The server speaks of a scene file's keys, in metres. Whoever used the form never saw those. */
const PHRASES: [RegExp, string][] = [
  [/set `strand` for a duct or `fill` for a wall/g, "make it a tube"],
  [/remove `strand`/g, "make it part of a body, or leave it out"],
  [/raise `within_m`/g, "let it be its own body"],
  [/correct `units`/g, "choose other units"],
  [/an anchor with a `side` would/g, "choose a side to hold, or paint where"],
  [/this anchor holds no node: .*/g, "nothing lies where it is painted as held: erase that"],
  [/shrink the anchors/g, "hold less of it"],
  [/, or give a finer mesh/g, ""],
  [/`element_size_m` is [^:]*:.*/g, "the element size must be from 0.001 to 100 mm"],
  [/`young_pa` is [^:]*:.*/g, "a stiffness must be at least 0.1 kPa"],
  [/`element_size_m`/g, "element size"],
  [/\bstrand(s?)\b/g, "tube$1"],
  [/\ba tet\b/g, "an element"],
  [/\btet(s?)\b/g, "element$1"],
];

export function inPlainWords(message: string): string {
  // The names in it are the user's own text.
  return message
    .split(/("(?:[^"\\]|\\.)*")/)
    .map((part, at) => (at % 2 ? part : reworded(part)))
    .join("");
}

function reworded(text: string): string {
  return PHRASES.reduce((text, [key, words]) => text.replace(key, words), text)
    .replace(/(\d[\d.]*(?:e-?\d+)?) m\b/g, (whole, metres) =>
      Number(metres) < 1 ? `${Number((1000 * metres).toPrecision(3))} mm` : whole,
    )
    .replace(/`(\w+?)(?:_m|_pa|_degrees)?`/g, (_, key: string) => key.replaceAll("_", " "));
}

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { coarsen, writeLabels } from "./server.ts";

const SCENE = `
name = "Two organs"
down = [0, 1, 0]

[source]
path = "pair.nrrd"
element_size_m = 0.007

[[tissue]]
name = "liver"
body = "liver"
labels = [1]
young_pa = 6000

[[tissue]]
name = "gallbladder"
body = "gallbladder"
labels = [2]
young_pa = 6000

[[tissue]]
name = "bile duct"
labels = [3]
strand = true
young_pa = 1e6

[[anchor]]
side = "+y"
share = 0.2

[[ligament]]
name = "ligament"
body = "liver"
from_m = [[-0.036, -0.005, 0.028], [-0.016, -0.005, 0.028]]
to_m = [[-0.04, -0.02, 0.06], [-0.012, -0.02, 0.06]]

[[port]]
role = "scope"
at_m = [0, -0.13, -0.13]

[[port]]
role = "left"
at_m = [-0.08, -0.12, -0.08]
aim_m = [-0.026, -0.04, -0.03]

[[port]]
role = "right"
at_m = [0.08, -0.12, -0.08]
aim_m = [0.026, -0.04, -0.03]

[[port]]
role = "assistant"
at_m = [-0.13, -0.08, -0.04]
`;

/** Puts the image's middle at the scene's origin. */
const ORIGIN_MM = -64.5;

function labelAt(x: number, y: number, z: number): number {
  if (Math.hypot(x + 26, y, z) < 30) return 1;
  if (Math.hypot(x - 26, y, z) < 26) return 2;
  return Math.hypot(y + 8, z + 40) < 2.6 && Math.abs(x) < 62 ? 3 : 0;
}

/** Two balls side by side under four ports, with a duct across them and a ligament behind. */
export function makePair(folder: string): string {
  writeLabels(join(folder, "pair.nrrd"), labelAt, ORIGIN_MM);
  writeFileSync(join(folder, "scene.toml"), SCENE);
  return coarsen(folder, "pair", "--unknowns", "900");
}

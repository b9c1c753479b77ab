import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";

const SIDE = 44;
const VOXEL_MM = 3;

const SCENE = `
name = "Test <i>ball</i>"

[source]
path = "ball.nrrd"
element_size_m = 0.007

[[tissue]]
name = "stand"
labels = [3]
fixed = true

[[tissue]]
name = "tumour"
labels = [2]
young_pa = 50000

[[tissue]]
name = "parenchyma"
labels = [1]
young_pa = 6000
`;

function binary(): string {
  if (!process.env.PALPA) throw new Error("set PALPA to the path of a palpa binary");
  return process.env.PALPA;
}

/** A ball 110 mm across, held at its back, with a tumour in the middle. */
function ballLabelAt(x: number, y: number, z: number): number {
  const radiusMm = Math.hypot(x, y, z);
  if (radiusMm > 55) return 0;
  if (y > 30) return 3;
  return radiusMm < 18 ? 2 : 1;
}

/** Writes a label image, which `labelAt` gives in millimetres from its middle. */
export function writeLabels(path: string, labelAt: typeof ballLabelAt, originMm = 0): void {
  const header = [
    "NRRD0004",
    "type: uint8",
    "dimension: 3",
    "space: left-posterior-superior",
    `sizes: ${SIDE} ${SIDE} ${SIDE}`,
    `space directions: (${VOXEL_MM},0,0) (0,${VOXEL_MM},0) (0,0,${VOXEL_MM})`,
    `space origin: (${originMm},${originMm},${originMm})`,
    "encoding: raw",
  ];
  const labels = Uint8Array.from({ length: SIDE ** 3 }, (_, voxel) => {
    const [x, y, z] = [1, SIDE, SIDE ** 2].map(
      (stride) => ((Math.floor(voxel / stride) % SIDE) - (SIDE - 1) / 2) * VOXEL_MM,
    );
    return labelAt(x, y, z);
  });
  writeFileSync(path, Buffer.concat([Buffer.from(`${header.join("\n")}\n\n`), labels]));
}

/** Writes `ball.nrrd` and `scene.toml` in a folder. */
export function writeBall(folder: string): void {
  writeLabels(join(folder, "ball.nrrd"), ballLabelAt);
  writeFileSync(join(folder, "scene.toml"), SCENE);
}

/** Coarsens a folder's `scene.toml`, and returns the model's path. */
export function coarsen(folder: string, name: string, ...options: string[]): string {
  const model = join(folder, `${name}.palpa`);
  const command = ["coarsen", join(folder, "scene.toml"), "-o", model, ...options];
  execFileSync(binary(), command, { stdio: "pipe" });
  return model;
}

export function makeModel(folder: string): string {
  writeBall(folder);
  return coarsen(folder, "ball");
}

/** A running `palpa serve`. */
export class Server {
  private constructor(
    private readonly child: ChildProcess,
    readonly url: URL,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  static async start(
    models: string[],
    data: string,
    secret?: string,
    address = "127.0.0.1:0",
    more: string[] = [],
  ): Promise<Server> {
    const env = { ...process.env, PALPA_SECRET: secret };
    const options = ["--data", data, "--listen", address, "--json", ...more];
    const child = spawn(binary(), ["serve", ...models, ...options], { env });
    let log = "";
    child.stderr.on("data", (text) => {
      log += text;
    });
    let output = "";
    for await (const text of child.stdout.iterator({ destroyOnReturn: false })) {
      output += text;
      if (output.trimEnd().endsWith("}"))
        return new Server(child, new URL(JSON.parse(output).url), env);
    }
    throw new Error(`palpa serve did not start:\n${log}`);
  }

  token(role: string): string {
    return String(execFileSync(binary(), ["token", "--role", role], { env: this.env })).trim();
  }

  async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    if (this.child.exitCode !== null || this.child.signalCode !== null) return;
    this.child.kill(signal);
    await once(this.child, "exit");
  }
}

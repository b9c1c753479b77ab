"""Runs every benchmark side by side, and prints Markdown tables."""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plot

import mujoco_box
import mujoco_pair
import resampling

ROUNDS = 3
FINEST_CUBES = 26
Result = dict[str, Any]


def call(program: str, *arguments: object) -> Result:
    """What the program prints, with its processor time and its peak memory."""
    with subprocess.Popen([program, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{program} {arguments[0]} failed")
    return (json.loads(printed) or {}) | {"cpu_s": usage.ru_utime + usage.ru_stime, "peak_mb": usage.ru_maxrss * 1.024e-3}


def table(title: str, rows: list[Result]) -> None:
    def shown(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) and value < 100 else f"{value:,.0f}" if isinstance(value, int | float) else str(value)

    print(f"\n## {title}\n\n| {' | '.join(rows[0])} |\n|{'---|' * len(rows[0])}")
    for row in rows:
        print(f"| {' | '.join(map(shown, row.values()))} |", flush=True)


def interleaved(runs: list[Callable[[], Result]], cost: Callable[[Result], float]) -> list[Result]:
    """Each one's median round."""
    rounds = [[run() for run in runs] for _ in range(ROUNDS)]
    return [sorted(results, key=cost)[ROUNDS // 2] for results in zip(*rounds)]


def resized(scene: Path, factor: float, to: Path) -> Path:
    """The scene with about `factor` times the tets."""
    text = scene.read_text(encoding="utf-8-sig")
    source = tomllib.loads(text)["source"]
    changes = {"path": str(scene.parent / source["path"]), "element_size_m": source["element_size_m"] / factor ** (1 / 3)}
    for key, value in changes.items():
        text = re.sub(rf"(?m)^\s*{key}\s*=.*$", lambda _: f"{key} = {json.dumps(value)}", text, count=1)
    to.write_text(text, encoding="utf-8")
    return to


def anatomy(palpa: Callable[..., Result], steps: Callable[..., Result], scene: Path, folder: Path) -> None:
    sizes = [(1, 1500), (1, 3000), (1, 6000), (10.2, 6000)]
    models = [folder / f"{index}.palpa" for index in range(len(sizes))]
    built = [
        palpa("coarsen", resized(scene, factor, folder / "scene.toml"), "-o", model, "--unknowns", unknowns, "--accuracy", "never", "--json")
        for (factor, unknowns), model in zip(sizes, models)
    ]
    names = [{"tets": model["tets"], "unknowns": model["unknowns"]} for model in built]
    totals = [{"all": model["seconds"], "processor": model["cpu_s"], "peak MB": model["peak_mb"]} for model in built]
    table("Coarsening, s", [name | model["stage_s"] | total for name, model, total in zip(names, built, totals)])

    ticks = interleaved([partial(palpa, "bench", model, "--ticks", 300, "--json") for model in models], lambda run: run["tick_ms"]["mean"])
    bandwidth = steps("bandwidth")["gb_s"]
    rows = []
    for name, run in zip(names, ticks):
        stages = {stage: run["stage_ms"][stage]["mean"] for stage in ("tools", "balls", "solve", "surface", "encode")}
        share = 100 * run["matrix_bytes"] / 1e6 / run["tick_ms"]["mean"] / bandwidth
        rows.append(name | stages | {"tick": run["tick_ms"]["mean"], "p99": run["tick_ms"]["p99"], "% of bandwidth": share, "peak MB": run["peak_mb"]})
    table(f"A tick, mean ms (one core reads {bandwidth:.1f} GB/s)", rows)

    fine, memory = steps("fine-drag", models[2]), steps("sessions", models[2])
    step_ms = rows[2]["tick"] - rows[2]["encode"]
    table("Against the fine mesh", [{"step, ms": step_ms, "fine step, ms": fine["step_ms"], "ratio": fine["step_ms"] / step_ms, "fine peak MB": fine["peak_mb"]}])
    table("Memory, MB", [{"a loaded model": memory["model_mb"], "one more session": memory["session_mb"]}])


def box(steps: Callable[..., Result], folder: Path) -> None:
    runs = {}
    for unknowns in (100, 300, 1000, 3000):
        model = folder / f"box-{unknowns}.palpa"
        steps("coarsen-box", FINEST_CUBES, unknowns, model)
        runs["Palpa", f"{unknowns:,} unknowns"] = partial(steps, "coarse-box", model)
    for cubes in (4, 8, 12):
        runs["fine solver", f"{12 * cubes**3:,} tets"] = partial(steps, "fine-box", cubes)
    for cubes in (4, 8):
        runs["MuJoCo", f"{12 * cubes**3:,} tets"] = partial(mujoco_box.run, cubes)
    results = dict(zip(runs, interleaved(list(runs.values()), lambda run: run["step_ms"])))
    truth = results["fine solver", f"{12 * FINEST_CUBES**3:,} tets"] = steps("fine-box", FINEST_CUBES)
    rows = [
        {"solver": solver, "size": size, "step, ms": run["step_ms"], "sag, mm": run["sag_mm"], "error, %": 100 * abs(run["sag_mm"] / truth["sag_mm"] - 1)}
        for (solver, size), run in results.items()
    ]
    table("The box", rows)
    draw(rows[:-1], truth["step_ms"])


def contact(palpa: Callable[..., Result], program: str, folder: Path) -> None:
    serve = [program, "demo", "abdomen", "--listen", "127.0.0.1:0", "--data", str(folder / "data"), "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, env=os.environ | {"XDG_CACHE_HOME": str(folder)}) as demo:
        demo.stdout.readline()
        demo.terminate()
    [model] = folder.glob("palpa/*abdomen.palpa")
    runs = [lambda: {"step_ms": palpa("bench", model, "--ticks", 300, "--json")["tick_ms"]["median"]}, partial(mujoco_pair.run, 8)]
    own, theirs = interleaved(runs, lambda run: run["step_ms"])
    table("Bodies in contact", [{"the demo abdomen, ms": own["step_ms"], "MuJoCo's pair, ms": theirs["step_ms"], "its tets": theirs["tets"]}])


def draw(rows: list[Result], finest_ms: float) -> None:
    figure, axes = plot.subplots(figsize=(8, 4.5), layout="constrained")
    for solver in dict.fromkeys(row["solver"] for row in rows):
        own = [row for row in rows if row["solver"] == solver]
        axes.loglog([row["step, ms"] for row in own], [row["error, %"] for row in own], "o-", label=solver)
        for row in own:
            lift = 6 if solver == "MuJoCo" else -11
            axes.annotate(row["size"], (row["step, ms"], row["error, %"]), xytext=(4, lift), textcoords="offset points", fontsize=8)
    axes.axvline(finest_ms, color="grey", linestyle=":", label="the finest mesh, whose sag is the truth")
    axes.set(xlabel="one step, ms", ylabel="error of the sag, %")
    axes.margins(0.12)
    axes.legend(loc="lower right")
    figure.savefig("docs/images/error-cost.png", dpi=110, metadata={"Software": None})


def main(scene: Path, build_log: Path) -> None:
    artifacts = [json.loads(line) for line in build_log.read_text().splitlines()]
    paths = {each["target"]["name"]: each["executable"] for each in artifacts if each.get("executable")}
    programs = {name: partial(call, path) for name, path in paths.items()}
    with tempfile.TemporaryDirectory() as folder:
        box(programs["steps"], Path(folder))
        contact(programs["palpa"], paths["palpa"], Path(folder))
        anatomy(programs["palpa"], programs["steps"], scene, Path(folder))
        # Last, since a child's peak memory counts from this process's own.
        table("Resampling a scan", [resampling.run(paths["warp"], side, Path(folder)) for side in (171, 253, 369)])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

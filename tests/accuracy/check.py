"""Sets the models that $PALPA builds against scikit-fem, and prints a Markdown table. It exits with 1 past a limit."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import bodies
import meshio
import numpy as np
from bodies import Body, Floats
from reference import FineMesh

PULLS = 40
# So little that the body is linear.
PULL_M = 2e-5
SAG_M = 5e-5
LIMITS = {"Mean shape": 0.05, "Worst shape": float("inf"), "Mean force": 0.05, "Sag": 0.05}
BUILT_IN = {"tumour": bodies.tumour, "layers": bodies.layers, "beam": bodies.beam}
DOWN = np.array([0.0, 0.0, -1.0])


def palpa(*arguments: object) -> Any:
    """What a command prints."""
    done = subprocess.run([os.environ["PALPA"], *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"palpa {arguments[0]} failed")
    return json.loads(done.stdout)


def coarse_answers(body: Body, loads: list[dict[str, Any]]) -> tuple[int, list[tuple[Floats, Floats]]]:
    """The model's unknowns, and its displacements and force under each load."""
    lines = ["[source]", 'path = "body.vtu"', 'units = "m"']
    for label in np.unique(body.labels):
        keys = {"name": f"tissue {label}", "labels": [int(label) + 1]} | asdict(body.tissues[label])
        lines += ["[[tissue]]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    with tempfile.TemporaryDirectory() as name:
        mesh, scene, model, listed, solved = (Path(name, file) for file in ("body.vtu", "a.toml", "a.palpa", "a.json", "solved.vtu"))
        meshio.write_points_cells(mesh, body.nodes_m, [("tetra", body.tets)], cell_data={"label": [(body.labels + 1).astype(np.int32)]})
        scene.write_text("\n".join(lines), encoding="utf-8")
        listed.write_text(json.dumps([load | {"name": f"load{index}"} for index, load in enumerate(loads)]), encoding="utf-8")
        unknowns = palpa("coarsen", scene, "-o", model, "--unknowns", body.unknowns, "--accuracy", "never")["unknowns"]
        rows = palpa("solve", model, "--loads", listed, "-o", solved)
        fields = meshio.read(solved).point_data
    return unknowns, [(fields[row["name"]], np.array(row["force_n"])) for row in rows]


def longest(vectors: Floats) -> float:
    return float(np.linalg.norm(vectors, axis=-1).max())


def slight_errors(body: Body, seed: int) -> tuple[int, dict[str, float]]:
    """Under a slight weight, and under slight pulls on single nodes of the boundary."""
    fine, random = FineMesh(body), np.random.default_rng(seed)
    sag_m = fine.solve(fine.weights_n(DOWN))
    gravity_m_s2, sag_m = DOWN * SAG_M / longest(sag_m), sag_m * SAG_M / longest(sag_m)
    loads: list[dict[str, Any]] = [{"gravity_m_s2": gravity_m_s2.tolist()}]
    truths = []
    for node in random.choice(fine.boundary_nodes, PULLS, replace=False):
        forces_n = np.zeros_like(sag_m)
        forces_n[node] = random.normal(size=3)
        moved_m = fine.solve(forces_n)
        scale = PULL_M / longest(moved_m[node])
        truths.append((scale * moved_m, scale * forces_n[node]))
        loads.append({"pull": {"at_m": body.nodes_m[node].tolist(), "radius_m": PULL_M, "move_m": (scale * moved_m[node]).tolist()}})
    unknowns, (sag, *pulls) = coarse_answers(body, loads)
    shapes = [longest(own[0] - truth[0]) / PULL_M for own, truth in zip(pulls, truths)]
    forces = [longest(own[1] - truth[1]) / longest(truth[1]) for own, truth in zip(pulls, truths)]
    errors = [float(np.mean(shapes)), max(shapes), float(np.mean(forces)), longest(sag[0] - sag_m) / SAG_M]
    return unknowns, dict(zip(LIMITS, errors))


def bending_error(body: Body) -> tuple[int, dict[str, float]]:
    """Under the whole weight, with large rotations."""
    truth_m = FineMesh(body).bend(9.81 * DOWN)
    unknowns, [(moved_m, _)] = coarse_answers(body, [{"gravity_m_s2": (9.81 * DOWN).tolist()}])
    return unknowns, {"Sag": longest(moved_m - truth_m) / longest(truth_m)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/accuracy/run", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="BODY", help=f"any of {', '.join(BUILT_IN)}; all, if neither these nor a scene is given"
    )
    parser.add_argument("--scene", type=Path, help="a scene whose source is a NRRD image of labels, such as the SPL liver atlas")
    parser.add_argument("--seed", type=int, default=0, help="picks the pulls")
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(BUILT_IN) or arguments.seed < 0:
        parser.error(f"the bodies are {', '.join(BUILT_IN)}, and a seed is not negative")
    chosen = {name: BUILT_IN[name]() for name in arguments.names or ([] if arguments.scene else BUILT_IN)}
    if arguments.scene:
        try:
            chosen["scene"] = bodies.from_scene(arguments.scene)
        except (OSError, ValueError) as error:
            sys.exit(f"{arguments.scene}: {error}")

    print(f"| Body | Tets | Unknowns | {' | '.join(LIMITS)} |\n|{'---|' * (3 + len(LIMITS))}")
    misses = []
    for name, body in chosen.items():
        unknowns, errors = bending_error(body) if name == "beam" else slight_errors(body, arguments.seed)
        cells = [f"{errors[title]:.2%}" if title in errors else "" for title in LIMITS]
        print(f"| {body.title} | {len(body.tets):,} | {unknowns:,} | {' | '.join(cells)} |", flush=True)
        misses += [f"{body.title}: {title} is past {LIMITS[title]:.0%}" for title, error in errors.items() if not error <= LIMITS[title]]
    sys.exit("\n".join(misses) or None)


if __name__ == "__main__":
    main()

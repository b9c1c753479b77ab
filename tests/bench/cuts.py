"""What cutting costs: in a larger organ, after many strokes, and in the memory of a session that has not been cut.

With the package installed and `palpa` on the PATH, on Linux: python tests/bench/cuts.py MODEL
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import palpa

SESSIONS, STROKES, DEPTH_M, LENGTH_M = 20, 100, 0.008, 0.02


@contextmanager
def serving(*models):
    with tempfile.TemporaryDirectory() as folder:
        command = ["palpa", "serve", *models, "--listen", "127.0.0.1:0", "--data", folder, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"PALPA_LOG": "warn"}) as process:
            try:
                with palpa.connect(json.loads(process.stdout.readline())["url"]) as server:
                    yield server, Path(f"/proc/{process.pid}")
            finally:
                process.terminate()


def processor_s(process):
    user, system = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def resident_mb(process):
    return int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def top_of(session):
    """The highest point of the surface over a place, and the middle of the body."""
    points = session.surface.rest_positions_m.copy()

    def top(place):
        near = points[np.linalg.norm(points[:, :2] - place[:2], axis=1) < 0.004]
        return np.array([*place[:2], near[:, 2].max()])

    return top, points.mean(axis=0)


def stroke(session, top, start, way):
    path = [top(start + way * share) - [0, 0, DEPTH_M] for share in np.linspace(0, 1, 5)]
    hook = session.add_tool(palpa.Capsule(0.0005, 0.03), path[0] + [0, 0, 2 * DEPTH_M], kind="hook")
    hook.activate()
    for point in [*path, path[-1] + [0, 0, 2 * DEPTH_M]]:
        session.step()
        hook.move(point)
    session.step()
    hook.remove()


def slide(session, top, middle, ticks):
    """A probe goes round, 5 mm deep."""
    angles = np.arange(ticks) / 18
    track = [top(middle + 0.015 * np.array([np.cos(angle), np.sin(angle), 0])) for angle in angles]
    probe = session.add_tool(palpa.Sphere(0.005), track[0] + [0, 0, 0.01])
    for point in track:
        session.step()
        probe.move(point)
    probe.remove()


def larger_organ():
    with serving() as (server, process):
        for voxels, unknowns in [((44, 44, 22), 1500), ((95, 95, 47), 15000)]:
            scene = {
                "source": {"path": palpa.Voxels(np.ones(voxels), size_m=0.002), "element_size_m": 0.004},
                "tissue": [{"name": "pad", "preset": "liver"}],
                "anchor": [{"side": "-z"}],
            }
            session = server.session(server.build(scene, unknowns=unknowns, accuracy="never"))
            (top, middle), tets, seconds = top_of(session), len(session.mesh().tets), []
            for row in range(-3, 4):
                before_s = processor_s(process)
                stroke(session, top, middle + [-LENGTH_M / 2, 0.009 * row + 0.001, 0], np.array([LENGTH_M, 0, 0]))
                session.step(28)
                seconds.append(processor_s(process) - before_s)
            print(f"a stroke in {tets} tets takes {1e3 * np.median(seconds):.0f} ms of processor time")


def many_strokes(model):
    with serving(model) as (server, process):
        whole, cut = (server.session(server.models()[0]) for _ in range(2))
        (top, middle), random = top_of(whole), np.random.default_rng(0)
        wounded, spared = middle + [0.035, 0, 0], middle - [0.035, 0, 0]
        for _ in range(STROKES):
            angle = random.uniform(0, 2 * np.pi)
            way = LENGTH_M * np.array([np.cos(angle), np.sin(angle), 0])
            stroke(cut, top, wounded + [*random.uniform(-0.025, 0.025, 2), 0] - way / 2, way)
            cut.step(20)
        cut.step(400)
        for where, centre in [("beside", spared), ("among", wounded)]:
            seconds = {whole: 0.0, cut: 0.0}
            for session in [whole, cut] * 2:
                before_s = processor_s(process)
                slide(session, top, centre, 95)
                seconds[session] += processor_s(process) - before_s
            print(f"after {STROKES} strokes, a probe {where} the wounds costs {seconds[cut] / seconds[whole]:.1f} times as much")


def memory(model):
    with serving(model) as (server, process):
        for state, ticks in [("first", 0), ("idle", 0), ("probed", 30)]:
            before_mb = resident_mb(process)
            for session in [server.session(server.models()[0]) for _ in range(SESSIONS)]:
                session.step()
                if ticks:
                    slide(session, *top_of(session), ticks)
            # The first ones also pay for what all share.
            if state != "first":
                print(f"an uncut session takes {(resident_mb(process) - before_mb) / SESSIONS:.1f} MB when it is {state}")


if len(sys.argv) != 2:
    sys.exit(__doc__)
memory(sys.argv[1])
larger_organ()
many_strokes(sys.argv[1])

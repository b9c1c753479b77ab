"""Starting and reaching servers, and building models."""

import json
import os
import subprocess
import sys
import tempfile
import time
import unittest
from itertools import permutations
from pathlib import Path
from unittest import mock

import numpy as np
from support import ROOT, build, pad

import palpa


def bar_of_tets():
    """6 x 2 x 2 cubes of 10 mm, each of six tets."""
    corners = np.indices((7, 3, 3)).reshape(3, -1).T
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations((9, 3, 1))])
    return corners / 100, (np.flatnonzero((corners < (6, 2, 2)).all(axis=1))[:, None, None] + paths).reshape(-1, 4)


class Servers(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_a_server_and_its_folder_go_with_a_python_that_is_killed(self):
        program = "import palpa, sys; server = palpa.start(); print(server.url, flush=True); sys.stdin.read()"
        settings = os.environ | {"TMPDIR": str(self.folder), "PALPA_DATA": str(self.folder / "theirs"), "PALPA_SECRET": "s" * 32}
        with subprocess.Popen([sys.executable, "-c", program], env=settings, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as python:
            url = python.stdout.readline().decode().strip()
            self.assertRegex(url, r"^http://127\.0\.0\.1:\d+$")
            self.assertEqual(palpa.connect(url).models(), [])
            self.assertEqual([path.name[:6] for path in self.folder.iterdir()], ["palpa-"])
            python.kill()
        deadline = time.monotonic() + 60
        while any(self.folder.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.05)
        self.assertEqual(list(self.folder.iterdir()), [])
        self.assertRaisesRegex(palpa.PalpaError, "cannot reach", palpa.connect, url)

    def test_a_server_that_cannot_start_says_why(self):
        self.assertRaisesRegex(palpa.PalpaError, "missing.palpa", palpa.start, self.folder / "missing.palpa")
        with mock.patch.dict(os.environ, PATH=str(self.folder)):
            self.assertRaisesRegex(palpa.PalpaError, "not on the PATH", palpa.start)

    def test_a_token_opens_what_its_role_may_do(self):
        def run(*arguments):
            settings = os.environ | {"PALPA_SECRET": "0123456789abcdef" * 2, "PALPA_LOG": "error"}
            process = self.enterContext(subprocess.Popen(["palpa", *arguments, "--json"], env=settings, stdout=subprocess.PIPE))
            self.addCleanup(process.kill)
            return json.loads(process.stdout.readline())

        url = run("serve", "--listen", "127.0.0.1:0", "--data", self.folder)["url"]
        self.assertRaisesRegex(palpa.Refused, "token", palpa.connect, url)
        with palpa.connect(url, run("token", "--role", "instructor")["token"]) as server:
            session = server.session(build(server, pad()))
            with palpa.connect(f"{session.url}#token={run('token', '--role', 'viewer')['token']}").join() as viewer:
                self.assertEqual(viewer.id, session.id)
                with self.assertRaisesRegex(palpa.Refused, "trainee") as refused:
                    viewer.step()
                self.assertEqual(refused.exception.code, "FORBIDDEN")
            self.assertEqual(session.step(3).tick, 3)

    def test_models_come_from_files_and_arrays_and_can_be_kept(self):
        scene = self.folder / "scene.toml"
        block = os.path.relpath(ROOT / "tests/stored/block.nrrd", self.folder)
        scene.write_text(f'source = {{ path = "{block}", element_size_m = 0.008 }}\n[[tissue]]\nname = "gel"\nyoung_pa = 1e4\n')
        points, tets = bar_of_tets()
        is_far = points[tets, 0].mean(axis=1) > 0.03
        tissues = [{"name": "near", "labels": [0], "young_pa": 1e4}, {"name": "far", "labels": [1], "young_pa": 2e4}]
        with palpa.start() as server:
            self.assertRaisesRegex(palpa.PalpaError, "no model", server.session)
            self.assertEqual(build(server, scene).name, "scene")
            model = build(server, {"source": {"path": palpa.Tets(points, tets, is_far)}, "tissue": tissues, "anchor": [{"side": "-x"}]})
            server.download(model, self.folder / "bar.palpa")
            self.assertRaisesRegex(palpa.PalpaError, "colur", build, server, pad() | {"colur": 1})
            self.assertRaisesRegex(FileNotFoundError, "nowhere.nii", build, server, {"source": {"path": "nowhere.nii"}})
            self.assertRaisesRegex(TimeoutError, "not built within", build, server, pad(), timeout_s=0)
        with palpa.start(self.folder / "bar.palpa") as server:
            mesh = server.session().mesh()
        np.testing.assert_array_equal(mesh.rest_positions_m, points)
        np.testing.assert_allclose(mesh.young_pa, np.where(is_far, 2e4, 1e4))

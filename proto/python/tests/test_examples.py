"""The examples, run as a user runs them."""

import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import ROOT


class Examples(unittest.TestCase):
    def figures(self, name, *arguments):
        """The numbers with a decimal point that it prints."""
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        command = [sys.executable, ROOT / "proto/python/examples" / name, *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=600, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return [float(figure) for figure in re.findall(r"-?\d+\.\d+", done.stdout)]

    def test_the_lump_is_felt(self):
        over_n, beside_n = self.figures("force_depth.py")
        self.assertTrue(over_n > 1.3 * beside_n > 0.3)
        self.assertTrue((self.folder / "force-depth.png").read_bytes().startswith(b"\x89PNG"))

    def test_the_wound_gapes_and_weakens_the_pad(self):
        whole_n, cut_n, gape_mm = self.figures("cut.py")
        self.assertTrue(0 < cut_n < whole_n and gape_mm > 1)

    def test_a_few_rounds_beat_a_random_policy(self):
        random, learned = self.figures("learn.py", "4")
        self.assertGreater(learned, random + 20)

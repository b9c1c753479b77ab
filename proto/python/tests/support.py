"""What the tests share. They run against the installed package, and the binary that $PALPA names."""

import os
from pathlib import Path

import numpy as np

import palpa

ROOT = Path(__file__).resolve().parents[3]
os.environ["PATH"] = f"{Path(os.environ['PALPA']).parent}{os.pathsep}{os.environ['PATH']}"
TOP_M = 0.02


def pad():
    """40 x 30 x 20 mm, held below, with a lump in one half."""
    labels = np.ones((40, 30, 20))
    labels[5:15, 10:20, 6:16] = 2
    return {
        "name": "Pad",
        "source": {"path": palpa.Voxels(labels, 0.001), "element_size_m": 0.005},
        "tissue": [{"name": "gel", "labels": [1], "young_pa": 1e4}, {"name": "lump", "labels": [2], "young_pa": np.float64(1e5)}],
        "anchor": [{"side": "-z"}],
    }


def build(server, scene, **options):
    return server.build(scene, unknowns=300, accuracy="never", **options)

"""The tissue that the environments work on."""

from typing import Any

import numpy as np

from .. import Voxels


def block(name: str, size_mm: tuple[int, int, int], element_size_m: float, held_side: str) -> dict[str, Any]:
    """The scene of a block of liver, with a corner at the origin."""
    return {
        "name": name,
        "source": {"path": Voxels(np.ones(size_mm), 0.001), "element_size_m": element_size_m},
        "tissue": [{"name": "liver", "labels": [1], "preset": "liver"}],
        "anchor": [{"side": held_side}],
    }

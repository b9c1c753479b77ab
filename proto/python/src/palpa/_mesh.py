"""The fine mesh of tets, from the VTU file that the server gives."""

import base64
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ._wire import Floats, Indices

TYPES = {"Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}
LENGTH_BYTES = 8


class Mesh:
    """The fine mesh at one tick, with its cuts. Its nodes are not numbered as the surface's vertices are."""

    def __init__(self, vtu: bytes) -> None:
        self._vtu = vtu
        arrays = {element.get("Name"): _values(element) for element in ElementTree.fromstring(vtu).iter("DataArray")}
        self.rest_positions_m: Floats = arrays["Points"].reshape(-1, 3)
        self.displacements_m: Floats = arrays["displacement_m"].reshape(-1, 3)
        self.positions_m: Floats = self.rest_positions_m + self.displacements_m
        self.tets: Indices = arrays["connectivity"].reshape(-1, 4)
        self.tet_tissues: Indices = arrays["tissue"].astype(np.int32)
        """For each tet, its index into the surface's `tissues`."""
        self.pieces: Indices = arrays["piece"].astype(np.int32)
        """For each tet, the number of its connected piece, from 0."""
        self.young_pa: Floats = arrays["young_pa"]
        self.strain: Floats = arrays["strain"]
        """For each tet, its largest principal strain by size, with its sign."""
        self.stress_pa: Floats = arrays["stress_pa"]
        """For each tet, its von Mises stress."""

    def save(self, path: str | PathLike[str]) -> None:
        """Writes it as a VTU file, for ParaView or meshio."""
        Path(path).write_bytes(self._vtu)


def _values(element: ElementTree.Element) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(element.text or ""), TYPES[element.attrib["type"]], offset=LENGTH_BYTES).copy()

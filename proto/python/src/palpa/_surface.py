"""The tissue's surface, as one frame shows it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._codec import Plan
from ._wire import Floats, Indices, frozen, vector


@dataclass(frozen=True)
class Tissue:
    """One of the scene's tissues. Its colour is sRGB, from 0 to 255."""

    name: str
    young_pa: float
    fixed: bool
    colour: tuple[int, int, int]


class Epoch:
    """All that stays the same until the next cut."""

    def __init__(self, message: Any) -> None:
        self.message = message
        self.plan = Plan(message.codec_plan)

    @cached_property
    def rest_positions_m(self) -> Floats:
        return frozen(np.array(self.message.rest_positions_m, np.float64).reshape(-1, 3))

    @cached_property
    def triangles(self) -> Indices:
        return frozen(np.array(self.message.triangles, np.int32).reshape(-1, 3))

    @cached_property
    def triangle_tissues(self) -> Indices:
        return frozen(np.array(self.message.triangle_tissues, np.int32))


class Surface:
    """The surface at one tick. It never changes, so it can be kept, and its arrays are read-only.

    Vertices keep their numbers through cuts, which add more. So some vertices may be in no triangle.
    """

    def __init__(self, epoch: Epoch, corrections: Indices) -> None:
        self._epoch, self._corrections = epoch, corrections

    @property
    def epoch(self) -> int:
        """It rises whenever the triangles change."""
        return int(self._epoch.message.epoch)

    @property
    def rest_positions_m(self) -> Floats:
        """Where each vertex is at rest, with shape (vertices, 3)."""
        return self._epoch.rest_positions_m

    @cached_property
    def displacements_m(self) -> Floats:
        """How far each vertex has moved, to about 0.1 mm. The mesh has exact figures."""
        return frozen(self._epoch.plan.displacements_m(self._corrections).astype(np.float64))

    @cached_property
    def positions_m(self) -> Floats:
        """Where each vertex is now."""
        return frozen(self.rest_positions_m + self.displacements_m)

    @property
    def triangles(self) -> Indices:
        """The body's boundary, wounds included, with shape (triangles, 3). They run counter-clockwise from outside."""
        return self._epoch.triangles[: self._epoch.message.outer_triangles]

    @property
    def triangle_tissues(self) -> Indices:
        """For each of `triangles`, its index into `tissues`."""
        return self._epoch.triangle_tissues[: self._epoch.message.outer_triangles]

    @property
    def is_wound(self) -> NDArray[np.bool_]:
        """For each of `triangles`, whether a cut has made it."""
        return np.frombuffer(self._epoch.message.triangle_marks or bytes(len(self.triangles)), np.uint8).astype(np.bool_)

    @property
    def tissues(self) -> list[Tissue]:
        """In the scene's order."""
        return [
            Tissue(one.name, one.young_pa, one.fixed, (one.colour >> 16, one.colour >> 8 & 255, one.colour & 255))
            for one in self._epoch.message.tissues
        ]

    def triangles_of(self, tissue: str) -> Indices:
        """The closed surface of one tissue, such as a tumour. One that wraps the whole body has none."""
        names = [one.name for one in self.tissues]
        if tissue not in names:
            raise ValueError(f"there is no tissue {tissue!r}, but only {names}")
        inner = slice(self._epoch.message.outer_triangles, None)
        return np.compress(self._epoch.triangle_tissues[inner] == names.index(tissue), self._epoch.triangles[inner], axis=0)

    def nearest_vertex(self, rest_point_m: ArrayLike) -> int:
        """The vertex of the boundary that rests nearest to a point, to follow in `positions_m`."""
        point, corners = list(vector("rest_point_m", rest_point_m).values()), np.unique(self.triangles)
        return int(corners[np.linalg.norm(self.rest_positions_m[corners] - point, axis=1).argmin()])

"""Decodes the surface codec, as docs/codec.md gives it, to the same bits as the server's own decoder."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import PalpaError
from ._wire import Indices

VERSION = 1
HEADER_BITS = 40
NEIGHBOURS = 8
WEIGHT_BITS = 12
UNIT_M = np.float32(2**-20)


class Schedule(NamedTuple):
    """The ranks in an order in which each run builds only on earlier runs, so that NumPy can take a run at once."""

    ranks: NDArray[np.intp]
    steps: Indices
    # A run's rows, its neighbours' rows, and their weights. Row 0 is the point that never moves.
    runs: list[tuple[slice, NDArray[np.intp], Indices]]
    vertex_rows: NDArray[np.intp]


class Plan:
    """How each vertex is predicted from others. It is read only when displacements are first asked for."""

    def __init__(self, data: bytes) -> None:
        if data[:1] != bytes([VERSION]):
            raise PalpaError("the server's surface codec is of another version: update this package")
        self._data = data
        self.count = int.from_bytes(data[1:5], "little")

    def displacements_m(self, corrections: Indices) -> NDArray[np.float32]:
        ranks, steps, runs, vertex_rows = self._schedule
        units = np.zeros((self.count + 1, 3), np.int32)
        np.multiply(corrections.take(ranks, axis=0), steps, out=units[1:])
        for rows, neighbours, weights in runs:
            near = units.take(neighbours, axis=0)
            predicted = np.matmul(weights, near)[:, 0]
            predicted += 512
            predicted >>= 10
            predicted += near[:, 0]
            units[rows] += predicted
        return units.take(vertex_rows, axis=0).astype(np.float32) * UNIT_M

    @cached_property
    def _schedule(self) -> Schedule:
        vertices, neighbours, weights = _read_stencils(self._data, self.count)
        depths = [0]
        for stencil in neighbours.tolist():
            depths.append(max(map(depths.__getitem__, stencil)) + 1)
        ranks = np.argsort(depths[1:], kind="stable")
        rows = np.zeros(self.count + 1, np.intp)
        rows[ranks + 1] = np.arange(1, self.count + 1)
        neighbours, weights = rows[neighbours[ranks]], weights[ranks, None]
        ends = np.cumsum(np.bincount(depths)).tolist()
        runs = [(slice(start, end), neighbours[start - 1 : end - 1], weights[start - 1 : end - 1]) for start, end in pairwise(ends)]
        steps = np.where(ranks < self.count >> 4, 32, 64).astype(np.int32)[:, None]
        return Schedule(ranks, steps, runs, rows[1:][np.argsort(vertices)])


def _read_stencils(data: bytes, count: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Indices]:
    damaged = PalpaError("the surface's codec plan is damaged")
    if count * (NEIGHBOURS - 1) * WEIGHT_BITS > 8 * len(data):
        raise damaged
    widths = np.full((count, 2 * NEIGHBOURS), WEIGHT_BITS)
    widths[:, 0] = count.bit_length()
    widths[:, 1 : 1 + NEIGHBOURS] = np.frexp(np.arange(count))[1][:, None]
    if (HEADER_BITS + widths.sum() + 7) // 8 != len(data):
        raise damaged
    starts = HEADER_BITS + widths.cumsum().reshape(widths.shape) - widths
    # The eight bytes from each byte on, as one number.
    words: NDArray[np.int64] = np.ndarray((len(data) + 1,), "<i8", data + bytes(8), strides=(1,))
    fields = ((words[starts >> 3] >> (starts & 7)) & ((1 << widths) - 1)).astype(np.intp)
    vertices, neighbours = fields[:, 0], fields[:, 1 : 1 + NEIGHBOURS]
    if (neighbours > np.arange(count)[:, None]).any() or (np.sort(vertices) != np.arange(count)).any():
        raise damaged
    weights = fields[:, 1 + NEIGHBOURS :] - (1 << WEIGHT_BITS - 1)
    return vertices, neighbours, np.column_stack([-weights.sum(axis=1), weights]).astype(np.int32)


def corrections_after(frame: bytes, last: Indices) -> Indices:
    """The corrections that a frame leads to from those of the frame before, which stay as they are."""
    # Each code's length depends on those before it, so this is a loop. Strings make it a short one: with the first bit
    # last, a field reads as the binary number that it is.
    bits = format(int.from_bytes(frame, "little"), f"0{8 * len(frame)}b")
    at, place, gap_state, size_state, end = len(bits) - 1, -1, 0, 0, last.size
    corrections = last.copy() if bits[at] == "1" else np.zeros_like(last)
    places, changes, find = [], [], bits.rindex
    try:
        while True:
            order = gap_state - 128 >> 8 if gap_state > 128 else 0
            one = find("1", 0, at)
            width = order + at - 1 - one
            at = one - width
            gap = int("1" + bits[at:one], 2) - (1 << order)
            gap_state += 32 * gap.bit_length() - (gap_state >> 3)
            place += gap + 1
            if place >= end or at < 1:
                break
            at -= 1
            falls = bits[at] == "1"

            order = size_state - 128 >> 8 if size_state > 128 else 0
            one = find("1", 0, at)
            width = order + at - 1 - one
            at = one - width
            size = int("1" + bits[at:one], 2) - (1 << order)
            size_state += 32 * size.bit_length() - (size_state >> 3)
            if at < 0 or width > 30:
                break
            places.append(place)
            changes.append(-1 - size if falls else 1 + size)
    except ValueError:
        at = -1
    if place != end or not 0 <= at < 8:
        raise PalpaError("a frame's vertices are damaged")
    if places:
        corrections.reshape(-1)[places] += np.array(changes, np.int32)
    return corrections

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import Capsule
from ._blocks import block
from ._task import LENGTH_M, Task

TOP_M = 0.016
DEPTH_M = 0.004
LINE_M = 0.024
POINTS = 8
TOLERANCE_M = 0.003
# So much stray wound costs as much as one point earns.
STRAY_M2 = 1e-4
# Points of a triangle, as weights of its corners: the corners, the middles of the sides, and the centre.
SAMPLES = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, np.full(3, 1 / 3)])


class Cut(Task):
    """With a live cautery hook, cut a pad along a line, down to eight points under it, and nowhere else.

    It observes the hook's position, the ways from there to the line's two ends, and which points the wound has reached.
    """

    workspace_m = ((0.0, 0.0, 0.006), (0.048, 0.036, 0.03))
    observation_size = 9 + POINTS

    def scene(self) -> dict[str, Any]:
        return block("Cut", (48, 36, 16), 0.005, "-z")

    def begin(self) -> None:
        middle_m = np.append(self.np_random.uniform((0.02, 0.014), (0.028, 0.022)), TOP_M - DEPTH_M)
        angle = self.np_random.uniform(-0.5, 0.5)
        self._points_m = middle_m + np.outer(np.linspace(-LINE_M / 2, LINE_M / 2, POINTS), (np.cos(angle), np.sin(angle), 0))
        self._reached, self._score, self._epoch = np.zeros(POINTS, np.bool_), 0.0, self.session.surface.epoch
        self.hand_m = self._points_m[0] + self.np_random.uniform((-0.005, -0.005, 0.008), (0.005, 0.005, 0.012))
        self.tool = self.session.add_tool(Capsule(0.0005, 0.03), self.hand_m, kind="hook")
        self.tool.activate()

    def assess(self) -> tuple[list[ArrayLike], float, bool]:
        earlier, tip_m = self._score, self.tool.position_m
        if self._epoch != self.session.surface.epoch:
            self._measure_wound()
        is_done = bool(self._reached.all())
        ways_m = self._points_m[[0, -1]] - tip_m
        return [tip_m / LENGTH_M, ways_m.ravel() / LENGTH_M, self._reached], 10 * is_done + self._score - earlier - 0.05, is_done

    def _measure_wound(self) -> None:
        surface = self.session.surface
        corners = surface.rest_positions_m[surface.triangles[surface.is_wound]]
        gaps = (SAMPLES @ corners).reshape(-1, 1, 3) - self._points_m
        self._reached = (np.linalg.norm(gaps, axis=2) < TOLERANCE_M).any(axis=0)
        # From above, so that depth is free.
        aside_m = np.linalg.norm(corners.mean(axis=1)[:, None, :2] - self._points_m[:, :2], axis=2).min(axis=1)
        areas_m2 = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        # A wound has two faces.
        stray_m2 = areas_m2[aside_m > TOLERANCE_M].sum() / 2
        self._score, self._epoch = float(self._reached.sum() - stray_m2 / STRAY_M2), surface.epoch

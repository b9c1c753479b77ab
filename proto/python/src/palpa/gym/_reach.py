from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import Sphere
from ._blocks import block
from ._task import LENGTH_M, Task

TOP_M = 0.02
RADIUS_M = 0.005
TOLERANCE_M = 0.003


class Reach(Task):
    """Bring a ball to rest on a point of a pad, without pressing on the way.

    It observes the ball's position, the way from there to the goal, and the force.
    """

    workspace_m = ((0.0, 0.0, TOP_M), (0.06, 0.06, 0.06))
    observation_size = 9

    def scene(self) -> dict[str, Any]:
        return block("Reach", (60, 60, 20), 0.006, "-z")

    def begin(self) -> None:
        self._goal_m = np.append(self.np_random.uniform(0.012, 0.048, 2), TOP_M + RADIUS_M)
        self.hand_m = self.np_random.uniform((0.01, 0.01, 0.035), (0.05, 0.05, 0.05))
        self.tool = self.session.add_tool(Sphere(RADIUS_M), self.hand_m)

    def assess(self) -> tuple[list[ArrayLike], float, bool]:
        tip_m, force_n = self.tool.position_m, self.tool.force_n
        way_m = self._goal_m - tip_m
        distance_m = float(np.linalg.norm(way_m))
        is_done = distance_m < TOLERANCE_M
        reward = 10 * is_done - distance_m / LENGTH_M - float(np.linalg.norm(force_n))
        return [tip_m / LENGTH_M, way_m / LENGTH_M, force_n], reward, is_done

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import Sphere
from .._wire import Floats
from ._blocks import block
from ._task import LENGTH_M, Task

TOP_M = 0.012
TOLERANCE_M = 0.004


class Retract(Task):
    """Grasp a flap that is held at one end, and draw a marked point near its free end up to a goal.

    The fourth number of an action shuts the jaws if it is positive. It observes the grasper's position, the way from there
    to the mark, the way from the mark to the goal, the force, and whether the jaws hold.
    """

    workspace_m = ((0.02, -0.01, TOP_M - 0.005), (0.08, 0.05, 0.06))
    action_size = 4
    observation_size = 13

    def scene(self) -> dict[str, Any]:
        return block("Retract", (60, 40, 12), 0.005, "-x")

    def begin(self) -> None:
        surface = self.session.surface
        self._mark = surface.nearest_vertex((0.052, self.np_random.uniform(0.01, 0.03), TOP_M))
        self._goal_m = surface.rest_positions_m[self._mark] + self.np_random.uniform((-0.012, -0.004, 0.016), (-0.006, 0.004, 0.024))
        self.hand_m = self.np_random.uniform((0.035, 0.005, 0.025), (0.065, 0.035, 0.035))
        self.tool = self.session.add_tool(Sphere(0.003), self.hand_m, kind="grasper")

    def act(self, action: Floats) -> None:
        if action[3] > 0:
            self.tool.shut()
        else:
            self.tool.open()

    def assess(self) -> tuple[list[ArrayLike], float, bool]:
        tip_m, force_n, is_holding = self.tool.position_m, self.tool.force_n, self.tool.holding
        mark_m = self.session.surface.positions_m[self._mark]
        to_mark_m, to_goal_m = mark_m - tip_m, self._goal_m - mark_m
        is_done = is_holding and bool(np.linalg.norm(to_goal_m) < TOLERANCE_M)
        reward = 10 * is_done - (np.linalg.norm(to_mark_m) + np.linalg.norm(to_goal_m)) / LENGTH_M - 0.1 * np.linalg.norm(force_n)
        return [tip_m / LENGTH_M, to_mark_m / LENGTH_M, to_goal_m / LENGTH_M, force_n, [float(is_holding)]], float(reward), is_done

"""What the server reports of one tick."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._surface import Surface
from ._wire import Floats, array


@dataclass(frozen=True, eq=False)
class ToolState:
    """A tool at one tick. Tissue may hold it back from the hand that it follows."""

    position_m: Floats
    rotation: Floats
    """A quaternion: x, y, z, w."""
    force_n: Floats
    """The tissue's force on the tool."""
    holding: bool
    """Whether its jaws hold tissue."""


@dataclass(frozen=True, eq=False)
class SpringState:
    """A spring at one tick."""

    position_m: Floats
    """Where the tissue that it is tied to has got to."""
    force_n: Floats
    """The tissue's force on the spring."""


class Frame:
    """The session at one tick. It never changes, so it can be kept."""

    def __init__(self, message: Any, surface: Surface, client_id: int) -> None:
        self.message = message
        """The `palpa.v1.Frame` itself, which also has other people's tools, bleeding, and the state of an exercise."""
        self.surface = surface
        self.tick: int = message.tick
        self._client_id = client_id

    @cached_property
    def tools(self) -> dict[int, ToolState]:
        """This client's own, by their `id`."""
        return {tool.tool_id: _tool_state(tool) for tool in self.message.tools if tool.client_id == self._client_id}

    @cached_property
    def springs(self) -> dict[int, SpringState]:
        """This client's own, by their `id`."""
        own = (spring for spring in self.message.springs if spring.client_id == self._client_id)
        return {spring.spring_id: SpringState(array(spring.position_m), array(spring.force_n)) for spring in own}

    @property
    def loose_pieces(self) -> int:
        """How many pieces have been cut free, and are still in the scene."""
        return int(self.message.cuts.loose_pieces)


def _tool_state(tool: Any) -> ToolState:
    turn = tool.pose.rotation
    return ToolState(array(tool.pose.position_m), np.array([turn.x, turn.y, turn.z, turn.w]), array(tool.force_n), tool.holding)

"""What all the environments share: one tool, which an action moves a little, in a stepped session."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from .. import Tool, connect
from .._wire import Floats
from . import _hosts

Values = NDArray[np.float32]
# Observations give lengths in this unit, and forces in newtons, so that all are of the order of one.
LENGTH_M = 0.02
LIMIT = 10.0


class Task(gymnasium.Env[Values, Values], ABC):
    """The base of an environment. An action's first three numbers, from -1 to 1, move the hand along x, y and z.

    It starts a server, unless it is given the `url` of one, and perhaps a `token`. `session.url` shows it in a browser.
    """

    unknowns: ClassVar[int] = 300
    ticks: ClassVar[int] = 2
    """In a step."""
    stride_m: ClassVar[float] = 0.002
    """How far a step may move the hand along each axis."""
    workspace_m: ClassVar[tuple[ArrayLike, ArrayLike]]
    """The lowest and the highest corner of the box that the hand stays in."""
    action_size: ClassVar[int] = 3
    observation_size: ClassVar[int]

    tool: Tool
    hand_m: Floats

    def __init__(self, url: str | None = None, token: str | None = None, render_mode: None = None) -> None:
        if render_mode is not None:
            raise ValueError("Palpa draws in a browser, and has no `render_mode`: open `env.unwrapped.session.url`")
        self.action_space = Box(-1.0, 1.0, (self.action_size,), np.float32)
        self.observation_space = Box(-LIMIT, LIMIT, (self.observation_size,), np.float32)
        self._is_stepping = False
        with ExitStack() as stack:
            if url:
                server = stack.enter_context(connect(url, token))
            else:
                server = _hosts.acquire()
                stack.callback(_hosts.release, server)
            self.session = stack.enter_context(server.session(_hosts.model_of(server, self)))
            self._closing = stack.pop_all()

    @abstractmethod
    def scene(self) -> dict[str, Any]:
        """As `Server.build` takes it. It is built once for each class."""

    @abstractmethod
    def begin(self) -> None:
        """Draws an episode from `np_random`, and sets `hand_m` and `tool`."""

    def act(self, action: Floats) -> None:
        """Carries out whatever an action has past its first three numbers."""

    @abstractmethod
    def assess(self) -> tuple[list[ArrayLike], float, bool]:
        """The parts of the observation, the reward, and whether the task is done."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Values, dict[str, Any]]:
        super().reset(seed=seed)
        self._is_stepping = False
        self.session.reset()
        self.begin()
        self.session.step()
        return self._observation(self.assess()[0]), {"is_success": False}

    def step(self, action: Values) -> tuple[Values, float, bool, bool, dict[str, Any]]:
        if not self._is_stepping:
            self._start_step(action)
        self._is_stepping = False
        self.session.finish_step()
        parts, reward, is_done = self.assess()
        return self._observation(parts), float(reward), bool(is_done), False, {"is_success": bool(is_done)}

    def close(self) -> None:
        self._closing.close()

    def _start_step(self, action: ArrayLike) -> None:
        if not hasattr(self, "tool"):
            raise gymnasium.error.ResetNeeded("call `reset` before `step`")
        numbers = np.asarray(action, np.float64)
        if numbers.shape != (self.action_size,) or not np.isfinite(numbers).all():
            raise ValueError(f"an action must be {self.action_size} finite numbers, not {action!r}")
        numbers = numbers.clip(-1, 1)
        self.hand_m = np.clip(self.hand_m + self.stride_m * numbers[:3], *self.workspace_m)
        self.tool.move(self.hand_m)
        self.act(numbers)
        self.session.start_step(self.ticks)
        self._is_stepping = True

    def _observation(self, parts: list[ArrayLike]) -> Values:
        return np.concatenate(parts).clip(-LIMIT, LIMIT).astype(np.float32)

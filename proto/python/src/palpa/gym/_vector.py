"""Many environments that the server steps at once."""

from functools import partial
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ._task import Task


class SideBySide(SyncVectorEnv):  # type: ignore[type-arg, unused-ignore]
    """Sends all the actions before it waits for any. Each session has its own thread in the server, so no subprocess is needed."""

    def __init__(self, id: str, num_envs: int = 1, autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP, **options: Any) -> None:
        super().__init__([partial(gymnasium.make, id, **options)] * num_envs, autoreset_mode=autoreset_mode)
        self._awaits_reset = np.zeros(num_envs, np.bool_)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        self._awaits_reset[(options or {}).get("reset_mask", slice(None))] = False
        return super().reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        if np.shape(actions) != self.action_space.shape or not np.isfinite(actions).all():
            raise ValueError(f"`actions` must be finite numbers of shape {self.action_space.shape}, not {actions!r}")
        for env, action, awaits_reset in zip(self.envs, actions, self._awaits_reset, strict=True):
            if not awaits_reset:
                cast(Task, env.unwrapped)._start_step(action)
        results = super().step(actions)
        if self.autoreset_mode != AutoresetMode.SAME_STEP:
            self._awaits_reset = results[2] | results[3]
        return results


reach, retract, cut = (partial(SideBySide, f"palpa/{name}-v0") for name in ("Reach", "Retract", "Cut"))

"""Importing this registers Palpa's Gymnasium environments: `palpa/Reach-v0`, `palpa/Retract-v0` and `palpa/Cut-v0`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("palpa.gym needs Gymnasium: install the package with its extra, as `palpa[gym]`", name=error.name) from None

from ._cut import Cut
from ._reach import Reach
from ._retract import Retract
from ._task import Task

__all__ = ["Cut", "Reach", "Retract", "Task"]

for _name, _steps in (("Reach", 50), ("Retract", 80), ("Cut", 60)):
    # By name, so that a spec can be saved as JSON.
    gymnasium.register(
        f"palpa/{_name}-v0", f"{__name__}:{_name}", max_episode_steps=_steps, vector_entry_point=f"{__name__}._vector:{_name.lower()}"
    )

"""Tools and springs."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._errors import PalpaError
from ._frame import SpringState, ToolState
from ._link import Link
from ._wire import Floats, vector


@dataclass(frozen=True)
class Sphere:
    """A ball round the tool's position."""

    radius_m: float


@dataclass(frozen=True)
class Capsule:
    """A rod with round ends, whose axis runs from the tool's position along its +z."""

    radius_m: float
    length_m: float


@dataclass(frozen=True)
class Cylinder:
    """A rod with flat ends, from the tool's position along its +z."""

    radius_m: float
    length_m: float


Shape = Sphere | Capsule | Cylinder
SHAPES = {Sphere: "KIND_SPHERE", Capsule: "KIND_CAPSULE", Cylinder: "KIND_CYLINDER"}

Kind = Literal[
    "probe",
    "grasper",
    "dissector",
    "retractor",
    "scalpel",
    "scissors",
    "hook",
    "clip_applier",
    "loop",
    "suction",
    "coagulator",
    "needle_driver",
]
# The fields of `MoveTool` that each kind starts with.
KINDS: dict[Kind, dict[str, Any]] = {
    "probe": {},
    "grasper": {"instrument": "INSTRUMENT_GRASPER", "jaws": "JAWS_OPEN"},
    "dissector": {"instrument": "INSTRUMENT_DISSECTOR", "jaws": "JAWS_OPEN"},
    "retractor": {"instrument": "INSTRUMENT_RETRACTOR"},
    "scalpel": {"blade": "BLADE_SCALPEL"},
    "scissors": {"instrument": "INSTRUMENT_SCISSORS", "blade": "BLADE_SCISSORS", "jaws": "JAWS_OPEN"},
    "hook": {"instrument": "INSTRUMENT_HOOK", "blade": "BLADE_HOOK", "cutting": False},
    "clip_applier": {"instrument": "INSTRUMENT_CLIP_APPLIER", "jaws": "JAWS_OPEN"},
    "loop": {"instrument": "INSTRUMENT_LOOP", "jaws": "JAWS_OPEN"},
    "suction": {"instrument": "INSTRUMENT_SUCTION", "active": False},
    "coagulator": {"instrument": "INSTRUMENT_COAGULATOR", "active": False},
    "needle_driver": {"instrument": "INSTRUMENT_NEEDLE_DRIVER", "jaws": "JAWS_OPEN"},
}


def aim(shaft: ArrayLike = (0, 0, 1), facing: ArrayLike | None = None) -> Floats:
    """The rotation (x, y, z, w) of a tool whose shaft runs from its tip along `shaft`, and whose y is nearest to `facing`.

    A scalpel cuts toward its y.
    """
    z = np.array(list(vector("shaft", shaft).values()))
    y = np.eye(3)[int(abs(z[1]) <= abs(z[0]))] if facing is None else np.array(list(vector("facing", facing).values()))
    x = np.cross(y, z)
    if np.linalg.norm(x) <= 1e-9 * np.linalg.norm(y) * np.linalg.norm(z):
        raise ValueError("`shaft` and `facing` must have some length, and not be parallel")
    x, z = x / np.linalg.norm(x), z / np.linalg.norm(z)
    matrix = np.column_stack([x, np.cross(z, x), z])
    # This is 4 q q^T, so each row is along q. The one with the largest diagonal is the most exact.
    twist, trace = (matrix - matrix.T)[[2, 0, 1], [1, 2, 0]], np.trace(matrix)
    products = np.block([[matrix + matrix.T + (1 - trace) * np.eye(3), twist[:, None]], [twist, 1 + trace]])
    row: Floats = products[products.diagonal().argmax()]
    return row / float(np.linalg.norm(row))


class Tool:
    """An instrument, from `Session.add_tool`. Commands take effect in the next step, and readings are of the last."""

    def __init__(self, link: Link, id: int, shape: Shape, kind: Kind, fields: dict[str, Any]) -> None:
        if type(shape) not in SHAPES:
            raise ValueError(f"`shape` must be a Sphere, a Capsule or a Cylinder, not {shape!r}")
        if kind not in KINDS:
            raise ValueError(f"`kind` must be one of {', '.join(KINDS)}, not {kind!r}")
        self.id, self.kind, self._link = id, kind, link
        self._request: dict[str, Any] = {"tool_id": id, "shape": {"kind": SHAPES[type(shape)], **vars(shape)}} | KINDS[kind] | fields
        link.ask(move_tool=self._request)
        link.tool_ids.add(id)

    def move(self, position_m: ArrayLike, rotation: ArrayLike | None = None) -> None:
        """Moves the hand that the tool follows. Its rotation, a quaternion (x, y, z, w), stays as it was unless it is given."""
        self._change(hand=self._request["hand"] | pose(position_m, rotation))

    def open(self) -> None:
        """Opens the jaws, which let go."""
        self._set_jaws("JAWS_OPEN", None)

    def shut(self) -> None:
        """Shuts the jaws. Those of a grasper hold the first tissue that its tip touches, and never slip."""
        self._set_jaws("JAWS_SHUT", None)

    def set_opening(self, opening: float) -> None:
        """Sets the jaws from 0, shut, to 1. Such jaws take hold as they close past 0.25, and hold only by friction."""
        if not 0 <= opening <= 1:
            raise ValueError(f"`opening` must be from 0 to 1, not {opening}")
        self._set_jaws(None, float(opening))

    def activate(self, on: bool = True) -> None:
        """Presses or releases the pedal of a hook, a coagulator or suction."""
        pedals = KINDS[self.kind].keys() & {"cutting", "active"}
        if not pedals:
            raise ValueError(f"a {self.kind} has no pedal: only a hook, a coagulator and suction do")
        self._change(**dict.fromkeys(pedals, bool(on)))

    def lift(self, lifted: bool = True) -> None:
        """A lifted tool goes with the hand and touches nothing."""
        self._change(lifted=bool(lifted))

    def remove(self) -> None:
        """Takes it out of the session."""
        if self.id in self._link.tool_ids:
            self._link.ask(remove_tool={"tool_id": self.id})
            self._link.tool_ids.remove(self.id)

    @property
    def position_m(self) -> Floats:
        """Where its tip is. Tissue may hold it back from the hand."""
        return self._state().position_m

    @property
    def rotation(self) -> Floats:
        """A quaternion: x, y, z, w."""
        return self._state().rotation

    @property
    def force_n(self) -> Floats:
        """The tissue's force on it."""
        return self._state().force_n

    @property
    def holding(self) -> bool:
        """Whether its jaws hold tissue."""
        return self._state().holding

    def _set_jaws(self, jaws: str | None, opening: float | None) -> None:
        if "jaws" not in KINDS[self.kind]:
            raise ValueError(f"a {self.kind} has no jaws: add the tool with another `kind`, such as 'grasper'")
        self._change(jaws=jaws, opening=opening)

    def _change(self, **fields: Any) -> None:
        _check_present("tool", self.id, self._link.tool_ids)
        if (request := self._request | fields) != self._request:
            self._link.send(move_tool=request)
            self._request = request

    def _state(self) -> ToolState:
        _check_present("tool", self.id, self._link.tool_ids)
        if self.id not in self._link.frame.tools:
            raise PalpaError("the last frame does not have this tool: step the session first")
        return self._link.frame.tools[self.id]


class Spring:
    """A spring between a point of tissue and a target, from `Session.add_spring`."""

    def __init__(self, link: Link, id: int, fields: dict[str, Any]) -> None:
        self.id, self._link = id, link
        link.ask(attach_spring={"spring_id": id} | fields)
        link.spring_ids.add(id)

    def move(self, target_m: ArrayLike) -> None:
        """Moves the end that pulls."""
        _check_present("spring", self.id, self._link.spring_ids)
        self._link.send(move_spring={"spring_id": self.id, "target_m": vector("target_m", target_m)})

    def remove(self) -> None:
        """Lets the tissue go."""
        if self.id in self._link.spring_ids:
            self._link.ask(release_spring={"spring_id": self.id})
            self._link.spring_ids.remove(self.id)

    @property
    def position_m(self) -> Floats:
        """Where the tissue that it is tied to has got to."""
        return self._state().position_m

    @property
    def force_n(self) -> Floats:
        """The tissue's force on it."""
        return self._state().force_n

    def _state(self) -> SpringState:
        _check_present("spring", self.id, self._link.spring_ids)
        if self.id not in self._link.frame.springs:
            raise PalpaError("the last frame does not have this spring: step the session first")
        return self._link.frame.springs[self.id]


def pose(position_m: ArrayLike, rotation: ArrayLike | None) -> dict[str, Any]:
    turned = {} if rotation is None else {"rotation": vector("rotation", rotation, "xyzw")}
    return {"position_m": vector("position_m", position_m)} | turned


def _check_present(what: str, id: int, present: set[int]) -> None:
    if id not in present:
        raise PalpaError(f"this {what} has been removed, or the session has been reset: add a new one")

"""One simulation of a model, and this client's place in it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, Self

from numpy.typing import ArrayLike

from ._errors import PalpaError
from ._frame import Frame
from ._instruments import Kind, Shape, Spring, Tool, pose
from ._link import Link
from ._mesh import Mesh
from ._rest import Api
from ._stream import Stream
from ._surface import Surface
from ._wire import Floats, array, enum_name, vector

MAX_TICKS = 3600


class Session:
    """A simulation, from `Server.session` or `Server.join`. Use it from one thread at a time."""

    def __init__(self, api: Api, listing: dict[str, Any], name: str, is_own: bool, on_close: Callable[["Session"], None]) -> None:
        self.id: str = listing["id"]
        self.url: str = api.url() + listing["page"]
        """The page that shows it in a browser. It holds no token."""
        self.is_stepped: bool = listing["clock"] == "stepped"
        """Whether it advances only in `step`. If not, it is live, and keeps to the clock."""
        self._api, self._is_own, self._on_close = api, is_own, on_close
        self._stream = Stream(api, self.id, name)
        self._link, self._ids = Link(self._stream), count(1)
        # Of a step that is under way: its request's sequence number, and the tick that ends it.
        self._pending: tuple[int, int] | None = None
        self.rate_hz: float = self._stream.welcome.rate_hz
        """Ticks in a second of the tissue's time."""

    @property
    def frame(self) -> Frame:
        """What the last step gave."""
        return self._link.frame

    @property
    def surface(self) -> Surface:
        """The surface after the last step."""
        return self.frame.surface

    @property
    def ports(self) -> dict[str, tuple[Floats, Floats]]:
        """The scene's ports by their role, such as `left`: where each is, and the point that it aims at."""
        return {enum_name(port, "role").lower(): (array(port.position_m), array(port.aim_m)) for port in self._stream.welcome.field.ports}

    def add_tool(
        self,
        shape: Shape,
        position_m: ArrayLike,
        rotation: ArrayLike | None = None,
        *,
        kind: Kind = "probe",
        port_m: ArrayLike | None = None,
        passes_through: Sequence[str] = (),
    ) -> Tool:
        """Adds an instrument, with its jaws open and its pedal up. One that starts in tissue is drawn back along its shaft.

        With `port_m`, a capsule's shaft passes through that point, and only the roll of `rotation` counts.
        `passes_through` names the tissues that the tool does not touch.
        """
        names = [tissue.name for tissue in self.surface.tissues]
        if unknown := [name for name in passes_through if name not in names]:
            raise ValueError(f"`passes_through` has {unknown}, and the tissues are {names}")
        fields = {
            "hand": pose(position_m, rotation),
            "port_m": None if port_m is None else vector("port_m", port_m),
            "hidden_tissues": [index for index, name in enumerate(names) if name in passes_through],
        }
        return Tool(self._link, next(self._ids), shape, kind, fields)

    def add_spring(self, rest_point_m: ArrayLike, target_m: ArrayLike | None = None, *, stiffness_n_m: float = 200.0) -> Spring:
        """Ties the tissue round a point on or in it, given at rest, to a target. By default that is the point itself."""
        if not stiffness_n_m > 0:
            raise ValueError(f"`stiffness_n_m` must be positive, not {stiffness_n_m}")
        point = vector("rest_point_m", rest_point_m)
        target = point if target_m is None else vector("target_m", target_m)
        return Spring(self._link, next(self._ids), {"rest_point_m": point, "target_m": target, "stiffness_n_m": stiffness_n_m})

    def step(self, ticks: int = 1) -> Frame:
        """Advances by up to 3,600 ticks. In a live session it waits until at least so many have passed with the last command."""
        self.start_step(ticks)
        return self.finish_step()

    def start_step(self, ticks: int = 1) -> None:
        """The half of `step` that does not wait. Start many sessions before you finish any, and they run side by side."""
        if not 1 <= ticks <= MAX_TICKS or ticks != int(ticks):
            raise ValueError(f"`ticks` must be a whole number from 1 to {MAX_TICKS}, not {ticks}")
        if self._pending:
            self.finish_step()
        if not self.is_stepped:
            self._stream.ask(ping={})
            self._stream.wait(self._link.shows_inputs, "frame with the last command")
        last_tick = self._stream.latest.tick + int(ticks)
        self._pending = (self._stream.send(step={"ticks": int(ticks)}) if self.is_stepped else 0, last_tick)

    def finish_step(self) -> Frame:
        """Waits for the step that was started. It raises `Refused` if the server refused a command before it."""
        if not self._pending:
            raise PalpaError("no step has been started")
        stream, (sequence, last_tick) = self._stream, self._pending
        due_s = max(last_tick - stream.latest.tick, 0) / self.rate_hz
        stream.wait(lambda: stream.latest.tick >= last_tick or sequence in stream.refusals, "frame", due_s)
        self._pending, self._link.frame = None, stream.latest
        stream.raise_refusal()
        return self.frame

    def reset(self) -> Frame:
        """Begins a new episode: the tissue is at rest and uncut, and this client has no tools or springs. It takes one tick."""
        if self._pending:
            self.finish_step()
        self._stream.ask(reset={})
        # A stepped session has taken them away itself.
        for tool_id in () if self.is_stepped else self._link.tool_ids:
            self._stream.send(remove_tool={"tool_id": tool_id})
        self._link.tool_ids.clear()
        self._link.spring_ids.clear()
        return self.step(1 if self.is_stepped else 2)

    def take_out(self) -> None:
        """In the next step, takes all pieces that have been cut free out of the scene."""
        self._stream.ask(take_out={})

    def undo_cut(self) -> None:
        """In the next step, undoes the last stroke of a blade, or the last `take_out`."""
        self._stream.ask(undo_cut={})

    def mesh(self) -> Mesh:
        """Fetches the fine mesh as it is now, with its cuts, strains and stresses."""
        return Mesh(self._api.request("GET", ["sessions", self.id, "mesh"]))

    def close(self) -> None:
        """Leaves the session, and ends it if this client started it."""
        self._stream.close()
        self._on_close(self)
        if self._is_own:
            self._is_own = False
            # The session, or its whole server, may have gone already.
            with suppress(PalpaError):
                self._api.request("DELETE", ["sessions", self.id])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

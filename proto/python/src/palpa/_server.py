"""Starting or reaching a server, and its models and sessions."""

import os
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self
from urllib.parse import parse_qs, urlsplit

from ._errors import PalpaError
from ._process import Process
from ._rest import Api
from ._scene import parts_of
from ._session import Session

TIMEOUT_S = 300.0


@dataclass(frozen=True)
class Model:
    """A coarsened body that a server has, of which it can run any number of sessions."""

    id: str
    name: str
    method: str
    unknowns: int
    """Scalar unknowns of the coarse model."""
    tets: int
    """Of the fine mesh."""
    accuracy: str
    """How far it is from its fine mesh, in words."""


def start(
    *models: str | os.PathLike[str],
    demo: str | None = None,
    seed: int | None = None,
    rate_hz: float = 60.0,
    program: str | os.PathLike[str] = "palpa",
    timeout_s: float = TIMEOUT_S,
) -> "Server":
    """Starts a server on loopback, with a data folder of its own. Both go when it is closed, or when Python ends.

    It serves the given model files, or else the built-in body that `demo` names, such as `liver`, in the case of `seed`.
    No wait for the server takes longer than `timeout_s`.
    """
    if models and demo or seed is not None and not demo:
        raise ValueError("give model files or a `demo`, and a `seed` only with a demo")
    arguments = ["demo", demo] if demo else ["serve", *map(os.path.abspath, models)]
    arguments += [f"--rate={rate_hz}"] + ([] if seed is None else [f"--seed={seed}"])
    process = Process(os.fspath(program), arguments, timeout_s)
    return Server(Api(urlsplit(process.url).netloc, False, None, timeout_s), process)


def connect(url: str = "http://127.0.0.1:8080", token: str | None = None, *, timeout_s: float = TIMEOUT_S) -> "Server":
    """Reaches a running server, by its address or by a link to it. A link's token and session are taken too."""
    link = urlsplit(url if "://" in url else f"http://{url}")
    if link.scheme not in ("http", "https") or not link.hostname:
        raise ValueError("`url` must be an address such as http://127.0.0.1:8080, or a link to a session")
    token = (token or parse_qs(link.fragment).get("token", [""])[0]).strip()
    api = Api(link.netloc, link.scheme == "https", token or None, timeout_s)
    api.request("GET", ["me"])
    return Server(api, None, parse_qs(link.query).get("session", [""])[0])


class Server:
    """A Palpa server, from `start` or `connect`."""

    def __init__(self, api: Api, process: Process | None, linked_session: str = "") -> None:
        self.url = api.url()
        self._api, self._process, self._linked_session = api, process, linked_session
        self._sessions: set[Session] = set()

    def models(self) -> list[Model]:
        """Those that it was started with, and then those that it has built."""
        return [_model(entry) for entry in self._api.get("models")]

    def build(
        self,
        scene: str | os.PathLike[str] | Mapping[str, Any],
        *,
        unknowns: int | None = None,
        method: str | None = None,
        accuracy: Literal["auto", "always", "never"] = "auto",
        files: Iterable[str | os.PathLike[str]] = (),
        timeout_s: float = 3600.0,
    ) -> Model:
        """Uploads a scene with the files that it names, and waits for its model. The options are those of `palpa coarsen`.

        A scene is a TOML file, or a dict with the same keys, in which `Voxels` or `Tets` may stand in for a file.
        `files` are any further ones that those files need.
        """
        options = {"unknowns": unknowns, "method": method, "accuracy": accuracy}
        fields = [(name, None, str(value).encode()) for name, value in options.items() if value is not None]
        job = self._api.post_form("jobs", [*fields, *parts_of(scene, files)])
        deadline = time.monotonic() + timeout_s
        try:
            while job["state"] in ("queued", "running"):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"the model was not built within {timeout_s:g} s; `timeout_s` sets this limit")
                time.sleep(0.05)
                job = self._api.get("jobs", job["id"])
        except BaseException:
            # Or it would hold up the next one.
            with suppress(PalpaError, TimeoutError):
                self._api.request("DELETE", ["jobs", job["id"]])
            raise
        if job["state"] != "succeeded":
            raise PalpaError(f"the model was not built: {job.get('error') or job['state']}")
        entry = self._api.get("models", job["model_id"])
        for warning in entry.get("warnings", []):
            warnings.warn(f"Palpa: {warning}", stacklevel=2)
        return _model(entry)

    def download(self, model: Model | str, path: str | os.PathLike[str]) -> None:
        """Saves a model that it has built as a file, which `start` and the `palpa` command take. A patient's scan is left out."""
        content = self._api.request("GET", ["models", _id_of(model), "file"])
        with open(path, "wb") as file:
            file.write(content)

    def session(self, model: Model | str | None = None, *, live: bool = False, name: str = "Python") -> Session:
        """Starts a session of a model, by default the server's first, and joins it. Closing the session ends it.

        It advances only when it is stepped, unless it is `live`.
        """
        model = model or next(iter(self.models()), None)
        if model is None:
            raise PalpaError("the server has no model: build one, or start it with a model file or a `demo`")
        listing = self._api.post("sessions", {"model_id": _id_of(model), "clock": "live" if live else "stepped"})
        try:
            return self._join(listing, name, is_own=True)
        except BaseException:
            with suppress(PalpaError, TimeoutError):
                self._api.request("DELETE", ["sessions", listing["id"]])
            raise

    def join(self, session_id: str | None = None, *, name: str = "Python") -> Session:
        """Joins a running session, by default that of the link, or else the oldest. It goes on after this client has left."""
        session_id = session_id or self._linked_session
        listings = [self._api.get("sessions", session_id)] if session_id else self._api.get("sessions")
        if not listings:
            raise PalpaError("the server has no session to join: start one with `session`")
        return self._join(listings[0], name, is_own=False)

    def close(self) -> None:
        """Closes the sessions that came from here, and stops the server if it was started here."""
        try:
            for session in list(self._sessions):
                session.close()
        finally:
            if self._process:
                self._process.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _join(self, listing: dict[str, Any], name: str, is_own: bool) -> Session:
        session = Session(self._api, listing, name, is_own, self._forget)
        self._sessions.add(session)
        return session

    def _forget(self, session: Session) -> None:
        """A session holds this method, and so keeps the server running."""
        self._sessions.discard(session)


def _id_of(model: Model | str) -> str:
    return model if isinstance(model, str) else model.id


def _model(entry: dict[str, Any]) -> Model:
    return Model(entry["id"], entry["name"], entry["method"], entry["unknowns"], entry["tets"], entry["accuracy"]["summary"])

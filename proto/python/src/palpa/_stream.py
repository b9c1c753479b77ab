"""A session's WebSocket. A thread takes in all that arrives, so that a program may pause for as long as it likes."""

import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import connect

from ._codec import corrections_after
from ._errors import PalpaError, Refused
from ._frame import Frame
from ._rest import Api, refusal
from ._surface import Epoch, Surface
from ._wire import ClientMessage, Indices, ServerMessage, enum_name

# Under the server's limits of 2,500 and 5,000, past which it would end the stream.
MESSAGES_PER_SECOND = 2400
MESSAGE_BURST = 2000


class Stream:
    # These are there once it has joined.
    welcome: Any
    latest: Frame
    _epoch: Epoch
    _corrections: Indices

    def __init__(self, api: Api, session_id: str, name: str) -> None:
        self.sequence, self.last_refused = 0, 0
        self.refusals: dict[int, Refused] = {}
        self._timeout_s, self._process_id = api.timeout_s, os.getpid()
        self._ponged, self._paced_until = 0, 0.0
        self._troubles: deque[str] = deque(maxlen=16)
        self._end: PalpaError | None = None
        self._news, self._closing = threading.Condition(), ExitStack()
        try:
            opening = connect(
                api.url("ws") + "/api/v1/stream",
                additional_headers=api.headers,
                compression=None,
                max_size=None,
                proxy=None,
                ping_interval=None,
                open_timeout=api.timeout_s,
                close_timeout=2,
            )
            self._socket = self._closing.enter_context(opening)
        except InvalidStatus as error:
            raise refusal(error.response.status_code, bytes(error.response.body or b"")) from None
        except (OSError, WebSocketException) as error:
            raise PalpaError(f"cannot open a stream to {api.url()}: {error}") from None
        threading.Thread(target=self._follow, name="palpa stream", daemon=True).start()
        try:
            self.send(join={"session_id": session_id, "name": name})
            self.wait(lambda: hasattr(self, "latest"), "first frame")
        except BaseException:
            self.close()
            raise

    def send(self, **request: Any) -> int:
        """Gives the request's sequence number."""
        if os.getpid() != self._process_id:
            raise PalpaError("a session cannot be used after a fork: join it again in this process")
        message = ClientMessage(sequence=self.sequence + 1, **request).SerializeToString()
        # A step's frame is answered with a receipt, which counts too.
        self._pace(2 if "step" in request else 1)
        try:
            self._socket.send(message)
        except ConnectionClosed:
            self.wait(lambda: False, "reason for closing the stream")
        self.sequence += 1
        return self.sequence

    def ask(self, **request: Any) -> int:
        """Sends a request, and raises if it, or one before it, is refused."""
        sequence = self.send(**request)
        ping = sequence if "ping" in request else self.send(ping={})
        self.wait(lambda: self._ponged >= ping, "answer")
        self.raise_refusal()
        return sequence

    def wait(self, is_done: Callable[[], bool], what: str, longer_s: float = 0) -> None:
        with self._news:
            if not self._news.wait_for(lambda: is_done() or self._end is not None, self._timeout_s + longer_s):
                raise TimeoutError(f"the server sent no {what} within {self._timeout_s + longer_s:g} s; `timeout_s` sets this limit")
            if self._end is not None and not is_done():
                raise self._end.with_traceback(None)

    def raise_refusal(self) -> None:
        """Raises the first since the last call. What the server has said unasked becomes a warning."""
        with self._news:
            refusals, troubles = list(self.refusals.values()), list(self._troubles)
            self.refusals.clear()
            self._troubles.clear()
        for trouble in troubles:
            warnings.warn(f"Palpa: {trouble}", RuntimeWarning, stacklevel=3)
        if refusals:
            raise refusals[0]

    def close(self) -> None:
        self._stop(PalpaError("the session is closed"))
        self._closing.close()

    def _pace(self, messages: int) -> None:
        now = time.monotonic()
        self._paced_until = max(self._paced_until, now - MESSAGE_BURST / MESSAGES_PER_SECOND) + messages / MESSAGES_PER_SECOND
        if self._paced_until > now:
            time.sleep(self._paced_until - now)

    def _stop(self, cause: PalpaError) -> None:
        with self._news:
            self._end = self._end or cause
            self._news.notify_all()

    def _follow(self) -> None:
        try:
            for data in self._socket:
                with self._news:
                    self._take(ServerMessage.FromString(data))
                    self._news.notify_all()
            self._stop(PalpaError("the server closed the stream"))
        except Exception as error:  # noqa: BLE001 - whoever waits must hear of it
            self._stop(PalpaError(f"the stream broke: {error}"))
            self._socket.close()

    def _take(self, message: Any) -> None:
        match message.WhichOneof("kind"):
            case "frame":
                self._corrections = corrections_after(message.frame.vertices, self._corrections)
                self.latest = Frame(message.frame, Surface(self._epoch, self._corrections), self.welcome.client_id)
            case "surface":
                self._epoch = Epoch(message.surface)
                self._corrections = np.zeros((self._epoch.plan.count, 3), np.int32)
            case "welcome":
                self.welcome = message.welcome
            case "pong":
                self._ponged = message.pong.sequence
            case "notice" if message.notice.fatal:
                self._stop(Refused(message.notice.text, enum_name(message.notice, "code")))
            case "notice" if message.notice.sequence:
                self.last_refused = message.notice.sequence
                self.refusals[message.notice.sequence] = Refused(message.notice.text, enum_name(message.notice, "code"))
            case "notice":
                self._troubles.append(message.notice.text)

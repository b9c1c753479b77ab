"""What a session and its instruments share: the stream, and the frame that the program is looking at."""

from typing import Any

from ._frame import Frame
from ._stream import Stream


class Link:
    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        # Only a step replaces it, so that all readings between two steps are of one tick.
        self.frame: Frame = stream.latest
        self.tool_ids: set[int] = set()
        self.spring_ids: set[int] = set()
        self.last_input = 0

    def send(self, **request: Any) -> None:
        """For moves, which are too many to wait for. The next step raises any refusal."""
        self.last_input = self.stream.send(**request)

    def ask(self, **request: Any) -> None:
        self.last_input = self.stream.ask(**request)

    def shows_inputs(self) -> bool:
        """Whether the latest frame of a live session has all that was sent."""
        # A frame never shows a request that was refused.
        if self.last_input <= self.stream.last_refused:
            return True
        applied = self.stream.latest.message.applied_sequences.get(self.stream.welcome.client_id)
        return not (self.tool_ids or self.spring_ids) if applied is None else bool(applied >= self.last_input)

"""What the package raises, beside ValueError for a bad argument and TimeoutError."""


class PalpaError(Exception):
    """The server could not be started or reached, or could not do what was asked."""


class Refused(PalpaError):
    """The server refused a request, which so changed nothing."""

    def __init__(self, text: str, code: str = "") -> None:
        super().__init__(text)
        self.code = code
        """That of the stream's notice, such as `FORBIDDEN`, or the name of the HTTP status, such as `NOT_FOUND`."""

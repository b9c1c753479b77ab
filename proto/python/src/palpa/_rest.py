"""Requests to the server's REST routes."""

import http.client
import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ._errors import PalpaError, Refused

# A form's field, its file's name if it is a file, and what it holds.
Part = tuple[str, str | None, bytes | Path]


@dataclass(frozen=True)
class Api:
    host: str
    has_tls: bool
    token: str | None = field(repr=False)
    timeout_s: float

    def url(self, scheme: str = "http") -> str:
        return f"{scheme}{'s' * self.has_tls}://{self.host}"

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def get(self, *route: str) -> Any:
        return json.loads(self.request("GET", route))

    def post(self, route: str, body: dict[str, Any]) -> Any:
        return json.loads(self.request("POST", [route], json.dumps(body).encode(), {"Content-Type": "application/json"}))

    def post_form(self, route: str, parts: Sequence[Part]) -> Any:
        boundary, pieces = secrets.token_hex(16), list[bytes | Path]()
        for name, filename, content in parts:
            named = f'; filename="{filename}"' if filename else ""
            pieces += [f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"{named}\r\n\r\n'.encode(), content, b"\r\n"]
        pieces.append(f"--{boundary}--\r\n".encode())
        length = sum(piece.stat().st_size if isinstance(piece, Path) else len(piece) for piece in pieces)
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}", "Content-Length": str(length)}
        return json.loads(self.request("POST", [route], _chunks(pieces), headers))

    def request(
        self, method: str, route: Sequence[str], body: bytes | Iterator[bytes] | None = None, headers: dict[str, str] | None = None
    ) -> bytes:
        # Not urllib, which would hand the token to a proxy, or to wherever a redirect points.
        opener = http.client.HTTPSConnection if self.has_tls else http.client.HTTPConnection
        path = "/api/v1/" + "/".join(quote(step, safe="") for step in route)
        try:
            with closing(opener(self.host, timeout=self.timeout_s)) as connection:
                try:
                    connection.request(method, path, body, self.headers | (headers or {}))
                except (BrokenPipeError, ConnectionResetError):
                    pass  # An upload may be refused before it is all sent, and the answer says why.
                response = connection.getresponse()
                content = response.read()
        except TimeoutError:
            raise TimeoutError(f"{self.url()} did not answer {method} {path} within {self.timeout_s:g} s") from None
        except (OSError, http.client.HTTPException) as error:
            raise PalpaError(f"cannot reach a server at {self.url()}: {error}") from None
        if response.status >= 300:
            raise refusal(response.status, content)
        return content


def refusal(status: int, body: bytes) -> Refused:
    try:
        text = json.loads(body)["detail"]
    except (ValueError, KeyError, TypeError):
        text = f"the answer was HTTP {status}, and not one of a Palpa server"
    return Refused(text, next((known.name for known in HTTPStatus if known == status), str(status)))


def _chunks(pieces: Sequence[bytes | Path]) -> Iterator[bytes]:
    for piece in pieces:
        if isinstance(piece, bytes):
            yield piece
            continue
        with piece.open("rb") as file:
            while chunk := file.read(1 << 20):
                yield chunk

"""The server that a process's environments share, and the models that it has built for them."""

import os
import threading
from typing import Any

from .. import Model, Server, start

_lock = threading.Lock()
# By the server's address and the environment's class.
_models: dict[tuple[str, type], Model] = {}
# For each server that was started here, how many environments use it.
_users: dict[Server, int] = {}
# A server has at most so many sessions.
SESSIONS = 64


def acquire() -> Server:
    with _lock:
        server = next((server for server, users in _users.items() if users < SESSIONS), None) or start()
        _users[server] = _users.get(server, 0) + 1
        return server


def release(server: Server) -> None:
    with _lock:
        _users[server] -= 1
        if not _users[server]:
            del _users[server]
            server.close()


def model_of(server: Server, task: Any) -> Model:
    with _lock:
        key = (server.url, type(task))
        # The model may have been deleted, or another server may have the address by now.
        if _models.get(key) not in server.models():
            _models[key] = server.build(task.scene(), unknowns=task.unknowns, accuracy="never")
        return _models[key]


# A worker of an asynchronous vector starts a server of its own.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_users.clear)

"""A server of this Python process's own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ._errors import PalpaError

# These would tie the server to other data, or make it ask for tokens.
SETTINGS = ("PALPA_DATA", "PALPA_DATABASE", "PALPA_OBJECTS", "PALPA_NATS", "PALPA_SECRET", "PALPA_ALLOW_HOST")
_running: "weakref.WeakSet[Process]" = weakref.WeakSet()


class Process:
    def __init__(self, program: str, arguments: Sequence[str], timeout_s: float) -> None:
        found = shutil.which(program)
        if not found:
            place = "is not a program" if os.path.dirname(program) else "is not on the PATH"
            raise PalpaError(
                f"`{program}` {place}, so no server can be started. Unpack a release of Palpa, or run "
                "`cargo install --locked --path server` in its source, and put the folder that holds `palpa` on the PATH"
            )
        folder = tempfile.mkdtemp(prefix="palpa-")
        keeper = [sys.executable, "-I", "-S", str(Path(__file__).with_name("_keeper.py")), folder]
        command = [*keeper, found, *arguments, "--listen", "127.0.0.1:0", "--data", folder, "--json"]
        environment = {"PALPA_LOG": "warn"} | {name: value for name, value in os.environ.items() if name not in SETTINGS}
        with tempfile.TemporaryFile() as log:
            # In a session of its own, Ctrl-C in a notebook or a shell stops only what Python is doing.
            self._keeper = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if "PALPA_LOG" in os.environ else log,
                env=environment,
                start_new_session=True,
            )
            self.stop = weakref.finalize(self, _stop, self._keeper)
            _running.add(self)
            try:
                line = self._first_line(timeout_s)
                if not line:
                    log.seek(0)
                    raise PalpaError(f"the server did not start: {log.read().decode(errors='replace').strip() or 'it said nothing'}")
                self.url: str = json.loads(line)["url"]
            except BaseException:
                self.stop()
                raise

    def _first_line(self, timeout_s: float) -> bytes:
        output, lines = self._keeper.stdout, list[bytes]()
        assert output
        reader = threading.Thread(target=lambda: lines.append(output.readline()), daemon=True)
        reader.start()
        reader.join(timeout_s)
        if not lines:
            raise TimeoutError(f"the server was not ready within {timeout_s:g} s; `timeout_s` sets this limit")
        return lines[0]

    def disown(self) -> None:
        """After a fork, the child must neither stop the server nor keep it running."""
        if self.stop.detach() and self._keeper.stdin:
            self._keeper.stdin.close()


def _stop(keeper: "subprocess.Popen[bytes]") -> None:
    assert keeper.stdin and keeper.stdout
    keeper.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        keeper.wait(15)
    keeper.stdout.close()


def _disown_all() -> None:
    for process in _running:
        process.disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)

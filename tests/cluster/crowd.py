"""Has ever more scripts do a resection at once, and says what share of the ticks the server leaves out."""

import tempfile
import time
from pathlib import Path

from school import Node
from services import wait_for

STAGGER_S = 6


def operate(node: Node, model: str, count: int) -> None:
    sessions = [node.start_session(model) for _ in range(count)]
    names = ("tick_seconds_count", "tick_seconds_sum", "overruns_total")
    before, attempts = [node.metric(name) for name in names], []
    for session in sessions:
        started = node.call("POST", f"sessions/{session}/demonstrations", json={"exercise_id": "resection"})
        attempts.append(started.json()["attempt_id"])
        # Trainees do not all cut in the same second.
        time.sleep(STAGGER_S)
    outcomes = [wait_for(lambda at=attempt: node.call("GET", f"attempts/{at}").json().get("outcome"), 600) for attempt in attempts]
    ticks, seconds, lost = (node.metric(name) - then for name, then in zip(names, before, strict=True))
    megabytes = int(Path(f"/proc/{node.process.pid}/statm").read_text().split()[1]) * 4096e-6
    print(
        f"{count} at once: {lost / (ticks + lost):.1%} of ticks left out, {1000 * seconds / ticks:.1f} ms a tick, {megabytes:.0f} MB, {outcomes}"
    )
    for session in sessions:
        node.call("DELETE", f"sessions/{session}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        node = Node(Path(folder) / "data", {}).start()
        try:
            model = node.model_of(node.call("POST", "demos/resection/jobs", json={"seed": 1}).json()["id"])
            for count in (1, 2, 4):
                operate(node, model, count)
        finally:
            node.kill()


if __name__ == "__main__":
    main()

"""Times each query of the course pages in a school of 1,000 trainees, and side by side in one of 100."""

import csv
import json
import random
import sqlite3
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import requests
import services
from school import ADMIN, EXERCISE, ROOT, Node, upload

SIZES = (100, 1000)
ATTEMPTS_EACH = 200
ASSIGNMENTS = 8
ROUNDS = 15
COLUMNS = {
    "attempts": "id, session_id, exercise_id, person, started_ms, report, series",
    "tries": "id, course_id, assignment_id, person_id, started_ms, result, score",
}


def made_up_rows(course: str, assignments: list[str], people: list[str]) -> Iterator[tuple[tuple, tuple]]:
    """In the order of their times, as a year of practice would leave them."""
    with closing(sqlite3.connect(f"file:{ROOT}/tests/stored/data-3/palpa.db?immutable=1", uri=True)) as stored:
        report, series = stored.execute("SELECT report, series FROM attempts").fetchone()
    report, dice, now_ms = json.loads(report), random.Random(1), int(1000 * time.time())
    for number in range(ATTEMPTS_EACH * len(people)):
        person, assignment, score = people[number % len(people)], dice.choice(assignments), dice.uniform(0, 100)
        attempt, session, started_ms = f"{dice.getrandbits(64):016x}", f"{person}-{number:016x}", now_ms - 10**10 + 1000 * number
        own = {"id": attempt, "person": f"person:{person}", "started_unix_ms": started_ms, "score": score, "assignment_id": assignment}
        yield (
            (attempt, session, "poke", own["person"], started_ms, json.dumps(report | own), series),
            (attempt, course, assignment, person, started_ms, dice.choice(["passed", "failed"]), score),
        )


def fill(folder: Path, store: dict[str, str], rows: list[tuple[tuple, tuple]]) -> None:
    for place, (table, columns) in enumerate(COLUMNS.items()):
        own = [row[place] for row in rows]
        if not store:
            with closing(sqlite3.connect(folder / "palpa.db")) as database, database:
                database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({', '.join('?' * len(own[0]))})", own)
            continue
        with tempfile.TemporaryFile("w+", newline="") as file:
            csv.writer(file).writerows(own)
            file.seek(0)
            commands = ["-c", f"COPY {table} ({columns}) FROM STDIN CSV", "-c", f"ANALYZE {table}"]
            subprocess.run(["psql", store["PALPA_DATABASE"], "-Xq", *commands], stdin=file, check=True)


def found_school(stack: ExitStack, folder: Path, store: dict[str, str], size: int) -> tuple[Node, dict[str, tuple[str, str]]]:
    """With each page's token and route."""
    node = Node(folder, store).start()
    stack.callback(node.kill)
    model = node.model_of(node.call("POST", "jobs", files=upload()).json()["id"])
    node.call("PUT", "exercises/poke", json={"text": EXERCISE}).raise_for_status()
    course = node.call("POST", "courses", json={"name": "All"}).json()["id"]
    terms = {"exercise_id": "poke", "model_ids": [model]}
    assignments = [node.call("POST", f"courses/{course}/assignments", json=terms).json()["id"] for _ in range(ASSIGNMENTS)]
    names = [{"name": f"Trainee {number}"} for number in range(size)]
    people = node.call("POST", f"courses/{course}/trainees", json={"trainees": names}).json()["trainees"]
    node.kill()
    rows = list(made_up_rows(course, assignments, [person["id"] for person in people]))
    fill(folder, store, rows)
    start = time.monotonic()
    node.start()
    print(f"{len(rows)} attempts: it starts in {time.monotonic() - start:.1f} s", flush=True)
    person, own, middle = people[50]["id"], people[50]["page"].split("=")[1], rows[len(rows) // 2][0]
    return node, {
        "a trainee's page": (own, f"people/{person}"),
        "their curve": (own, f"attempts?limit=200&person={person}&assignment_id={assignments[3]}"),
        "their history": (own, "attempts?limit=50"),
        "the list of courses": (ADMIN, "courses"),
        "a course": (ADMIN, f"courses/{course}"),
        "its grid": (ADMIN, f"courses/{course}/grid?limit=40"),
        "its grid's last page": (ADMIN, f"courses/{course}/grid?limit=40&offset={size - 40}"),
        "its grid by a name": (ADMIN, f"courses/{course}/grid?limit=40&search=trainee {size - 1}"),
        "who practises": (ADMIN, "practice"),
        "results": (ADMIN, "attempts?limit=50"),
        "results far back": (ADMIN, f"attempts?limit=50&before={middle[4]}.{middle[0]}"),
        "results by name": (ADMIN, "attempts?limit=50&person=Trainee 50&exercise_id=poke"),
        "results by exercise": (ADMIN, "attempts?limit=50&exercise_id=poke"),
        "results that are none": (ADMIN, "attempts?limit=50&exercise_id=resection"),
        "results by course": (ADMIN, f"attempts?limit=50&course_id={course}"),
        "a report": (ADMIN, f"attempts/{middle[0]}"),
    }


def milliseconds(node: Node, token: str, route: str) -> float:
    start = time.perf_counter()
    requests.get(f"http://{node.address}/api/v1/{route}", headers={"Authorization": f"Bearer {token}"}, timeout=60).raise_for_status()
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    with services.running() as running, tempfile.TemporaryDirectory() as folder:
        for kind in ("sqlite", "postgres"):
            with ExitStack() as stack:
                stores = {size: running.new_store(f"school{size}") if kind == "postgres" else {} for size in SIZES}
                schools = [found_school(stack, Path(folder) / f"{kind}{size}", store, size) for size, store in stores.items()]
                for page in schools[0][1]:
                    rounds = [[milliseconds(node, *pages[page]) for node, pages in schools] for _ in range(ROUNDS)]
                    small, large = map(statistics.median, zip(*rounds, strict=True))
                    print(f"{kind:9}{page:24}{small:8.1f} ms{large:8.1f} ms{large / small:6.2f}", flush=True)
                lines = schools[0][0].call("GET", "attempts?format=csv", timeout=300).text.count("\n")
                assert lines == SIZES[0] * ATTEMPTS_EACH + 1, lines


if __name__ == "__main__":
    main()

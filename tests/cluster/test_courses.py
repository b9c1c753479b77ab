"""A course in a cluster: one queue for all nodes, and a backup that holds all of it."""

import shutil
import tempfile
import unittest
from pathlib import Path

import requests
import services
from school import ROOT, Node, palpa
from services import wait_for

COURSE = "courses/ece46f725211a1a9"


class Courses(unittest.TestCase):
    def start(self, name, store, *options):
        node = Node(self.folder / name, store, *options).start()
        self.addCleanup(node.kill)
        return node

    def test_a_course_moves_into_a_cluster_and_out_again(self):
        running, self.folder = self.enterContext(services.running()), Path(self.enterContext(tempfile.TemporaryDirectory()))
        for stored in ("data-1", "data-4"):
            shutil.copytree(ROOT / "tests/stored" / stored, self.folder / "old", dirs_exist_ok=True)
        store = running.new_store("courses")
        self.assertEqual(palpa("restore", self.folder / "old", environment=store).returncode, 0)
        cluster = store | {"PALPA_NATS": running.nats_url}
        front = self.start("front", cluster, "--cores", "0")
        [assignment] = front.get(COURSE)["assignments"]
        added = front.call("POST", f"{COURSE}/trainees", json={"trainees": [{"name": "One"}, {"name": "Two"}]}).json()
        first, second = (trainee["page"].split("=")[1] for trainee in added["trainees"])

        def ask(node, token):
            address, headers = f"http://{node.address}/api/v1/practice", {"Authorization": f"Bearer {token}"}
            return requests.post(address, json={"assignment_id": assignment["id"]}, headers=headers, timeout=30).json()

        self.assertEqual([ask(front, token)["place"] for token in (second, first, second)], [1, 2, 1])
        back = self.start("back", cluster, "--cores", "100")
        session = wait_for(lambda: ask(front, first)["session_id"])
        self.assertEqual(ask(back, first)["session_id"], session)
        for _ in range(2):
            with front.join(session, first) as client:
                client.attempt()
        grid = back.get(f"{COURSE}/grid")
        self.assertEqual([row["standings"][0]["stage"] for row in grid["trainees"]], ["proficient", "proficient", "not_started"])
        self.assertEqual(len(back.get("sessions")), 2)

        wait_for(lambda: back.get("attempts/1f5f21cd7a2ddd67").get("recording_expired"))
        self.assertEqual(palpa("backup", self.folder / "copy", environment=store).returncode, 0)
        alone = self.start("copy", {})
        for route in (f"{COURSE}/grid", f"{COURSE}/trainees", "attempts", "attempts/1f5f21cd7a2ddd67"):
            self.assertEqual(alone.get(route), back.get(route))

"""Two nodes and a worker, while each part of the school is killed or paused."""

import itertools
import json
import random
import signal
import tempfile
import threading
import time
import unittest
from contextlib import ExitStack, suppress
from pathlib import Path

import grpc
import SimpleITK as sitk
from websockets.exceptions import WebSocketException

import services
from school import EXERCISE, Dismissed, Node, palpa, token, upload, worker
from services import wait_for

TROUBLE = (OSError, WebSocketException)


class Faults(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.services = cls.enterClassContext(services.running())

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.store = self.services.new_store(self._testMethodName[:40])
        self.nodes = [self.node(name, "--cores", "4") for name in "ab"]
        self.worker = self.run_program(worker(self.folder / "worker", self.store))
        self.model = self.nodes[1].model_of(self.nodes[0].call("POST", "jobs", files=upload()).json()["id"])
        self.session = self.nodes[0].start_session(self.model)

    def run_program(self, program):
        self.addCleanup(program.start().kill)
        return program

    def node(self, name, *options):
        return self.run_program(Node(self.folder / name, self.store | {"PALPA_NATS": self.services.nats_url}, "--no-jobs", *options))

    def owner_and_other(self):
        owner = wait_for(lambda: self.nodes[0].get(f"sessions/{self.session}").get("node_id"))
        return sorted(self.nodes, key=lambda node: node.id != owner)

    def keep_doing(self, stack, work):
        stop = threading.Event()

        def repeat():
            while not stop.wait(0.1):
                with suppress(*TROUBLE):
                    work(stop)

        thread = threading.Thread(target=repeat)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)

    def lift_mm(self, node):
        """How far the top has risen, by the displacement field of the session's scan."""
        path = self.folder / "field.nrrd"
        response = node.call("GET", f"sessions/{self.session}/scan?content=field&format=nrrd")
        response.raise_for_status()
        path.write_bytes(response.content)
        return -sitk.ReadImage(path)[10, 10, 19][2]

    def hold_and_pause(self, client, height_m):
        client.send(pause={"paused": False})
        client.pull(height_m)
        client.until("frame", lambda frame: frame.springs and frame.springs[0].position_m.z > 0.04 + height_m / 10)
        client.send(pause={"paused": True})
        client.until("frame", lambda frame: frame.paused)

    def test_nothing_is_lost_and_service_returns(self):
        self.nodes[0].call("PUT", "exercises/poke", json={"text": EXERCISE}).raise_for_status()
        jobs, attempts, frames, ticks = [], [], [0, 0], []

        def submit(stop):
            node = random.choice(self.nodes)
            if sum(job["state"] in ("queued", "running") for job in node.get("jobs")) < 2:
                response = node.call("POST", "jobs", files=upload(), timeout=10)
                response.raise_for_status()
                jobs.append(response.json()["id"])
            stop.wait(0.5)

        def train(stop):
            with random.choice(self.nodes).join(self.session) as client:
                client.send(end_attempt={})
                while not stop.wait(0.3):
                    attempts.append(client.attempt())

        def watch(index, stop):
            with self.nodes[index].join(self.session) as client:
                while not stop.is_set():
                    client.until("frame", seconds=5)
                    frames[index] += 1

        def count_ticks(_):
            def count(node):
                with suppress(OSError):
                    return node.metric("tick_seconds_count", timeout=0.5)

            ticks.append([count(node) for node in self.nodes])

        def until_all_works():
            before = [len(jobs), len(attempts), *frames]
            wait_for(lambda: all(now > then + 1 for now, then in zip([len(jobs), len(attempts), *frames], before)))

        with ExitStack() as load:
            for work in (submit, train, lambda stop: watch(0, stop), lambda stop: watch(1, stop), count_ticks):
                self.keep_doing(load, work)
            until_all_works()
            for name in ("owner", "other", "worker", "postgres", "nats", "minio", "paused"):
                owner, other = self.owner_and_other()
                victim = {"owner": owner, "paused": owner, "other": other, "worker": self.worker}.get(name) or getattr(self.services, name)
                if name == "worker":
                    wait_for(lambda: any(job["stage"] for job in self.nodes[0].get("jobs")))
                victim.signal(signal.SIGSTOP) if name == "paused" else victim.kill()
                time.sleep(6)
                victim.signal(signal.SIGCONT)
                victim.start()
                until_all_works()

        node = self.nodes[0]
        for job in jobs:
            self.assertTrue(node.call("GET", f"models/{node.model_of(job)}/file").content.startswith(b"\x89PALPA"))
        for attempt in attempts:
            self.assertTrue(node.get(f"attempts/{attempt}")["series"])
            self.assertTrue(node.call("GET", f"attempts/{attempt}/recording").content.endswith(b"\x89MCAP0\r\n"))
        both = [None not in then + now and now[0] > then[0] and now[1] > then[1] for then, now in itertools.pairwise(ticks)]
        # One interval may span a handover.
        self.assertFalse(any(map(all, itertools.pairwise(both))))
        self.assertNotIn(services.PASSWORD_IN_URL, "".join(program.log.read_text() for program in self.nodes))
        print(f"kept {len(jobs)} jobs and {len(attempts)} attempts")

    def test_a_dead_nodes_session_resumes_with_its_shape_and_seats(self):
        (owner, other), trainee = self.owner_and_other(), token("trainee")
        with other.join(self.session) as instructor, other.join(self.session, trainee) as client:
            seat = client.welcome
            instructor.send(allow_tools={"client_id": seat.client_id, "allowed": False})
            self.hold_and_pause(instructor, 0.03)
            lift_mm = self.lift_mm(other)
            time.sleep(5)
            owner.kill()
            killed = time.monotonic()
            with self.assertRaisesRegex(Dismissed, "join it again"):
                client.until("pong")
        with other.join(self.session, trainee, seat.seat_key) as client:
            print(f"back after {time.monotonic() - killed:.1f} s")
            self.assertEqual(client.welcome.client_id, seat.client_id)
            self.assertFalse(client.until("roster", lambda roster: roster.members).members[0].has_tools)
            self.assertTrue(client.until("frame").paused)
        self.assertGreater(lift_mm, 1)
        # The dent under the spring goes with the spring.
        self.assertTrue(0.3 * lift_mm < self.lift_mm(other) <= lift_mm)

    def test_a_paused_node_neither_steps_nor_writes_what_it_lost(self):
        owner, other = self.owner_and_other()
        with owner.join(self.session) as stale:
            self.hold_and_pause(stale, 0.03)
            stale.send(pause={"paused": False})
            stale.until("frame", lambda frame: not frame.paused)
            owner.signal(signal.SIGSTOP)
            with other.join(self.session) as client:
                client.send(reset={})
                client.send(pause={"paused": True})
                taken_at = client.until("frame", lambda frame: frame.paused).tick
                checkpoint = lambda: self.services.sql("SELECT checkpoint FROM sessions", self.store["PALPA_DATABASE"])  # noqa: E731
                written = wait_for(lambda: json.loads(text := checkpoint())["paused"] and not json.loads(text)["shape"].strip("A=") and text)
                owner.signal(signal.SIGCONT)
                with self.assertRaisesRegex(Dismissed, "join it again"):
                    stale.until("frame", lambda frame: frame.tick >= taken_at)
                wait_for(lambda: owner.metric("sessions") == 0)
                self.assertEqual(checkpoint(), written)
        self.assertEqual(self.owner_and_other()[0], other)

    def test_a_node_hands_over_on_sigterm(self):
        owner, other = self.owner_and_other()
        with other.join(self.session) as client:
            self.hold_and_pause(client, 0.03)
            owner.process.terminate()
            stopped = time.monotonic()
            with self.assertRaises(Dismissed):
                client.until("pong")
        with other.join(self.session) as client:
            print(f"handed over in {time.monotonic() - stopped:.1f} s")
            self.assertTrue(client.until("frame").paused)
        self.assertEqual(owner.process.wait(30), 0)
        self.assertGreater(self.lift_mm(other), 0.5)

    def test_an_attempt_goes_on_when_its_node_is_stopped_and_when_it_is_killed(self):
        text = EXERCISE.replace("0.01", "0.004").replace("[[0.02, 0.02, 0.04]]", "[[0.01, 0.01, 0.04], [0.02, 0.02, 0.04], [0.03, 0.03, 0.04]]")
        self.nodes[0].call("PUT", "exercises/poke", json={"text": text}).raise_for_status()
        trainee, attempt = token("trainee"), None
        for touched, (place, stop) in enumerate([(0.01, signal.SIGTERM), (0.02, signal.SIGKILL), (0.03, None)]):
            owner, other = self.owner_and_other()
            with other.join(self.session, trainee) as client:
                if not attempt:
                    with other.join(self.session) as instructor:
                        instructor.send(start_attempt={"exercise_id": "poke", "client_id": client.welcome.client_id})
                        attempt = client.until("frame", lambda frame: frame.attempt.attempt_id).attempt.attempt_id
                state = client.until("frame").attempt
                self.assertEqual((state.attempt_id, state.status), (attempt, f"{touched} of 3 touched"))
                client.send(move_tool={"shape": {"kind": "KIND_SPHERE", "radius_m": 0.004}, "hand": {"position_m": {"x": place, "y": place, "z": 0.041}}})
                if not stop:
                    client.until("attempt_saved")
                    break
                client.until("frame", lambda frame, start_s=state.elapsed_s: frame.attempt.elapsed_s > start_s + 6)
                owner.signal(stop)
                owner.process.wait(30)
            wait_for(lambda gone=owner.id, other=other: other.get(f"sessions/{self.session}").get("node_id") not in (gone, None))
            owner.start()
        self.assertEqual([(report["id"], report["outcome"]) for report in other.get("attempts")], [(attempt, "passed")])
        for name, path in (("attempt.mcap", f"attempts/{attempt}/recording"), ("model.palpa", f"models/{self.model}/file")):
            (self.folder / name).write_bytes(other.call("GET", path).content)
        replayed = palpa("replay", self.folder / "attempt.mcap", "--model", self.folder / "model.palpa")
        self.assertEqual(replayed.returncode, 0, replayed.stderr)

    def test_the_room_is_told_why_it_waits_for_the_database(self):
        owner, other = self.owner_and_other()
        self.addCleanup(self.services.postgres.start)
        with other.join(self.session) as client:
            self.services.postgres.kill()
            self.assertIn("database", client.until("notice").text)
            with owner.join(self.session) as latecomer:
                self.assertIn("database", latecomer.until("notice").text)
        with self.assertRaisesRegex(Dismissed, "database"), other.join("0123456789abcdef"):
            pass

    def test_both_health_checks_notice_a_frozen_nats(self):
        def health():
            with grpc.insecure_channel(self.nodes[0].address, [("grpc.enable_http_proxy", 0)]) as channel:
                is_serving = channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"
            return self.nodes[0].call("GET", "/readyz").ok, is_serving

        self.assertEqual(health(), (True, True))
        self.addCleanup(self.services.nats.signal, signal.SIGCONT)
        self.services.nats.signal(signal.SIGSTOP)
        wait_for(lambda: health() == (False, False), 15)
        self.services.nats.signal(signal.SIGCONT)
        wait_for(lambda: health() == (True, True))

    def test_a_token_that_one_node_revokes_is_sent_away_by_the_other(self):
        lost = token("viewer")
        with self.nodes[0].join(self.session, lost) as client, self.assertRaisesRegex(Dismissed, "revoked"):
            self.nodes[1].call("POST", "revocations", json={"token": lost}).raise_for_status()
            client.until("pong")

    def test_a_frame_crosses_to_a_node_once(self):
        owner, other = self.owner_and_other()
        with ExitStack() as stack:
            puller, *viewers = (stack.enter_context(other.join(self.session)) for _ in range(20))
            for step in range(100):
                puller.pull(0.001 * (step % 20))
                puller.until("frame")
            relayed, sent = other.metric("relayed_frames_total"), other.metric("sent_frames_total")
            self.assertTrue(100 <= relayed <= owner.metric("frame_bytes_count") and sent > 10 * 100, (relayed, sent))
            self.assertEqual(owner.call("DELETE", f"sessions/{self.session}").status_code, 204)
            with self.assertRaisesRegex(Dismissed, "has ended"):
                viewers[0].until("pong")

    def test_sessions_spread_until_the_cluster_is_full(self):
        first = self.owner_and_other()[0].id
        self.assertNotEqual(self.nodes[0].get(f"sessions/{self.nodes[0].start_session(self.model)}")["node_id"], first)
        gateway = self.node("gateway", "--cores", "0")
        for node in self.nodes:
            node.process.terminate()
            node.process.wait(30)
        refusal = gateway.call("POST", "sessions", json={"model_id": self.model})
        self.assertEqual((refusal.status_code, len(gateway.get("sessions"))), (409, 2))
        self.assertIn("the cluster is full", refusal.json()["detail"])
        wait_for(lambda: gateway.metric("waiting_sessions") == 2)
        self.nodes[0].start()
        with gateway.join(self.session) as client:
            client.until("frame")
        self.assertEqual(gateway.call("DELETE", f"models/{self.model}").status_code, 409)
        self.assertEqual(gateway.call("DELETE", f"models/{self.model}?end_sessions=true").status_code, 204)
        wait_for(lambda: self.nodes[0].metric("sessions") == 0)

    def test_a_backup_serves_as_a_data_folder_and_is_restored_whole(self):
        node = self.nodes[0]
        node.call("PUT", "exercises/poke", json={"text": EXERCISE}).raise_for_status()
        with node.join(self.session) as client:
            attempt = client.attempt()
        node.call("POST", "revocations", json={"token_id": "lost"}).raise_for_status()
        node.call("PATCH", f"models/{self.model}", json={"name": "Renamed"}).raise_for_status()
        self.worker.kill()
        # Large enough to be stored in parts.
        queued = node.call("POST", "jobs", files=[*upload(), ("files", ("more/padding", random.randbytes(20 << 20)))]).json()["id"]
        paths = ["models", f"models/{self.model}/file", f"attempts/{attempt}", f"attempts/{attempt}/recording", f"models/{self.model}/source", "exercises/poke", "jobs"]
        contents = [node.call("GET", path).content for path in paths]

        backup, restored = self.folder / "backup", self.services.new_store("restored")
        counts = {"attempts": 1, "exercises": 1, "jobs": 2, "models": 1, "revoked_tokens": 1, "sources": 2, "staged_uploads": 0}
        counts |= dict.fromkeys(["assignments", "comments", "courses", "enrolments", "expired_recordings", "expiring_recordings", "people", "ratings", "tries"], 0)
        for command, store in (("backup", self.store), ("restore", restored)):
            done = palpa(command, backup, environment=store)
            self.assertEqual((done.returncode, json.loads(done.stdout or "0")), (0, counts), done.stderr)
            self.assertIn("must be empty", palpa(command, backup, environment=store).stderr)
        self.assertIn("no data folder", palpa("restore", self.folder / "typo", environment=restored).stderr)
        moved = self.run_program(Node(self.folder / "moved", restored, "--no-jobs"))
        self.assertEqual([moved.call("GET", path).content for path in paths], contents)
        self.run_program(worker(self.folder / "second", restored))
        alone = self.run_program(Node(backup, {}))
        self.assertEqual([alone.call("GET", path).content for path in paths[1:-1]], contents[1:-1])
        for server in (moved, alone):
            server.start_session(server.model_of(queued))

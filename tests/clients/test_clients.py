"""Clients that others wrote, against the binary that $PALPA names: grpcio, pyigtl, meshio and the MCAP reader."""

import json
import os
import queue
import socket
import struct
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import grpc
import meshio
import numpy as np
import pyigtl
from google.protobuf import descriptor_pb2, message_factory
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
from pyigtl.messages import CRC64

PROTO = Path(__file__).resolve().parents[2] / "proto"
sys.path.append(str(PROTO))
palpa = grpc.protos("palpa/v1/palpa.proto")
STORED = PROTO.parent / "tests/stored"

ENVIRONMENT = {**os.environ, "PALPA_SECRET": "0123456789abcdef" * 2, "PALPA_LOG": "error"}
SCENE = """
name = "Block"
source = { path = "block.nrrd", element_size_m = 0.005 }
tissue = [{ name = "gel", labels = [1], young_pa = 20000 }]
anchor = [{ box_m = [[-1, -1, -1], [1, 1, 0.006]] }]
"""
# A cube from 0 to 40 mm on each axis.
IMAGE = b"""NRRD0004
type: uint8
dimension: 3
space: left-posterior-superior
sizes: 20 20 20
space directions: (2,0,0) (0,2,0) (0,0,2)
space origin: (1,1,1)
encoding: raw

""" + bytes([1] * 8000)
EXERCISE = 'title = "Poke"\ntouch = { radius_m = 0.01, targets_m = [[0.02, 0.02, 0.04]] }'


def ball_at(height_m):
    hand = {"position_m": {"x": 0.02, "y": 0.02, "z": height_m}}
    return {"shape": {"kind": "KIND_SPHERE", "radius_m": 0.005}, "hand": hand}


def pose_message(ras_mm):
    pose = np.eye(4)
    pose[:3, 3] = ras_mm
    return pyigtl.TransformMessage(pose, device_name="Stylus")


class Clients(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (cls.folder / "block.nrrd").write_bytes(IMAGE)
        (cls.folder / "block.toml").write_text(SCENE)
        (cls.folder / "data/exercises").mkdir(parents=True)
        (cls.folder / "data/exercises/poke.toml").write_text(EXERCISE)
        cls.start("coarsen", "block.toml", "-o", "block.palpa", "--unknowns", "400")
        cls.url = cls.start("serve", "block.palpa", "--data", "data", "--listen", "127.0.0.1:0")["url"]
        cls.address = cls.url.removeprefix("http://")

    @classmethod
    def start(cls, *arguments):
        command = [os.environ["PALPA"], *arguments, "--json"]
        process = subprocess.Popen(command, cwd=cls.folder, env=ENVIRONMENT, stdout=subprocess.PIPE)
        cls.enterClassContext(process)
        cls.addClassCleanup(process.kill)
        return json.loads(process.stdout.readline()) | {"process": process}

    def token(self, role):
        return self.start("token", "--role", role)["token"]

    def test_the_example_presses_for_a_trainee_alone(self):
        def run(*token):
            command = [sys.executable, "-B", PROTO / "examples/press.py", self.address, *token]
            return subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)

        done = run(self.token("trainee"))
        forces = [float(line.split()[2]) for line in done.stdout.splitlines()]
        self.assertEqual((done.returncode, len(forces)), (0, 4), done.stderr)
        self.assertTrue(forces == sorted(forces) and forces[-1] > 0.1, forces)
        self.assertIn("takes the role trainee", run(self.token("viewer")).stderr)
        self.assertIn("needs a token", run().stderr)

    def bridge(self, *arguments, url=None):
        link = f"{url or self.url}/#token={self.token('trainee')}"
        host, port = self.start("bridge", link, *arguments)["address"].split(":")
        return host, int(port)

    def until(self, tracker, ras_mm, holds):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            tracker.send_message(pose_message(ras_mm), wait=False)
            answer = tracker.wait_for_message("Force", timeout=0.1)
            if answer and holds(answer.matrix[:3, 3]):
                return
        self.fail(f"the force at {ras_mm} never came")

    def feel(self, tracker):
        """The cube's left face is at R = -40, and pushes to the left."""
        self.until(tracker, [-60, -20, 30], lambda force: not force.any())
        self.until(tracker, [-41, -20, 30], lambda force: force[0] < -0.1 and abs(force[1]) < -force[0])
        self.until(tracker, [-60, -20, 30], lambda force: not force.any())

    def test_a_tracker_is_told_the_force_before_and_after_the_server_is_killed(self):
        def serve(address):
            return self.start("serve", "block.palpa", "--data", "other", "--listen", address)

        server = serve("127.0.0.1:0")
        tracker = pyigtl.OpenIGTLinkClient(*self.bridge("--listen", "127.0.0.1:0", url=server["url"]))
        self.addCleanup(tracker.stop)
        self.feel(tracker)
        server["process"].kill()
        server["process"].wait()
        serve(server["url"].removeprefix("http://"))
        self.feel(tracker)

    def test_the_bridge_connects_to_a_tracker_that_listens(self):
        tracker = pyigtl.OpenIGTLinkServer(port=0, local_server=True)
        self.addCleanup(tracker.stop)
        self.bridge("--connect", f"127.0.0.1:{tracker.server_address[1]}")
        self.feel(tracker)

    def test_a_tracker_that_never_reads_goes_on_moving_its_tool(self):
        tracker = self.enterContext(socket.socket())
        tracker.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        tracker.settimeout(60)
        tracker.connect(self.bridge("--listen", "127.0.0.1:0"))
        # The answers to these would fill any socket's buffers.
        tracker.sendall(pose_message([-60, -20, 30]).pack() * 60_000)
        # A POSITION may leave out its quaternion's last number.
        body = struct.pack(">6f", -77, -20, 30, 0, 0, 0)
        tracker.sendall(struct.pack(">H12s20sQQQ", 1, b"POSITION", b"Stylus", 0, len(body), CRC64(body)) + body)
        _, answers = self.join("viewer")
        places = (tool.pose.position_m.x for answer in answers for tool in answer.frame.tools)
        self.assertTrue(any(abs(x - 0.077) < 1e-4 for x in places))

    def join(self, role, session_id="", messages=palpa, **options):
        """Gives the queue of requests, and the answers."""
        channel, requests = self.enterContext(grpc.insecure_channel(self.address)), queue.Queue()
        self.addCleanup(requests.put, None)
        requests.put(messages.ClientMessage(join={"name": "Ana", "session_id": session_id}))
        stream = channel.stream_stream(
            "/palpa.v1.Simulation/Join", messages.ClientMessage.SerializeToString, messages.ServerMessage.FromString
        )
        bearer = ("authorization", f"Bearer {self.token(role)}")
        return requests, stream(iter(requests.get, None), metadata=[bearer], timeout=90, **options)

    def ask(self, path, body=None):
        headers = {"authorization": f"Bearer {self.token('instructor')}", "content-type": "application/json"}
        request = urllib.request.Request(f"{self.url}/api/v1/{path}", body and json.dumps(body).encode(), headers)
        with urllib.request.urlopen(request) as response:
            return response.read()

    def test_gzip_is_taken_and_another_compression_is_unimplemented(self):
        _, answers = self.join("viewer", compression=grpc.Compression.Gzip)
        self.assertEqual(next(answers).welcome.model_name, "Block")
        _, answers = self.join("viewer", compression=grpc.Compression.Deflate)
        with self.assertRaises(grpc.RpcError) as refusal:
            next(answers)
        self.assertEqual(refusal.exception.code(), grpc.StatusCode.UNIMPLEMENTED)

    def test_a_client_of_the_released_protocol_presses(self):
        files = descriptor_pb2.FileDescriptorSet.FromString((STORED / "protocol-1.binpb").read_bytes()).file
        classes = message_factory.GetMessages(files)
        released = SimpleNamespace(**{name.removeprefix("palpa.v1."): made for name, made in classes.items()})
        self.assertNotIn("step", released.ClientMessage.DESCRIPTOR.fields_by_name)
        session = json.loads(self.ask("sessions", {"model_id": "block"}))
        requests, answers = self.join("trainee", session["id"], released)
        for height_m in (0.05, 0.042):
            requests.put(released.ClientMessage(move_tool=ball_at(height_m)))
            next(answer for answer in answers if answer.frame.tools)
        self.assertTrue(any(tool.force_n.z > 0.1 for answer in answers for tool in answer.frame.tools))

    def test_the_mesh_of_a_stepped_session_has_its_dent(self):
        session = json.loads(self.ask("sessions", {"model_id": "block", "clock": "stepped"}))
        requests, answers = self.join("trainee", session["id"])
        for height_m in (0.05, 0.042):
            requests.put(palpa.ClientMessage(move_tool=ball_at(height_m)))
            requests.put(palpa.ClientMessage(step={"ticks": 30}))
        next(answer for answer in answers if answer.frame.tick == 60)
        (self.folder / "now.vtu").write_bytes(self.ask(f"sessions/{session['id']}/mesh"))
        mesh = meshio.read(self.folder / "now.vtu")
        cells = {name: arrays[0] for name, arrays in mesh.cell_data.items()}
        corners = mesh.points[mesh.cells_dict["tetra"]]
        self.assertEqual(len(corners), self.start("inspect", "block.palpa")["tets"])
        self.assertGreater(np.linalg.det(corners[:, 1:] - corners[:, :1]).min(), 0)
        sinking_m = -mesh.point_data["displacement_m"][:, 2]
        self.assertTrue(0.001 < sinking_m.max() < 0.003, sinking_m.max())
        self.assertLess(np.linalg.norm(mesh.points[sinking_m.argmax()] - [0.02, 0.02, 0.04]), 0.005)
        self.assertLess(np.linalg.norm(corners[cells["stress_pa"].argmax()].mean(0) - [0.02, 0.02, 0.04]), 0.01)
        np.testing.assert_allclose(cells["young_pa"], 20000, rtol=1e-4)
        self.assertEqual((cells["piece"].max(), cells["tissue"].max()), (0, 0))
        self.assertGreater(np.abs(cells["strain"]).max(), 0.05)

    def test_a_recording_is_read_by_its_own_schemas(self):
        requests, answers = self.join("instructor")
        start = palpa.StartAttempt(exercise_id="poke", client_id=next(answers).welcome.client_id)
        requests.put(palpa.ClientMessage(start_attempt=start))
        for height_mm in range(54, 40, -1):
            requests.put(palpa.ClientMessage(move_tool=ball_at(height_mm / 1000)))
            time.sleep(0.05)
        saved = next(answer.attempt_saved for answer in answers if answer.HasField("attempt_saved"))

        (self.folder / "poke.mcap").write_bytes(self.ask(f"attempts/{saved.attempt_id}/recording"))
        file = self.enterContext((self.folder / "poke.mcap").open("rb"))
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        self.assertEqual(next(reader.iter_metadata()).metadata, {"format": "1"})
        stream, steps = (
            [found.decoded_message for found in reader.iter_decoded_messages(topics=[topic])]
            for topic in ["/stream", "/steps"]
        )
        self.assertEqual(reader.get_summary().statistics.message_count, len(stream) + len(steps))
        self.assertEqual((stream[0].welcome.model_name, stream[2].roster.members[0].name), ("Block", "Ana"))
        self.assertEqual(stream[-1].frame.attempt.outcome, palpa.AttemptState.OUTCOME_PASSED)
        self.assertGreater(stream[-1].frame.tools[0].force_n.z, 0)
        self.assertLess(steps[-1].tools[0].hand.position_m.z, 0.046)

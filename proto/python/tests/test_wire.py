"""The schema and the codec, with no server."""

import struct
import subprocess
import sys
import tempfile
import tomllib
import unittest
from importlib import metadata, resources
from pathlib import Path

import numpy as np
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from support import ROOT

import palpa
from palpa import _codec, _instruments, _wire


def recorded_stream():
    data, chunks = (ROOT / "crates/codec/tests/fixtures/stream.bin").read_bytes(), []
    while data:
        (length,) = struct.unpack_from("<I", data)
        chunks.append(data[4 : 4 + length])
        data = data[4 + length :]
    return chunks


class Wire(unittest.TestCase):
    def test_the_schema_is_that_of_the_proto_file(self):
        command = "-m grpc_tools.protoc -I proto --descriptor_set_out={} palpa/v1/palpa.proto"
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, *(word.format(f"{folder}/set") for word in command.split())], cwd=ROOT, check=True, timeout=60)
            compiled = FileDescriptorSet.FromString(Path(folder, "set").read_bytes())
        self.assertTrue(compiled == _wire.SCHEMA, "run: python " + command.format("proto/python/src/palpa/palpa.binpb"))

    def test_every_instrument_but_the_scopes_is_a_kind(self):
        cases = _wire.ClientMessage().move_tool.DESCRIPTOR.fields_by_name["instrument"].enum_type.values
        offered = {fields.get("instrument", "INSTRUMENT_UNSPECIFIED") for fields in _instruments.KINDS.values()}
        self.assertEqual(offered, {case.name for case in cases if "SCOPE" not in case.name})

    def test_the_wheel_is_pure_and_typed_and_has_the_servers_version(self):
        self.assertIn("Tag: py3-none-any", metadata.distribution("palpa").read_text("WHEEL"))
        self.assertTrue((resources.files("palpa") / "py.typed").is_file())
        self.assertEqual(metadata.version("palpa"), tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"])

    def test_the_recorded_stream_decodes_to_the_recorded_bits(self):
        first, *chunks = recorded_stream()
        plan = _codec.Plan(first)
        corrections = np.zeros((plan.count, 3), np.int32)
        self.assertEqual(len(chunks), 16)
        for frame, expected in zip(chunks[::2], chunks[1::2], strict=True):
            corrections = _codec.corrections_after(frame, corrections)
            self.assertEqual(plan.displacements_m(corrections).tobytes(), expected)

    def test_a_plan_or_a_frame_of_the_wrong_length_is_refused(self):
        plan, _, _, frame, *_ = recorded_stream()
        zeros = np.zeros((_codec.Plan(plan).count, 3), np.int32)
        for damaged in [frame + b"\0", *(frame[:length] for length in range(len(frame)))]:
            self.assertRaisesRegex(palpa.PalpaError, "damaged", _codec.corrections_after, damaged, zeros)
        for damaged in (plan + b"\0", plan[:-1], plan[:5]):
            self.assertRaisesRegex(palpa.PalpaError, "damaged", _codec.Plan(damaged).displacements_m, zeros)
        self.assertRaisesRegex(palpa.PalpaError, "another version", _codec.Plan, b"\2" + plan[1:])

    def test_aim_turns_the_tools_axes_as_asked(self):
        def turned(quaternion, vector):
            return vector + 2 * np.cross(quaternion[:3], np.cross(quaternion[:3], vector) + quaternion[3] * vector)

        np.testing.assert_allclose(palpa.aim(), [0, 0, 0, 1])
        for shaft, facing in [([0, 0, -1], [0, 1, 0]), *np.random.default_rng(0).normal(size=(20, 2, 3))]:
            rotation, z = palpa.aim(shaft, facing), shaft / np.linalg.norm(shaft)
            y = facing - z * (z @ facing)
            np.testing.assert_allclose([turned(rotation, axis) for axis in np.eye(3)[1:]], [y / np.linalg.norm(y), z], atol=1e-12)
        self.assertRaisesRegex(ValueError, "parallel", palpa.aim, [0, 0, 1], [0, 0, 2])

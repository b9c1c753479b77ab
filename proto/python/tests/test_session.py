"""Instruments, the surface and the mesh."""

import unittest

import numpy as np
from support import TOP_M, build, pad

import palpa

BALL = palpa.Sphere(0.004)
EDGE = palpa.Capsule(0.0005, 0.03)


class Sessions(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.server = cls.enterClassContext(palpa.start())
        cls.model = build(cls.server, pad())

    def setUp(self):
        self.session = self.enterContext(self.server.session(self.model))

    def glide(self, tool, start_m, end_m, ticks=15):
        for position_m in np.linspace(start_m, end_m, ticks):
            tool.move(position_m)
            self.session.step()

    def press(self, x_m, shape=BALL, **options):
        tool = self.session.add_tool(shape, [x_m, 0.015, 0.03], **options)
        self.glide(tool, [x_m, 0.015, 0.03], [x_m, 0.015, TOP_M], 6)
        self.session.step(10)
        return tool

    def assert_surface_is_the_meshs(self):
        """The mesh is not compressed, so it is an outside check on the decoder."""
        surface, mesh = self.session.surface, self.session.mesh()
        self.assertGreater(np.abs(surface.displacements_m).max(), 0.001)
        errors_m = []
        for vertex in np.unique(surface.triangles):
            same_place = np.abs(mesh.rest_positions_m - surface.rest_positions_m[vertex]).max(axis=1) < 1e-7
            errors_m.append(np.abs(mesh.displacements_m[same_place] - surface.displacements_m[vertex]).max(axis=1).min())
        # The server rounds as it draws the surface, and again as it encodes it.
        self.assertLess(max(errors_m), 1.5e-4)

    def test_a_probe_feels_the_lump_and_dents_the_surface(self):
        soft_n = self.press(0.03).force_n[2]
        self.assert_surface_is_the_meshs()
        self.assertEqual(np.abs(self.session.reset().surface.displacements_m).max(), 0)
        self.assertTrue(0.05 < soft_n < 0.8 * self.press(0.01).force_n[2])
        lump_m = self.session.surface.rest_positions_m[self.session.surface.triangles_of("lump")]
        np.testing.assert_allclose(lump_m.mean(axis=(0, 1)), [0.01, 0.015, 0.011], atol=0.001)

    def test_jaws_hold_until_they_open(self):
        for shut in (palpa.Tool.shut, lambda tool: tool.set_opening(0)):
            self.session.reset()
            grasper = self.press(0.03, kind="grasper")
            shut(grasper)
            self.glide(grasper, [0.03, 0.015, TOP_M], [0.03, 0.015, 0.028])
            self.assertTrue(grasper.holding and grasper.force_n[2] < -0.05)
            grasper.open()
            self.session.step(2)
            self.assertFalse(grasper.holding)

    def test_a_ported_shaft_points_at_its_port(self):
        port_m = np.array([0.08, 0.015, 0.08])
        tool = self.press(0.03, palpa.Capsule(0.0025, 0.3), kind="grasper", port_m=port_m)
        x, y, z, w = tool.rotation
        shaft, way = np.array([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)]), port_m - tool.position_m
        np.testing.assert_allclose(shaft, way / np.linalg.norm(way), atol=0.01)
        self.assertGreater(np.linalg.norm(tool.force_n), 0.01)

    def test_a_spring_obeys_hookes_law(self):
        spring, target_m = self.session.add_spring([0.03, 0.015, TOP_M], stiffness_n_m=100), [0.03, 0.015, 0.028]
        spring.move(target_m)
        self.session.step(30)
        self.assertGreater(spring.position_m[2], TOP_M + 0.001)
        np.testing.assert_allclose(spring.force_n, 100 * (spring.position_m - target_m), atol=0.01)
        spring.remove()
        self.assertEqual(self.session.step().springs, {})

    def test_the_surface_follows_cuts_and_their_undoing(self):
        whole = self.session.surface
        hook = self.session.add_tool(EDGE, [0.03, -0.003, 0.008], kind="hook")
        hook.activate()
        self.glide(hook, [0.03, -0.003, 0.008], [0.03, 0.033, 0.008])
        hook.remove()
        self.session.add_spring([0.038, 0.015, 0.018], [0.046, 0.015, 0.018])
        cut = self.session.step(40).surface
        self.assertTrue(cut.epoch > whole.epoch and len(cut.positions_m) > len(whole.positions_m) and not whole.is_wound.any())
        np.testing.assert_allclose(np.median(cut.rest_positions_m[cut.triangles[cut.is_wound], 0]), 0.03, atol=0.001)
        self.assert_surface_is_the_meshs()
        self.session.undo_cut()
        self.assertFalse(self.session.step(20).surface.is_wound.any())

    def test_a_piece_that_is_cut_off_can_be_taken_out(self):
        hook = self.session.add_tool(palpa.Capsule(0.0005, 0.05), [0.045, -0.01, 0.012], palpa.aim([0, 1, 0]), kind="hook")
        hook.activate()
        self.glide(hook, [0.045, -0.01, 0.012], [0.03, -0.01, 0.012], 8)
        self.glide(hook, [0.03, -0.01, 0.012], [0.03, -0.01, 0.025], 8)
        self.assertEqual((self.session.step(20).loose_pieces, self.session.mesh().pieces.max()), (1, 1))
        self.session.take_out()
        self.assertEqual(self.session.step(20).loose_pieces, 0)

    def test_scissors_cut_as_they_shut(self):
        scissors = self.session.add_tool(palpa.Capsule(0.002, 0.1), [0.03, 0.015, 0.024], kind="scissors")
        self.assertFalse(self.session.step(20).surface.is_wound.any())
        scissors.shut()
        self.assertTrue(self.session.step(30).surface.is_wound.any())

    def test_the_server_takes_every_kind(self):
        for kind in palpa.Kind.__args__:
            tool = self.session.add_tool(palpa.Capsule(0.002, 0.1), [0.02, 0.015, 0.06], kind=kind)
            self.assertIn(tool.id, self.session.step().tools)
            tool.remove()

    def test_mistakes_are_named_and_the_session_goes_on(self):
        session, above = self.session, [0.02, 0.015, 0.03]
        self.assertRaisesRegex(palpa.Refused, "radius_m", session.add_tool, palpa.Sphere(5), above)
        self.assertRaisesRegex(palpa.Refused, "must be a capsule", session.add_tool, BALL, above, kind="scalpel")
        self.assertRaisesRegex(palpa.Refused, "not on or in the tissue", session.add_spring, above)
        self.assertRaisesRegex(ValueError, "one of probe", session.add_tool, BALL, above, kind="spoon")
        self.assertRaisesRegex(ValueError, "tissues are", session.add_tool, BALL, above, passes_through=["fat"])
        self.assertRaisesRegex(ValueError, "from 1 to", session.step, 0)
        probe = session.add_tool(BALL, above)
        self.assertRaisesRegex(palpa.PalpaError, "step the session first", lambda: probe.force_n)
        self.assertRaisesRegex(ValueError, "3 finite numbers", probe.move, [0, np.nan, 0])
        self.assertRaisesRegex(ValueError, "no jaws", probe.shut)
        probe.move([20, 15, 30])
        self.assertRaisesRegex(palpa.Refused, "within", session.step)
        self.assertEqual(session.step().tick, 2)
        np.testing.assert_allclose(probe.position_m, above)
        session.reset()
        self.assertRaisesRegex(palpa.PalpaError, "has been reset", probe.move, above)
        session.close()
        self.assertRaisesRegex(palpa.PalpaError, "closed", session.step)

    def test_more_commands_than_the_server_allows_at_once_are_paced(self):
        probe = self.session.add_tool(BALL, [0.02, 0.015, 0.03])
        for height_m in np.linspace(0.03, 0.04, 8000):
            probe.move([0.02, 0.015, height_m])
        self.session.step(5)
        self.assertAlmostEqual(probe.position_m[2], 0.04, 4)

    def test_a_live_session_shows_each_command_and_others_can_watch(self):
        with self.server.session(self.model, live=True) as self.session, self.server.join(self.session.id) as guest:
            probe = self.session.add_tool(BALL, [0.03, 0.015, TOP_M + 0.005])
            self.session.step()
            probe.move([0.03, 0.015, TOP_M])
            self.session.step(5)
            self.assertGreater(probe.force_n[2], 0.05)
            self.assertLess(guest.step().surface.displacements_m[:, 2].min(), -0.001)
            self.assertEqual(self.session.reset().tools, {})
            self.session.close()
            self.assertRaisesRegex(palpa.Refused, "ended", guest.step, 600)

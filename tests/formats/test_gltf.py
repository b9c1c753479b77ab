"""glTF and GLB from trimesh."""

import gzip

import numpy as np
import trimesh
from numpy.testing import assert_allclose
from product import Case
from trimesh.transformations import euler_matrix, translation_matrix


def organs(unit=1):
    """A mirrored, turned liver, and as its child a mass that shares its mesh."""
    scene, ball = trimesh.Scene(), trimesh.creation.icosphere(3)
    ball.apply_translation([0.1, 0, 0])
    place = translation_matrix([0.01, 0.3, -0.05]) @ euler_matrix(0.3, 0.2, 1) @ np.diag([-0.06, 0.04, 0.05, 1])
    scene.add_geometry(ball, "liver", "ball", transform=np.diag([unit, unit, unit, 1]) @ place)
    scene.graph.update("mass", "liver", matrix=translation_matrix([0.2, 0, 0]) @ np.diag([0.4, 0.4, 0.4, 1]), geometry="ball")
    return scene


def writers(scene):
    yield {"a.glb": scene.export(file_type="glb")}
    yield {"a.glb.gz": gzip.compress(scene.export(file_type="glb"))}
    for options in [{}, {"merge_buffers": True}, {"embed_buffers": True}]:
        yield trimesh.exchange.gltf.export_gltf(scene, **options)


class Gltf(Case):
    def saved(self, files):
        folder = self.folder()
        for name, data in files.items():
            (folder / name).write_bytes(data)
        return next(folder.glob("*.gl*"))

    def test_every_packing_gives_each_node_its_place_and_a_tissue(self):
        scene = organs()
        mass_ml, liver_ml = sorted(1e6 * abs(mesh.volume) for mesh in scene.dump())
        for files in writers(scene):
            path = self.saved(files)
            report = self.result("inspect", path)
            self.assertEqual((report["objects"], report["open_edges"]), (["liver", "mass"], 0))
            assert_allclose(report["bounds"], scene.to_mesh().bounds, atol=1e-6)
            assert_allclose(1e6 * report["volume"], mass_ml + liver_ml, rtol=1e-4)
            draft = self.result("init", path.parent, "-o", self.folder() / "a.toml")
            self.assertEqual((draft["units"], draft["notes"]), ("m", []))
            self.assertEqual([tissue["preset"] for tissue in draft["tissues"]], ["tumour", "liver"])
            assert_allclose([tissue["volume_ml"] for tissue in draft["tissues"]], [mass_ml, liver_ml - mass_ml], rtol=0.02)

    def test_its_model_stands_in_the_patients_frame(self):
        path = self.saved({"a.glb": organs().export(file_type="glb")})
        scene, model = path.with_name("a.toml"), path.with_name("a.palpa")
        size = self.result("init", path, "-o", scene)["element_size_m"]
        scene.write_text(scene.read_text().replace(f"element_size_m = {size}", "element_size_m = 0.008"))
        self.result("coarsen", scene, "-o", model, "--unknowns", 200, "--accuracy", "never")
        left, up, front = organs().to_mesh().bounds.T
        assert_allclose(self.result("inspect", model)["bounds_m"], np.array([left, -front[::-1], up]).T, atol=0.002)

    def test_millimetres_are_not_taken_for_metres(self):
        draft = self.result("init", self.saved({"a.glb": organs(1000).export(file_type="glb")}), "-o", self.folder() / "a.toml")
        self.assertEqual((draft["needs_units"], draft["units"]), (True, None))

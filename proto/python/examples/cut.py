"""Draws a scalpel across a pad that two springs pull apart, and opens the cut mesh with meshio.

python cut.py [cut.vtu]
"""

import sys

import meshio
import numpy as np

import palpa

path = sys.argv[1] if sys.argv[1:] else "cut.vtu"
scene = {
    "source": {"path": palpa.Voxels(np.ones((40, 30, 20)), 0.001), "element_size_m": 0.004},
    "tissue": [{"name": "liver", "preset": "liver"}],
    "anchor": [{"side": "-z"}],
}

with palpa.start() as server, server.session(server.build(scene, unknowns=600, accuracy="never")) as session:
    session.add_spring([0.01, 0.015, 0.02], target_m=[0.004, 0.015, 0.02])
    spring = session.add_spring([0.03, 0.015, 0.02], target_m=[0.036, 0.015, 0.02])
    session.step(30)
    print(f"Whole: {len(session.mesh().tets)} tets, which pull back with {-spring.force_n[0]:.2f} N")

    scalpel = session.add_tool(palpa.Capsule(0.0005, 0.03), [0.02, -0.004, 0.01], palpa.aim(facing=[0, 1, 0]), kind="scalpel")
    for y_m in np.linspace(-0.004, 0.06, 64):
        scalpel.move([0.02, y_m, 0.01])
        session.step(2)
    scalpel.remove()
    session.step(60)
    session.mesh().save(path)
    pull_n = -spring.force_n[0]

mesh = meshio.read(path)
print(f"Cut: {len(mesh.cells_dict['tetra'])} tets, which pull back with {pull_n:.2f} N")
# A wound's two lips rest in the same place.
_, place = np.unique(mesh.points, axis=0, return_inverse=True)
moved_m = mesh.point_data["displacement_m"][:, 0]
print(f"The wound gapes by {1000 * max(np.ptp(moved_m[place == at]) for at in np.flatnonzero(np.bincount(place) > 1)):.1f} mm")

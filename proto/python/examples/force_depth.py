"""Presses a ball into a pad, over a hidden lump and beside it, and plots the force against the depth.

python force_depth.py [force-depth.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import palpa

TOP_M, RADIUS_M = 0.03, 0.005

x, y, z = np.indices((80, 50, 30)) + 0.5  # voxels of 1 mm
labels = np.where((x - 25) ** 2 + (y - 25) ** 2 + (z - 18) ** 2 < 8**2, 2, 1)
scene = {
    "source": {"path": palpa.Voxels(labels, 0.001), "element_size_m": 0.004},
    "tissue": [{"name": "liver", "labels": [1], "young_pa": 6e3}, {"name": "tumour", "labels": [2], "young_pa": 50e3}],
    "anchor": [{"side": "-z"}],
}
depths_mm = np.linspace(0, 8, 17)

with palpa.start() as server, server.session(server.build(scene, unknowns=1000, accuracy="never")) as session:
    for place, x_m in {"over the lump": 0.025, "beside it": 0.055}.items():
        session.reset()
        ball = session.add_tool(palpa.Sphere(RADIUS_M), [x_m, 0.025, TOP_M + RADIUS_M])
        readings = []
        for depth_mm in depths_mm:
            ball.move([x_m, 0.025, TOP_M + RADIUS_M - depth_mm / 1000])
            session.step(10)
            readings.append((1000 * (TOP_M + RADIUS_M - ball.position_m[2]), ball.force_n[2]))
        plt.plot(*zip(*readings, strict=True), marker=".", label=place)
        print(f"{place}: {ball.force_n[2]:.2f} N")

plt.gca().set(xlabel="Depth (mm)", ylabel="Force (N)", title="A ball of 5 mm radius on liver")
plt.legend()
plt.savefig(sys.argv[1] if sys.argv[1:] else "force-depth.png", dpi=80)

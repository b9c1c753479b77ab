"""Two soft bodies in contact as MuJoCo flexes: a cube that rests on a held slab."""

import statistics
import time

import mujoco

STEPS = 90
SIDE_M = 0.06


def run(cubes: int) -> dict[str, float]:
    size = SIDE_M / cubes

    def flex(name: str, counts: tuple[int, int, int], height_m: float, pin: str = "") -> str:
        return f"""
        <flexcomp name="{name}" type="grid" dim="3" mass="{1000 * size**3 * counts[0] * counts[1] * counts[2]}" radius="0.0005"
                  pos="0 0 {height_m}" count="{" ".join(str(count + 1) for count in counts)}" spacing="{size} {size} {size}">
          <contact selfcollide="none" friction="0.1"/>
          <elasticity young="6e3" poisson="0.45" damping="0.01"/>
          {pin}
        </flexcomp>"""

    slab = flex("slab", (2 * cubes, 2 * cubes, cubes // 2), -SIDE_M / 4, f'<pin gridrange="0 0 0 {2 * cubes} {2 * cubes} 0"/>')
    model = mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <option timestep="{1 / 60}" integrator="discrete" solver="CG" tolerance="1e-4"/>
      <size memory="2G"/>
      <worldbody>{slab}{flex("cube", (cubes, cubes, cubes), SIDE_M / 2 + 0.001)}</worldbody>
    </mujoco>""")
    data, times = mujoco.MjData(model), []
    for _ in range(STEPS):
        start = time.perf_counter()
        mujoco.mj_step(model, data)
        times.append(1e3 * (time.perf_counter() - start))
    lowest_m = float(data.flexvert_xpos[model.flex_vertadr[1] :, 2].min())
    return {"tets": model.nflexelem, "step_ms": statistics.median(times), "contacts": data.ncon, "sunk_mm": -1e3 * lowest_m}

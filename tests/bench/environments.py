"""Steps a second of each Gymnasium environment under random actions, for each core that Python and the server use.

With the package installed and `palpa` on the PATH, on Linux: python tests/bench/environments.py
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import gymnasium

import palpa.gym  # noqa: F401

ENVIRONMENTS, STEPS = 8, 400


def processor_s(process_id):
    user, system = Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(id, url, server_id):
    envs = gymnasium.make_vec(id, ENVIRONMENTS, url=url)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    python_s, server_s = time.process_time(), processor_s(server_id)
    for _ in range(STEPS):
        envs.step(envs.action_space.sample())
    python_s, server_s = time.process_time() - python_s, processor_s(server_id) - server_s
    envs.close()
    print(
        f"{id}: {ENVIRONMENTS * STEPS / (python_s + server_s):.0f} steps a second and core, {python_s / (python_s + server_s):.0%} in Python"
    )


with tempfile.TemporaryDirectory() as folder:
    command = ["palpa", "serve", "--listen", "127.0.0.1:0", "--data", folder, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"PALPA_LOG": "warn"}) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            for id in ("palpa/Reach-v0", "palpa/Retract-v0", "palpa/Cut-v0"):
                measure(id, url, server.pid)
        finally:
            server.terminate()

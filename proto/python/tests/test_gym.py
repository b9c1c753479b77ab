"""The Gymnasium environments."""

import unittest
import warnings

import gymnasium
import numpy as np
import support  # noqa: F401
from gymnasium.utils.env_checker import check_env

import palpa.gym

STRIDES = 10  # in an observation's unit of length


def toward(way):
    return STRIDES * way / max(1, np.abs(STRIDES * way).max())


def reach(seen):
    return toward(seen[3:6])


def retract(seen):
    return np.array([*toward(seen[6:9] / 2 if seen[12] else seen[3:6]), 1])


def cut(seen):
    start, end = seen[3:6], seen[6:9]
    line = end - start
    is_on_line = np.linalg.norm(np.cross(start, line)) < 0.01
    # A wound ends up to an element behind the edge.
    return toward(end + line / 4 if is_on_line else start)


SCRIPTS = {"palpa/Reach-v0": reach, "palpa/Retract-v0": retract, "palpa/Cut-v0": cut}


def episode(env, policy, seed):
    """All that it observed and earned, and whether it succeeded."""
    seen, _ = env.reset(seed=seed)
    history, terminated, truncated = [], False, False
    while not (terminated or truncated):
        seen, reward, terminated, truncated, info = env.step(policy(seen))
        history.append([*seen, reward])
    return np.array(history), info["is_success"]


class Environments(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.envs = {id: cls.enterClassContext(gymnasium.make(id)) for id in SCRIPTS}

    def test_each_passes_gymnasiums_check_with_no_warning(self):
        self.assertEqual({id for id in gymnasium.registry if id.startswith("palpa/")}, set(SCRIPTS))
        for id, env in self.envs.items():
            with self.subTest(id), warnings.catch_warnings(action="error"):
                check_env(env.unwrapped)

    def test_a_script_succeeds_where_idling_fails_and_another_server_gives_the_same_bits(self):
        with palpa.start() as server:
            for id, env in self.envs.items():
                with self.subTest(id), gymnasium.make(id, url=server.url) as other:
                    idle, has_idled_to_it = episode(env, lambda _, env=env: np.zeros(env.action_space.shape), 1)
                    different, _ = episode(env, SCRIPTS[id], 2)
                    history, has_succeeded = episode(env, SCRIPTS[id], 1)
                    self.assertTrue(has_succeeded and not has_idled_to_it and history[:, -1].sum() > idle[:, -1].sum())
                    self.assertEqual(history.tobytes(), episode(other, SCRIPTS[id], 1)[0].tobytes())
                    self.assertNotEqual(history.tobytes(), different.tobytes())

    def test_every_kind_of_vector_gives_the_same_bits_through_resets(self):
        histories = []
        for mode in (None, "sync", "async"):
            envs = gymnasium.make_vec("palpa/Reach-v0", 2, mode)
            self.addCleanup(envs.close)
            seen, history = envs.reset(seed=5)[0], []
            for _ in range(55):
                # One succeeds again and again, and the other runs out of time.
                seen, *rest, _ = envs.step(np.array([reach(seen[0]), [0, 0, -1]], np.float32))
                history.append(np.column_stack([seen, *rest]))
            histories.append(np.array(history))
            envs.close()
        self.assertTrue(histories[0][:, 0, -2].sum() > 1 and histories[0][:, 1, -2:].any())
        self.assertEqual(len({history.tobytes() for history in histories}), 1)

    def test_a_bad_action_is_named(self):
        env = self.envs["palpa/Retract-v0"]
        env.reset(seed=0)
        self.assertRaisesRegex(ValueError, "4 finite numbers", env.unwrapped.step, np.zeros(3))

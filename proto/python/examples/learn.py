"""Learns to reach with a linear policy, by augmented random search (Mania, Guy and Recht, 2018).

python learn.py [ROUNDS]
"""

import sys

import gymnasium
import numpy as np

import palpa.gym  # noqa: F401

PAIRS, NOISE, RATE = 8, 0.3, 0.3
rng = np.random.default_rng(0)
envs = gymnasium.make_vec("palpa/Reach-v0", num_envs=2 * PAIRS)


def play(policy, seeds):
    """One episode in each environment. Gives each one's return, and whether it succeeded."""
    observations, _ = envs.reset(seed=seeds)
    returns, succeeded, ended = np.zeros(envs.num_envs), np.zeros(envs.num_envs, bool), np.zeros(envs.num_envs, bool)
    while not ended.all():
        observations, rewards, terminated, truncated, _ = envs.step(policy(observations))
        returns += rewards * ~ended
        succeeded |= terminated & ~ended
        ended |= terminated | truncated
    return returns, succeeded


def linear(weights):
    """It looks only at the way to the goal and the force."""
    return lambda observations: np.tanh(3 * weights @ observations[:, 3:, None])[..., 0]


def report(name, policy):
    returns, succeeded = play(policy, seeds=1_000_000)  # episodes that it never trains on
    print(f"{name}: mean return {returns.mean():.1f}, {succeeded.sum()} of {envs.num_envs} reached", flush=True)


report("random", lambda _: rng.uniform(-1, 1, envs.action_space.shape))
weights = np.zeros((3, 6))
for _ in range(int(sys.argv[1]) if sys.argv[1:] else 20):
    # Each direction is tried both ways, on the same episode.
    directions, seeds = rng.normal(size=(PAIRS, *weights.shape)), rng.integers(1_000_000, size=PAIRS).tolist()
    returns, _ = play(linear(weights + NOISE * np.concatenate([directions, -directions])), 2 * seeds)
    weights += RATE / (PAIRS * returns.std()) * np.tensordot(returns[:PAIRS] - returns[PAIRS:], directions, 1)
report("learned", linear(weights))
envs.close()

"""Measures the Python figures in docs/performance.md, each beside its baseline in the same run.

Run it with a release build installed: `pip install . && python benches/binding.py`.
With mobile-env installed it times that too.
"""

import copy
import importlib.util
import pickle
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import wpcn_analysis
import wpcn_sim

FRAMES = 3000
COPIES = 320


class WithLists(wpcn_analysis.Policy):
    def decide(self, view: wpcn_analysis.View) -> list[int]:
        return view.pending[:1]


class WithArrays(wpcn_sim.Policy):
    def decide(self, view: wpcn_sim.View) -> Any:
        return view.pending[:1]


def study(policy: Any, replications: int, frames: int) -> tuple[float, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        result = wpcn_sim.run(
            "lifetime",
            policies=[policy],
            replications=replications,
            frames=frames,
            trace="off",
            threads=1,
            out=out,
        )
        return time.perf_counter() - start, result.json["policies"][0]


def native_frame_s() -> float:
    return study("psa", 32, FRAMES)[0] / (32 * FRAMES)


def decision_s(policy: Any, frames: int) -> float:
    elapsed_s, figures = study(policy, 1, frames)
    # One for each packet that was delivered, and one that ends each frame.
    return elapsed_s / float(figures["bits"]["delivered"] / 1000 + figures["frames"])


def steps_s(env: Any, action: Callable[[], Any], seeds: int, steps: int) -> float:
    start = time.perf_counter()
    for seed in range(seeds):
        env.reset(seed=seed)
        for _ in range(steps):
            env.step(action())
    return (time.perf_counter() - start) / (seeds * steps)


def vector_s(threads: int | None) -> float:
    envs = gymnasium.make_vec("wpcn_sim:Wpcn-v0", 64, threads=threads)
    everyone = np.ones((64, 20), int)
    return steps_s(envs, lambda: everyone, 1, FRAMES) / 64


def copy_s(way: Callable[[Any], Any]) -> float:
    """The mean over the steps of an episode, since the cost depends on the step."""
    env = gymnasium.make("wpcn_sim:Wpcn-v0")
    env.reset(seed=1)
    elapsed_s = 0.0
    for _ in range(COPIES):
        env.step(np.ones(20, int))
        start = time.perf_counter()
        way(env)
        elapsed_s += time.perf_counter() - start
    return elapsed_s / COPIES


def main() -> None:
    everyone = np.ones(20, int)
    piped = f'external(command: ["{sys.executable}", "{Path(__file__).with_name("baselines")}/piped.py"])'
    parts: dict[str, Callable[[], float]] = {
        "a native psa frame": native_frame_s,
        "a step of one environment": lambda: steps_s(
            gymnasium.make("wpcn_sim:Wpcn-v0"), lambda: everyone, 12, FRAMES
        ),
        "a step in a vector of 64, 1 thread": lambda: vector_s(1),
        "a step in a vector of 64, 2 threads": lambda: vector_s(2),
        "a step in a vector of 64, by default": lambda: vector_s(None),
        "a deep copy of one environment": lambda: copy_s(copy.deepcopy),
        "the same through pickle": lambda: copy_s(lambda env: pickle.loads(pickle.dumps(env))),
        "a decision through the pipe": lambda: decision_s(piped, 1000),
        "a decision in process, with arrays": lambda: decision_s(WithArrays, 6000),
        "a decision in process, with lists": lambda: decision_s(WithLists, 3000),
    }
    if importlib.util.find_spec("mobile_env"):
        mobile = gymnasium.make("mobile_env:mobile-medium-central-v0")
        parts["a step of mobile-env, 15 users"] = lambda: steps_s(mobile, mobile.action_space.sample, 1, 90)
    rounds = [{name: measure() for name, measure in parts.items()} for _ in range(3)]
    for name in parts:
        print(f"{name}: {1e6 * statistics.median(one[name] for one in rounds):.1f} us")


if __name__ == "__main__":
    main()

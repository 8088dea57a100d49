"""`Wpcn-v0` for Gymnasium, single and vectorised."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ._engine import Environments, InputError
from .policies import as_action
from .request import Options, Scenario, Setting, study, warn_of

Observation = NDArray[np.float32]
Reward = str | Mapping[str, float]

# The first three terms are the reward and the two endings.
_INFO = Environments.TERMS[3:]
_PRESENT = [f"_{name}" for name in _INFO]
_VALID = ["scenario", "step", "scheduler", "reward", *Setting.__annotations__]


class _Batch:
    """What the two environments share."""

    def __init__(
        self,
        scenario: Scenario,
        step: str,
        scheduler: str,
        reward: Reward,
        setting: Setting,
        threads: int | None,
    ) -> None:
        """`threads` is None for a single environment, which does not reset itself."""
        if not isinstance(reward, str | Mapping):
            raise InputError(
                "reward must be the name of a term, or a dict of weights. For your own, wrap the environment "
                "and compute it from `info`"
            )
        weights = [(reward, 1.0)] if isinstance(reward, str) else list(reward.items())
        if isinstance(scenario, Mapping):
            scenario = {key: value for key, value in scenario.items() if key != "policies"}
        with study(
            scenario, cast(Options, {**setting, "policies": [scheduler]}), [*_VALID, "policies"]
        ) as job:
            self.engine = Environments(job, step, scheduler, weights, threads is not None, threads or 1)
        warn_of(self.engine.messages, 3)
        sizes = self.engine.cell_sizes
        self.by_slot = step == "slot"
        self.observation_space = spaces.Box(-1.0, 1.0, (self.engine.observation_size,), np.float32)
        self.action_space: spaces.Space[Any] = (
            spaces.MultiDiscrete(np.add(sizes, 1)) if self.by_slot else spaces.MultiBinary(sum(sizes))
        )

    def reset(
        self, seeds: Sequence[int | None], generator: np.random.Generator, options: Mapping[str, Any]
    ) -> Observation:
        """A seed starts at its replication 0, and no seed moves on to the next replication."""
        earlier = self.engine.positions() or [(int(generator.integers(2**63)), -1) for _ in seeds]
        starts = [
            (old, last + 1) if seed is None else (seed, 0)
            for seed, (old, last) in zip(seeds, earlier, strict=True)
        ]
        chosen = (
            options.get("reset_mask", [True] * len(seeds)) if self.engine.positions() else [True] * len(seeds)
        )
        return self.engine.reset(
            [
                (seed, options.get("replication", at)) if is_chosen else None
                for (seed, at), is_chosen in zip(starts, chosen, strict=True)
            ]
        )


class WpcnEnv(gymnasium.Env[Observation, Any]):
    """One network. With `reset(seed=s)` it is the network of replication 0 of a study with the seed `s`.

    `step` is "frame" (choose who sends; `scheduler` lays out the slots) or "slot" (choose each slot's users).
    `reward` is "delivery", "survival", "length" or "age", or a dict of weights for them.
    """

    metadata = {"render_modes": []}

    def __init__(
        self,
        scenario: Scenario = "lifetime",
        step: str = "frame",
        scheduler: str = "psa",
        reward: Reward = "delivery",
        render_mode: None = None,
        **setting: Unpack[Setting],
    ) -> None:
        self._batch = _Batch(scenario, step, scheduler, reward, setting, None)
        self.observation_space, self.action_space = self._batch.observation_space, self._batch.action_space

    def action_masks(self) -> NDArray[np.bool_]:
        """For each entry of the action in turn, which of its values can have an effect."""
        return self._batch.engine.masks()

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self._batch.by_slot:
            info["action_mask"] = self.action_masks()
        return info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        return self._batch.reset([seed], self.np_random, options or {})[0], self._with_mask({})

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observations, rows = self._batch.engine.step(as_action(action).reshape(1, -1))
        ((reward, terminated, truncated, *terms),) = rows.tolist()
        info = self._with_mask(dict(zip(_INFO, terms, strict=True)))
        return observations[0], reward, terminated > 0, truncated > 0, info


class WpcnVectorEnv(VectorEnv[Observation, Any, NDArray[Any]]):
    """Many networks in one call. By default there is one thread for every eight, up to all cores.

    `reset(seed=s)` gives the networks the seeds s, s + 1 and so on. Evaluate on a seed outside that range.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario = "lifetime",
        step: str = "frame",
        scheduler: str = "psa",
        reward: Reward = "delivery",
        threads: int | None = None,
        render_mode: None = None,
        **setting: Unpack[Setting],
    ) -> None:
        if num_envs < 1:
            raise InputError(f"num_envs is {num_envs}; expected at least 1")
        threads = threads or max(1, min(num_envs // 8, os.cpu_count() or 1))
        self.num_envs, self._batch = num_envs, _Batch(scenario, step, scheduler, reward, setting, threads)
        self.single_observation_space = self._batch.observation_space
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def action_masks(self) -> NDArray[np.bool_]:
        """The single environment's mask, in a row for each."""
        return self._batch.engine.masks().reshape(self.num_envs, -1)

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self._batch.by_slot:
            info["action_mask"], info["_action_mask"] = self.action_masks(), np.ones(self.num_envs, bool)
        return info

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seeds = (
            [None if seed is None else int(seed) + place for place in range(self.num_envs)]
            if not isinstance(seed, Sequence)
            else seed
        )
        if len(seeds) != self.num_envs:
            raise InputError(f"there are {len(seeds)} seeds for {self.num_envs} environments")
        super().reset(seed=seeds[0])
        return self._batch.reset(seeds, self.np_random, options or {}), self._with_mask({})

    def step(
        self, actions: Any
    ) -> tuple[Observation, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        observations, rows = self._batch.engine.step(np.atleast_2d(as_action(actions)))
        reward, terminated, truncated, *terms = rows.T.copy()
        info = dict(zip(_INFO, terms, strict=True))
        info.update(dict.fromkeys(_PRESENT, np.ones(self.num_envs, bool)))
        return observations, reward, terminated > 0, truncated > 0, self._with_mask(info)

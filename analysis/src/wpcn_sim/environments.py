"""`Wpcn-v0` for Gymnasium, single and vectorised."""

import copy
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ._engine import Environments, InputError
from .batch import Batch, BatchOptions, Observation, Reward, block_bounds, reward_weights, whole_number
from .pacing import ThreadChooser
from .policies import as_action
from .request import Scenario, Setting

Flags = NDArray[np.bool_]

# The first four terms are the reward, the two endings, and whether the environment took the step.
_INFO = Environments.TERMS[4:]
_INFO_MASKS = [f"_{name}" for name in _INFO]
_SINGLE_OPTIONS = ["scenario", "step", "scheduler", "reward", "blocks"]
_VECTOR_OPTIONS = [*_SINGLE_OPTIONS, "threads", "autoreset_mode", "max_episode_steps"]
# With fewer than this each, more threads mostly wait for each other.
_ENVIRONMENTS_PER_THREAD = 8


class _SharesSpec:
    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copies all but the `spec`, which never changes, and holds any arrays of gains."""
        duplicate = copy.copy(self)
        memo[id(self)] = duplicate
        for name, value in vars(self).items():
            if name != "spec":
                vars(duplicate)[name] = copy.deepcopy(value, memo)
        return duplicate


class WpcnEnv(_SharesSpec, gymnasium.Env[Observation, Any]):
    """One network. With `reset(seed=s)` it is the network of replication 0 of a study with the seed `s`.

    `step` is "frame" (choose who sends; `scheduler` lays out the slots), "slot" (choose each slot's users) or
    "power" (choose each HAP's power, in tenths of its limit; `scheduler` does the rest).
    `reward` is "delivery", "survival", "length", "age" or "radiated", or a dict of weights for them.
    `blocks` is the range of blocks of recorded gains to play. The seed chooses the first of them.
    """

    metadata = {"render_modes": []}

    def __init__(
        self,
        scenario: Scenario = "lifetime",
        step: str = "frame",
        scheduler: str = "psa",
        reward: Reward = "delivery",
        render_mode: None = None,
        *,
        blocks: range | None = None,
        **setting: Unpack[Setting],
    ) -> None:
        options = BatchOptions(step, scheduler, reward_weights(reward), block_bounds(blocks))
        self._batch = Batch.open(scenario, setting, options, 1, _SINGLE_OPTIONS)
        self.observation_space = self._batch.observation_space()
        self.action_space = self._batch.action_space()

    @property
    def block(self) -> int | None:
        """The block of recorded gains that this episode plays, if any."""
        blocks = self._batch.engine.blocks()
        return blocks[0] if blocks else None

    def action_masks(self) -> Flags:
        """For each entry of the action in turn, which of its values can have an effect."""
        return self._batch.engine.masks()

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self._batch.by_slot:
            info["action_mask"] = self.action_masks()
        return info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seed = _checked_seed(seed)
        super().reset(seed=seed)
        replication = (options or {}).get("replication")
        observations = self._batch.reset([seed], [True], self.np_random, replication)
        return observations[0], self._with_mask({})

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observations, rows = self._batch.engine.step(as_action(action).reshape(1, -1), False)
        reward, terminated, truncated, _stepped, *terms = rows.tolist()[0]
        info = self._with_mask(dict(zip(_INFO, terms, strict=True)))
        return observations[0], reward, terminated > 0, truncated > 0, info


def _checked_seed(seed: object) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0)


def _checked_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        valid = ", ".join(repr(known.value) for known in AutoresetMode)
        raise InputError(
            f"autoreset_mode is {mode!r}; expected an AutoresetMode, or one of {valid}"
        ) from None


def _most_useful_threads(num_envs: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Even a few environments gain from a second thread, if their networks are large.
    return min(max(2, num_envs // _ENVIRONMENTS_PER_THREAD), num_envs, cores)


def _terms_info(terms: NDArray[np.float64], present: Flags) -> dict[str, Any]:
    """A key for each row of `terms`, and beside it a mask, as in Gymnasium's own vectors."""
    if not present.any():
        return {}
    info = dict(zip(_INFO, terms, strict=True))
    info.update(zip(_INFO_MASKS, present[np.newaxis].repeat(len(_INFO), axis=0), strict=True))
    return info


class WpcnVectorEnv(_SharesSpec, VectorEnv[Observation, Any, NDArray[Any]]):
    """Many networks in one call. It gives what Gymnasium's `SyncVectorEnv` gives.

    `reset(seed=s)` gives the networks the seeds s, s + 1 and so on. Evaluate on a seed outside that range,
    and with recorded gains on blocks outside `blocks`.

    By default it times its steps, and uses threads only while they are faster. `threads` fixes their number.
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
        *,
        blocks: range | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **setting: Unpack[Setting],
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        if max_episode_steps is not None:
            max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        options = BatchOptions(
            step,
            scheduler,
            reward_weights(reward),
            block_bounds(blocks),
            autoreset=self.autoreset_mode == AutoresetMode.NEXT_STEP,
            max_steps=max_episode_steps,
            threads=whole_number("threads", threads, 1) if threads else _most_useful_threads(num_envs),
        )
        self._batch = Batch.open(scenario, setting, options, num_envs, _VECTOR_OPTIONS)
        self._thread_chooser = None if threads else ThreadChooser()
        self.single_observation_space = self._batch.observation_space()
        self.single_action_space = self._batch.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    @property
    def block(self) -> list[int | None]:
        """The block of recorded gains that each environment plays, if any."""
        return self._batch.engine.blocks()

    def action_masks(self) -> Flags:
        """The single environment's mask, in a row for each."""
        return self._batch.engine.masks().reshape(self.num_envs, -1)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seeds = self._seeds(seed)
        chosen = self._chosen(options or {})
        super().reset(seed=seeds[0])
        observations = self._restart(seeds, chosen, (options or {}).get("replication"))
        return observations, self._mask_info(chosen)

    def step(self, actions: Any) -> tuple[Observation, NDArray[Any], Flags, Flags, dict[str, Any]]:
        table = np.atleast_2d(as_action(actions))
        if table.ndim != 2:
            raise InputError(f"the actions have the shape {table.shape}; expected {self.action_space.shape}")
        started_s = time.perf_counter()
        observations, rows = self._batch.engine.step(table, self._uses_threads())
        if self._thread_chooser:
            self._thread_chooser.record(time.perf_counter() - started_s)

        columns = rows.T.copy()
        terminated, truncated, stepped = columns[1:4] > 0
        terms = columns[4:]
        ended = terminated | truncated
        info: dict[str, Any] = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP and ended.any():
            info = self._final_info(observations, terms, ended)
            observations = self._restart([None] * self.num_envs, ended)
            terms[:, ended] = 0
            stepped = ~ended
        info.update(_terms_info(terms, stepped))
        info.update(self._mask_info())
        return observations, columns[0], terminated, truncated, info

    def close_extras(self, **kwargs: Any) -> None:
        # Some versions of Gymnasium also close an environment whose constructor has failed.
        if hasattr(self, "_batch"):
            self._batch.engine.close()

    def _uses_threads(self) -> bool:
        return self._thread_chooser is None or self._thread_chooser.use_threads

    def _seeds(self, seed: int | Iterable[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Iterable) or np.ndim(seed) == 0:  # type: ignore[arg-type]
            first = whole_number("seed", np.asarray(seed).item(), 0)
            seed = range(first, first + self.num_envs)
        seeds = [_checked_seed(one) for one in seed]
        if len(seeds) != self.num_envs:
            raise InputError(f"there are {len(seeds)} seeds for {self.num_envs} environments")
        return seeds

    def _chosen(self, options: Mapping[str, Any]) -> Flags:
        """The environments to reset. The first reset takes all."""
        if "reset_mask" not in options or not self._batch.engine.positions():
            return np.ones(self.num_envs, bool)
        chosen = np.array(options["reset_mask"], bool)
        if chosen.shape != (self.num_envs,):
            raise InputError(f"reset_mask has the shape {chosen.shape}; expected ({self.num_envs},)")
        return chosen

    def _restart(
        self, seeds: Sequence[int | None], chosen: Flags, replication: int | None = None
    ) -> Observation:
        return self._batch.reset(seeds, chosen.tolist(), self.np_random, replication, self._uses_threads())

    def _mask_info(self, present: Flags | None = None) -> dict[str, Any]:
        """The action masks of some environments, or of all, if an action is a slot."""
        if not self._batch.by_slot:
            return {}
        if present is None:
            return {"action_mask": self.action_masks(), "_action_mask": np.ones(self.num_envs, bool)}
        return {"action_mask": self.action_masks() & present[:, np.newaxis], "_action_mask": present.copy()}

    def _final_info(
        self, observations: Observation, terms: NDArray[np.float64], ended: Flags
    ) -> dict[str, Any]:
        """The last observation and `info` of the episodes that are about to be replaced."""
        final_observations = np.full(self.num_envs, None, dtype=object)
        for place in np.flatnonzero(ended):
            final_observations[place] = observations[place]
        return {
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": _terms_info(np.where(ended, terms, 0.0), ended) | self._mask_info(ended),
            "_final_info": ended.copy(),
        }

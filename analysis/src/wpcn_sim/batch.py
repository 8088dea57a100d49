"""The engine's side of one Gymnasium environment or of many: making, resetting and copying it."""

import numbers
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ._engine import POWER_STEPS, Environments, InputError, Study
from .request import Options, Request, Scenario, Setting, study, warn_of

Observation = NDArray[np.float32]
Reward = str | Mapping[str, float]

_SEEDS = 2**64
_REPLICATIONS = 2**32
# From a warning's own line up to the call of the environment's constructor.
_CALLER = 3


@dataclass(frozen=True)
class BatchOptions:
    step: str
    scheduler: str
    weights: list[tuple[str, float]]
    blocks: tuple[int, int] | None
    """The first block of recorded gains, and the one after the last."""
    autoreset: bool = False
    """Whether the step after an episode's last starts the next episode."""
    max_steps: int | None = None
    threads: int = 1


@dataclass(frozen=True)
class _ExportedScenario:
    """A scenario with the data that it imports, which needs no file of this machine."""

    files: dict[str, bytes]
    main_file: str
    policy: str


def whole_number(name: str, value: object, least: int, below: int = _SEEDS) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) < below:
        raise InputError(f"{name} is {value!r}; expected a whole number, at least {least} and below {below}")
    return int(value)


def reward_weights(reward: Reward) -> list[tuple[str, float]]:
    if isinstance(reward, str):
        return [(reward, 1.0)]
    if isinstance(reward, Mapping):
        return list(reward.items())
    raise InputError(
        "reward must be the name of a term, or a dict of weights. For your own, wrap the environment "
        "and compute it from `info`"
    )


def block_bounds(blocks: range | None) -> tuple[int, int] | None:
    if blocks is None:
        return None
    if not isinstance(blocks, range) or blocks.step != 1:
        raise InputError(f"blocks is {blocks!r}; expected a range without a step, such as range(10, 50)")
    return (
        whole_number("the start of blocks", blocks.start, 0, _REPLICATIONS),
        whole_number("the end of blocks", blocks.stop, 0, _REPLICATIONS),
    )


def _overlap_warnings(recorded: int | None, blocks: tuple[int, int] | None, count: int) -> list[str]:
    """Where `count` environments, or training and evaluation, must share recorded channels."""
    if recorded is None:
        return []
    if recorded == 1 and blocks is None:
        return [
            "every episode plays the same recorded gains, whatever its seed, and so does a study that "
            "evaluates the agent. Cut them into blocks with frames_per_replication, or pass blocks=range(1) "
            "if this is meant"
        ]
    found = []
    if blocks is None:
        found.append(
            f"episodes play all {recorded} blocks of the recorded gains, so no seed gives channels that "
            "training has not seen. A study of n replications plays the first n blocks; keep those for "
            f"evaluation with blocks=range(n, {recorded})"
        )
    first, end = blocks or (0, recorded)
    if count > end - first:
        found.append(
            f"{count} environments share {end - first} blocks of recorded gains, so some play the same"
        )
    return found


class Batch:
    """Environments in the engine. A deep copy shares their scenario, and a pickle contains it."""

    def __init__(self, engine: Environments, options: BatchOptions) -> None:
        self.engine = engine
        self.options = options
        self.by_slot = options.step == "slot"

    @classmethod
    def open(
        cls, scenario: Scenario, setting: Setting, options: BatchOptions, count: int, own_names: Sequence[str]
    ) -> "Batch":
        """`own_names` are the environment's options beside the setting, for an error to list."""
        if isinstance(scenario, Mapping):
            scenario = {key: value for key, value in scenario.items() if key != "policies"}
        study_options = cast(Options, {**setting, "policies": [options.scheduler]})
        with study(scenario, study_options, [*own_names, *Setting.__annotations__, "policies"]) as job:
            engine = Environments(job, options)
        warn_of(engine.messages, _CALLER)
        for warning in _overlap_warnings(engine.block_count, options.blocks, count):
            warnings.warn(warning, stacklevel=_CALLER)
        return cls(engine, options)

    def observation_space(self) -> spaces.Space[Any]:
        return spaces.Box(-1.0, 1.0, (self.engine.observation_size,), np.float32)

    def action_space(self) -> spaces.Space[Any]:
        sizes = self.engine.cell_sizes
        if self.options.step == "power":
            return spaces.MultiDiscrete([POWER_STEPS + 1] * len(sizes))
        return spaces.MultiDiscrete(np.add(sizes, 1)) if self.by_slot else spaces.MultiBinary(sum(sizes))

    def reset(
        self,
        seeds: Sequence[int | None],
        chosen: Sequence[bool],
        generator: np.random.Generator,
        replication: int | None = None,
        use_threads: bool = False,
    ) -> Observation:
        """Resets the chosen ones. A seed starts at its replication 0, and no seed moves on to the next."""
        if replication is not None:
            replication = whole_number("replication", replication, 0, _REPLICATIONS)
        earlier = self.engine.positions() or _before_first_episodes(seeds, generator)
        positions: list[tuple[int, int] | None] = []
        for seed, is_chosen, (last_seed, last_replication) in zip(seeds, chosen, earlier, strict=True):
            following = (last_replication + 1) % _REPLICATIONS if seed is None else 0
            position = (
                last_seed if seed is None else seed,
                following if replication is None else replication,
            )
            positions.append(position if is_chosen else None)
        return self.engine.reset(positions, use_threads)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Batch":
        return Batch(self.engine.copy(), self.options)

    def __reduce__(self) -> tuple[Callable[..., "Batch"], tuple[Any, ...]]:
        with tempfile.TemporaryDirectory(prefix="wpcn-sim-") as scratch:
            main_file, policy = self.engine.export(Path(scratch))
            files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
        scenario = _ExportedScenario(files, main_file.name, policy)
        return _unpickle, (scenario, self.options, self.engine.save())


def _before_first_episodes(
    seeds: Sequence[int | None], generator: np.random.Generator
) -> list[tuple[int, int]]:
    """Random seeds, for those that are given none, with the replication before the first."""
    if any(seed is not None for seed in seeds):
        return [(int(generator.integers(_SEEDS // 2)), -1) for _ in seeds]
    # Seeds in a row start on different blocks of recorded gains.
    first = int(generator.integers(_SEEDS // 2))
    return [(first + place, -1) for place in range(len(seeds))]


def _unpickle(scenario: _ExportedScenario, options: BatchOptions, members: list[tuple[bytes, int]]) -> Batch:
    with tempfile.TemporaryDirectory(prefix="wpcn-sim-") as scratch:
        for name, contents in scenario.files.items():
            Path(scratch, name).write_bytes(contents)
        request = Request(Path(scratch, scenario.main_file), assignments=[], policies=[scenario.policy])
        engine = Environments(Study(request), options)
    engine.restore(members)
    return Batch(engine, options)

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import ClassVar, Literal, final

import numpy as np
from numpy.typing import NDArray

from .batch import BatchOptions
from .request import Request

_Floats = NDArray[np.float64]
_Finished = tuple[Path, str, str, list[str]]

__version__: str
FEATURES: list[str]
BUILT_IN: list[str]

class InputError(ValueError):
    """A scenario, option or file is wrong."""

class SimulationError(RuntimeError):
    """A policy broke a rule, a write failed, or a replay differs."""

@final
class SolvedSlot:
    """A slot that power control has found. A policy may return it as it is."""

    start_s: float
    duration_s: float
    end_s: float
    power_w: dict[int, float]

@final
class View:
    """The present, in SI units. Times are offsets in the frame, and arrays are by user unless noted.

    You may keep a view: it goes on showing the moment of its decision. Each array that it gives is a copy.
    """

    replication: int
    frame: int
    start_s: float
    """When the frame started, from the start of the run."""
    now_s: float
    is_frame_start: bool
    deadline_s: float | None
    pending: NDArray[np.int64]
    """The users that have demand left and can still finish alone."""
    alone_s: _Floats
    """How long each user would take alone from now, with any wait; infinite if it is not pending."""
    min_time_s: _Floats
    """Its time alone at full power."""
    cells: int
    cell: NDArray[np.int64]
    alive: NDArray[np.bool_]
    battery_j: _Floats
    capacity_j: _Floats
    harvest_w: _Floats
    demand_bits: _Floats
    """0 once the user has had its transmission in this frame."""
    age_s: _Floats
    sent: NDArray[np.int64]
    """Transmissions in earlier frames."""
    arrived: NDArray[np.int64]
    """Those of them that arrived."""
    gain: _Floats
    """The known uplink gain, `gain[user, hap]`. It may be stale, and own links are less the fade margin."""
    noise_w: _Floats
    """By HAP."""
    rate: Literal["continuous", "constant"]
    duplex: Literal["full", "half"]
    slot_harvest_w: _Floats
    """The harvest while a slot is on the air."""
    saturated: bool
    """Whether users always have data, so that each `Slot` must name its `bits`."""
    weight: _Floats
    bandwidth_hz: float
    constant_rate_bps: float
    sinr_threshold: float
    interference_scale: float
    max_power_w: float
    """Where users differ, this and the next four are the most cautious."""
    idle_w: float
    circuit_w: float
    amplifier_efficiency: float
    reserve_j: float
    user_max_power_w: _Floats
    user_idle_w: _Floats
    user_circuit_w: _Floats
    user_amplifier_efficiency: _Floats
    user_wake_j: _Floats
    user_reserve_j: _Floats
    def earliest_finish(self, group: Iterable[int]) -> SolvedSlot | None:
        """The slot in which these users finish soonest. It is None if they cannot, or if two share a cell."""

    def best_effort(self, users: Iterable[int]) -> SolvedSlot | None:
        """Tries the users in order, and skips any that cannot join the slot. None if nobody can send."""

    def least_powers(self, group: Iterable[int], start_s: float, duration_s: float) -> SolvedSlot | None:
        """The least powers for this timing, if they are within the limit. Batteries are not looked at."""

    def _lists(self) -> tuple[float, list[int], list[float], list[float]]: ...

@final
class Study:
    def __new__(cls, request: Request) -> Study: ...
    def stop(self) -> None: ...
    def progress(self) -> tuple[int, int]: ...
    def run(self) -> _Finished: ...
    def replay(self) -> _Finished: ...
    def verify(self) -> str: ...
    def size(self, find: str, goals: Sequence[str]) -> _Finished: ...

@final
class Environments:
    TERMS: ClassVar[list[str]]
    observation_size: int
    cell_sizes: list[int]
    block_count: int | None
    messages: list[str]
    def __new__(cls, study: Study, options: BatchOptions) -> Environments: ...
    def positions(self) -> list[tuple[int, int]]: ...
    def blocks(self) -> list[int | None]: ...
    def masks(self) -> NDArray[np.bool_]: ...
    def reset(
        self, positions: Sequence[tuple[int, int] | None], use_threads: bool
    ) -> NDArray[np.float32]: ...
    def step(self, actions: NDArray[np.int64], use_threads: bool) -> tuple[NDArray[np.float32], _Floats]: ...
    def copy(self) -> Environments: ...
    def export(self, folder: Path) -> tuple[Path, str]: ...
    def save(self) -> list[tuple[bytes, int]]: ...
    def restore(self, members: Sequence[tuple[bytes, int]]) -> None: ...
    def close(self) -> None: ...

def command_line(arguments: Sequence[str]) -> int: ...

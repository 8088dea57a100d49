from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import ClassVar, Literal, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from .batch import BatchOptions
from .request import Request

_Floats = NDArray[np.float64]

class _Finished(TypedDict):
    folder: Path
    json_text: str
    text: str
    brief: str
    messages: list[str]

class _Field(TypedDict):
    name: str
    shape: str
    choices: list[str]
    holds: Literal["Run", "Frame", "Decision"]
    doc: str

__version__: str
FEATURES: list[str]
BUILT_IN: list[str]
BUILT_IN_CHARGERS: list[str]
POWER_FEATURES: list[str]
POWER_STEPS: int
RATES: list[str]
FIELDS: list[_Field]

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
    modes: dict[int, int] | None

@final
class View:
    """The present, in SI units. Times are offsets in the frame, and arrays are by user unless noted.

    `gain` is by user and HAP. `alone_s` is infinite for a user that is not pending. `demand_bits` is 0 once
    the user has had its transmission in this frame, or has been withheld.

    You may keep a view: it goes on showing the moment of its decision. Each array that it gives is a copy.
    """

    # From here on, analysis/tools/view_fields.py writes the fields.
    frame: int
    """The frame's number, from 0."""
    now_s: float
    """The time since the frame started. The next slot can start from here on."""
    pending: NDArray[np.int64]
    """The users that have demand left and can still finish alone. It may be empty."""
    alone_s: _Floats
    """How long each pending user would take alone from now, with any wait for charge."""
    battery_j: _Floats
    """The charge now. A capacitor's is its energy above the voltage at which the device turns off."""
    is_frame_start: bool
    """Whether this is the frame's first decision."""
    start_s: float
    """When the frame started, from the start of the run."""
    gain: _Floats
    """The known uplink gain. It may be stale, and own links are less the fade margin."""
    noise_w: _Floats
    """The noise and self-interference at each HAP."""
    harvest_w: _Floats
    """The harvest that it can count on in this frame, with any ambient power."""
    demand_bits: _Floats
    """What each user has to send in this frame."""
    replication: int
    """The replication's number, from 0."""
    rate: Literal["continuous", "constant", "modes"]
    """The rate model of the slots."""
    cells: int
    """The number of cells, and so of HAPs."""
    cell: NDArray[np.int64]
    """Each user's cell. A slot takes at most one user of each, unless the policy contends."""
    capacity_j: _Floats
    """The most charge that each user holds."""
    deadline_s: float | None
    """The offset by which every slot must end, if frames are periodic."""
    bandwidth_hz: float
    """The bandwidth."""
    max_power_w: float
    """The lowest of the users' limits on transmit power."""
    constant_rate_bps: float
    """The rate of the constant rate model."""
    sinr_threshold: float
    """The SINR that the constant rate needs."""
    interference_scale: float
    """The factor on interference in the SINR."""
    idle_w: float
    """The largest `user_idle_w`."""
    circuit_w: float
    """The largest `user_circuit_w`."""
    amplifier_efficiency: float
    """The lowest `user_amplifier_efficiency`."""
    reserve_j: float
    """What a transmission must not spend on sending: the largest `user_reserve_j`, plus `wake_j`."""
    user_max_power_w: _Floats
    """The limit on each user's transmit power."""
    user_idle_w: _Floats
    """What a living user draws all the time, with the most that its storage leaks."""
    user_circuit_w: _Floats
    """What a user draws while sending, whatever the power."""
    user_amplifier_efficiency: _Floats
    """Radiated over drawn power."""
    user_wake_j: _Floats
    """What a user draws at the start of each transmission, with any acknowledgement."""
    user_reserve_j: _Floats
    """The charge to leave at the end of a transmission. It does not include the energy of waking."""
    sent: NDArray[np.int64]
    """Each user's transmissions in earlier frames."""
    arrived: NDArray[np.int64]
    """Those of `sent` that arrived."""
    duplex: Literal["full", "half"]
    """Whether HAPs radiate during slots."""
    slot_harvest_w: _Floats
    """The harvest while a slot is on the air."""
    saturated: bool
    """Whether users always have data, so that each slot must name its `bits`."""
    weight: _Floats
    """What one of each user's bits is worth in a weighted sum."""
    wake_j: float
    """The largest `user_wake_j`."""
    min_time_s: _Floats
    """Each user's time alone at full power; infinite if it is out of reach."""
    alive: NDArray[np.bool_]
    """Whether each user is alive."""
    backlogged: NDArray[np.int64]
    """The users that are alive and have demand left, whether or not they can still finish."""
    age_s: _Floats
    """The age of information: the time since the newest packet that an earlier frame delivered had
    arrived."""
    is_before_schedule: bool
    """Whether this frame has had no slot or wait yet. It stays true after users are withheld."""
    mode_air_time_s: _Floats
    """The air time of each user's demand in each mode; infinite for a mode that it lacks."""
    mode_sinr: _Floats
    """The SINR that it needs in each mode."""
    power_levels_w: _Floats
    """The powers that each user can radiate, filled up with infinity. If none is finite, it can radiate any
    up to its limit."""
    ready_s: _Floats
    """The offset from which each user may send: after the schedule, and as its duty cycle allows."""
    overhead_j: _Floats
    """What each user drew as the frame started, to sense and to hear the schedule."""
    frame_count: float | None
    """How many frames the run has; none while `size` follows a network beyond its run."""
    has_ambient_source: NDArray[np.bool_]
    """Whether each user has a source besides RF, such as a solar cell."""
    schedule_s: _Floats
    """How long each user listens for a schedule, unless its policy contends."""
    planned_loss: _Floats
    """The share of its packets that each user loses at the SINR that it needs."""
    # Up to here, analysis/tools/view_fields.py writes the fields.
    def earliest_finish(self, group: Iterable[int]) -> SolvedSlot | None:
        """The slot in which these users finish soonest. It is None if they cannot, or if two share a cell."""

    def best_effort(self, users: Iterable[int]) -> SolvedSlot | None:
        """Tries the users in order, and skips any that cannot join the slot. None if nobody can send."""

    def least_powers(self, group: Iterable[int], start_s: float, duration_s: float) -> SolvedSlot | None:
        """The least powers for this timing, if they are within the limit. Batteries are not looked at."""

    def _update_lists(self, known: dict[str, object]) -> None: ...

@final
class Study:
    def __new__(cls, request: Request) -> Study: ...
    def stop(self) -> None: ...
    def progress(self) -> tuple[int, int]: ...
    def run(self) -> _Finished: ...
    def replay(self) -> _Finished: ...
    def verify(self) -> str: ...
    def size(self, find: str, goals: Sequence[str], sustained: bool) -> _Finished: ...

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

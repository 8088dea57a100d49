"""A base class for schedulers that wpcn-sim runs as `external(command: [...])`."""

import json
import math
import random
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .charger import Charger, answer
from .state import Resumable as Resumable
from .state import restore as restore
from .state import save as save
from .state import saves_state as saves_state

PROTOCOL = 1


@dataclass(frozen=True)
class View:
    """The present, in SI units. Times are offsets in the frame, and lists are by user unless noted.

    `gain` is by user and then by HAP. `demand_bits` stays as it was when the frame started.
    """

    # From here on, analysis/tools/view_fields.py writes the fields.
    frame: int
    """The frame's number, from 0."""
    now_s: float
    """The time since the frame started. The next slot can start from here on."""
    pending: list[int]
    """The users that have demand left and can still finish alone. It may be empty."""
    alone_s: dict[int, float]
    """How long each pending user would take alone from now, with any wait for charge."""
    battery_j: list[float]
    """The charge now. A capacitor's is its energy above the voltage at which the device turns off."""
    is_frame_start: bool
    """Whether this is the frame's first decision."""
    start_s: float
    """When the frame started, from the start of the run."""
    gain: list[list[float]]
    """The known uplink gain. It may be stale, and own links are less the fade margin."""
    noise_w: list[float]
    """The noise and self-interference at each HAP."""
    harvest_w: list[float]
    """The harvest that it can count on in this frame, with any ambient power."""
    demand_bits: list[float]
    """What each user has to send in this frame."""
    replication: int
    """The replication's number, from 0."""
    rate: str
    """The rate model of the slots."""
    cells: int
    """The number of cells, and so of HAPs."""
    cell: list[int]
    """Each user's cell. A slot takes at most one user of each, unless the policy contends."""
    capacity_j: list[float]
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
    user_max_power_w: list[float] = field(default_factory=list)
    """The limit on each user's transmit power."""
    user_idle_w: list[float] = field(default_factory=list)
    """What a living user draws all the time, with the most that its storage leaks."""
    user_circuit_w: list[float] = field(default_factory=list)
    """What a user draws while sending, whatever the power."""
    user_amplifier_efficiency: list[float] = field(default_factory=list)
    """Radiated over drawn power."""
    user_wake_j: list[float] = field(default_factory=list)
    """What a user draws at the start of each transmission, with any acknowledgement."""
    user_reserve_j: list[float] = field(default_factory=list)
    """The charge to leave at the end of a transmission. It does not include the energy of waking."""
    sent: list[int] = field(default_factory=list)
    """Each user's transmissions in earlier frames."""
    arrived: list[int] = field(default_factory=list)
    """Those of `sent` that arrived."""
    duplex: str = "full"
    """Whether HAPs radiate during slots."""
    slot_harvest_w: list[float] = field(default_factory=list)
    """The harvest while a slot is on the air."""
    saturated: bool = False
    """Whether users always have data, so that each slot must name its `bits`."""
    weight: list[float] = field(default_factory=list)
    """What one of each user's bits is worth in a weighted sum."""
    wake_j: float = 0.0
    """The largest `user_wake_j`."""
    min_time_s: list[float] = field(default_factory=list)
    """Each user's time alone at full power; infinite if it is out of reach."""
    alive: list[bool] = field(default_factory=list)
    """Whether each user is alive."""
    backlogged: list[int] = field(default_factory=list)
    """The users that are alive and have demand left, whether or not they can still finish."""
    age_s: list[float] = field(default_factory=list)
    """The age of information: the time since the newest packet that an earlier frame delivered had
    arrived."""
    is_before_schedule: bool = False
    """Whether this frame has had no slot or wait yet. It stays true after users are withheld."""
    mode_air_time_s: list[list[float]] = field(default_factory=list)
    """The air time of each user's demand in each mode; infinite for a mode that it lacks."""
    mode_sinr: list[list[float]] = field(default_factory=list)
    """The SINR that it needs in each mode."""
    power_levels_w: list[list[float]] = field(default_factory=list)
    """The powers that each user can radiate, filled up with infinity. If none is finite, it can radiate any
    up to its limit."""
    ready_s: list[float] = field(default_factory=list)
    """The offset from which each user may send: after the schedule, and as its duty cycle allows."""
    overhead_j: list[float] = field(default_factory=list)
    """What each user drew as the frame started, to sense and to hear the schedule."""
    frame_count: float | None = None
    """How many frames the run has; none while `size` follows a network beyond its run."""
    has_ambient_source: list[bool] = field(default_factory=list)
    """Whether each user has a source besides RF, such as a solar cell."""
    schedule_s: list[float] = field(default_factory=list)
    """How long each user listens for a schedule, unless its policy contends."""
    planned_loss: list[float] = field(default_factory=list)
    """The share of its packets that each user loses at the SINR that it needs."""
    # Up to here, analysis/tools/view_fields.py writes the fields.

    def least_power_w(self, user: int, duration_s: float) -> float:
        """The power at which the user alone sends its demand in this time, on its known gain."""
        hap = self.cell[user]
        efficiency = self.demand_bits[user] / (self.bandwidth_hz * duration_s)
        if self.gain[user][hap] == 0 or efficiency > 1000:
            return math.inf
        return math.expm1(efficiency * math.log(2)) * self.noise_w[hap] / self.gain[user][hap]


@dataclass(frozen=True)
class Slot:
    """A slot spelled out: each sender's power, the duration, and the start (now, if it is left out)."""

    power_w: Mapping[int, float]
    duration_s: float
    start_s: float | None = None
    bits: Mapping[int, float] | None = None
    """What each sender sends, if the traffic is saturated."""
    modes: Mapping[int, int] | None = None
    """Each sender's mode. Otherwise it uses its most robust one that fits in the slot."""


@dataclass(frozen=True)
class Wait:
    """Let the users charge until this offset, then ask again."""

    until_s: float


@dataclass(frozen=True)
class Withhold:
    """Set these users' demand aside for the rest of the frame, then ask again."""

    withheld: Iterable[int]


Decision = Iterable[int] | Slot | Wait | Withhold | None


class Policy(Resumable, ABC):
    """A scheduler. A new one is made for each replication."""

    random: random.Random
    """Seeded for the replication before the first decision. Use it, and results repeat."""

    @abstractmethod
    def decide(self, view: View) -> Decision:
        """Return a `Slot`, a `Wait`, a `Withhold`, `None` to end the frame, or the users to send together.

        For users, at most one of each cell, the simulator finds the wait, the duration and the powers. If
        they cannot all go, it keeps each in turn that leaves the group possible. No users ends the frame.
        """


def _encode_slot(slot: Slot) -> dict[str, Any]:
    action: dict[str, Any] = {
        "action": "slot",
        "users": [int(user) for user in slot.power_w],
        "power_w": [float(power) for power in slot.power_w.values()],
        "duration_s": float(slot.duration_s),
        "start_s": None if slot.start_s is None else float(slot.start_s),
    }
    if slot.bits:
        action["bits"] = [float(slot.bits[user]) for user in slot.power_w]
    if slot.modes:
        action["modes"] = [int(slot.modes[user]) for user in slot.power_w]
    return action


def _numbers(users: Iterable[Any]) -> list[int]:
    given = list(users)
    # NumPy's flags are called bool or bool_, and NumPy may not be loaded.
    if any(type(user).__name__.startswith("bool") for user in given):
        raise TypeError("expected the numbers of users, and this is a mask; use numpy.flatnonzero")
    return [int(user) for user in given]


def _encode(decision: Decision) -> dict[str, Any]:
    if isinstance(decision, Wait):
        return {"action": "wait", "until_s": float(decision.until_s)}
    if isinstance(decision, Withhold):
        return {"action": "withhold", "users": _numbers(decision.withheld)}
    if isinstance(decision, Slot):
        return _encode_slot(decision)
    users = [] if decision is None else _numbers(decision)
    return {"action": "group", "users": users} if users else {"action": "end"}


_FIELD_NAMES = [entry.name for entry in fields(View)]


def _with_infinities(entries: list[Any]) -> list[Any]:
    """JSON has null in a list, or in a list of lists, where infinity is meant."""
    if entries and isinstance(entries[0], list):
        return [_with_infinities(row) for row in entries]
    if None in entries:
        return [math.inf if entry is None else entry for entry in entries]
    return entries


def _learn(known: dict[str, Any], keys: Mapping[str, Any]) -> None:
    """Adds a message's keys to those of earlier messages."""
    for name, value in keys.items():
        known[name] = _with_infinities(value) if isinstance(value, list) else value


def _view(known: dict[str, Any], message: Mapping[str, Any]) -> View:
    _learn(known, message)
    _learn(known, message.get("new_frame", {}))
    known["is_frame_start"] = "new_frame" in message
    known["alone_s"] = dict(zip(message["pending"], message["alone_s"], strict=True))
    return View(**{name: known[name] for name in _FIELD_NAMES if name in known})


def serve(make_policy: Callable[[], Policy | Charger]) -> None:
    """Answer wpcn-sim on stdin and stdout until it is done. `print` goes to stderr meanwhile."""
    replies = sys.stdout
    sys.stdout = sys.stderr
    known: dict[str, Any] = {}
    policy: Policy | Charger | None = None
    for line in sys.stdin:
        message = json.loads(line)
        if message["type"] == "start":
            policy = make_policy()
            if isinstance(policy, Charger) != (message.get("role") == "charger"):
                raise TypeError("name a Policy's program as a policy, and a Charger's with `charger:`")
            policy.random = random.Random(message["seed"])
            if "state" in message:
                restore(policy, message.pop("state"))
            known = {}
            _learn(known, message)
            reply: dict[str, Any] = {"protocol": PROTOCOL, "checkpoint": saves_state(policy)}
        elif policy is None:
            raise ValueError(f"expected a start message, not {message['type']!r}")
        elif message["type"] == "save":
            reply = {"state": save(policy)}
        elif isinstance(policy, Charger):
            reply = answer(policy.charge, message)
        else:
            reply = _encode(policy.decide(_view(known, message)))
        print(json.dumps(reply, allow_nan=False), file=replies, flush=True)

"""A base class for schedulers that wpcn-sim runs as `external(command: [...])`."""

import json
import math
import random
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

PROTOCOL = 1


@dataclass(frozen=True)
class View:
    """The present, in SI units. Times are offsets in the frame, and lists are by user unless noted."""

    frame: int
    now_s: float
    pending: list[int]
    """The users that have demand left and can still finish alone."""
    alone_s: dict[int, float]
    """For each pending user, how long it would take alone from now, with any wait for charge."""
    battery_j: list[float]
    is_frame_start: bool
    start_s: float
    """When the frame started, from the start of the run."""
    gain: list[list[float]]
    """The known uplink gain, `gain[user][hap]`. It may be stale, and own links are less the fade margin."""
    noise_w: list[float]
    """By HAP."""
    harvest_w: list[float]
    demand_bits: list[float]
    replication: int
    rate: str
    cells: int
    cell: list[int]
    capacity_j: list[float]
    deadline_s: float | None
    bandwidth_hz: float
    max_power_w: float
    constant_rate_bps: float
    sinr_threshold: float
    interference_scale: float
    idle_w: float
    circuit_w: float
    amplifier_efficiency: float
    reserve_j: float
    """Where users differ, this and the values above that hold one number are the most cautious."""
    user_max_power_w: list[float] = field(default_factory=list)
    user_idle_w: list[float] = field(default_factory=list)
    user_circuit_w: list[float] = field(default_factory=list)
    user_amplifier_efficiency: list[float] = field(default_factory=list)
    user_wake_j: list[float] = field(default_factory=list)
    user_reserve_j: list[float] = field(default_factory=list)
    sent: list[int] = field(default_factory=list)
    """Transmissions in earlier frames."""
    arrived: list[int] = field(default_factory=list)
    """Those of them that arrived."""
    duplex: str = "full"
    slot_harvest_w: list[float] = field(default_factory=list)
    """The harvest while a slot is on the air."""
    saturated: bool = False
    """Whether users always have data, so that each `Slot` must name its `bits`."""
    weight: list[float] = field(default_factory=list)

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


@dataclass(frozen=True)
class Wait:
    """Let the users charge until this offset, then ask again."""

    until_s: float


Decision = Iterable[int] | Slot | Wait | None


class Resumable:
    """What a policy overrides so that a stopped study can go on from the middle of a replication."""

    random: Any

    def save_state(self) -> Any:
        """Return what the policy remembers between frames, as JSON data, except for `self.random`."""
        raise NotImplementedError

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` returned. A policy that remembers nothing need not override this."""
        if state is not None:
            raise NotImplementedError(f"{type(self).__name__} has save_state, but no restore_state")


def saves_state(policy: object) -> bool:
    return isinstance(policy, Resumable) and type(policy).save_state is not Resumable.save_state


def save(policy: Resumable) -> dict[str, Any]:
    generator = policy.random
    drawn = generator.getstate() if isinstance(generator, random.Random) else generator.bit_generator.state
    return {"own": policy.save_state(), "random": drawn}


def restore(policy: Resumable, state: dict[str, Any]) -> None:
    if isinstance(policy.random, random.Random):
        version, words, spare = state["random"]
        policy.random.setstate((version, tuple(words), spare))
    else:
        policy.random.bit_generator.state = state["random"]
    policy.restore_state(state["own"])


class Policy(Resumable, ABC):
    """A scheduler. A new one is made for each replication."""

    random: random.Random
    """Seeded for the replication before the first decision. Use it, and results repeat."""

    @abstractmethod
    def decide(self, view: View) -> Decision:
        """Return a `Slot`, a `Wait`, `None` to end the frame, or just the users to send together.

        For users, at most one of each cell, the simulator finds the wait, the duration and the powers. If
        they cannot all go, it keeps each in turn that leaves the group possible. No users ends the frame.
        """


def _encode(decision: Decision) -> dict[str, Any]:
    if isinstance(decision, Wait):
        return {"action": "wait", "until_s": float(decision.until_s)}
    if isinstance(decision, Slot):
        return {
            "action": "slot",
            "users": [int(user) for user in decision.power_w],
            "power_w": [float(power) for power in decision.power_w.values()],
            "duration_s": float(decision.duration_s),
            "start_s": None if decision.start_s is None else float(decision.start_s),
            **({"bits": [float(decision.bits[user]) for user in decision.power_w]} if decision.bits else {}),
        }
    users = [] if decision is None else [int(user) for user in decision]
    return {"action": "group", "users": users} if users else {"action": "end"}


def serve(make_policy: Callable[[], Policy]) -> None:
    """Answer wpcn-sim on stdin and stdout until it is done. `print` goes to stderr meanwhile."""
    replies, sys.stdout = sys.stdout, sys.stderr
    known: dict[str, Any] = {}
    names = [entry.name for entry in fields(View)]
    policy: Policy | None = None
    for line in sys.stdin:
        message = json.loads(line)
        if message["type"] == "start":
            known, policy = message, make_policy()
            policy.random = random.Random(message["seed"])
            if "state" in message:
                restore(policy, message["state"])
            reply: dict[str, Any] = {"protocol": PROTOCOL, "checkpoint": saves_state(policy)}
        elif policy is None:
            raise ValueError(f"expected a start message, not {message['type']!r}")
        elif message["type"] == "save":
            reply = {"state": save(policy)}
        else:
            known.update(message, **message.get("new_frame", {}), is_frame_start="new_frame" in message)
            known["alone_s"] = dict(zip(message["pending"], message["alone_s"], strict=True))
            reply = _encode(policy.decide(View(**{name: known[name] for name in names if name in known})))
        print(json.dumps(reply, allow_nan=False), file=replies, flush=True)

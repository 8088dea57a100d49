"""Schedulers and trained agents that run in this process."""

import copy
import inspect
import json
import random
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wpcn_analysis import policy as piped

from ._engine import BUILT_IN, InputError, SolvedSlot, View
from .fields import quoted


@dataclass(frozen=True)
class Withhold:
    """Set these users' demand aside for the rest of the frame, then ask again."""

    withheld: Iterable[int]


Decision = piped.Decision | SolvedSlot | Withhold


class Policy(piped.Resumable, ABC):
    """A scheduler. Each replication gets a new one, or a deep copy of the one that you pass."""

    rate: Literal["continuous", "constant"] = "continuous"
    random: np.random.Generator
    """Seeded for the replication before the first decision. Use it, and results repeat."""

    @abstractmethod
    def decide(self, view: View) -> Decision:
        """Return the next slot's users (at most one per cell), a slot, a `Wait`, or `None` to end the frame.

        It is called at the start of each frame and after each slot, also when `view.pending` is empty.
        """


@dataclass(frozen=True)
class Agent:
    """A function trained on `Wpcn-v0`, as a policy. Give it the environment's `step` and `scheduler`.

    `act(observation)` returns an action. With `masked=True` it is called as `act(observation, action_mask)`.
    """

    act: "Callable[..., ArrayLike]"
    name: str = "agent"
    step: Literal["frame", "slot"] = "frame"
    scheduler: str = "psa"
    masked: bool = False


PolicyLike = (
    str | Policy | piped.Policy | type[Policy] | type[piped.Policy] | Agent | Callable[[View], Decision]
)
Policies = Sequence[PolicyLike] | Mapping[str, PolicyLike]


@dataclass(frozen=True)
class Maker:
    """What the engine needs of a policy. `make` takes the replication and a seed."""

    name: str
    make: Callable[[int, int], tuple[Callable[..., object], object]]
    constant_rate: bool = False
    interface: tuple[str, str] | None = None


def as_action(action: ArrayLike) -> NDArray[np.int64]:
    given = np.asarray(action)
    if given.dtype.kind not in "biu" and not (given.dtype.kind == "f" and np.all(given % 1 == 0)):
        raise InputError(
            f"an action holds whole numbers, such as 0 or 1 for each user, and this one is {given}"
        )
    return given.astype(np.int64, copy=False)


_PER_DECISION = ("now_s", "pending", "alone_s", "battery_j", "is_frame_start")
_PER_FRAME = (
    "frame",
    "start_s",
    "gain",
    "noise_w",
    "harvest_w",
    "demand_bits",
    "sent",
    "arrived",
    "slot_harvest_w",
)
_PER_RUN = [entry.name for entry in fields(piped.View) if entry.name not in _PER_DECISION + _PER_FRAME]


def _with_lists(policy: piped.Policy) -> Callable[[View], Decision]:
    """Shows a policy the very view that it would get through the pipe."""
    known: dict[str, Any] = {}

    def decide(view: View) -> Decision:
        if first := view.is_frame_start:
            for name in _PER_FRAME if known else (*_PER_RUN, *_PER_FRAME):
                value = getattr(view, name)
                known[name] = value.tolist() if isinstance(value, np.ndarray) else value
        known["now_s"], known["pending"], alone_s, known["battery_j"] = view._lists()
        known["alone_s"], known["is_frame_start"] = dict(zip(known["pending"], alone_s, strict=True)), first
        # A frozen dataclass sets its fields one by one, which takes longer than all the rest.
        shown = object.__new__(piped.View)
        object.__setattr__(shown, "__dict__", known.copy())
        return policy.decide(shown)

    return decide


@dataclass
class _Keeper:
    policy: piped.Resumable

    def save(self) -> bytes:
        return json.dumps(piped.save(self.policy)).encode()

    def restore(self, state: bytes) -> None:
        piped.restore(self.policy, json.loads(state))


def _maker(name: str, given: Any) -> Maker:
    if isinstance(given, Agent):

        def act(observation: NDArray[np.float32], mask: NDArray[np.bool_]) -> NDArray[np.int64]:
            return as_action(given.act(observation, mask) if given.masked else given.act(observation)).ravel()

        return Maker(name, lambda *_: (act, None), interface=(given.step, given.scheduler))
    if not callable(getattr(given, "decide", given)):
        raise InputError(
            f"{given!r} is not a policy; expected a name, a Policy, an Agent or a function of a View"
        )
    is_ours = issubclass(given if inspect.isclass(given) else type(given), Policy)
    rate = getattr(given, "rate", None)
    if is_ours and rate not in ("continuous", "constant"):
        raise InputError(f'the rate of policy `{name}` is {rate!r}; expected "continuous" or "constant"')

    def make(_replication: int, seed: int) -> tuple[Callable[[View], Decision], _Keeper | None]:
        if not hasattr(given, "decide"):
            return given, None
        policy: Any = given() if inspect.isclass(given) else copy.deepcopy(given)
        keeper = _Keeper(policy) if piped.saves_state(policy) else None
        if isinstance(policy, piped.Policy):
            policy.random = random.Random(seed)
            return _with_lists(policy), keeper
        policy.random = np.random.default_rng(seed)
        return policy.decide, keeper

    return Maker(name, make, rate == "constant")


def _split(text: str) -> tuple[str, str]:
    """A label and its options. Brackets hold options only if they start with a name and a colon."""
    found = re.search(r"\(\s*\w+\s*:", text)
    return (text[: found.start()].strip(), text[found.start() :]) if found else (text.strip(), "")


def prepare(policies: Policies | PolicyLike | None) -> tuple[list[str], list[Maker]]:
    """Each policy as the command line would name it, and the makers of those that are in Python."""
    if isinstance(policies, Mapping):
        named: list[tuple[str | None, Any]] = list(policies.items())
    elif isinstance(policies, Sequence) and not isinstance(policies, str):
        named = [(None, policy) for policy in policies]
    else:
        named = [] if policies is None else [(None, policies)]
    texts: list[str] = []
    makers: list[Maker] = []
    for text, policy in named:
        if isinstance(policy, str):
            name, _, options = policy.partition("(")
            texts.append(policy if text is None else f"{name}(label: {quoted(text)}, {options or ')'}")
            continue
        own = policy.name if isinstance(policy, Agent) else getattr(policy, "__name__", type(policy).__name__)
        label, options = _split(text or own)
        name = label.partition("(")[0]
        taken, name = BUILT_IN + [maker.name.lower() for maker in makers], name.strip()
        names = (name if count == 1 else f"{name}-{count}" for count in range(1, len(taken) + 2))
        makers.append(_maker(next(name for name in names if name.lower() not in taken), policy))
        if "(" in label:
            options = f"(label: {quoted(label)}, {options[1:] or ')'}"
        texts.append(makers[-1].name + options)
    return texts, makers

"""Schedulers, chargers and trained agents that run in this process."""

import copy
import inspect
import itertools
import json
import random
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wpcn_analysis import policy as piped
from wpcn_analysis.charger import Charger, ChargerView, Charging, answer

from ._engine import BUILT_IN, BUILT_IN_CHARGERS, RATES, InputError, SolvedSlot, View
from .fields import quoted

Withhold = piped.Withhold
Decision = piped.Decision | SolvedSlot


class Policy(piped.Resumable, ABC):
    """A scheduler. Each replication gets a new one, or a deep copy of the one that you pass."""

    rate: Literal["continuous", "constant"] = "continuous"
    contends: bool = False
    """Set it if users send without a central schedule. Users of one cell may then share a `Slot`."""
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
    step: Literal["frame", "slot", "power"] = "frame"
    scheduler: str = "psa"
    masked: bool = False


PolicyLike = (
    str | Policy | piped.Policy | type[Policy] | type[piped.Policy] | Agent | Callable[[View], Decision]
)
ChargerLike = Charger | type[Charger] | Callable[[ChargerView], Charging | ArrayLike]
Policies = Sequence[PolicyLike] | Mapping[str, PolicyLike]


@dataclass
class _StateSaver:
    policy: piped.Resumable

    def save(self) -> bytes:
        return json.dumps(piped.save(self.policy)).encode()

    def restore(self, state: bytes) -> None:
        piped.restore(self.policy, json.loads(state))


@dataclass(frozen=True)
class Instance:
    """A policy, made for one replication."""

    decide: Callable[..., object]
    """A function of a view or, for an agent, of an observation and a mask."""
    saver: _StateSaver | None = None


@dataclass(frozen=True)
class Maker:
    """What the engine needs of a policy. `make` takes the replication and a seed."""

    name: str
    make: Callable[[int, int], Instance]
    rate: str = RATES[0]
    interface: tuple[str, str] | None = None
    """An agent's step and scheduler."""
    contends: bool = False
    is_charger: bool = False


def as_action(action: ArrayLike) -> NDArray[np.int64]:
    given = np.asarray(action)
    if given.dtype.kind not in "biu" and not (given.dtype.kind == "f" and np.all(given % 1 == 0)):
        raise InputError(
            f"an action holds whole numbers, such as 0 or 1 for each user, and this one is {given}"
        )
    return given.astype(np.int64, copy=False)


def _with_lists(policy: piped.Policy) -> Callable[[View], Decision]:
    """Shows a policy the very view that it would get through the pipe."""
    known: dict[str, object] = {}

    def decide(view: View) -> Decision:
        view._update_lists(known)
        # A frozen dataclass sets its fields one by one, which takes longer than all the rest.
        shown = object.__new__(piped.View)
        object.__setattr__(shown, "__dict__", known.copy())
        return policy.decide(shown)

    return decide


def _agent_maker(name: str, agent: Agent) -> Maker:
    def act(observation: NDArray[np.float32], mask: NDArray[np.bool_]) -> NDArray[np.int64]:
        action = agent.act(observation, mask) if agent.masked else agent.act(observation)
        return as_action(action).ravel()

    interface = (agent.step, agent.scheduler)
    return Maker(
        name, lambda _replication, _seed: Instance(act), interface=interface, is_charger=agent.step == "power"
    )


def _charger_instance(given: Any, seed: int) -> Instance:
    charge = given
    saver = None
    if hasattr(given, "charge"):
        charger: Any = given() if inspect.isclass(given) else copy.deepcopy(given)
        charger.random = np.random.default_rng(seed)
        charge = charger.charge
        saver = _StateSaver(charger) if piped.saves_state(charger) else None
    return Instance(lambda message: json.dumps(answer(charge, json.loads(message))), saver)


def _charger_maker(name: str, given: Any) -> Maker:
    if not callable(getattr(given, "charge", given)):
        raise InputError(f"{given!r} is not a charger; expected a Charger or a function of a ChargerView")
    return Maker(name, lambda _replication, seed: _charger_instance(given, seed), is_charger=True)


def prepare_chargers(chargers: Sequence[ChargerLike] | Mapping[str, ChargerLike] | None) -> list[Maker]:
    """Each is known by its key, or else by the name of its class or function."""
    makers = [_charger_maker(name or _own_name(charger), charger) for name, charger in _labelled(chargers)]
    names = [name.lower() for name in BUILT_IN_CHARGERS] + [maker.name.lower() for maker in makers]
    for maker in makers:
        if names.count(maker.name.lower()) > 1:
            raise InputError(
                f"two chargers have the name `{maker.name}`, counting the built-in ones. Give each its "
                "own, as in "
                'chargers={"gentle": Mine(1), "eager": Mine(4)}'
            )
    return makers


def _instance(given: Any, seed: int) -> Instance:
    if not hasattr(given, "decide"):
        return Instance(given)
    policy: Any = given() if inspect.isclass(given) else copy.deepcopy(given)
    saver = _StateSaver(policy) if piped.saves_state(policy) else None
    if isinstance(policy, piped.Policy):
        policy.random = random.Random(seed)
        return Instance(_with_lists(policy), saver)
    policy.random = np.random.default_rng(seed)
    return Instance(policy.decide, saver)


def _rate(name: str, given: Any) -> str:
    rate = getattr(given, "rate", None)
    if isinstance(rate, str) and rate in RATES:
        return rate
    # Any other kind of policy may have a `rate` that means something else.
    if issubclass(given if inspect.isclass(given) else type(given), Policy):
        expected = " or ".join(map(quoted, RATES))
        raise InputError(f"the rate of policy `{name}` is {rate!r}; expected {expected}")
    return RATES[0]


def _maker(name: str, given: Any) -> Maker:
    if isinstance(given, Agent):
        return _agent_maker(name, given)
    if hasattr(given, "charge") and not hasattr(given, "decide"):
        raise InputError(
            f'`{name}` is a charger. Pass it in `chargers`, and name it as in "psa(charger: {name})"'
        )
    if not callable(getattr(given, "decide", given)):
        raise InputError(
            f"{given!r} is not a policy; expected a name, a Policy, an Agent or a function of a View"
        )
    return Maker(
        name,
        lambda _replication, seed: _instance(given, seed),
        _rate(name, given),
        contends=getattr(given, "contends", False) is True,
    )


def _split(text: str) -> tuple[str, str]:
    """A label and its options. Brackets hold options only if they start with a name and a colon."""
    found = re.search(r"\(\s*\w+\s*:", text)
    return (text[: found.start()].strip(), text[found.start() :]) if found else (text.strip(), "")


def _labelled(policies: Any) -> list[tuple[str | None, Any]]:
    """Each policy, after the label that it was given, if any."""
    if policies is None:
        return []
    if isinstance(policies, Mapping):
        return list(policies.items())
    if isinstance(policies, Sequence) and not isinstance(policies, str):
        return [(None, policy) for policy in policies]
    return [(None, policies)]


def _with_label(label: str, options: str) -> str:
    """`options` are empty, or in brackets."""
    return f"(label: {quoted(label)}, {options[1:] or ')'}"


def _own_name(policy: Any) -> str:
    if isinstance(policy, Agent):
        return policy.name
    return getattr(policy, "__name__", type(policy).__name__)


def _unused_name(name: str, makers: Sequence[Maker]) -> str:
    taken = BUILT_IN + [maker.name.lower() for maker in makers]
    numbered = (f"{name}-{count}" for count in itertools.count(2))
    return next(found for found in itertools.chain([name], numbered) if found.lower() not in taken)


def prepare(policies: Policies | PolicyLike | None) -> tuple[list[str], list[Maker]]:
    """Each policy as the command line would name it, and the makers of those that are in Python."""
    texts: list[str] = []
    makers: list[Maker] = []
    for given_label, policy in _labelled(policies):
        if isinstance(policy, str):
            name, bracket, rest = policy.partition("(")
            texts.append(policy if given_label is None else name + _with_label(given_label, bracket + rest))
            continue
        label, options = _split(given_label or _own_name(policy))
        name = _unused_name(label.partition("(")[0].strip(), makers)
        makers.append(_maker(name, policy))
        if makers[-1].is_charger:
            own = f"(charger: {quoted(name)}, {options[1:] or ')'}"
            texts.append(policy.scheduler + _with_label(label, own))
            continue
        # A name cannot hold a bracket, and a label can.
        texts.append(name + (_with_label(label, options) if "(" in label else options))
    return texts, makers

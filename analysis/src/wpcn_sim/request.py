"""What the engine is asked to do."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from . import fields
from ._engine import InputError, Study
from .policies import ChargerLike, Maker, Policies, prepare, prepare_chargers

Scenario = str | os.PathLike[str] | Mapping[str, Any]


class Setting(TypedDict, total=False):
    """Changes to a scenario."""

    set: Mapping[str, Any] | None
    """Fields by path, as in {"radio.hap_power": "10 W"}. A number is in SI."""
    gains: fields.Gains | None
    """Gains by frame, user and HAP; or a dict of `uplink`, `downlink` and options such as `looping`."""
    layout: fields.Layout | None
    """The positions of the HAPs and of the users; or a dict of `haps`, `users` and perhaps `cell`."""
    frames: int | None
    duration: str | float | None
    """The simulated time, such as "30 d", in place of `frames`."""


class Options(Setting, total=False):
    """The options of `wpcn-sim run`."""

    policies: Policies | None
    chargers: Sequence[ChargerLike] | Mapping[str, ChargerLike] | None
    """Your own, which `radio.charger` or a policy's option `charger` may then name."""
    vary: Mapping[Any, Any] | None
    """Values by path. A tuple of paths, with a tuple of values for each point, pairs those axes."""
    replications: int | None
    seed: int | None
    trace: str | bool | None
    out: str | os.PathLike[str] | None
    force: bool
    resume: bool
    threads: int | None
    """All cores by default, or one if a policy is in Python, since those take turns in the interpreter."""
    allow_external: bool
    progress: bool | None
    """By default it is shown in a terminal and in a notebook."""


@dataclass
class Request:
    source: str | os.PathLike[str]
    assignments: list[str]
    variations: list[str] = field(default_factory=list)
    policies: list[str] = field(default_factory=list)
    makers: list[Maker] = field(default_factory=list)
    out: str | os.PathLike[str] | None = None
    threads: int | None = None
    force: bool = False
    resume: bool = False
    allow_external: bool = False


def _trace_level(trace: str | bool | None) -> str | None:
    """The scenario's spelling of an option such as "sample:3"."""
    if isinstance(trace, bool):
        return "Full" if trace else "Off"
    if trace is None:
        return None
    name, colon, count = trace.partition(":")
    return f"{name.capitalize()}({count})" if colon else name.capitalize()


def _changes(options: Options) -> dict[str, Any]:
    layout = options.get("layout")
    named = {
        "topology": None if layout is None else fields.explicit(layout),
        "channel.recorded": options.get("gains"),
        "replications": options.get("replications"),
        "frames.count": options.get("frames"),
        "frames.duration": options.get("duration"),
        "trace": _trace_level(options.get("trace")),
        "seed": options.get("seed"),
    }
    return {path: value for path, value in named.items() if value is not None}


@contextmanager
def study(
    scenario: Scenario, options: Options, valid: Iterable[str] = Options.__annotations__
) -> Iterator[Study]:
    """A study whose arrays stay in temporary files until the block ends."""
    if stray := [name for name in options if name not in valid]:
        hint = ". Give it to reset(seed=…)" if stray[0] == "seed" else ""
        raise TypeError(f"unknown option `{stray[0]}`{hint}. Valid here: {', '.join(valid)}")
    if options.get("force") and options.get("resume"):
        raise InputError("force replaces the results and resume keeps them; choose one")
    with tempfile.TemporaryDirectory(prefix="wpcn-sim-") as scratch:
        # A dict is a list of changes to the default scenario.
        source = "paper" if isinstance(scenario, Mapping) else scenario
        own = {"name": "study", **scenario} if isinstance(scenario, Mapping) else {}
        listed = own.pop("policies", None)
        texts, makers = prepare(options.get("policies") or listed)
        makers += prepare_chargers(options.get("chargers"))
        assignments: list[str] = []
        for changes in (own, options.get("set") or {}, _changes(options)):
            assignments += fields.assignments(changes, Path(scratch))
        yield Study(
            Request(
                source,
                assignments,
                variations=fields.variations(options.get("vary") or {}),
                policies=texts,
                makers=makers,
                out=options.get("out"),
                threads=options.get("threads") or (1 if makers else None),
                force=options.get("force", False),
                resume=options.get("resume", False),
                allow_external=options.get("allow_external", False),
            )
        )


def warn_of(messages: Iterable[str], stacklevel: int) -> None:
    for message in messages:
        if message.startswith("warning: "):
            warnings.warn(message.removeprefix("warning: "), stacklevel=stacklevel + 1)

"""The commands of `wpcn-sim` as functions."""

import json
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar, Unpack

from tqdm import tqdm

from ._engine import Study
from .request import Options, Scenario, study, warn_of
from .results import Result, Sizing

T = TypeVar("T")


def _watch(job: Study, work: Callable[[], T], progress: bool | None) -> T:
    """Does the work on another thread, which leaves this one free for the progress bar and for Ctrl-C."""
    shown = (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress
    bar = tqdm(unit="frame", unit_scale=True, delay=0.3, leave=False, disable=not shown)
    with bar, ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], timeout=0.1).done:
                done, bar.total = job.progress()
                bar.update(done - bar.n)
        except BaseException as interruption:
            job.stop()
            if isinstance(stopped := future.exception(), KeyboardInterrupt) and stopped.args:
                interruption.add_note(str(stopped))
            raise
    return future.result()


def run(scenario: Scenario, **options: Unpack[Options]) -> Result:
    """Simulate a bundled scenario, a file, or a dict of fields, and write a result folder.

    policies: a list of names, classes, functions or agents, or a dict of them by label. The others are
        compared with the first.
    chargers: your own, by their names or in a dict. A policy uses one as in "adaptive(charger: Mine)".
    set, vary: fields by path, as in {"radio.hap_power": "3 W"}; with a list of values for `vary`.
    replications, frames, duration, seed: the number of random networks, their length, and their seed.
    gains, layout: arrays in place of the random channels and positions.
    trace: "off", "frames", "sample:N", "every:N" or "full".
    out: the result folder; by default a new one under `results`. `force` replaces it, `resume` continues it.
    threads, progress, allow_external: see `wpcn-sim run --help`.
    """
    with study(scenario, options) as job:
        result = Result(**_watch(job, job.run, options.get("progress")))
    warn_of(result.messages, 2)
    return result


def replay(source: Result | str | os.PathLike[str], **options: Unpack[Options]) -> Result:
    """Run a trace's study on its own channels with other `policies` or `set`, or else check it first."""
    if not options.keys() & {"policies", "set"}:
        verify(source)
    with study(source, options) as job:
        result = Result(**_watch(job, job.replay, options.get("progress")))
    warn_of(result.messages, 2)
    return result


def verify(source: Result | str | os.PathLike[str]) -> dict[str, Any]:
    """Send a trace's recorded slots through the engine, and return what was checked. A difference raises."""
    with study(source, {}) as job:
        checked: dict[str, Any] = json.loads(_watch(job, job.verify, False))
    return checked


def size(
    scenario: Scenario,
    find: str,
    goal: str | Sequence[str],
    *,
    sustained: bool = False,
    **options: Unpack[Options],
) -> Sizing:
    """Find the value in a range such as "battery.capacity=1uJ..1mJ" that just meets "died<=1%".

    With `sustained`, the answer must hold for ever, and not only while stored energy lasts.
    """
    goals = [goal] if isinstance(goal, str) else list(goal)
    with study(scenario, options, [*Options.__annotations__, "sustained"]) as job:
        sizing = Sizing(**_watch(job, lambda: job.size(find, goals, sustained), options.get("progress")))
    warn_of(sizing.messages, 2)
    return sizing

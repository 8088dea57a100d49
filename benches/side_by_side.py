"""Measures two builds side by side: `python benches/side_by_side.py OLD NEW [PART...]`.

OLD and NEW are wpcn-sim binaries. The builds take turns, and each figure is a median. The part `audit`
also needs the older auditor: set OLD_ANALYSIS to the folder `analysis/src` of that release.
"""

import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# The policies that the scenario has in every release.
LIFETIME = "lifetime --set policies=[psa,mpa,mcns,frugal]"


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    length_s: float = 0.0


def measure(command: list[str], environment: dict[str, str] | None = None) -> tuple[Cost, str]:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=errors, env={**os.environ, **(environment or {})}
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{shlex.join(command)} failed: {errors.read()}")
        return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1.024e-3), output.read()


def study(binary: str, options: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        cost, printed = measure([binary, "run", *shlex.split(options), "--json", "--out", f"{folder}/out"])
    return cost._replace(length_s=json.loads(printed)["policies"][0]["schedule_length_s"]["mean"])


def medians(rounds: int, *studies: tuple[str, str]) -> list[Cost]:
    samples = [[study(*one) for one in studies] for _ in range(rounds)]
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*samples, strict=True)]


def large(policy: str, cells: int, radius_m: int) -> str:
    topology = f"topology=Random(cells:{cells},users_per_cell:10,area_radius:{radius_m})"
    return f"interference --policy {policy} --replications 1 --threads 1 --trace off --set {topology}"


def psa(old: str, new: str) -> None:
    before, after, larger = medians(
        3, (old, large("psa", 300, 548)), (new, large("psa", 300, 548)), (new, large("psa", 1000, 1000))
    )
    gap = after.length_s / before.length_s - 1
    print(f"psa, 300 cells: {before.wall_s:.2f} s, now {after.wall_s:.2f} s; lengths differ by {gap:.0e}")
    print(f"psa, 1000 cells: {larger.wall_s:.2f} s and {larger.peak_mb:.0f} MB")


def search(old: str, new: str) -> None:
    pairs = [
        [study(binary, f"{large('search', 100, 316)} --seed {seed}") for binary in (old, new)]
        for seed in range(21, 41)
    ]
    before_s, after_s = (statistics.mean(cost.wall_s for cost in costs) for costs in zip(*pairs, strict=True))
    ratios = [after.length_s / before.length_s for before, after in pairs]
    print(f"search, 100 cells, mean of 20 networks: {before_s:.2f} s, now {after_s:.2f} s")
    mean = statistics.geometric_mean(ratios)
    print(f"search, new over old length: {mean:.4f} ({min(ratios):.3f} to {max(ratios):.3f})")


def lifetime(old: str, new: str) -> None:
    before, after = medians(
        7, *((binary, f"{LIFETIME} --replications 8 --threads 1 --trace off") for binary in (old, new))
    )
    print(f"lifetime: {before.wall_s / 0.192:.2f} us per frame, now {after.wall_s / 0.192:.2f} us")


def policies(old: str, new: str) -> None:
    options = f"{LIFETIME} --replications 1 --frames 40000 --trace off --threads"
    costs = medians(5, *((binary, f"{options} {threads}") for binary in (old, new) for threads in (1, 2)))
    print(
        "one replication on 1 and 2 threads: {:.2f} s and {:.2f} s, now {:.2f} s and {:.2f} s".format(
            *(cost.wall_s for cost in costs)
        )
    )


def off_and_full(old: str, new: str, options: str) -> list[Cost]:
    return medians(
        3, *((binary, f"{options} --trace {level}") for binary in (old, new) for level in ("off", "full"))
    )


def trace(old: str, new: str) -> None:
    costs = off_and_full(old, new, f"{LIFETIME} --replications 8")
    for name, times_s in [("CPU", [cost.cpu_s for cost in costs]), ("wall", [cost.wall_s for cost in costs])]:
        print(
            "{} time without and with a full trace: {:.2f} s and {:.2f} s, now {:.2f} s and {:.2f} s".format(
                name, *times_s
            )
        )


def sweep(old: str, new: str) -> None:
    costs = off_and_full(
        old, new, "charged --replications 2 --set topology.cells=2 --vary radio.hap_power=linear(1W,3W,200)"
    )
    print(
        "200 points without and with traces: {:.2f} s and {:.2f} s, now {:.2f} s and {:.2f} s".format(
            *(cost.wall_s for cost in costs)
        )
    )


def memory(old: str, new: str) -> None:
    options = (
        "paper --replications 1000000 --trace off --set topology.cells=1 --set topology.users_per_cell=2"
    )
    before, after = medians(1, (old, options), (new, options))
    costs = [f"{cost.peak_mb:.0f} MB in {cost.wall_s:.0f} s" for cost in (before, after)]
    print(f"1,000,000 replications: {costs[0]}, now {costs[1]}")


def audit(old: str, new: str) -> None:
    sources = [os.environ["OLD_ANALYSIS"], str(Path(__file__).resolve().parents[1] / "analysis" / "src")]
    for options in ("paper", f"{LIFETIME} --replications 1"):
        with tempfile.TemporaryDirectory() as folder:
            measure([old, "run", *options.split(), "--out", f"{folder}/out"])
            command = [sys.executable, "-m", "wpcn_analysis", "audit", f"{folder}/out"]
            before, after = (measure(command, {"PYTHONPATH": source})[0] for source in sources)
        print(f"auditing {options}: {before.wall_s:.2f} s, now {after.wall_s:.2f} s")


def main() -> None:
    parts: list[Callable[[str, str], None]] = [psa, search, lifetime, policies, trace, sweep, memory, audit]
    by_name = {part.__name__: part for part in parts}
    if len(sys.argv) < 3 or not by_name.keys() >= set(sys.argv[3:]):
        sys.exit(f"usage: side_by_side.py OLD NEW [{' | '.join(by_name)}]...")
    for name in sys.argv[3:] or by_name:
        by_name[name](*sys.argv[1:3])


if __name__ == "__main__":
    main()

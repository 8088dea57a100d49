"""Compares `adaptive` with simple policies on the random scenarios of `population.py`.

    python benches/lifetime.py target/release/wpcn-sim --seeds 1000 1200 --chart docs/population.png

A policy is *beaten* on a scenario if a rival is at most half a point worse on both survival and delivery, and
over three points better on one. Survival is the uptime where users restart, and else the share that live.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from population import SOURCES, Scenario, scenario

RESERVES = {"psa, 5% reserve": 0.05, "psa, 20% reserve": 0.2, "psa, 50% reserve": 0.5}
RIVALS = ("psa", "frugal", *RESERVES)
LEVEL = 0.005
CLEARLY_BETTER = 0.03


class Score(NamedTuple):
    survival: float
    delivery: float

    def beats(self, other: "Score") -> bool:
        leads = (self.survival - other.survival, self.delivery - other.delivery)
        return min(leads) >= -LEVEL and max(leads) > CLEARLY_BETTER


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    scores: dict[str, Score]
    most_delivery: float | None
    """By `--foresight`, which does not hold for queues."""

    def is_beaten(self, policy: str) -> bool:
        return any(self.scores[rival].beats(self.scores[policy]) for rival in RIVALS)


def call(binary: str, command: str, case: Scenario, options: Sequence[str] = ()) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.ron"
        file.write_text(case.text)
        place = ["--out", f"{folder}/out", "--threads", "1"] if command == "run" else []
        done = subprocess.run(
            [binary, command, file, "--json", *place, *options], capture_output=True, text=True
        )
    if done.returncode:
        sys.exit(f"seed {case.seed}: {done.stderr}")
    return dict(json.loads(done.stdout))


def score(policy: dict[str, Any]) -> Score:
    life = policy["lifetime"]
    survival = life["uptime"]["value"] if life["restarts"] else 1 - life["died"]["value"]
    return Score(survival, policy["delivery_ratio"])


def compare(binary: str, case: Scenario, earlier_binary: str | None) -> Outcome:
    usable_j = call(binary, "check", case)["typical_user"]["usable_j"]
    reserves = [f'psa(reserve: {share * usable_j}, label: "{name}")' for name, share in RESERVES.items()]
    options = [f"--policy={policy}" for policy in ("psa", "frugal", "adaptive", *reserves)]
    summary = call(binary, "run", case, options + ["--foresight"] * ("queue" not in case.traits))
    scores = {policy["name"]: score(policy) for policy in summary["policies"]}
    if earlier_binary:
        scores["earlier adaptive"] = score(
            call(earlier_binary, "run", case, ["--policy=adaptive"])["policies"][0]
        )
    bound = summary.get("foresight")
    return Outcome(case, scores, bound["delivery_ratio"]["value"] if bound else None)


def print_table(outcomes: list[Outcome]) -> None:
    bounded = [outcome for outcome in outcomes if outcome.most_delivery is not None]
    print("| policy | beaten in | survival | delivery | points below foresight |\n|---|---|---|---|---|")
    for policy in outcomes[0].scores:
        beaten = sum(outcome.is_beaten(policy) for outcome in outcomes)
        survival = statistics.fmean(outcome.scores[policy].survival for outcome in outcomes)
        delivery = statistics.fmean(outcome.scores[policy].delivery for outcome in outcomes)
        gap = statistics.fmean((own.most_delivery or 0) - own.scores[policy].delivery for own in bounded)
        print(
            f"| {policy} | {beaten} of {len(outcomes)} | {survival:.1%} | {delivery:.1%} | {100 * gap:.1f} |"
        )


def print_losses(outcomes: list[Outcome]) -> None:
    for outcome in outcomes:
        own = outcome.scores["adaptive"]
        winners = [rival for rival in RIVALS if outcome.scores[rival].beats(own)]
        if winners:
            best = max(winners, key=lambda rival: sum(outcome.scores[rival]))
            case = outcome.scenario
            other = outcome.scores[best]
            print(
                f"seed {case.seed} ({', '.join([case.source, *case.traits])}): {own.survival:.1%} and "
                f"{own.delivery:.1%}, against {other.survival:.1%} and {other.delivery:.1%} for {best}"
            )


def draw(outcomes: list[Outcome], file: Path) -> None:
    """Each scenario's lead of `adaptive` over the rival that has the best sum of the two measures."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    leads = {}
    for outcome in outcomes:
        own = outcome.scores["adaptive"]
        best = max((outcome.scores[rival] for rival in RIVALS), key=sum)
        leads[outcome.scenario.seed] = (
            100 * (own.delivery - best.delivery),
            100 * (own.survival - best.survival),
        )
    for source in SOURCES:
        points = [leads[own.scenario.seed] for own in outcomes if own.scenario.source == source]
        axes.scatter(
            [x for x, _ in points], [y for _, y in points], s=18, label=source, alpha=0.8, linewidths=0
        )
    lost = [leads[own.scenario.seed] for own in outcomes if own.is_beaten("adaptive")]
    axes.scatter([x for x, _ in lost], [y for _, y in lost], s=90, fc="none", ec="black", label="beaten")
    axes.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    axes.axvline(0, color="0.7", linewidth=0.8, zorder=0)
    axes.set_title("adaptive against the best simple policy of each scenario")
    axes.set(xlabel="lead in delivery (points)", ylabel="lead in survival (points)")
    axes.legend(frameon=False)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 200), metavar=("FIRST", "END"))
    parser.add_argument("--earlier", metavar="BINARY", help="also run the `adaptive` of another build")
    parser.add_argument("--chart", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    with ThreadPoolExecutor(given.jobs) as pool:
        cases = map(scenario, range(*given.seeds))
        outcomes = list(pool.map(lambda case: compare(given.binary, case, given.earlier), cases))
    print_table(outcomes)
    print_losses(outcomes)
    if given.chart:
        draw(outcomes, given.chart)


if __name__ == "__main__":
    main()

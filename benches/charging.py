"""Compares `OnDemand` with the constant charger on the scenarios of `population.py` that live on RF.

python benches/charging.py target/release/wpcn-sim --seeds 2000 2300
"""

import argparse
import statistics
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lifetime import Score, call, score
from population import Scenario, scenario

RF_SOURCES = ("fast fading", "slow fading", "blackout")
ONE_POINT = 0.01


class Comparison(NamedTuple):
    scenario: Scenario
    constant: Score
    on_demand: Score
    energy_share: float
    """What `OnDemand` radiates, over what the constant charger does."""

    def is_close(self) -> bool:
        return all(own >= other - ONE_POINT for own, other in zip(self.on_demand, self.constant, strict=True))


def compare(binary: str, case: Scenario) -> Comparison:
    options = ["--policy=adaptive", "--policy=adaptive(charger: OnDemand)"]
    constant, on_demand = call(binary, "run", case, options)["policies"]
    share = on_demand["radiated_w"]["value"] / constant["radiated_w"]["value"]
    return Comparison(case, score(constant), score(on_demand), share)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 150), metavar=("FIRST", "END"))
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    cases = [case for case in map(scenario, range(*given.seeds)) if case.source in RF_SOURCES]
    with ThreadPoolExecutor(given.jobs) as pool:
        found = list(pool.map(lambda case: compare(given.binary, case), cases))
    shares = [own.energy_share for own in found]
    print(
        f"within a point in {sum(own.is_close() for own in found)} of {len(found)}, on a mean of "
        f"{statistics.fmean(shares):.1%} of the energy (median {statistics.median(shares):.1%})"
    )
    for own in found:
        if not own.is_close():
            case = own.scenario
            print(
                f"seed {case.seed} ({', '.join([case.source, *case.traits])}): {own.on_demand.survival:.1%} "
                f"and {own.on_demand.delivery:.1%}, against {own.constant.survival:.1%} and "
                f"{own.constant.delivery:.1%}, on {own.energy_share:.0%} of the energy"
            )


if __name__ == "__main__":
    main()

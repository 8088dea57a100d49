"""A worked example: audit a result folder, tabulate it, and draw its figures.

Usage: python compare.py RESULT_FOLDER FIGURE_FOLDER
"""

import sys
from pathlib import Path

from wpcn_analysis import audit_trace, figures, open_trace


def main(results: Path, out: Path) -> None:
    print(f"audited {audit_trace(results).transmissions} transmissions")
    with open_trace(results) as trace:
        by_policy = trace.table("frames").groupby("policy", observed=True)
        print(by_policy.agg(median_s=("schedule_length_s", "median"), missed=("missed", "sum")))

        # A table that may not fit in memory is read in chunks.
        radiated_j = dict.fromkeys(trace.policies, 0.0)
        for sent in trace.chunks("transmissions"):
            for policy, rows in sent.groupby("policy", observed=True):
                radiated_j[str(policy)] += (rows["power_w"] * rows["duration_s"]).sum()
        for policy, energy_j in radiated_j.items():
            print(f"{policy} radiated {energy_j:.3g} J in the fully traced replications")

        figures.save(figures.length_cdf(trace), out / "lengths")
        figures.save(figures.gantt(trace), out / "gantt")
        figures.save(figures.batteries(trace), out / "batteries")
        figures.save(figures.survival(trace, "alive"), out / "alive")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))

"""Checks `throughput` against the optimal schedules published with DROO (Huang, Bi and Zhang, 2020).

Usage: python droo.py PATH/data_5.mat, with the file from https://github.com/revenol/DROO. It needs SciPy.
"""

import sys
import tempfile

import numpy as np
from scipy.io import loadmat

import wpcn_sim


def worst_gaps(path: str) -> dict[str, float]:
    data = loadmat(path)
    # In the other rows some users compute locally, which is another problem.
    rows = data["output_mode"].all(axis=1)
    gains = data["input_h"][rows]
    bandwidth_hz = 2e6 / 1.1
    weights = np.resize([1, 1.5], gains.shape[1])
    scenario = {
        "policies": ["throughput(objective: Sum)"],
        "radio": {
            "duplex": "Half",
            "hap_power": 3,
            "max_power": 1e3,
            "bandwidth": bandwidth_hz,
            "noise_density": 1e-10 / bandwidth_hz,
        },
        "harvester": "Linear(0.7)",
        "battery": {"initial": 0},
        "traffic": {"arrivals": "Saturated", "weight": weights},
        "frames": {"count": len(gains), "timing": "Periodic(1 s)"},
    }
    with (
        tempfile.TemporaryDirectory() as out,
        wpcn_sim.run(scenario, gains=gains, replications=1, out=out).trace() as trace,
    ):
        sent = trace.table("transmissions")
    durations, bits = (
        sent.pivot(index="frame", columns="user", values=name).fillna(0) for name in ("duration_s", "bits")
    )
    return {
        "rows": len(gains),
        "charging time": np.abs(sent.groupby("frame")["offset_s"].min() - data["output_a"][rows, 0]).max(),
        "slot durations": np.abs(durations.to_numpy() - data["output_tau"][rows]).max(),
        "weighted sum, relative": np.abs(bits.to_numpy() @ weights / data["output_obj"][rows, 0] - 1).max(),
    }


if __name__ == "__main__":
    for name, gap in worst_gaps(sys.argv[1]).items():
        print(f"{name}: {gap:.3g}")

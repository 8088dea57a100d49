"""Compares four parts of the model with public measurements, each through an ordinary scenario.

Usage: python hardware.py FOLDER [FIGURES], where FOLDER has your copy of the files that docs/validation.md
lists. It prints the errors, and draws one figure for each comparison in the folder FIGURES.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import wpcn_sim
from wpcn_analysis import ChargerView, Charging

Array = NDArray[np.float64]

# One user with a gain of 1e-3, and nothing random. It sends nothing.
BENCH: dict[str, Any] = {
    "policies": ["psa"],
    "topology": "Explicit(haps: [(0, 0)], users: [(1, 0)])",
    "channel": {"shadowing": "0 dB", "fading": "None"},
    "traffic": {"demand": 0},
    "frames": {"count": 1, "timing": "Periodic(1 s)"},
}
BENCH_GAIN = 1e-3
TARGETS_MV = (500, 750, 1000, 1250, 1500)
CLIPPED_PW = 2**32 - 1


def watts(level_dbm: Any) -> Array:
    return np.asarray(1e-3 * 10 ** (np.asarray(level_dbm) / 10))


def simulate(fields: dict[str, Any], **options: Any) -> pd.DataFrame:
    """Each user at each frame's start."""
    with (
        tempfile.TemporaryDirectory() as out,
        wpcn_sim.run(BENCH, set=fields, replications=1, out=out, **options).trace() as trace,
    ):
        return trace.table("energy")


def discharge(folder: Path, axes: Axes) -> dict[str, float]:
    """Nothing is fitted. The error is the largest, as a share of the prediction."""
    capacitor = {"capacitance": "100 uF", "max": "5 V", "initial": "5 V", "leakage": "2 Mohm"}
    energy = simulate({"battery.capacitor": capacitor, "harvester": "None"}, frames=101)
    predicted_v = np.sqrt(2 * energy["battery_j"] / 100e-6)
    axes.plot(energy["frame"], predicted_v, "k", label="predicted")
    errors = {}
    for kind in ("tantalum", "ceramic"):
        measured = pd.read_csv(folder / f"discharge_{kind}.csv")
        ratio = measured["voltage_v"] / np.interp(measured["time_s"], energy["frame"], predicted_v)
        errors[f"{kind}, worst %"] = 100 * float(np.abs(ratio - 1).max())
        axes.plot(measured["time_s"][::3], measured["voltage_v"][::3], ".", label=kind)
    axes.set(xlabel="time (s)", ylabel="voltage (V)", ylim=(0, 5.2))
    return errors


def fading(folder: Path, axes: Axes) -> dict[str, float]:
    """The curve pairs the quantiles of RF and DC at the highest setting, since rows are not simultaneous."""
    rows = pd.read_csv(folder / "techtile_harvest.csv")
    rows = rows.assign(rf_w=watts(rows["rf_dbm"]), dc_w=1e-9 * rows["dc_nw"])
    highest = rows[rows["setting"] == rows["setting"].max()]
    curve = highest[["rf_w", "dc_w"]].quantile(np.linspace(0, 1, 201)).groupby("rf_w")["dc_w"].mean()
    harvester = f"Table(points: {list(curve.items())})"
    means = rows[rows["setting"] < rows["setting"].max()].groupby("setting")[["rf_w", "dc_w"]].mean()
    axes.loglog(1e6 * means["rf_w"], 1e6 * means["dc_w"], "ko", label="measured", zorder=3)
    errors = {}
    for law, label in (("Rayleigh", "Rayleigh fading"), ("None", "no fading")):
        predicted_w = np.zeros(len(means))
        for place, rf_w in enumerate(means["rf_w"]):
            fields = {"harvester": harvester, "channel.fading": law, "radio.hap_power": rf_w / BENCH_GAIN}
            predicted_w[place] = simulate(fields, frames=100_000)["harvest_w"].mean()
        errors[f"{label}, worst %"] = 100 * float(np.abs(predicted_w / means["dc_w"] - 1).max())
        axes.loglog(1e6 * means["rf_w"], 1e6 * predicted_w, label=label)
    for axis, ticks in ((axes.xaxis, [3, 5, 10, 20]), (axes.yaxis, [0.3, 1, 3, 10])):
        axis.set_ticks(ticks, map(str, ticks))
        axis.set_ticks([], minor=True)
    axes.set(xlabel="mean RF input (µW)", ylabel="mean DC output (µW)")
    return errors


def aim(view: ChargerView) -> Charging:
    return Charging(view.limit_w, [view.beam_toward(0, 0)])


def beam(folder: Path, axes: Axes) -> dict[str, float]:
    """The top is fitted to errors of up to 10 degrees, and the floor to those from 150."""
    antennas = 64
    rows = pd.read_csv(folder / "techtile_beam.csv")
    measured_w = pd.Series(watts(rows["rf_dbm"])).groupby(rows["phase_error_deg"]).mean()
    top_w = float(measured_w[measured_w.index <= 10].mean())
    floor_w = float(measured_w[measured_w.index >= 150].mean())
    # An ideal array's top is `antennas` times its floor. A constant makes up the rest of this one's floor.
    ideal_floor_w = (top_w - floor_w) / (antennas - 1)
    fields = {
        "harvester": "Linear(efficiency: 1)",
        "ambient.power": floor_w - ideal_floor_w,
        "radio.hap_power": ideal_floor_w / BENCH_GAIN,
        "radio.antennas": antennas,
        "radio.charger": "aim",
    }
    predicted_w = np.zeros(len(measured_w))
    for place, error_deg in enumerate(measured_w.index):
        own = {**fields, "radio.phase_error": f"{error_deg} deg"}
        predicted_w[place] = simulate(own, frames=1000, chargers=[aim])["harvest_w"].mean()
    axes.plot(measured_w.index, 10 * np.log10(1e3 * measured_w), "ko", markersize=3, label="measured")
    axes.plot(measured_w.index, 10 * np.log10(1e3 * predicted_w), label="predicted")
    axes.set(xlabel="phase error (degrees)", ylabel="mean RF input (dBm)")
    error_db = 10 * np.log10(predicted_w / measured_w)
    return {"rms dB": float(np.sqrt(np.mean(error_db**2))), "top/floor dB": 10 * np.log10(top_w / floor_w)}


def predict_voltage(folder: Path, left_out_mv: int) -> pd.DataFrame:
    """The rows that reached this voltage, with `predicted_w`. Each is a user with a battery of its own."""
    files = {mv: str(folder.resolve() / f"P2110B_915_measured_t{mv}.csv") for mv in TARGETS_MV}
    rows = pd.read_csv(files.pop(left_out_mv)).query("frequency_mhz == 912.5")
    # The rows at the largest load are open-circuit points, which every file repeats.
    rows = rows[(rows["resistance"] < rows["resistance"].max()) & (rows["pwr_pw"] < CLIPPED_PW)]
    names = [f"row{place}" for place in range(len(rows))]
    voltages_v = 1e-3 * rows["buffer_voltage_mv"]
    paths = ", ".join(f'"{Path(path).as_posix()}"' for path in files.values())
    fields = {
        "harvester": f'Surface(file: [{paths}], frequency: "912.5 MHz")',
        "topology": f"Random(cells: 1, users_per_cell: {len(rows)})",
        "devices": [{"name": n, "battery": {"voltage": v}} for n, v in zip(names, voltages_v, strict=True)],
        "device": names,
    }
    energy = simulate(fields, gains=watts(rows["level_dbm"])[None, :, None])
    return pd.DataFrame(rows).assign(predicted_w=energy["harvest_w"].to_numpy())


def surface(folder: Path, axes: Axes) -> dict[str, float]:
    """Each voltage's file is predicted from the other four."""
    errors = {}
    for place, target_mv in enumerate(TARGETS_MV):
        rows = predict_voltage(folder, target_mv)
        ratio = rows["predicted_w"] / (1e-12 * rows["pwr_pw"])
        errors[f"{target_mv} mV, median %"] = 100 * float(np.median(np.abs(ratio - 1)))
        errors[f"{target_mv} mV, worst %"] = 100 * float(np.abs(ratio - 1).max())
        axes.plot(rows["level_dbm"], ratio, f"C{place}.-", label=f"{target_mv / 1000:g} V")
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(xlabel="RF input (dBm)", ylabel="predicted / measured DC output", ylim=(-0.1, 2.1))
    return errors


def main(folder: Path, figures: Path) -> None:
    # A bench is an odd network, so the warnings about it say nothing here.
    warnings.simplefilter("ignore", UserWarning)
    figures.mkdir(parents=True, exist_ok=True)
    for compare in (discharge, fading, beam, surface):
        figure = Figure(figsize=(4.4, 3), layout="constrained")
        axes = figure.subplots()
        for name, error in compare(folder, axes).items():
            print(f"{compare.__name__}: {name}: {error:.3g}")
        axes.legend(frameon=False, fontsize="small", ncols=1 + 2 * (compare is surface))
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(figures / f"hardware-{compare.__name__}.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2] if len(sys.argv) > 2 else "."))

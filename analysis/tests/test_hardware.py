"""The comparisons with hardware, on made-up data whose errors are known."""

import runpy

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from matplotlib.figure import Figure

SCRIPT = runpy.run_path(str(ROOT / "analysis" / "examples" / "hardware.py"))
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def errors(name, folder):
    return SCRIPT[name](folder, Figure().subplots())


def test_an_ideal_discharge_has_no_error_and_a_faster_one_has_its_own(tmp_path):
    time_s = np.arange(100)
    for kind, time_constant_s in (("tantalum", 200), ("ceramic", 100)):
        rows = pd.DataFrame({"time_s": time_s, "voltage_v": 5 * np.exp(-time_s / time_constant_s)})
        rows.to_csv(tmp_path / f"discharge_{kind}.csv")
    found = list(errors("discharge", tmp_path).values())
    assert found == pytest.approx([0, 100 * (1 - np.exp(-99 / 200))], abs=1e-6)


def test_a_square_law_harvests_twice_as_much_under_rayleigh_fading(tmp_path):
    share = -np.log1p(-(np.arange(20_000) + 0.5) / 20_000)
    parts = [
        pd.DataFrame({"setting": setting, "rf_dbm": 10 * np.log10(mean_uw * share) - 30}).assign(
            dc_nw=(mean_uw * share) ** 2
        )
        for setting, mean_uw in enumerate([10, 20])
    ]
    pd.concat(parts).to_csv(tmp_path / "techtile_harvest.csv")
    assert list(errors("fading", tmp_path).values()) == pytest.approx([0, 50], abs=3)


def test_a_beam_that_follows_the_law_is_predicted(tmp_path):
    error_deg = np.array([0, 40, 80, 170])
    power_dbm = 10 * np.log10(1 + 9 * np.exp(-(np.radians(error_deg) ** 2))) - 50
    pd.DataFrame({"phase_error_deg": error_deg, "rf_dbm": power_dbm}).to_csv(tmp_path / "techtile_beam.csv")
    assert list(errors("beam", tmp_path).values()) == pytest.approx([0, 10], abs=0.05)


def test_an_output_that_is_linear_in_the_energy_is_predicted_between_voltages(tmp_path):
    for target_mv in SCRIPT["TARGETS_MV"]:
        rows = pd.DataFrame({"level_dbm": [-9, 0, 5], "resistance": [9e5, 2e3, 1e3], "frequency_mhz": 912.5})
        rows = rows.assign(buffer_voltage_mv=target_mv, pwr_pw=(10 + rows["level_dbm"]) * target_mv**2)
        rows.to_csv(tmp_path / f"P2110B_915_measured_t{target_mv}.csv", index=False)
    found = errors("surface", tmp_path)
    worst = [found[f"{target_mv} mV, worst %"] for target_mv in SCRIPT["TARGETS_MV"]]
    assert worst == pytest.approx([125, 0, 0, 0, 100], abs=1e-6)

import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, call, simulate
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from wpcn_analysis import figures, open_sweep, open_trace


def test_the_worked_example_writes_every_figure_as_pdf_and_png(eventful, tmp_path):
    output = call(f"python {ROOT}/analysis/examples/compare.py {eventful} figures", tmp_path).stdout
    assert "audited" in output and "frugal radiated" in output
    for stem in ("lengths", "gantt", "batteries", "alive"):
        assert (tmp_path / "figures" / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "figures" / f"{stem}.png").read_bytes().startswith(b"\x89PNG")


def test_the_figures_of_a_trace_show_its_data(eventful):
    with open_trace(eventful) as trace:
        sent = trace.select("transmissions", 1, 3).query("policy == 'crsa'")
        [panel] = figures.gantt(trace, 1, 3, ["crsa"]).axes
        assert panel.get_xlabel().endswith("(ms)") and len(sent) > 0
        assert np.allclose([bar.get_x() for bar in panel.patches], 1e3 * sent["offset_s"])

        energy = trace.select("energy", 0).query("policy == 'psa'")
        lines = figures.batteries(eventful).axes[0].lines
        for user, own in energy.groupby("user"):
            living = np.where(own["alive"], 1e9 * own["battery_j"], np.nan)
            assert np.allclose(lines[user].get_ydata()[:-1], living, equal_nan=True)
        assert not energy["alive"].all() and len(lines) == 2 * energy["user"].nunique()

        lengths = trace.table("frames").query("policy == 'psa'")["schedule_length_s"]
        line = figures.length_cdf(trace).axes[0].lines[0]
        assert list(line.get_xdata()) == sorted(lengths) and "missed" in line.get_label()

        curve = json.loads((eventful / "summary.json").read_text())["policies"][0]["lifetime"]["first_death"][
            "curve"
        ]
        assert list(figures.survival(trace).axes[0].lines[0].get_xdata()[1:-1]) == [
            step["time_s"] for step in curve
        ]
        with pytest.raises(ValueError, match="frame 99"):
            figures.gantt(trace, 0, 99)


def test_sweep_curves_have_a_line_for_each_policy_and_held_value(sweep):
    opened = open_sweep(sweep)
    [panel] = figures.sweep_curves(opened, "delivery_ratio").axes
    expected = opened.summary().query("policy == 'psa' and `channel.fading` == 'Rayleigh'")["delivery_ratio"]
    assert (len(panel.lines), len(panel.collections), panel.get_xscale()) == (8, 8, "log")
    assert list(panel.lines[0].get_ydata()) == list(expected) and panel.get_xlabel() == "radio.hap_power (W)"
    assert len(figures.sweep_curves(opened, along="channel.fading").axes[0].lines) == 12


def test_a_name_is_not_read_as_maths(tmp_path):
    out = simulate(r"""charged --replications 2 --policy 'psa(label: "_$\\oops$")'""", tmp_path / "out")
    with open_trace(out) as trace:
        figure = figures.length_cdf(trace)
        figures.save(figure, tmp_path / "figure")
    assert "oops" in figure.axes[0].get_legend().get_texts()[0].get_text()


def test_a_sweep_in_dbm_is_drawn_in_dbm_and_keeps_policies_that_have_no_death(tmp_path, sweep):
    study = "lifetime --replications 6 --frames 300 --trace off --policy frugal --set consumption.idle=0"
    out = simulate(f"{study} --vary radio.hap_power=linear(1dBm,41dBm,3)", tmp_path / "out")
    assert figures.sweep_curves(out).axes[0].get_xlabel() == "radio.hap_power (W)"
    with pytest.raises(ValueError, match="not swept in dB"):
        figures.sweep_curves(sweep, decibels=True)
    [panel] = figures.sweep_curves(out, "throughput_bps", decibels=True).axes
    assert list(panel.lines[0].get_xdata()) == [1, 21, 41] and panel.get_xscale() == "linear"
    assert panel.get_xlabel().endswith("(dBm)") and len(panel.collections) == 1
    figure = figures.sweep_curves(out, "first_death_median_s", bands=False)
    assert figure.axes[0].lines[0].get_label() == "frugal (not reached)" and not figure.axes[0].collections
    assert [path.name for path in figures.save(figure, tmp_path / "figure.eps")] == ["figure.eps"]
    with pytest.raises(ValueError, match="did you mean throughput_bps"):
        figures.sweep_curves(out, "throughput")


def test_a_comparison_shows_each_policys_interval(eventful):
    policy = json.loads((eventful / "summary.json").read_text())["policies"][1]
    [panel] = figures.comparison(eventful).axes
    assert panel.get_yticklabels()[1].get_text() == policy["name"]
    drawn = [*panel.lines[2].get_xdata(), *panel.lines[3].get_xdata()]
    assert drawn == pytest.approx([policy["delivery_ratio"], *policy["delivery_ratio_interval"]])


def test_the_figures_of_a_thinned_trace_use_only_its_regular_frames(tmp_path):
    out = simulate("lifetime --replications 1 --frames 1000 --policy psa --trace every:100", tmp_path / "out")
    with open_trace(out) as trace:
        assert trace.rows["frames"] > 10
        assert list(figures.batteries(trace).axes[0].lines[0].get_xdata()) == pytest.approx(range(0, 100, 10))
        assert len(figures.length_cdf(trace).axes[0].lines[0].get_xdata()) == 10


def test_the_coverage_figure_shows_the_map_of_the_results(tmp_path, eventful):
    out = simulate("powercast --replications 1 --frames 2", tmp_path / "out")
    squares = json.loads((out / "coverage.json").read_text())["interval_s"]
    panel = figures.coverage(out).axes[0]
    lacking, times = (mesh.get_array() for mesh in panel.collections if isinstance(mesh, QuadMesh))
    assert (~lacking.mask).tolist() == [[square == "energy" for square in row] for row in squares]
    assert list(times.compressed()) == [square for row in squares for square in row if square != "energy"]
    with pytest.raises(ValueError, match="fixed layout"):
        figures.coverage(simulate("paper --replications 1", tmp_path / "random"))


def test_one_command_writes_the_papers_three_figures_with_their_numbers(tmp_path):
    printed = call(
        "python -m wpcn_analysis paper made --replications 6 --set radio.max_power=1mW", tmp_path
    ).stdout
    assert len(printed.split()) == 12
    swept = {
        "hap-power": "radio.hap_power (dBW)",
        "cells": "topology.cells",
        "users": "topology.users_per_cell",
    }
    for name, field in swept.items():
        assert (tmp_path / f"made/paper-{name}.pdf").read_bytes().startswith(b"%PDF")
        numbers = pd.read_csv(tmp_path / f"made/paper-{name}.csv")
        assert numbers[field].nunique() > 4 and set(numbers["policy"]) == {"psa", "mpa", "mcns", "crsa"}
    caption = (tmp_path / "made/paper-cells.tex").read_text()
    assert "over 6 random networks" in caption and r"radio.max\symbol{95}power=1mW" in caption
    assert "with 5 users per cell, a HAP power of 1~W and a self-interference of $-$100~dB rel" in caption
    assert caption.count("%") == caption.count(r"\%") + 2 > 2 and "was chosen" not in caption
    assert r"\graphicspath{{made/}}" in caption
    assert "add --force" in call("python -m wpcn_analysis paper made", tmp_path, 2).stderr
    refusal = call("python -m wpcn_analysis paper made --oops", tmp_path, 2).stderr
    assert "--oops" in refusal and "--closest" in refusal
    assert "sweeps" in call("python -m wpcn_analysis paper few --set topology.cells=3", tmp_path, 2).stderr
    assert not (tmp_path / "few").exists()


def test_each_of_the_papers_figures_can_have_its_closest_setting(tmp_path):
    call("python -m wpcn_analysis paper made --replications 3 --closest", tmp_path)
    for name, level in {"hap-power": "100~pW.", "cells": "$-$130~dB", "users": "$-$130~dB"}.items():
        caption = (tmp_path / f"made/paper-{name}.tex").read_text()
        assert f"self-interference of {level}" in caption and "was chosen" in caption
    lengths_s = pd.read_csv(tmp_path / "made/paper-hap-power.csv").query("policy == 'psa'")["median_s"]
    assert lengths_s.is_monotonic_decreasing


def test_a_users_own_settings_win_over_the_closest_and_are_in_the_caption(tmp_path):
    options = "--closest --replications 1 --seed 7 --set radio.self_interference=Fixed(-80dBm)"
    assert "undoes" not in call(f"python -m wpcn_analysis paper made {options}", tmp_path).stderr
    caption = (tmp_path / "made/paper-users.tex").read_text()
    assert "of 10~pW" in caption and "seed=7" in caption
    assert not any(words in caption for words in ("130", "was chosen", "bands", "random networks"))


def test_radiated_power_has_bands_over_a_swept_angle(tmp_path):
    study = "on-demand --policy psa(charger:OnDemand) --replications 3 --frames 50 --trace off"
    out = simulate(f"{study} --vary radio.phase_error=0deg,5deg,60deg", tmp_path / "out")
    [panel] = figures.sweep_curves(out, "radiated_w").axes
    assert list(panel.lines[0].get_xdata()) == [0, 5, 60] and len(panel.collections) == 1
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("radio.phase_error (deg)", "radiated power (W)")


def test_a_grid_draws_error_bars_apart_and_keeps_its_legend_off_the_curves(tmp_path):
    study = "on-demand --replications 3 --frames 50 --trace off"
    out = simulate(
        f"{study} --vary radio.hap_power=1W,3W --vary radio.phase_error=0deg,30deg", tmp_path / "out"
    )
    figure = Figure(layout="constrained")
    other, panel = figure.subplots(1, 2)
    assert figures.sweep_curves(out, "delivery_ratio", bars=True, ax=panel) is figure
    assert not other.lines and panel.lines[-1].get_label() == "four antennas, phase_error = 30 deg"
    first = pd.read_csv(out / "summary.csv").iloc[0]
    bar = panel.collections[0].get_segments()[0]
    assert list(bar[:, 1]) == pytest.approx([first["delivery_ratio_low"], first["delivery_ratio_high"]])
    firsts = [line.get_xdata()[0] for line in panel.lines]
    assert len(set(firsts)) == 6 and np.mean(firsts) == pytest.approx(1) and panel.get_legend() is None

    figure = figures.sweep_curves(out, "delivery_ratio")
    [panel] = figure.axes
    figure.draw_without_rendering()
    assert panel.get_legend().get_window_extent().y0 >= panel.get_window_extent().y1


def test_a_capacitor_is_drawn_in_volts_over_days_with_its_threshold(tmp_path):
    study = "powercast --policy psa --replications 1 --frames 120 --set frames.timing=Periodic(2h)"
    [panel] = figures.batteries(simulate(study, tmp_path / "out")).axes
    assert panel.get_xlabel() == "time (days)" and panel.lines[0].get_xdata()[-1] == pytest.approx(10)
    assert np.nanmax(panel.lines[0].get_ydata()) == pytest.approx(1.25)
    assert panel.lines[-1].get_ydata() == pytest.approx([1.02, 1.02])
    lowest_v = min(np.nanmin([*line.get_ydata(), np.inf]) for line in panel.lines)
    assert panel.get_title("right").startswith(f"lowest between frames: {lowest_v:.3g} V")

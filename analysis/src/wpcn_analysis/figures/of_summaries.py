"""Figures of a study's summary, and of a sweep's."""

import difflib
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from ..sweep import Sweep, read_summary
from ..trace import Trace
from .style import (
    DASHES,
    MARKERS,
    Folder,
    colour_of,
    finish,
    line_style,
    new_panels,
    plain,
    spans_decades,
)

_MEASURES = {
    "median_s": "median schedule length (s)",
    "geometric_mean_s": "geometric mean schedule length (s)",
    "mean_s": "mean schedule length (s)",
    "ratio": "length relative to the baseline",
    "delivery_ratio": "share of bits delivered",
    "died": "share of users that died",
    "first_death_median_s": "median time to the first death (s)",
    "uptime": "uptime",
    "throughput_bps": "throughput (bit/s)",
    "air_time_s": "air time per frame (s)",
    "radiated_w": "radiated power (W)",
    "packet_interval_s": "time between packets (s)",
    "energy_per_bit_j": "energy spent per bit (J)",
    "radiated_per_bit_j": "energy radiated per bit (J)",
    "delay_s": "delay (s)",
    "age_s": "age of information (s)",
}


def _bounds(table: pd.DataFrame, measure: str) -> tuple[str, str]:
    """The names of the columns that hold a measure's interval, if it has one."""
    if measure not in table:
        near = difflib.get_close_matches(measure, list(table.columns), 3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise ValueError(f"summary.csv has no column `{measure}`{hint}")
    if not measure.endswith(("_s", "_j", "_bps", "_w")):
        return f"{measure}_low", f"{measure}_high"
    stem, _, unit = measure.rpartition("_")
    return f"{stem}_low_{unit}", f"{stem}_high_{unit}"


# A time, a share, and the two ends of its interval.
_CurvePoint = tuple[float, ...]


def _alive_curve(lifetime: dict[str, Any]) -> list[_CurvePoint]:
    at_start = 1 - (lifetime.get("restarts") or {}).get("cold_start", 0)
    points: list[_CurvePoint] = [(0, at_start, at_start, at_start)]
    for sample in lifetime.get("alive", []):
        share = sample.get("uptime") or sample["share"]
        points.append((sample["time_s"] or sample["frame"] + 1, share["value"], share["low"], share["high"]))
    return points


def _kaplan_meier_curve(event: dict[str, Any]) -> list[_CurvePoint]:
    points: list[_CurvePoint] = [(0, 1, 1, 1)]
    for step in event.get("curve", []):
        points.append((step["time_s"], step["share"], step["low"], step["high"]))
    end_s = event.get("watched_s", event["horizon_s"]) or 0
    points.append((end_s, *points[-1][1:]))
    return points


def survival(results: Trace | Folder, event: str = "first_death") -> Figure:
    """Survival curves with 95% bands, from the summary in a result folder or beside a trace.

    `event` is "first_death", "share_dead" or "first_miss" for Kaplan-Meier curves over replications, or
    "alive" for the mean share of users alive.
    """
    summary = read_summary(results.path.parent if isinstance(results, Trace) else results)
    labels = {
        "first_death": "networks with nobody dead",
        "share_dead": f"networks with under {summary['dead_share']:.0%} dead",
        "first_miss": "networks with no miss",
        "alive": "users alive",
    }
    if event not in labels or summary.get("points"):
        raise ValueError(
            f"expected one run's folder (in a sweep, a point's) and an event from {list(labels)}"
        )
    figure, [panel] = new_panels()
    for index, policy in enumerate(summary["policies"]):
        lifetime = policy["lifetime"]
        points = _alive_curve(lifetime) if event == "alive" else _kaplan_meier_curve(lifetime[event])
        time, share, low, high = np.array(points, dtype=float).T
        style = line_style(index, policy["name"])
        # An uptime is that of the stretch before its point.
        is_averaged = event == "alive" and any("uptime" in sample for sample in lifetime.get("alive", []))
        step: Literal["pre", "post"] = "pre" if is_averaged else "post"
        panel.step(time, share, where=step, **style)
        panel.fill_between(time, low, high, step=step, color=style["color"], alpha=0.15, linewidth=0)
    untimed = event == "alive" and summary["period_s"] is None
    panel.set(xlabel="frames" if untimed else "time (s)", ylabel=labels[event])
    times = np.concatenate([np.asarray(line.get_xdata()) for line in panel.lines])
    if event != "alive" and spans_decades(times):
        panel.set(xscale="log", xlim=(times[times > 0].min() / 1.5, times.max() * 1.1))
    else:
        panel.set_xlim(left=0)
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    finish(panel)
    return figure


def comparison(results: Folder, measure: str = "delivery_ratio") -> Figure:
    """A column of `summary.csv` for each policy of one run, with its 95% interval."""
    summary = read_summary(results)
    table = pd.read_csv(Path(results) / "summary.csv")
    if summary.get("points"):
        raise ValueError("expected one run's folder; for a sweep, use sweep_curves")
    low, high = _bounds(table, measure)
    figure, [panel] = new_panels(height_in=0.9 + 0.35 * len(table))
    for index, row in enumerate(table.to_dict("records")):
        colour = colour_of(index)
        panel.plot(row[measure], index, "o", color=colour)
        if low in table:
            panel.plot([row[low], row[high]], [index, index], "|-", color=colour)
    panel.set_yticks(range(len(table)), [plain(policy["name"]) for policy in summary["policies"]])
    panel.set(xlabel=_MEASURES.get(measure, measure), ylim=(len(table) - 0.5, -0.5))
    panel.grid(color="0.92")
    return figure


def _label_log_ticks(panel: Axes, values: "pd.Series[Any]") -> None:
    """Over few decades, the powers of ten alone leave the ends of the axis without a label."""
    if values.max() < 1000 * values.min():
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.xaxis.set_minor_formatter(NullFormatter())


def _remark(rows: pd.DataFrame, measure: str) -> str:
    """What a curve's label adds: that a time was never reached, or that a length leaves packets out."""
    if rows[measure].isna().all() and measure.endswith("_median_s"):
        return " (not reached)"
    is_length = measure == "median_s" or (
        measure.endswith(("mean_s", "ratio")) and measure != "delivery_ratio"
    )
    missed = 1 - rows["delivery_ratio"].min() if is_length else 0
    return f" (up to {100 * missed:.2g}% missed)" if missed > 0 else ""


def sweep_curves(
    sweep: Sweep | Folder,
    measure: str = "median_s",
    along: str | None = None,
    bands: bool = True,
    decibels: bool = False,
) -> Figure:
    """A column of the sweep's summary against a swept field (the first, by default), with 95% bands.

    In a grid there is a line for each policy and each value of the other fields. With `decibels`, a field
    that was swept in dB or dBm is drawn in that unit, and not in SI.
    """
    sweep = sweep if isinstance(sweep, Sweep) else Sweep(sweep)
    table = sweep.summary()
    along = along or next(iter(sweep.units))
    if along not in sweep.units:
        raise ValueError(f"expected `along` from {list(sweep.units)}")
    if decibels and along not in sweep.levels:
        raise ValueError(f"{along} was not swept in dB or dBm; leave `decibels` out")
    low, high = _bounds(table, measure)
    unit, levels = sweep.levels[along] if decibels else (sweep.units[along], [])
    if levels:
        table[along] = [levels[point] for point in table["point"]]
    numeric = pd.api.types.is_numeric_dtype(table[along])
    policies = list(dict.fromkeys(table["policy"]))
    others = [path for path in sweep.units if sweep.leaders[path] != sweep.leaders[along]]
    figure, [panel] = new_panels()
    for (policy, *held), rows in table.groupby(["policy", *others], sort=False):
        if rows[measure].isna().all() and not measure.endswith("_median_s"):
            continue
        rows = rows.sort_values(along) if numeric else rows
        index = policies.index(policy)
        settings = [f"{path} = {value}" for path, value in zip(others, held, strict=True)]
        style = line_style(index, ", ".join([str(policy), *settings]) + _remark(rows, measure))
        variant = index
        if others:
            variant = list(dict.fromkeys(map(tuple, table[others].to_numpy()))).index(tuple(held))
            style["linestyle"] = DASHES[variant % len(DASHES)]
        x = rows[along] if numeric else rows[along].map(plain)
        marker = MARKERS[variant % len(MARKERS)]
        panel.plot(x, rows[measure], marker=marker, markersize=5, markerfacecolor="none", **style)
        if bands and low in rows:
            panel.fill_between(x, rows[low], rows[high], color=style["color"], alpha=0.15, linewidth=0)
    if numeric and not levels and table[along].min() > 0 and spans_decades(table[along]):
        panel.set_xscale("log")
        _label_log_ticks(panel, table[along])
    if spans_decades(table[measure].dropna()):
        panel.set_yscale("log")
    panel.set(
        xlabel=f"{along} ({unit})" if unit and numeric else along, ylabel=_MEASURES.get(measure, measure)
    )
    finish(panel)
    return figure

"""Curves across a sweep."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..sweep import Sweep
from .measures import AXIS_LABELS, interval_columns
from .style import DASHES, MARKERS, Folder, finish, line_style, new_panels, plain, spans_decades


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
    low, high = interval_columns(table, measure)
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
        xlabel=f"{along} ({unit})" if unit and numeric else along, ylabel=AXIS_LABELS.get(measure, measure)
    )
    finish(panel)
    return figure

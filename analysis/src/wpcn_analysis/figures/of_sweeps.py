"""Curves across a sweep."""

import math
from typing import Any, cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..sweep import Sweep
from .measures import AXIS_LABELS, interval_columns
from .style import DASHES, MARKERS, Folder, line_style, new_panels, plain, spans_decades

# A longer legend finds no free place inside the panel.
_MOST_LEGEND_LINES = 4
# A log axis reaches at most this factor below the least value.
_ROOM_BELOW = 5
# The share of the axis between the error bars of one point.
_BAR_SPACING = 0.012
# Curves that are set apart get a tick at each swept value, if there are at most this many.
_MOST_TICKS = 6


def _setting(path: str, value: Any, unit: str) -> str:
    text = value if isinstance(value, str) else f"{value:g} {unit}".strip()
    return f"{path.rpartition('.')[2]} = {text}"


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


def _set_apart(
    x: "pd.Series[Any]", steps: float, every_x: "pd.Series[Any]", is_log: bool
) -> "pd.Series[Any]":
    """Moves a curve a little along the axis, so that its error bars do not hide those of the others."""
    share = steps * _BAR_SPACING
    if is_log:
        return x * math.pow(every_x.max() / every_x.min(), share)
    return x + float(every_x.max() - every_x.min()) * share


def _draw_bars(
    panel: Axes, x: "pd.Series[Any]", ends: pd.DataFrame, floor: float | None, colour: str
) -> None:
    """`ends` has the two ends of each interval. One that is below the `floor` gets no cap."""
    lows, highs = (ends[name] for name in ends)
    panel.vlines(x, lows.clip(lower=floor), highs, color=colour, linewidth=0.9)
    for end in (lows, highs):
        caps = end if floor is None else end.mask(end < floor)
        panel.scatter(x, caps, s=16, marker="_", color=colour, linewidth=0.9)


def _add_legend(panel: Axes) -> None:
    if len(panel.lines) <= _MOST_LEGEND_LINES:
        panel.legend(frameon=False)
    else:
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="x-small")


def sweep_curves(
    sweep: Sweep | Folder,
    measure: str = "median_s",
    along: str | None = None,
    bands: bool = True,
    decibels: bool = False,
    bars: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """A column of the sweep's summary against a swept field (the first, by default), with 95% bands.

    In a grid there is a line for each policy and each value of the other fields. With `decibels`, a field
    that was swept in dB or dBm is drawn in that unit, and not in SI. `bars` draws error bars in place of the
    bands, and sets the curves a little apart. `ax` is a Matplotlib panel of your own to draw in. It gets no
    legend, so that several panels can share one.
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
    panel = ax or new_panels()[1][0]
    is_logarithmic = spans_decades(table[measure].dropna())
    # An interval may reach 0, which a log axis does not have.
    floor = table[measure][table[measure] > 0].min() / _ROOM_BELOW if is_logarithmic else None
    is_x_logarithmic = bool(numeric and not levels and table[along].min() > 0 and spans_decades(table[along]))
    curves = table.groupby(["policy", *others], sort=False)
    for place, ((policy, *held), rows) in enumerate(curves):
        if rows[measure].isna().all() and not measure.endswith("_median_s"):
            continue
        rows = rows.sort_values(along) if numeric else rows
        index = policies.index(policy)
        settings = [
            _setting(path, value, sweep.units[path]) for path, value in zip(others, held, strict=True)
        ]
        style = line_style(index, ", ".join([str(policy), *settings]) + _remark(rows, measure))
        variant = index
        if others:
            variant = list(dict.fromkeys(map(tuple, table[others].to_numpy()))).index(tuple(held))
            style["linestyle"] = DASHES[variant % len(DASHES)]
        x = rows[along] if numeric else rows[along].map(plain)
        if bars and numeric:
            x = _set_apart(x, place - (curves.ngroups - 1) / 2, table[along], is_x_logarithmic)
        marker = MARKERS[variant % len(MARKERS)]
        panel.plot(x, rows[measure], marker=marker, markersize=5, markerfacecolor="none", **style)
        if bars and low in rows:
            _draw_bars(panel, x, rows[[low, high]], floor, style["color"])
        elif bands and low in rows:
            lows = rows[low].clip(lower=floor)
            panel.fill_between(x, lows, rows[high], color=style["color"], alpha=0.15, linewidth=0)
    if is_x_logarithmic:
        panel.set_xscale("log")
        _label_log_ticks(panel, table[along])
    elif bars and numeric and table[along].nunique() <= _MOST_TICKS:
        panel.set_xticks(table[along].unique())
    if is_logarithmic:
        panel.set_yscale("log")
        if low in table and (table[low] < floor).any():
            panel.set_ylim(bottom=floor)
    panel.set(
        xlabel=f"{along} ({unit})" if unit and numeric else along, ylabel=AXIS_LABELS.get(measure, measure)
    )
    panel.grid(color="0.92")
    panel.set_axisbelow(True)
    if ax is None:
        _add_legend(panel)
    return cast(Figure, panel.figure)

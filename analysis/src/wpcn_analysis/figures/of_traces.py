"""Figures of what a trace has recorded."""

import functools
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, Concatenate, ParamSpec

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from ..trace import Trace
from .style import Folder, colour_of, finish, line_style, new_panels, plain, prefixed, run_time, spans_decades

_Rest = ParamSpec("_Rest")


def _traced(trace: Trace, table: str, replication: int, frame: int | None = None) -> pd.DataFrame:
    if trace.select("energy", replication, frame or 0).empty:
        raise ValueError(
            f"{trace.path} does not have frame {frame or 0} of replication {replication} in full; "
            "the trace level `full` keeps every frame of every replication"
        )
    return trace.select(table, replication, frame)


def _opening(
    draw: Callable[Concatenate[Trace, _Rest], Figure],
) -> Callable[Concatenate[Trace | Folder, _Rest], Figure]:
    """Lets a figure of a trace take a result or its folder too."""

    def opened(trace: Trace | Folder, *args: _Rest.args, **options: _Rest.kwargs) -> Figure:
        with nullcontext(trace) if isinstance(trace, Trace) else Trace(trace) as given:
            return draw(given, *args, **options)

    wrapper: Callable[..., Figure] = functools.update_wrapper(opened, draw)
    return wrapper


@_opening
def gantt(
    trace: Trace, replication: int = 0, frame: int = 0, policies: Sequence[str] | None = None
) -> Figure:
    """One frame's schedules, one panel per policy, on one time axis. Lost transmissions are hatched."""
    sent = _traced(trace, "transmissions", replication, frame)
    names = list(policies or trace.policies)
    sent = sent[sent["policy"].isin(names)].merge(
        trace.select("users", replication)[["user", "cell"]], on="user"
    )
    ends = sent["offset_s"] + sent["duration_s"]
    logarithmic = len(sent) > 0 and ends.max() > 300 * sent["duration_s"].median()
    factor, unit = (1.0, "s") if logarithmic else prefixed(ends.max() if len(sent) else 1.0, "s")
    figure, panels = new_panels(len(names), 0.6 + 1.15 * len(names), share_y=True)
    for name, panel in zip(names, panels, strict=True):
        own = sent[sent["policy"] == name]
        colour = colour_of(trace.policies.index(name))
        hatches = ["" if delivered else "/////" for delivered in own["delivered"]]
        spans = (own["cell"], own["duration_s"] * factor, 0.75, own["offset_s"] * factor)
        panel.barh(*spans, color=colour, edgecolor="0.15", linewidth=0.4, hatch=hatches or None)
        panel.set_title(plain(name), loc="left", fontsize="medium")
        panel.set(ylabel="cell", ylim=(trace.parameters["haps"] - 0.5, -0.5))
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if logarithmic:
        panels[0].set(xscale="log", xlim=(ends.min() / 4, ends.max() * 1.2))
    else:
        panels[0].set_xlim(0, 1.02 * factor * ends.max() if len(sent) else 1)
    panels[-1].set_xlabel(f"time in the frame ({unit})")
    return figure


def _store_axis(trace: Trace, most_j: float) -> tuple[Callable[[Any], Any], str, str]:
    """What to draw for levels by time and user, with its name and unit: volts if all have capacitors."""
    types = trace.parameters.get("devices", [])
    capacitors = [types[kind]["capacitor"] for kind in trace.parameters.get("device", [])]
    if not capacitors or not all(capacitors):
        factor, unit = prefixed(most_j, "J")
        return lambda level_j: level_j * factor, "battery", unit
    farads = np.array([own["capacitance_f"] for own in capacitors])
    off_v = np.array([own["off_v"] for own in capacitors])
    return lambda level_j: np.sqrt(np.maximum(0, 2 * level_j / farads + off_v**2)), "capacitor", "V"


@_opening
def batteries(trace: Trace, replication: int = 0, policies: Sequence[str] | None = None) -> Figure:
    """Every user's charge at each frame's start and at the end, one panel per policy. Dead users are grey.

    If every user has a capacitor, this is its voltage, and a dashed line marks where it turns off. A
    transmission takes it lower within a frame; the report shows that.
    """
    energy = _traced(trace, "energy", replication)
    step = trace.parameters.get("frame_step", 1)
    # A thinned trace also has a row for each frame with a death or a restart, but no charges there.
    frames = trace.select("frames", replication).query(f"frame % {step} == 0")
    ledger = trace.select("ledger", replication)
    names = list(policies or trace.policies)
    shown, store, unit = _store_axis(trace, float(np.max([*energy["battery_j"], *ledger["final_j"]])))
    factor, time_label = run_time(frames["start_s"].max())
    figure, panels = new_panels(len(names), 0.6 + 1.4 * len(names), share_y=True)
    for name, panel in zip(names, panels, strict=True):
        own = frames[frames["policy"] == name]
        own_energy = energy[energy["policy"] == name]
        final = ledger[ledger["policy"] == name]["final_j"].to_numpy()
        times = own["start_s"].to_numpy()
        levels = own_energy["battery_j"].to_numpy().reshape(len(own), -1)
        alive = own_energy["alive"].to_numpy().reshape(len(own), -1)
        if final.size and step == 1:
            times = np.append(times, times[-1] + own["duration_s"].iloc[-1])
            levels = np.vstack([levels, final])
            alive = np.vstack([alive, alive[-1]])
        colour = colour_of(trace.policies.index(name))
        times = times * factor
        panel.plot(times, np.where(alive, shown(levels), np.nan), color=colour, linewidth=0.7, alpha=0.7)
        panel.set_title(plain(name), loc="left", fontsize="medium")
        remark = f"lowest between frames: {shown(levels).min():.3g} {unit}"
        if not alive.all():
            panel.plot(times, shown(levels), color="0.75", linewidth=0.7, zorder=1)
            remark += "; grey: dead"
        panel.set_title(remark, loc="right", fontsize="small", color="0.4")
        for off_v in set(shown(np.zeros(levels.shape[1]))) - {0}:
            panel.axhline(off_v, color="0.3", linestyle="--", linewidth=0.8)
            panel.annotate("off", (1, off_v), xycoords=panel.get_yaxis_transform(), va="center", size="small")
        panel.set_ylabel(f"{store} ({unit})")
    panels[-1].set_xlabel(time_label)
    return figure


def _ranks_to_draw(count: int) -> NDArray[np.int_]:
    """Evenly spaced ranks, and more in both tails so that the extremes stay."""
    if count == 0:
        return np.zeros(0, int)
    tail = np.geomspace(1, count, 200).astype(int) - 1
    even = np.linspace(0, count - 1, 2000).astype(int)
    return np.unique(np.concatenate([tail, even, count - 1 - tail]))


@_opening
def length_cdf(trace: Trace) -> Figure:
    """The distribution of schedule length for each policy, with its share of users served."""
    columns = ["policy", "frame", "schedule_length_s", "served", "missed"]
    frames = pd.concat([piece[columns] for piece in trace.chunks("frames")] or [trace.table("frames")])
    frames = frames[frames["frame"] % trace.parameters.get("frame_step", 1) == 0]
    logarithmic = spans_decades(frames["schedule_length_s"])
    factor, unit = (1.0, "s") if logarithmic else prefixed(frames["schedule_length_s"].max(), "s")
    figure, [panel] = new_panels()
    for index, name in enumerate(trace.policies):
        own = frames[frames["policy"] == name]
        lengths = np.sort(own["schedule_length_s"])
        missed = own["missed"].sum()
        ranks = _ranks_to_draw(len(own))
        label = f"{name} ({100 * missed / (missed + own['served'].sum()):.2g}% missed)" if missed else name
        panel.step(
            lengths[ranks] * factor, (ranks + 1) / max(len(own), 1), where="post", **line_style(index, label)
        )
    panel.set(xlabel=f"schedule length ({unit})", ylabel="share of frames", ylim=(0, 1.02))
    panel.set_xscale("log" if logarithmic else "linear")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    finish(panel)
    return figure

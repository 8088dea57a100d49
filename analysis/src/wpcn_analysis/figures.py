"""Figures for a paper. Each function returns a Matplotlib `Figure`; `save` writes it as PDF and PNG."""

import difflib
import functools
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter
from numpy.typing import NDArray

from .sweep import Sweep, read_summary
from .trace import Trace

# The colour-blind-safe palette of Okabe and Ito, in the order of the HTML report.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#8c8c8c")
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "osD^v"
_WIDTH_IN = 5.0
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}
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
}
_Folder = str | os.PathLike[str]
_Rest = ParamSpec("_Rest")


def _plain(name: str) -> str:
    """Matplotlib reads dollars as maths, and hides a label that starts with an underscore."""
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _line(index: int, name: str) -> dict[str, Any]:
    dash = _DASHES[(index + index // len(_COLOURS)) % len(_DASHES)]
    return {
        "color": _colour(index),
        "linestyle": dash,
        "label": _plain(name),
        "linewidth": 1.6,
    }


def _panels(count: int = 1, height_in: float = 3.2, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    panels = list(figure.subplots(count, sharex=True, sharey=share_y, squeeze=False)[:, 0])
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _spans_decades(values: Any) -> bool:
    positive = np.asarray(values, dtype=float)
    positive = positive[positive > 0]
    return bool(positive.size and positive.max() > 30 * positive.min())


def _prefixed(most: float, unit: str) -> tuple[float, str]:
    decades = int(np.clip(3 * np.floor(np.log10(most) / 3), -12, 0)) if most > 0 else 0
    return 10.0**-decades, _PREFIXES[decades] + unit


def _finish(panel: Axes) -> None:
    panel.grid(color="0.92")
    panel.legend(frameon=False)


def _bounds(table: pd.DataFrame, measure: str) -> tuple[str, str]:
    """The names of the columns that hold a measure's interval, if it has one."""
    if measure not in table:
        near = difflib.get_close_matches(measure, list(table.columns), 3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise ValueError(f"summary.csv has no column `{measure}`{hint}")
    if not measure.endswith(("_s", "_j", "_bps")):
        return f"{measure}_low", f"{measure}_high"
    stem, _, unit = measure.rpartition("_")
    return f"{stem}_low_{unit}", f"{stem}_high_{unit}"


def _traced(trace: Trace, table: str, replication: int, frame: int | None = None) -> pd.DataFrame:
    if trace.select("energy", replication, frame or 0).empty:
        raise ValueError(
            f"{trace.path} does not have frame {frame or 0} of replication {replication} in full; "
            "the trace level `full` keeps every frame of every replication"
        )
    return trace.select(table, replication, frame)


def _opening(
    draw: Callable[Concatenate[Trace, _Rest], Figure],
) -> Callable[Concatenate[Trace | _Folder, _Rest], Figure]:
    """Lets a figure of a trace take a result or its folder too."""

    def opened(trace: Trace | _Folder, *args: _Rest.args, **options: _Rest.kwargs) -> Figure:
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
    factor, unit = (1.0, "s") if logarithmic else _prefixed(ends.max() if len(sent) else 1.0, "s")
    figure, panels = _panels(len(names), 0.6 + 1.15 * len(names), share_y=True)
    for name, panel in zip(names, panels, strict=True):
        own = sent[sent["policy"] == name]
        colour = _colour(trace.policies.index(name))
        hatches = ["" if delivered else "/////" for delivered in own["delivered"]]
        spans = (own["cell"], own["duration_s"] * factor, 0.75, own["offset_s"] * factor)
        panel.barh(*spans, color=colour, edgecolor="0.15", linewidth=0.4, hatch=hatches or None)
        panel.set_title(_plain(name), loc="left", fontsize="medium")
        panel.set(ylabel="cell", ylim=(trace.parameters["haps"] - 0.5, -0.5))
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if logarithmic:
        panels[0].set(xscale="log", xlim=(ends.min() / 4, ends.max() * 1.2))
    else:
        panels[0].set_xlim(0, 1.02 * factor * ends.max() if len(sent) else 1)
    panels[-1].set_xlabel(f"time in the frame ({unit})")
    return figure


@_opening
def batteries(trace: Trace, replication: int = 0, policies: Sequence[str] | None = None) -> Figure:
    """Every user's charge at each frame's start and at the end, one panel per policy. Dead users are grey."""
    energy = _traced(trace, "energy", replication)
    step = trace.parameters.get("frame_step", 1)
    # A thinned trace also has a row for each frame with a death or a restart, but no charges there.
    frames = trace.select("frames", replication).query(f"frame % {step} == 0")
    ledger = trace.select("ledger", replication)
    names = list(policies or trace.policies)
    factor, unit = _prefixed(float(np.max([*energy["battery_j"], *ledger["final_j"]])), "J")
    figure, panels = _panels(len(names), 0.6 + 1.4 * len(names), share_y=True)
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
        colour = _colour(trace.policies.index(name))
        panel.plot(times, np.where(alive, levels * factor, np.nan), color=colour, linewidth=0.7, alpha=0.7)
        panel.set_title(_plain(name), loc="left", fontsize="medium")
        if not alive.all():
            panel.plot(times, levels * factor, color="0.75", linewidth=0.7, zorder=1)
            panel.set_title("grey: dead", loc="right", fontsize="small", color="0.4")
        panel.set_ylabel(f"battery ({unit})")
    panels[-1].set_xlabel("time (s)")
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
    logarithmic = _spans_decades(frames["schedule_length_s"])
    factor, unit = (1.0, "s") if logarithmic else _prefixed(frames["schedule_length_s"].max(), "s")
    figure, [panel] = _panels()
    for index, name in enumerate(trace.policies):
        own = frames[frames["policy"] == name]
        lengths = np.sort(own["schedule_length_s"])
        missed = own["missed"].sum()
        ranks = _ranks_to_draw(len(own))
        label = f"{name} ({100 * missed / (missed + own['served'].sum()):.2g}% missed)" if missed else name
        panel.step(
            lengths[ranks] * factor, (ranks + 1) / max(len(own), 1), where="post", **_line(index, label)
        )
    panel.set(xlabel=f"schedule length ({unit})", ylabel="share of frames", ylim=(0, 1.02))
    panel.set_xscale("log" if logarithmic else "linear")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    _finish(panel)
    return figure


# A time, a share, and the two ends of its interval.
_CurvePoint = tuple[float, ...]


def _alive_curve(lifetime: dict[str, Any]) -> list[_CurvePoint]:
    at_start = 1 - (lifetime.get("restarts") or {}).get("cold_start", 0)
    points: list[_CurvePoint] = [(0, at_start, at_start, at_start)]
    for sample in lifetime.get("alive", []):
        share = sample["share"]
        points.append((sample["time_s"] or sample["frame"] + 1, share["value"], share["low"], share["high"]))
    return points


def _kaplan_meier_curve(event: dict[str, Any]) -> list[_CurvePoint]:
    points: list[_CurvePoint] = [(0, 1, 1, 1)]
    for step in event.get("curve", []):
        points.append((step["time_s"], step["share"], step["low"], step["high"]))
    end_s = event.get("watched_s", event["horizon_s"]) or 0
    points.append((end_s, *points[-1][1:]))
    return points


def survival(results: Trace | _Folder, event: str = "first_death") -> Figure:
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
    figure, [panel] = _panels()
    for index, policy in enumerate(summary["policies"]):
        lifetime = policy["lifetime"]
        points = _alive_curve(lifetime) if event == "alive" else _kaplan_meier_curve(lifetime[event])
        time, share, low, high = np.array(points, dtype=float).T
        style = _line(index, policy["name"])
        panel.step(time, share, where="post", **style)
        panel.fill_between(time, low, high, step="post", color=style["color"], alpha=0.15, linewidth=0)
    untimed = event == "alive" and summary["period_s"] is None
    panel.set(xlabel="frames" if untimed else "time (s)", ylabel=labels[event])
    times = np.concatenate([np.asarray(line.get_xdata()) for line in panel.lines])
    if event != "alive" and _spans_decades(times):
        panel.set(xscale="log", xlim=(times[times > 0].min() / 1.5, times.max() * 1.1))
    else:
        panel.set_xlim(left=0)
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    _finish(panel)
    return figure


def comparison(results: _Folder, measure: str = "delivery_ratio") -> Figure:
    """A column of `summary.csv` for each policy of one run, with its 95% interval."""
    summary = read_summary(results)
    table = pd.read_csv(Path(results) / "summary.csv")
    if summary.get("points"):
        raise ValueError("expected one run's folder; for a sweep, use sweep_curves")
    low, high = _bounds(table, measure)
    figure, [panel] = _panels(height_in=0.9 + 0.35 * len(table))
    for index, row in enumerate(table.to_dict("records")):
        colour = _colour(index)
        panel.plot(row[measure], index, "o", color=colour)
        if low in table:
            panel.plot([row[low], row[high]], [index, index], "|-", color=colour)
    panel.set_yticks(range(len(table)), [_plain(policy["name"]) for policy in summary["policies"]])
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
    sweep: Sweep | _Folder,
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
    figure, [panel] = _panels()
    for (policy, *held), rows in table.groupby(["policy", *others], sort=False):
        if rows[measure].isna().all() and not measure.endswith("_median_s"):
            continue
        rows = rows.sort_values(along) if numeric else rows
        index = policies.index(policy)
        settings = [f"{path} = {value}" for path, value in zip(others, held, strict=True)]
        style = _line(index, ", ".join([str(policy), *settings]) + _remark(rows, measure))
        variant = index
        if others:
            variant = list(dict.fromkeys(map(tuple, table[others].to_numpy()))).index(tuple(held))
            style["linestyle"] = _DASHES[variant % len(_DASHES)]
        x = rows[along] if numeric else rows[along].map(_plain)
        marker = _MARKERS[variant % len(_MARKERS)]
        panel.plot(x, rows[measure], marker=marker, markersize=5, markerfacecolor="none", **style)
        if bands and low in rows:
            panel.fill_between(x, rows[low], rows[high], color=style["color"], alpha=0.15, linewidth=0)
    if numeric and not levels and table[along].min() > 0 and _spans_decades(table[along]):
        panel.set_xscale("log")
        _label_log_ticks(panel, table[along])
    if _spans_decades(table[measure].dropna()):
        panel.set_yscale("log")
    panel.set(
        xlabel=f"{along} ({unit})" if unit and numeric else along, ylabel=_MEASURES.get(measure, measure)
    )
    _finish(panel)
    return figure


def save(figure: Figure, stem: str | Path) -> list[Path]:
    """Write `stem.pdf` and `stem.png`, or just the file if it ends in .eps or .svg, and return the paths."""
    base = str(stem).removesuffix(".pdf").removesuffix(".png")
    paths = [Path(stem)] if base.endswith((".eps", ".svg")) else [Path(f"{base}.pdf"), Path(f"{base}.png")]
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        for path in paths:
            figure.savefig(path, dpi=300)
    return paths

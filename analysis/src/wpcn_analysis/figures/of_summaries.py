"""Figures of a study's summary."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..sweep import read_summary
from ..trace import Trace
from .measures import AXIS_LABELS, interval_columns
from .style import Folder, colour_of, finish, line_style, new_panels, plain, spans_decades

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
    low, high = interval_columns(table, measure)
    figure, [panel] = new_panels(height_in=0.9 + 0.35 * len(table))
    for index, row in enumerate(table.to_dict("records")):
        colour = colour_of(index)
        panel.plot(row[measure], index, "o", color=colour)
        if low in table:
            panel.plot([row[low], row[high]], [index, index], "|-", color=colour)
    panel.set_yticks(range(len(table)), [plain(policy["name"]) for policy in summary["policies"]])
    panel.set(xlabel=AXIS_LABELS.get(measure, measure), ylim=(len(table) - 0.5, -0.5))
    panel.grid(color="0.92")
    return figure

"""The coverage map of a fixed layout."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from .style import Folder, new_panels

_LACKS = {"energy": ("too little energy", "#d9dee3"), "reach": ("out of reach", "#f2d3c4")}
_ROLES = {
    "hap": ("HAP", "^", "black"),
    "beacon": ("beacon", "*", "#d55e00"),
    "receiver": ("receiver", "D", "black"),
}


def _read(results: Folder) -> dict[str, Any]:
    path = Path(results) / "coverage.json"
    if not path.exists():
        raise ValueError(
            f"there is no {path}. A map needs a fixed layout, packets, and gains that are not recorded. "
            "For an older folder, or a point of a sweep, `wpcn-sim report FOLDER` writes it"
        )
    data: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    return data


def _mark(panel: Axes, sites: list[dict[str, Any]], label: str, **style: Any) -> None:
    if sites:
        panel.scatter([site["x_m"] for site in sites], [site["y_m"] for site in sites], label=label, **style)


def coverage(results: Folder) -> Figure:
    """How long a sensor needs between packets at each place on the floor, and where it cannot live."""
    data = _read(results)
    cells = np.array(data["interval_s"], dtype=object)
    times_s = np.where(np.isin(cells, list(_LACKS)), np.nan, cells).astype(float)
    figure, [panel] = new_panels(height_in=3.8)
    for lack, (label, colour) in _LACKS.items():
        if (lacks := cells == lack).any():
            shade = np.where(lacks, 1.0, np.nan)
            panel.pcolormesh(data["x_m"], data["y_m"], shade, cmap=ListedColormap([colour]), rasterized=True)
            panel.scatter([], [], marker="s", color=colour, label=label)
    if (positive_s := times_s[times_s > 0]).size:
        # The few places at the edge of life would take any time.
        scale = LogNorm(positive_s.min(), max(np.quantile(positive_s, 0.97), 10 * positive_s.min()))
        shown_s = np.maximum(times_s, positive_s.min())
        mesh = panel.pcolormesh(
            data["x_m"], data["y_m"], shown_s, norm=scale, cmap="viridis_r", rasterized=True
        )
        figure.colorbar(mesh, label="time between packets (s)", extend="max", shrink=0.8, pad=0.02)
        panel.set_anchor("E")
    # A receiver may stand far from the floor.
    panel.autoscale_view()
    panel.autoscale(False)
    _mark(panel, data["users"], "user", s=16, color="white", edgecolor="black")
    for role, (label, marker, colour) in _ROLES.items():
        sites = [site for site in data["haps"] if site["role"] == role]
        _mark(
            panel,
            sites,
            label,
            s=110 if marker == "*" else 40,
            marker=marker,
            color=colour,
            edgecolor="white",
        )
    panel.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small", columnspacing=0.8)
    return figure

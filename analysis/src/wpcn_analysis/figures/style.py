"""What all figures share, and how they are saved."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The colour-blind-safe palette of Okabe and Ito, in the order of the HTML report.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#8c8c8c")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
MARKERS = "osD^v"
_WIDTH_IN = 5.0
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}

Folder = str | os.PathLike[str]


class _ShownFigure(Figure):
    """A notebook shows it with no magic command, and without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def plain(name: str) -> str:
    """Matplotlib reads dollars as maths, and hides a label that starts with an underscore."""
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line_style(index: int, name: str) -> dict[str, Any]:
    dash = DASHES[(index + index // len(COLOURS)) % len(DASHES)]
    return {
        "color": colour_of(index),
        "linestyle": dash,
        "label": plain(name),
        "linewidth": 1.6,
    }


def new_panels(count: int = 1, height_in: float = 3.2, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    figure = _ShownFigure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    panels = list(figure.subplots(count, sharex=True, sharey=share_y, squeeze=False)[:, 0])
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def spans_decades(values: Any) -> bool:
    positive = np.asarray(values, dtype=float)
    positive = positive[positive > 0]
    return bool(positive.size and positive.max() > 30 * positive.min())


def prefixed(most: float, unit: str) -> tuple[float, str]:
    decades = int(np.clip(3 * np.floor(np.log10(most) / 3), -12, 0)) if most > 0 else 0
    return 10.0**-decades, _PREFIXES[decades] + unit


def run_time(longest_s: float) -> tuple[float, str]:
    """The factor and the label that show a run's times in seconds, hours or days."""
    for unit_s, name in ((86400, "days"), (3600, "hours")):
        if longest_s > 3 * unit_s:
            return 1 / unit_s, f"time ({name})"
    return 1, "time (s)"


def finish(panel: Axes) -> None:
    panel.grid(color="0.92")
    panel.legend(frameon=False)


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

"""The three figures of Iqbal, Sadi and Coleri (arXiv:2101.08002), as files for a paper."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import figures

# Each figure's name, which is also that of its bundled sweep, and the label of its x axis.
_SWEEPS = {
    "paper-hap-power": "HAP power (dBW)",
    "paper-cells": "number of cells",
    "paper-users": "users per cell",
}


def _program() -> list[str]:
    if found := shutil.which(os.environ.get("WPCN_SIM", "wpcn-sim")):
        return [found]
    if importlib.util.find_spec("wpcn_sim"):
        return [sys.executable, "-m", "wpcn_sim"]
    raise FileNotFoundError("cannot find wpcn-sim; put it on PATH, or set WPCN_SIM")


def draw(folder: Path, options: Sequence[str] = ()) -> list[Path]:
    """Run each sweep with these options of `wpcn-sim run`, and return the files that were written."""
    written = []
    for name, label in _SWEEPS.items():
        results = folder / "results" / name
        print(f"Running {name}", file=sys.stderr)
        command = [*_program(), "run", name, "--trace=off", f"--out={results}", "--force", *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        figure = figures.sweep_curves(results, decibels=name == "paper-hap-power")
        figure.axes[0].set_xlabel(label)
        written += figures.save(figure, folder / name)
        written.append(Path(shutil.copy(results / "summary.csv", folder / f"{name}.csv")))
    return written

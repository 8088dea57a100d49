"""The three figures of Iqbal, Sadi and Coleri (arXiv:2101.08002), as files for a paper."""

import itertools
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from . import figures
from .program import find_program
from .sweep import Sweep, read_summary

_FIXED = "radio.self_interference=Fixed(-70dBm)"
_WEAK = "radio.self_interference=Relative(-130dB)"
# Each figure's name, which is also that of its bundled sweep; its x axis; its network; and the setting that
# comes closest to the paper's trends.
_SWEEPS = {
    "paper-hap-power": ("HAP power (dBW)", "10 cells of 5 users", _FIXED),
    "paper-cells": ("number of cells", "5 users per cell", _WEAK),
    "paper-users": ("users per cell", "5 cells", _WEAK),
}
# One column of a journal's page.
_SIZE_IN = (3.5, 3.1)
_COLUMNS = ["policy", "median_s", "median_low_s", "median_high_s", "delivery_ratio"]


def _least_delivered(sweep: Sweep) -> dict[str, float]:
    """By policy, in the order of the curves and under the paper's names."""
    least = sweep.summary().groupby("policy", sort=False)["delivery_ratio"].min()
    return {str(policy).upper(): float(share) for policy, share in least.items()}


def _figure(sweep: Sweep, axis: str) -> Figure:
    figure = figures.sweep_curves(sweep, decibels=bool(sweep.levels))
    figure.set_size_inches(_SIZE_IN)
    [panel] = figure.axes
    panel.set_xlabel(axis)
    names = [name + "*" * (least < 1) for name, least in _least_delivered(sweep).items()]
    for place, line in enumerate(panel.lines):
        # Curves that coincide then still show their own markers.
        line.set_markersize(max(9 - 2 * place, 3))
    panel.legend().remove()
    figure.legend(
        panel.lines,
        names,
        loc="outside upper center",
        ncols=4,
        frameon=False,
        fontsize="small",
        columnspacing=1,
    )
    return figure


def _typed(text: str) -> str:
    """Any text, in LaTeX's typewriter font."""
    escaped = "".join(rf"\symbol{{{ord(char)}}}" if char in "\\{}$&#^_%~" else char for char in text)
    return rf"\texttt{{{escaped}}}"


def _caption(sweep: Sweep, axis: str, network: str, options: Sequence[str]) -> str:
    """In LaTeX."""
    summary = read_summary(sweep.folder)
    sentences = [
        f"Median schedule length against {axis}, for {network}, over {summary['replications']} random "
        r"networks per point. The bands are 95\% confidence intervals."
    ]
    for policy, least in _least_delivered(sweep).items():
        if least < 1:
            sentences.append(
                rf"*{policy} leaves out up to {100 * (1 - least):.2g}\% of the users. These are "
                "the slowest, so even a few shorten its schedules greatly."
            )
    settings = [_typed(value) for option, value in itertools.pairwise(options) if option == "--set"]
    given = f" with {' and '.join(settings)}" if settings else ""
    sentences.append(
        f"Simulated by wpcn-sim {summary['program_version']}{given}. Iqbal, Sadi and Coleri plot means, and "
        "leave out several parameters that are assumed here, so these are not their numbers."
    )
    return "\n".join(sentences) + "\n"


def draw(folder: Path, options: Sequence[str] = (), closest: bool = False) -> list[Path]:
    """Run each sweep with these options of `wpcn-sim run`, and return the files that were written.

    With `closest`, each figure also gets the self-interference that comes closest to the paper's trends.
    Earlier results in the folder are replaced only if the options have `--force`.
    """
    program = find_program()
    if program is None:
        raise FileNotFoundError("cannot find wpcn-sim; put it on PATH, or set WPCN_SIM")
    written = []
    for name, (axis, network, setting) in _SWEEPS.items():
        own_options = ["--set", setting, *options] if closest else options
        results = folder / "results" / name
        if results.exists() and "--force" not in options:
            raise FileExistsError(f"{folder} has figures already; name another folder, or add --force")
        print(f"Running {name}", file=sys.stderr)
        command = [program, "run", name, "--trace=off", f"--out={results}", *own_options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        sweep = Sweep(results)
        written += figures.save(_figure(sweep, axis), folder / name)
        numbers = sweep.summary()
        [(field, unit)] = sweep.units.items()
        numbers = numbers[[field, *_COLUMNS]].rename(columns={field: f"{field} ({unit})" if unit else field})
        numbers.to_csv(folder / f"{name}.csv", index=False)
        (folder / f"{name}.tex").write_text(_caption(sweep, axis, network, own_options), encoding="utf-8")
        written += [folder / f"{name}.csv", folder / f"{name}.tex"]
    return written

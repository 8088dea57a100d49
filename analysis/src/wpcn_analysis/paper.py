"""The three figures of Iqbal, Sadi and Coleri (arXiv:2101.08002), as files for a paper."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from . import figures
from .program import find_program
from .sweep import Sweep, read_summary

_SELF_INTERFERENCE = "radio.self_interference"


class _Experiment(NamedTuple):
    name: str
    """Of its files, and of its bundled sweep."""
    number: int
    """Of the figure in the paper."""
    axis: str
    quantity: str
    """What is swept, as a sentence has it."""
    closest: str
    """The self-interference that comes closest to the paper's trends."""


_EXPERIMENTS = [
    _Experiment("paper-hap-power", 2, "HAP power (dBW)", "the HAP power", "Fixed(-70dBm)"),
    _Experiment("paper-cells", 3, "number of cells", "the number of cells", "Relative(-130dB)"),
    _Experiment("paper-users", 4, "users per cell", "the number of users per cell", "Relative(-130dB)"),
]
# A caption gives these in words, unless they are swept.
_DESCRIBED = {
    "topology.cells": "{} cells",
    "topology.users_per_cell": "{} users per cell",
    "radio.hap_power": "a HAP power of {}",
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


def _path_of(setting: str) -> str:
    return setting.partition("=")[0].strip()


def _network(sweep: Sweep) -> str:
    """What was simulated, in words. It is read from the scenario that the first point really ran."""
    scenario = (sweep.folder / "point-000" / "scenario.ron").read_text(encoding="utf-8")
    parts = []
    for path, words in _DESCRIBED.items():
        found = re.search(rf'^ +{path.partition(".")[2]}: "?([-+.\w ]+)"?,$', scenario, re.MULTILINE)
        if found and path not in sweep.units:
            parts.append(words.format(found[1].replace(" ", "~")))
    if found := re.search(r'self_interference: (Fixed|Relative)\("([-+.\w ]+)"\)', scenario):
        level = found[2].replace("-", "$-$").replace(" ", "~")
        relation = "" if found[1] == "Fixed" else " relative to the HAP power"
        parts.append(f"a self-interference of {level}{relation}")
    return ", ".join(parts[:-1]) + " and " + parts[-1] if len(parts) > 1 else "".join(parts)


def _caption(sweep: Sweep, experiment: _Experiment, settings: Sequence[str], is_chosen: bool) -> list[str]:
    """Its sentences, in LaTeX. `is_chosen` is set if the self-interference was chosen for its trends."""
    summary = read_summary(sweep.folder)
    sentences = [f"Median schedule length against {experiment.quantity}, with {_network(sweep)}."]
    count = summary["replications"]
    if count > 1:
        sentences.append(f"Each point is over {count} random networks.")
    if sweep.summary()["median_low_s"].notna().any():
        sentences.append(r"The bands, which may be narrower than the markers, are 95\% confidence intervals.")
    rates = {policy["name"].upper(): policy["rate"] for policy in summary["policies"]}
    for policy, least in _least_delivered(sweep).items():
        if rates[policy] == "Constant":
            sentences.append(f"{policy} sends at a constant rate.")
        if least < 1:
            sentences.append(
                rf"*{policy} leaves out up to {100 * (1 - least):.2g}\% of the users. These are the "
                "slowest, so its schedules are shorter than if it served them."
            )
    if is_chosen:
        sentences.append(
            "The self-interference was chosen to come closest to the published trend. It is not "
            "the same in all three figures, so their lengths cannot be compared."
        )
    others = [_typed(own) for own in settings if _path_of(own) not in [*_DESCRIBED, _SELF_INTERFERENCE]]
    given = f" with {' and '.join(others)}" if others else ""
    sentences.append(
        f"Simulated by wpcn-sim {summary['program_version']}{given}, after Fig.~{experiment.number} of "
        "Iqbal, Sadi and Coleri (arXiv:2101.08002), who plot means. Several parameters are assumed, so "
        "these are not their numbers."
    )
    return sentences


def _latex(stem: Path, caption: Sequence[str]) -> str:
    name = stem.name
    folder = " ".join(stem.parent.as_posix().splitlines())
    lines = [
        rf"% In the preamble: \usepackage{{graphicx}} \graphicspath{{{{{folder}/}}}}",
        rf"% In the text: \input{{{folder}/{name}}}",
        r"\begin{figure}",
        r"\centering",
        rf"\includegraphics[width=\columnwidth]{{{name}.pdf}}",
        r"\caption{" + "\n".join(caption) + "}",
        rf"\label{{fig:{name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines) + "\n"


def _numbers(sweep: Sweep) -> pd.DataFrame:
    """With the swept field in the unit of the figure."""
    table = sweep.summary()
    [(field, unit)] = sweep.units.items()
    if field in sweep.levels:
        unit, levels = sweep.levels[field]
        table[field] = [levels[point] for point in table["point"]]
    return table[[field, *_COLUMNS]].rename(columns={field: f"{field} ({unit})" if unit else field})


def _write(sweep: Sweep, experiment: _Experiment, caption: Sequence[str], folder: Path) -> list[Path]:
    stem = folder / experiment.name
    pictures = figures.save(_figure(sweep, experiment.axis), stem)
    _numbers(sweep).to_csv(stem.with_suffix(".csv"), index=False)
    stem.with_suffix(".tex").write_text(_latex(stem, caption), encoding="utf-8")
    return [*pictures, stem.with_suffix(".csv"), stem.with_suffix(".tex")]


def draw(
    folder: Path,
    settings: Sequence[str] = (),
    replications: int | None = None,
    closest: bool = False,
    force: bool = False,
) -> list[Path]:
    """Run each sweep with these settings, each as `PATH=VALUE`, and return the files that were written.

    With `closest`, each figure gets the self-interference that comes closest to the paper's trends, unless
    a setting gives one. Earlier results in the folder are replaced only with `force`.
    """
    program = find_program()
    if program is None:
        raise FileNotFoundError("cannot find wpcn-sim; put it on PATH, or set WPCN_SIM")
    is_chosen = closest and _SELF_INTERFERENCE not in map(_path_of, settings)
    options = [f"--set={setting}" for setting in settings]
    if replications:
        options.append(f"--replications={replications}")

    # A mistake then stops it before any figure is drawn or replaced.
    for experiment in _EXPERIMENTS:
        if (folder / "results" / experiment.name).exists() and not force:
            raise FileExistsError(f"{folder} has figures already; name another folder, or add --force")
        checked = subprocess.run(
            [program, "check", experiment.name, *options], capture_output=True, text=True
        )
        if checked.returncode:
            print(checked.stderr, end="", file=sys.stderr)
            checked.check_returncode()

    written = []
    for experiment in _EXPERIMENTS:
        print(f"Running {experiment.name}", file=sys.stderr)
        results = folder / "results" / experiment.name
        command = [program, "run", experiment.name, "--trace=off", f"--out={results}"]
        if is_chosen:
            command.append(f"--set={_SELF_INTERFERENCE}={experiment.closest}")
        if force:
            command.append("--force")
        subprocess.run([*command, *options], check=True, stdout=subprocess.DEVNULL)
        sweep = Sweep(results)
        written += _write(sweep, experiment, _caption(sweep, experiment, settings, is_chosen), folder)
    return written

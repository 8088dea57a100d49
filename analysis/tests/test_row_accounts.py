"""Spoil one cell or row of a good file: the result is a refusal, a note that names it, or the same values.

It goes through every format and every meaning. SPOILS=100 tries that many for each pair.
"""

import os
import random
import re
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

SPOILS = int(os.environ.get("SPOILS", 8))
ROWS = np.arange(12)
WAVE = np.round(np.cos(ROWS**2), 2)
STAMPS = [f"2025-03-01T10:{5 * row:02}:00" for row in ROWS]
GAINS = "channel.recorded=(file: FILE, looping: true, "
LOG = "transmit_power: 0dBm, time: time, gaps: Hold)"

# Each is a `--set`, and the columns of a good file.
MEANINGS = {
    "frames": (GAINS + "columns: user_*)", {"packet": ROWS, "user_1": WAVE - 40, "user_2": WAVE - 55}),
    "links": (GAINS + "columns: uplink_db)", {"frame": ROWS // 2, "user": ROWS % 2, "uplink_db": WAVE - 50}),
    "log": (GAINS + "columns: rssi, " + LOG, {"time": ROWS * 0.5 + 7, "node": ROWS % 2, "rssi": WAVE - 60}),
    "curve": ("harvester=Table(file: FILE)", {"input_dbm": ROWS - 20, "output_uw": ROWS + WAVE + 1}),
    "surface": (
        "harvester=Surface(file: FILE)",
        {"input_dbm": ROWS // 3, "voltage_v": ROWS % 3 + 1, "output_uw": ROWS + WAVE + 1},
    ),
    "errors": ("radio.errors=Table(file: FILE)", {"snr_db": ROWS, "per": np.round(0.5**ROWS, 5)}),
    "series": ("ambient=(file: FILE, scale: 1uW, looping: true)", {"time": ROWS * 60, "light": WAVE + 50}),
    "dated": (
        "ambient=(file: FILE, scale: 1uW, looping: true, gaps: Hold)",
        {"time": STAMPS, "light": WAVE + 50},
    ),
    "layout": (
        "topology=File(file: FILE, haps: haps.csv)",
        {"x_m": WAVE + 3, "y_m": ROWS + 1, "demand_bits": 100 + ROWS},
    ),
}
TABLES = ["csv", "semicolons", "tabs", "spaces", "xlsx", "ods"]
ARRAYS = ["npz", "npy", "mat", "h5"]


def save(path, kind, titles, rows):
    if kind in ARRAYS:
        columns = dict(zip(titles, np.array(rows, float).T, strict=True))
        with open(path, "w+b") as file:
            if kind == "npz":
                np.savez(file, **columns)
            elif kind == "npy":
                np.save(file, np.rec.fromarrays(list(columns.values()), names=titles))
            elif kind == "mat":
                savemat(file, columns, oned_as="column")
            else:
                with h5py.File(file, "w") as arrays:
                    arrays.update(columns)
    elif kind in ("xlsx", "ods"):
        pd.DataFrame([titles, *rows]).to_excel(path, header=False, index=False)
    else:
        separator = {"csv": ",", "semicolons": ";", "tabs": "\t", "spaces": " "}[kind]
        text = "".join(separator.join(map(str, row)) + "\n" for row in [titles, *rows])
        path.write_text(text.replace(".", ",") if kind == "semicolons" else text)


def spoil(dice, rows, kind):
    """Returns the place of the row that it spoils. The first and the last are the likeliest."""
    place = dice.choice([0, len(rows) - 1, dice.randrange(len(rows))])
    row = rows[place]
    column = dice.randrange(len(row))
    if kind in ARRAYS:
        for at in dice.choice([[column], range(len(row))]):
            row[at] = dice.choice([np.nan, np.inf])
    elif dice.random() < 0.6:
        row[column] = dice.choice(["", "#REF!", "n/a", "NaT", "-", "oops", "(m)", "12x", "1.2.3", "=1+1"])
    else:
        rows[place] = dice.choice(
            [row[:-1], [*row, 7], ["Average", *row[1:]], ["#", "paused"], ["error"], ["-"] * len(row)]
        )
    return place


def names_line(messages, line):
    for found in re.findall(r"data\.\w+:(\d+)|(?:line|row)s? ((?:\d+|, | and | to )+)", messages):
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", "".join(found)):
            if int(first) <= line <= int(last or first):
                return True
    return False


def pairs():
    every = [(meaning, kind) for meaning in MEANINGS for kind in TABLES + ARRAYS]
    return [(meaning, kind) for meaning, kind in every if meaning != "dated" or kind in TABLES]


@pytest.mark.parametrize(("meaning", "kind"), pairs())
def test_a_spoiled_cell_or_row_never_passes_in_silence(tmp_path, meaning, kind):
    option, columns = MEANINGS[meaning]
    path = tmp_path / f"data.{kind}"
    (tmp_path / "haps.csv").write_text("x,y\n0,0\n")
    study = ["paper", "--set", "frames.timing=Periodic(1s)", "--set", "battery.voltage=2V", "--frames", "6"]
    command = ["wpcn-sim", "check", *study, "--set", option.replace("FILE", path.name), "--resolved"]

    def check(rows):
        save(path, kind, list(columns), rows)
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)

    good = [list(row) for row in zip(*(np.array(cells).tolist() for cells in columns.values()), strict=True)]
    reference = check(good)
    assert reference.returncode == 0, reference.stderr
    for seed in range(SPOILS):
        rows = [list(row) for row in good]
        place = spoil(random.Random(f"{meaning} {kind} {seed}"), rows, kind)
        done = check(rows)
        is_named = names_line(done.stderr, place + 1 + (kind in TABLES))
        is_accounted = done.returncode == 0 and (is_named or done.stdout == reference.stdout)
        assert done.returncode == 2 or is_accounted, f"seed {seed}, {rows[place]}: {done.stderr}"

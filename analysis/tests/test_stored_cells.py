"""Cells whose meaning lies in how a spreadsheet or NumPy has stored them."""

import json

import numpy as np
import openpyxl
import pytest
from conftest import call

LIGHT = "lifetime --frames 1 --set 'ambient=(file: {}, scale: 1uW)'"


def workbook(folder, rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column, code in enumerate(formats, 1):
        for line in range(2, len(rows) + 1):
            book.active.cell(line, column).number_format = code
    book.save(folder / "book.xlsx")


def checked(arguments, folder):
    return json.loads(call(f"wpcn-sim check {arguments} --json", folder).stdout)


def test_times_of_day_that_run_past_midnight_stay_in_order(tmp_path):
    workbook(tmp_path, [["time", "lux"], [23 / 24, 10], [1.0, 20], [25 / 24, 30]], ["h:mm:ss"])
    ambient = checked(LIGHT.format("book.xlsx"), tmp_path)["ambient"]
    assert (ambient["length_s"], ambient["mean_w"]) == pytest.approx((10_800, 20e-6))


@pytest.mark.parametrize(
    ("code", "stored"), [('0" % "', 30), ('0.0%" eff"', 0.3), ("0\\%", 30), ("0_%", 30), ("0.00%", 0.3)]
)
def test_only_a_bare_percent_sign_scales_a_number(tmp_path, code, stored):
    workbook(tmp_path, [["input_uw", "efficiency (%)"], [100, stored], [200, stored]], ["General", code])
    resolved = call("wpcn-sim check lifetime --resolved --set harvester=Table(book.xlsx)", tmp_path).stdout
    assert '("100 uW", "30 uW")' in resolved


@pytest.mark.parametrize(
    ("demand", "reason"), [("2.000", "could have decimals or thousands"), ("=8*500", "no saved result")]
)
def test_a_cell_that_has_no_certain_value_is_refused(tmp_path, demand, reason):
    workbook(tmp_path, [["kind", "x", "y", "demand"], ["hap", 0, 0], ["user", 2.125, 1, demand]])
    refusal = call("wpcn-sim check paper --set topology=File(book.xlsx)", tmp_path, status=2).stderr
    assert "book.xlsx:3: demand: " in refusal
    assert reason in refusal


@pytest.mark.parametrize("unit", ["D", "h", "m", "ns"])
def test_numpy_dates_are_read_in_their_unit_and_nat_is_refused(tmp_path, unit):
    time = np.array(["2025-03-01", "2025-03-02", "2025-03-03"], f"datetime64[{unit}]")
    np.savez(tmp_path / "sun.npz", time=time, light=[1.0, 2.0, 3.0])
    assert checked(LIGHT.format("sun.npz"), tmp_path)["files"][0]["last_time"] == "2025-03-03 00:00:00"
    time[0] = np.datetime64("NaT", unit)
    np.savez(tmp_path / "sun.npz", time=time, light=[1.0, 2.0, 3.0])
    refusal = call(f"wpcn-sim check {LIGHT.format('sun.npz')}", tmp_path, status=2).stderr
    assert "sun.npz:1: time: `NaN` is not a time" in refusal


def test_headers_in_latin_1_and_of_python_2_are_read(tmp_path):
    path = tmp_path / "gains.npy"
    np.save(path, np.full(4, 1e-5, [("Büro", "<f8"), ("L", "<f8"), ("u", "<f8")]))
    latin = path.read_bytes()
    np.save(path, np.full((4, 3), 1e-5))
    for contents in (latin, path.read_bytes().replace(b"(4, 3), }  ", b"(4L, 3L), }")):
        path.write_bytes(contents)
        recorded = "channel.recorded=(file: gains.npy, array: *)"
        assert checked(f"paper --set '{recorded}'", tmp_path)["users"] == 3

"""Solar files as downloaded, against pvlib's readers, on the samples that its package ships."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from conftest import call
from pvlib import iotools

from wpcn_analysis import open_trace

DATA = Path(pvlib.__file__).parent / "data"
HOUR = pd.Timedelta(hours=1)


def tmy3(path):
    """pvlib keeps the end of each hour as its time."""
    return iotools.read_tmy3(path, map_variables=True, coerce_year=2001)[0]["ghi"].shift(-1, freq=HOUR)


def epw(path):
    return iotools.read_epw(path)[0]["ghi"]


def nsrdb(path):
    return iotools.read_psm3(path, map_variables=True)[0]["ghi"]


def pvgis_year(path):
    return iotools.read_pvgis_tmy(path, pvgis_format="csv", map_variables=True)[0]["ghi"]


def pvgis_hourly(path):
    parts = iotools.read_pvgis_hourly(path, map_variables=True)[0].filter(like="poa_")
    return parts.sum(axis=1).set_axis(parts.index.floor("h"))


SAMPLES = [
    ("703165TY.csv", tmy3),
    ("723170TYA.CSV", tmy3),
    ("NLD_Amsterdam062400_IWEC.epw", epw),
    ("tmy_45.000_8.000_2005_2023.epw", epw),
    ("test_read_psm3.csv", nsrdb),
    ("tmy_45.000_8.000_2005_2023.csv", pvgis_year),
    ("pvgis_hourly_Timeseries_45.000_8.000_SA_30deg_0deg_2016_2016.csv", pvgis_hourly),
]


def study(name, expected, options=""):
    step_s = (expected.index[1] - expected.index[0]).total_seconds()
    return (
        f"paper --replications 1 --policy psa --set 'topology=Random(cells: 1, users_per_cell: 1)' "
        f"--set 'frames=(count: {len(expected)}, timing: Periodic({step_s}))' "
        f"--set 'ambient=(file: \"{DATA / name}\", scale: 1uW, {options})'"
    )


def played(arguments, folder):
    call(f"wpcn-sim run {arguments} --out out", folder)
    call("wpcn-sim replay out", folder)
    with open_trace(folder / "out") as trace:
        return 1e6 * trace.arrays("channels")["ambient_w"]


@pytest.mark.parametrize(("name", "read"), SAMPLES)
def test_every_interval_has_pvlibs_value_and_start(tmp_path, name, read):
    expected = read(DATA / name)
    np.testing.assert_allclose(played(study(name, expected), tmp_path), expected, atol=1e-6)
    checked = call(f"wpcn-sim check {study(name, expected)} --json", tmp_path)
    (account,) = json.loads(checked.stdout)["files"]
    assert account["used"] == len(expected)
    times = [time.strftime("-%m-%d %H:%M:%S") for time in expected.index[[0, -1]]]
    assert [account["first_time"][4:], account["last_time"][4:]] == times
    assert f"warning: {DATA}" not in checked.stderr


@pytest.mark.parametrize(("name", "read"), SAMPLES[:-1])
def test_a_year_can_start_at_any_date_and_goes_round(tmp_path, name, read):
    expected = read(DATA / name)
    first = list(expected.index.strftime("%m-%d %H:%M")).index("06-21 10:00")
    found = played(study(name, expected, 'start: "06-21 10:00", looping: true'), tmp_path)
    np.testing.assert_allclose(found, np.roll(expected, -first), atol=1e-6)


@pytest.mark.parametrize("delimiter", [";", "\t"])
@pytest.mark.parametrize(("name", "read"), [SAMPLES[1], SAMPLES[4]])
def test_a_file_that_a_spreadsheet_saved_again_reads_the_same(tmp_path, name, read, delimiter):
    expected = read(DATA / name)[:100]
    (tmp_path / name).write_text((DATA / name).read_text().replace(",", delimiter))
    arguments = study(name, expected).replace(str(DATA), str(tmp_path))
    np.testing.assert_allclose(played(arguments, tmp_path), expected, atol=1e-6)

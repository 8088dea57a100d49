import io
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import FIXTURE, ROOT, altered, call

from wpcn_analysis import TraceError, audit_trace, open_sweep, open_trace
from wpcn_analysis.trace import TABLES

CONTRACT = {
    "runs": "run replication policy",
    "users": "replication user cell x_m y_m",
    "haps": "replication hap x_m y_m",
    "frames": "run frame start_s schedule_length_s served missed alive",
    "channels": "replication frame uplink downlink",
    "energy": "run frame battery_j harvest_w",
    "transmissions": "run frame slot user offset_s duration_s power_w sinr bits delivered",
    "events": "run frame offset_s kind user",
}


def exported(path, table):
    text = call(f"wpcn-sim export {path} --table {table}", ROOT).stdout
    return pd.read_csv(io.StringIO(text), dtype=str).map(
        lambda cell: cell if cell[0].isalpha() else float(cell)
    )


def test_h5py_finds_the_documented_layout(eventful):
    manual = (ROOT / "docs" / "trace-format.md").read_text()
    with h5py.File(eventful / "trace.h5") as file:
        assert [file.attrs[key] for key in ("format", "format_version", "status")] == [
            "wpcn-trace",
            1,
            "complete",
        ]
        assert file.attrs["scenario"] == (eventful / "scenario.ron").read_text()
        assert list(file["policies"].asstr()) == ["psa", "crsa", "mcns", "frugal"]
        assert file["channels/uplink"].shape == (180, 6, 2)
        assert all(f"`{name}`" in manual for name in file.attrs)
        for table in TABLES:
            assert set(CONTRACT.get(table, "").split()) <= set(file[table])
            row = next(line for line in manual.splitlines() if line.startswith(f"| `{table}`"))
            for name, dataset in file[table].items():
                assert dataset.attrs["unit"] and dataset.fletcher32 and f"`{name}" in row


@pytest.mark.parametrize("table", TABLES)
def test_h5py_reads_the_same_values_as_the_simulator(eventful, table):
    for path in (eventful, FIXTURE):
        with open_trace(path) as trace:
            ours, theirs = trace.table(table), exported(path, table)
            pieces = pd.concat(trace.chunks(table, rows=100), ignore_index=True)
        theirs["policy"] = theirs.pop("policy_name") if "policy_name" in theirs else None
        assert len(ours) > 0 and ours.equals(pieces)
        for column in theirs.dropna(axis="columns"):
            assert list(ours[column]) == list(theirs[column]), column


def test_select_finds_one_frame(eventful):
    with open_trace(eventful) as trace:
        expected = trace.table("transmissions").query("replication == 4 and frame == 7")
        assert len(expected) > 0
        assert trace.select("transmissions", 4, 7).equals(expected.reset_index(drop=True))


def test_a_sweep_opens_with_its_settings_joined_in(sweep):
    opened = open_sweep(sweep)
    frames, summary = opened.table("frames"), opened.summary()
    medians = frames.groupby(["radio.hap_power", "channel.fading", "policy"], observed=True, sort=False)
    assert np.allclose(medians["schedule_length_s"].median(), summary["median_s"], rtol=1e-12, atol=0)
    assert list(opened.points["radio.hap_power"]) == [0.1, 0.1, 1, 1, 10, 10]
    assert list(summary["channel.fading"].unique()) == ["Rayleigh", "Rician(k_factor: 2)"]


def test_a_killed_runs_trace_opens_as_partial_and_any_tool_opens_it_once_recovered(tmp_path):
    command = [
        "wpcn-sim",
        "run",
        "lifetime",
        "--frames",
        "100000000",
        "--policy",
        "search",
        "--threads",
        "1",
        "--out",
        "out",
    ]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        time.sleep(5)
        process.send_signal(signal.SIGKILL)
    with pytest.warns(UserWarning, match="partial"), open_trace(tmp_path / "out") as trace:
        frames = trace.table("frames")
        assert trace.partial and list(frames["frame"]) == list(range(len(frames))) and len(frames) > 0
    with pytest.warns(UserWarning, match="partial"):
        assert audit_trace(tmp_path / "out").frames == len(frames)
    call("wpcn-sim recover out/trace.h5", tmp_path)
    with h5py.File(tmp_path / "out" / "trace.h5") as file:
        assert file.attrs["status"] == "interrupted"
        assert list(file["frames/schedule_length_s"]) == list(frames["schedule_length_s"])
    call("h5dump -H out/trace.h5", tmp_path)


def copy_values(source, target):
    """Writes every value anew, in h5py's own default layout."""
    target.attrs.update(source.attrs)
    for name, item in source.items():
        if isinstance(item, h5py.Group):
            copy_values(item, target.create_group(name))
        else:
            target.create_dataset(name, data=item[()], dtype=item.dtype).attrs.update(item.attrs)


def copy_objects(source, target):
    target.attrs.update(source.attrs)
    for name in source:
        source.copy(name, target)


@pytest.mark.parametrize("how", ["", "-f GZIP=6", "-l CONTI", copy_values, copy_objects])
def test_a_repacked_or_copied_trace_still_replays(eventful, tmp_path, how):
    if callable(how):
        with h5py.File(eventful / "trace.h5") as source, h5py.File(tmp_path / "copy.h5", "w") as target:
            how(source, target)
    else:
        assert shutil.which("h5repack"), "install the HDF5 command-line tools (hdf5-tools)"
        call(f"h5repack {how} {eventful}/trace.h5 copy.h5", tmp_path)
    assert (
        call("wpcn-sim replay copy.h5", tmp_path).stdout
        == call(f"wpcn-sim replay {eventful}", tmp_path).stdout
    )


def shorten(file):
    file["transmissions/power_w"].resize((10,))


def retype(file):
    values = file["frames"].pop("served")[()]
    file["frames/served"] = values + 0.5


def inflate(file):
    file["events/offset_s"].resize((10**12,))


def edit_scenario(file):
    file.attrs["scenario"] = file.attrs["scenario"].replace("1 MHz", "3 MHz")


def bump_version(file):
    file.attrs["format_version"] = 4


@pytest.mark.parametrize(
    "change, cause",
    [
        (shorten, "unequal length"),
        (inflate, "unequal length"),
        (edit_scenario, "checksum"),
        (bump_version, "newer"),
    ],
)
def test_both_readers_name_what_is_wrong_with_a_trace(tmp_path, change, cause):
    path = altered(FIXTURE, tmp_path, change)
    assert cause in call(f"wpcn-sim replay {path}", tmp_path, 2).stderr
    with pytest.raises(TraceError, match=cause):
        open_trace(path)


def test_a_column_of_the_wrong_type_and_a_truncated_file_are_refused(tmp_path):
    assert "wrong type" in call(f"wpcn-sim inspect {altered(FIXTURE, tmp_path, retype)}", tmp_path, 2).stderr
    (tmp_path / "cut.h5").write_bytes(FIXTURE.read_bytes()[:-500])
    assert "truncated" in call("python -m wpcn_analysis audit cut.h5", tmp_path, 2).stderr

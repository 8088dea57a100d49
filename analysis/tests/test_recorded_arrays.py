"""The simulator reads gains from HDF5 arrays as h5py and MATLAB save them."""

import h5py
import numpy as np
import pytest
from conftest import call, simulate

from wpcn_analysis import open_trace

UPLINK, DOWNLINK = np.random.default_rng(1).uniform(1e-7, 1e-4, (2, 7, 6, 2)).astype(np.float32)
STUDY = "charged --replications 1 --frames 7 --set 'topology=Random(cells: 2, users_per_cell: 3)'"


def save(path, matlab=False, **arrays):
    with h5py.File(path, "w", userblock_size=512 if matlab else None) as file:
        for name, values in arrays.items():
            dataset = file.create_dataset(name, data=values.T if matlab else values, compression="gzip")
            if matlab:
                dataset.attrs["MATLAB_class"] = np.bytes_("single")
    if matlab:
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


def played(folder, source, study=STUDY):
    with open_trace(simulate(f"{study} --set 'channel.recorded={source}'", folder / "out")) as trace:
        channels = trace.arrays("channels")
    return channels["uplink"], channels["downlink"]


@pytest.mark.parametrize("matlab", [False, True])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (2, 1, 0)])
def test_any_axis_order_that_fits_one_way_is_found(tmp_path, matlab, order):
    save(tmp_path / "gains.mat", matlab, Uplink=UPLINK.transpose(order), dl=DOWNLINK.transpose(order))
    assert np.array_equal(played(tmp_path, "gains.mat"), [UPLINK, DOWNLINK])


def test_a_square_matlab_array_of_one_hap_keeps_its_frames_in_rows(tmp_path):
    square = UPLINK[:6, :, 0]
    save(tmp_path / "gains.mat", True, input_h=square)
    uplink, downlink = played(tmp_path, "gains.mat", "charged --replications 1 --frames 6")
    assert np.array_equal(uplink[:, :, 0], square) and np.array_equal(uplink, downlink)


def test_an_ambiguous_order_is_asked_for(tmp_path):
    gains = UPLINK[:6].transpose(2, 1, 0)
    save(tmp_path / "gains.h5", g=10 * np.log10(gains.astype(float)))
    study = STUDY.replace("frames 7", "frames 6")
    assert "axes:" in call(f"wpcn-sim check {study} --set channel.recorded=gains.h5", tmp_path, 2).stderr
    uplink, _ = played(tmp_path, "(file: gains.h5, axes: [hap, user, frame])", study)
    assert np.allclose(uplink, UPLINK[:6], rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    "arrays, cause",
    [
        ({"a": UPLINK, "b": DOWNLINK}, "it holds a, b"),
        ({"uplink": UPLINK.astype("S8")}, "type that is not supported"),
        (
            {"uplink": np.where(UPLINK[3, 2, 1] == UPLINK, -1e-6, UPLINK)},
            "frame 3, user 2, hap 1 is negative",
        ),
        (
            {"uplink": np.where(UPLINK[3, 2, 1] == UPLINK, np.nan, UPLINK)},
            "frame 3, user 2, hap 1 is not a finite",
        ),
    ],
)
def test_unusable_arrays_are_named(tmp_path, arrays, cause):
    save(tmp_path / "gains.h5", **arrays)
    assert cause in call(f"wpcn-sim check {STUDY} --set channel.recorded=gains.h5", tmp_path, 2).stderr

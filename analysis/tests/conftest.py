import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[2]
EVENTFUL = ROOT / "tests" / "data" / "eventful.ron"
FIXTURE = ROOT / "tests" / "data" / "trace-v1.h5"
BINARY = Path(os.environ.get("WPCN_SIM", ROOT / "target" / "debug" / "wpcn-sim")).resolve()


def pytest_configure():
    if not BINARY.exists():
        raise pytest.UsageError(f"there is no {BINARY}: run `cargo build`, or set WPCN_SIM")
    # Commands in the tests and in the docs then find this very binary and this very Python.
    os.environ["WPCN_SIM"] = str(BINARY)
    os.environ["PATH"] = os.pathsep.join(
        [str(BINARY.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    )


def call(line, cwd, status=0):
    done = subprocess.run(shlex.split(line), cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, f"{line}: {done.stdout}{done.stderr}"
    return done


def simulate(arguments, out):
    call(f"wpcn-sim run {arguments} --out {out}", out.parent)
    return out


def altered(source, folder, change):
    """A copy of a trace, changed through the reference library."""
    path = Path(shutil.copy(source, folder / "altered.h5"))
    with h5py.File(path, "r+") as file:
        change(file)
    return path


@pytest.fixture(scope="session")
def eventful(tmp_path_factory):
    return simulate(EVENTFUL, tmp_path_factory.mktemp("eventful") / "out")


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    grid = "--vary radio.hap_power=0.1W,1W,10W --vary 'channel.fading=Rayleigh,Rician(k_factor: 2)'"
    return simulate(f"{EVENTFUL} {grid}", tmp_path_factory.mktemp("sweep") / "out")

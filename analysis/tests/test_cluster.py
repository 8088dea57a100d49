import subprocess
import time

import psutil
from conftest import EVENTFUL, call, simulate
from distributed import LocalCluster

# Sleeps while a file `slow` exists, so that shards are still running when a worker is killed.
PACER = """
import os, time
from wpcn_analysis import Policy, serve
class Paced(Policy):
    def decide(self, view):
        while os.path.exists("slow"):
            time.sleep(0.05)
        return view.pending[:1]
serve(Paced)
"""


def assert_same(folder, one, other):
    assert (folder / one / "summary.json").read_text() == (folder / other / "summary.json").read_text()
    tables = [call(f"wpcn-sim export {name} --table transmissions", folder).stdout for name in (one, other)]
    assert tables[0] == tables[1]


def test_a_study_survives_a_worker_killed_in_mid_run_and_stays_on_loopback(tmp_path):
    (tmp_path / "paced.py").write_text(PACER)
    study = [
        str(EVENTFUL),
        "--policy",
        "psa",
        "--policy",
        "external(command: [python, paced.py], timeout: 99s)",
    ]
    subprocess.run(["wpcn-sim", "run", *study, "--out", "whole"], cwd=tmp_path, check=True)
    (tmp_path / "slow").touch()
    command = [
        "python",
        "-m",
        "wpcn_analysis",
        "cluster",
        *study,
        "--out",
        "spread",
        "--workers",
        "2",
        "--shards",
        "4",
    ]
    with psutil.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as driver:
        deadline, running = time.monotonic() + 90, []
        try:
            while not running or not list(tmp_path.glob("spread/shards/*/trace.h5")):
                assert time.monotonic() < deadline and driver.poll() is None
                time.sleep(0.2)
                running = [child for child in driver.children(recursive=True) if child.parent() != driver]
                running = [child for child in running if child.name() == "wpcn-sim"]
            family = [driver, running[0].parent()]
            listening = [
                c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"
            ]
            assert listening and set(listening) == {"127.0.0.1"}
            running[0].parent().kill()
            running[0].kill()
        finally:
            (tmp_path / "slow").unlink()
        progress = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0 and "4 of 4 shards done" in progress
    assert_same(tmp_path, "whole", "spread")


def test_a_given_scheduler_is_used_and_a_second_call_runs_only_what_is_missing(tmp_path):
    simulate(EVENTFUL, tmp_path / "whole")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        line = (
            f"python -m wpcn_analysis cluster {EVENTFUL} --scheduler {cluster.scheduler_address} --out spread"
        )
        call(f"{line} --shards 3", tmp_path)
        kept, lost = (tmp_path / "spread" / "shards" / name / "trace.h5" for name in "01")
        written = kept.stat().st_mtime_ns
        lost.unlink()
        assert "eventful" in call(line, tmp_path).stdout
        assert kept.stat().st_mtime_ns == written and lost.exists()
        assert "scenario has changed" in call(f"{line} --seed 5", tmp_path, 2).stderr
    assert_same(tmp_path, "whole", "spread")


def test_a_bad_scenario_is_refused_before_any_cluster_starts(tmp_path):
    assert "did you mean" in call("python -m wpcn_analysis cluster paper --policy pas", tmp_path, 2).stderr
    assert not list(tmp_path.iterdir())

import subprocess
import threading
import time

import psutil
import pytest
from conftest import EVENTFUL, call, simulate
from distributed import LocalCluster

from wpcn_analysis.cluster import ClusterError, run_on_cluster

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


def local_cluster(workers):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, processes=False, protocol="tcp", host="127.0.0.1", **loopback)


def assert_same(folder, one, other):
    assert (folder / one / "summary.json").read_text() == (folder / other / "summary.json").read_text()
    tables = [call(f"wpcn-sim export {name} --table transmissions", folder).stdout for name in (one, other)]
    assert tables[0] == tables[1]


def runs_a_shard(process, driver):
    try:
        return process.name() == "wpcn-sim" and process.parent() != driver
    except psutil.NoSuchProcess:
        return False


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
                running = [child for child in driver.children(recursive=True) if runs_a_shard(child, driver)]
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
    with local_cluster(1) as cluster:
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


def test_another_runs_results_are_replaced_only_with_force_and_no_link_is_followed(tmp_path):
    out, precious = tmp_path / "out", tmp_path / "precious"
    precious.write_text("7")
    with local_cluster(1) as cluster:

        def spread(*options, **more):
            return run_on_cluster(str(EVENTFUL), out, options, scheduler=cluster.scheduler_address, **more)

        with pytest.raises(ClusterError, match="target precision"):
            spread("--until-precision", "2%", shards=3)
        theirs = (simulate("paper --replications 3", out) / "summary.json").read_text()
        with pytest.raises(ClusterError, match="another run"):
            spread(shards=2)
        assert (out / "summary.json").read_text() == theirs

        (out / "shards" / "count").unlink()
        (out / "shards" / "count").symlink_to(precious)
        line = f"python -m wpcn_analysis cluster {EVENTFUL} --scheduler {cluster.scheduler_address} --out out"
        assert "eventful" in call(f"{line} --shards 2 --force", tmp_path).stdout
        assert precious.read_text() == "7"
        assert "2 points" in spread("--vary", "seed=1,2", force=True, shards=2)
        assert "3 points" in spread("--vary", "seed=1,2,3")

        call("wpcn-sim run paper --replications 3 --out out --force", tmp_path)
        with pytest.raises(ClusterError, match="another run"):
            spread("--vary", "seed=1,2,3")
        (out / "shards" / "9").symlink_to(tmp_path)
        with pytest.raises(ClusterError, match="symbolic link"):
            spread(force=True)


def test_a_cluster_without_workers_says_so_and_goes_on_when_one_comes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wpcn_analysis.cluster._NO_WORKER_S", 0.5)
    with local_cluster(0) as cluster:
        threading.Timer(3, cluster.scale, [1]).start()
        run_on_cluster(str(EVENTFUL), tmp_path / "out", scheduler=cluster.scheduler_address, shards=2)
    assert "has had no workers" in capsys.readouterr().err and (tmp_path / "out" / "summary.json").exists()

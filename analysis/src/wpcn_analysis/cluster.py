"""Spreads a study's shards over Dask, and merges them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .program import find_program
from .shards import BAD_INPUT, ClusterError, Shards

__all__ = ["ClusterError", "run_on_cluster"]

_SHARDS_PER_WORKER = 4
_RETRIES = 3
_NO_WORKER_S = 5
# Dask binds each of its HTTP servers to every interface unless it is given an address.
_LOOPBACK = "127.0.0.1"
# What wpcn-sim says while the process of a lost worker still holds a shard's folder.
_LOCKED = "another wpcn-sim is writing"
_LOCK_WAIT_S = 3600


def _run_shard(command: list[str], folder: str) -> str | None:
    """Runs on a worker. Bad input is returned, since trying again cannot help; other failures are raised."""
    for _ in range(_LOCK_WAIT_S):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return None
        if done.returncode != BAD_INPUT:
            raise RuntimeError(f"exit status {done.returncode}: {done.stderr.strip()}")
        if _LOCKED not in done.stderr:
            return done.stderr.strip()
        time.sleep(1)
    raise RuntimeError(done.stderr.strip())


def _run_here(command: list[str]) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise ClusterError(f"`wpcn-sim {command[1]}` failed", done.returncode)
    return done.stdout


def _wait_for_shards(client: Any, futures: dict[Any, int]) -> None:
    """Raises at the first shard that fails, and says so whenever there has been no worker for a while."""
    from distributed import wait

    left = set(futures)
    last_seen = time.monotonic()
    patience_s = _NO_WORKER_S
    print(f"0 of {len(futures)} shards done", file=sys.stderr, flush=True)
    while left:
        with suppress(TimeoutError):
            wait(left, timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in left if future.done()]:
            try:
                refusal = future.result()
            except Exception as error:
                raise ClusterError(f"shard {futures[future]} failed again and again: {error}") from error
            if refusal:
                raise ClusterError(f"shard {futures[future]}: {refusal}", BAD_INPUT)
            left.remove(future)
            print(f"{len(futures) - len(left)} of {len(futures)} shards done", file=sys.stderr, flush=True)
        if client.nthreads():
            last_seen = time.monotonic()
            patience_s = _NO_WORKER_S
        elif left and time.monotonic() - last_seen > patience_s:
            print(
                f"warning: the cluster has had no workers for {patience_s} s, and {len(left)} shards are "
                "waiting. Its jobs may be queued, or may have reached their walltime; cluster.adapt(...) "
                "replaces those",
                file=sys.stderr,
                flush=True,
            )
            patience_s *= 4


def run_on_cluster(
    scenario: str,
    out: str | Path,
    options: Sequence[str] = (),
    *,
    scheduler: str | None = None,
    shards: int | None = None,
    workers: int | None = None,
    threads: int = 1,
    binary: str | None = None,
    json_output: bool = False,
    force: bool = False,
) -> str:
    """Run `wpcn-sim run SCENARIO OPTIONS` in shards, merge them into `out`, and return what that printed.

    Without a `scheduler` address it starts `workers` local processes on loopback. Shards are kept in
    `out/shards`, and a second call continues from them; with `force` it starts again, and replaces any
    results in `out`. Workers must see the current folder, `out` and the binary at the same paths as this
    process does.
    """
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise ClusterError(
            "this needs Dask: install wpcn-analysis with its `cluster` extra", BAD_INPUT
        ) from error
    program = find_program(binary)
    if program is None:
        raise ClusterError("cannot find wpcn-sim; put it on PATH, or give --binary", BAD_INPUT)
    out = Path(out).absolute()
    home = Shards(out, force)
    checked = json.loads(_run_here([program, "check", "--json", *options, "--", scenario]))

    with ExitStack() as stack:
        if scheduler is None:
            local = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
            )
            scheduler = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(Client(scheduler))
        except (OSError, ValueError) as error:
            raise ClusterError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
        # A job queue may not have started any worker yet.
        slots = max(sum(client.nthreads().values()), 2)
        folders = home.prepare(shards, _SHARDS_PER_WORKER * slots, checked["replications"])
        futures = {}
        for index, folder in enumerate(folders):
            shard = ["--shard", f"{index}/{len(folders)}", "--out", folder, "--resume"]
            command = [program, "run", *shard, "--threads", str(threads), *options, "--", scenario]
            futures[client.submit(_run_shard, command, os.getcwd(), retries=_RETRIES, pure=False)] = index
        _wait_for_shards(client, futures)
    # Another run may have used the folder in the meantime.
    home.check_results_are_ours()
    merge = [program, "merge", *folders, "--out", str(out), "--force"]
    if json_output:
        merge.append("--json")
    printed = _run_here(merge)
    home.note_merged()
    return printed

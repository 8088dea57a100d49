"""Spreads a study's shards over Dask, and merges them."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

_SHARDS_PER_WORKER = 4
_RETRIES = 3
_BAD_INPUT = 2
# What wpcn-sim says while the process of a lost worker still holds a shard's folder.
_LOCKED = "another wpcn-sim is writing"
_LOCK_WAIT_S = 3600


class ClusterError(Exception):
    """A study could not be run. `status` is the exit status to leave with."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def _run_shard(command: list[str], folder: str) -> str | None:
    """Runs on a worker. Bad input is returned, since trying again cannot help; other failures are raised."""
    for _ in range(_LOCK_WAIT_S):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return None
        if done.returncode != _BAD_INPUT:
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


def _shard_count(home: Path, asked: int | None, default: int, replications: int) -> int:
    """A study that is resumed keeps the count that it began with."""
    note = home / "count"
    count = int(note.read_text()) if note.exists() else min(asked or default, replications)
    if asked and count != min(asked, replications):
        raise ClusterError(
            f"{home} holds {count} shards, not {asked}; leave --shards out to resume", _BAD_INPUT
        )
    home.mkdir(parents=True, exist_ok=True)
    note.write_text(str(count))
    return count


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
) -> str:
    """Run `wpcn-sim run SCENARIO OPTIONS` in shards, merge them into `out`, and return what that printed.

    Without a `scheduler` address it starts `workers` local processes on loopback. Shards are kept in
    `out/shards`, and a second call carries on from them. Workers must see the current folder, `out` and the
    binary at the same paths as this process does.
    """
    try:
        from distributed import Client, LocalCluster, as_completed
    except ImportError as error:
        raise ClusterError(
            "this needs Dask: install wpcn-analysis with its `cluster` extra", _BAD_INPUT
        ) from error
    program = shutil.which(binary or os.environ.get("WPCN_SIM", "wpcn-sim"))
    if program is None:
        raise ClusterError("cannot find wpcn-sim; put it on PATH, or give --binary", _BAD_INPUT)
    program, out = os.path.abspath(program), Path(out).absolute()
    if (
        any((out / name).exists() for name in ("scenario.ron", "summary.json", "trace.h5"))
        and not (out / "shards").exists()
    ):
        raise ClusterError(f"{out} holds the results of another run; choose another --out", _BAD_INPUT)
    replications = json.loads(_run_here([program, "check", "--json", *options, "--", scenario]))[
        "replications"
    ]

    with ExitStack() as stack:
        if scheduler is None:
            local = LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            scheduler = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(Client(scheduler))
        except (OSError, ValueError) as error:
            raise ClusterError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
        # A job queue may not have started any worker yet.
        slots = max(sum(client.nthreads().values()), 2)
        count = _shard_count(out / "shards", shards, _SHARDS_PER_WORKER * slots, replications)
        folders = [str(out / "shards" / str(index)) for index in range(count)]
        futures = {}
        for index, folder in enumerate(folders):
            shard = ["--shard", f"{index}/{count}", "--out", folder, "--resume", "--threads", str(threads)]
            command = [program, "run", *shard, *options, "--", scenario]
            futures[client.submit(_run_shard, command, os.getcwd(), retries=_RETRIES, pure=False)] = index
        print(f"0 of {count} shards done", file=sys.stderr, flush=True)
        for done, future in enumerate(as_completed(futures), 1):
            try:
                refusal = future.result()
            except Exception as error:
                raise ClusterError(f"shard {futures[future]} failed again and again: {error}") from error
            if refusal:
                raise ClusterError(f"shard {futures[future]}: {refusal}", _BAD_INPUT)
            print(f"{done} of {count} shards done", file=sys.stderr, flush=True)
    return _run_here([program, "merge", *folders, "--out", str(out), "--force", *["--json"] * json_output])

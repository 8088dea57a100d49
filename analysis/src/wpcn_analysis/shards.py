"""The working folder of a study that is spread over a cluster."""

import os
import shutil
import tempfile
from pathlib import Path

BAD_INPUT = 2
_SCENARIO = "scenario.ron"
_RESULTS = (_SCENARIO, "summary.json", "trace.h5")


class ClusterError(Exception):
    """A study could not be run. `status` is the exit status to leave with."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _write(path: Path, contents: bytes) -> None:
    """Under a new name first, so that a link at `path` is replaced and not followed."""
    handle, staged = tempfile.mkstemp(dir=path.parent)
    with os.fdopen(handle, "wb") as file:
        file.write(contents)
    shutil.copymode(path.parent, staged)
    os.chmod(staged, os.stat(staged).st_mode & 0o666)
    os.replace(staged, path)


class Shards:
    """`out/shards`: a folder for each shard, their `count`, and the scenario that was `merged` last."""

    def __init__(self, out: Path, force: bool) -> None:
        self.out = out
        self.home = out / "shards"
        self._force = force
        for path in [self.home, *self._folders()]:
            if path.is_symlink():
                raise ClusterError(f"{path} is a symbolic link, and nothing is written through it", BAD_INPUT)
        self.check_results_are_ours()

    def _folders(self) -> list[Path]:
        return [path for path in self.home.glob("*") if path.name.isdecimal()]

    def check_results_are_ours(self) -> None:
        """Results in `out` may be replaced only if they are of the study that these shards hold."""
        if self._force or not any(os.path.lexists(self.out / name) for name in _RESULTS):
            return
        ours = {_read(self.home / "0" / _SCENARIO), _read(self.home / "merged")} - {None}
        if _read(self.out / _SCENARIO) not in ours:
            raise ClusterError(
                f"{self.out} holds the results of another run; choose another --out, or add --force",
                BAD_INPUT,
            )

    def prepare(self, asked: int | None, default: int, replications: int) -> list[str]:
        """Each shard's folder. A study that is resumed keeps the count that it began with."""
        begun = [folder for folder in self._folders() if (folder / _SCENARIO).exists()]
        if self._force:
            for folder in begun:
                shutil.rmtree(folder)
        count = min(asked or default, replications)
        noted = _read(self.home / "count")
        if begun and noted is not None and not self._force:
            if not noted.strip().isdigit():
                raise ClusterError(f"{self.home / 'count'} is damaged; add --force to start again", BAD_INPUT)
            if asked and int(noted) != count:
                raise ClusterError(
                    f"{self.home} holds {int(noted)} shards, not {asked}; leave --shards out to resume",
                    BAD_INPUT,
                )
            count = int(noted)
        self.home.mkdir(parents=True, exist_ok=True)
        _write(self.home / "count", str(count).encode())
        return [str(self.home / str(index)) for index in range(count)]

    def note_merged(self) -> None:
        _write(self.home / "merged", (self.out / _SCENARIO).read_bytes())

"""A trace's tables as DataFrames."""

from __future__ import annotations

import json
import os
import warnings
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

# Importing pandas takes longer than a small audit, so it waits until a DataFrame is asked for.
if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 3
# In the order in which the dataset `committed` counts their rows.
TABLES = (
    "runs",
    "users",
    "haps",
    "frames",
    "channels",
    "positions",
    "energy",
    "transmissions",
    "events",
    "misses",
    "ledger",
)
# These follow from format version 3 on.
_CHARGER_TABLES = ("arrays", "charging")
_BY_HAP = ("hap_power_w", "hap_on", "phase_error", "beam_real", "beam_imaginary")
_KEYS = ("run", "replication", "frame")

Arrays = dict[str, NDArray[Any]]


class TraceError(Exception):
    """The file is not a trace that this release can read. The message says why."""


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _named(codes: NDArray[Any], names: list[str]) -> pd.Series[Any]:
    import pandas as pd

    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(names)))


class Trace:
    """An open trace. Use it as a context manager, or call `close`.

    A partial trace (`status` is not "complete") is read up to its last checkpoint, with a warning.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path) / "trace.h5" if Path(path).is_dir() else Path(path)
        self._columns: dict[str, dict[str, Any]] = {}
        if not self.path.exists():
            raise TraceError(f"there is no file {self.path}")
        with self._reading("it as HDF5"):
            try:
                self._file = h5py.File(self.path, "r", locking=False)
            except OSError as error:
                # Only a file that was never closed needs this mode, which would let a truncated one in.
                if "open for write" not in str(error):
                    raise
                self._file = h5py.File(self.path, "r", swmr=True, locking=False)
        try:
            with self._reading("its header"):
                self._read_header()
                self._check_lengths()
        except TraceError:
            self.close()
            raise
        if self.partial:
            warnings.warn(f"{self.path} is partial: {self.finished} replications are finished", stacklevel=3)

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError) as error:
            raise TraceError(
                f"{self.path} is damaged or is not a trace: cannot read {what}: {error}"
            ) from error

    def _read_header(self) -> None:
        attributes = self._file.attrs
        if _text(attributes.get("format", "")) != "wpcn-trace":
            raise TraceError(f"{self.path} is an HDF5 file but not a wpcn-sim trace")
        if (version := int(attributes["format_version"])) > FORMAT_VERSION:
            raise TraceError(f"{self.path} has the newer format version {version}; upgrade wpcn-analysis")
        texts = [_text(attributes[name]) for name in ("scenario", "parameters", "program_version")]
        self.policies: list[str] = [_text(name) for name in self._file["policies"][:]]
        """The policies' names, in the order of the `policy` column."""
        if zlib.crc32("".join(texts + self.policies).encode()) != attributes["text_checksum"]:
            raise TraceError(
                f"{self.path} is damaged or was edited: its scenario does not match its checksum"
            )
        self.scenario: str = texts[0]
        """The resolved scenario, as RON."""
        self.parameters: dict[str, Any] = json.loads(texts[1])
        """The physical constants, in SI."""
        self.status: str = _text(attributes["status"])
        counts = [int(count) for count in self._file["committed"][:]]
        tables = TABLES + _CHARGER_TABLES if version >= 3 else TABLES
        if sum(counts[:-1]) != counts[-1] or len(counts) < len(tables) + 2:
            raise TraceError(f"{self.path} is damaged: its counts of rows do not add up")
        self.finished: int = counts[0]
        """How many replications are in it from start to end."""
        self.rows: dict[str, int] = dict(zip(tables, counts[1:], strict=False))
        """Each table's number of stored rows."""

    def _check_lengths(self) -> None:
        for table, rows in self.rows.items():
            for column, dataset in self._file[table].items():
                if len(dataset) < rows or (len(dataset) > rows and self.status != "running"):
                    raise TraceError(
                        f"{self.path} is damaged: the table `{table}` has columns of unequal length: "
                        f"`{column}` has {len(dataset)} rows, not {rows}"
                    )

    @property
    def partial(self) -> bool:
        """Whether the run was interrupted or killed, or is still going."""
        return self.status != "complete"

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _group(self, table: str) -> Any:
        if table not in self.rows:
            raise ValueError(f"unknown table {table!r}; the tables are {', '.join(self.rows)}")
        return self._file[table]

    def arrays(self, table: str, start: int = 0, stop: int | None = None) -> Arrays:
        """Stored rows as NumPy arrays by column, in their own shapes: `uplink` is [row, user, hap]."""
        # A dataset that stays open keeps its last chunk unpacked.
        if table not in self._columns:
            group = self._group(table)
            names = sorted(group, key=lambda name: _KEYS.index(name) if name in _KEYS else len(_KEYS))
            self._columns[table] = {name: group[name] for name in names}
        rows = slice(*slice(start, stop).indices(self.rows[table]))
        with self._reading(f"the table `{table}`"):
            return {name: dataset[rows] for name, dataset in self._columns[table].items()}

    def _data_frame(self, table: str, start: int, stop: int | None) -> pd.DataFrame:
        import pandas as pd

        columns = _spread(self.arrays(table, start, stop), self.parameters["users"], self.parameters["haps"])
        frame = pd.DataFrame(columns)
        for name, dataset in self._group(table).items():
            if "names" in dataset.attrs:
                frame[name] = _named(columns[name], _text(dataset.attrs["names"]).split(","))
        if "run" in frame:
            replication, policy = np.divmod(columns["run"], len(self.policies))
            frame = frame.drop(columns=["replication", "policy"], errors="ignore")
            frame.insert(1, "replication", replication)
            frame.insert(2, "policy", _named(policy, self.policies))
        return frame

    def table(self, table: str) -> pd.DataFrame:
        """A whole table, with policy names joined in and codes spelled out.

        Arrays are spread over rows, so `energy` has a row for each user and `channels` for each user and HAP.
        """
        return self._data_frame(table, 0, None)

    def chunks(self, table: str, rows: int = 500_000) -> Iterator[pd.DataFrame]:
        """The same in pieces of at most about `rows` rows, for tables that do not fit in memory."""
        spread = max(int(np.prod(dataset.shape[1:])) for dataset in self._group(table).values())
        step = max(1, rows // spread)
        for start in range(0, self.rows[table], step):
            yield self._data_frame(table, start, start + step)

    def select(self, table: str, replication: int, frame: int | None = None) -> pd.DataFrame:
        """The rows of one replication, or of one of its frames, without reading the others."""
        group = self._group(table)
        numbers = group["run"] if "run" in group else group["replication"]
        per_replication = len(self.policies) if "run" in group else 1
        frames = group.get("frame") if frame is not None else None

        def key(row: int) -> tuple[int, int]:
            return int(numbers[row]) // per_replication, 0 if frames is None else int(frames[row])

        wanted = (replication, 0 if frames is None else frame)
        rows = range(self.rows[table])
        with self._reading(f"the table `{table}`"):
            start = bisect_left(rows, wanted, key=key)
            stop = bisect_right(rows, wanted, key=key)
        return self._data_frame(table, start, stop)


def widened(values: NDArray[Any]) -> NDArray[Any]:
    """Integers in 64 signed bits, so that arithmetic on them cannot wrap. Other values stay as they are."""
    return values.astype(np.int64) if values.dtype.kind in "iu" else values


def _spread(arrays: Arrays, users: int, haps: int) -> Arrays:
    """Flatten per-user and per-HAP columns."""
    by_user = any(values.ndim > 1 and name not in _BY_HAP for name, values in arrays.items())
    by_hap = any(name in _BY_HAP for name in arrays)
    shape = (len(next(iter(arrays.values()))), users if by_user else 1, haps if by_hap else 1)
    shaped = {name: values.reshape(-1, 1, 1) for name, values in arrays.items() if values.ndim == 1}
    if by_user:
        shaped["user"] = np.arange(users).reshape(1, -1, 1)
    if by_hap:
        shaped["hap"] = np.arange(haps).reshape(1, 1, -1)
    for name, values in arrays.items():
        if values.ndim > 1:
            shaped[name] = values if values.ndim == 3 else np.expand_dims(values, 1 if name in _BY_HAP else 2)
    return {name: np.broadcast_to(widened(values), shape).ravel() for name, values in shaped.items()}


def open_trace(path: str | os.PathLike[str]) -> Trace:
    """Open a trace, or the one in a result folder."""
    return Trace(path)

"""A trace in blocks of whole frames, with each row tied to the frame that it belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from ..trace import Trace
from .faults import Array, AuditError

Table = SimpleNamespace

DEATH, RESTART = 5, 6
_BLOCK_LINKS = 100_000
_READ_VALUES = 300_000


def pick(table: Table, rows: Array | slice) -> Table:
    return Table(**{name: values[rows] for name, values in vars(table).items()})


class _Reader:
    """A table's rows in order. Each has a `key` of its replication and frame."""

    def __init__(self, trace: Trace, table: str) -> None:
        self._trace, self._table, self._next = trace, table, 0
        self._held = self._read(1)
        self._step = max(1, _READ_VALUES // max(1, sum(values.size for values in vars(self._held).values())))

    def _read(self, count: int) -> Table:
        columns = self._trace.arrays(self._table, self._next, self._next + count)
        self._next += count
        rows = Table(
            **{name: v.astype(np.int64) if v.dtype.kind in "iu" else v for name, v in columns.items()}
        )
        replication = rows.run // len(self._trace.policies) if "run" in columns else rows.replication
        rows.key = replication << 32 | getattr(rows, "frame", 0)
        return rows

    def _fill(self, parts: list[Table]) -> bool:
        if self._next < self._trace.rows[self._table]:
            parts.append(self._read(self._step))
            return True
        return False

    def _split(self, parts: list[Table], count: int | None, end: int = 0) -> Table:
        rows = Table(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
        )
        if (np.diff(rows.key) < 0).any():
            raise AuditError(f"the rows of `{self._table}` are out of order")
        count = int(np.searchsorted(rows.key, end)) if count is None else count
        self._held = pick(rows, slice(count, None))
        return pick(rows, slice(count))

    def take(self, count: int) -> Table:
        parts = [self._held]
        while sum(len(part.key) for part in parts) < count and self._fill(parts):
            pass
        return self._split(parts, count)

    def take_before(self, end: int) -> Table:
        parts = [self._held]
        while not (parts[-1].key[-1:] >= end).any() and self._fill(parts):
            pass
        return self._split(parts, None, end)

    def next_key(self) -> int | None:
        parts = [self._held]
        if not len(self._held.key) and self._fill(parts):
            self._split(parts, 0)
        return int(self._held.key[0]) if len(self._held.key) else None


@dataclass
class Block:
    """`frames`, `energy`, `settings` and `users` have one row per frame of a run. Others name it in `row`."""

    channels: Table
    frames: Table
    """With `channel`, the row of its inputs."""
    energy: Table
    settings: Table
    """The run's row of `runs`."""
    users: Table
    """Each user's `cell` and `capacity_j`."""
    sent: Table
    lives: Table
    """Deaths and restarts."""
    misses: Table
    ledger: Table
    """Of the runs that end in this block."""
    ended_before: int
    """The replications before this one have no more frames."""


def _find(keys: Array, wanted: Array, table: str, may_lack: bool = False) -> tuple[Array, Array]:
    """Where each wanted key is, and whether it is there at all."""
    places = np.searchsorted(keys, wanted).clip(0, max(0, len(keys) - 1))
    found = keys[places] == wanted if len(keys) else np.zeros(len(wanted), bool)
    if not (may_lack or found.all()):
        raise AuditError(f"the tables disagree on which frames ran: see `{table}`")
    return places, found


def blocks(trace: Trace) -> Iterator[Block]:
    names = ("channels", "runs", "users", "frames", "energy", "transmissions", "events", "misses", "ledger")
    tables, policies = {name: _Reader(trace, name) for name in names}, len(trace.policies)
    count, is_thin = trace.parameters["users"], "frame_step" in trace.parameters
    runs = users = None
    while len(
        (channels := tables["channels"].take(max(1, _BLOCK_LINKS // count // trace.parameters["haps"]))).key
    ):
        last, following = int(channels.key[-1]), tables["channels"].next_key()
        is_over = following is None or following >> 32 > last >> 32
        ended_before = (last >> 32) + is_over
        end = ended_before << 32 if is_over else last + 1

        def joined(
            earlier: Table | None, table: str, first: int = channels.key[0] >> 32, last: int = last
        ) -> Table:
            later = tables[table].take_before(last + 1)
            if earlier is None:
                return later
            kept = pick(earlier, earlier.key >> 32 >= first)
            return Table(
                **{name: np.concatenate([old, getattr(later, name)]) for name, old in vars(kept).items()}
            )

        def numbered(table: str, keys: Array = channels.key, end: int = end) -> tuple[Table, Array]:
            rows = tables[table].take_before(end)
            # A thin trace has deaths and restarts in frames that it does not otherwise keep.
            rows.channel, found = _find(keys, rows.key, table, is_thin and table in ("frames", "events"))
            rows = rows if found.all() else pick(rows, found)
            return rows, rows.channel * policies + rows.run % policies

        runs, users = joined(runs, "runs"), joined(users, "users")
        (frames, numbers), (energy, energy_numbers) = numbered("frames"), numbered("energy")
        if not np.array_equal(numbers, energy_numbers) or (np.diff(numbers) <= 0).any():
            raise AuditError("the tables disagree on which frames ran: see `frames` and `energy`")
        parts = []
        for table in ("transmissions", "events", "misses"):
            rows, own = numbered(table)
            rows.row = _find(numbers, own, table)[0]
            parts.append(rows)
        sent, events, misses = parts
        lives = pick(events, (events.kind == DEATH) | (events.kind == RESTART))
        members = _find(users.key, frames.key >> 32 << 32, "users")[0][:, None] + np.arange(count)
        own_users = Table(cell=users.cell[members], capacity_j=users.capacity_j[members])
        settings = pick(runs, _find(runs.run, frames.run, "runs")[0])
        ledger = tables["ledger"].take_before(ended_before << 32)
        yield Block(channels, frames, energy, settings, own_users, sent, lives, misses, ledger, ended_before)

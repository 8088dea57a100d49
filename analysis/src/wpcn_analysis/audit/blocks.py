"""A trace in blocks of whole frames, with each row tied to the frame that it belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from ..trace import Trace, widened
from .faults import Array, AuditError

Table = SimpleNamespace

# Codes in the column `kind` of `events`.
DEATH = 5
RESTART = 6
# A key has the frame in this many low bits, and the replication above them.
_FRAME_BITS = 32
_BLOCK_LINKS = 100_000
_READ_VALUES = 300_000


def pick(table: Table, rows: Array | slice) -> Table:
    return Table(**{name: values[rows] for name, values in vars(table).items()})


def joined(parts: list[Table]) -> Table:
    """The rows of these tables, one table after another."""
    return Table(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])})


class _Reader:
    """A table's rows in order. Each has a `key` of its replication and frame."""

    def __init__(self, trace: Trace, table: str) -> None:
        self._trace = trace
        self._table = table
        self._next = 0
        self._held = self._read(1)
        values_per_row = sum(values.size for values in vars(self._held).values())
        self._step = max(1, _READ_VALUES // max(1, values_per_row))

    def _read(self, count: int) -> Table:
        columns = self._trace.arrays(self._table, self._next, self._next + count)
        self._next += count
        rows = Table(**{name: widened(values) for name, values in columns.items()})
        replication = rows.run // len(self._trace.policies) if "run" in columns else rows.replication
        rows.key = replication << _FRAME_BITS | getattr(rows, "frame", 0)
        return rows

    def _fill(self, parts: list[Table]) -> bool:
        if self._next < self._trace.rows[self._table]:
            parts.append(self._read(self._step))
            return True
        return False

    def _split(self, parts: list[Table], count: int | None, end: int = 0) -> Table:
        rows = joined(parts)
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
    """With `channel`, the row of its inputs; and `hap_power_w`, once the auditor has worked that out."""
    energy: Table
    settings: Table
    """The run's row of `runs`."""
    users: Table
    """Each user's `cell` and `capacity_j`."""
    sent: Table
    lives: Table
    """Deaths and restarts."""
    misses: Table
    arrays: Table
    """A row for each antenna in each row of `channels`, if there are several."""
    charging: Table
    """A row for each antenna that a run used in a frame, if the study has chargers."""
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


class _BlockReader:
    """Reads, from every other table, the rows that go with some rows of `channels`."""

    def __init__(self, trace: Trace) -> None:
        names = ("runs", "users", "frames", "energy", "transmissions", "events", "misses", "ledger")
        self._tables = {name: _Reader(trace, name) for name in names}
        self._tables |= {
            name: _Reader(trace, name) for name in ("arrays", "charging") if trace.rows.get(name)
        }
        self._policies = len(trace.policies)
        self._user_count = trace.parameters["users"]
        self._is_thin = "frame_step" in trace.parameters
        self._held: dict[str, Table] = {}

    def _of_replications(self, table: str, keys: Array) -> Table:
        """A table without frames, for the replications of `keys`. The first may have begun a block ago."""
        parts = [self._tables[table].take_before(int(keys[-1]) + 1)]
        if table in self._held:
            earlier = self._held[table]
            parts.insert(0, pick(earlier, earlier.key >> _FRAME_BITS >= keys[0] >> _FRAME_BITS))
        self._held[table] = joined(parts)
        return self._held[table]

    def _of_frames(self, table: str, keys: Array, end: int) -> tuple[Table, Array]:
        """A table's rows up to the key `end`, and for each a number that names its frame and policy."""
        rows = self._tables[table].take_before(end)
        # A thin trace has deaths and restarts in frames that it does not otherwise keep.
        may_lack = self._is_thin and table in ("frames", "events")
        rows.channel, found = _find(keys, rows.key, table, may_lack)
        if not found.all():
            rows = pick(rows, found)
        return rows, rows.channel * self._policies + rows.run % self._policies

    def read(self, channels: Table, ends_replication: bool) -> Block:
        keys = channels.key
        last = int(keys[-1])
        ended_before = (last >> _FRAME_BITS) + ends_replication
        end = ended_before << _FRAME_BITS if ends_replication else last + 1

        runs = self._of_replications("runs", keys)
        users = self._of_replications("users", keys)
        frames, numbers = self._of_frames("frames", keys, end)
        energy, energy_numbers = self._of_frames("energy", keys, end)
        if not np.array_equal(numbers, energy_numbers) or (np.diff(numbers) <= 0).any():
            raise AuditError("the tables disagree on which frames ran: see `frames` and `energy`")

        def with_frame_rows(table: str) -> Table:
            rows, own_numbers = self._of_frames(table, keys, end)
            rows.row = _find(numbers, own_numbers, table)[0]
            return rows

        sent = with_frame_rows("transmissions")
        events = with_frame_rows("events")
        misses = with_frame_rows("misses")
        first_users = _find(users.key, frames.key >> _FRAME_BITS << _FRAME_BITS, "users")[0]
        members = first_users[:, None] + np.arange(self._user_count)
        no_rows = Table(key=keys[:0], antenna=keys[:0])
        return Block(
            arrays=self._tables["arrays"].take_before(end) if "arrays" in self._tables else no_rows,
            charging=with_frame_rows("charging") if "charging" in self._tables else no_rows,
            channels=channels,
            frames=frames,
            energy=energy,
            users=Table(cell=users.cell[members], capacity_j=users.capacity_j[members]),
            settings=pick(runs, _find(runs.run, frames.run, "runs")[0]),
            sent=sent,
            lives=pick(events, (events.kind == DEATH) | (events.kind == RESTART)),
            misses=misses,
            ledger=self._tables["ledger"].take_before(ended_before << _FRAME_BITS),
            ended_before=ended_before,
        )


def blocks(trace: Trace) -> Iterator[Block]:
    channel_reader = _Reader(trace, "channels")
    block_reader = _BlockReader(trace)
    links = trace.parameters["users"] * trace.parameters["haps"] * trace.parameters.get("antennas", 1)
    frames_per_block = max(1, _BLOCK_LINKS // links)
    while True:
        channels = channel_reader.take(frames_per_block)
        if not len(channels.key):
            return
        replication = int(channels.key[-1]) >> _FRAME_BITS
        following = channel_reader.next_key()
        yield block_reader.read(channels, following is None or following >> _FRAME_BITS > replication)

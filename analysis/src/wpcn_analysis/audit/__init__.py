"""An independent referee for the engine.

It recomputes harvest, SINR, bits, energy causality and the ledger from a trace and the model's equations
alone. It shares no code with the simulator, and reads a block of rows at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from ..trace import Trace, TraceError
from .physics import Physics
from .run import AuditError, Row, RunAudit

__all__ = ["AuditError", "Audited", "audit_trace"]

_BLOCK_VALUES = 200_000


@dataclass
class Audited:
    """What was checked. Replications that were not traced in full cannot be."""

    replications: int = 0
    frames: int = 0
    transmissions: int = 0
    unchecked_replications: int = 0


class _Rows:
    """A table's rows in order, taken a key at a time."""

    def __init__(self, trace: Trace, table: str) -> None:
        self._policies = len(trace.policies)
        self._rows = self._read(trace, table)
        self.next = next(self._rows, None)

    @staticmethod
    def _read(trace: Trace, table: str) -> Iterator[Row]:
        step = max(
            1, _BLOCK_VALUES // max(1, sum(values.size for values in trace.arrays(table, 0, 1).values()))
        )
        for start in range(0, trace.rows[table], step):
            block = trace.arrays(table, start, start + step)
            for values in zip(*(column.tolist() for column in block.values()), strict=True):
                yield SimpleNamespace(**dict(zip(block, values, strict=True)))

    def replication(self) -> int | None:
        if self.next is None:
            return None
        return int(self.next.run // self._policies if hasattr(self.next, "run") else self.next.replication)

    def take(self, replication: int, frame: int | None = None, run: int | None = None) -> list[Row]:
        taken = []
        while (row := self.next) and self.replication() == replication:
            if (frame is not None and row.frame != frame) or (run is not None and row.run != run):
                break
            taken.append(row)
            self.next = next(self._rows, None)
        return taken


def _audit_replication(trace: Trace, tables: dict[str, _Rows], replication: int, audited: Audited) -> None:
    physics, users = Physics(trace.parameters), tables["users"].take(replication)
    runs = [RunAudit(physics, run, users) for run in tables["runs"].take(replication)]
    frame = 0
    while channel := tables["channels"].take(replication, frame):
        harvest_w = physics.harvest_w(channel[0])
        for run in runs:
            names = ("frames", "energy", "transmissions", "events", "misses")
            frames, energy, sent, events, misses = (
                tables[n].take(replication, frame, run.number) for n in names
            )
            if len(frames) != len(energy) or len(frames) > 1 or (not frames and (sent or events)):
                raise AuditError(f"run {run.number}, frame {frame}: the tables disagree on whether it ran")
            if frames:
                run.frame(channel[0], harvest_w, frames[0], energy[0], sent, events, misses)
                audited.frames += 1
                audited.transmissions += len(sent)
        frame += 1
    for run in runs:
        ledger = tables["ledger"].take(replication, run=run.number)
        if ledger or audited.replications < trace.finished:
            run.close(ledger)
    for name, rows in tables.items():
        if rows.take(replication):
            raise AuditError(f"replication {replication}: `{name}` has rows that belong to no recorded frame")
    audited.replications += 1


def audit_trace(path: str | Path) -> Audited:
    """Check a trace. Raises `AuditError` at the first fault, and `TraceError` if nothing can be checked."""
    with Trace(path) as trace:
        if not trace.rows["channels"]:
            raise TraceError(f"{trace.path} has no fully traced frame; run with --trace full")
        names = (
            "runs",
            "users",
            "channels",
            "frames",
            "energy",
            "transmissions",
            "events",
            "misses",
            "ledger",
        )
        tables, audited = {name: _Rows(trace, name) for name in names}, Audited()
        try:
            while (replication := tables["channels"].replication()) is not None:
                _audit_replication(trace, tables, replication, audited)
        except (IndexError, ArithmeticError, ValueError) as error:
            raise AuditError(f"replication {replication}: an impossible value ({error})") from error
        audited.unchecked_replications = max(0, trace.finished - audited.replications)
        return audited

"""What joins a run's frames: each opens as the one before closed, and together they give the ledger."""

import numpy as np

from .blocks import Block, Table, joined, pick
from .faults import TOLERANCE, Array, AuditError, Faults
from .physics import Physics

ENERGIES = ("harvested_j", "spent_j", "spilled_j", "leaked_j", "sense_j", "schedule_j", "acknowledgement_j")
BITS = ("offered_bits", "delivered_bits")


class Runs:
    """The runs that have begun, and whose ledger has not been checked."""

    def __init__(self, physics: Physics, policies: int, is_thin: bool) -> None:
        self._physics = physics
        self._policies = policies
        self._is_thin = is_thin
        self._open: Table | None = None

    def _starts(self, block: Block, rows: Array, closing: Table) -> Table:
        """The state at time 0 of the runs whose first frames are `rows`."""
        device = self._physics.device
        zeros = np.zeros((len(rows), len(self._physics.device.below_j)))
        initial_j = np.where(np.isnan(device.initial_j), block.energy.battery_j[rows], device.initial_j)
        return Table(
            run=closing.run[rows],
            frame=np.full(len(rows), -1),
            end_s=np.zeros(len(rows)),
            level_j=initial_j,
            initial_j=initial_j,
            alive=zeros + device.starts_on > 0,
            slack_j=zeros + TOLERANCE * device.below_j,
            **dict.fromkeys(ENERGIES + BITS, zeros),
        )

    def add(self, block: Block, closing: Table, faults: Faults) -> None:
        """`closing` has each frame's own amounts, and its state at its end."""
        order = np.argsort(closing.run, kind="stable")
        firsts = np.flatnonzero(np.diff(closing.run[order], prepend=-1))
        before = self._starts(block, order[firsts], closing)
        if self._open is not None:
            known = self._open
            new = pick(before, ~np.isin(before.run, known.run))
            before = joined([known, new])
        places = np.searchsorted(before.run, closing.run[order[firsts]])

        def previous(name: str) -> Array:
            values = np.empty_like(getattr(closing, name))
            values[order[1:]] = getattr(closing, name)[order[:-1]]
            values[order[firsts]] = getattr(before, name)[places]
            return np.asarray(values)

        if not self._is_thin:
            rows = np.arange(len(order))
            users = np.arange(closing.level_j.shape[1])
            faults.same("frame", rows, None, block.frames.frame, previous("frame") + 1)
            faults.same("start_s", rows, None, block.frames.start_s, previous("end_s"))
            faults.same(
                "battery_j",
                rows[:, None],
                users,
                block.energy.battery_j,
                previous("level_j"),
                previous("slack_j"),
            )
            faults.same("alive", rows[:, None], users, block.energy.alive, previous("alive").astype(int))
        after = Table(**{name: values.copy() for name, values in vars(before).items()})
        self._open = after
        lasts = order[np.append(firsts[1:], len(order)) - 1]
        for name in ("frame", "end_s", "level_j", "alive", "slack_j"):
            getattr(after, name)[places] = getattr(closing, name)[lasts]
        for name in ENERGIES + BITS:
            getattr(after, name)[places] += np.add.reduceat(getattr(closing, name)[order], firsts)

    def close(self, block: Block, finished_before: int) -> None:
        """Check the ledgers of the runs that have ended. From `finished_before` on they may have none."""
        assert self._open is not None
        has_ended = self._open.run // self._policies < block.ended_before
        ledger = block.ledger
        is_due = (self._open.run // self._policies < finished_before) | np.isin(self._open.run, ledger.run)
        runs = pick(self._open, has_ended & is_due)
        self._open = pick(self._open, ~has_ended)
        rows = np.arange(len(runs.run))[:, None]
        users = np.arange(runs.level_j.shape[1])
        if not np.array_equal(
            [ledger.run, ledger.user], np.reshape(np.broadcast_arrays(runs.run[:, None], users), (2, -1))
        ):
            raise AuditError(f"the ledger of the replications before {block.ended_before}: rows are missing")
        faults = Faults(lambda row: f"run {runs.run[row]}, ledger")
        below_j = self._physics.device.below_j
        found = Table(**{name: values.reshape(runs.level_j.shape) for name, values in vars(ledger).items()})
        slack_j = TOLERANCE * (runs.initial_j + found.harvested_j + 2 * below_j)
        faults.same("initial_j", rows, users, found.initial_j, runs.initial_j, TOLERANCE * below_j)
        if not self._is_thin:
            faults.same("final_j", rows, users, found.final_j, runs.level_j, runs.slack_j)
            for name in ENERGIES + BITS:
                recorded = getattr(found, name, np.zeros_like(slack_j))
                faults.same(
                    name, rows, users, recorded, getattr(runs, name), 2 * slack_j * (name in ENERGIES)
                )
        paid_out_j = found.final_j + found.spent_j + found.spilled_j
        faults.same(
            "final + spent + spilled", rows, users, paid_out_j, found.initial_j + found.harvested_j, slack_j
        )
        accounted_bits = found.delivered_bits + found.dropped_bits + found.queued_bits
        faults.same("delivered + dropped + queued", rows, users, accounted_bits, found.offered_bits)
        faults.raise_first()

"""Every user's battery or capacitor through every frame of a block, each from its recorded opening charge.

Energy causality: a living battery never goes below zero, and lives change at the right levels.
"""

import numpy as np

from .blocks import DEATH, RESTART, Block
from .faults import TOLERANCE, Array, Faults
from .physics import Physics

# What can happen to a user, in the order that holds at one instant.
_RESTARTS, _SENDS, _DIES = range(3)


def _leak_j(elapsed_s: Array, net_w: Array, start_j: Array, full_j: Array, tau_s: Array) -> Array:
    """The integral of E/tau, where E moves towards net_w * tau until the capacitor is full."""
    filling_s = np.where(
        net_w * tau_s > full_j, tau_s * np.log1p((full_j - start_j) / (net_w * tau_s - full_j)), np.inf
    )
    free_s = np.minimum(elapsed_s, filling_s)
    x = free_s / tau_s
    # x + expm1(-x) cancels for a small x.
    bend = np.where(x < 1e-4, x * x * (1 / 2 - x / 6 + x * x / 24), x + np.expm1(-x))
    leak_j = -start_j * np.expm1(-x) + net_w * tau_s * bend + full_j * (elapsed_s - free_s) / tau_s
    return np.where(np.isfinite(tau_s), leak_j, 0.0)


class Batteries:
    """Its arrays have one value for each row of `frames` and each user, in one dimension."""

    def __init__(self, physics: Physics, block: Block, input_w: Array, faults: Faults) -> None:
        device = physics.device
        self._ambient_w = physics.ambient_w(block.channels)[block.frames.channel]
        self._surfaces = physics.surfaces(input_w)
        harvest_w = physics.harvest_w(input_w, self._ambient_w)
        rows, users = block.users.cell.shape
        self._physics = physics
        self._block = block
        self._faults = faults
        self._row = np.repeat(np.arange(rows), users)
        self._user = np.tile(np.arange(users), rows)
        self._leaks = bool(np.isfinite(device.time_constant_s).any())
        self.capacity_j = np.where(
            np.isnan(device.capacity_j), block.users.capacity_j, device.capacity_j
        ).ravel()
        self.level_j = block.energy.battery_j.ravel().copy()
        self.alive = block.energy.alive.ravel() > 0
        self.harvested_j = np.zeros(rows * users)
        self.spent_j = np.zeros(rows * users)
        self.spilled_j = np.zeros(rows * users)
        self.leaked_j = np.zeros(rows * users)
        self.sense_j = np.zeros(rows * users)
        self.schedule_j = np.zeros(rows * users)
        self.acknowledgement_j = np.zeros(rows * users)
        self._now_s = np.zeros(rows * users)
        is_half = block.settings.half_duplex[:, None] > 0
        self._between_slots_w = harvest_w.ravel()
        self._slot_w = np.where(is_half, self._ambient_w, harvest_w).ravel()
        self._is_half = is_half[self._row, 0]
        self._silences_s = self._silences()
        # The largest amount that has entered the level, against which rounding is judged.
        self._scale_j = np.maximum(self.level_j, device.below_j[self._user])
        # An offset is exact only to its last digit, which a rate turns into this much energy.
        edges = 1 + np.isfinite(self._silences_s[:, :, 0]).sum(axis=1)
        most_w = (harvest_w + device.idle_w).ravel() + self._surfaces.most_w
        self._rounding_j = (8 * np.spacing(block.frames.duration_s) * edges)[self._row] * most_w

    def planned_harvest_w(self) -> tuple[Array, Array]:
        """What each user can count on as the frame opens, and the slack for rounding."""
        device = self._physics.device
        below_j = device.below_j[self._user]
        least_w = self._surfaces.least_w(
            self.level_j + below_j,
            below_j,
            self._ambient_w.ravel(),
            device.time_constant_s[self._user],
            self.capacity_j + below_j,
            self._physics.given.period_s,
        )
        harvest_w = (self._between_slots_w + least_w).reshape(self._ambient_w.shape)
        return harvest_w, TOLERANCE * self._surfaces.most_w.reshape(harvest_w.shape) + 1e-300

    def _silences(self) -> Array:
        """By row, the start and end of each slot in which the HAPs are silent. Infinity fills the rest."""
        sent = self._block.sent
        rows = len(self._block.frames.run)
        firsts = np.flatnonzero(sent.starts_slot & (self._block.settings.half_duplex[sent.row] > 0))
        row = sent.row[firsts]
        start_s = sent.offset_s[firsts]
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        silences_s = np.full((rows, rank.max(initial=-1) + 1, 2), np.inf)
        silences_s[row, rank] = np.column_stack([start_s, start_s + sent.slot_duration_s[firsts]])
        return silences_s

    def slack_j(self, at: Array | slice = slice(None)) -> Array:  # noqa: B008
        return np.asarray(2 * TOLERANCE * self._scale_j[at] + self._rounding_j[at])

    def _pay(self, at: Array, cost_j: Array) -> None:
        self.level_j[at] -= cost_j
        self.spent_j[at] += cost_j

    def _run(
        self, at: Array | slice, elapsed_s: Array, in_slot: bool, sending_w: Array | float = 0.0
    ) -> None:
        """Advance at constant rates."""
        device = self._physics.device
        row = self._row[at]
        user = self._user[at]
        alive = self.alive[at]
        capacity_j = self.capacity_j[at]
        below_j = device.below_j[user]
        level_j = self.level_j[at]
        draw_w = alive * (device.idle_w[user] + sending_w)
        harvest_w = (self._slot_w if in_slot else self._between_slots_w)[at]
        harvested_j = harvest_w * elapsed_s
        net_w = harvest_w - draw_w
        tau_s = device.time_constant_s[user]
        leak_j = np.zeros(len(user))
        if self._leaks:
            leak_j = _leak_j(elapsed_s, net_w, level_j + below_j, capacity_j + below_j, tau_s)
        own = self._surfaces.applies[at] & ~(in_slot & self._is_half[at])
        if own.any():
            _, rf_j, leak_j[own] = self._surfaces.follow(
                np.arange(len(self._row))[at][own],
                (level_j + below_j)[own],
                net_w[own],
                tau_s[own],
                (capacity_j + below_j)[own],
                elapsed_s[own],
            )
            harvested_j[own] += rf_j
        spent_j = draw_w * elapsed_s + leak_j
        level_j = level_j + harvested_j - spent_j
        self.leaked_j[at] += leak_j
        self.harvested_j[at] += harvested_j
        self.spent_j[at] += spent_j
        self.spilled_j[at] += np.maximum(0.0, level_j - capacity_j)
        level_j = np.minimum(level_j, capacity_j)
        self.level_j[at] = level_j
        self._scale_j[at] = np.maximum(self._scale_j[at], np.maximum(np.abs(level_j), spent_j))
        slack_j = self.slack_j(at)
        self._faults.require(
            level_j >= -slack_j - below_j * ~alive,
            row,
            user,
            lambda place: f"it spends energy that it does not have: {level_j[place]} J is left",
        )
        is_due = ~alive & (level_j > device.restart_j[user] + slack_j)
        self._faults.require(~is_due, row, user, "it has enough charge to restart, but stays dead")

    def _idle(self, at: Array | slice, until_s: Array) -> None:
        if self._silences_s.size:
            every = np.arange(len(self._row))[at]
            row = self._row[at]
            for edges_s in self._silences_s.transpose(1, 0, 2):
                for edge_s, in_slot in zip(edges_s.T, (False, True), strict=True):
                    end_s = np.minimum(edge_s[row], until_s)
                    later = (end_s > self._now_s[at]) & np.isfinite(edge_s[row])
                    self._run(every[later], end_s[later] - self._now_s[every[later]], in_slot)
                    self._now_s[every[later]] = end_s[later]
        self._run(at, np.maximum(0.0, until_s - self._now_s[at]), in_slot=False)
        self._now_s[at] = np.maximum(self._now_s[at], until_s)

    def _send(self, at: Array, duration_s: Array, power_w: Array) -> None:
        user = self._user[at]
        wake_j = self._physics.device.wake_j[self._user[at]]
        self._faults.require(self.alive[at], self._row[at], user, "it sends while it is dead")
        if wake_j.any():
            # A user that cannot wake its radio spends what it has, and dies without sending.
            self._pay(at, np.where(duration_s > 0, wake_j, np.minimum(wake_j, self.level_j[at])))
            self._run(at, np.zeros(len(at)), in_slot=True)
            self.acknowledgement_j[at] += self._physics.device.acknowledgement_j[user] * (duration_s > 0)
        self._run(at, duration_s, in_slot=True, sending_w=self._physics.sending_w(user, power_w))
        self._now_s[at] += duration_s

    def pay_overheads(self) -> Array:
        """Sense and listen as each frame starts. Returns who is still on, by row and user."""
        block = self._block
        device = self._physics.device
        listens = (block.energy.demand_bits > 0) & (block.settings.contends[:, None] == 0)
        is_on = self.alive.copy()
        for paid_j, cost_j in (
            (self.sense_j, (block.channels.packets[block.frames.channel] * device.sense_j).ravel()),
            (self.schedule_j, (listens * device.schedule_j).ravel()),
        ):
            at = np.flatnonzero(is_on & (cost_j > 0))
            is_on[at] = self.level_j[at] >= cost_j[at] * (1 - TOLERANCE)
            paid_j[at] = np.minimum(cost_j[at], self.level_j[at])
            self._pay(at, paid_j[at])
        lives = block.lives
        at_start = (lives.kind == DEATH) & (lives.offset_s == 0)
        dies = np.isin(np.arange(len(is_on)), (lives.row * listens.shape[1] + lives.user)[at_start])
        is_explained = is_on | dies | ~self.alive
        self._faults.require(
            is_explained, self._row, self._user, "it cannot pay to sense or listen, but lives"
        )
        return np.asarray(is_on.reshape(listens.shape))

    def _change_life(self, at: Array, restarts: bool) -> None:
        device = self._physics.device
        row = self._row[at]
        user = self._user[at]
        self._faults.require(self.alive[at] != restarts, row, user, "it dies or restarts twice in a row")
        what = "restart" if restarts else "death"
        level_j = device.restart_j[user] if restarts else np.zeros(len(at))
        self._faults.same(f"the charge at its {what}", row, user, level_j, self.level_j[at], self.slack_j(at))
        self.alive[at] = restarts
        self.level_j[at] = level_j
        self._pay(at, device.boot_j[user] * restarts)

    def _rounds(self, at: Array, offset_s: Array, kind: Array) -> list[Array]:
        """Each user's first step, then each user's second, and so on. Transmissions come first in `at`."""
        lives = self._block.lives
        transmissions = len(self._block.sent.row)
        if not len(lives.row):
            return [np.arange(len(at))]
        # Events at one instant keep their order. A transmission goes between a restart and a death.
        is_same_instant = np.diff(lives.offset_s, prepend=-1) == 0
        is_same_user = np.diff(at[transmissions:], prepend=-1) == 0
        is_late_restart = (lives.kind == RESTART) & is_same_instant & is_same_user
        turn = kind.copy()
        turn[transmissions:][is_late_restart] = _DIES
        order = np.lexsort((turn, offset_s, at))
        rank = np.arange(len(at)) - np.searchsorted(at[order], at[order])
        return np.split(order[np.argsort(rank, kind="stable")], np.cumsum(np.bincount(rank))[:-1])

    def follow(self) -> None:
        """Take every battery to its frame's end. Each round takes one step for all users."""
        sent = self._block.sent
        lives = self._block.lives
        users = self._block.users.cell.shape[1]
        at = np.concatenate([sent.row * users + sent.user, lives.row * users + lives.user])
        offset_s = np.concatenate([sent.offset_s, lives.offset_s])
        changes = np.where(lives.kind == DEATH, _DIES, _RESTARTS)
        kind = np.concatenate([np.full(len(sent.row), _SENDS), changes])
        for steps in self._rounds(at, offset_s, kind):
            self._idle(at[steps], offset_s[steps])
            sends = steps[kind[steps] == _SENDS]
            self._send(at[sends], sent.duration_s[sends], sent.power_w[sends])
            for change in (_RESTARTS, _DIES):
                self._change_life(at[steps[kind[steps] == change]], change == _RESTARTS)
        self._idle(slice(None), self._block.frames.duration_s[self._row])

"""The checks on one run, frame by frame."""

import math
from collections import defaultdict
from itertools import groupby
from types import SimpleNamespace

from .battery import Battery, Harvest
from .physics import Physics

Row = SimpleNamespace

# The model's own tolerance, for delivery and for the ledger.
TOLERANCE = 1e-9
DEATH, RESTART = 5, 6


class AuditError(Exception):
    """The trace disagrees with the model. The message names the place and both values."""


class RunAudit:
    def __init__(self, physics: Physics, run: Row, users: list[Row]) -> None:
        self.physics, self.users = physics, users
        self.number: int = run.run
        self.constant_rate = bool(run.constant_rate)
        self.half_duplex = bool(getattr(run, "half_duplex", False))
        self.batteries: list[Battery] = []
        self.slack_j = [0.0] * len(users)
        self.offered_bits, self.delivered_bits = [0.0] * len(users), [0.0] * len(users)
        self.place = f"run {self.number}"
        self.elapsed_s = 0.0

    def require(self, holds: bool, user: int | None, problem: str) -> None:
        if not holds:
            raise AuditError(f"{self.place}{'' if user is None else f', user {user}'}: {problem}")

    def same(self, what: str, user: int | None, recorded: float, computed: float, slack: float = 0.0) -> None:
        if not abs(recorded - computed) <= max(slack, TOLERANCE * abs(computed)):
            self.require(
                False, user, f"{what} is {recorded!r} in the trace, but the model gives {computed!r}"
            )

    def frame(
        self,
        channel: Row,
        harvest_w: list[float],
        frame: Row,
        energy: Row,
        sent: list[Row],
        events: list[Row],
        misses: list[Row],
    ) -> None:
        self.place = f"run {self.number}, frame {frame.frame}"
        if not self.batteries:
            opening = zip(self.users, energy.battery_j, strict=True)
            self.batteries = [
                self.physics.battery(user.user, user.capacity_j, level_j) for user, level_j in opening
            ]
            self.slack_j = [TOLERANCE * battery.below_j for battery in self.batteries]
        lives: dict[int, list[Row]] = defaultdict(list)
        for event in events:
            if event.kind in (DEATH, RESTART):
                lives[event.user].append(event)
        self.check_slots(channel, frame, energy, sent, lives)
        sent_by = {row.user: row for row in sent}
        self.require(len(sent_by) == len(sent), None, "a user sends twice")
        slots = {row.offset_s: row.offset_s + row.slot_duration_s for row in sent if self.half_duplex}
        for user, battery in enumerate(self.batteries):
            arrived_bits = channel.packets[user] * channel.packet_bits[user]
            if self.physics.saturated:
                arrived_bits = energy.demand_bits[user] * (user in sent_by)
            self.offered_bits[user] += arrived_bits
            if self.physics.given.queue is None:
                self.same("demand_bits", user, energy.demand_bits[user], arrived_bits)
            self.same("harvest_w", user, energy.harvest_w[user], harvest_w[user], 1e-300)
            self.same("battery_j", user, energy.battery_j[user], battery.level_j, self.slack_j[user])
            self.same("alive", user, energy.alive[user], battery.alive)
            level_j, rounding_j = energy.battery_j[user], TOLERANCE * battery.below_j
            lowest_j = 0.0 if battery.alive else -battery.below_j - rounding_j
            self.require(
                lowest_j <= level_j <= battery.capacity_j + rounding_j, user, "battery_j is out of range"
            )
            battery.level_j, battery.scale_j = level_j, max(level_j, battery.below_j)
            ambient_w = self.physics.ambient_factors[user] * getattr(channel, "ambient_w", 0.0)
            harvest = Harvest(harvest_w[user], ambient_w if self.half_duplex else harvest_w[user], slots)
            self.follow_battery(user, harvest, frame.duration_s, sent_by.get(user), lives.get(user, []))
        served = {row.user for row in sent if row.delivered}
        unserved = [user for user, bits in enumerate(energy.demand_bits) if bits > 0 and user not in served]
        self.require(
            sorted(miss.user for miss in misses) == unserved, None, f"the misses should be {unserved}"
        )
        self.same("served", None, frame.served, len(served))
        self.same("missed", None, frame.missed, len(unserved))
        self.same("alive", None, frame.alive, sum(battery.alive for battery in self.batteries))
        self.same("start_s", None, frame.start_s, self.elapsed_s)
        self.same("duration_s", None, frame.duration_s, self.physics.given.period_s or frame.closed_s)
        self.elapsed_s = frame.start_s + frame.duration_s

    def check_slots(
        self, channel: Row, frame: Row, energy: Row, sent: list[Row], lives: dict[int, list[Row]]
    ) -> None:
        end_s = 0.0
        for _, members in groupby(sent, lambda row: row.slot):
            slot = list(members)
            start_s, length_s = slot[0].offset_s, slot[0].slot_duration_s
            self.require(start_s >= end_s * (1 - 1e-12), slot[0].user, "its slot overlaps the one before")
            self.require(
                len({self.users[row.user].cell for row in slot}) == len(slot), None, "two users of a cell"
            )
            end_s = start_s + length_s
            for row in slot:
                self.require(
                    (row.offset_s, row.slot_duration_s) == (start_s, length_s), row.user, "out of its slot"
                )
                self.check_transmission(
                    channel, row, slot, energy.demand_bits[row.user], lives.get(row.user, [])
                )
        self.same("schedule_length_s", None, frame.schedule_length_s, end_s)
        self.require(end_s <= frame.duration_s * (1 + TOLERANCE), None, "a slot ends after the frame")

    def check_transmission(
        self, channel: Row, row: Row, slot: list[Row], demand_bits: float, lives: list[Row]
    ) -> None:
        physics, user = self.physics, row.user
        self.require(
            0 <= row.power_w <= physics.devices[user].max_power_w * (1 + TOLERANCE),
            user,
            "power_w is past the limit",
        )
        sinr = physics.sinr(channel, self.users[user].cell, row, slot, self.half_duplex)
        self.same("sinr", user, row.sinr, sinr)
        if self.constant_rate:
            needed_s = demand_bits / physics.given.constant_rate_bps
            enough = row.sinr >= physics.threshold * (1 - TOLERANCE)
            bits = physics.given.constant_rate_bps * row.duration_s if enough else 0.0
        else:
            needed_s, bits = row.slot_duration_s, row.duration_s * physics.shannon_bps(sinr)
            enough = row.bits >= demand_bits * (1 - TOLERANCE)
        self.same("bits", user, row.bits, bits)
        cut_short = row.duration_s < needed_s * (1 - 1e-12)
        if cut_short:
            end_s = row.offset_s + row.duration_s
            died = any(life.kind == DEATH and math.isclose(life.offset_s, end_s) for life in lives)
            self.require(
                died, user, f"it stops after {row.duration_s!r} s of {needed_s!r} s, but does not die then"
            )
        else:
            self.same("duration_s", user, row.duration_s, needed_s)
        self.same("delivered", user, row.delivered, enough and not cut_short)
        self.delivered_bits[user] += demand_bits * row.delivered

    def follow_battery(
        self, user: int, harvest: Harvest, length_s: float, sent: Row | None, lives: list[Row]
    ) -> None:
        """Energy causality: a living battery never goes below zero, and lives change at the right levels."""
        battery, given, restart_j = (
            self.batteries[user],
            self.physics.devices[user],
            self.physics.restart_j(user),
        )
        # An offset is exact only to its last digit, which a rate turns into this much energy.
        blur_j = 8 * math.ulp(length_s) * (harvest.lit_w + given.idle_w) * (1 + len(harvest.slots))
        now_s = 0.0

        def advance(elapsed_s: float, sending_w: float, harvest_w: float) -> None:
            battery.run(elapsed_s, harvest_w, given.idle_w + sending_w if battery.alive else 0.0)
            self.slack_j[user] = slack_j = 2 * TOLERANCE * battery.scale_j + blur_j
            if battery.level_j < -slack_j - (0.0 if battery.alive else battery.below_j):
                self.require(
                    False, user, f"it spends energy that it does not have: {battery.level_j!r} J is left"
                )
            if not battery.alive and battery.level_j > restart_j + slack_j:
                self.require(False, user, "it has enough charge to restart, but stays dead")

        # A restart as a slot starts comes before it, and a death then comes after.
        steps = [(life.offset_s, 2 if life.kind == DEATH else 0, life) for life in lives]
        if sent:
            steps.append((sent.offset_s, 1, sent))
            steps.sort(key=lambda step: step[:2])
        for offset_s, order, row in steps:
            for elapsed_s, harvest_w in harvest.pieces(now_s, offset_s):
                advance(elapsed_s, 0.0, harvest_w)
            now_s = max(now_s, offset_s)
            if order == 1:
                self.require(battery.alive, user, "it sends while it is dead")
                # A user that cannot wake its radio spends what it has, and dies without sending.
                battery.pay(given.wake_j if row.duration_s > 0 else min(given.wake_j, battery.level_j))
                advance(0.0, 0.0, 0.0)
                advance(row.duration_s, self.physics.sending_w(user, row.power_w), harvest.slot_w)
                now_s += row.duration_s
                continue
            self.require(battery.alive == (row.kind == DEATH), user, "it dies or restarts twice in a row")
            what, level_j = ("death", 0.0) if row.kind == DEATH else ("restart", restart_j)
            self.same(f"the charge at its {what}", user, level_j, battery.level_j, self.slack_j[user])
            battery.alive, battery.level_j = row.kind == RESTART, level_j
            battery.pay(given.boot_j if battery.alive else 0.0)
        for elapsed_s, harvest_w in harvest.pieces(now_s, length_s):
            advance(elapsed_s, 0.0, harvest_w)

    def close(self, ledger: list[Row]) -> None:
        self.place = f"run {self.number}, ledger"
        self.require(
            [row.user for row in ledger] == list(range(len(self.batteries))), None, "rows are missing"
        )
        for user, (row, battery) in enumerate(zip(ledger, self.batteries, strict=True)):
            slack_j = TOLERANCE * (battery.initial_j + battery.harvested_j + 2 * battery.below_j)
            self.same("initial_j", user, row.initial_j, battery.initial_j, TOLERANCE * battery.below_j)
            self.same("final_j", user, row.final_j, battery.level_j, self.slack_j[user])
            for name in ("harvested_j", "spent_j", "spilled_j", "leaked_j"):
                self.same(name, user, getattr(row, name, 0.0), getattr(battery, name), 2 * slack_j)
            paid_out_j = row.final_j + row.spent_j + row.spilled_j
            self.same("final + spent + spilled", user, paid_out_j, row.initial_j + row.harvested_j, slack_j)
            self.same("offered_bits", user, row.offered_bits, self.offered_bits[user])
            self.same("delivered_bits", user, row.delivered_bits, self.delivered_bits[user])
            accounted_bits = row.delivered_bits + row.dropped_bits + row.queued_bits
            self.same("delivered + dropped + queued", user, accounted_bits, row.offered_bits)

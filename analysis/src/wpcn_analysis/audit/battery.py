"""One user's battery or capacitor, followed through a frame."""

import math
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass
class Harvest:
    """A user's harvest through one frame."""

    lit_w: float
    slot_w: float
    slots: dict[float, float]
    """The start and end of each slot in which the HAPs are silent."""

    def pieces(self, now_s: float, until_s: float) -> Iterator[tuple[float, float]]:
        """Each stretch of constant harvest: its length and its power."""
        for start_s, end_s in self.slots.items():
            for edge_s, power_w in ((min(start_s, until_s), self.lit_w), (min(end_s, until_s), self.slot_w)):
                if edge_s > now_s:
                    yield edge_s - now_s, power_w
                    now_s = edge_s
        yield max(0.0, until_s - now_s), self.lit_w


@dataclass
class Battery:
    capacity_j: float
    initial_j: float
    level_j: float
    alive: bool = True
    below_j: float = 0.0
    """What a capacitor still holds at a level of 0."""
    time_constant_s: float = math.inf
    """Of the stored energy, as it leaks: RC/2."""
    harvested_j: float = 0.0
    spent_j: float = 0.0
    spilled_j: float = 0.0
    leaked_j: float = 0.0
    scale_j: float = 0.0
    """The largest amount that has entered the level in this frame, against which rounding is judged."""

    def pay(self, cost_j: float) -> None:
        self.level_j -= cost_j
        self.spent_j += cost_j

    def _leak_j(self, elapsed_s: float, net_w: float) -> float:
        """The integral of E/tau, where E moves towards net_w * tau until the capacitor is full."""
        tau_s, start_j, full_j = (
            self.time_constant_s,
            self.level_j + self.below_j,
            self.capacity_j + self.below_j,
        )
        free_s = elapsed_s
        if net_w * tau_s > full_j:
            free_s = min(elapsed_s, tau_s * math.log1p((full_j - start_j) / (net_w * tau_s - full_j)))
        x = free_s / tau_s
        # x + expm1(-x) cancels for a small x.
        bend = x * x * (1 / 2 - x / 6 + x * x / 24) if x < 1e-4 else x + math.expm1(-x)
        return -start_j * math.expm1(-x) + net_w * tau_s * bend + full_j * (elapsed_s - free_s) / tau_s

    def run(self, elapsed_s: float, harvest_w: float, draw_w: float) -> None:
        """Advance at constant rates. The level is left below zero if the energy was not there."""
        leak_j = self._leak_j(elapsed_s, harvest_w - draw_w) if self.time_constant_s < math.inf else 0.0
        level_j = self.level_j + (harvest_w - draw_w) * elapsed_s - leak_j
        self.harvested_j += harvest_w * elapsed_s
        self.spent_j += draw_w * elapsed_s + leak_j
        self.leaked_j += leak_j
        self.spilled_j += max(0.0, level_j - self.capacity_j)
        self.level_j = min(level_j, self.capacity_j)
        self.scale_j = max(self.scale_j, abs(self.level_j), draw_w * elapsed_s, leak_j)

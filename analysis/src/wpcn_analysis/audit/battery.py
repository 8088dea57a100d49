"""One user's battery, followed through a frame."""

from dataclasses import dataclass


@dataclass
class Battery:
    capacity_j: float
    initial_j: float
    level_j: float
    alive: bool = True
    harvested_j: float = 0.0
    spent_j: float = 0.0
    spilled_j: float = 0.0
    scale_j: float = 0.0
    """The largest amount that has entered the level in this frame, against which rounding is judged."""

    def run(self, elapsed_s: float, harvest_w: float, draw_w: float) -> None:
        """Advance at constant rates. The level is left below zero if the energy was not there."""
        level_j = self.level_j + (harvest_w - draw_w) * elapsed_s
        self.harvested_j += harvest_w * elapsed_s
        self.spent_j += draw_w * elapsed_s
        self.spilled_j += max(0.0, level_j - self.capacity_j)
        self.level_j = min(level_j, self.capacity_j)
        self.scale_j = max(self.scale_j, self.level_j, draw_w * elapsed_s)

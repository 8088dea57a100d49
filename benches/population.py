"""A seeded generator of lifetime scenarios, on which policies are compared as a population.

Every amount of energy is drawn relative to the *need*: what a typical user spends in a frame if it sends all
of its packets. `python benches/population.py SEED` prints one scenario.
"""

import math
import random
import sys
from dataclasses import dataclass

SOURCES = ("fast fading", "slow fading", "day and night", "blackout", "primary cell")
BANDWIDTH_HZ = 1e6
NOISE_W = 1e-12
CELL_RADIUS_M = 10.0
# At the median distance, with the default path loss.
TYPICAL_GAIN = 1e-3 * (CELL_RADIUS_M / math.sqrt(2)) ** -2.7
HARVESTER_EFFICIENCY = 0.4
REPLICATIONS = 6


@dataclass(frozen=True)
class Scenario:
    seed: int
    source: str
    traits: tuple[str, ...]
    """Such as "restarts" and "queue"."""
    text: str
    """As RON, without policies."""


def fields(**given: object) -> str:
    return "(" + ", ".join(f"{name}: {value}" for name, value in given.items() if value is not None) + ")"


class Generator:
    """Draws one scenario, a part at a time. Each part leaves what the later ones need."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.random = random.Random(seed)
        self.source = SOURCES[seed % len(SOURCES)]
        self.traits: list[str] = []
        self.cells = self.random.randint(1, 3)
        self.users_per_cell = self.random.randint(2, 4)
        self.frames = self.random.randint(3000, 6000)
        self.packet_bits = 8 * round(self.spread(16, 120))
        self.circuit_w = self.spread(1e-5, 1e-2)
        self.is_real = self.has("real radio", 0.25)

        self.air_time_s, sending_j = self.typical_transmission()
        self.period_s = self.spread(0.1, 60)
        if self.has("crowded", 0.12):
            self.period_s = self.cells * self.users_per_cell * self.air_time_s * self.spread(0.7, 2.5)
        self.packet_chance = 1 / self.spread(2, 200) if self.has("sparse packets", 0.4) else 1.0
        wake_share = self.random.uniform(0, 0.98) if self.has("wake energy", 0.65) else 0.0
        self.packet_j = sending_j / (1 - wake_share)
        self.wake_j = wake_share * self.packet_j
        idle_share = self.spread(0.03, 0.7)
        self.need_j = self.packet_chance * self.packet_j / (1 - idle_share)
        self.idle_w = idle_share * self.need_j / self.period_s
        self.harvest_w = self.spread(0.5, 20) * self.need_j / self.period_s

    def spread(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(low * (high / low) ** self.random.random())

    def has(self, trait: str, chance: float) -> bool:
        has_it = self.random.random() < chance
        if has_it:
            self.traits.append(trait)
        return has_it

    def typical_transmission(self) -> tuple[float, float]:
        """Its air time at full power, and its least energy."""
        snr_per_watt = TYPICAL_GAIN / NOISE_W
        if self.is_real:
            air_time_s = 1e-4 + (self.packet_bits + 48) / 1e6
            return air_time_s, air_time_s * (self.circuit_w + 1e-4)

        def time_s(power_w: float) -> float:
            return self.packet_bits / BANDWIDTH_HZ / math.log2(1 + snr_per_watt * power_w)

        powers_w = [1e-3 / 2**step for step in range(20)]
        return time_s(1e-3), min(time_s(power_w) * (self.circuit_w + power_w) for power_w in powers_w)

    def radio(self, rf_w: float) -> str:
        real: dict[str, object] = {}
        if self.is_real:
            real = {
                "modes": "[(rate: 1e6, sinr: 20), (rate: 250e3, sinr: 4), (rate: 60e3, sinr: 1)]",
                "header": 48,
                "preamble": 1e-4,
                "errors": self.random.choice([None, "Fsk"]),
                "power_levels": self.random.choice([None, [1e-5, 1e-4, 1e-3]]),
            }
        return fields(
            hap_power=rf_w / HARVESTER_EFFICIENCY / TYPICAL_GAIN,
            noise_density=NOISE_W / BANDWIDTH_HZ,
            self_interference="Fixed(0)",
            max_power=1e-3,
            **real,
        )

    def channel(self, is_stale: bool) -> str:
        fading = self.random.choice(["Rayleigh", "Rayleigh", "Rician(k_factor: 4)"])
        is_slow = self.source == "slow fading" or is_stale
        cycles_per_frame = self.spread(0.002, 0.03)
        correlation = f"Jakes({cycles_per_frame / self.period_s})" if is_slow else None
        return fields(fading=fading, correlation=correlation)

    def storage(self, restarts: bool) -> str:
        if self.source == "primary cell":
            return fields(capacity=self.need_j * self.frames * self.spread(0.2, 2), initial='"100%"')
        capacity_j = max(self.need_j * self.spread(30, 4000), 4 * self.packet_j)
        initial = self.random.choice([1.0, 1.0, 0.5])
        if restarts and self.has("capacitor", 0.5):
            farads = capacity_j / (0.5 * (3**2 - 2**2))
            leak_a = self.idle_w * self.spread(0.02, 0.5) / 3
            on_v = self.random.choice([2.3, 2.6])
            initial_v = max(on_v, math.sqrt(4 + 5 * initial))
            return fields(
                capacitor=fields(
                    capacitance=farads, max=3, on=on_v, off=2, initial=initial_v, leakage=f'"{leak_a} A"'
                )
            )
        restart_j = capacity_j * self.random.uniform(0.1, 0.5) if restarts else None
        return fields(capacity=capacity_j, initial=initial * capacity_j, restart_at=restart_j)

    def daylight(self) -> str:
        """Days of unequal brightness. The run may start at any hour."""
        day_frames = self.spread(300, 1500)
        lit_share = self.random.uniform(0.3, 0.6)
        phase = self.random.random()
        clouds = [self.spread(0.5, 1.6) for _ in range(int(self.frames / day_frames) + 2)]
        points = []
        for frame in range(0, self.frames + 20, 10):
            day, hour = divmod(frame / day_frames + phase, 1)
            sun = math.sin(math.pi * hour / lit_share) if hour < lit_share else 0.0
            light = clouds[min(int(day), len(clouds) - 1)] * sun * math.pi / 2 / lit_share
            points.append(f"({frame * self.period_s}, {light:.4g})")
        return fields(points=f"[{', '.join(points)}]", scale=self.harvest_w)

    def blackout(self) -> str:
        start = round(self.frames * self.random.uniform(0.1, 0.7))
        end = start + round(self.frames * self.spread(0.02, 0.2))
        power_w = self.harvest_w / HARVESTER_EFFICIENCY / TYPICAL_GAIN
        off = fields(frame=start, change="HapPower(power: 0)")
        return f"[{off}, {fields(frame=end, change=f'HapPower(power: {power_w})')}]"

    def traffic(self) -> str:
        queue = fields(
            buffer=self.packet_bits * self.random.choice([4, 32]), batch=self.random.choice([1, 2])
        )
        return fields(
            demand=self.packet_bits,
            arrivals=f"Bernoulli({self.packet_chance})" if self.packet_chance < 1 else None,
            undelivered=f"Queue{queue}" if self.has("queue", 0.2) else None,
        )

    def scenario(self) -> Scenario:
        is_stale = self.has("stale gains", 0.15)
        restarts = self.source != "primary cell" and self.has("restarts", 0.45)
        rf_w = self.harvest_w
        if self.source in ("day and night", "primary cell"):
            rf_w *= 0.03 * (self.source == "day and night" and self.random.random() < 0.5)
        text = fields(
            name=f'"population-{self.seed}"',
            seed=self.seed,
            replications=REPLICATIONS,
            topology="Random" + fields(cells=self.cells, users_per_cell=self.users_per_cell),
            channel=self.channel(is_stale),
            knowledge=fields(delay=self.random.randint(1, 3)) if is_stale else None,
            radio=self.radio(rf_w),
            harvester=f"Linear(efficiency: {HARVESTER_EFFICIENCY})" if rf_w else "None",
            ambient=self.daylight() if self.source == "day and night" else None,
            battery=self.storage(restarts),
            consumption=fields(idle=self.idle_w, circuit=self.circuit_w, wake=self.wake_j),
            traffic=self.traffic(),
            changes=self.blackout() if self.source == "blackout" else None,
            frames=fields(count=self.frames, timing=f"Periodic({self.period_s})"),
            trace="Off",
        )
        return Scenario(self.seed, self.source, tuple(self.traits), f"Scenario{text}\n")


def scenario(seed: int) -> Scenario:
    return Generator(seed).scenario()


if __name__ == "__main__":
    print(scenario(int(sys.argv[1])).text, end="")

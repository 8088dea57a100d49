"""Seeded random scenarios that mix all features. Each must pass the auditor and a checked replay.

RANDOM_SCENARIOS=500 runs that many instead of the quick set.
"""

import os
import random

import pytest
from conftest import ROOT, call

from wpcn_analysis import audit_trace, open_trace

QUICK = 50
COUNT = int(os.environ.get("RANDOM_SCENARIOS", QUICK))
PIPED_CHARGER = f'External(command: ["python", "{ROOT}/analysis/examples/emptiest_first.py"])'
# The run starts just before the sun changes.
SUNSHINE = '(file: "sun.csv", scale: "0.01 uW", start: "43199.9 s", looping: true)'


def fields(**given):
    return "(" + ", ".join(f"{name}: {value}" for name, value in given.items() if value is not None) + ")"


def listed(values):
    return "[" + ", ".join(map(str, values)) + "]"


class Dice(random.Random):
    def among(self, *options):
        return self.choice(options)

    def maybe(self, value, chance=0.35):
        return value if self.random() < chance else None

    def amount(self, low, high, unit):
        return f'"{low * (high / low) ** self.random():.3g} {unit}"'


def topology(dice, cells, per_cell):
    if dice.random() < 0.6:
        heights = dice.maybe(dice.amount(1, 4, "m"))
        return "Random" + fields(
            cells=cells, users_per_cell=per_cell, area_radius=25 * cells + 15, hap_height=heights
        )
    haps = [
        fields(x=25 * hap, y=0, z=dice.maybe(2), role=dice.maybe("Receiver", 0.2)) for hap in range(cells)
    ]
    beacon = fields(x=3, y=2, role="Beacon")
    users = [
        fields(x=25 * cell + round(dice.uniform(-6, 6), 2), y=round(dice.uniform(1, 6), 2), cell=cell)
        for cell in range(cells)
        for _ in range(per_cell)
    ]
    return "Explicit" + fields(haps=listed(haps + [beacon] * dice.randrange(2)), users=listed(users))


def channel(dice, periodic):
    fading = dice.among("None", "Rayleigh", "Rayleigh", "Rician(k_factor: 3)", "Nakagami(m: 2)")
    correlations = ["Coefficient(0.9)", "Motion(frequency: 915e6)", *["Doppler(1)", "Jakes(1)"] * periodic]
    models = ('FreeSpace(frequency: "915 MHz")', 'IndoorOffice(frequency: "2.4 GHz", line_of_sight: true)')
    return fields(
        fading=fading,
        correlation=dice.maybe(dice.choice(correlations)) if fading.startswith("R") else None,
        shadowing_drift=dice.maybe(dice.choice(["Coefficient(0.95)", "CorrelationDistance(2)"])),
        blockage=dice.maybe('(loss: "15 dB", blocked: 0.2, clear: 1)') if periodic else None,
        reciprocal=dice.maybe("true"),
        propagation=dice.maybe(dice.choice(models)),
    )


def battery(dice):
    if dice.random() < 0.4:
        capacitor = fields(
            capacitance=dice.amount(1, 30, "uF"),
            max='"2 V"',
            on=dice.among('"2 V"', '"1.5 V"'),
            off='"1 V"',
            initial=dice.among('"0 V"', '"1.2 V"', '"2 V"', '"2 V"'),
            leakage=dice.maybe(dice.amount(0.05, 5, "uA"), 0.7),
        )
        return fields(capacitor=capacitor, reserve=dice.maybe('"50 nJ"'))
    return fields(
        voltage='"0.8 V"',
        capacity=dice.amount(0.5, 50, "uJ"),
        initial=dice.among('"100%"', '"30%"', '"1%"'),
        restart_at=dice.maybe('"0.3 uJ"', 0.6),
        reserve=dice.maybe('"50 nJ"'),
    )


def surface(seed):
    """It has its own dice, as `charging` does."""
    dice = Dice(f"surface {seed}")
    points = []
    for input_w in (1e-7, 2e-6, 2e-5, 3e-4):
        for step in range(1, dice.randint(2, 6)):
            points.append((input_w, round(step * dice.uniform(0.46, 0.54), 3), input_w * dice.random()))
    below = dice.maybe("HoldEfficiency")
    return dice.maybe("Surface" + fields(points=listed(points), below=below, above=below))


def harvester(dice, seed):
    table = 'Table(points: [("1 uW", "0.2 uW"), ("100 uW", "50 uW")], below: HoldEfficiency)'
    linear = 'Linear(efficiency: "40%", saturation: "30 uW", sensitivity: "0.5 uW")'
    curve = dice.among(None, None, linear, table)
    return surface(seed) or curve


def real_radio(dice):
    listed_modes = "[(rate: 2e6, sinr: 16), (rate: 6e5, sinr: 2), (rate: 8e4, sinr: 0.3)]"
    modes = dice.among(listed_modes, listed_modes, "Ble", "Ieee802154", None)
    table = 'Table(points: [("2 dB", "90%"), ("5 dB", "10%"), ("9 dB", 0)])'
    errors = dice.maybe(dice.among("Fsk", "FiniteBlockLength", "Oqpsk", table), 0.6)
    return {
        "modes": modes,
        "errors": errors,
        "target_error": dice.maybe('"10%"') if errors else None,
        "header": dice.among('"0 B"', '"6 B"'),
        "preamble": dice.maybe('"50 us"'),
        "power_levels": dice.maybe('["3 uW", "40 uW", "0.3 mW"]'),
        "duty_cycle": dice.maybe(dice.among('"0.5%"', '"5%"')),
    }


def listening(dice, saturated):
    schedule = dice.maybe(dice.amount(10, 300, "us"), 0.7)
    return {"schedule": None if saturated else schedule, "acknowledgement": dice.maybe('"20 us"')}


def traffic(dice, periodic, saturated):
    if saturated:
        return fields(arrivals="Saturated")
    batch = dice.among(None, 2, *["AsMuchAsFits"] * periodic)
    return fields(
        demand=dice.amount(100, 4000, "bit"),
        arrivals=dice.among("Fixed", "Bernoulli(0.6)", "Poisson(1.3)"),
        undelivered=dice.maybe("Queue" + fields(buffer='"20 kbit"', batch=batch)),
    )


def own_options(dice, name, periodic):
    return {
        "horizon": dice.among(None, "Forever", "2s") if name == "adaptive" else None,
        "charger": dice.maybe(dice.among("Constant", "OnDemand"), 0.15 * periodic),
        "antennas": dice.maybe(1, 0.1),
    }


def policies(dice, extras, periodic, saturated, has_modes, may_contend):
    names = [
        "psa",
        "mpa",
        "crsa",
        "mcns",
        "round-robin",
        "max-age",
        "fixed-power",
        "search",
        *["htt"] * (not has_modes),
        *["aloha"] * 2 * may_contend,
        "optimal",
        *["frugal", "adaptive"] * periodic,
    ]
    chosen = []
    for place, name in enumerate(["throughput"] * 2 if saturated else dice.sample(names, 3)):
        options = fields(
            label=f"p{place}",
            objective=dice.among("Sum", "MaxMin") if saturated else None,
            rate=dice.maybe("Constant") if name in ("mcns", "search", "optimal") else None,
            duplex="Full" if name == "optimal" else dice.maybe(dice.among("Half", "Full")),
            send_at=dice.maybe("60%") if name in ("aloha", "fixed-power") else None,
            reserve=dice.maybe("0.1uJ", 0.2),
            fade_margin=dice.maybe("3dB", 0.2),
            **own_options(extras, name, periodic),
        )
        chosen.append(f'"{name}{options}"')
    if may_contend and extras.random() < 0.6:
        chosen.append('"aloha(label: crowded, slots: 1)"')
    return listed(chosen)


def charging(seed, periodic, has_phase):
    """It has its own dice, so that it leaves the rest of a scenario as it is."""
    dice = Dice(f"charging {seed}")
    if dice.random() < 0.6:
        return {}
    piped = Dice(f"piped {seed}").maybe(PIPED_CHARGER, 0.15)
    return {
        "charger": dice.maybe("OnDemand", 0.8 * periodic) if piped is None else piped,
        "antennas": dice.maybe(dice.randint(2, 5), 0.6 * has_phase),
        "phase_error": dice.maybe('"25 deg"'),
        "max_eirp": dice.maybe('"3 W"'),
    }


def scenario(seed):
    dice = Dice(seed)
    extras = Dice(f"extras {seed}")
    cells, per_cell, periodic = dice.randint(1, 3), dice.randint(1, 3), dice.random() < 0.8
    saturated = periodic and dice.random() < 0.12
    has_modes = not saturated and dice.random() < 0.45
    listens = dice.random() < 0.4
    data = traffic(dice, periodic, saturated)
    # The slowest mode takes 80 ms for the largest batch.
    period = dice.amount(170, 900, "ms") if has_modes else dice.amount(1, 300, "ms")
    may_contend = has_modes and ("Queue" not in data or "batch: 2" in data)
    other = fields(
        name='"other"',
        battery=battery(dice),
        max_power='"0.3 mW"',
        harvester=dice.maybe("None"),
        radio=dice.maybe(fields(**real_radio(dice))) if has_modes else None,
    )
    has_types = dice.random() < 0.3
    light = 'points: [("0 s", 1), ("0.2 s", 0), ("0.5 s", 4)], scale: "2 uW", looping: true'
    light += extras.among("", ', period: "0.9 s"')
    lora = {}
    if has_modes and not has_types and "Queue" not in data and extras.random() < 0.3:
        lora = {"modes": 'Lora(spreading_factors: [7, 8], bandwidth: "500 kHz")'}
        period = extras.amount(1, 3, "s")
    changes = [
        "(frame: 5, change: HapDark(0))",
        "(frame: 12, change: HapOn(0))",
        '(frame: 8, change: HapPower(power: "5 W"))',
    ]
    return fields(
        seed=seed,
        replications=2,
        policies=policies(dice, extras, periodic, saturated, has_modes, may_contend),
        topology=topology(dice, cells, per_cell),
        mobility=dice.maybe(
            dice.among('RandomWalk(speed: "1 m/s")', 'Waypoints(speed: "2 m/s")'), 0.25 * periodic
        ),
        channel=(links := channel(dice, periodic)),
        knowledge=dice.maybe(
            fields(
                delay=dice.randint(0, 2),
                error=dice.maybe('"1 dB"'),
                fade_margin=dice.maybe('"2 dB"'),
                downlink=extras.maybe("Mean"),
            ),
            0.25,
        ),
        radio=fields(
            hap_power=dice.amount(0.5, 5, "W"),
            self_interference=dice.among('Relative("-110 dB")', 'Relative("-130 dB")', 'Fixed("-70 dBm")'),
            max_power=dice.amount(0.1, 3, "mW"),
            duplex=dice.maybe("Half", 0.15),
            hap_antenna_gain=dice.maybe('"4 dBi"'),
            **charging(seed, periodic, "Nakagami" not in links),
            **(real_radio(dice) | lora if has_modes else {}),
            **(listening(dice, saturated) if listens else {}),
        ),
        harvester=harvester(dice, seed),
        battery=battery(dice),
        consumption=fields(
            idle=dice.maybe(dice.amount(0.2, 20, "uW"), 0.7),
            circuit=dice.maybe(dice.amount(1, 300, "uW"), 0.6),
            amplifier_efficiency=dice.maybe(0.4),
            wake=dice.maybe(dice.amount(5, 100, "nJ")),
            boot=dice.maybe('"50 nJ"'),
            receive='"0.2 mW"' if listens else None,
            sense=dice.maybe(dice.amount(5, 100, "nJ"), 0.3 * (not saturated)),
            converter_efficiency=dice.maybe(0.85),
        ),
        devices=listed([other]) if has_types else None,
        device=listed(['"other"', *(dice.among('""', '"other"') for _ in range(cells * per_cell - 1))])
        if has_types
        else None,
        ambient=dice.maybe(dice.among('(power: "1 uW")', *[f"({light})"] * periodic))
        or Dice(f"sun {seed}").maybe(SUNSHINE, 0.15 * periodic),
        traffic=data,
        frames=fields(
            count=25,
            timing=f"Periodic({period})" if periodic else None,
            warm_up=dice.maybe(3),
            stop_at_first_death=dice.maybe("true", 0.1),
        ),
        changes=dice.maybe(listed(changes)),
    )


def run(seed, out, folder):
    hours = "".join(f"01/01/1990,{hour:02}:00,{hour**2}\n" for hour in range(1, 25))
    (folder / "sun.csv").write_text(f"Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n{hours}")
    (folder / "random.ron").write_text(scenario(seed))
    call(f"wpcn-sim run random.ron --allow-external --out {out}", folder)


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_random_scenario_passes_the_auditor_and_replays(tmp_path, seed):
    run(seed, "out", tmp_path)
    assert audit_trace(tmp_path / "out").replications == 2
    assert "The replay matches the record" in call("wpcn-sim replay out", tmp_path).stdout


def test_the_quick_set_has_every_kind_of_event_and_of_miss(tmp_path):
    seen = set()
    for seed in range(QUICK):
        run(seed, seed, tmp_path)
        with open_trace(tmp_path / str(seed)) as trace:
            seen |= {*trace.table("events")["kind"], *trace.table("misses")["cause"]}
    assert len(seen) == 8 + 8, seen

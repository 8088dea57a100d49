//! A harvest that depends on the voltage, against a numerical integral.

use super::*;
use crate::power::testing::assert_close;

/// User 0 gets 1 mW and a little from the far HAP, which lies between the two measured inputs.
const SURFACE: &str = "harvester=Surface(points: [(0.5mW, 0.4V, 150uW), (0.5mW, 0.9V, 200uW), \
                       (0.5mW, 1.1V, 60uW), (2mW, 0.5V, 500uW), (2mW, 1.05V, 1100uW), \
                       (2mW, 1.5V, 700uW)])";
const CAPACITOR: &str =
    "battery.capacitor=(capacitance: 20mF, max: 1.25V, on: 1.2V, off: 1.02V, leakage: 20kohm)";

fn through(points: &[(f64, f64)], voltage_v: f64) -> f64 {
    for &[(low_v, low_w), (high_v, high_w)] in points.array_windows() {
        if (low_v..high_v).contains(&voltage_v) {
            let share = (voltage_v.powi(2) - low_v.powi(2)) / (high_v.powi(2) - low_v.powi(2));
            return low_w + share * (high_w - low_w);
        }
    }
    0.0
}

/// The surface for user 0, written out by hand.
fn harvest_w(voltage_v: f64) -> f64 {
    let share = (1e-3 + 1e-3 / 99f64.powi(2) - 0.5e-3) / 1.5e-3;
    let weak = [
        (0.0, 150e-6),
        (0.4, 150e-6),
        (0.9, 200e-6),
        (1.1, 60e-6),
        (1.111, 0.0),
    ];
    let strong = [(0.0, 500e-6), (0.5, 500e-6), (1.05, 1100e-6), (1.5, 700e-6)];
    (1.0 - share) * through(&weak, voltage_v) + share * through(&strong, voltage_v)
}

/// The integral of `power_w` over the time between two voltages, by the midpoint rule.
fn integral(from_v: f64, to_v: f64, load_w: f64, power_w: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 400_000;
    let step_v = (to_v - from_v) / f64::from(STEPS);
    let term = |step: u32| {
        let voltage_v = from_v + (f64::from(step) + 0.5) * step_v;
        let net_w = harvest_w(voltage_v) - load_w - voltage_v.powi(2) / 2e4;
        power_w(voltage_v) * 0.02 * voltage_v * step_v / net_w
    };
    (0..STEPS).map(term).sum()
}

fn time_s(from_v: f64, to_v: f64, load_w: f64) -> f64 {
    integral(from_v, to_v, load_w, |_| 1.0)
}

fn idling(idle: &str, period_s: f64) -> History {
    let frames = format!(
        "frames=(count: {}, timing: Periodic({period_s}))",
        120.0 / period_s
    );
    run(&[SURFACE, CAPACITOR, "traffic.demand=0", idle, &frames])
}

#[test]
fn on_off_and_full_come_when_the_integral_says_whatever_the_period() {
    for period_s in [120.0, 2.0, 0.25] {
        let cycling = idling("consumption.idle=1mW", period_s);
        let on = cycling.times(EventKind::Restart, 0);
        let off = cycling.times(EventKind::Death, 0);
        assert_close(on[0], time_s(0.0, 1.2, 0.0), 1e-7);
        assert_close(off[0] - on[0], time_s(1.2, 1.02, 1e-3), 1e-7);
        assert_close(on[1] - off[0], time_s(1.02, 1.2, 0.0), 1e-7);

        let resting = idling("consumption.idle=0", period_s);
        let full_s = time_s(0.0, 1.25, 0.0);
        assert_close(resting.times(EventKind::BatteryFull, 0)[0], full_s, 1e-7);
        let energy = resting.totals[0].energy;
        let while_full_j = harvest_w(1.25) * (120.0 - full_s);
        let harvested_j = integral(0.0, 1.25, 0.0, harvest_w) + while_full_j;
        assert_close(energy.harvested_j, harvested_j, 1e-7);
        let spilled_j = while_full_j - 1.25f64.powi(2) / 2e4 * (120.0 - full_s);
        assert_close(energy.spilled_j, spilled_j, 1e-7);
        assert_close(
            energy.leaked_j,
            harvested_j - spilled_j - 0.01 * 1.25f64.powi(2),
            1e-7,
        );
    }
}

#[test]
fn a_weak_input_never_reaches_the_voltage_at_which_the_device_turns_on() {
    let capacitor = "battery.capacitor=(capacitance: 1mF, max: 1.25V, off: 1V)";
    let frames = "frames=(count: 20, timing: Periodic(1000s))";
    let weak = "harvester=Surface(points: [(0.5mW, 1.1V, 60uW), (2mW, 1.1V, 90uW)])";
    let history = run(&[weak, capacitor, frames]);
    assert!(history.times(EventKind::Restart, 0).is_empty());
    assert_close(history.final_j[0], 0.5e-3 * (1.111f64.powi(2) - 1.0), 1e-9);
}

#[test]
fn a_battery_harvests_at_its_own_voltage() {
    for voltage_v in [0.3, 0.7, 1.105, 1.3] {
        let voltage = format!("battery.voltage={voltage_v}");
        let history = run(&[SURFACE, &voltage, "frames.timing=Periodic(1ms)"]);
        assert_close(
            history.totals[0].energy.harvested_j,
            harvest_w(voltage_v) * 1e-3,
            1e-9,
        );
    }
}

/// The harvest falls both below and above the first voltage, and the packets need most of the
/// charge. So a plan that counted on the first harvest would kill.
#[test]
fn nobody_dies_in_a_slot_that_was_planned_as_affordable() {
    let peaked = "harvester=Surface(points: [(5uW, 1V, 0.01uW), (5uW, 1.5V, 4uW), (5uW, 1.7V, 0.01uW), \
                  (2mW, 1V, 0.1uW), (2mW, 1.5V, 100uW), (2mW, 1.8V, 0.1uW)])";
    for duplex in ["Full", "Half"] {
        for (policy, demand) in [
            ("psa", 2e4),
            ("mpa", 1e5),
            ("search", 5e4),
            ("adaptive", 3e4),
        ] {
            let history = run(&[
                peaked,
                "battery.capacitor=(capacitance: 0.2uF, max: 2V, on: 1.5V, off: 1V, initial: 1.5V)",
                "frames=(count: 60, timing: Periodic(40ms))",
                &format!("policies=[{policy}]"),
                &format!("traffic.demand={demand}"),
                &format!("radio.duplex={duplex}"),
            ]);
            let sent: Vec<_> = history
                .logs
                .iter()
                .flat_map(|log| &log.transmissions)
                .collect();
            assert!(
                !sent.is_empty(),
                "{policy} under {duplex} duplex sent nothing"
            );
            assert!(
                sent.iter().all(|sent| sent.delivered),
                "{policy} under {duplex} duplex"
            );
        }
    }
}

use super::*;
use crate::power::testing::assert_close;

const KIT: &str = "battery.capacitor=(capacitance: 50mF, max: 1.25V, off: 1.02V)";

fn periodic(period_s: f64, duration_s: f64) -> String {
    format!(
        "frames=(count: {}, timing: Periodic({period_s}))",
        (duration_s / period_s).round()
    )
}

/// How long a leaking 50 mF takes between two voltages, by Simpson's rule on
/// `dt = C·V·dV / (p − V²/R)`.
fn integrated_s(from_v: f64, to_v: f64, power_w: f64, resistance_ohm: f64) -> f64 {
    let steps = 20_000;
    let step_v = (to_v - from_v) / 20_000.0;
    let term = |step: u32| {
        let voltage_v = from_v + f64::from(step) * step_v;
        let weight = if step == 0 || step == steps {
            1.0
        } else {
            f64::from(2 + 2 * (step % 2))
        };
        weight * 0.05 * voltage_v / (power_w - voltage_v * voltage_v / resistance_ohm)
    };
    (0..=steps).map(term).sum::<f64>() * step_v / 3.0
}

#[test]
fn a_cold_capacitor_starts_and_recharges_at_its_closed_forms() {
    for period_s in [200.0, 1.0, 0.5] {
        let history = run(&[
            KIT,
            "ambient.power=0.5mW",
            "consumption.idle=1.5mW",
            "traffic.demand=0",
            &periodic(period_s, 200.0),
        ]);
        let on = history.times(EventKind::Restart, 0);
        let off = history.times(EventKind::Death, 0);
        assert_close(on[0], 78.125, 1e-9);
        assert_close(off[0] - on[0], 26.105 / 2.0, 1e-9);
        assert_close(on[1] - off[0], 26.105, 1e-9);
    }
}

#[test]
fn a_device_sends_only_after_it_has_charged() {
    let history = run(&[KIT, "ambient.power=0.5mW", &periodic(1.0, 80.0)]);
    let first = history
        .logs
        .iter()
        .find(|log| !log.transmissions.is_empty())
        .unwrap();
    assert_eq!((first.frame, history.causes(0)[0].1), (79, Cause::Dead));
}

#[test]
fn a_leak_moves_on_off_and_full_as_the_integral_says_whatever_the_period() {
    let leaky = [
        KIT,
        "battery.capacitor.leakage=10kohm",
        "battery.capacitor.on=1.2V",
        "ambient.power=0.5mW",
        "traffic.demand=0",
    ];
    for period_s in [150.0, 1.0, 0.5] {
        let frames = periodic(period_s, 150.0);
        let cycling = run(&[&leaky[..], &["consumption.idle=1.5mW", &frames]].concat());
        let on = cycling.times(EventKind::Restart, 0);
        let off = cycling.times(EventKind::Death, 0);
        assert_close(on[0], integrated_s(0.0, 1.2, 0.5e-3, 1e4), 1e-9);
        assert_close(off[0] - on[0], integrated_s(1.2, 1.02, -1e-3, 1e4), 1e-9);
        assert_close(on[1] - off[0], integrated_s(1.02, 1.2, 0.5e-3, 1e4), 1e-9);

        let resting = run(&[&leaky[..], &[&frames]].concat());
        let full_s = integrated_s(0.0, 1.25, 0.5e-3, 1e4);
        let energy = resting.totals[0].energy;
        assert_close(resting.times(EventKind::BatteryFull, 0)[0], full_s, 1e-9);
        assert_close(
            energy.spilled_j,
            (0.5e-3 - 1.25 * 1.25 / 1e4) * (150.0 - full_s),
            1e-9,
        );
        assert_close(
            energy.leaked_j,
            0.075 - energy.spilled_j - 0.025 * 1.25 * 1.25,
            1e-9,
        );
    }
}

#[test]
fn a_device_whose_leak_wins_never_starts() {
    // It settles at sqrt(p·R) = 1 V.
    let history = run(&[
        KIT,
        "battery.capacitor.leakage=2kohm",
        "ambient.power=0.5mW",
        &periodic(100.0, 1e4),
    ]);
    assert!(
        history
            .logs
            .iter()
            .all(|log| log.alive == 0 && log.event_count() == 2)
    );
    assert_close(history.final_j[0], 0.025 * (1.0 - 1.02 * 1.02), 1e-9);
}

#[test]
fn each_start_pays_for_the_boot_and_the_ledger_closes() {
    let sets = [
        "ambient.power=0.5mW",
        "consumption=(idle: 1.5mW, boot: 3mJ)",
        "traffic.demand=0",
    ];
    let history = run(&[&[KIT, &periodic(1.0, 200.0)], &sets[..]].concat());
    let on = history.times(EventKind::Restart, 0);
    let off = history.times(EventKind::Death, 0);
    assert_close(off[0] - on[0], (0.0130525 - 0.003) / 1e-3, 1e-9);

    let leaking = run(&[
        &[KIT, "battery.capacitor.leakage=40uA", &periodic(1.0, 200.0)],
        &sets[..],
    ]
    .concat());
    let on = leaking.times(EventKind::Restart, 0);
    let off = leaking.times(EventKind::Death, 0);
    let on_s: f64 = on
        .iter()
        .zip(off.iter().chain([&200.0]))
        .map(|(on_s, off_s)| off_s - on_s)
        .sum();
    let energy = leaking.totals[0].energy;
    assert!(on.len() >= 3 && energy.leaked_j > 1e-3);
    assert_close(
        energy.spent_j,
        energy.leaked_j + 3e-3 * on.len() as f64 + 1.5e-3 * on_s,
        1e-9,
    );
    assert_close(
        0.025 * 1.02 * 1.02 + leaking.final_j[0] + energy.spent_j,
        0.1,
        1e-9,
    );
}

#[test]
fn waking_the_radio_costs_its_energy_and_kills_a_user_that_lacks_it() {
    let answers = || vec![send(0.0, 1e-3, &[(0, 1e-4)])];
    let paid = scripted(&["consumption.wake=0.5uJ"], Rate::Continuous, answers()).unwrap();
    assert_close(paid.final_j[0], 1e-6 - 0.5e-6 - 1e-7, 1e-9);
    let lacking = scripted(&["consumption.wake=2uJ"], Rate::Continuous, answers()).unwrap();
    assert_eq!(
        (lacking.times(EventKind::Death, 0), lacking.logs[0].served),
        (vec![0.0], 0)
    );
}

#[test]
fn each_frame_gets_the_mean_of_the_ambient_series_and_a_loop_repeats_it() {
    let series = "ambient=(points: [(0s, 100), (1.5s, 300), (2s, 0)], scale: 10nW, \
                  looping: true, factor: [1, 0.5, 0, 1])";
    let harvested = |period_s, duration_s| {
        let history = run(&[series, "traffic.demand=0", &periodic(period_s, duration_s)]);
        [0, 1, 2].map(|user| history.totals[user].energy.harvested_j)
    };
    // The last sample holds as long as the one before it, so a round is 2.5 s and 3 uJ.
    for (period_s, duration_s, expected_j) in
        [(0.8, 1.6, 1.8e-6), (0.3, 7.5, 9e-6), (6.0, 6.0, 7e-6)]
    {
        let [whole, half, none] = harvested(period_s, duration_s);
        assert_close(whole, expected_j, 1e-9);
        assert_close(half, expected_j / 2.0, 1e-9);
        assert_eq!(none, 0.0);
    }
}

#[test]
fn accessors_that_hold_one_value_give_the_most_cautious() {
    let types = r#"devices=[
        (name: "weak", max_power: 10uW, consumption: (idle: 3nW, amplifier_efficiency: 0.5)),
        (name: "hungry", consumption: (circuit: 7uW, wake: 2nJ))]"#;
    let check = |view: &View| {
        assert_eq!(
            (view.max_power_w(), view.idle_w(), view.sending_w(0.0)),
            (1e-5, 3e-9, 7e-6)
        );
        assert_eq!((view.sending_w(1.0), view.reserve_j()), (2.000007, 2e-9));
        assert_eq!(
            [0, 1].map(|user| view.hardware(user).max_power_w()),
            [1e-5, 1e-4]
        );
        Decision::Fail("checked".to_owned())
    };
    let mixed = scenario(&[types, r#"device=["weak", "hungry", "", ""]"#]);
    let outcome = simulate(&mixed, Some(Box::new(Closure(Rate::Continuous, check))));
    assert!(outcome.is_err_and(|error| error.to_string().ends_with("checked")));
}

#[test]
fn a_level_and_its_voltage_follow_half_c_v_squared() {
    let capacitor = crate::model::storage::Capacitor {
        capacitance_f: 0.5,
        max_v: 5.0,
        on_v: 5.0,
        off_v: 3.0,
        initial_v: 0.0,
        conductance_s: 0.0,
    };
    for (voltage_v, level_j) in [(5.0, 4.0), (3.0, 0.0), (1.0, -2.0)] {
        assert_eq!(
            (capacitor.level_j(voltage_v), capacitor.voltage_v(level_j)),
            (level_j, voltage_v)
        );
    }
}

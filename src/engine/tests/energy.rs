use proptest::prelude::*;

use super::*;
use crate::model::battery::{Battery, Ledger};
use crate::power::testing::assert_close;
use crate::seeded;

/// The harvester is saturated, so every user harvests 1 uW.
const STEADY: &str = "harvester=Linear(efficiency: 1, saturation: 1uW)";

#[test]
fn death_and_restart_come_at_their_closed_forms_whatever_the_period() {
    let charge_j = 1e-6;
    let idle_w = 1.7e-6;
    let harvest_w = 1e-6;
    let restart_j = 0.37e-6;
    for (period, frames) in [("100ms", 30), ("50ms", 60), ("3s", 1)] {
        let frames = format!("frames=(count: {frames}, timing: Periodic({period}))");
        let history = run(&[
            STEADY,
            "traffic.demand=0",
            "consumption.idle=1.7uW",
            "battery.restart_at=0.37uJ",
            &frames,
        ]);
        let deaths = history.times(EventKind::Death, 1);
        let restarts = history.times(EventKind::Restart, 1);
        assert_eq!((deaths.len(), restarts.len()), (2, 2));
        assert_close(deaths[0], charge_j / (idle_w - harvest_w), 1e-9);
        assert_close(restarts[0] - deaths[0], restart_j / harvest_w, 1e-9);
        assert_close(
            deaths[1] - restarts[0],
            restart_j / (idle_w - harvest_w),
            1e-9,
        );
    }
}

#[test]
fn zero_net_power_schedules_nothing() {
    for initial in ["battery.initial=0", "battery.initial=1uJ"] {
        let history = run(&[
            STEADY,
            initial,
            "traffic.demand=0",
            "consumption.idle=1uW",
            "frames=(count: 5, timing: Periodic(1h))",
        ]);
        assert!(
            history
                .logs
                .iter()
                .all(|log| log.event_count() == 2 && log.alive == 4)
        );
    }
}

#[test]
fn a_battery_fills_at_its_exact_time_and_spills_the_rest() {
    let history = run(&[
        STEADY,
        "traffic.demand=0",
        "battery.capacity=1.25uJ",
        "frames=(count: 10, timing: Periodic(100ms))",
    ]);
    let full = history.times(EventKind::BatteryFull, 0);
    assert_eq!((full.len(), history.final_j[0]), (1, 1.25e-6));
    assert_close(full[0], 0.25, 1e-9);
    assert_close(history.totals[0].energy.spilled_j, 0.75e-6, 1e-9);
}

#[test]
fn a_battery_event_moves_when_a_transmission_changes_the_rate() {
    let sets = [
        STEADY,
        "battery.capacity=1.25uJ",
        "frames.timing=Periodic(1s)",
    ];
    let spend = |power_w| {
        scripted(
            &sets,
            Rate::Continuous,
            vec![send(0.1, 0.5, &[(0, power_w)])],
        )
        .unwrap()
        .times(EventKind::BatteryFull, 0)
    };
    // Half the harvest is spent while it fills; all of it, so that it fills afterwards; and too
    // much to fill at all.
    assert_close(spend(0.5e-6)[0], 0.4, 1e-9);
    assert_close(spend(1e-6)[0], 0.75, 1e-9);
    assert_eq!(spend(2e-6), [0.0; 0]);
}

#[test]
fn events_at_the_very_end_of_a_frame_are_not_lost() {
    let dying = run(&[
        "traffic.demand=0",
        "consumption.idle=1uW",
        "frames=(count: 2, timing: Periodic(1.000001s))",
    ]);
    assert_close(dying.times(EventKind::Death, 0)[0], 1.0, 1e-12);
    // It dies at once and has its restart charge just as the frame ends, when its HAP goes dark.
    let sets = [
        "traffic.demand=0",
        "harvester=Linear(efficiency: 1, saturation: 0.25, sensitivity: 0.5)",
        "radio.hap_power=1000",
        "consumption.idle=0.5",
        "battery=(initial: 0, capacity: 1, restart_at: 0.25)",
        "frames=(count: 2, timing: Periodic(1s))",
        "changes=[(frame: 1, change: HapDark(0))]",
    ];
    assert_eq!(run(&sets).times(EventKind::Restart, 0), [1.0]);
}

#[test]
fn rounding_below_zero_is_neither_shown_nor_spent() {
    let mut battery = Battery {
        level_j: 1.0,
        capacity_j: 2.0,
        draw_w: 1.0,
        ..Battery::default()
    };
    assert_eq!(battery.level_at(1.5), 0.0);
    let mut ledger = Ledger::default();
    battery.settle(1.0 + 1e-10, 1.0, &mut ledger);
    assert_eq!((battery.level_j, ledger.spent_j), (0.0, 1.0));
}

#[test]
fn a_dead_user_draws_nothing_and_goes_on_charging() {
    let history = run(&[
        STEADY,
        "traffic.demand=0",
        "consumption.idle=3uW",
        "frames.timing=Periodic(2s)",
    ]);
    assert_close(history.totals[0].energy.spent_j, 3e-6 * 0.5, 1e-12);
    assert_close(history.final_j[0], 1e-6 * 1.5, 1e-12);
    assert_eq!(history.logs[0].alive, 0);
}

#[test]
fn death_in_a_slot_comes_at_its_instant_and_loses_that_transmission() {
    let sets = [
        STEADY,
        "consumption=(idle: 2uW, circuit: 9uW, amplifier_efficiency: 0.5)",
    ];
    let history = scripted(
        &sets,
        Rate::Continuous,
        vec![send(0.1, 0.02, &[(0, 4e-5), (2, 1e-6)])],
    )
    .unwrap();
    let lasted_s = (1e-6 - 0.1 * 1e-6) / (2e-6 + 9e-6 + 8e-5 - 1e-6);
    let lost = history.logs[0].transmissions[0];
    let other = history.logs[0].transmissions[1];
    assert_close(history.times(EventKind::Death, 0)[0], 0.1 + lasted_s, 1e-12);
    assert_close(lost.duration_s, lasted_s, 1e-12);
    assert_close(lost.bits, lasted_s * 1e6 * (1.0 + lost.sinr).log2(), 1e-12);
    assert_eq!(
        (lost.delivered, other.delivered, history.causes(0)[0]),
        (false, true, (0, Cause::Dead))
    );
    assert_eq!(history.times(EventKind::TransmissionEnd, 0), [0.0; 0]);
    assert_close(history.logs[0].schedule_length_s, 0.12, 1e-12);
}

#[test]
fn touching_zero_at_a_slots_end_is_not_death_but_a_millionth_more_is() {
    // Late in an endless frame, the offsets can no longer tell the two apart.
    for start_s in [0.0, 1e12] {
        for (duration_s, deaths) in [(0.01, 0), (0.01 * (1.0 + 1e-6), 1)] {
            let history = scripted(
                &[],
                Rate::Continuous,
                vec![send(start_s, duration_s, &[(0, 1e-4)])],
            )
            .unwrap();
            assert_eq!(
                (
                    history.times(EventKind::Death, 0).len(),
                    history.logs[0].served
                ),
                (deaths, 1 - deaths as u32)
            );
        }
    }
}

#[test]
fn slot_energy_after_a_year_is_as_exact_as_in_the_first_frame() {
    let sets = [
        "frames=(count: 367, timing: Periodic(1d))",
        "battery.initial=10nJ",
    ];
    let in_frame = |frame: usize| {
        let answers = [
            vec![Decision::EndFrame; frame],
            vec![send(43_200.0, 1e-5, &[(0, 1e-4)])],
        ]
        .concat();
        let history = scripted(&sets, Rate::Continuous, answers).unwrap();
        (history.totals[0].energy.spent_j, history.final_j[0])
    };
    assert_eq!(in_frame(366), in_frame(0));
    assert_close(in_frame(366).0, 1e-9, 1e-15);
}

#[test]
fn a_restart_threshold_that_would_flicker_for_ever_is_an_error() {
    let sets = [
        STEADY,
        "consumption.idle=2uW",
        "battery.restart_at=1e-20",
        "frames.timing=Periodic(5s)",
    ];
    assert!(
        simulate(&scenario(&sets), None)
            .is_err_and(|error| error.to_string().contains("battery.restart_at"))
    );
}

#[test]
fn a_dark_hap_neither_charges_nor_receives() {
    let sets = [
        "harvester=Linear(efficiency: 0.5)",
        "battery.capacity=1J",
        "frames=(count: 4, timing: Periodic(100ms))",
        "changes=[(at: 100ms, change: HapDark(0)), (at: 150ms, change: HapPower(power: 3W, hap: \
         1)), (at: 0.3s, change: HapOn(0))]",
    ];
    let own = 1e-3;
    let far = 1e-3 / 99f64.powi(2);
    let history = run(&sets);
    assert_close(
        history.totals[0].energy.harvested_j,
        0.5 * 0.1 * (2.0 * own + (1.0 + 1.0 + 3.0 + 3.0) * far),
        1e-12,
    );
    assert_eq!(
        history
            .logs
            .iter()
            .map(|log| log.served)
            .collect::<Vec<_>>(),
        [4, 2, 2, 4]
    );
    let forced = scripted(
        &sets,
        Rate::Continuous,
        vec![Decision::EndFrame, send(0.0, 1e-3, &[(0, 1e-4)])],
    )
    .unwrap();
    assert_eq!(
        (forced.logs[1].transmissions[0].sinr, forced.causes(1)[0]),
        (0.0, (0, Cause::FailedOnAir))
    );
}

#[test]
fn optimal_and_search_serve_a_user_that_restarts_while_others_send() {
    // User 0 dies at once, and is back after 0.1 ms, while the others are still sending.
    let sets = [
        "harvester=Linear(0.5)",
        "battery=(initial: [0, 1uJ, 1uJ, 1uJ], restart_at: 50nJ)",
        "consumption.idle=0.6mW",
        "radio.max_power=10uW",
    ];
    for policy in ["psa", "search", "optimal"] {
        let history = run(&[&sets[..], &[&format!("policies=[{policy}]")]].concat());
        assert!(
            history.logs[0]
                .transmissions
                .iter()
                .any(|sent| sent.user == 0),
            "{policy}"
        );
    }
}

const POLICIES: [&str; 21] = [
    "psa",
    "crsa",
    "mpa",
    "mcns",
    "round-robin",
    "optimal",
    "optimal(rate: Constant)",
    "search(effort: 1)",
    "search(effort: 1, rate: Constant)",
    "psa(reserve: 5nJ)",
    "frugal",
    "adaptive",
    "max-age",
    "htt",
    "mcns(rate: Constant)",
    "search(effort: 1, columns: true)",
    "psa(duplex: Half)",
    "crsa(duplex: Half, label: \"constant rate\")",
    "search(effort: 1, duplex: Half)",
    "frugal(duplex: Half)",
    "adaptive(duplex: Half)",
];
/// Each is either in force or not.
const TWISTS: [&str; 16] = [
    "consumption.idle=1uW",
    "consumption.circuit=20uW",
    "consumption.amplifier_efficiency=0.4",
    "battery.capacity=40nJ",
    "battery.restart_at=10nJ",
    "battery.reserve=4nJ",
    "radio.self_interference=Relative(-130dB)",
    "traffic.arrivals=Poisson(0.8)",
    "traffic.undelivered=Queue(buffer: 450, batch: 2)",
    "radio.interference_scale=1000",
    "changes=[(frame: 3, change: HapDark(1)), (frame: 6, change: HapOn(1)), (frame: 8, change: \
     Demand(demand: 150))]",
    "knowledge=(delay: 1, error: 1dB)",
    "consumption.wake=2nJ",
    "consumption.boot=3nJ",
    "battery.capacitor=(capacitance: 100nF, max: 1.25V, on: 1.2V, off: 1V, initial: 1.19V, \
     leakage: 0.2uA)",
    r#"device=["", "odd", "odd", "", "", "odd"]"#,
];

fn twisted(seed: u64, policy: &str, twists: [bool; 16], periodic: bool) -> Scenario {
    let mut draft = Draft::open("paper".as_ref()).unwrap();
    let timing = if periodic || policy.starts_with("frugal") || policy.starts_with("adaptive") {
        "Periodic(4ms)"
    } else {
        "BackToBack"
    };
    let basics = [
        format!("seed={seed}"),
        format!("policies=[{policy}]"),
        format!("frames=(count: 12, timing: {timing})"),
    ];
    let fixed = [
        "topology=Random(cells: 3, users_per_cell: 2, area_radius: 40)",
        "battery.initial=20nJ",
        r#"devices=[(name: "odd", max_power: 30uW, harvester: Linear(0.3),
            consumption: (idle: 0.2uW, wake: 1nJ, amplifier_efficiency: 0.7))]"#,
    ];
    let chosen = TWISTS
        .into_iter()
        .zip(twists)
        .filter_map(|(set, on)| on.then_some(set));
    for set in basics.iter().map(String::as_str).chain(fixed).chain(chosen) {
        draft.set(set).unwrap();
    }
    draft.resolve(&mut Loader::default()).unwrap()
}

fn check_invariants(seed: u64, policy: usize, twists: [bool; 16], periodic: bool) {
    let scenario = twisted(seed, POLICIES[policy], twists, periodic);
    let history = simulate(&scenario, None).unwrap();
    let storage = scenario.system.devices.users[0].storage;
    let has_stale_gains = twists[11];
    let has_capacitor = twists[14];
    let has_constant_rate = POLICIES[policy].contains("rate") || POLICIES[policy] == "crsa";
    for log in &history.logs {
        for user in &log.openings {
            assert!(user.battery_j <= storage.capacity_j);
            assert!(user.battery_j >= 0.0 || (has_capacitor && !user.alive));
        }
        assert!(log.schedule_length_s <= log.duration_s);
        assert!(log.events().is_sorted_by_key(|event| event.offset_s));
        let demands = log.openings.iter().filter(|user| user.demand_bits > 0.0);
        assert_eq!(log.served as usize + log.misses.len(), demands.count());
        // A built-in policy never spends what it does not have, and with the true gains it never
        // fails.
        for sent in &log.transmissions {
            assert!(sent.duration_s == sent.slot_duration_s || has_constant_rate);
            assert!(sent.delivered || has_stale_gains);
        }
    }
    for (user, Totals { energy, flow }) in history.totals.iter().enumerate() {
        let outgoing_j = history.final_j[user] + energy.spent_j + energy.spilled_j;
        assert_close(outgoing_j, storage.initial_j + energy.harvested_j, 1e-9);
        let outgoing_bits = flow.delivered_bits + flow.dropped_bits + history.queued_bits[user];
        assert_eq!(flow.offered_bits, outgoing_bits);
    }
}

fn check_search(seed: u64, mut twists: [bool; 16], periodic: bool, constant: bool) {
    twists[11] = false;
    let standing = |policy| {
        let scenario = twisted(seed, policy, twists, periodic);
        let first = simulate(&scenario, None).unwrap().logs.swap_remove(0);
        (first.served, -first.schedule_length_s)
    };
    if constant {
        assert!(standing("search(effort: 1, rate: Constant)") >= standing("crsa"));
    } else {
        assert!(standing("search(effort: 1)") >= standing("psa"));
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_policy_keeps_every_invariant(
        seed: u64,
        policy in 0..POLICIES.len(),
        twists: [bool; 16],
        periodic: bool,
    ) {
        check_invariants(seed, policy, twists, periodic);
    }

    #[test]
    fn search_never_does_worse_than_the_papers_policy_in_the_engine(
        seed: u64,
        twists: [bool; 16],
        periodic: bool,
        constant: bool,
    ) {
        check_search(seed, twists, periodic, constant);
    }
}

#[test]
fn a_battery_that_fills_takes_its_place_among_the_other_events() {
    // Users 0 and 2 lack 1 uJ, and harvest about 1 mW.
    let sets = [
        "frames=(count: 1, timing: Periodic(10ms))",
        "harvester=Linear(efficiency: 100%)",
        "battery.capacity=2uJ",
    ];
    let history = scripted(
        &sets,
        Rate::Continuous,
        vec![send(5e-3, 1e-3, &[(1, 1e-5)])],
    )
    .unwrap();
    let kinds: Vec<_> = history.logs[0]
        .events()
        .iter()
        .map(|event| event.kind)
        .collect();
    assert_eq!(
        kinds[..4],
        [
            EventKind::FrameStart,
            EventKind::BatteryFull,
            EventKind::BatteryFull,
            EventKind::SlotStart
        ]
    );
}

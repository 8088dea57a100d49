//! Sensing, listening and the duty cycle.

use super::*;
use crate::model::link::Link;
use crate::power::testing::assert_close;

const SECONDS: &str = "frames=(count: 4, timing: Periodic(1s))";
/// 100 bits take 1 ms.
const RADIO: &str = "radio.modes=[(rate: 1e5, sinr: 2)]";
const QUEUE: &str = "traffic.undelivered=Queue(buffer: 1000)";

fn demands(history: &History) -> Vec<f64> {
    history
        .logs
        .iter()
        .map(|log| log.openings[0].demand_bits)
        .collect()
}

#[test]
fn each_packet_is_sensed_and_only_a_user_with_data_hears_the_schedule() {
    let costs = [
        SECONDS,
        "consumption=(sense: 30nJ, receive: 50uW)",
        "radio.schedule=2ms",
    ];
    let silent =
        |more: &str| scripted(&[&costs[..], &[more]].concat(), Rate::Continuous, vec![]).unwrap();
    let busy = silent("traffic.arrivals=Poisson(30)");
    // It lacks the energy for all of them in some frame, and then dies with nothing left.
    assert_eq!(busy.times(EventKind::Death, 0).len(), 1);
    assert_eq!(busy.final_j[0], 0.0);
    assert_close(
        silent("traffic.arrivals=Fixed").final_j[0],
        1e-6 - 4.0 * (30e-9 + 100e-9),
        1e-12,
    );
    assert_eq!(silent("traffic.arrivals=Bernoulli(0)").final_j[0], 1e-6);
}

#[test]
fn the_ledger_tells_sensing_the_schedule_and_acknowledgements_apart() {
    let history = run(&[
        SECONDS,
        "consumption=(sense: 30nJ, receive: 50uW)",
        "radio.schedule=2ms",
        "radio.acknowledgement=1ms",
    ]);
    let ledger = history.overheads[0];
    assert_close(ledger.sense_j, 120e-9, 1e-12);
    assert_close(ledger.schedule_j, 400e-9, 1e-12);
    assert_close(ledger.acknowledgement_j, 200e-9, 1e-12);
    assert_eq!(history.logs[0].transmissions[0].offset_s, 2e-3);
}

#[test]
fn a_queue_does_not_get_the_packets_that_cannot_be_sensed() {
    let sets = [SECONDS, QUEUE, "consumption.sense=400nJ"];
    let history = scripted(&sets, Rate::Continuous, vec![]).unwrap();
    assert_eq!(demands(&history), [100.0, 200.0, 200.0, 200.0]);
    assert_eq!(history.times(EventKind::Death, 0), [2.0]);
    assert_eq!(history.totals[0].flow.offered_bits, 400.0);
    assert_eq!(history.totals[0].flow.dropped_bits, 200.0);
}

#[test]
fn a_user_that_was_off_as_a_frame_started_sends_only_if_it_missed_nothing() {
    let sends_at_once = |more: &[&str]| {
        let cold = [
            SECONDS,
            "harvester=Linear(efficiency: 1e-3)",
            "battery=(capacitor: (capacitance: 0.1uF, max: 2V, off: 1V))",
        ];
        let history = run(&[&cold[..], more].concat());
        assert!(history.times(EventKind::Restart, 0)[0] < 1.0);
        let answers = vec![send(0.9, 1e-3, &[(0, 1e-5)])];
        scripted(&[&cold[..], more].concat(), Rate::Continuous, answers).is_ok()
    };
    assert!(sends_at_once(&["radio.acknowledgement=0"]));
    assert!(!sends_at_once(&["consumption.sense=1nJ"]));
    assert!(!sends_at_once(&["radio.schedule=1ms"]));
}

#[test]
fn a_duty_cycle_keeps_a_user_silent_across_frames() {
    // Each packet takes 1 ms, so the next may start 2.5 s after it.
    let history = run(&[
        SECONDS,
        RADIO,
        "radio.duty_cycle=0.04%",
        "topology.users=[(1, 0)]",
    ]);
    let starts_s = history.times(EventKind::TransmissionEnd, 0);
    assert_eq!(starts_s.len(), 2);
    assert_close(starts_s[1] - starts_s[0], 2.5, 1e-8);
    assert_eq!(history.causes(1), [(0, Cause::DutyCycle)]);
}

#[test]
fn a_lost_packet_stays_in_its_queue_only_if_its_sender_can_know_of_the_loss() {
    let second_demand = |rate, more: &[&str]| {
        let too_weak = vec![send(0.0, 1e-3, &[(0, 1e-12)])];
        demands(&scripted(&[&[SECONDS, QUEUE], more].concat(), rate, too_weak).unwrap())[1]
    };
    assert_eq!(second_demand(Rate::Continuous, &[]), 200.0);
    assert_eq!(second_demand(Rate::Modes, &[RADIO]), 100.0);
    assert_eq!(
        second_demand(Rate::Modes, &[RADIO, "radio.acknowledgement=0"]),
        200.0
    );
}

#[test]
fn each_device_type_sends_with_its_own_radio() {
    let history = run(&[
        RADIO,
        "devices=[(name: slow, radio: (modes: [(rate: 2e4, sinr: 2)]))]",
        r#"device=["", "slow", "", ""]"#,
    ]);
    let sent = history.logs[0].transmissions.iter();
    let air_times_s: Vec<_> = sent.map(|own| own.duration_s).collect();
    assert_eq!(air_times_s, [1e-3, 5e-3, 1e-3, 1e-3]);
}

#[test]
fn a_scenario_has_a_link_for_each_rate_that_its_policies_can_use() {
    let links = |sets: &[&str]| Link::all(&scenario(sets).system);
    let trades = |link: &Link| link.trades_time_for_power();
    assert_eq!(
        links(&[]).iter().map(trades).collect::<Vec<_>>(),
        [true, false]
    );
    assert_eq!(
        links(&[RADIO]).iter().map(trades).collect::<Vec<_>>(),
        [false]
    );
}

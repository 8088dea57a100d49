//! Ties, exact amounts, and the causes that are told apart by a narrow rule.

use super::*;
use crate::power::testing::assert_close;

const SECOND: &str = "frames.timing=Periodic(1s)";
const ALONE: &str = "topology.users=[(1, 0)]";

#[test]
fn a_cost_of_exactly_the_charge_is_paid_and_a_millionth_more_kills() {
    let deaths = |cost: &str| {
        let history = scripted(&[SECOND, cost], Rate::Continuous, vec![]).unwrap();
        history.times(EventKind::Death, 0).len()
    };
    assert_eq!(deaths("consumption.sense=1uJ"), 0);
    assert_eq!(deaths("consumption.sense=1.000001uJ"), 1);
}

#[test]
fn a_plan_leaves_the_reserve_after_paying_to_wake() {
    let history = run(&[ALONE, "battery.reserve=0.5uJ", "consumption.wake=0.4999uJ"]);
    assert_close(history.final_j[0], 0.5e-6, 1e-8);
    assert!(history.logs[0].transmissions[0].delivered);
}

#[test]
fn a_user_without_demand_cannot_be_withheld() {
    let withhold = |user| {
        let answers = vec![Decision::Withhold(vec![user])];
        scripted(
            &["traffic.demand=[0,100,100,100]"],
            Rate::Continuous,
            answers,
        )
    };
    assert!(withhold(0).is_err() && withhold(1).is_ok());
}

#[test]
fn a_battery_fills_later_if_it_sends_meanwhile() {
    // It lacks 0.25 J, and gains 0.75 W, or 0.5 W while it sends.
    let sets = [
        SECOND,
        ALONE,
        "ambient.power=0.75W",
        "radio.max_power=1W",
        "battery=(capacity: 1J, initial: 0.75J)",
    ];
    let fills_s = |start_s| {
        let answers = vec![send(start_s, 0.5, &[(0, 0.25)])];
        scripted(&sets, Rate::Continuous, answers)
            .unwrap()
            .times(EventKind::BatteryFull, 0)
    };
    assert_eq!(fills_s(0.25), [0.25 + 0.0625 / 0.5]);
    assert_eq!(fills_s(0.5), [0.25 / 0.75]);
}

#[test]
fn a_backlog_is_blamed_only_where_one_packet_could_have_been_sent() {
    let counts = |sets: &[&str]| {
        let queue = [
            ALONE,
            "frames=(count: 17, timing: Periodic(1s))",
            "traffic.undelivered=Queue(buffer: 1Mbit)",
        ];
        let history = scripted(&[&queue, sets].concat(), Rate::Continuous, vec![]).unwrap();
        history
            .logs
            .iter()
            .map(|log| log.backlogged)
            .collect::<Vec<_>>()
    };
    // A user that is passed over has a long backlog from its 16th packet.
    assert_eq!(counts(&[])[14..], [0, 1, 1]);
    // However slowly it is sent, a packet takes 6.9 pJ.
    assert_eq!(counts(&["battery.initial=15pJ"])[..4], [0, 0, 1, 1]);
    assert_eq!(counts(&["battery.initial=5pJ"]), [0; 17]);
}

#[test]
fn a_lost_packet_has_collided_only_if_it_would_have_arrived_alone() {
    // At full power the near and the far user have an SNR of 1000 and of 10.
    let causes = |sinr: f64| {
        let mode = format!("radio.modes=[(rate: 1e5, sinr: {sinr})]");
        let one_cell = "topology=Explicit(haps: [(0, 0)], users: [(1, 0), (0, 10)])";
        run(&[SECOND, one_cell, "policies=[aloha(slots: 1)]", &mode]).causes(0)
    };
    assert_eq!(causes(9.0), [(1, Cause::Collided)]);
    assert_eq!(causes(11.0), [(1, Cause::FailedOnAir)]);
    assert_eq!(
        causes(100.0),
        [(0, Cause::Collided), (1, Cause::FailedOnAir)]
    );
}

#[test]
fn a_frames_deaths_and_restarts_are_listed_without_its_other_events() {
    let battery = "battery=(capacity: 1uJ, initial: 0.1uJ, restart_at: 0.5uJ)";
    let history = run(&[
        SECOND,
        ALONE,
        battery,
        "traffic.demand=0",
        "ambient.power=1uW",
        "consumption.idle=2uW",
    ]);
    let lives: Vec<_> = history.logs[0].deaths_and_restarts().collect();
    assert_eq!(
        lives.iter().map(|event| event.kind).collect::<Vec<_>>(),
        [EventKind::Death, EventKind::Restart]
    );
    assert_close(lives[1].offset_s, 0.1 + 0.5, 1e-12);
}

#[test]
fn what_is_drawn_at_once_counts_as_spent() {
    let sets = [
        SECOND,
        ALONE,
        "consumption.sense=0.1uJ",
        "consumption.wake=0.2uJ",
    ];
    let history = scripted(&sets, Rate::Continuous, vec![send(0.0, 0.5, &[(0, 1e-7)])]).unwrap();
    assert_close(history.totals[0].energy.spent_j, 0.35e-6, 1e-12);
}

#[test]
fn a_user_that_cannot_wake_carries_no_bits() {
    let sets = [
        SECOND,
        ALONE,
        "battery.initial=0.1uJ",
        "consumption.wake=0.2uJ",
    ];
    let history = scripted(&sets, Rate::Continuous, vec![send(0.0, 0.5, &[(0, 1e-7)])]).unwrap();
    let lost = history.logs[0].transmissions[0];
    assert_eq!(
        (lost.bits, lost.duration_s, lost.delivered),
        (0.0, 0.0, false)
    );
}

#[test]
fn a_death_long_after_a_transmission_comes_on_time_with_the_right_harvest() {
    for duplex in ["radio.duplex=Full", "radio.duplex=Half"] {
        // It loses 20 nW, and 0.2 uJ for its packet, so 1 uJ lasts 40 s.
        let sets = [
            ALONE,
            duplex,
            "frames.timing=Periodic(45s)",
            "ambient.power=10nW",
            "consumption.idle=30nW",
        ];
        let answers = vec![send(10.0, 2.0, &[(0, 1e-7)])];
        let history = scripted(&sets, Rate::Continuous, answers).unwrap();
        assert_close(history.times(EventKind::Death, 0)[0], 40.0, 1e-12);
        assert_close(history.totals[0].energy.harvested_j, 0.45e-6, 1e-12);
    }
}

#[test]
fn a_packet_that_takes_exactly_the_duty_cycle_can_start_every_frame() {
    let sets = [
        ALONE,
        "frames=(count: 2, timing: Periodic(1s))",
        "radio.modes=[(rate: 1e3, sinr: 0.1)]",
        "radio.duty_cycle=10%",
    ];
    let packet = || send(0.0, 0.1, &[(0, 1e-6)]);
    let answers = vec![packet(), Decision::EndFrame, packet()];
    let history = scripted(&sets, Rate::Continuous, answers).unwrap();
    assert_eq!(history.totals[0].flow.delivered_bits, 200.0);
}

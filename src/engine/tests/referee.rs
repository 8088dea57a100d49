use std::cell::RefCell;
use std::rc::Rc;

use super::*;
use crate::engine::referee::check_charging;
use crate::error::Error;
use crate::policy::{Charging, Complex, Slot};
use crate::power::testing::assert_close;

const PERIODIC: &str = "frames.timing=Periodic(10ms)";

#[track_caller]
fn assert_foul(result: Result<History>, frame: u32, rule: &str) {
    let Err(Error::Failed(message)) = result.map_err(Error::into_text) else {
        panic!("`{rule}` was not caught")
    };
    assert!(
        message.contains(&format!(
            "policy `suspect` broke a rule in frame {frame}: {rule}"
        )),
        "{message}"
    );
}

#[test]
fn each_way_to_cheat_is_caught_and_named() {
    let fine = || send(0.0, 1e-3, &[(0, 1e-5)]);
    let cheats = [
        (
            "two users of a cell",
            vec![send(0.0, 1e-3, &[(0, 1e-5), (1, 1e-5)])],
        ),
        (
            "two users of a cell",
            vec![send(0.0, 1e-3, &[(2, 1e-5), (2, 1e-5)])],
        ),
        (
            "power above Pmax",
            vec![send(0.0, 1e-3, &[(0, 1.000_000_01e-4)])],
        ),
        (
            "power negative or not finite",
            vec![send(0.0, 1e-3, &[(0, f64::NAN)])],
        ),
        (
            "power negative or not finite",
            vec![send(0.0, 1e-3, &[(0, f64::INFINITY)])],
        ),
        (
            "power negative or not finite",
            vec![send(0.0, 1e-3, &[(0, -1e-9)])],
        ),
        (
            "past the deadline",
            vec![send(9e-3, 1.000_001e-3, &[(0, 1e-5)])],
        ),
        ("past the deadline", vec![Decision::WaitUntil(0.011)]),
        ("time not finite", vec![send(0.0, f64::NAN, &[(0, 1e-5)])]),
        ("time not finite", vec![send(f64::NAN, 1e-3, &[(0, 1e-5)])]),
        ("time not finite", vec![Decision::WaitUntil(f64::NAN)]),
        ("no progress", vec![send(0.0, 1e-3, &[])]),
        ("no progress", vec![send(0.0, 0.0, &[(0, 1e-5)])]),
        ("no progress", vec![Decision::WaitUntil(0.0)]),
        ("no progress", vec![fine(), send(1e-3, 1e-3, &[(0, 1e-5)])]),
        (
            "no progress",
            (1..=100_001)
                .map(|step| Decision::WaitUntil(f64::from(step) * 1e-9))
                .collect(),
        ),
        (
            "in the past",
            vec![fine(), send(0.5e-3, 1e-3, &[(1, 1e-5)])],
        ),
        ("no progress", vec![send(5e-3, -1e-3, &[(0, 1e-5)])]),
        ("no progress", vec![fine(), Decision::WaitUntil(0.5e-3)]),
        (
            "in the past",
            vec![fine(), send(1e-3f64.next_down(), 1e-3, &[(1, 1e-5)])],
        ),
        ("no such user", vec![send(0.0, 1e-3, &[(4, 1e-5)])]),
    ];
    for (rule, answers) in cheats {
        assert_foul(scripted(&[PERIODIC], Rate::Continuous, answers), 0, rule);
    }
    assert_foul(
        scripted(
            &[],
            Rate::Continuous,
            vec![Decision::WaitUntil(f64::INFINITY)],
        ),
        0,
        "time not finite",
    );
    assert_foul(
        scripted(&[], Rate::Constant, vec![send(0.0, 1.999e-3, &[(0, 1e-5)])]),
        0,
        "slot too short",
    );
}

#[test]
fn a_user_that_is_dead_when_its_slot_starts_is_caught() {
    // Everyone dies at 15 ms.
    let sets = [
        PERIODIC,
        "frames.count=2",
        "consumption.idle=1uW",
        "battery.initial=15nJ",
    ];
    let at = |start_s| {
        scripted(
            &sets,
            Rate::Continuous,
            vec![Decision::EndFrame, send(start_s, 1e-5, &[(0, 1e-6)])],
        )
    };
    assert_foul(at(6e-3), 1, "dead user");
    assert_eq!(at(4e-3).unwrap().logs[1].transmissions.len(), 1);
}

#[test]
fn a_slot_at_the_very_limits_is_allowed() {
    let history = scripted(
        &[PERIODIC],
        Rate::Continuous,
        vec![send(5e-3, 5e-3, &[(0, 1e-4), (2, 0.0)])],
    )
    .unwrap();
    assert_eq!(
        (history.logs[0].served, history.logs[0].schedule_length_s),
        (1, 0.01)
    );
    // Slots that pass the deadline only by rounding still start and end within the frame.
    for (start_s, duration_s) in [(5e-3, 5e-3 * (1.0 + 1e-13)), (0.01, 1e-16)] {
        let log = scripted(
            &[PERIODIC],
            Rate::Continuous,
            vec![send(start_s, duration_s, &[(0, 1e-4)])],
        )
        .unwrap()
        .logs
        .remove(0);
        assert_eq!(
            (
                log.transmissions.len(),
                log.schedule_length_s,
                log.served as usize + log.misses.len()
            ),
            (1, 0.01, 4)
        );
    }
    let waits = (1..=100_000)
        .map(|step| Decision::WaitUntil(f64::from(step) * 1e-9))
        .collect();
    assert_close(
        scripted(&[PERIODIC], Rate::Continuous, waits).unwrap().logs[0].closed_s,
        1e-4,
        1e-12,
    );
}

#[test]
fn sinr_and_bits_come_from_the_whole_group() {
    let history = scripted(
        &["radio.interference_scale=3"],
        Rate::Continuous,
        vec![send(0.0, 1e-4, &[(1, 2e-5), (2, 5e-5)])],
    )
    .unwrap();
    let sent = history.logs[0].transmissions[0];
    let sinr = 2e-5 * 1e-5 / (1e-10 + 3.0 * 5e-5 * 1e-3 / 101f64.powi(2));
    assert_close(sent.sinr, sinr, 1e-12);
    assert_close(sent.bits, 1e-4 * 1e6 * (1.0 + sinr).log2(), 1e-12);
}

#[test]
fn too_little_power_runs_and_fails_on_air() {
    // 100 bits in 100 us need an SNR of 1, which is 10 uW for user 1. The constant rate needs
    // 2^0.05 - 1.
    for (rate, duration_s, least_w) in [
        (Rate::Continuous, 1e-4, 1e-5),
        (Rate::Constant, 2e-3, 1e-5 * (2f64.powf(0.05) - 1.0)),
    ] {
        for (share, delivered) in [(1.0 - 1e-7, false), (1.0 - 1e-10, true)] {
            let history = scripted(
                &[],
                rate,
                vec![send(0.0, duration_s, &[(1, share * least_w)])],
            )
            .unwrap();
            assert_eq!(history.logs[0].transmissions[0].delivered, delivered);
            assert_eq!(
                history.causes(0).contains(&(1, Cause::FailedOnAir)),
                !delivered
            );
            assert_close(history.totals[1].energy.spent_j, least_w * duration_s, 1e-6);
        }
    }
}

#[test]
fn each_miss_has_its_cause() {
    use Cause::*;
    let ended = scripted(&[PERIODIC], Rate::Continuous, vec![]).unwrap();
    assert_eq!(
        ended.causes(0),
        [
            (0, PassedOver),
            (1, PassedOver),
            (2, PassedOver),
            (3, PassedOver)
        ]
    );
    let hogged = scripted(
        &[PERIODIC],
        Rate::Continuous,
        vec![send(0.0, 0.01, &[(0, 1e-6)])],
    )
    .unwrap();
    assert_eq!(hogged.causes(0), [(1, NoTime), (2, NoTime), (3, NoTime)]);
    // User 1 needs 8 ms to charge, and could still send after the others' 9 ms.
    let late = [PERIODIC, "harvester=Linear(0.5, 87nW)", "battery.initial=0"];
    assert_eq!(
        scripted(&late, Rate::Continuous, vec![send(0.0, 9e-3, &[(0, 0.0)])])
            .unwrap()
            .causes(0)[1],
        (1, PassedOver)
    );
    let dawdled = scripted(
        &[PERIODIC],
        Rate::Continuous,
        vec![Decision::WaitUntil(0.01)],
    )
    .unwrap();
    assert_eq!(dawdled.causes(0)[0], (0, PassedOver));

    let sets = [
        "battery.initial=[1uJ, 0, 1uJ, 1uJ]",
        "changes=[(frame: 1, change: HapDark(1))]",
        "frames.count=2",
    ];
    assert_eq!(
        run(&sets).causes(1),
        [(1, NoEnergy), (2, OutOfReach), (3, OutOfReach)]
    );
    assert_eq!(
        run(&[sets[0], "consumption.idle=1nW"]).causes(0),
        [(1, Dead)]
    );
    // At full power the far users have an SNR of 10, so they need 28.9 us, and the near ones 10.03
    // us.
    assert_eq!(
        run(&["frames.timing=Periodic(28us)"]).causes(0),
        [(1, OutOfReach), (3, OutOfReach)]
    );
    assert_eq!(
        run(&["frames.timing=Periodic(30us)"]).causes(0),
        [(1, NoTime), (3, NoTime)]
    );
    assert_eq!(
        run(&["policies=[crsa]", "radio.sinr_threshold=11"]).causes(0),
        [(1, OutOfReach), (3, OutOfReach)]
    );
}

#[test]
fn simultaneous_events_keep_the_documented_order() {
    use EventKind::*;
    // User 0 ends its transmission at exactly zero, with its idle draw still on.
    let sets = [
        "consumption.idle=0.25",
        "radio.max_power=1",
        "battery=(initial: [0.5, 9, 9, 9], capacity: 9)",
    ];
    let history = scripted(
        &sets,
        Rate::Continuous,
        vec![send(0.0, 1.0, &[(2, 0.25), (0, 0.25)])],
    )
    .unwrap();
    let events: Vec<_> = history.logs[0]
        .events()
        .iter()
        .map(|event| (event.kind, event.user))
        .collect();
    let expected = [
        (FrameStart, None),
        (SlotStart, None),
        (TransmissionEnd, Some(0)),
        (TransmissionEnd, Some(2)),
        (SlotEnd, None),
        (Death, Some(0)),
        (FrameEnd, None),
    ];
    assert_eq!((events, history.logs[0].served), (expected.to_vec(), 2));
    assert!(
        EventKind::ALL
            .iter()
            .enumerate()
            .all(|(code, &kind)| kind as usize == code)
    );
}

#[test]
fn a_withheld_user_is_passed_over_and_withholding_nobody_breaks_a_rule() {
    let mut psa = crate::policy::Psa::default();
    let choosy = move |view: &View| {
        if view.demand_bits(2) > 0.0 {
            Decision::Withhold(vec![2])
        } else {
            psa.decide(view)
        }
    };
    let history = simulate(
        &scenario(&[]),
        Some(Box::new(Closure(Rate::Continuous, choosy))),
    )
    .unwrap();
    assert_eq!(
        (history.logs[0].served, history.causes(0)),
        (3, vec![(2, Cause::PassedOver)])
    );
    for (users, rule) in [(vec![], "no progress"), (vec![4], "no such user")] {
        let outcome = scripted(&[], Rate::Continuous, vec![Decision::Withhold(users)]);
        assert!(outcome.is_err_and(|error| error.to_string().contains(rule)));
    }
}

#[test]
fn a_frame_starts_once_even_if_its_first_decision_withholds() {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = Rc::clone(&seen);
    let decide = move |view: &View| {
        let flags = (view.is_frame_start(), view.is_before_schedule());
        log.borrow_mut().push(flags);
        match flags {
            (true, _) => Decision::Withhold(vec![0]),
            (false, true) => view.earliest_finish(&[2]).into(),
            (false, false) => Decision::EndFrame,
        }
    };
    let policy = Box::new(Closure(Rate::Continuous, decide));
    simulate(&scenario(&["frames.count=2"]), Some(policy)).unwrap();
    let frame = [(true, true), (false, true), (false, false)];
    assert_eq!(*seen.borrow(), frame.repeat(2));
}

#[test]
fn a_slot_must_keep_to_its_radios_modes_levels_and_schedule() {
    let sets = [
        PERIODIC,
        "radio.modes=[(rate: 1e5, sinr: 2), (rate: 2e5, sinr: 4)]",
        "radio.power_levels=[10uW, 20uW]",
        "radio.schedule=1ms",
    ];
    let attempt = |start_s, power_w, modes: &[usize]| {
        let slot = Slot::new(start_s, 0.5e-3, [(0, power_w)]).with_modes(modes.iter().copied());
        scripted(&sets, Rate::Modes, vec![Decision::Send(slot)])
    };
    assert_eq!(attempt(1e-3, 1e-5, &[1]).unwrap().logs[0].served, 1);
    assert_foul(attempt(0.999e-3, 1e-5, &[1]), 0, "not ready");
    assert_foul(attempt(1e-3, 1.5e-5, &[1]), 0, "not a power level");
    assert_foul(attempt(1e-3, 1e-5, &[0]), 0, "slot too short");
    assert_foul(attempt(1e-3, 1e-5, &[1, 1]), 0, "impossible mode");
    assert_foul(
        attempt(1e-3, 1e-5, &[2]),
        0,
        "impossible mode: 2 for user 0, whose modes count from 0 to 1",
    );
    let no_modes = Slot::new(0.0, 1e-3, [(0, 1e-5)]).with_modes([1]);
    assert_foul(
        scripted(&[], Rate::Continuous, vec![Decision::Send(no_modes)]),
        0,
        "impossible mode",
    );
}

#[test]
fn only_a_slot_of_saturated_traffic_names_its_bits_and_they_must_fit() {
    let saturated = [
        PERIODIC,
        "traffic.arrivals=Saturated",
        "policies=[throughput]",
    ];
    let attempt = |sets: &[&str], bits: &[f64]| {
        let slot = Slot::new(0.0, 2e-3, [(0, 1e-5)]).with_bits(bits.iter().copied());
        scripted(sets, Rate::Constant, vec![Decision::Send(slot)])
    };
    // The constant rate is 50 kbit/s.
    assert_eq!(
        attempt(&saturated, &[100.0]).unwrap().totals[0]
            .flow
            .delivered_bits,
        100.0
    );
    for bits in [&[100.001][..], &[0.0], &[f64::NAN], &[10.0, 10.0]] {
        assert_foul(attempt(&saturated, bits), 0, "impossible bits");
    }
    assert_foul(attempt(&[PERIODIC], &[100.0]), 0, "named bits");
    assert_foul(
        scripted(
            &saturated,
            Rate::Continuous,
            vec![send(0.0, 1e-3, &[(0, 1e-5)])],
        ),
        0,
        "no bits",
    );
}

#[test]
fn a_charging_may_reach_each_limit_but_not_pass_it() {
    let broken_rule = |limit: &str, power_w, beam: &[f64]| {
        let scenario = scenario(&["radio.hap_power=3W", "radio.antennas=2", limit]);
        let streams = Streams::new(0, 0);
        let layout = scenario.spec.topology.draw(streams).unwrap();
        let mut world = Environment::new(&scenario.system, &layout, streams);
        world.draw_inputs(0);
        let mut charging = Charging::default();
        charging.reset(2, 2);
        charging.set_power(1, power_w);
        charging.set_beam(1, &beam.iter().map(Complex::from).collect::<Vec<_>>());
        let rule = check_charging(&scenario.system.radio, &world.inputs, &charging).err()?;
        Some(rule.split(':').next()?.to_owned())
    };
    let free = "radio.max_eirp=None";
    // This beam gains at most 1.96.
    let beam = [0.6, 0.8];
    let limited = "radio.max_eirp=3.92W";
    for (limit, power_w, beam, rule) in [
        (free, 0.0, &[][..], None),
        (free, 3.0f64.next_up(), &beam, None),
        (free, 3.000_001, &[], Some("power above the limit")),
        (free, -1e-9, &[], Some("power negative or not finite")),
        (free, f64::NAN, &[], Some("power negative or not finite")),
        (free, 1.0, &[0.6, 0.799], Some("beam not a unit vector")),
        (free, 1.0, &[1.0], Some("beam not a unit vector")),
        (limited, 2.000_001, &beam, None),
        (limited, 2.001, &beam, Some("EIRP above the limit")),
    ] {
        assert_eq!(
            broken_rule(limit, power_w, beam).as_deref(),
            rule,
            "{power_w} {beam:?}"
        );
    }
}

use proptest::prelude::*;

use super::*;
use crate::model::battery::{Battery, Ledger};
use crate::model::extra_harvest::NO_EXTRA;
use crate::model::pauses::{Bystander, Pauses};
use crate::model::storage::Storage;
use crate::power::testing::assert_close;
use crate::seeded;

/// Every user harvests 1 uW of RF, and user 0 sends from 0.1 to 0.5 s and user 2 from 0.6 to 0.9 s.
fn two_slots(sets: &[&str]) -> History {
    let fixed = [
        "harvester=Linear(efficiency: 1, saturation: 1uW)",
        "radio.duplex=Half",
        "frames.timing=Periodic(1s)",
    ];
    let answers = vec![send(0.1, 0.4, &[(0, 1e-9)]), send(0.6, 0.3, &[(2, 1e-9)])];
    scripted(&[&fixed, sets].concat(), Rate::Continuous, answers).unwrap()
}

#[test]
fn nobody_harvests_rf_during_a_slot_and_there_is_no_self_interference() {
    let history = two_slots(&["ambient.power=0.25uW", "radio.self_interference=Fixed(1W)"]);
    for totals in &history.totals {
        assert_close(totals.energy.harvested_j, 0.3e-6 + 0.25e-6, 1e-12);
    }
    assert_close(
        history.logs[0].transmissions[0].sinr,
        1e-9 * 1e-3 / 1e-10,
        1e-12,
    );
    assert_close(history.logs[0].radiated_j, 2.0 * 0.3, 1e-12);
}

#[test]
fn a_bystander_dies_during_a_slot_and_restarts_after_it() {
    let history = two_slots(&[
        "consumption.idle=0.5uW",
        "battery=(initial: [1uJ, 0.1uJ, 1uJ, 1uJ], restart_at: 0.15uJ)",
    ]);
    // It has 0.15 uJ at 0.1 s, and recharges for 0.1 s between the slots and for 0.05 s after them.
    assert_close(history.times(EventKind::Death, 1)[0], 0.4, 1e-9);
    assert_close(history.times(EventKind::Restart, 1)[0], 0.95, 1e-9);
}

#[test]
fn a_user_that_is_dead_as_a_frame_starts_restarts_in_it() {
    let history = two_slots(&[
        "consumption.idle=0.5uW",
        "battery=(initial: [1uJ, 0.1uJ, 1uJ, 1uJ], restart_at: 0.5uJ)",
        "frames.count=2",
    ]);
    // It gains 0.2 uJ in the rest of the first frame, and the second has no slots.
    assert_close(history.times(EventKind::Restart, 1)[0], 1.3, 1e-12);
}

#[test]
fn a_death_that_comes_as_early_as_it_could_is_not_noticed_late() {
    let sets = [
        "harvester=Linear(efficiency: 1, saturation: 1uW)",
        "radio.duplex=Half",
        "consumption.idle=0.5uW",
        "battery.initial=[1uJ, 0.1uJ, 1uJ, 1uJ]",
    ];
    let history = scripted(&sets, Rate::Continuous, vec![send(0.0, 0.4, &[(0, 1e-9)])]).unwrap();
    assert_close(history.times(EventKind::Death, 1)[0], 0.2, 1e-12);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn crossing_many_slots_at_once_equals_taking_them_one_by_one(
        lengths in prop::collection::vec((0.0..1.0, 0.01..1.0), 1..8),
        level_j in 8.0..10.0,
        idle_w in 0.0..0.5,
        rf_w in 0.0..2.0,
        ambient_w in 0.0..0.4,
        pause in 0.0..1.0,
    ) {
        let storage = Storage::battery(level_j, 10.0, None);
        let mut pauses = Pauses::default();
        let harvest_w = rf_w + ambient_w;
        let start = Battery { level_j, since_s: 0.0, capacity_j: 10.0, harvest_w, draw_w: idle_w };
        let mut stepped = start;
        let mut stepped_ledger = Ledger::default();
        for (on_s, paused_s) in lengths {
            pauses.add(stepped.since_s + on_s, stepped.since_s + on_s + paused_s);
            for (harvest_w, elapsed_s) in [(harvest_w, on_s), (ambient_w, paused_s)] {
                stepped.harvest_w = harvest_w;
                stepped.settle(elapsed_s, stepped.since_s + elapsed_s, &mut stepped_ledger);
            }
        }
        let bystander = Bystander { storage: &storage, is_on: true, paused_w: rf_w, extra: &NO_EXTRA };
        let mut leapt = start;
        let mut ledger = Ledger::default();
        // The second leap may start inside a slot.
        for until_s in [pause * stepped.since_s, stepped.since_s] {
            pauses.settle(&bystander, &mut leapt, until_s, &mut ledger);
        }
        assert_close(ledger.harvested_j, stepped_ledger.harvested_j, 1e-10);
        assert_close(leapt.level_j, stepped.level_j, 1e-12);
        assert_close(1.0 + ledger.spilled_j, 1.0 + stepped_ledger.spilled_j, 1e-12);
    }
}

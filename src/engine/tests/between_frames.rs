//! What a run carries from one frame to the next, and tells its policy and its charger.

use super::*;
use crate::policy::{Charger, ChargerView, Charging, Limits, Registry, remembers};
use crate::power::testing::assert_close;
use crate::state::State;

const SECONDS: &str = "frames.timing=Periodic(1s)";

/// In frame n, counted by itself, the first HAP radiates n + 1 mW.
struct Counter {
    frames: u32,
}

impl Charger for Counter {
    remembers!(frames);

    fn charge(&mut self, _: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        self.frames += 1;
        charging.set_power(0, 1e-3 * f64::from(self.frames));
        Ok(())
    }
}

/// A run that a test takes through its frames.
struct Stepped {
    run: Run,
    world: Environment,
    channel: DrawnChannel,
    frame: u32,
}

impl Stepped {
    fn new(sets: &[&str]) -> Self {
        let registry = Registry::default().with_charger("Counter", |_| Counter { frames: 0 });
        let mut draft = Draft::parse(PLAIN, "plain", None).unwrap();
        for set in sets {
            draft.set(set).unwrap();
        }
        let scenario = draft.resolve(&mut Loader::new(registry, false)).unwrap();
        let streams = Streams::new(0, 0);
        let layout = scenario.spec.topology.draw(streams).unwrap();
        let setup = Setup {
            replication: 0,
            seed: 0,
        };
        let choice = &scenario.policies[0];
        let (_, planning) = choice.make(&setup, &scenario.system);
        Self {
            run: Run::new(&scenario.system, &layout.cells, "suspect", planning)
                .charged_by(&choice.charger, &setup),
            world: Environment::new(&scenario.system, &layout, streams),
            channel: DrawnChannel::new(scenario.spec.channel_model(), &layout, streams),
            frame: 0,
        }
    }

    fn enter_next_frame(&mut self) {
        self.channel
            .next_frame(&mut self.world.inputs.links)
            .unwrap();
        self.world.draw_inputs(self.frame);
        self.world.measure_channel();
        self.frame += 1;
    }

    /// Runs a frame with these answers, and returns its log.
    fn frame(&mut self, answers: Vec<Decision>) -> &FrameLog {
        self.enter_next_frame();
        let mut answers = answers.into_iter();
        let mut policy = Closure(Rate::Continuous, |_: &View| {
            answers.next().unwrap_or(Decision::EndFrame)
        });
        self.run.frame(&self.world, &mut policy).unwrap();
        self.run.log()
    }
}

/// User 0 sends 100 bits for 10 nJ, or for next to nothing and in vain.
fn strong() -> Vec<Decision> {
    vec![send(0.0, 1e-3, &[(0, 1e-5)])]
}

fn weak() -> Vec<Decision> {
    vec![send(0.0, 1e-3, &[(0, 1e-15)])]
}

#[test]
fn a_policy_is_told_what_was_sent_what_arrived_and_how_old_that_is() {
    let mut stepped = Stepped::new(&[SECONDS]);
    for answers in [weak(), strong(), weak(), vec![]] {
        stepped.frame(answers);
    }
    let view = stepped.run.view(&stepped.world);
    assert_eq!([view.sent(0), view.arrived(0), view.sent(1)], [3, 1, 0]);
    assert_eq!([view.age_s(0), view.age_s(1)], [3.0, 4.0]);
}

#[test]
fn a_log_counts_its_own_frame_and_back_to_back_frames_follow_each_other_after_a_swap() {
    let mut stepped = Stepped::new(&[]);
    let two_slots = vec![
        send(0.25, 0.25, &[(0, 1e-7), (2, 1e-7)]),
        send(1.0, 0.5, &[(1, 1e-7)]),
    ];
    let log = stepped.frame(two_slots);
    let slots: Vec<_> = log.transmissions.iter().map(|sent| sent.slot).collect();
    assert_eq!(slots, [0, 0, 1]);
    assert_eq!((log.served, log.alive, log.air_time_s), (3, 4, 0.75));
    assert_eq!(stepped.run.frame_totals().flow.delivered_bits, 300.0);

    let mut taken = FrameLog::default();
    stepped.run.swap_log(&mut taken);
    assert_eq!(taken.transmissions.len(), 3);
    assert_eq!(stepped.frame(strong()).start_s, 1.5);
    assert_eq!(stepped.frame(vec![]).start_s, 1.5 + 1e-3);
}

#[test]
fn a_charger_is_told_what_was_spent_and_who_had_data_and_was_starved() {
    let mut stepped = Stepped::new(&[
        SECONDS,
        "radio.charger=Counter",
        "traffic.demand=[100,100,0,100]",
    ]);
    for answers in [strong(), vec![], strong()] {
        stepped.frame(answers);
    }
    assert_eq!(stepped.run.charger_label(), Some("Counter"));
    let view = stepped.run.charger_view(&stepped.world);
    assert_close(view.spent_j(0), 20e-9, 1e-12);
    assert_eq!([0, 1, 2].map(|user| view.frames_with_data(user)), [3, 3, 0]);
    assert_eq!([0, 1, 2].map(|user| view.frames_starved(user)), [1, 3, 0]);
    assert_eq!(Stepped::new(&[]).run.charger_label(), None);
    assert_eq!(Stepped::new(&["radio.antennas=4"]).run.antennas(), 4);
}

#[test]
fn a_restored_run_and_its_charger_go_on_where_they_were_saved() {
    let sets = [SECONDS, "radio.charger=Counter"];
    let mut first = Stepped::new(&sets);
    first.frame(strong());
    first.frame(strong());
    let saved = State::save(|state| first.run.save_or_restore(state));
    let of_charger = first.run.save_charger().unwrap().unwrap();

    let mut second = Stepped::new(&sets);
    State::restore(&saved, |state| second.run.save_or_restore(state)).unwrap();
    second.run.restore_charger(&of_charger).unwrap();
    let log = second.frame(vec![]);
    assert_eq!((log.frame, log.start_s), (2, 2.0));
    assert_close(log.openings[0].battery_j, 1e-6 - 20e-9, 1e-12);
    assert_close(log.radiated_j, 3e-3, 1e-12);
    assert!(second.run.restore_charger(&[0xc1]).is_err());
}

#[test]
fn a_frame_that_served_everyone_gets_a_bound_from_its_opening_charge() {
    let bound_s = |answers| {
        let sets = [
            "topology.users=[(1, 0)]",
            "battery.initial=20nJ",
            "consumption=(sense: 10nJ, receive: 9.9uW)",
            "radio.schedule=1ms",
        ];
        let mut stepped = Stepped::new(&sets);
        stepped.frame(answers);
        stepped
            .run
            .add_bound(&stepped.world, &mut Limits::new(false));
        stepped.run.log().bound_s
    };
    // The 0.1 nJ that sensing and listening leave carry just the 100 bits in the time after the schedule.
    let time_s = bound_s(vec![send(1e-3, 1e-3, &[(0, 1e-8)])]) - 1e-3;
    assert_close(
        1e6 * time_s * (1.0 + 1e-10 / time_s * 1e7).log2(),
        100.0,
        1e-6,
    );
    assert_eq!(bound_s(vec![]), 0.0);
}

#[test]
fn a_callers_own_charging_is_radiated_and_is_refereed() {
    let radiated_j = |power_w| {
        let mut stepped = Stepped::new(&[SECONDS, "radio.hap_power=1W"]);
        stepped.enter_next_frame();
        let mut charging = Charging::default();
        charging.reset(2, 1);
        charging.set_power(0, power_w);
        stepped.run.start_frame_with(&stepped.world, &charging)?;
        let mut silent = Closure(Rate::Continuous, |_: &View| Decision::EndFrame);
        stepped.run.finish_frame(&stepped.world, &mut silent)?;
        Result::Ok(stepped.run.log().radiated_j)
    };
    assert_eq!(radiated_j(0.25), Result::<f64>::Ok(0.25));
    assert!(radiated_j(1.5).is_err());
}

#[test]
fn the_bound_is_on_the_true_gains_whatever_the_policy_knows() {
    let bound_s = |knowledge| {
        let near = "topology=Explicit(haps: [(0, 0), (20, 0)], users: [(1, 0), (19, 0)])";
        let mut stepped = Stepped::new(&[near, knowledge]);
        stepped.frame(vec![send(0.0, 1e-3, &[(0, 1e-5), (1, 1e-5)])]);
        stepped
            .run
            .add_bound(&stepped.world, &mut Limits::new(false));
        stepped.run.log().bound_s
    };
    assert!(bound_s("knowledge.error=0dB") > 0.0);
    assert_eq!(
        bound_s("knowledge.error=20dB"),
        bound_s("knowledge.error=0dB")
    );
}

#[test]
fn the_lowest_voltage_is_that_of_the_last_frame_alone() {
    // The packet's 1.375 uJ take 1 uF from 3 V to 2.5 V, and the harvest then fills it again.
    let mut stepped = Stepped::new(&[
        SECONDS,
        "battery=(capacitor: (capacitance: 1uF, max: 3V, off: 2V, initial: 3V))",
        "consumption.wake=1.375uJ",
    ]);
    stepped.world.inputs.ambient_w = 10e-6;
    stepped.frame(strong());
    assert_close(stepped.run.lowest_voltage_v(), 2.5, 1e-12);
    stepped.frame(vec![]);
    assert_close(stepped.run.lowest_voltage_v(), 3.0, 1e-12);
}

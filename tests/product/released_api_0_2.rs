//! A program written against 0.2.0 that uses every public item which that release added. It is
//! never edited: if it stops compiling or passing, a release has broken its users.

use std::ffi::OsString;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;
use wpcn_sim::learning::{
    Agent, FEATURES, Interface, REWARDS, Reward, Step, Task, Transition, observation_size,
};
use wpcn_sim::policy::{
    Decision, Duplex, Hardware, Policy, Rate, Registry, Setup, Slot, Snapshot, View, scheduler,
};
use wpcn_sim::{
    Control, Episode, Episodes, Error, FrameOutcome, Simulation, Sizing, command_line_from,
};

fn is_shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn is_data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_plain<T: Copy + Debug + Default + PartialEq>() {}
fn is_sent<T: Send + 'static>() {}
fn is_cloned<T: Clone + Debug>() {}
fn is_printed<T: Debug>() {}
fn is_displayed<T: Display>() {}
fn is_comparable<T: Eq>() {}
fn is_choice<T: Default + Eq + serde::Serialize + serde::de::DeserializeOwned>() {}

const _: &[fn()] = &[
    is_shared::<Control>,
    is_shared::<Episodes>,
    is_data::<Sizing>,
    is_data::<Interface>,
    is_data::<Reward>,
    is_data::<Transition>,
    is_plain::<FrameOutcome>,
    is_plain::<Hardware>,
    is_plain::<Step>,
    is_plain::<Duplex>,
    is_sent::<Episode>,
    is_sent::<Task>,
    is_sent::<Snapshot>,
    is_cloned::<Snapshot>,
    is_printed::<Episode>,
    is_displayed::<Sizing>,
    is_comparable::<Interface>,
    is_choice::<Duplex>,
];
const _: [&str; 7] = FEATURES;
const _: [&str; 4] = REWARDS;

fn short_lifetime() -> Simulation {
    Simulation::new("lifetime")
        .set("replications=2")
        .set("frames.count=3")
        .threads(1)
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// Withholds user 0, and then lets as many users send together as can. It counts its frames.
struct Counting(u8);

impl Policy for Counting {
    fn decide(&mut self, view: &View) -> Decision {
        if view.demand_bits(0) > 0.0 {
            self.0 += 1;
            return Decision::Withhold(vec![0]);
        }
        let able: Vec<usize> = view
            .pending()
            .filter(|&user| view.can_finish(user))
            .collect();
        let slot: Option<Slot> = view.best_effort(&able);
        slot.into()
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        Ok(Some(vec![self.0]))
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        self.0 = state[0];
        Ok(())
    }
}

/// Sends one user's 100 bits in the frame's second half.
struct Naming;

impl Policy for Naming {
    fn decide(&mut self, view: &View) -> Decision {
        assert!(view.is_saturated() && view.duplex() == Duplex::Half);
        assert_eq!(view.slot_harvest_w(0), 0.0);
        if view.demand_bits(0) == 0.0 {
            return Decision::EndFrame;
        }
        Decision::Send(Slot::new(0.05, 0.01, [(0, 1e-3)]).with_bits([100.0]))
    }
}

fn check_first_view(view: &View) {
    let hardware: Hardware = view.hardware(3);
    let values: [f64; 7] = [
        hardware.max_power_w(),
        hardware.idle_w(),
        hardware.circuit_w(),
        hardware.amplifier_efficiency(),
        hardware.sending_w(0.0),
        hardware.wake_j(),
        hardware.reserve_j(),
    ];
    assert_eq!(values, [1e-3, 5e-7, 1e-5, 1.0, 1e-5, 0.0, 0.0]);
    assert_eq!(view.cautious_hardware(), hardware);
    let history: (f64, u32, u32) = (view.age_s(3), view.sent(3), view.arrived(3));
    assert_eq!(history, (0.0, 0, 0));
    assert_eq!(
        (view.rate(), view.duplex()),
        (Rate::Continuous, Duplex::Full)
    );
    assert_eq!(
        (view.slot_harvest_w(3), view.weight(3)),
        (view.harvest_w(3), 1.0)
    );
    let fault: Option<String> = view.group_fault(&[0, 1]);
    assert!(fault.is_some() && !view.is_saturated());
}

#[test]
fn episodes_are_stepped() {
    let episodes: Episodes = short_lifetime().episodes().unwrap();
    let messages: &[String] = episodes.messages();
    assert!(messages.is_empty());
    assert_eq!(episodes.cell_sizes(), [5_usize; 4]);

    let mut episode: Episode = episodes.start(1_u64, 0_u32, Rate::Continuous).unwrap();
    check_first_view(&episode.view());
    let mut snapshot = Snapshot::new(&episode.view());
    let setup: Setup = episode.setup();
    let mut policy: Box<dyn Policy + Send> = scheduler("psa", &setup).unwrap();
    let mut frames: Vec<FrameOutcome> = Vec::new();
    while !episode.is_over() {
        snapshot.update(&episode.view());
        frames.extend(episode.step(policy.decide(&snapshot.view())).unwrap());
    }
    assert!(frames.len() == 3 && !episode.has_died());
    let first = frames[0];
    let counts: [u32; 3] = [first.served + first.missed, first.deaths, first.alive];
    assert_eq!(counts, [20, 0, 20]);
    assert_eq!(first.delivered_bits, 1000.0 * f64::from(first.served));
    assert_eq!([first.offered_bits, first.duration_s], [20_000.0, 0.1]);
    assert!(first.schedule_length_s > 0.0 && first.age_s > 0.0);
    assert!(matches!(
        episode.step(Decision::EndFrame),
        Err(Error::Input(_))
    ));
    assert!(matches!(scheduler("absent", &setup), Err(Error::Input(_))));
    for name in ["mpa", "crsa", "mcns", "round-robin", "frugal"] {
        assert!(scheduler(name, &setup).is_ok());
    }
}

#[test]
fn a_learner_trains_and_its_agent_runs() {
    let interface = Interface {
        step: Step::Frame,
        scheduler: "psa".to_owned(),
    };
    assert_eq!(interface.rate(), Ok(Rate::Continuous));
    match interface.step {
        Step::Frame => {}
        Step::Slot => panic!("the step has changed"),
    }
    let episodes = short_lifetime().episodes().unwrap();
    let reward = Reward::new([("survival", 2.0)]).unwrap();
    let mut task = Task::new(&episodes, &interface, reward, 1_u64, 0_u32).unwrap();
    let mut observation = vec![0.0_f32; observation_size(20)];
    task.observe(&mut observation);
    assert_eq!(observation[..3], [1.0; 3]);
    assert_eq!(task.mask(), [true; 40]);
    let transition: Transition = task.step(&[0_i64; 20]).unwrap();
    assert_eq!(transition.reward, 2.0);
    assert_eq!(transition.frame.map(|frame| frame.served), Some(0));
    assert!(!transition.terminated && !transition.truncated);

    let scratch = tempfile::tempdir().unwrap();
    let registry = Registry::default().with("agent", "Allows everyone", move |setup: &Setup| {
        Agent::new(&interface, setup, |_: Vec<f32>, _: Vec<bool>| {
            Ok(vec![1_i64; 20])
        })
        .unwrap()
    });
    let study = short_lifetime()
        .registry(registry)
        .policy("psa")
        .policy("agent");
    let summary = json(
        &study
            .out(scratch.path().join("out"))
            .run()
            .unwrap()
            .to_json(),
    );
    assert_eq!(
        summary["policies"][1]["versus_baseline"]["ratio"]["value"],
        1.0
    );
}

#[test]
fn studies_are_controlled_resumed_replayed_and_sized() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    let registry = Registry::default()
        .with("counting", "Counts", |_| Counting(0))
        .with("naming", "Names its bits", |_| Naming);
    let names: Vec<String> = registry.names();
    assert!(
        ["psa", "adaptive", "counting"]
            .iter()
            .all(|name| names.contains(&name.to_string()))
    );
    let study = || {
        short_lifetime()
            .registry(registry.clone())
            .policy("counting")
            .set("trace=Full")
    };

    let control = Control::default();
    let threads = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&threads);
    let watched = study()
        .control(control.clone())
        .around_threads(move |work| {
            counter.fetch_add(1, Ordering::Relaxed);
            work();
        });
    let first = watched.allow_external().out(&out).run().unwrap();
    let (done, foreseen): (u64, u64) = control.progress();
    assert!(done == foreseen && done > 0 && threads.load(Ordering::Relaxed) > 0);
    assert_eq!(
        study().out(&out).force().run().unwrap().to_json(),
        first.to_json()
    );
    let grown = study()
        .set("replications=3")
        .out(&out)
        .resume()
        .run()
        .unwrap();
    assert_eq!(json(&grown.to_json())["replications"], 3);

    let checked: String = Simulation::new(&out).verify().unwrap();
    assert_eq!(json(&checked)["checked"]["replications"], 3);
    let replayed = Simulation::new(&out)
        .policy("mpa")
        .out(scratch.path().join("mpa"))
        .replay();
    assert_eq!(
        json(&replayed.unwrap().to_json())["policies"][0]["name"],
        "mpa"
    );

    control.stop();
    let stopped = study()
        .control(control)
        .out(scratch.path().join("stopped"))
        .run();
    assert!(matches!(stopped, Err(Error::Interrupted(_))));

    let saturated = short_lifetime()
        .registry(registry.clone())
        .set("traffic.arrivals=Saturated");
    let named = saturated
        .policy("naming(duplex: Half)")
        .out(scratch.path().join("named"))
        .run();
    assert_eq!(
        json(&named.unwrap().to_json())["policies"][0]["bits"]["offered"],
        600.0
    );

    let search = short_lifetime()
        .policy("psa")
        .set("replications=20")
        .out(scratch.path().join("size"));
    let sizing: Sizing = search
        .size("radio.max_power=1pW..1mW", &["delivered>=50%"])
        .unwrap();
    let folder: &Path = sizing.folder();
    let messages: &[String] = sizing.messages();
    assert!(folder.join("size.json").exists() && messages.len() < 3);
    assert_eq!(json(&sizing.to_json())["value"].as_f64(), sizing.value());
    assert!(
        sizing
            .value()
            .is_some_and(|value| value > 1e-12 && value < 1e-3)
    );
    assert!(sizing.to_string().contains("radio.max_power"));

    let arguments = ["wpcn-sim", "check", "absent.ron"].map(OsString::from);
    assert_eq!(command_line_from(arguments, registry), 2_u8);
}

//! A program written against 0.1.0 that uses every public item of it. It is never edited: if it stops compiling or
//! passing, a release has broken its users.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use wpcn_sim::policy::{Decision, Policy, Psa, Rate, Registry, Setup, Slot, View};
use wpcn_sim::{Error, Results, Simulation, command_line};

fn is_shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn is_data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_comparable<T: PartialEq>() {}
fn is_copied<T: Copy + Debug>() {}
fn is_error<T: std::error::Error + Eq>() {}
fn is_displayed<T: Display>() {}
fn is_choice<T: Default + Eq + serde::Serialize + serde::de::DeserializeOwned>() {}

const _: &[fn()] = &[
    is_shared::<Simulation>,
    is_shared::<Registry>,
    is_data::<Results>,
    is_data::<Error>,
    is_data::<Psa>,
    is_data::<Slot>,
    is_data::<Decision>,
    is_data::<Setup>,
    is_data::<Rate>,
    is_comparable::<Slot>,
    is_comparable::<Decision>,
    is_copied::<Setup>,
    is_copied::<Rate>,
    is_copied::<View<'static>>,
    is_error::<Error>,
    is_displayed::<Results>,
    is_choice::<Rate>,
];
const _: fn(Registry) -> ExitCode = command_line;
const _: () = assert!(Rate::Continuous as u8 == 0 && Rate::Constant as u8 == 1);

/// Waits once, then sends each user alone for twice its shortest time. It need not be `Send`.
struct Patient(std::rc::Rc<Setup>);

impl Policy for Patient {
    fn decide(&mut self, view: &View) -> Decision {
        let (replication, _seed): (u32, u64) = (self.0.replication, self.0.seed);
        let counts: (u32, usize, usize) = (view.frame(), view.user_count(), view.cell_count());
        assert!(replication < 2 && counts.0 < 3 && (counts.1, counts.2) == (20, 4));
        let constants: [f64; 8] = [
            view.max_power_w(),
            view.bandwidth_hz(),
            view.interference_scale(),
            view.constant_rate_bps(),
            view.idle_w(),
            view.sending_w(0.0),
            view.reserve_j(),
            view.capacity_j(0),
        ];
        assert_eq!(constants, [1e-3, 1e6, 1.0, 5e4, 5e-7, 1e-5, 0.0, 1e-4]);
        assert_eq!(
            (view.deadline_s(), view.frame_start_s()),
            (Some(0.1), f64::from(view.frame()) * 0.1)
        );
        if view.is_frame_start() {
            return Decision::WaitUntil(view.now_s() + 1e-3);
        }
        let pending = view.pending();
        let Some(user) = pending
            .clone()
            .find(|&user| view.earliest_finish(&[user]).is_some())
        else {
            return Decision::EndFrame;
        };
        let cell: usize = view.cell(user);
        let measured = [
            view.battery_j(user),
            view.harvest_w(user),
            view.sinr_threshold(),
        ];
        assert!(
            view.is_alive(user) && pending.count() > 0 && measured.iter().all(|&value| value > 0.0)
        );
        let snr = view.max_power_w() * view.gain(user, cell) / view.noise_w(cell);
        let shortest_s = view.demand_bits(user) / (view.bandwidth_hz() * (1.0 + snr).log2());
        assert!((view.min_time_s(user) / shortest_s - 1.0).abs() < 1e-9);
        let slot: Option<Slot> = view.least_powers(&[user], view.now_s(), 2.0 * shortest_s);
        let copy = |slot: Slot| {
            let senders: &[(usize, f64)] = slot.senders();
            Slot::new(slot.start_s(), slot.duration_s(), senders.iter().copied())
        };
        Decision::from(slot.filter(|slot| slot.end_s() <= 0.1).map(copy))
    }

    fn rate(&self) -> Rate {
        Rate::Continuous
    }
}

#[derive(serde::Deserialize)]
struct Options {
    fail: bool,
}

struct Wrapper(Box<dyn Policy>, bool);

impl Policy for Wrapper {
    fn decide(&mut self, view: &View) -> Decision {
        match self.0.decide(view) {
            Decision::Send(_) if self.1 => Decision::Fail("on purpose".to_owned()),
            other => other,
        }
    }
}

#[test]
fn a_program_that_uses_all_of_the_first_release_still_works() {
    let scratch = tempfile::tempdir().unwrap();
    let registry = Registry::default()
        .with("patient", "Waits", |setup: &Setup| Patient((*setup).into()))
        .with_options("wrapper", "Wraps psa", |options: &Options, _: &Setup| {
            Wrapper(Box::new(Psa::default()), options.fail)
        });
    let study = |folder: &str| {
        Simulation::new(PathBuf::from("lifetime"))
            .registry(registry.clone())
            .set("replications=2")
            .set(String::from("frames.count=3"))
            .threads(1)
            .out(scratch.path().join(folder))
    };
    let done: Result<Results, Error> = study("one")
        .policy("psa")
        .policy("wrapper(fail: false)")
        .policy("patient")
        .vary("seed=1,2")
        .run();
    let results = done.unwrap();
    let (folder, json, messages): (&Path, String, &[String]) =
        (results.folder(), results.to_json(), results.messages());
    assert!(folder.join("report.html").exists() && messages.is_empty());
    assert!(results.to_string().contains("patient"));
    let summary: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(
        summary["policies"][1]["versus_baseline"]["ratio"]["value"],
        1.0
    );

    let failed = study("two").policy("wrapper(fail: true)").run();
    assert!(matches!(failed, Err(Error::Failed(message)) if message.contains("on purpose")));
    assert!(matches!(
        study("three").policy("absent").run(),
        Err(Error::Input(_))
    ));
    assert!(
        Error::Interrupted(Some(PathBuf::from("out")))
            .to_string()
            .contains("--resume")
    );
}

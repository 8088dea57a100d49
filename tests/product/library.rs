//! The public API. A program like these must keep compiling and working.

use serde_json::Value;
use wpcn_sim::policy::{Decision, Policy, Psa, Rate, Registry, Slot, View};
use wpcn_sim::{Error, Simulation};

use crate::textbook::Textbook;
use crate::workspace::{Workspace, assert_within, number};

#[test]
fn psa_schedules_as_the_textbook_version_does() {
    for scenario in ["paper", "charged", "interference"] {
        let space = Workspace::new();
        let registry = Registry::default().with("textbook", "", |_| Textbook);
        let study = Simulation::new(scenario)
            .registry(registry)
            .policy("psa")
            .policy("textbook")
            .set("replications=8");
        study.out(space.path("out")).run().unwrap();
        let column = |name, policy: &str| {
            space.column("out", "transmissions", name, |line| line.ends_with(policy))
        };
        assert_eq!(
            (column("slot", "psa"), column("user", "psa")),
            (column("slot", "textbook"), column("user", "textbook"))
        );
        let durations = column("duration_s", "psa")
            .into_iter()
            .zip(column("duration_s", "textbook"));
        for (ours, theirs) in durations {
            assert_within(ours / theirs, 1.0 - 1e-6, 1.0 + 1e-6);
        }
    }
}

#[derive(Clone, Copy, serde::Deserialize)]
struct Slower {
    factor: f64,
}

impl Policy for Slower {
    fn decide(&mut self, view: &View) -> Decision {
        let Decision::Send(slot) = Psa::default().decide(view) else {
            return Decision::EndFrame;
        };
        let group: Vec<_> = slot.senders().iter().map(|&(user, _)| user).collect();
        view.least_powers(&group, slot.start_s(), self.factor * slot.duration_s())
            .into()
    }
}

#[test]
fn an_own_policy_takes_options_and_builds_on_psa() {
    let space = Workspace::new();
    let registry = Registry::default().with_options("slower", "", |options: &Slower, _| *options);
    let study = Simulation::new("charged")
        .registry(registry)
        .set("replications=5")
        .set("battery.initial=1mJ")
        .threads(1);
    let results = study
        .clone()
        .policy("psa")
        .policy("slower(factor: 3)")
        .vary("seed=1,2")
        .out(space.path("out"))
        .run()
        .unwrap();
    let summary: Value = serde_json::from_str(&results.to_json()).unwrap();
    assert_within(
        number(&summary, "/policies/3/versus_baseline/ratio/value"),
        2.999,
        3.001,
    );
    assert!(number(&summary, "/policies/3/delivery_ratio") == 1.0 && results.messages().is_empty());
    assert!(
        matches!(study.policy("slower").run(), Err(Error::Input(message)) if message.contains("missing field `factor`"))
    );
}

/// Checks what the view says against the scenario, then breaks a rule.
struct Inspector;

impl Policy for Inspector {
    fn decide(&mut self, view: &View) -> Decision {
        assert_eq!(
            (
                view.user_count(),
                view.cell_count(),
                view.cell(7),
                view.deadline_s()
            ),
            (20, 4, 1, Some(0.1))
        );
        assert_eq!(
            (
                view.capacity_j(0),
                view.reserve_j(),
                view.idle_w(),
                view.sending_w(0.0)
            ),
            (1e-4, 2e-6, 5e-7, 1e-5)
        );
        assert_eq!(
            (
                view.constant_rate_bps(),
                view.interference_scale(),
                view.min_time_s(0)
            ),
            (5e4, 1.0, 0.02)
        );
        assert!(
            view.is_frame_start()
                && view.is_alive(0)
                && view.frame_start_s() == f64::from(view.frame()) * 0.1
        );
        assert!(
            [&[0, 1][..], &[20], &[]]
                .iter()
                .all(|group| view.earliest_finish(group).is_none())
        );
        let power_w = view.earliest_finish(&[0]).unwrap().senders()[0].1;
        assert_within(
            power_w * view.gain(0, 0) / view.noise_w(0) / view.sinr_threshold(),
            0.999_999,
            1.000_001,
        );
        if view.frame() < 2 {
            Decision::EndFrame
        } else {
            Decision::Send(Slot::new(0.0, 0.02, [(0, 1.0)]))
        }
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}

#[test]
fn a_cheating_policy_fails_the_study_and_leaves_a_readable_trace() {
    let space = Workspace::new();
    let registry = Registry::default().with("inspector", "", |_| Inspector);
    let study = Simulation::new("lifetime")
        .registry(registry)
        .policy("inspector(reserve: 2uJ, fade_margin: 3dB)")
        .threads(1);
    let Err(Error::Failed(message)) = study.out(space.path("out")).run() else {
        panic!("it was not caught")
    };
    assert!(
        message.contains("inspector") && message.contains("frame 2: power above Pmax"),
        "{message}"
    );
    assert!(space.ok("inspect out").stdout.contains("interrupted"));
}

//! The public API. A program like these must keep compiling and working.

use wpcn_sim::policy::{Decision, Policy, Psa, Rate, Registry, Slot, View};
use wpcn_sim::summary::{Measure, Ruling, Summary};
use wpcn_sim::{Error, Simulation};

use crate::textbook::Textbook;
use crate::workspace::{Workspace, assert_within};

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
        assert_eq!(column("slot", "psa"), column("slot", "textbook"));
        assert_eq!(column("user", "psa"), column("user", "textbook"));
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
    let slower = &results.summary().policies[3];
    let ratio = slower.versus_baseline.as_ref().unwrap().ratio.unwrap();
    assert_within(ratio.value, 2.999, 3.001);
    assert_eq!(slower.delivery_ratio, 1.0);
    assert!(results.messages().is_empty());
    let Err(Error::Input(message)) = study.policy("slower").run() else {
        panic!("it was accepted without its option")
    };
    assert!(message.contains("missing field `factor`"), "{message}");
}

#[test]
fn a_sweep_gives_typed_figures_of_which_its_json_is_a_view() {
    let space = Workspace::new();
    let results = Simulation::new("charged")
        .set("replications=8")
        .set("trace=Off")
        .set("battery.initial=1mJ")
        .policy("mpa")
        .policy("psa")
        .vary("topology.cells=1,3")
        .out(space.path("out"))
        .run()
        .unwrap();
    let summary = results.summary();
    let stored: Summary = serde_json::from_str(&space.read("out/summary.json")).unwrap();
    assert_eq!(*summary, stored);

    // With one cell no slot can be shared, so the two policies are the same.
    for (point, cells, ruling) in [(0, "1", Ruling::Tie), (1, "3", Ruling::Winner)] {
        let point = &summary.points[point];
        assert!(point.settings().eq([("topology.cells", cells)]));
        assert_eq!(point.value("topology.cells"), cells.parse().ok());
        assert_eq!(point.value("seed"), None);
        assert_eq!(point.judgement.as_ref().unwrap().ruling, ruling);
        let [mpa, psa] = summary.policies_at(point) else {
            panic!("a point has two policies")
        };
        let mpa_s = mpa.estimate(Measure::Length).unwrap().value;
        let psa_s = psa.estimate(Measure::Length).unwrap().value;
        assert_eq!(psa_s < 0.99 * mpa_s, ruling == Ruling::Winner);
    }
    assert_eq!(summary.policy("psa").unwrap().point, Some(0));
}

/// Checks what the view says against the scenario, then breaks a rule.
struct Inspector;

impl Policy for Inspector {
    fn decide(&mut self, view: &View) -> Decision {
        assert_eq!(view.user_count(), 20);
        assert_eq!(view.cell_count(), 4);
        assert_eq!(view.cell(7), 1);
        assert_eq!(view.deadline_s(), Some(0.1));
        assert_eq!(view.capacity_j(0), 1e-4);
        assert_eq!(view.reserve_j(), 2e-6);
        assert_eq!(view.idle_w(), 5e-7);
        assert_eq!(view.sending_w(0.0), 1e-5);
        assert_eq!(view.constant_rate_bps(), 5e4);
        assert_eq!(view.interference_scale(), 1.0);
        assert_eq!(view.min_time_s(0), 0.02);
        assert!(view.is_frame_start());
        assert!(view.is_alive(0));
        assert_eq!(view.frame_start_s(), f64::from(view.frame()) * 0.1);
        for impossible in [&[0, 1][..], &[20], &[]] {
            assert!(view.earliest_finish(impossible).is_none());
        }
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

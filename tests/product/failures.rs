//! Errors as data, and as the text that they have always been.

use wpcn_sim::policy::{Decision, Policy, Rate, Registry, View};
use wpcn_sim::{Error, Failure, FailureKind, Simulation};

use crate::workspace::Workspace;

/// Ends every frame at once, but makes its decision in frame 2.
struct InFrameTwo(fn() -> Decision);

impl Policy for InFrameTwo {
    fn decide(&mut self, view: &View) -> Decision {
        if view.frame() == 2 {
            (self.0)()
        } else {
            Decision::EndFrame
        }
    }
}

fn study(workspace: &Workspace, scenario: &str) -> Simulation {
    let path = if scenario.ends_with(".ron") {
        workspace.path(scenario)
    } else {
        scenario.into()
    };
    Simulation::new(path).out(workspace.path("out")).threads(1)
}

fn misbehaving(workspace: &Workspace, decision: fn() -> Decision) -> Simulation {
    study(workspace, "lifetime")
        .registry(Registry::default().with("mine", "", move |_| InFrameTwo(decision)))
        .policy("mine")
        .set("replications=1")
        .set("frames.count=4")
        .set("trace=Off")
        .force()
}

/// The failure of a study, which `run` must give as the variant `text` with the same message.
#[track_caller]
fn failure(study: Simulation, text: fn(String) -> Error) -> Failure {
    let failure = study.clone().try_run().unwrap_err();
    assert_eq!(study.run().unwrap_err(), text(failure.to_string()));
    failure
}

#[test]
fn an_unknown_name_comes_with_the_valid_ones_and_its_line() {
    let workspace = Workspace::new();
    workspace.write("mine.ron", "Scenario(\nconsumption: (\nsleep: \"1 uW\"))");
    let found = failure(study(&workspace, "mine.ron"), Error::Input);
    let FailureKind::UnknownName(name) = found.kind() else {
        panic!("{found:?}");
    };
    assert_eq!(name.found, "sleep");
    assert_eq!(name.suggestion.as_deref(), Some("idle"));
    assert!(name.valid.contains(&"circuit".to_owned()));
    assert_eq!(found.location().file, Some(workspace.path("mine.ron")));
    assert_eq!(found.location().line, Some(3));
    assert_eq!(found.location().field.as_deref(), Some("consumption"));

    let found = failure(study(&workspace, "paper").policy("frugl"), Error::Input);
    let FailureKind::UnknownName(name) = found.kind() else {
        panic!("{found:?}");
    };
    assert_eq!(name.what, "policy");
    assert_eq!(name.suggestion.as_deref(), Some("frugal"));
    assert_eq!(found.location().option.as_deref(), Some("--policy"));
}

#[test]
fn a_mistake_in_a_field_has_its_kind_and_path() {
    let workspace = Workspace::new();
    for (field, value, kind) in [
        ("radio.hap_power", "3 m", FailureKind::BadValue),
        ("radio.bandwidth", "0", FailureKind::BadValue),
        ("consumption.wake", "1 J", FailureKind::ImpossibleDevice),
        ("ambient", "(file: \"absent.csv\")", FailureKind::CannotRead),
    ] {
        let wrong = study(&workspace, "lifetime").set(format!("{field}={value}"));
        let found = failure(wrong, Error::Input);
        assert_eq!(found.kind(), &kind, "{found}");
        assert_eq!(found.location().field.as_deref(), Some(field));
    }
}

#[test]
fn a_mistake_in_a_file_has_that_file_and_line() {
    let workspace = Workspace::new();
    workspace.write("broken.ron", "Scenario(\nseed: 1 2)");
    let found = failure(study(&workspace, "broken.ron"), Error::Input);
    assert_eq!(found.kind(), &FailureKind::Syntax);
    assert_eq!(found.location().line, Some(2));

    workspace.write("light.csv", "time_s,power_w\n0,1\n1,1\n2,dark\n");
    workspace.write(
        "lit.ron",
        "Scenario(ambient: (file: \"light.csv\"), frames: (timing: Periodic(1)))",
    );
    let found = failure(study(&workspace, "lit.ron"), Error::Input);
    assert_eq!(found.kind(), &FailureKind::BadValue);
    assert_eq!(found.location().file, Some(workspace.path("light.csv")));
    assert_eq!(found.location().line, Some(4));
}

#[test]
fn results_that_exist_are_told_from_other_mistakes() {
    let workspace = Workspace::new();
    let small = study(&workspace, "paper")
        .set("replications=1")
        .policy("mpa");
    small.clone().run().unwrap();
    let found = failure(small, Error::Input);
    assert_eq!(found.kind(), &FailureKind::ResultsExist);
    let file = found.location().file.as_ref().unwrap();
    assert!(file.starts_with(workspace.path("out")));
}

#[test]
fn a_policy_that_fails_is_named_with_its_replication_and_frame() {
    let workspace = Workspace::new();
    let gives_up = misbehaving(&workspace, || Decision::Fail("no licence".into()));
    let found = failure(gives_up.clone(), Error::Failed);
    let cause = "no licence".to_owned();
    assert_eq!(found.kind(), &FailureKind::FailedPolicy { cause });
    assert_eq!(found.location().policy.as_deref(), Some("mine"));
    assert_eq!(found.location().replication, Some(0));
    assert_eq!(found.location().frame, Some(2));

    let sweep = failure(gives_up.vary("seed=1,2"), Error::Failed);
    let FailureKind::FailedPoints(points) = sweep.kind() else {
        panic!("{sweep:?}");
    };
    assert_eq!(points[1].kind(), found.kind());
    assert_eq!(points[1].location().point, Some(1));
}

#[test]
fn a_broken_rule_has_its_kind_in_a_study_and_in_an_episode() {
    let workspace = Workspace::new();
    let into_the_past = || Decision::WaitUntil(-1.0);
    let study = misbehaving(&workspace, into_the_past);
    let found = failure(study.clone(), Error::Failed);
    assert!(matches!(found.kind(), FailureKind::BrokenRule { .. }));

    let episodes = study.try_episodes().unwrap();
    let start = || episodes.try_start(1, 0, Rate::Continuous).unwrap();
    let stepped = start().try_step(into_the_past()).unwrap_err();
    assert_eq!(stepped.kind(), found.kind());
    assert_eq!(stepped.location().frame, Some(0));
    let text = Error::Failed(stepped.to_string());
    assert_eq!(start().step(into_the_past()), Err(text));
}

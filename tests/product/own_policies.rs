//! Policies that users write and register.

use serde_json::Value;
use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Definition, Duplex, Policy, Registry, View};

use crate::workspace::{Workspace, number};

struct Silent;

impl Policy for Silent {
    fn decide(&mut self, _: &View) -> Decision {
        Decision::EndFrame
    }
}

fn summary(study: Simulation) -> Value {
    let space = Workspace::new();
    let results = study
        .set("trace=Off")
        .threads(1)
        .out(space.path("out"))
        .run()
        .unwrap();
    serde_json::from_str(&results.to_json()).unwrap()
}

#[test]
fn a_registered_policy_replaces_the_one_of_that_name_in_any_case() {
    for (registered, asked) in [
        ("Frugal", "Frugal"),
        ("Frugal", "frugal"),
        (" PSA ", "psa"),
        ("external", "external"),
    ] {
        let registry = Registry::default().with(registered, "", |_| Silent);
        assert_eq!(registry.names().len(), Registry::default().names().len());
        let study = Simulation::new("lifetime").registry(registry).policy(asked);
        let summary = summary(study.set("replications=1").set("frames.count=2"));
        assert_eq!(
            number(&summary, "/policies/0/delivery_ratio"),
            0.0,
            "{registered}"
        );
    }
}

#[test]
fn a_policys_own_duplex_raises_the_traces_version_and_the_word_in_a_label_does_not() {
    let space = Workspace::new();
    let half = Definition::new("half", "", |_| Silent).default_duplex(Duplex::Half);
    let registry = Registry::default().define(half);
    for (policy, has_column) in [
        ("half", true),
        ("psa(duplex: Half)", true),
        (r#"psa(label: "full duplex")"#, false),
    ] {
        let study = Simulation::new("paper")
            .registry(registry.clone())
            .policy(policy);
        study
            .set("replications=1")
            .out(space.path("out"))
            .force()
            .run()
            .unwrap();
        assert_eq!(
            space.table("out", "runs").contains("half_duplex"),
            has_column,
            "{policy}"
        );
    }
}

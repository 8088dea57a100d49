//! Policies that users write and register.

use serde_json::Value;
use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Policy, Registry, View};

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

//! The source of four built-in policies, compiled here, where only the public API can be reached.

use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, FadeMargins, Policy, Psa, Rate, Registry, Slot, View, remembers};

use crate::workspace::Workspace;

#[path = "../../src/policy/adaptive/mod.rs"]
pub mod adaptive;
#[path = "../../src/policy/frugal.rs"]
mod frugal;
#[path = "../../src/policy/max_age.rs"]
mod max_age;
#[path = "../../src/policy/mcns.rs"]
mod mcns;
#[path = "../../src/policy/spread.rs"]
mod spread;

#[test]
fn a_user_could_have_written_the_lifetime_policies_mcns_and_max_age() {
    let space = Workspace::new();
    let copies = Registry::default()
        .with("adaptive", "", |_| {
            adaptive::Adaptive::new(adaptive::Horizon::EndOfRun)
        })
        .with("frugal", "", |_| frugal::Frugal::default())
        .with("max-age", "", |_| max_age::MaxAge)
        .with("mcns", "", |setup| {
            mcns::Mcns::new(setup.seed, Rate::Continuous)
        });
    for (registry, folder) in [(Registry::default(), "built-in"), (copies, "copies")] {
        Simulation::new(space.path("eventful.ron"))
            .registry(registry)
            .set(r#"policies=["adaptive", "frugal", "max-age", "mcns"]"#)
            .set("replications=2")
            .out(space.path(folder))
            .run()
            .unwrap();
    }
    assert!(space.table("copies", "transmissions").contains("adaptive"));
    space.assert_same("built-in", "copies");
}

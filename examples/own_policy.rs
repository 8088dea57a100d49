//! Your own policy, with the whole study, trace and report:
//! `cargo run --release --example own_policy`.

use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Policy, Registry, View};

/// Each cell's slowest user shares a slot with the other cells' slowest, so that none holds up a
/// fast one.
struct SlowestTogether;

impl Policy for SlowestTogether {
    fn decide(&mut self, view: &View) -> Decision {
        let mut users: Vec<usize> = view.pending().collect();
        users.sort_by(|&a, &b| view.min_time_s(b).total_cmp(&view.min_time_s(a)));
        // This skips any user whose cell is taken, or with whom the slot would be impossible.
        view.best_effort(&users).into()
    }
}

fn main() -> Result<(), wpcn_sim::Error> {
    let about = "The slowest users send together";
    let registry = Registry::default().with("mine", about, |_| SlowestTogether);
    let study = Simulation::new("charged").registry(registry);
    let results = study.policy("psa").policy("mine").run()?;
    println!("{results}");
    println!("The report is in {}", results.folder().display());
    Ok(())
}

//! Your own policy, with the whole study, trace and report: `cargo run --release --example own_policy`.

use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Policy, Registry, View};

/// Each cell's slowest user shares a slot with the other cells' slowest, so that none holds up a fast one.
struct SlowestTogether;

impl Policy for SlowestTogether {
    fn decide(&mut self, view: &View) -> Decision {
        let by_time = |a: &usize, b: &usize| view.min_time_s(*a).total_cmp(&view.min_time_s(*b));
        let slowest = |cell| {
            view.pending()
                .filter(|&user| view.cell(user) == cell)
                .max_by(by_time)
        };
        let group: Vec<usize> = (0..view.cell_count()).filter_map(slowest).collect();
        view.earliest_finish(&group)
            .or_else(|| {
                view.pending()
                    .find_map(|user| view.earliest_finish(&[user]))
            })
            .into()
    }
}

fn main() -> Result<(), wpcn_sim::Error> {
    let registry = Registry::default().with("mine", "The slowest users send together", |_| {
        SlowestTogether
    });
    let results = Simulation::new("charged")
        .registry(registry)
        .policy("psa")
        .policy("mine")
        .run()?;
    println!(
        "{results}\nThe trace and the report are in {}",
        results.folder().display()
    );
    Ok(())
}

//! A lifetime policy that remembers, takes an option and survives a checkpoint:
//! `cargo run --release --example lifetime_policy`.

use serde::Deserialize;
use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Definition, Need, Policy, Registry, Setup, View, remembers};

/// The weight of the newest frame in a user's mean harvest.
const WEIGHT: f64 = 0.01;

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The share of its capacity below which a user lives on its income.
    keep: f64,
}

/// Users send in turn, each as slowly as pays. One that is low on charge sends only a packet that
/// costs less than it gains in a usual frame.
struct WithinMeans {
    options: Options,
    mean_harvest_w: Vec<f64>,
}

impl WithinMeans {
    fn observe(&mut self, view: &View) {
        self.mean_harvest_w.resize(view.user_count(), 0.0);
        for (user, mean_w) in self.mean_harvest_w.iter_mut().enumerate() {
            *mean_w += WEIGHT * (view.harvest_w(user) - *mean_w);
        }
    }

    fn allowance_j(&self, view: &View, user: usize, period_s: f64) -> f64 {
        let savings_j = view.battery_j(user) - self.options.keep * view.capacity_j(user);
        let income_j = (self.mean_harvest_w[user] - view.hardware(user).idle_w()) * period_s;
        savings_j.max(income_j)
    }
}

impl Policy for WithinMeans {
    remembers!(mean_harvest_w);

    fn decide(&mut self, view: &View) -> Decision {
        let period_s = view.deadline_s().expect("its definition needs a period");
        if view.is_frame_start() {
            self.observe(view);
        }
        let now_s = view.now_s();
        let share_s = (period_s - now_s) / view.pending().count() as f64;
        for user in view.pending() {
            let duration_s = view.cheapest_duration_s(user).min(share_s);
            let allowance_j = self.allowance_j(view, user, period_s);
            let most_j = allowance_j.min(view.available_j(user, now_s, duration_s));
            if view.cost_alone_j(user, duration_s) <= most_j
                && let Some(slot) = view.least_powers(&[user], now_s, duration_s)
            {
                return Decision::Send(slot);
            }
        }
        Decision::EndFrame
    }
}

fn study() -> Simulation {
    let about = "Lives on its income when its charge is low. Options: keep";
    let definition = Definition::with_options("within-means", about, |options: Options| {
        if !(0.0..=1.0).contains(&options.keep) {
            return Err(format!("keep is {}; expected 0 to 1", options.keep));
        }
        Ok(move |_: &Setup| WithinMeans {
            options,
            mean_harvest_w: Vec::new(),
        })
    });
    let definition = definition.needs(Need::PeriodicFrames).needs(Need::Demands);
    Simulation::new("lifetime")
        .registry(Registry::default().define(definition))
        .policy("psa")
        .policy("within-means(keep: 0.5)")
}

fn main() -> Result<(), wpcn_sim::Error> {
    let results = study().policy("frugal").set("replications=10").run()?;
    println!("{results}");
    Ok(())
}

#[test]
fn it_loses_fewer_users_than_psa() {
    let scratch = tempfile::tempdir().unwrap();
    let small = study()
        .set("replications=2")
        .set("frames.count=300")
        .set("battery=(initial: 10uJ, capacity: 10uJ)");
    let results = small.set("trace=Off").out(scratch.path()).run().unwrap();
    let summary: serde_json::Value = serde_json::from_str(&results.to_json()).unwrap();
    let deaths = |policy: usize| {
        summary["policies"][policy]["lifetime"]["deaths"]
            .as_u64()
            .unwrap()
    };
    assert!(deaths(1) < deaths(0));
}

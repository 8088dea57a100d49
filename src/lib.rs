//! A discrete-event simulator for multi-cell wireless powered communication networks.
//!
//! Access points (HAPs) radiate power all the time. Users charge from all of them, and each sends
//! data to its own. Time is frames, a frame is slots, and a slot holds at most one user of each
//! cell. A *policy* decides who sends, when and how hard; the engine works out from the true
//! channel what is delivered and whose battery runs out.
//!
//! # Run a study
//!
//! [`Simulation`] takes a scenario and the same changes as the command line. Every policy meets the
//! same layouts, channels and traffic.
//!
//! ```
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("results");
//! let results = wpcn_sim::Simulation::new("charged")
//!     .set("replications=20")
//!     .policy("psa")
//!     .policy("mpa")
//!     .out(folder)
//!     .run()?;
//! println!("{results}");
//!
//! let mpa = results.summary().policy("mpa").ok_or("it did not run")?;
//! let ratio = mpa.versus_baseline.as_ref().and_then(|versus| versus.ratio);
//! assert!(ratio.is_some_and(|ratio| ratio.exceeds(1.0)), "one user per slot takes longer");
//! assert_eq!(results.summary().winner.as_deref(), Some("psa"));
//! assert!(results.folder().join("report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`summary`] module describes every figure, and shows how to read a sweep.
//!
//! # Write a policy
//!
//! A [`Policy`](policy::Policy) has one method to write. It gets a [`View`](policy::View) of the
//! present, which also does the power control, and answers with a [`Decision`](policy::Decision).
//!
//! ```
//! use wpcn_sim::policy::{Decision, Policy, Registry, View};
//!
//! /// Whoever can finish first goes next, alone.
//! struct Soonest;
//!
//! impl Policy for Soonest {
//!     fn decide(&mut self, view: &View) -> Decision {
//!         let slots = view.pending().filter_map(|user| view.earliest_finish(&[user]));
//!         slots.min_by(|a, b| a.end_s().total_cmp(&b.end_s())).into()
//!     }
//! }
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("results");
//! let results = wpcn_sim::Simulation::new("paper")
//!     .registry(Registry::default().with("soonest", "Whoever can finish first", |_| Soonest))
//!     .set("replications=5")
//!     .policy("soonest")
//!     .out(folder)
//!     .run()?;
//! assert_eq!(results.summary().policies[0].delivery_ratio, 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Pass the registry to [`command_line`] instead, and your program is `wpcn-sim` with one more
//! policy.
//!
//! # Step through a run
//!
//! An [`Episode`] turns this around: your code asks for the view, and hands in each decision.
//!
//! ```
//! use wpcn_sim::policy::{Policy, Psa, Rate};
//!
//! let episodes = wpcn_sim::Simulation::new("lifetime").set("frames.count=10").episodes()?;
//! let mut episode = episodes.start(1, 0, Rate::Continuous)?;
//! let mut psa = Psa::default();
//! let mut served = 0;
//! while !episode.is_over() {
//!     let decision = psa.decide(&episode.view());
//!     served += episode.step(decision)?.map_or(0, |frame| frame.served);
//! }
//! assert!(served > 150);
//! # Ok::<(), wpcn_sim::Error>(())
//! ```

// The library has parts that only the command line calls.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// A module imports only from those above it.
mod error;

mod files;

mod interrupt;

mod state;

mod units;

mod syntax;

mod model;

mod power;

mod bound;

pub mod policy;

mod engine;

mod hdf5;

mod import;

mod scenario;

mod trace;

mod stats;

pub mod summary;

mod runner;

mod episode;

pub mod learning;

pub mod sizing;

mod report;

mod simulation;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "cli")]
pub use cli::{command_line, command_line_from};
pub use episode::{Episode, Episodes, FrameOutcome};
pub use error::{Error, Failure, FailureKind, Location, UnknownName};
pub use simulation::{Control, Results, Simulation, Sizing};

/// Property tests repeat exactly. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` turn them into a long
/// fuzzing run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed, contextualize_config};
    contextualize_config(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

//! One network, stepped by your own loop: `cargo run --release --example episode`.
//!
//! It lets `psa` schedule only the users whose battery is at least a given share full, and shows
//! what each share does to the same network and the same channels.

use wpcn_sim::policy::{Decision, Policy, Psa, Rate, View};
use wpcn_sim::{Episodes, Error, Simulation};

#[derive(Default)]
struct Totals {
    offered_bits: f64,
    delivered_bits: f64,
    deaths: u32,
}

/// The users that have demand, but less than this share of their capacity.
fn low_users(view: &View, least_share: f64) -> Vec<usize> {
    let is_low = |&user: &usize| view.battery_j(user) < least_share * view.capacity_j(user);
    view.pending().filter(is_low).collect()
}

fn play(episodes: &Episodes, least_share: f64) -> Result<Totals, Error> {
    let seed = 1;
    let replication = 0;
    let mut episode = episodes.start(seed, replication, Rate::Continuous)?;
    let mut psa = Psa::default();
    let mut totals = Totals::default();
    while !episode.is_over() {
        let view = episode.view();
        let low = low_users(&view, least_share);
        let decision = if low.is_empty() {
            psa.decide(&view)
        } else {
            Decision::Withhold(low)
        };
        // A step that ends a frame returns what that frame came to.
        if let Some(frame) = episode.step(decision)? {
            totals.offered_bits += frame.offered_bits;
            totals.delivered_bits += frame.delivered_bits;
            totals.deaths += frame.deaths;
        }
    }
    Ok(totals)
}

fn main() -> Result<(), Error> {
    let episodes = Simulation::new("lifetime").episodes()?;
    println!("least charge  delivered  deaths");
    for least_share in [0.0, 0.1, 0.5, 0.9] {
        let totals = play(&episodes, least_share)?;
        let delivered = 100.0 * totals.delivered_bits / totals.offered_bits;
        println!(
            "{:11}%  {delivered:8.1}%  {:6}",
            100.0 * least_share,
            totals.deaths
        );
    }
    Ok(())
}

#[test]
fn a_share_of_0_withholds_nobody_and_a_share_over_1_everybody() {
    let episodes = Simulation::new("lifetime")
        .set("frames.count=5")
        .episodes()
        .unwrap();
    assert!(play(&episodes, 0.0).unwrap().delivered_bits > 0.0);
    let silent = play(&episodes, 1.1).unwrap();
    assert_eq!(silent.offered_bits, 5.0 * 20.0 * 1000.0);
    assert_eq!(silent.delivered_bits, 0.0);
}

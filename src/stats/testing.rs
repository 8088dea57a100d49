//! Made-up studies, for tests of what is concluded from them.

use std::sync::LazyLock;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::outcome::{Amounts, LogSum, Outcome, Pair, RunOutcome};
use super::presence::Presence;
use super::{Summary, Tally};
use crate::model::radio::Rate;
use crate::model::random::Rng;
use crate::scenario::{Draft, Spec};
use crate::units::Ratio;

/// The bundled scenario `paper`, with these changes.
pub fn spec_with(settings: &[&str]) -> Spec {
    static PAPER: LazyLock<Draft> = LazyLock::new(|| Draft::open("paper".as_ref()).unwrap());
    let mut draft = PAPER.clone();
    for setting in settings {
        draft.set(setting).unwrap();
    }
    draft.spec().unwrap()
}

/// What one policy did in the one frame that counts of one replication.
#[derive(Debug, Clone, Copy)]
struct Performance {
    died: u32,
    first_death_frame: u32,
    offered_bits: f64,
    delivery: f64,
    length_s: f64,
    rate: Rate,
}

/// Policies that often tie, often differ by chance or by less than the margin, and often trade one
/// measure for another.
pub struct MadeUp {
    spec: Spec,
    /// By policy and replication.
    results: Vec<Vec<Performance>>,
}

/// A scenario whose verdict may rest on any of the measures.
fn random_spec(rng: &mut Rng) -> Spec {
    let mut settings = vec!["frames.count=100"];
    for setting in [
        "frames.timing=Periodic(1s)",
        "frames.stop_at_first_death=true",
        "battery.restart_at=1uJ",
    ] {
        if rng.random() {
            settings.push(setting);
        }
    }
    if rng.random_bool(0.4) {
        settings.extend(["frames.timing=Periodic(1s)", "traffic.arrivals=Saturated"]);
        if rng.random() {
            settings.push("traffic.weight=2");
        }
    }
    if rng.random_bool(0.2) {
        settings.push("statistics.margin=3%");
    }
    spec_with(&settings)
}

/// One policy's replications. `noise` is how much they vary around the policy's own levels.
fn random_policy(rng: &mut Rng, replications: usize, noise: f64) -> Vec<Performance> {
    const LEVELS: [f64; 7] = [0.0, 0.0, 0.0, 0.0005, 0.005, 0.05, 0.4];
    let deaths = *LEVELS.choose(rng).unwrap();
    let loss = *LEVELS.choose(rng).unwrap();
    let delay_s = *LEVELS.choose(rng).unwrap();
    let rate = if rng.random_bool(0.1) {
        Rate::Constant
    } else {
        Rate::Continuous
    };
    let mut performances = Vec::new();
    for _ in 0..replications {
        let mut varied = |level: f64| level * (1.0 + noise * (rng.random::<f64>() - 0.5));
        let deaths = varied(deaths);
        let loss = varied(loss);
        let delay_s = varied(delay_s);
        performances.push(Performance {
            died: (50.0 * deaths + noise * rng.random::<f64>().powi(8)) as u32,
            first_death_frame: (99.0 * (1.0 - deaths)) as u32,
            offered_bits: rng.random_range(10.0..1000.0),
            delivery: 1.0 - loss,
            length_s: (0.1 + delay_s) * (1.0 + 0.1 * noise * rng.random::<f64>()),
            rate,
        });
    }
    performances
}

impl MadeUp {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let spec = random_spec(&mut rng);
        let replications = *[1, 2, 3, 8, 30].choose(&mut rng).unwrap();
        let noise = *[0.0, 1.0, 2.0].choose(&mut rng).unwrap();
        let results = (0..2 + seed % 4)
            .map(|_| random_policy(&mut rng, replications, noise))
            .collect();
        Self { spec, results }
    }

    pub fn remove_margin(&mut self) {
        self.spec.statistics.margin = Some(Ratio(0.0));
    }

    /// A name for each policy, with its index.
    pub fn names(&self) -> Vec<(String, usize)> {
        (0..self.results.len())
            .map(|policy| (format!("p{policy}"), policy))
            .collect()
    }

    /// The summary of a study of these policies, each with its name.
    pub fn summary(&self, policies: &[(String, usize)]) -> Summary {
        let labels = policies.iter().map(|(name, _)| name.clone()).collect();
        let mut tally = Tally::new(&self.spec, labels);
        for replication in 0..self.results[0].len() {
            let mut earlier = Vec::new();
            let mut runs = Vec::new();
            for &(_, policy) in policies {
                let own = self.results[policy][replication];
                runs.push(own.run(&earlier));
                earlier.push(own);
            }
            tally.add(Outcome {
                replication: replication as u32,
                runs,
                foresight: None,
            });
        }
        tally.summary()
    }
}

impl Performance {
    fn run(&self, earlier: &[Self]) -> RunOutcome {
        let pair = |other: &Self| {
            let ratio = LogSum {
                sum: self.length_s.ln() - other.length_s.ln(),
                count: 1,
            };
            Pair {
                ratio,
                frames: 1,
                alike_length: Some(ratio),
                alike_air_time: Some(ratio),
                ..Pair::default()
            }
        };
        let first_death_frame = (self.died > 0).then_some(self.first_death_frame);
        RunOutcome {
            frames: 100,
            end_s: 100.0,
            measured_s: 100.0,
            presence: Some(Presence {
                off_s: 70.0 * f64::from(self.died),
                ..Presence::default()
            }),
            length_sum_s: self.length_s,
            air_time_s: Some(self.length_s),
            pairs: earlier.iter().map(pair).collect(),
            amounts: Amounts {
                offered_bits: self.offered_bits,
                delivered_bits: self.delivery * self.offered_bits,
                ..Amounts::default()
            },
            fairness: Some(self.delivery.powi(2)),
            weighted_bits: Some(20.0 * self.delivery),
            worst_user_bits: Some(self.length_s),
            deaths: self.died.into(),
            users_died: self.died,
            first_death_s: first_death_frame.map(f64::from),
            first_death_frame,
            rate: Some(self.rate),
            ..RunOutcome::default()
        }
    }
}

//! Made-up studies, for tests of what is concluded from them.

use rand::{RngExt, SeedableRng};

use super::outcome::{Amounts, LogSum, Outcome, Pair, RunOutcome};
use super::presence::Presence;
use super::{Summary, Tally};
use crate::model::random::Rng;
use crate::scenario::{Draft, Spec};

/// The bundled scenario `paper`, with these changes.
pub fn spec_with(settings: &[&str]) -> Spec {
    let mut draft = Draft::open("paper".as_ref()).unwrap();
    for setting in settings {
        draft.set(setting).unwrap();
    }
    draft.spec().unwrap()
}

/// What one policy did in the one frame that counts of one replication.
#[derive(Debug, Clone, Copy)]
struct Showing {
    died: u32,
    first_death_frame: u32,
    offered_bits: f64,
    delivery: f64,
    length_s: f64,
}

/// Policies that often tie, often differ by chance, and often trade one measure for another.
pub struct MadeUp {
    spec: Spec,
    /// By policy and replication.
    results: Vec<Vec<Showing>>,
}

impl MadeUp {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let settings = [
            "frames.timing=Periodic(1s)",
            "frames.stop_at_first_death=true",
            "battery.restart_at=1uJ",
        ];
        let saturated = [
            "frames.timing=Periodic(1s)",
            "traffic.arrivals=Saturated",
            "traffic.weight=2",
        ];
        let saturated = saturated
            .into_iter()
            .take([0, 0, 0, 2, 3][seed as usize % 5]);
        let settings: Vec<_> = settings
            .into_iter()
            .filter(|_| rng.random())
            .chain(saturated)
            .chain(["frames.count=100"])
            .collect();
        let replications = [1, 2, 3, 8, 30][rng.random_range(0..5u32) as usize];
        let noise = rng.random_range(0..3u32);
        let policy = |_| {
            let levels: [f64; 3] =
                std::array::from_fn(|_| [0.0, 0.0, 0.05, 0.4][rng.random_range(0..4u32) as usize]);
            let replication = |_| {
                let [deaths, loss, length] = levels
                    .map(|level| level * (1.0 + f64::from(noise) * (rng.random::<f64>() - 0.5)));
                Showing {
                    died: (50.0 * deaths) as u32,
                    first_death_frame: (99.0 * (1.0 - deaths)) as u32,
                    offered_bits: rng.random_range(10.0..1000.0),
                    delivery: 1.0 - loss,
                    length_s: (0.1 + length) * (1.0 + 0.1 * f64::from(noise) * rng.random::<f64>()),
                }
            };
            (0..replications).map(replication).collect()
        };
        Self {
            spec: spec_with(&settings),
            results: (0..2 + seed % 4).map(policy).collect(),
        }
    }

    /// A name for each policy, with its index.
    pub fn names(&self) -> Vec<(String, usize)> {
        (0..self.results.len())
            .map(|policy| (format!("p{policy}"), policy))
            .collect()
    }

    /// The summary of a study of these policies, each with its name.
    pub fn summary(&self, policies: &[(String, usize)]) -> Summary {
        let mut tally = Tally::new(
            &self.spec,
            policies.iter().map(|(name, _)| name.clone()).collect(),
        );
        for replication in 0..self.results[0].len() {
            let results: Vec<_> = policies
                .iter()
                .map(|&(_, policy)| self.results[policy][replication])
                .collect();
            let runs = results
                .iter()
                .enumerate()
                .map(|(place, own)| own.run(&results[..place]))
                .collect();
            tally.add(Outcome {
                replication: replication as u32,
                runs,
                foresight: None,
            });
        }
        tally.summary()
    }
}

impl Showing {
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
            ..RunOutcome::default()
        }
    }
}

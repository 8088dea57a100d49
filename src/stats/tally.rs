//! Gathers replications' outcomes, and summarises them.

use super::contest::Contest;
use super::distribution::RunLengths;
use super::estimator::Estimator;
use super::figures::Figures;
use super::foresight::ForesightSummary;
use super::gathered::Gathered;
use super::judgement::{Judgement, Ruling, judge};
use super::measure::Margin;
use super::outcome::{Foreseen, Outcome};
use super::summary::{PrecisionReached, Summary};
use super::survival::WatchedEvent;
use crate::model::device::Devices;
use crate::model::topology::Role;
use crate::model::traffic::Undelivered;
use crate::scenario::Spec;

/// The replications of one point that are finished so far.
pub struct Tally<'a> {
    spec: &'a Spec,
    devices: Devices,
    labels: Vec<String>,
    policies: Vec<Gathered>,
    foreseen: Vec<Foreseen>,
}

impl<'a> Tally<'a> {
    pub fn new(spec: &'a Spec, labels: Vec<String>) -> Self {
        Self {
            spec,
            devices: spec.devices(),
            policies: vec![Gathered::default(); labels.len()],
            labels,
            foreseen: Vec::new(),
        }
    }

    pub fn replications(&self) -> u32 {
        self.policies[0].totals.runs
    }

    /// About the memory that each replication of a study takes until it is summarised.
    pub fn likely_bytes_per_replication(spec: &Spec) -> f64 {
        // For sorting one policy's times to an event, and for their curves.
        const SUMMARY_BYTES: f64 = 100.0;
        let policies = spec.policies.len();
        let frames = spec.frames.count - spec.frames.warm_up;
        let run =
            3.0 * size_of::<WatchedEvent>() as f64 + RunLengths::likely_bytes(frames, policies);
        let mut bytes = policies as f64 * run + SUMMARY_BYTES;
        if spec.statistics.foresight {
            bytes += size_of::<Foreseen>() as f64;
        }
        bytes
    }

    /// Whether an outcome that was read from a file has the shape of this study's.
    pub fn accepts(&self, outcome: &Outcome) -> bool {
        let pair_counts = outcome.runs.iter().map(|run| run.pairs.len());
        pair_counts.eq(0..self.policies.len())
    }

    /// Outcomes must come in order of replication, so that sums round the same way every time.
    pub fn add(&mut self, outcome: Outcome) {
        for (policy, (gathered, run)) in self.policies.iter_mut().zip(&outcome.runs).enumerate() {
            let earlier = &outcome.runs[..policy];
            gathered.add(self.spec, run, earlier, outcome.foresight.as_ref());
        }
        if let Some(foreseen) = outcome.foresight {
            self.foreseen.push(foreseen);
        }
    }

    pub(super) fn estimator(&self) -> Estimator<'_> {
        Estimator {
            spec: self.spec,
            restarts: self.devices.can_restart(),
            policies: &self.policies,
        }
    }

    /// What a target precision is held against. `None` if an interval is still missing.
    pub fn widest_interval(&self) -> Option<f64> {
        self.estimator().widest_interval()
    }

    fn precision(&self) -> Option<PrecisionReached> {
        let target = self.spec.statistics.precision?.target.0;
        let reached = self.widest_interval();
        Some(PrecisionReached {
            target,
            reached,
            met: reached.is_some_and(|reached| reached <= target),
        })
    }

    /// `None` if there is only one policy.
    fn judgement(&self) -> Option<Judgement> {
        let count = self.policies.len();
        if count < 2 {
            return None;
        }
        let estimator = self.estimator();
        let margin = Margin::of(&self.spec.statistics);
        let gap = |measure, policy, rival| estimator.gap(measure, policy, rival);
        let contest = Contest::new(count, estimator.measures(), margin, gap);
        Some(judge(&contest, &self.labels))
    }

    /// The figures. The sentences are left for `report` to write.
    pub fn summary(&self) -> Summary {
        let spec = self.spec;
        let estimator = self.estimator();
        let policies = (0..self.policies.len())
            .map(|policy| Figures::new(&estimator, &self.devices, policy).summary(&self.labels))
            .collect();
        let judgement = self.judgement();
        let winner = match &judgement {
            Some(judgement) if judgement.ruling == Ruling::Winner => judgement.leader.clone(),
            _ => None,
        };
        Summary {
            name: spec.name.clone(),
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            summary_version: Summary::VERSION,
            seed: spec.seed,
            replications: self.replications(),
            frames: spec.frames.count,
            period_s: spec.period_s(),
            users: spec.topology.user_count(),
            cells: spec.topology.cell_count(),
            beacons: spec.topology.count_of(Role::Beacon),
            receivers: spec.topology.count_of(Role::Receiver),
            dead_share: spec.statistics.dead_share.0,
            stop_at_first_death: spec.frames.stop_at_first_death,
            saturated: spec.traffic.is_saturated(),
            queued: spec.traffic.undelivered != Undelivered::Drop,
            verdict: Vec::new(),
            warnings: Vec::new(),
            policies,
            winner,
            judgement,
            precision: self.precision(),
            foresight: ForesightSummary::of(&self.foreseen, spec),
            points: Vec::new(),
        }
    }
}

//! Policies in pairs: which is ahead of which, and which beats which.
//!
//! Only pairs are compared, so neither the order of the policies nor a copy of a losing one can
//! change who wins, and two policies cannot both win.

use std::ops::Range;

use super::interval::{Estimate, NEGLIGIBLE};
use super::measure::{Margin, Measure};

/// How far one policy is ahead of another on one measure.
#[derive(Debug, Clone, Copy)]
pub struct Gap {
    /// A difference, or the logarithm of a ratio of times.
    pub by: Estimate,
    /// What is held against the margin: the difference of a share, and otherwise the difference
    /// over the greater of the two values.
    pub size: f64,
}

impl Gap {
    fn reversed(self) -> Self {
        Self {
            by: self.by.negated(),
            size: -self.size,
        }
    }
}

/// One policy against another, on one measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pairing {
    pub measure: Measure,
    pub policy: usize,
    pub rival: usize,
}

impl Pairing {
    pub fn reversed(self) -> Self {
        Self {
            measure: self.measure,
            policy: self.rival,
            rival: self.policy,
        }
    }
}

/// The gaps between all policies, and the margin that they are judged by.
#[derive(Clone)]
pub struct Contest {
    /// The most important first.
    pub measures: Vec<Measure>,
    pub margin: Margin,
    policy_count: usize,
    /// By measure, policy and earlier policy.
    gaps: Vec<Vec<Vec<Option<Gap>>>>,
}

impl Contest {
    pub fn new(
        policy_count: usize,
        measures: Vec<Measure>,
        margin: Margin,
        gap: impl Fn(Measure, usize, usize) -> Option<Gap>,
    ) -> Self {
        let mut gaps = Vec::new();
        for &measure in &measures {
            let row = |policy| {
                (0..policy)
                    .map(|rival| gap(measure, policy, rival))
                    .collect()
            };
            gaps.push((0..policy_count).map(row).collect());
        }
        Self {
            measures,
            margin,
            policy_count,
            gaps,
        }
    }

    pub fn policies(&self) -> Range<usize> {
        0..self.policy_count
    }

    pub fn essentials(&self) -> impl Iterator<Item = Measure> {
        let measures = self.measures.iter().copied();
        measures.filter(|measure| measure.is_essential())
    }

    /// The policy against each of the others, on one measure.
    pub fn against_all(&self, measure: Measure, policy: usize) -> impl Iterator<Item = Pairing> {
        let rivals = self.policies().filter(move |&rival| rival != policy);
        rivals.map(move |rival| Pairing {
            measure,
            policy,
            rival,
        })
    }

    /// The policy against one rival, on each measure.
    pub fn against(&self, policy: usize, rival: usize) -> impl Iterator<Item = Pairing> {
        self.measures.iter().map(move |&measure| Pairing {
            measure,
            policy,
            rival,
        })
    }

    /// The policy against each of the others, on each essential measure.
    pub fn on_essentials(&self, policy: usize) -> impl Iterator<Item = Pairing> {
        self.essentials()
            .flat_map(move |measure| self.against_all(measure, policy))
    }

    pub fn gap(&self, pairing: Pairing) -> Option<Gap> {
        if pairing.policy < pairing.rival {
            return self.gap(pairing.reversed()).map(Gap::reversed);
        }
        let mut measures = self.measures.iter();
        let place = measures.position(|&measure| measure == pairing.measure)?;
        *self.gaps[place][pairing.policy].get(pairing.rival)?
    }

    /// The gap in units of the usual margin, which makes the gaps of different measures comparable.
    /// It is negative if the policy is behind.
    pub fn weight(&self, pairing: Pairing) -> f64 {
        let size = self.gap(pairing).map_or(0.0, |gap| gap.size);
        size / Margin::USUAL.on(pairing.measure)
    }

    /// The one in which the policy is farthest ahead; the first of equals.
    pub fn widest(&self, pairings: impl Iterator<Item = Pairing>) -> Option<Pairing> {
        pairings.min_by(|&a, &b| self.weight(b).total_cmp(&self.weight(a)))
    }

    /// The one in which the policy is least ahead, or farthest behind.
    pub fn narrowest(&self, pairings: impl Iterator<Item = Pairing>) -> Option<Pairing> {
        pairings.min_by(|&a, &b| self.weight(a).total_cmp(&self.weight(b)))
    }

    /// Whether the policy's estimate is better by at least the margin.
    pub fn is_ahead(&self, pairing: Pairing) -> bool {
        // A gap of just the margin counts, however it was rounded.
        let margin = self.margin.on(pairing.measure) - NEGLIGIBLE;
        self.gap(pairing)
            .is_some_and(|gap| gap.by.value > NEGLIGIBLE && gap.size >= margin)
    }

    /// Whether it is ahead, and significantly so.
    pub fn is_better(&self, pairing: Pairing) -> bool {
        self.is_ahead(pairing) && self.gap(pairing).is_some_and(|gap| gap.by.exceeds(0.0))
    }

    /// Whether the rival is better on an essential measure. A gap that has no interval counts too,
    /// since nothing shows it to be chance.
    pub fn concedes(&self, pairing: Pairing) -> bool {
        let loss = pairing.reversed();
        let has_no_interval = self.gap(loss).is_some_and(|gap| gap.by.low.is_none());
        pairing.measure.is_essential()
            && (self.is_better(loss) || (self.is_ahead(loss) && has_no_interval))
    }

    /// Whether the policy concedes nothing to the rival, and is better on something. That gain must
    /// outweigh any essential loss, even one that may be chance.
    pub fn beats(&self, policy: usize, rival: usize) -> bool {
        let gains = self.against(policy, rival);
        let Some(gain) = self.widest(gains.filter(|&gain| self.is_better(gain))) else {
            return false;
        };
        let outweighs_gain = |loss: Pairing| {
            loss.measure.is_essential()
                && self.is_ahead(loss)
                && self.weight(loss) > self.weight(gain)
        };
        !self.against(policy, rival).any(|own| self.concedes(own))
            && !self.against(rival, policy).any(outweighs_gain)
    }

    /// Whether, on the essential measures, its estimates are behind some policy's and ahead of
    /// none.
    pub fn has_worst_estimates(&self, policy: usize) -> bool {
        self.on_essentials(policy)
            .any(|own| self.is_ahead(own.reversed()))
            && !self.on_essentials(policy).any(|own| self.is_ahead(own))
    }

    /// The weight by which the policy is behind the best one; 0 within the margin.
    pub fn lag(&self, measure: Measure, policy: usize) -> f64 {
        let losses = self.against_all(measure, policy).map(Pairing::reversed);
        self.widest(losses.filter(|&loss| self.is_ahead(loss)))
            .map_or(0.0, |loss| self.weight(loss))
    }

    /// Its lag on all essential measures together.
    pub fn total_lag(&self, policy: usize) -> f64 {
        self.essentials()
            .map(|measure| self.lag(measure, policy))
            .sum()
    }
}

//! Which comparisons explain a ruling. Each reaches the margin, and has the policy that is ahead
//! first. They come in order of weight, so a large loss is told before a small gain.

use super::contest::{Contest, Pairing};
use super::measure::Measure;

/// A second gap on one measure is worth a sentence if it is this many times the first.
const MUCH_WIDER: f64 = 2.0;

struct Reasons<'a> {
    contest: &'a Contest,
    chosen: Vec<Pairing>,
}

impl<'a> Reasons<'a> {
    fn new(contest: &'a Contest) -> Self {
        Self {
            contest,
            chosen: Vec::new(),
        }
    }

    fn add(&mut self, pairing: Option<Pairing>) {
        let Some(pairing) = pairing else {
            return;
        };
        for lead in [pairing, pairing.reversed()] {
            if self.contest.is_ahead(lead) && !self.chosen.contains(&lead) {
                self.chosen.push(lead);
            }
        }
    }

    /// Adds the widest of these leads, unless a chosen one already gives a fair idea of it.
    fn add_widest(&mut self, leads: impl Iterator<Item = Pairing>) {
        let contest = self.contest;
        let Some(widest) = contest.widest(leads.filter(|&lead| contest.is_ahead(lead))) else {
            return;
        };
        let is_told = self.chosen.iter().any(|&told| {
            told.measure == widest.measure
                && MUCH_WIDER * contest.weight(told) > contest.weight(widest)
        });
        if !is_told {
            self.chosen.push(widest);
        }
    }

    fn by_weight(mut self) -> Vec<Pairing> {
        let weight = |&lead: &Pairing| self.contest.weight(lead);
        self.chosen.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        self.chosen
    }
}

/// The most important measure on which the policy is better than the rival.
fn deciding_measure(contest: &Contest, policy: usize, rival: usize) -> Option<Measure> {
    let mut pairings = contest.against(policy, rival);
    Some(pairings.find(|&own| contest.is_better(own))?.measure)
}

/// On each measure: the leader's closest win, how it stands against the best of the rest, and how
/// far the worst is behind.
pub fn for_leader(contest: &Contest, leader: usize) -> Vec<Pairing> {
    let mut reasons = Reasons::new(contest);
    for &measure in &contest.measures {
        let pairings = || contest.against_all(measure, leader);
        let wins =
            pairings().filter(|own| deciding_measure(contest, leader, own.rival) == Some(measure));
        reasons.add(contest.narrowest(wins));
        reasons.add(contest.narrowest(pairings()));
        if measure.is_essential() {
            reasons.add_widest(pairings());
        }
    }
    reasons.by_weight()
}

/// The same, with gains that may be chance last. If the winner has the worst estimates, its largest
/// loss comes first.
pub fn for_winner(contest: &Contest, winner: usize) -> Vec<Pairing> {
    let mut leads = for_leader(contest, winner);
    leads.sort_by_key(|&lead| lead.policy == winner && !contest.is_better(lead));
    if contest.has_worst_estimates(winner)
        && let Some(place) = leads.iter().position(|lead| lead.rival == winner)
    {
        leads[..=place].rotate_right(1);
    }
    leads
}

/// On each essential measure: what the best of the `candidates` gives up for it, and how far the
/// worst policy is behind.
pub fn for_trade_off(contest: &Contest, candidates: &[usize]) -> Vec<Pairing> {
    let mut reasons = Reasons::new(contest);
    for measure in contest.essentials() {
        let lag = |&policy: &usize| contest.lag(measure, policy);
        if let Some(&best) = candidates.iter().min_by(|a, b| lag(a).total_cmp(&lag(b))) {
            let losses = contest.on_essentials(best);
            reasons.add(contest.narrowest(losses.filter(|&own| contest.concedes(own))));
        }
    }
    for measure in contest.essentials() {
        let pairings = contest
            .policies()
            .flat_map(|policy| contest.against_all(measure, policy));
        reasons.add_widest(pairings.filter(|lead| contest.concedes(lead.reversed())));
    }
    reasons.by_weight()
}

//! Who won, by how much, and whether that can be told from chance.
//!
//! Keeping users alive comes first, then delivering their data, and only then a short schedule. A policy that
//! leaves users out is never called the winner for being shorter.

use super::summary::{PolicySummary, PrecisionReached, Summary};
use super::{Estimate, Tally};
use crate::units::{Seconds, number, percent};

/// Delivery ratios this close count as equal.
const SAME_DELIVERY: f64 = 0.001;
/// So do shares of users dead, or of data delivered, that are this close and not significantly apart.
const NEARLY_SAME: f64 = 0.01;

/// The interval of a difference, and a warning if it takes in no difference at all.
fn evidence(difference: Estimate, show: impl Fn(f64) -> String) -> String {
    match (difference.low, difference.high) {
        (Some(low), Some(high)) if difference.differs_from(0.0) => {
            format!("(95% interval {} to {})", show(low), show(high))
        }
        (Some(low), Some(high)) => format!("(95% interval {} to {}: not significant)", show(low), show(high)),
        _ => "(too few replications for an interval)".to_owned(),
    }
}

fn points(share: f64) -> String {
    number(100.0 * share, 3)
}

fn is_trifling(difference: Option<Estimate>) -> bool {
    difference.is_none_or(|difference| difference.value.abs() <= NEARLY_SAME && !difference.differs_from(0.0))
}

/// The candidates from best to worst. Equals keep their order.
fn ranked(mut candidates: Vec<usize>, cost: impl Fn(usize) -> f64) -> Vec<usize> {
    candidates.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    candidates
}

struct Judge<'a> {
    tally: &'a Tally<'a>,
    policies: &'a [PolicySummary],
    sentences: Vec<String>,
}

/// The candidates that are still level, or the best one and whether its lead is significant.
type Round = Result<Vec<usize>, (usize, bool)>;

impl Judge<'_> {
    fn by_lifetime(&mut self, candidates: Vec<usize>) -> Round {
        let (policies, tally) = (self.policies, self.tally);
        let cost = |policy: usize| match tally.stops_at_first_death()
            && policies.iter().any(|p| p.lifetime.deaths > 0)
        {
            true => -tally.outlasts(policy, 0).unwrap_or_default().value,
            false => policies[policy].lifetime.died.unwrap_or_default().value,
        };
        let order = ranked(candidates, cost);
        let (best, next) = (order[0], order[1]);
        let is_level = |&policy: &usize| {
            cost(policy) == cost(best)
                || (!tally.stops_at_first_death() && is_trifling(tally.compare(policy, best).died_difference))
        };
        if is_level(&next) {
            return Ok(order.iter().copied().filter(is_level).collect());
        }
        let (winner, other) = (&policies[best], &policies[next]);
        let (lead, claim) = if tally.stops_at_first_death() {
            let lead = tally.outlasts(best, next).unwrap_or_default();
            let shown = evidence(lead, |time_s| Seconds(time_s).to_string());
            (
                lead,
                format!(
                    "goes longest without a death: within the horizon, {} longer than {} on average {shown}",
                    Seconds(lead.value),
                    other.name
                ),
            )
        } else {
            let lead = tally.compare(next, best).died_difference.unwrap_or_default();
            let (own, others) = (percent(cost(best)), percent(cost(next)));
            let gap = format!("{} points fewer {}", points(lead.value), evidence(lead, points));
            (
                lead,
                format!(
                    "keeps the most users alive: {own} die, against {others} under {}, {gap}",
                    other.name
                ),
            )
        };
        let delivery = format!(
            "It delivers {}, against {}",
            percent(winner.delivery_ratio),
            percent(other.delivery_ratio)
        );
        self.sentences.push(format!("{} {claim}. {delivery}.", winner.name));
        // Staying alive by staying silent is a trade, not a win.
        let traded = tally
            .compare(best, next)
            .delivery_difference
            .is_some_and(|gain| gain.value < -NEARLY_SAME && gain.differs_from(0.0));
        Err((best, lead.differs_from(0.0) && !traded))
    }

    fn by_delivery(&mut self, candidates: Vec<usize>) -> Round {
        let delivery = |policy: usize| self.policies[policy].delivery_ratio;
        let order = ranked(candidates, |policy| -delivery(policy));
        let (best, next) = (order[0], order[1]);
        let is_level = |&policy: &usize| {
            delivery(best) - delivery(policy) <= SAME_DELIVERY
                || is_trifling(self.tally.compare(best, policy).delivery_difference)
        };
        if is_level(&next) {
            return Ok(order.iter().copied().filter(is_level).collect());
        }
        let lead = self.tally.compare(best, next).delivery_difference.unwrap_or_default();
        self.sentences.push(format!(
            "{} delivers the most: {}, against {} under {}, {} points more {}.",
            self.policies[best].name,
            percent(delivery(best)),
            percent(delivery(next)),
            self.policies[next].name,
            points(lead.value),
            evidence(lead, points)
        ));
        Err((best, lead.differs_from(0.0)))
    }

    fn by_length(&mut self, candidates: Vec<usize>) -> Round {
        let first = candidates[0];
        let ratio = |policy, baseline| {
            if policy == baseline {
                Some(Estimate::exact(1.0))
            } else {
                self.tally.compare(policy, baseline).ratio
            }
        };
        let order =
            ranked(candidates, |policy| ratio(policy, first).map_or(f64::INFINITY, |ratio| ratio.value));
        let (best, next) = (&self.policies[order[0]], &self.policies[order[1]]);
        let Some(saving) = ratio(order[0], order[1]).filter(|ratio| (ratio.value - 1.0).abs() > 1e-8) else {
            self.sentences.push(format!("{} and {} are level.", best.name, next.name));
            return Err((order[0], false));
        };
        let saving = Estimate {
            value: 1.0 - saving.value,
            low: saving.high.map(|high| 1.0 - high),
            high: saving.low.map(|low| 1.0 - low),
        };
        let show = |share: f64| format!("{}%", number(100.0 * share, 3));
        self.sentences.push(format!(
            "{} has the shortest schedules: {} shorter than {} {}, with {} delivered.",
            best.name,
            show(saving.value),
            next.name,
            evidence(saving, show),
            percent(best.delivery_ratio)
        ));
        Err((order[0], saving.differs_from(0.0)))
    }
}

/// The significant winner, if there is one, and the sentences that say so.
pub fn of_point(
    tally: &Tally,
    policies: &[PolicySummary],
    precision: Option<PrecisionReached>,
) -> (Option<String>, Vec<String>) {
    let mut judge = Judge { tally, policies, sentences: Vec::new() };
    let mut winner = None;
    if let [only] = policies {
        let (median, delivery) = (Seconds(only.schedule_length_s.median), percent(only.delivery_ratio));
        judge.sentences.push(format!(
            "{} has a median schedule length of {median}, and delivers {delivery}.",
            only.name
        ));
    } else if let Err((best, significant)) = (judge.by_lifetime((0..policies.len()).collect()))
        .and_then(|level| judge.by_delivery(level))
        .and_then(|level| judge.by_length(level))
    {
        let best = &policies[best];
        winner = significant.then(|| best.name.clone());
        if !significant {
            judge.sentences[0].insert_str(0, "There is no clear winner. ");
        }
        let flattered = |other: &&PolicySummary| {
            other.schedule_length_s.geometric_mean < best.schedule_length_s.geometric_mean
                && other.delivery_ratio < best.delivery_ratio - SAME_DELIVERY
        };
        let caveat = |other: &PolicySummary| {
            format!("{} is shorter, but delivers only {}.", other.name, percent(other.delivery_ratio))
        };
        judge.sentences.extend(policies.iter().filter(flattered).map(caveat));
    }
    if let Some(PrecisionReached { target, reached, met }) = precision {
        let (reached, count) = (reached.map_or("unknown".to_owned(), percent), tally.replications());
        judge.sentences.push(match met {
            true => {
                format!("The precision of {} is met after {count} replications: ±{reached}.", percent(target))
            }
            false => format!(
                "The precision of {} is not met at the cap of {count} replications: ±{reached}.",
                percent(target)
            ),
        });
    }
    (winner, judge.sentences)
}

pub fn of_sweep(summary: &Summary) -> Vec<String> {
    let mut wins: Vec<(Option<&String>, usize)> = Vec::new();
    for winner in summary.points.iter().map(|point| point.winner.as_ref()) {
        match wins.iter_mut().find(|(name, _)| *name == winner) {
            Some((_, count)) => *count += 1,
            None => wins.push((winner, 1)),
        }
    }
    wins.sort_by_key(|&(name, count)| (name.is_none(), std::cmp::Reverse(count)));
    let total = summary.points.len();
    let sentence = |(name, count): (Option<&String>, usize)| {
        let Some(name) = name else {
            return format!("At {count} of {total} points no policy is significantly ahead.");
        };
        let won = summary.points.iter().filter(|point| point.winner.as_ref() == Some(name));
        let example = won.clone().nth(count / 2).map_or(String::new(), |point| {
            let settings: Vec<_> =
                point.settings.iter().map(|setting| format!("{} = {}", setting.path, setting.text)).collect();
            format!(" At {}, {}", settings.join(", "), point.verdict[0])
        });
        format!("{name} wins at {count} of {total} points.{example}")
    };
    // With one policy a point there is nobody to beat.
    if summary.policies.len() == total { Vec::new() } else { wins.into_iter().map(sentence).collect() }
}

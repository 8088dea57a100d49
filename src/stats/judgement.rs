//! Who won, as data. `report::verdict` puts it into words.
//!
//! The rule: the winner is not significantly worse than any other policy on survival or delivery, and is significantly
//! better than each of them on something. Only pairs are compared, so neither the order of the policies nor a copy of a
//! losing one can change the result, and two policies cannot both win.

use serde::{Deserialize, Serialize};

use super::interval::{Estimate, NEGLIGIBLE};

/// What policies are compared on. A study uses at most one measure of survival and one of the time that schedules take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    Died,
    Uptime,
    TimeSurvived,
    FramesSurvived,
    Delivery,
    Throughput,
    WeightedThroughput,
    WorstThroughput,
    Length,
    AirTime,
}

impl Measure {
    /// Whether a policy that is worse on it cannot win. The others only settle what these leave open.
    pub fn is_essential(self) -> bool {
        !matches!(self, Self::Length | Self::AirTime)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ruling {
    Winner,
    /// A policy gives nothing up, but is not shown to be better than all of the others.
    Tie,
    /// Every policy is behind another on survival or on delivery.
    TradeOff,
}

/// One policy ahead of another on one measure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lead {
    pub measure: Measure,
    pub ahead: String,
    pub behind: String,
    /// The difference. For length and air time it is the share saved, in frames in which both served the same users.
    pub by: Estimate,
    pub significant: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    pub ruling: Ruling,
    /// The most important first.
    pub measures: Vec<Measure>,
    /// The winner, or in a tie the policy that beats the most others.
    pub leader: Option<String>,
    /// The policies that the leader does not beat.
    pub unbeaten: Vec<String>,
    /// The comparisons that explain the ruling.
    pub leads: Vec<Lead>,
}

struct Contest<'a> {
    names: &'a [String],
    measures: Vec<Measure>,
    /// By measure, policy and rival.
    advantages: Vec<Vec<Vec<Option<Estimate>>>>,
}

/// `advantage` gives how far one policy is ahead of another: a difference, or the logarithm of a ratio of times.
pub fn judge(
    names: &[String],
    measures: Vec<Measure>,
    advantage: impl Fn(Measure, usize, usize) -> Option<Estimate>,
) -> Judgement {
    let table = |&measure: &Measure| {
        let mut table = vec![vec![None; names.len()]; names.len()];
        for (policy, rival) in
            (0..names.len()).flat_map(|policy| (0..policy).map(move |rival| (policy, rival)))
        {
            let found = advantage(measure, policy, rival);
            table[policy][rival] = found;
            table[rival][policy] = found.map(Estimate::negated);
        }
        table
    };
    Contest {
        names,
        advantages: measures.iter().map(table).collect(),
        measures,
    }
    .judgement()
}

impl Contest<'_> {
    /// In order of name, so that ties fall the same way however the policies were listed.
    fn policies(&self) -> Vec<usize> {
        let mut policies: Vec<_> = (0..self.names.len()).collect();
        policies.sort_by_key(|&policy| &self.names[policy]);
        policies
    }

    fn essentials(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.measures.len()).filter(|&measure| self.measures[measure].is_essential())
    }

    /// A gap that has no interval counts too, since nothing shows it to be chance.
    fn is_behind(&self, measure: usize, policy: usize, rival: usize) -> bool {
        self.advantages[measure][rival][policy]
            .is_some_and(|gap| gap.low.unwrap_or(gap.value) > NEGLIGIBLE)
    }

    /// The first measure on which the policy is significantly better.
    fn beats_on(&self, policy: usize, rival: usize) -> Option<usize> {
        self.advantages
            .iter()
            .position(|table| table[policy][rival].is_some_and(|gap| gap.exceeds(0.0)))
    }

    /// Of `rivals`, the one that does best against the policy.
    fn strongest(
        &self,
        measure: usize,
        policy: usize,
        rivals: impl Iterator<Item = usize>,
    ) -> Option<usize> {
        let gaps = rivals
            .filter_map(|rival| Some((rival, self.advantages[measure][policy][rival]?.value)));
        gaps.min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(rival, _)| rival)
    }

    /// `None` if the two are equal.
    fn lead(&self, measure: usize, one: usize, other: usize) -> Option<Lead> {
        let gap =
            self.advantages[measure][one][other].filter(|gap| gap.value.abs() > NEGLIGIBLE)?;
        let (ahead, behind, gap) = if gap.value > 0.0 {
            (one, other, gap)
        } else {
            (other, one, gap.negated())
        };
        let measure = self.measures[measure];
        Some(Lead {
            measure,
            ahead: self.names[ahead].clone(),
            behind: self.names[behind].clone(),
            by: if measure.is_essential() {
                gap
            } else {
                gap.map(|log| -(-log).exp_m1())
            },
            significant: gap.exceeds(0.0),
        })
    }

    /// For each essential measure, what its best policy gives up.
    fn trade_offs(&self) -> Vec<(usize, usize, usize)> {
        let policies = self.policies();
        let price = |measure: usize| {
            let shortfall = |policy: usize| {
                let gaps = self.essentials().map(|other| {
                    let rival = self.strongest(other, policy, policies.iter().copied());
                    rival
                        .and_then(|rival| self.advantages[other][rival][policy])
                        .map_or(0.0, |gap| gap.value.max(0.0))
                });
                let gaps: Vec<_> = gaps.collect();
                (gaps[measure], gaps.iter().sum::<f64>())
            };
            let best = *policies.iter().min_by(|&&a, &&b| {
                let a = shortfall(a);
                let b = shortfall(b);
                a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
            })?;
            self.essentials().find_map(|other| {
                let ahead = policies
                    .iter()
                    .copied()
                    .filter(|&rival| self.is_behind(other, best, rival));
                Some((other, best, self.strongest(other, best, ahead)?))
            })
        };
        let mut prices: Vec<_> = self.essentials().filter_map(price).collect();
        prices.sort_unstable();
        prices
    }

    /// What the leader's closest wins are, and then how it stands against the best of the rest on each measure.
    fn standings(&self, leader: usize) -> Vec<(usize, usize, usize)> {
        let policies = self.policies();
        let measures = 0..self.measures.len();
        let closest_win = |measure: usize| {
            let beaten = policies
                .iter()
                .copied()
                .filter(|&rival| self.beats_on(leader, rival) == Some(measure));
            Some((measure, leader, self.strongest(measure, leader, beaten)?))
        };
        // Too few replications prove nothing, but a large lead must not go unsaid.
        let widest_unproven = |measure: usize| {
            let gaps = policies
                .iter()
                .filter_map(|&rival| Some((rival, self.advantages[measure][leader][rival]?)));
            let widest = gaps
                .filter(|(_, gap)| gap.low.is_none())
                .max_by(|a, b| a.1.value.total_cmp(&b.1.value));
            widest.map(|(rival, _)| (measure, leader, rival))
        };
        let best_of_the_rest = |measure: usize| {
            Some((
                measure,
                leader,
                self.strongest(measure, leader, policies.iter().copied())?,
            ))
        };
        let wins = measures
            .clone()
            .filter_map(closest_win)
            .chain(self.essentials().filter_map(widest_unproven));
        wins.chain(measures.filter_map(best_of_the_rest)).collect()
    }

    fn judgement(self) -> Judgement {
        let policies = self.policies();
        let gives_nothing_up = |&policy: &usize| {
            !self.essentials().any(|measure| {
                policies
                    .iter()
                    .any(|&rival| self.is_behind(measure, policy, rival))
            })
        };
        let unbeaten_by = |policy: usize| {
            let rivals = (0..self.names.len())
                .filter(|&rival| rival != policy && self.beats_on(policy, rival).is_none());
            rivals
                .map(|rival| self.names[rival].clone())
                .collect::<Vec<_>>()
        };
        let leader = (0..self.names.len())
            .filter(gives_nothing_up)
            .min_by_key(|&policy| unbeaten_by(policy).len());
        let unbeaten = leader.map(unbeaten_by).unwrap_or_default();
        let mut leads = Vec::new();
        for (measure, one, other) in
            leader.map_or_else(|| self.trade_offs(), |leader| self.standings(leader))
        {
            leads.extend(
                self.lead(measure, one, other)
                    .filter(|lead| !leads.contains(lead)),
            );
        }
        let ruling = match leader {
            None => Ruling::TradeOff,
            Some(_) if unbeaten.is_empty() => Ruling::Winner,
            Some(_) => Ruling::Tie,
        };
        Judgement {
            ruling,
            leader: leader.map(|leader| self.names[leader].clone()),
            unbeaten,
            leads,
            measures: self.measures,
        }
    }
}

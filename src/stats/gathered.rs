//! What is kept of one policy's runs. Only their lengths and three times take memory for each run.

use super::distribution::RunLengths;
use super::measure::Measure;
use super::outcome::{Amounts, Foreseen, LogSum, Pair, RunOutcome};
use super::sums::Sums;
use super::survival::Watch;
use crate::model::radio::Rate;
use crate::scenario::Spec;

pub const MEASURES: [Measure; 10] = [
    Measure::Died,
    Measure::Uptime,
    Measure::TimeSurvived,
    Measure::FramesSurvived,
    Measure::Delivery,
    Measure::Throughput,
    Measure::WeightedThroughput,
    Measure::WorstThroughput,
    Measure::Length,
    Measure::AirTime,
];

/// A run's part of the totals whose ratio is the measure. `None` where it has no meaning, or was not recorded.
fn part(spec: &Spec, measure: Measure, run: &RunOutcome) -> Option<[f64; 2]> {
    let frames = spec.frames;
    let users = spec.topology.user_count() as f64;
    match measure {
        Measure::Died | Measure::Uptime if frames.stop_at_first_death => None,
        Measure::Uptime => {
            let all_s = run.measured_s * users;
            // What is left of a sum of periods less their product is rounding.
            let on_s = Some(all_s - run.presence?.off_s).filter(|&on_s| on_s > 1e-9 * all_s);
            Some([on_s.unwrap_or(0.0), all_s])
        }
        Measure::Died => Some([run.users_died.into(), users]),
        Measure::TimeSurvived => spec
            .period_s()
            .map(|_| [run.first_death_s.unwrap_or(run.end_s), 1.0]),
        Measure::FramesSurvived => {
            let count = frames.warm_up + run.frames;
            let stopped_in = frames.stop_at_first_death.then(|| count.saturating_sub(1));
            run.first_death_s
                .map_or(Some(count), |_| run.first_death_frame.or(stopped_in))
                .map(|count| [count.into(), 1.0])
        }
        Measure::Delivery => Some([run.amounts.delivered_bits, run.amounts.offered_bits]),
        Measure::Throughput => Some([run.amounts.delivered_bits, run.measured_s]),
        Measure::WeightedThroughput => run.weighted_bits.map(|bits| [bits, run.measured_s]),
        Measure::WorstThroughput => run.worst_user_bits.map(|bits| [bits, run.measured_s]),
        Measure::Length => Some([run.length_sum_s, run.frames.into()]),
        Measure::AirTime => run.air_time_s.map(|total_s| [total_s, run.frames.into()]),
    }
}

fn logarithms(logs: LogSum) -> [f64; 2] {
    [logs.sum, logs.count.into()]
}

/// One policy against an earlier one.
#[derive(Clone, Default)]
pub struct Rivalry {
    /// By [`Measure`], up to the times, which are compared by their ratios.
    pub differences: [Sums<4>; Measure::Length as usize],
    pub log_ratio: Sums<2>,
    pub wins: Sums<2>,
    pub losses: Sums<2>,
    pub unlike: Sums<2>,
    pub alike_length: Sums<2>,
    pub alike_air_time: Sums<2>,
}

impl Rivalry {
    fn add(&mut self, spec: &Spec, pair: Pair, own: &RunOutcome, other: &RunOutcome) {
        for (sums, measure) in self.differences.iter_mut().zip(MEASURES) {
            sums.add(
                part(spec, measure, own)
                    .zip(part(spec, measure, other))
                    .map(|([a, b], [c, d])| [a, b, c, d]),
            );
        }
        self.log_ratio.add(logarithms(pair.ratio));
        self.wins
            .add([pair.shorter, pair.ratio.count].map(f64::from));
        self.losses
            .add([pair.longer, pair.ratio.count].map(f64::from));
        self.unlike.add([pair.unlike, pair.frames].map(f64::from));
        self.alike_length.add(pair.alike_length().map(logarithms));
        self.alike_air_time.add(pair.alike_air_time.map(logarithms));
    }
}

#[derive(Clone, Default)]
pub struct UserTotals {
    pub amounts: Amounts,
    pub died: u32,
    pub died_first: u32,
}

/// Plain totals over the runs.
#[derive(Clone, Default)]
pub struct RunTotals {
    pub runs: u32,
    pub frames: u64,
    pub events: u64,
    pub misses: [u64; 6],
    pub backlog_misses: u64,
    pub timeless_frames: u64,
    pub bounded_frames: u64,
    pub deaths: u64,
    pub unfinished_outages: u64,
    pub measured_s: f64,
    pub amounts: Amounts,
    pub idle_j: f64,
    pub circuit_j: f64,
    pub transmit_j: f64,
    pub wake_j: f64,
    pub boot_j: f64,
    pub leaked_j: f64,
}

impl RunTotals {
    fn add(&mut self, run: &RunOutcome) {
        self.runs += 1;
        self.frames += u64::from(run.frames);
        self.events += run.events;
        for (total, count) in self.misses.iter_mut().zip(run.misses) {
            *total += count;
        }
        self.backlog_misses += run.backlog_misses;
        self.timeless_frames += u64::from(run.timeless_frames);
        self.bounded_frames += u64::from(run.to_bound.count);
        self.deaths += run.deaths;
        self.unfinished_outages += run
            .presence
            .map_or(0, |presence| presence.unfinished.into());
        self.measured_s += run.measured_s;
        self.amounts.add(&run.amounts);
        self.idle_j += run.amounts.spent_j
            - run.circuit_j
            - run.transmit_j
            - run.wake_j
            - run.boot_j
            - run.leaked_j;
        self.circuit_j += run.circuit_j;
        self.transmit_j += run.transmit_j;
        self.wake_j += run.wake_j;
        self.boot_j += run.boot_j;
        self.leaked_j += run.leaked_j;
    }
}

#[derive(Clone, Default)]
pub struct Gathered {
    pub totals: RunTotals,
    pub rate: Option<Rate>,
    /// By [`Measure`].
    pub measures: [Sums<2>; MEASURES.len()],
    /// Against each earlier policy.
    pub rivals: Vec<Rivalry>,
    pub log_length: Sums<2>,
    pub to_bound: Sums<2>,
    pub worst_to_bound: Option<f64>,
    pub energy_per_bit: Sums<2>,
    pub radiated_per_bit: Sums<2>,
    pub delay: Sums<2>,
    pub age: Sums<2>,
    pub fairness: Sums<2>,
    pub first_start: Sums<2>,
    pub never_started: Sums<2>,
    pub outages: Sums<2>,
    pub outage: Sums<2>,
    pub longest_outage_s: Option<f64>,
    /// How far the foresight bound is ahead.
    pub undelivered: Sums<4>,
    pub needless_deaths: Sums<4>,
    pub lengths: RunLengths,
    pub first_death: Vec<Watch>,
    pub share_dead: Vec<Watch>,
    pub first_miss: Vec<Watch>,
    pub users: Vec<UserTotals>,
    /// The sum and the sum of squares of the number alive, and the runs that got that far.
    pub alive: Vec<(f64, f64, u32)>,
}

impl Gathered {
    /// `earlier` are the runs of the policies before this one, in the same replication.
    pub fn add(
        &mut self,
        spec: &Spec,
        run: &RunOutcome,
        earlier: &[RunOutcome],
        bound: Option<&Foreseen>,
    ) {
        let users = spec.topology.user_count() as f64;
        let amounts = &run.amounts;
        self.totals.add(run);
        self.rate = self.rate.or(run.rate);
        for (sums, measure) in self.measures.iter_mut().zip(MEASURES) {
            sums.add(part(spec, measure, run));
        }
        self.rivals.resize_with(earlier.len(), Rivalry::default);
        for ((rivalry, &pair), other) in self.rivals.iter_mut().zip(&run.pairs).zip(earlier) {
            rivalry.add(spec, pair, run, other);
        }
        self.log_length.add(logarithms(run.log_length));
        self.to_bound.add(logarithms(run.to_bound));
        self.worst_to_bound = self
            .worst_to_bound
            .into_iter()
            .chain(run.worst_to_bound)
            .reduce(f64::max);
        self.energy_per_bit
            .add([amounts.spent_j, amounts.delivered_bits]);
        self.radiated_per_bit.add(
            run.radiated_j
                .map(|radiated_j| [radiated_j, amounts.delivered_bits]),
        );
        self.delay
            .add([amounts.delay_bit_s, amounts.delivered_bits]);
        self.age.add([amounts.age_s2, run.measured_s * users]);
        self.fairness
            .add(run.fairness.map_or([0.0; 2], |index| [index, 1.0]));

        let presence = run.presence;
        self.first_start
            .add(presence.map(|run| [run.first_start_s, users - f64::from(run.never_started)]));
        self.never_started
            .add(presence.map(|run| [run.never_started.into(), users]));
        self.outages
            .add(presence.map(|run| [run.outages as f64 + f64::from(run.unfinished), users]));
        self.outage
            .add(presence.map(|run| [run.outage_s, run.outages as f64]));
        let longest_s = presence
            .filter(|run| run.outages > 0)
            .map(|run| run.longest_outage_s);
        self.longest_outage_s = self
            .longest_outage_s
            .into_iter()
            .chain(longest_s)
            .reduce(f64::max);
        if let Some(bound) = bound {
            self.undelivered.add([
                bound.delivered_bits,
                bound.offered_bits,
                amounts.delivered_bits,
                amounts.offered_bits,
            ]);
            self.needless_deaths.add([
                run.users_died.into(),
                users,
                bound.deaths_s.len() as f64,
                users,
            ]);
        }

        self.lengths.add(&run.lengths);
        self.first_death
            .push(Watch::new(run.first_death_s, run.end_s));
        self.share_dead
            .push(Watch::new(run.share_dead_s, run.end_s));
        self.first_miss.push(Watch::new(
            run.first_miss_s,
            run.watched_s.unwrap_or(run.end_s),
        ));
        self.users.resize(run.users.len(), UserTotals::default());
        for (sum, user) in self.users.iter_mut().zip(&run.users) {
            sum.amounts.add(&user.amounts);
            sum.died += u32::from(user.deaths > 0);
            sum.died_first += u32::from(user.deaths > 0 && user.first_death_s == run.first_death_s);
        }
        self.alive
            .resize(self.alive.len().max(run.alive.len()), (0.0, 0.0, 0));
        for ((sum, squares, runs), &alive) in self.alive.iter_mut().zip(&run.alive) {
            *sum = *sum + f64::from(alive);
            *squares = *squares + f64::from(alive).powi(2);
            *runs = *runs + 1;
        }
    }
}

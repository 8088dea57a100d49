//! What is kept of one policy's runs. Only their lengths and three times take memory for each run.

use super::distribution::RunLengths;
use super::interval::Sample;
use super::measure::Measure;
use super::outcome::{Amounts, ChargerSummary, Foreseen, LogSum, Pair, RunOutcome};
use super::presence::Presence;
use super::ratios::{RATIOS, user_count};
use super::sums::Sums;
use super::survival::WatchedEvent;
use crate::engine::Cause;
use crate::model::overheads::OverheadLedger;
use crate::model::radio::Rate;
use crate::scenario::Spec;

/// Every measure, in the order of its declaration.
const MEASURES: [Measure; 11] = [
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
    Measure::Radiated,
];

/// The time that a run's users were on, of all their time.
fn uptime_part(run: &RunOutcome, users: f64) -> Option<[f64; 2]> {
    let all_s = run.measured_s * users;
    let on_s = all_s - run.presence?.off_s;
    // What is left of a sum of periods less their product is rounding.
    Some([if on_s > 1e-9 * all_s { on_s } else { 0.0 }, all_s])
}

fn frames_survived(spec: &Spec, run: &RunOutcome) -> Option<u32> {
    let count = spec.frames.warm_up + run.frames;
    if run.first_death_s.is_none() {
        return Some(count);
    }
    // The first release did not record the frame, but a run that stopped there tells it.
    if run.first_death_frame.is_none() && spec.frames.stop_at_first_death {
        return Some(count.saturating_sub(1));
    }
    run.first_death_frame
}

/// A run's part of the totals whose ratio is the measure. `None` where it has no meaning, or was
/// not recorded.
fn part(spec: &Spec, measure: Measure, run: &RunOutcome) -> Option<[f64; 2]> {
    match measure {
        Measure::Died | Measure::Uptime if spec.frames.stop_at_first_death => None,
        Measure::TimeSurvived if spec.period_s().is_none() => None,
        Measure::Died => Some([run.users_died.into(), user_count(spec)]),
        Measure::Uptime => uptime_part(run, user_count(spec)),
        Measure::TimeSurvived => Some([run.first_death_s.unwrap_or(run.end_s), 1.0]),
        Measure::FramesSurvived => Some([frames_survived(spec, run)?.into(), 1.0]),
        Measure::Delivery => Some([run.amounts.delivered_bits, run.amounts.offered_bits]),
        Measure::Throughput => Some([run.amounts.delivered_bits, run.measured_s]),
        Measure::WeightedThroughput => run.weighted_bits.map(|bits| [bits, run.measured_s]),
        Measure::WorstThroughput => run.worst_user_bits.map(|bits| [bits, run.measured_s]),
        Measure::Radiated => run.radiated_j.map(|total_j| [total_j, run.measured_s]),
        Measure::Length => Some([run.length_sum_s, run.frames.into()]),
        Measure::AirTime => run.air_time_s.map(|total_s| [total_s, run.frames.into()]),
    }
}

fn logarithms(logs: LogSum) -> [f64; 2] {
    [logs.sum, logs.count.into()]
}

fn greater(one: Option<f64>, other: Option<f64>) -> Option<f64> {
    one.into_iter().chain(other).reduce(f64::max)
}

/// One policy against an earlier one.
#[derive(Clone, Default)]
pub struct PairSums {
    /// By [`Measure`].
    pub differences: [Sums<4>; MEASURES.len()],
    pub log_ratio: Sums<2>,
    pub wins: Sums<2>,
    pub losses: Sums<2>,
    pub unlike: Sums<2>,
    pub alike_length: Sums<2>,
    pub alike_air_time: Sums<2>,
}

impl PairSums {
    fn add(&mut self, spec: &Spec, pair: Pair, own: &RunOutcome, other: &RunOutcome) {
        for (sums, measure) in self.differences.iter_mut().zip(MEASURES) {
            let parts = part(spec, measure, own).zip(part(spec, measure, other));
            sums.add(parts.map(|([a, b], [c, d])| [a, b, c, d]));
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
    pub misses: [u64; Cause::NAMES.len()],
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
    pub overheads: OverheadLedger,
    /// `None` if any run lacks it.
    pub lowest_voltage_v: Option<f64>,
}

impl RunTotals {
    fn add(&mut self, run: &RunOutcome) {
        self.lowest_voltage_v = if self.runs == 0 {
            run.lowest_voltage_v
        } else {
            let both = self.lowest_voltage_v.zip(run.lowest_voltage_v);
            both.map(|(earlier_v, own_v)| earlier_v.min(own_v))
        };
        self.runs += 1;
        self.frames += u64::from(run.frames);
        self.events += run.events;
        for (total, count) in self.misses.iter_mut().zip(run.misses) {
            *total += count;
        }
        self.misses[Cause::Collided as usize] += run.collided;
        self.misses[Cause::DutyCycle as usize] += run.over_duty_cycle;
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
            - run.leaked_j
            - run.overheads.total_j();
        self.circuit_j += run.circuit_j;
        self.transmit_j += run.transmit_j;
        self.wake_j += run.wake_j;
        self.boot_j += run.boot_j;
        self.leaked_j += run.leaked_j;
        self.overheads += run.overheads;
    }
}

/// What shows how devices come and go.
#[derive(Clone, Default)]
pub struct RestartSums {
    pub first_start: Sums<2>,
    pub never_started: Sums<2>,
    pub outages_per_user: Sums<2>,
    pub outage_length: Sums<2>,
    pub longest_outage_s: Option<f64>,
}

impl RestartSums {
    fn add(&mut self, presence: Option<Presence>, users: f64) {
        let Some(run) = presence else {
            self.first_start.add(None);
            self.never_started.add(None);
            self.outages_per_user.add(None);
            self.outage_length.add(None);
            return;
        };
        let never_started = f64::from(run.never_started);
        let ended = run.outages as f64;
        self.first_start
            .add([run.first_start_s, users - never_started]);
        self.never_started.add([never_started, users]);
        self.outages_per_user
            .add([ended + f64::from(run.unfinished), users]);
        self.outage_length.add([run.outage_s, ended]);
        if run.outages > 0 {
            self.longest_outage_s = greater(self.longest_outage_s, Some(run.longest_outage_s));
        }
    }
}

/// The number of users alive at one frame or in one stretch, over the runs that have it.
#[derive(Clone, Default)]
pub struct AliveTotals {
    sum: f64,
    squares: f64,
    pub runs: u32,
}

impl AliveTotals {
    /// Adds one run's curve.
    fn add_curve(curve: &mut Vec<Self>, counts: &[impl Copy + Into<f64>]) {
        if curve.len() < counts.len() {
            curve.resize(counts.len(), Self::default());
        }
        for (totals, &count) in curve.iter_mut().zip(counts) {
            let count = count.into();
            totals.sum += count;
            totals.squares += count.powi(2);
            totals.runs += 1;
        }
    }

    pub fn share_of(&self, users: f64) -> Sample {
        let count = f64::from(self.runs);
        let variance = (self.squares - self.sum * self.sum / count) / (count - 1.0);
        Sample {
            value: self.sum / count / users,
            variance: variance.max(0.0) / count / users.powi(2),
            count: self.runs as usize,
        }
    }
}

#[derive(Clone, Default)]
pub struct Gathered {
    pub totals: RunTotals,
    pub rate: Option<Rate>,
    pub charger: Option<ChargerSummary>,
    /// By [`Measure`].
    pub measures: [Sums<2>; MEASURES.len()],
    /// In the order of [`RATIOS`].
    pub ratios: [Sums<2>; RATIOS.len()],
    /// Against each earlier policy.
    pub pairs: Vec<PairSums>,
    pub log_length: Sums<2>,
    pub to_bound: Sums<2>,
    pub worst_to_bound: Option<f64>,
    pub restarts: RestartSums,
    /// How far the foresight bound is ahead.
    pub undelivered: Sums<4>,
    pub needless_deaths: Sums<4>,
    pub lengths: RunLengths,
    pub first_death: Vec<WatchedEvent>,
    pub share_dead: Vec<WatchedEvent>,
    pub first_miss: Vec<WatchedEvent>,
    pub users: Vec<UserTotals>,
    pub alive: Vec<AliveTotals>,
    pub mean_on: Vec<AliveTotals>,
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
        self.totals.add(run);
        self.rate = self.rate.or(run.rate);
        if self.charger.is_none() {
            self.charger = run.charger.as_deref().cloned();
        }
        for (sums, measure) in self.measures.iter_mut().zip(MEASURES) {
            sums.add(part(spec, measure, run));
        }
        for (sums, statistic) in self.ratios.iter_mut().zip(RATIOS) {
            sums.add((statistic.parts)(spec, run));
        }
        self.pairs.resize_with(earlier.len(), PairSums::default);
        for ((sums, &pair), other) in self.pairs.iter_mut().zip(&run.pairs).zip(earlier) {
            sums.add(spec, pair, run, other);
        }
        self.lengths.add(&run.lengths);
        self.log_length.add(logarithms(run.log_length));
        self.to_bound.add(logarithms(run.to_bound));
        self.worst_to_bound = greater(self.worst_to_bound, run.worst_to_bound);
        self.restarts.add(run.presence, user_count(spec));
        if let Some(bound) = bound {
            self.add_shortfall(run, bound, user_count(spec));
        }
        self.add_lives(run);
    }

    fn add_shortfall(&mut self, run: &RunOutcome, bound: &Foreseen, users: f64) {
        self.undelivered.add([
            bound.delivered_bits,
            bound.offered_bits,
            run.amounts.delivered_bits,
            run.amounts.offered_bits,
        ]);
        let doomed = bound.deaths_s.len() as f64;
        self.needless_deaths
            .add([run.users_died.into(), users, doomed, users]);
    }

    fn add_lives(&mut self, run: &RunOutcome) {
        let watched_s = run.watched_s.unwrap_or(run.end_s);
        self.first_death
            .push(WatchedEvent::new(run.first_death_s, run.end_s));
        self.share_dead
            .push(WatchedEvent::new(run.share_dead_s, run.end_s));
        self.first_miss
            .push(WatchedEvent::new(run.first_miss_s, watched_s));
        self.users.resize(run.users.len(), UserTotals::default());
        for (totals, user) in self.users.iter_mut().zip(&run.users) {
            totals.amounts.add(&user.amounts);
            if user.deaths > 0 {
                totals.died += 1;
                totals.died_first += u32::from(user.first_death_s == run.first_death_s);
            }
        }
        AliveTotals::add_curve(&mut self.alive, &run.alive);
        AliveTotals::add_curve(&mut self.mean_on, &run.mean_on);
    }
}

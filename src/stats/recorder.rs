//! Reduces a run's frames to its [`RunOutcome`] as they come.

use serde::{Deserialize, Serialize};

use super::outcome::{Amounts, ChargerSummary, Pair, RunOutcome, UserOutcome};
use super::presence::{Presence, PresenceTracker, StretchUptime};
use super::recent_frames::RecentFrames;
use crate::engine::{Balance, Cause, EventKind, FrameLog, Run};
use crate::model::device::Devices;
use crate::model::topology::Layout;
use crate::scenario::Spec;
use crate::state::State;

/// Enough points for a smooth curve of the users alive.
const ALIVE_SAMPLES: u64 = 200;

/// The frames after which the living are counted.
pub fn alive_frames(spec: &Spec) -> Vec<u32> {
    let count = u64::from(spec.frames.count);
    // Runs that stop at a death would leave only survivors in the curve.
    if count == 1 || spec.frames.stop_at_first_death {
        return Vec::new();
    }
    let samples = ALIVE_SAMPLES.min(count);
    (1..=samples)
        .map(|sample| (sample * count / samples - 1) as u32)
        .collect()
}

/// What a checkpoint holds of a recorder.
#[derive(Clone, Default, Serialize, Deserialize)]
struct RunState {
    outcome: RunOutcome,
    /// The users' accounts when the warm-up ended.
    warm: Vec<Balance>,
    /// And when the run did; empty until then.
    closing: Vec<Balance>,
    dead_now: usize,
    /// Released checkpoints have it under this name.
    #[serde(rename = "followers")]
    presences: Vec<PresenceTracker>,
    /// It is kept up only if devices restart.
    #[serde(default)]
    uptime: StretchUptime,
    /// When the warm-up ended.
    measured_from_s: Option<f64>,
}

/// Follows one policy's run.
pub struct Recorder<'a> {
    spec: &'a Spec,
    devices: &'a Devices,
    can_restart: bool,
    alive_frames: Vec<u32>,
    /// How many users dead at once end the network's life.
    fatal_count: usize,
    state: RunState,
    recent: RecentFrames,
}

impl<'a> Recorder<'a> {
    /// `policy` is its place among the study's.
    pub fn new(spec: &'a Spec, devices: &'a Devices, layout: &Layout, policy: usize) -> Self {
        let user = |user: usize| UserOutcome {
            cell: layout.cells[user] as u32,
            distance_m: layout.distance_m(user),
            ..UserOutcome::default()
        };
        let users: Vec<_> = (0..layout.users.len()).map(user).collect();
        // A product that is whole but for rounding must not be rounded up.
        let dead = spec.statistics.dead_share.0 * users.len() as f64 * (1.0 - 1e-12);
        let fatal_count = dead.ceil() as usize;
        let has_capacitors = devices.types.iter().any(|kind| kind.capacitor.is_some());
        let state = RunState {
            outcome: RunOutcome {
                lowest_voltage_v: has_capacitors.then_some(f64::INFINITY),
                pairs: vec![Pair::default(); policy],
                users,
                ..RunOutcome::default()
            },
            presences: devices
                .users
                .iter()
                .map(|device| PresenceTracker::new(device.storage.starts_on))
                .collect(),
            ..RunState::default()
        };
        Self {
            spec,
            devices,
            can_restart: devices.can_restart(),
            alive_frames: alive_frames(spec),
            fatal_count,
            state,
            recent: RecentFrames::default(),
        }
    }

    /// Call after [`Self::compare`].
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.state);
    }

    /// Whether the run's last frame has been recorded.
    pub fn has_ended(&self) -> bool {
        !self.state.closing.is_empty()
    }

    /// Whether the run needs another frame. One that stopped at a death goes on unrecorded until
    /// its first miss, because the death is usually what causes it.
    pub fn is_watching(&self) -> bool {
        !self.has_ended() || self.state.outcome.first_miss_s.is_none()
    }

    /// The users' accounts at the end of a run that has ended.
    pub fn closing(&self) -> &[Balance] {
        &self.state.closing
    }

    /// Takes in the frame that `run` has just had.
    pub fn record(&mut self, run: &Run) {
        let log = run.log();
        let state = &mut self.state;
        let frames = &self.spec.frames;
        let end_s = log.start_s + log.duration_s;
        if log.frame >= frames.warm_up && !log.misses.is_empty() {
            state.outcome.first_miss_s.get_or_insert(end_s);
        }
        if !state.closing.is_empty() {
            state.outcome.watched_s = Some(end_s);
            return;
        }
        state.outcome.events += log.event_count() as u64;
        state.outcome.end_s = end_s;
        state.outcome.rate = Some(run.planning().rate);
        if log.frame == 0
            && let Some(name) = run.charger_label()
        {
            state.outcome.charger = Some(Box::new(ChargerSummary {
                name: name.to_owned(),
                antennas: run.antennas(),
            }));
        }
        if log.frame == frames.warm_up {
            state.measured_from_s = Some(log.start_s);
        }
        state.count_lives(log, self.devices, self.fatal_count);
        if self.can_restart {
            state.uptime.add(log);
        }
        if self.alive_frames.get(state.outcome.alive.len()) == Some(&log.frame) {
            state.outcome.alive.push(log.alive);
            let mean_on = state.uptime.finish_stretch(log);
            state.outcome.mean_on.extend(mean_on);
        }
        if log.frame + 1 == frames.warm_up {
            state.warm = run.balances();
        }
        // Every run gets past the warm-up, so that it has something to measure.
        if log.frame < frames.warm_up {
            return;
        }
        if log.frame + 1 == frames.count
            || (frames.stop_at_first_death && state.outcome.first_death_s.is_some())
        {
            state.closing = run.balances();
        }
        if let Some(lowest_v) = &mut state.outcome.lowest_voltage_v {
            *lowest_v = lowest_v.min(run.lowest_voltage_v());
        }
        let log_length = self.recent.add(log);
        state.measure(log, log_length, self.devices, self.can_restart);
    }

    /// Compares the frames that the policies have had since the last call. They are in the study's
    /// order.
    pub fn compare(recorders: &mut [&mut Self]) {
        for policy in 1..recorders.len() {
            let (earlier, later) = recorders.split_at_mut(policy);
            let own = &mut *later[0];
            let users = own.devices.users.len();
            for (other, pair) in earlier.iter().zip(&mut own.state.outcome.pairs) {
                own.recent.compare(&other.recent, users, pair);
            }
        }
        for recorder in recorders {
            recorder.recent.clear();
        }
    }

    /// The outcome if the run ended now; `None` during the warm-up.
    pub fn so_far(&self, run: &Run) -> Option<RunOutcome> {
        if self.state.outcome.frames == 0 {
            return None;
        }
        let mut state = self.state.clone();
        if !self.has_ended() {
            state.closing = run.balances();
        }
        Some(state.finish(self.spec))
    }

    pub fn finish(self) -> RunOutcome {
        self.state.finish(self.spec)
    }
}

impl RunState {
    fn count_lives(&mut self, log: &FrameLog, devices: &Devices, fatal_count: usize) {
        for event in log.deaths_and_restarts() {
            let time_s = log.start_s + event.offset_s;
            let index = event.user.unwrap_or_default() as usize;
            let user = &mut self.outcome.users[index];
            if event.kind == EventKind::Restart {
                self.dead_now -= usize::from(user.deaths > 0);
                let from_s = self.measured_from_s.unwrap_or(f64::INFINITY);
                self.presences[index].turn_on(time_s, from_s);
                if self.measured_from_s.is_some() {
                    self.outcome.boot_j += devices.type_of(index).boot_j;
                }
                continue;
            }
            user.deaths += 1;
            user.first_death_s.get_or_insert(time_s);
            self.presences[index].turn_off(time_s);
            self.outcome.first_death_s.get_or_insert(time_s);
            self.outcome.first_death_frame.get_or_insert(log.frame);
            self.dead_now += 1;
            if self.dead_now >= fatal_count {
                self.outcome.share_dead_s.get_or_insert(time_s);
            }
        }
    }

    fn measure(
        &mut self,
        log: &FrameLog,
        log_length: Option<f64>,
        devices: &Devices,
        can_restart: bool,
    ) {
        let outcome = &mut self.outcome;
        outcome.frames += 1;
        outcome.measured_s += log.duration_s;
        outcome.backlog_misses += u64::from(log.backlogged);
        outcome.timeless_frames +=
            u32::from(log.duration_s == 0.0 && (log.alive > 0 || can_restart));
        outcome.lengths.add(log.schedule_length_s);
        outcome.length_sum_s += log.schedule_length_s;
        *outcome.air_time_s.get_or_insert(0.0) += log.air_time_s;
        *outcome.radiated_j.get_or_insert(0.0) += log.radiated_j;
        if let Some(log_length) = log_length {
            outcome.log_length.add(log_length);
            if log.bound_s > 0.0 {
                let gap = log_length - log.bound_s.ln();
                outcome.to_bound.add(gap);
                outcome.worst_to_bound =
                    Some(outcome.worst_to_bound.map_or(gap, |worst| worst.max(gap)));
            }
        }
        for sent in &log.transmissions {
            if sent.duration_s <= 0.0 {
                continue;
            }
            let kind = devices.type_of(sent.user as usize);
            let draws = &kind.draws;
            outcome.transmit_j += sent.duration_s * sent.power_w / draws.efficiency;
            outcome.circuit_j += sent.duration_s * draws.circuit_w;
            outcome.wake_j += draws.wake_j - kind.overheads.acknowledgement_j.unwrap_or(0.0);
        }
        for miss in &log.misses {
            match miss.cause {
                Cause::Collided => outcome.collided += 1,
                Cause::DutyCycle => outcome.over_duty_cycle += 1,
                cause => outcome.misses[cause as usize] += 1,
            }
            outcome.users[miss.user as usize].misses += 1;
        }
    }

    fn finish(self, spec: &Spec) -> RunOutcome {
        let mut outcome = self.outcome;
        let mut presence = Presence::default();
        let from_s = self.measured_from_s.unwrap_or_default();
        for (index, (user, closing)) in outcome.users.iter_mut().zip(self.closing).enumerate() {
            let opening = self.warm.get(index).copied().unwrap_or_default();
            user.amounts = amounts_between(&opening, &closing);
            user.presence = self.presences[index].finish(outcome.end_s, from_s);
            presence.add(&user.presence);
            outcome.leaked_j += closing.totals.energy.leaked_j - opening.totals.energy.leaked_j;
            outcome.overheads += closing.overheads.since(&opening.overheads);
            outcome.amounts.add(&user.amounts);
            outcome.deaths += u64::from(user.deaths);
            outcome.users_died += u32::from(user.deaths > 0);
        }
        outcome.presence = Some(presence);
        outcome
            .lowest_voltage_v
            .take_if(|lowest_v| lowest_v.is_infinite());
        let is_saturated = spec.traffic.is_saturated();
        outcome.fairness = fairness(&outcome.users, is_saturated);
        let delivered = outcome.users.iter().map(|user| user.amounts.delivered_bits);
        outcome.worst_user_bits = delivered.clone().reduce(f64::min);
        if spec.traffic.weight.is_some() {
            let weighted = delivered
                .enumerate()
                .map(|(user, bits)| bits * spec.traffic.weight(user));
            outcome.weighted_bits = Some(weighted.sum());
        }
        if spec.frames.count == 1 && !is_saturated {
            outcome.users = Vec::new();
        }
        outcome
    }
}

/// What a user did between the end of the warm-up and the end of the run.
fn amounts_between(opening: &Balance, closing: &Balance) -> Amounts {
    let energy = closing.totals.energy;
    let flow = closing.totals.flow;
    let warm = opening.totals;
    Amounts {
        // What the warm-up left in the queue counts as offered, so that the bits still add up.
        offered_bits: flow.offered_bits - warm.flow.offered_bits + opening.queued_bits,
        delivered_bits: flow.delivered_bits - warm.flow.delivered_bits,
        dropped_bits: flow.dropped_bits - warm.flow.dropped_bits,
        queued_bits: closing.queued_bits,
        harvested_j: energy.harvested_j - warm.energy.harvested_j,
        spent_j: energy.spent_j - warm.energy.spent_j,
        spilled_j: energy.spilled_j - warm.energy.spilled_j,
        final_j: closing.battery_j,
        delay_bit_s: flow.delay_bit_s - warm.flow.delay_bit_s,
        age_s2: flow.age_s2 - warm.flow.age_s2,
    }
}

/// Jain's index, `(Σx)² / (n·Σx²)`, of the delivery ratios of the users that had data, or of the
/// bits of saturated ones. `None` if every value is 0.
fn fairness(users: &[UserOutcome], is_saturated: bool) -> Option<f64> {
    let mut count = 0.0;
    let mut sum = 0.0;
    let mut squares = 0.0;
    for UserOutcome { amounts, .. } in users {
        let value = if is_saturated {
            amounts.delivered_bits
        } else if amounts.offered_bits > 0.0 {
            amounts.delivery_ratio()
        } else {
            continue;
        };
        count += 1.0;
        sum += value;
        squares += value * value;
    }
    (squares > 0.0).then(|| sum * sum / (count * squares))
}

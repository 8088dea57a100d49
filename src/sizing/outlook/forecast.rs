//! Follows each user through the stages, and works out its long run from them.

use super::stage::{StageRecord, StagedNetwork, StorageState};
use super::stage_frames::StageFrames;
use crate::error::Result;
use crate::model::device::Devices;
use crate::scenario::Scenario;

/// The charge that a user which is running down skips to before each later stage, as a multiple of
/// its deepest fall in the stage before. The first leaves a careful policy room to save it, and the
/// second makes sure that it reaches the bottom.
const SKIP_TO_DRAWDOWNS: [f64; 2] = [2.0, 0.5];
/// A harvest that grows as the voltage falls slows the descent, so the last skip may need repeating.
const MORE_SKIPS_ON_A_SURFACE: usize = 4;
/// A smaller share of a user's energy or data is rounding.
const ROUNDING: f64 = 1e-9;
/// A smaller share is not worth a word, where it may come from noise or from a part of a cycle.
const NOTICEABLE: f64 = 0.01;
/// What a user has left, as a share of its deepest fall, if it is not yet near the bottom.
const MUCH_LEFT: f64 = 0.25;
/// A stage that loses up to this share of what an earlier one lost differs enough from it to
/// extrapolate from the two.
const MOST_LOSS_TO_EXTRAPOLATE: f64 = 0.75;

/// One user's long run.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub dies: bool,
    pub uptime: f64,
    /// In the measured frames of one stage.
    pub offered_bits: f64,
    pub delivered_bits: f64,
    /// What it harvests in the first stage until it dies, less what it spends.
    pub surplus_j: f64,
    /// When its stored energy runs out, if the run's figures rest on that energy.
    pub lasts_s: Option<f64>,
}

/// A user on its way through the stages.
struct Course {
    /// The level at which it turns on, if it ever does so again.
    restart_j: Option<f64>,
    /// A leak takes this share of all the energy in a capacitor per second.
    decay_per_s: f64,
    /// What leaks at the level at which it turns on.
    leak_at_restart_w: f64,
    starts_on: bool,
    records: Vec<StageRecord>,
    is_settled: bool,
}

fn is_in_deficit(record: &StageRecord, least_share: f64) -> bool {
    record.surplus_j() < -least_share * record.spent_j
}

fn delivery_ratio(delivered_bits: f64, offered_bits: f64) -> f64 {
    if offered_bits > 0.0 {
        delivered_bits / offered_bits
    } else {
        1.0
    }
}

impl Course {
    fn new(devices: &Devices, user: usize) -> Self {
        let storage = &devices.users[user].storage;
        let mut course = Self {
            restart_j: storage.restart_j,
            decay_per_s: 0.0,
            leak_at_restart_w: 0.0,
            starts_on: storage.starts_on,
            records: Vec::new(),
            is_settled: false,
        };
        if let Some(capacitor) = devices.type_of(user).capacitor {
            course.decay_per_s = 2.0 * capacitor.conductance_s / capacitor.capacitance_f;
            course.leak_at_restart_w = capacitor.conductance_s * capacitor.on_v.powi(2);
        }
        course
    }

    fn last(&self) -> &StageRecord {
        &self.records[self.records.len() - 1]
    }

    fn is_dead_for_good(&self) -> bool {
        let last = self.last();
        if last.closing.is_on {
            return false;
        }
        let has_restarted = last.has_restarted;
        let harvested_j = last.harvested_at_restart_j.unwrap_or(last.harvested_j);
        let outruns_leak = harvested_j > self.leak_at_restart_w * last.measured_s;
        self.restart_j.is_none() || !(has_restarted || outruns_leak)
    }

    fn add(&mut self, record: StageRecord) {
        if !self.is_settled {
            self.records.push(record);
            self.is_settled = self.is_dead_for_good() || !is_in_deficit(&record, ROUNDING);
        }
    }

    /// The level that a leaking capacitor tends to, since its leak falls with its voltage. It is
    /// the fixed point of `level → level + surplus`, in which the surplus is linear in the level.
    fn equilibrium_j(&self, record: &StageRecord) -> Option<f64> {
        let decayed_share = -(-self.decay_per_s * record.measured_s).exp_m1();
        (decayed_share > 0.0).then(|| record.opening_j + record.surplus_j() / decayed_share)
    }

    /// Where the next stage starts, after one that ended as `closing`.
    fn next_charge(&self, closing: StorageState, drawdowns: f64) -> StorageState {
        if self.is_settled || !closing.is_on {
            return closing;
        }
        let last = self.last();
        let target_j = match self.equilibrium_j(last) {
            Some(level_j) if level_j > 0.0 => level_j,
            _ => drawdowns * last.drawdown_j,
        };
        StorageState {
            level_j: closing.level_j.min(target_j),
            is_on: true,
        }
    }

    /// An earlier stage, and its weight in a mixture with the last one that neither gains nor loses
    /// stored energy. This gives the uptime of a user whose cycle of on and off is longer than a
    /// stage.
    fn balancing_stage(&self) -> Option<(&StageRecord, f64)> {
        let (last, earlier) = self.records.split_last()?;
        let steepest = earlier
            .iter()
            .min_by(|a, b| a.stored_gain_j().total_cmp(&b.stored_gain_j()))?;
        let loss_j = -steepest.stored_gain_j();
        let gain_j = last.stored_gain_j();
        let can_extrapolate = !self.is_settled && -gain_j <= MOST_LOSS_TO_EXTRAPOLATE * loss_j;
        if loss_j > 0.0 && (gain_j > 0.0 || can_extrapolate) {
            Some((steepest, gain_j / (gain_j + loss_j)))
        } else {
            None
        }
    }

    fn long_run_mean(&self, figure: impl Fn(&StageRecord) -> f64) -> f64 {
        let last = figure(self.last());
        match self.balancing_stage() {
            Some((earlier, weight)) => (last + weight * (figure(earlier) - last)).max(0.0),
            None => last,
        }
    }

    /// When the first stage's trend reaches the bottom. It counts from the lowest level, so that it
    /// allows for nights.
    fn time_to_empty_s(&self) -> f64 {
        let first = &self.records[0];
        let level_j = first.lowest_j.max(0.0);
        let left_s = match self.equilibrium_j(first) {
            Some(floor_j) if floor_j < 0.0 => (level_j / -floor_j).ln_1p() / self.decay_per_s,
            _ => level_j * first.measured_s / -first.surplus_j(),
        };
        first.lowest_s + left_s
    }

    /// When its stored energy runs out, if the figures of a run of `run_s` rest on that energy.
    fn lasts_s(&self, long_run: &Forecast, stage_frames: StageFrames, run_s: f64) -> Option<f64> {
        let first = &self.records[0];
        if let Some(death) = first.first_death {
            let ran_down = death.surplus_j < 0.0;
            let is_hidden = death.time_s > run_s && (ran_down || stage_frames.has_loop);
            let loses_uptime = long_run.uptime < first.uptime() - NOTICEABLE;
            let flatters_the_run = ran_down && self.starts_on && loses_uptime;
            return (is_hidden || flatters_the_run).then_some(death.time_s);
        }
        let runs_down = if stage_frames.obstacle.is_some() {
            first.closing.is_on && first.measured_s > 0.0 && is_in_deficit(first, NOTICEABLE)
        } else {
            let at_first = delivery_ratio(first.delivered_bits, first.offered_bits);
            let at_last = delivery_ratio(long_run.delivered_bits, long_run.offered_bits);
            // One that has spent nearly all of its store has shown its long run already.
            let has_much_left = first.closing.level_j > MUCH_LEFT * first.drawdown_j;
            let least_loss = if has_much_left { ROUNDING } else { NOTICEABLE };
            is_in_deficit(first, ROUNDING) && (long_run.dies || at_last < at_first - least_loss)
        };
        runs_down.then(|| self.time_to_empty_s())
    }

    fn forecast(&self, stage_frames: StageFrames, run_s: f64) -> Forecast {
        let first = &self.records[0];
        let mut forecast = Forecast {
            dies: self.records.iter().any(|stage| stage.first_death.is_some()),
            uptime: 0.0,
            offered_bits: first.offered_bits,
            delivered_bits: 0.0,
            surplus_j: match first.first_death {
                Some(death) => death.surplus_j,
                None => first.surplus_j(),
            },
            lasts_s: None,
        };
        if !self.is_dead_for_good() {
            forecast.uptime = self.long_run_mean(StageRecord::uptime).min(1.0);
            forecast.offered_bits = self.long_run_mean(|stage| stage.offered_bits);
            let delivered_bits = self.long_run_mean(|stage| stage.delivered_bits);
            forecast.delivered_bits = delivered_bits.min(forecast.offered_bits);
        }
        forecast.lasts_s = self.lasts_s(&forecast, stage_frames, run_s);
        forecast
    }
}

/// Each user's initial charge. For the long run, one that would start off has just turned on.
fn first_charges(devices: &Devices, stage_frames: StageFrames) -> Vec<StorageState> {
    let mut charges = Vec::new();
    for device in &devices.users {
        let storage = &device.storage;
        let mut charge = StorageState {
            level_j: storage.initial_j,
            is_on: storage.starts_on,
        };
        if stage_frames.obstacle.is_none()
            && let Some(restart_j) = storage.restart_j
        {
            charge.level_j = charge.level_j.max(restart_j);
            charge.is_on = true;
        }
        charges.push(charge);
    }
    charges
}

/// The long run of each user of one replication.
pub fn forecast_users(
    scenario: &Scenario,
    stage_frames: StageFrames,
    replication: u32,
) -> Result<Vec<Forecast>> {
    let devices = &scenario.system.devices;
    let mut courses: Vec<_> = (0..devices.users.len())
        .map(|user| Course::new(devices, user))
        .collect();
    let mut network = StagedNetwork::new(scenario, stage_frames, replication)?;
    let mut charges = first_charges(devices, stage_frames);
    let more_skips = if devices.have_surfaces() {
        MORE_SKIPS_ON_A_SURFACE
    } else {
        0
    };
    let later_skips = std::iter::repeat_n(SKIP_TO_DRAWDOWNS[1], more_skips);
    let mut skips = SKIP_TO_DRAWDOWNS.into_iter().chain(later_skips);
    loop {
        let records = network.run_stage(&charges)?;
        for (course, &record) in courses.iter_mut().zip(&records) {
            course.add(record);
        }
        if stage_frames.obstacle.is_some() || courses.iter().all(|course| course.is_settled) {
            break;
        }
        let Some(drawdowns) = skips.next() else {
            break;
        };
        for (user, course) in courses.iter().enumerate() {
            charges[user] = course.next_charge(records[user].closing, drawdowns);
        }
    }
    let spec = &scenario.spec;
    let run_s = spec.period_s().unwrap_or(f64::INFINITY) * f64::from(spec.frames.count);
    let forecast = |course: &Course| course.forecast(stage_frames, run_s);
    Ok(courses.iter().map(forecast).collect())
}

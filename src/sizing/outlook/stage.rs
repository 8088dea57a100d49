//! Runs a network for one stage from given charges, and records each user's energy and service.

use std::sync::Arc;

use super::stage_frames::StageFrames;
use crate::engine::{Balance, EventKind, FrameLog, Run};
use crate::error::Result;
use crate::interrupt;
use crate::model::device::Devices;
use crate::model::random::Streams;
use crate::policy::Setup;
use crate::runner::world::{World, setup_of};
use crate::scenario::Scenario;

/// A user's stored energy, and whether it is on.
#[derive(Debug, Clone, Copy, Default)]
pub struct StorageState {
    pub level_j: f64,
    pub is_on: bool,
}

/// A user's first death in a stage.
#[derive(Debug, Clone, Copy)]
pub struct FirstDeath {
    pub time_s: f64,
    /// What it had harvested by then, less what it had spent.
    pub surplus_j: f64,
}

/// What happened to one user in one stage.
#[derive(Debug, Clone, Copy, Default)]
pub struct StageRecord {
    // Over the measured frames.
    pub measured_s: f64,
    pub on_s: f64,
    pub opening_j: f64,
    /// With what a full store spilled.
    pub harvested_j: f64,
    /// What it would have harvested at the voltage at which it turns on, if the voltage matters.
    pub harvested_at_restart_j: Option<f64>,
    pub spent_j: f64,
    pub offered_bits: f64,
    pub delivered_bits: f64,
    /// The lowest level at a frame's start, and its time.
    pub lowest_j: f64,
    pub lowest_s: f64,

    // Over the whole stage.
    pub closing: StorageState,
    pub first_death: Option<FirstDeath>,
    pub has_restarted: bool,
    /// The deepest fall from an earlier level.
    pub drawdown_j: f64,
    highest_j: f64,
}

impl StageRecord {
    /// Spilled energy counts, so a store that starts full and can only fall shows no deficit.
    pub fn surplus_j(&self) -> f64 {
        self.harvested_j - self.spent_j
    }

    pub fn stored_gain_j(&self) -> f64 {
        self.closing.level_j - self.opening_j
    }

    pub fn uptime(&self) -> f64 {
        if self.measured_s > 0.0 {
            (self.on_s / self.measured_s).clamp(0.0, 1.0)
        } else {
            f64::from(self.closing.is_on)
        }
    }

    fn see_level(&mut self, level_j: f64, time_s: f64) {
        self.highest_j = self.highest_j.max(level_j);
        self.drawdown_j = self.drawdown_j.max(self.highest_j - level_j);
        if level_j <= self.lowest_j {
            self.lowest_j = level_j;
            self.lowest_s = time_s;
        }
    }

    fn begin_measuring(&mut self, opening: &Balance) {
        self.measured_s = 0.0;
        self.on_s = 0.0;
        self.harvested_at_restart_j = None;
        self.opening_j = opening.battery_j;
        self.lowest_j = f64::INFINITY;
    }

    fn close(&mut self, opening: &Balance, closing: &Balance, end_s: f64) {
        let before = opening.totals;
        let after = closing.totals;
        self.see_level(closing.battery_j, end_s);
        self.closing.level_j = closing.battery_j;
        self.harvested_j = after.energy.harvested_j - before.energy.harvested_j;
        self.spent_j = after.energy.spent_j - before.energy.spent_j;
        // What waits in a queue at the start is offered, as in the run's own statistics.
        self.offered_bits =
            after.flow.offered_bits - before.flow.offered_bits + opening.queued_bits;
        self.delivered_bits = after.flow.delivered_bits - before.flow.delivered_bits;
    }
}

fn record_frame(records: &mut [StageRecord], run: &Run) {
    let log: &FrameLog = run.log();
    for (record, opening) in records.iter_mut().zip(&log.openings) {
        record.see_level(opening.battery_j, log.start_s);
        record.measured_s += log.duration_s;
        if record.closing.is_on {
            record.on_s += log.duration_s;
        }
    }
    let mut balances = None;
    for event in log.deaths_and_restarts() {
        let user = event.user.unwrap_or_default() as usize;
        let record = &mut records[user];
        let rest_of_frame_s = log.duration_s - event.offset_s;
        record.closing.is_on = event.kind == EventKind::Restart;
        if record.closing.is_on {
            record.on_s += rest_of_frame_s;
            record.has_restarted = true;
            continue;
        }
        record.on_s -= rest_of_frame_s;
        if record.first_death.is_none() {
            let balance = balances.get_or_insert_with(|| run.balances())[user];
            let energy = balance.totals.energy;
            // The balance is from the frame's end, and the user has charged since its death.
            record.first_death = Some(FirstDeath {
                time_s: log.start_s + event.offset_s,
                surplus_j: energy.harvested_j - energy.spent_j - balance.battery_j,
            });
        }
    }
}

fn record_harvests_at_restart(
    records: &mut [StageRecord],
    log: &FrameLog,
    devices: &Devices,
    ambient_w: f64,
) {
    for (user, device) in devices.users.iter().enumerate() {
        let kind = devices.type_of(user);
        if let Some(restart_j) = device.storage.restart_j
            && kind.harvester.depends_on_voltage()
        {
            let rf_w = kind.rf_harvest_w(log.openings[user].rf_input_w, restart_j);
            let sum_j = records[user].harvested_at_restart_j.get_or_insert(0.0);
            *sum_j += (rf_w + device.ambient_factor * ambient_w) * log.duration_s;
        }
    }
}

/// One replication's world, which goes on from each stage to the next.
pub struct StagedNetwork<'a> {
    scenario: &'a Scenario,
    stage_frames: StageFrames,
    world: World,
    setup: Setup,
    frames_done: u32,
}

impl<'a> StagedNetwork<'a> {
    pub fn new(
        scenario: &'a Scenario,
        stage_frames: StageFrames,
        replication: u32,
    ) -> Result<Self> {
        let streams = Streams::new(scenario.spec.seed, replication);
        Ok(Self {
            scenario,
            stage_frames,
            world: World::new(scenario, None, streams, replication)?,
            setup: setup_of(streams, replication),
            frames_done: 0,
        })
    }

    /// Runs the next stage, with a new policy and empty queues.
    pub fn run_stage(&mut self, charges: &[StorageState]) -> Result<Vec<StageRecord>> {
        let mut system = (*self.scenario.system).clone();
        system.frame_count = None;
        for (device, charge) in system.devices.users.iter_mut().zip(charges) {
            device.storage.initial_j = charge.level_j;
            device.storage.starts_on = charge.is_on;
        }
        let system = Arc::new(system);
        let choice = &self.scenario.policies[0];
        let (mut policy, planning) = choice.make(&self.setup, &system);
        let mut run = Run::new(&system, &self.world.layout.cells, &choice.label, planning)
            .charged_by(&choice.charger, &self.setup);

        let start = |&charge: &StorageState| StageRecord {
            closing: charge,
            highest_j: charge.level_j,
            ..StageRecord::default()
        };
        let mut records: Vec<_> = charges.iter().map(start).collect();
        let mut openings = Vec::new();
        for frame in 0..self.stage_frames.frames() {
            if frame == self.stage_frames.settling_frames {
                openings = run.balances();
                for (record, opening) in records.iter_mut().zip(&openings) {
                    record.begin_measuring(opening);
                }
            }
            self.world.enter(self.frames_done)?;
            self.frames_done += 1;
            run.frame(&self.world.environment, policy.as_mut())?;
            interrupt::check()?;
            record_frame(&mut records, &run);
            let ambient_w = self.world.environment.inputs.ambient_w;
            record_harvests_at_restart(&mut records, run.log(), &system.devices, ambient_w);
        }
        let end_s = run.log().start_s + run.log().duration_s;
        for (user, closing) in run.balances().iter().enumerate() {
            records[user].close(&openings[user], closing, end_s);
        }
        Ok(records)
    }
}

//! One run's state, and its event loop. It runs until a decision is needed, and a decision moves
//! it on.

mod account;
mod backlogs;
mod charging;
mod energy;
mod frames;
mod overheads;
mod slots;
mod watching;

use std::cell::RefCell;
use std::sync::Arc;

use super::queue::{Due, Queue, Turn};
use super::records::{Balance, Event, EventKind, FrameLog, Totals};
use super::referee::{self, Sharing};
use crate::error::{Error, Result};
use crate::model::battery::Battery;
use crate::model::environment::Environment;
use crate::model::link::Link;
use crate::model::supply::Supply;
use crate::model::system::System;
use crate::policy::{
    Charger, ConstantCharger, Decision, EnergyRecord, Feedback, FrameStage, Hardware, Policy, View,
};
use crate::power::{Planning, Slot, Solver, User};
use crate::state::State;
use account::Account;

/// One policy on one replication.
pub struct Run {
    system: Arc<System>,
    label: String,
    planning: Planning,
    link: Link,
    supply: Supply,
    charger: Box<dyn Charger>,
    charger_label: String,
    /// How many of each HAP's it uses.
    antennas: usize,
    /// What chargers see of the users' past. It is kept up only if the study has chargers.
    energy_records: Vec<EnergyRecord>,
    deadline_s: f64,
    has_overheads: bool,
    /// What policies see of the users.
    users: Vec<User>,
    cautious: Hardware,
    feedback: Vec<Feedback>,
    accounts: Vec<Account>,
    queue: Queue,
    /// The users that must be told of the supply's next pause.
    watched: Vec<usize>,
    solver: RefCell<Solver>,
    sharing: Sharing,
    now_s: f64,
    stage: FrameStage,
    /// The slot that is about to start.
    next_slot: Option<Slot>,
    /// Counts in this frame.
    slots: u32,
    waits: u32,
    restarts: u32,
    /// Whether nothing more will be sent in this frame.
    closed: bool,
    frames_done: u32,
    log: FrameLog,
}

/// The frame as the policy knows it. A macro, so that only the fields it names are borrowed.
macro_rules! known_frame {
    ($run:expr, $world:expr) => {
        $crate::power::Frame {
            link: &$run.link,
            users: &$run.users,
            gains: $world.known_uplink(),
            deadline_s: $run.deadline_s,
            air_time_s: $run.log.air_time_s,
        }
    };
}
use known_frame;

/// A user before its first frame.
fn new_user(system: &System, index: usize, cell: usize, planning: Planning) -> User {
    let storage = &system.devices.users[index].storage;
    let draws = system.devices.planned_draws(index);
    let own_reserve_j = system.devices.type_of(index).reserve_j;
    User {
        cell,
        radio: Link::radio_of(system, index),
        alive: storage.starts_on,
        battery: Battery {
            level_j: storage.initial_j,
            capacity_j: storage.capacity_j,
            ..Battery::default()
        },
        draws,
        kept_j: own_reserve_j.unwrap_or(planning.reserve_j) + draws.wake_j,
        ..User::default()
    }
}

impl Run {
    pub fn new(system: &Arc<System>, cells: &[usize], label: &str, planning: Planning) -> Self {
        let mut users = Vec::with_capacity(cells.len());
        let mut accounts = Vec::with_capacity(cells.len());
        for (index, &cell) in cells.iter().enumerate() {
            users.push(new_user(system, index, cell, planning));
            accounts.push(Account {
                storage: system.devices.users[index].storage,
                ..Account::default()
            });
        }
        Self {
            system: Arc::clone(system),
            label: label.to_owned(),
            planning: Planning {
                rate: system.rate_for(planning.rate),
                ..planning
            },
            link: Link::new(system, planning.rate),
            supply: Supply::new(system, planning.duplex),
            charger: Box::new(ConstantCharger),
            charger_label: String::new(),
            antennas: 1,
            energy_records: vec![EnergyRecord::default(); cells.len()],
            deadline_s: system.period_s.unwrap_or(f64::INFINITY),
            has_overheads: system.devices.have_overheads(),
            cautious: Hardware::most_cautious(&users),
            users,
            feedback: vec![Feedback::default(); cells.len()],
            accounts,
            queue: Queue::new(),
            watched: Vec::new(),
            solver: RefCell::default(),
            sharing: Sharing::new(planning.contends, cells.len(), system.roles.len()),
            now_s: 0.0,
            stage: FrameStage::Start,
            next_slot: None,
            slots: 0,
            waits: 0,
            restarts: 0,
            closed: false,
            frames_done: 0,
            log: FrameLog::with_room_for(cells.len()),
        }
    }

    pub fn planning(&self) -> Planning {
        self.planning
    }

    /// Saves or restores it between two frames. All else is set anew as a frame starts.
    pub fn save_or_restore(&mut self, state: &mut State) {
        for (user, account) in self.users.iter_mut().zip(&mut self.accounts) {
            state.field(&mut user.alive);
            state.field(&mut user.battery.level_j);
            state.field(&mut account.backlog);
            state.field(&mut account.run);
            if self.has_overheads {
                state.field(&mut account.overheads);
                state.field(&mut account.rests_until_s);
            }
        }
        if self.system.has_chargers {
            state.field(&mut self.energy_records);
        }
        state.field(&mut self.feedback);
        state.field(&mut self.frames_done);
        state.field(&mut self.log.start_s);
        state.field(&mut self.log.duration_s);
    }

    /// Hands over the last frame's log, and takes the memory of an older one.
    pub fn swap_log(&mut self, older: &mut FrameLog) {
        std::mem::swap(&mut self.log, older);
        self.log.start_s = older.start_s;
        self.log.duration_s = older.duration_s;
    }

    /// The last frame's log.
    pub fn log(&self) -> &FrameLog {
        &self.log
    }

    /// Each user's account after the last frame.
    pub fn balances(&self) -> Vec<Balance> {
        let balance = |(user, account): (&User, &Account)| Balance {
            totals: account.run,
            overheads: account.overheads,
            battery_j: user.battery.level_j,
            queued_bits: account.backlog.queued_bits(),
        };
        self.users.iter().zip(&self.accounts).map(balance).collect()
    }

    /// The lowest voltage of any capacitor in the last frame, while its user was on; infinite if none was.
    pub fn lowest_voltage_v(&self) -> f64 {
        let mut lowest_v = f64::INFINITY;
        for (index, account) in self.accounts.iter().enumerate() {
            if let Some(capacitor) = &self.system.devices.type_of(index).capacitor {
                lowest_v = lowest_v.min(capacitor.voltage_v(account.lowest_j));
            }
        }
        lowest_v
    }

    /// The users' totals in the last frame.
    pub fn frame_totals(&self) -> Totals {
        let mut totals = Totals::default();
        for account in &self.accounts {
            totals += account.frame;
        }
        totals
    }

    /// Runs the next frame.
    pub fn frame(&mut self, world: &Environment, policy: &mut dyn Policy) -> Result<()> {
        self.start_frame(world)?;
        self.finish_frame(world, policy)
    }

    /// Runs a frame that has been started.
    #[inline]
    pub fn finish_frame(&mut self, world: &Environment, policy: &mut dyn Policy) -> Result<()> {
        while self.advance(world)? {
            let decision = policy.decide(&self.view(world));
            self.apply(world, decision)?;
        }
        Ok(())
    }

    /// Runs until a decision is needed, or else to the end of the frame and returns false.
    #[inline]
    pub fn advance(&mut self, world: &Environment) -> Result<bool> {
        while let Some(Due {
            offset_s,
            turn,
            user,
        }) = self.queue.pop()
        {
            self.now_s = offset_s;
            match turn {
                Turn::Decide => return Ok(true),
                Turn::SlotStart => self.start_slot(world)?,
                Turn::TransmissionEnd => self.end_transmission(world, user),
                Turn::SlotEnd => self.end_slot(),
                // Only a notice: the spill is booked when a rate next changes.
                Turn::BatteryFull => self.record(EventKind::BatteryFull, Some(user)),
                Turn::Watch => self.watch(user),
                Turn::Death => self.die(user),
                Turn::Restart => self.restart(user)?,
                Turn::FrameEnd => break,
            }
        }
        self.end_frame(world);
        Ok(false)
    }

    #[inline]
    pub fn view<'a>(&'a self, world: &'a Environment) -> View<'a> {
        View {
            frame: known_frame!(self, world),
            supply: &self.supply,
            solver: &self.solver,
            system: &self.system,
            cautious: &self.cautious,
            feedback: &self.feedback,
            frame_index: self.log.frame,
            frame_start_s: self.log.start_s,
            now_s: self.now_s,
            stage: self.stage,
        }
    }

    /// Takes the decision that [`Self::advance`] stopped for.
    #[inline]
    pub fn apply(&mut self, world: &Environment, decision: Decision) -> Result<()> {
        let frame = known_frame!(self, world);
        match decision {
            Decision::Send(slot) => {
                let is_saturated = self.system.traffic.is_saturated();
                referee::check_slot(&frame, self.now_s, &slot, &mut self.sharing)
                    .map_err(|rule| self.foul(&rule))?;
                referee::check_bits(&frame, &slot, is_saturated)
                    .map_err(|rule| self.foul(&rule))?;
                // A slot that would start at the deadline must still start before the frame ends.
                let start_s = slot.start_s.min(self.deadline_s.next_down());
                self.queue.schedule(start_s, Turn::SlotStart);
                self.stage = FrameStage::Underway;
                self.next_slot = Some(slot);
            }
            Decision::WaitUntil(until_s) => {
                self.waits += 1;
                referee::check_wait(&frame, self.now_s, until_s, self.waits)
                    .map_err(|rule| self.foul(&rule))?;
                self.queue.schedule(until_s, Turn::Decide);
                self.stage = FrameStage::Underway;
            }
            Decision::Withhold(users) => {
                referee::check_withheld(&frame, &users).map_err(|rule| self.foul(&rule))?;
                for user in users {
                    self.accounts[user].withheld_bits +=
                        std::mem::take(&mut self.users[user].pending_bits);
                }
                self.queue.schedule(self.now_s, Turn::Decide);
                self.stage = self.stage.max(FrameStage::Withheld);
            }
            Decision::EndFrame => {
                self.close(world);
                if self.deadline_s.is_infinite() {
                    self.queue.end_frame_at(self.now_s);
                }
            }
            Decision::Fail(message) => {
                return Err(Error::failed_policy(&self.label, self.log.frame, &message));
            }
        }
        Ok(())
    }

    #[cold]
    fn foul(&self, rule: &str) -> Error {
        Error::broken_rule(&self.label, self.log.frame, rule)
    }

    #[inline]
    fn record(&mut self, kind: EventKind, user: Option<usize>) {
        self.log.events.push(Event {
            offset_s: self.now_s,
            kind,
            user: user.map(|user| user as u32),
        });
    }
}

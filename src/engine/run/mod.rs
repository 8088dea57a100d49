//! One run's state, and its event loop. It runs until a decision is needed, and a decision moves it on.

mod backlogs;
mod batteries;
mod frames;
mod half_duplex;
mod slots;

use std::cell::RefCell;
use std::sync::Arc;

use super::queue::{ALERT, Queue, Turn};
use super::records::{Balance, Event, EventKind, FrameLog, Totals};
use super::referee;
use crate::error::{Error, Result};
use crate::model::backlog::Backlog;
use crate::model::battery::Battery;
use crate::model::darkness::Darkness;
use crate::model::environment::{Environment, System};
use crate::model::link::Link;
use crate::policy::{Decision, Duplex, Feedback, Hardware, Policy, View};
use crate::power::{Planning, Slot, Solver, User};
use crate::state::State;

/// What the engine alone knows of a user.
#[derive(Debug, Clone, Default)]
struct Account {
    backlog: Backlog,
    /// This frame's, added to the run's at its end so that small amounts keep their digits.
    frame: Totals,
    run: Totals,
    /// Its row in the log while it is on the air.
    on_air: Option<usize>,
    delivered_s: Option<f64>,
    has_battery_event: bool,
    /// When its battery will be full, if its rates hold until then.
    full_at_s: Option<f64>,
    /// Demand that the policy has set aside for this frame.
    withheld_bits: f64,
    /// Whether it is told of every slot, under half duplex.
    is_watched: bool,
}

/// One policy on one replication.
pub struct Run {
    system: Arc<System>,
    label: String,
    planning: Planning,
    link: Link,
    deadline_s: f64,
    users: Vec<User>,
    cautious: Hardware,
    accounts: Vec<Account>,
    feedback: Vec<Feedback>,
    queue: Queue,
    /// Whether every charge is a straight line between a user's own events: no capacitors, and full duplex.
    is_plain: bool,
    darkness: Darkness,
    /// Whether half-duplex HAPs are silent now.
    is_dark: bool,
    watched: Vec<usize>,
    solver: RefCell<Solver>,
    cell_users: Vec<Option<usize>>,
    now_s: f64,
    /// The slot that is about to start.
    next_slot: Option<Slot>,
    slots: u32,
    waits: u32,
    restarts: u32,
    has_decided: bool,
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

impl Run {
    pub fn new(system: &Arc<System>, cells: &[usize], label: &str, planning: Planning) -> Self {
        let user = |(index, &cell): (usize, _)| {
            let storage = &system.devices.users[index].storage;
            let draws = system.devices.planned_draws(index);
            User {
                cell,
                alive: storage.starts_on,
                battery: Battery {
                    level_j: storage.initial_j,
                    capacity_j: storage.capacity_j,
                    ..Battery::default()
                },
                draws,
                kept_j: system
                    .devices
                    .type_of(index)
                    .reserve_j
                    .unwrap_or(planning.reserve_j)
                    + draws.wake_j,
                ..User::default()
            }
        };
        let users: Vec<_> = cells.iter().enumerate().map(user).collect();
        Self {
            system: Arc::clone(system),
            label: label.to_owned(),
            feedback: vec![Feedback::default(); cells.len()],
            planning,
            link: Link::new(&system.radio, planning.rate),
            deadline_s: system.period_s.unwrap_or(f64::INFINITY),
            cautious: Hardware::most_cautious(&users),
            users,
            accounts: vec![Account::default(); cells.len()],
            queue: Queue::new(cells.len()),
            darkness: Darkness::default(),
            is_dark: false,
            is_plain: planning.duplex == Duplex::Full
                && system
                    .devices
                    .users
                    .iter()
                    .all(|device| device.storage.is_linear()),
            watched: Vec::new(),
            solver: RefCell::default(),
            cell_users: vec![None; cells.iter().max().map_or(0, |last| last + 1)],
            now_s: 0.0,
            next_slot: None,
            slots: 0,
            waits: 0,
            restarts: 0,
            has_decided: false,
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
            battery_j: user.battery.level_j,
            queued_bits: account.backlog.queued_bits(),
        };
        self.users.iter().zip(&self.accounts).map(balance).collect()
    }

    /// The users' totals in the last frame.
    pub fn frame_totals(&self) -> Totals {
        let mut totals = Totals::default();
        for account in self.accounts.iter() {
            totals += account.frame;
        }
        totals
    }

    /// Runs the next frame.
    pub fn frame(&mut self, world: &Environment, policy: &mut dyn Policy) -> Result<()> {
        self.start_frame(world);
        while self.advance(world)? {
            let decision = policy.decide(&self.view(world));
            self.apply(world, decision)?;
        }
        Ok(())
    }

    /// Runs until a decision is needed, or else to the end of the frame and returns false.
    #[inline]
    pub fn advance(&mut self, world: &Environment) -> Result<bool> {
        while let Some((offset_s, step, user)) = self.queue.pop() {
            self.now_s = offset_s;
            match step {
                Turn::Decide => return Ok(true),
                Turn::Event(EventKind::SlotStart) => self.start_slot(world)?,
                Turn::Event(EventKind::TransmissionEnd) => self.end_transmission(user),
                Turn::Event(EventKind::SlotEnd) => self.end_slot(),
                Turn::Event(ALERT) if self.is_half() => self.watch(user),
                Turn::Event(EventKind::BatteryFull) => self.fill(user),
                Turn::Event(EventKind::Death) => self.die(user),
                Turn::Event(EventKind::Restart) => self.restart(user)?,
                Turn::Event(EventKind::FrameStart | EventKind::FrameEnd) => break,
            }
        }
        self.end_frame(world);
        Ok(false)
    }

    #[inline]
    pub fn view<'a>(&'a self, world: &'a Environment) -> View<'a> {
        View {
            frame: known_frame!(self, world),
            noise_w: world.noise_w(self.planning.duplex),
            darkness: &self.darkness,
            duplex: self.planning.duplex,
            solver: &self.solver,
            system: &self.system,
            cautious: &self.cautious,
            feedback: &self.feedback,
            frame_index: self.log.frame,
            frame_start_s: self.log.start_s,
            now_s: self.now_s,
            is_first_decision: !self.has_decided,
            is_before_schedule: self.slots == 0 && self.waits == 0,
        }
    }

    /// Takes the decision that [`Self::advance`] stopped for.
    #[inline]
    pub fn apply(&mut self, world: &Environment, decision: Decision) -> Result<()> {
        self.has_decided = true;
        let frame = known_frame!(self, world);
        match decision {
            Decision::Send(slot) => {
                let verdict = referee::check_slot(&frame, self.now_s, &slot, &mut self.cell_users);
                let verdict = verdict.and_then(|()| {
                    referee::check_bits(&frame, &slot, self.system.traffic.is_saturated())
                });
                verdict.map_err(|rule| self.foul(&rule))?;
                // A slot that would start at the deadline must still start before the frame ends.
                let start_s = slot.start_s.min(self.deadline_s.next_down());
                self.queue
                    .schedule(start_s, Turn::Event(EventKind::SlotStart));
                self.next_slot = Some(slot);
            }
            Decision::WaitUntil(until_s) => {
                self.waits += 1;
                referee::check_wait(&frame, self.now_s, until_s, self.waits)
                    .map_err(|rule| self.foul(&rule))?;
                self.queue.schedule(until_s, Turn::Decide);
            }
            Decision::Withhold(users) => {
                referee::check_withheld(&frame, &users).map_err(|rule| self.foul(&rule))?;
                for user in users {
                    self.accounts[user].withheld_bits +=
                        std::mem::take(&mut self.users[user].pending_bits);
                }
                self.queue.schedule(self.now_s, Turn::Decide);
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

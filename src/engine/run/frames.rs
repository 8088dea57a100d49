//! A frame's start and end.

use super::{Run, known_frame};
use crate::engine::misses::diagnose;
use crate::engine::queue::Turn;
use crate::engine::records::{EventKind, Miss, Opening, Totals};
use crate::model::environment::Environment;
use crate::model::traffic::{PerFrame, Undelivered};
use crate::policy::Limits;
use crate::power::{Frame, User};

impl Run {
    pub fn start_frame(&mut self, world: &Environment) {
        let log = &mut self.log;
        log.frame = self.frames_done;
        // A product does not drift as a sum of periods would.
        log.start_s = self
            .system
            .period_s
            .map_or(log.start_s + log.duration_s, |period| {
                f64::from(log.frame) * period
            });
        log.schedule_length_s = 0.0;
        log.air_time_s = 0.0;
        log.served = 0;
        log.bound_s = 0.0;
        log.openings.clear();
        log.transmissions.clear();
        log.misses.clear();
        log.events.clear();
        log.fills.clear();
        self.now_s = 0.0;
        self.slots = 0;
        self.waits = 0;
        self.restarts = 0;
        self.has_decided = false;
        self.closed = false;
        self.queue.clear();
        self.darkness.clear();
        self.watched.clear();
        self.record(EventKind::FrameStart, None);

        let system = world.system();
        let inputs = &world.inputs;
        let known = world.known_uplink();
        let noise_w = world.noise_w(self.planning.duplex);
        let is_half = self.is_half();
        let queue_frame = self.queue_frame();
        let is_saturated = system.traffic.is_saturated();
        for index in 0..self.users.len() {
            let user = &mut self.users[index];
            let account = &mut self.accounts[index];
            account.frame = Totals::default();
            account.delivered_s = None;
            account.has_battery_event = false;
            let packets = inputs.packets[index];
            let packet_bits = inputs.packet_bits[index];
            let demand_bits =
                account
                    .backlog
                    .arrive(&queue_frame, packets, packet_bits, &mut account.frame.flow);
            let gain = if inputs.hap_on[user.cell] {
                known.get(index, user.cell) / self.planning.fade_margin
            } else {
                0.0
            };

            let bits = if is_saturated {
                packet_bits
            } else {
                demand_bits
            };
            user.prepare(&self.link, bits, gain, noise_w[user.cell]);
            if is_half {
                user.paused_w = world.rf_harvest_w(index);
                user.settled_air_time_s = 0.0;
                account.is_watched = false;
            }
            user.battery.since_s = 0.0;
            user.battery.harvest_w = world.harvest_w[index];
            self.log.openings.push(Opening {
                battery_j: user.battery.level_j,
                demand_bits,
                alive: user.alive,
            });
            self.rest(index);
            self.move_battery_event(index);
        }
        if let Undelivered::Queue {
            batch: Some(PerFrame::AsMuchAsFits),
            ..
        } = system.traffic.undelivered
        {
            self.fit_demands(world);
        }
        if self.deadline_s.is_finite() {
            self.queue.end_frame_at(self.deadline_s);
        }
        self.queue.schedule(0.0, Turn::Decide);
    }

    /// Nothing more will be sent: finds out why each user that is left was missed.
    pub(super) fn close(&mut self, world: &Environment) {
        self.closed = true;
        self.log.closed_s = self.now_s;
        self.log.jammed = 0;
        for index in 0..self.users.len() {
            self.users[index].pending_bits +=
                std::mem::take(&mut self.accounts[index].withheld_bits);
            let bits = self.users[index].pending_bits;
            if bits > 0.0 && !self.system.traffic.is_saturated() {
                let frame = known_frame!(self, world);
                let cause = diagnose(
                    &frame,
                    self.solver.get_mut(),
                    index,
                    self.now_s,
                    self.log.air_time_s,
                );
                self.log.misses.push(Miss {
                    user: index as u32,
                    cause,
                    bits,
                });
                self.log.jammed += u32::from(self.is_jammed(world, index, cause));
            }
        }
    }

    pub(super) fn end_frame(&mut self, world: &Environment) {
        if !self.closed {
            self.close(world);
        }
        self.record(EventKind::FrameEnd, None);
        self.log.duration_s = self.now_s;
        self.log.radiated_j =
            world.radiated_w.iter().sum::<f64>() * (self.now_s - self.darkness.until_s(self.now_s));
        self.log.alive = 0;
        let queue_frame = self.queue_frame();
        for index in 0..self.users.len() {
            self.log_fill(index, false);
            self.settle(index, self.now_s - self.users[index].battery.since_s);
            let user = &self.users[index];
            let account = &mut self.accounts[index];
            account.backlog.close(
                &queue_frame,
                self.now_s,
                account.delivered_s,
                &mut account.frame.flow,
            );
            account.run += account.frame;
            self.feedback[index].newest_delivered_s = account.backlog.newest_delivered_s;
            self.log.alive += u32::from(user.alive);
        }
        for sent in &self.log.transmissions {
            let feedback = &mut self.feedback[sent.user as usize];
            (feedback.sent, feedback.arrived) = (
                feedback.sent + 1,
                feedback.arrived + u32::from(sent.delivered),
            );
        }
        self.frames_done += 1;
    }

    /// Adds to the log of a frame that served everyone a bound from its opening batteries, on the true channel.
    pub fn add_bound(&mut self, world: &Environment, limits: &mut Limits) {
        if !self.log.misses.is_empty() {
            return;
        }
        let gains = &world.inputs.links.uplink;
        let reopen = |(index, (user, opening)): (usize, (&User, &Opening))| {
            let mut user = User {
                alive: opening.alive,
                paused_w: 0.0,
                settled_air_time_s: 0.0,
                ..*user
            };
            let gain = gains.get(index, user.cell);
            let noise_w = world.noise_w(self.planning.duplex)[user.cell];
            user.prepare(&self.link, opening.demand_bits, gain, noise_w);
            user.battery.level_j = opening.battery_j;
            user.battery.since_s = 0.0;
            // A bound must not count on a leak that may be smaller.
            user.battery.draw_w = self.system.devices.type_of(index).draws.idle_w;
            user
        };
        let users: Vec<_> = self
            .users
            .iter()
            .zip(&self.log.openings)
            .enumerate()
            .map(reopen)
            .collect();
        let frame = Frame {
            users: &users,
            gains,
            ..known_frame!(self, world)
        };
        self.log.bound_s = limits.length_s(&frame);
    }
}

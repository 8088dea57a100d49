//! A frame's start and end.

use super::{Run, known_frame};
use crate::engine::misses::diagnose;
use crate::engine::queue::Turn;
use crate::engine::records::{EventKind, Miss, Opening, Totals};
use crate::model::backlog::QueueFrame;
use crate::model::channel::Gains;
use crate::model::environment::{Environment, Inputs};
use crate::model::traffic::{PerFrame, Undelivered};
use crate::policy::{FrameStage, Limits};
use crate::power::{Frame, User};

impl Run {
    /// The log must already have the frame's charging.
    pub(super) fn open_frame(&mut self, world: &Environment) {
        let frame = self.frames_done;
        let start_s = match self.system.period_s {
            // A product does not drift as a sum of periods would.
            Some(period_s) => f64::from(frame) * period_s,
            None => self.log.start_s + self.log.duration_s,
        };
        self.log.reopen(frame, start_s);
        self.now_s = 0.0;
        self.stage = FrameStage::Start;
        self.slots = 0;
        self.waits = 0;
        self.restarts = 0;
        self.closed = false;
        self.queue.clear();
        self.watched.clear();
        let level_j = |index: usize| self.users[index].battery.level_j;
        self.supply
            .start_frame(&self.system, &world.inputs, &self.log.charging, level_j);
        self.record(EventKind::FrameStart, None);

        let queue_frame = self.queue_frame();
        let known = world.known_uplink();
        for index in 0..self.users.len() {
            self.open_user(index, &world.inputs, known, &queue_frame);
        }
        if let Undelivered::Queue {
            batch: Some(PerFrame::AsMuchAsFits),
            ..
        } = queue_frame.rule
        {
            self.fit_demands(world);
        }
        if self.deadline_s.is_finite() {
            self.queue.end_frame_at(self.deadline_s);
        }
        self.queue.schedule(0.0, Turn::Decide);
    }

    /// Gives a user this frame's demand, channel and harvest.
    #[inline(always)]
    fn open_user(
        &mut self,
        index: usize,
        inputs: &Inputs,
        known: &Gains,
        queue_frame: &QueueFrame,
    ) {
        self.accounts[index].frame = Totals::default();
        self.accounts[index].lowest_j = f64::INFINITY;
        self.note_lowest(index);
        let packets = if self.has_overheads {
            self.sensed_packets(index, inputs)
        } else {
            inputs.packets[index]
        };
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        account.delivered_s = None;
        account.is_watched = !self.supply.pauses_for_slots();

        let packet_bits = inputs.packet_bits[index];
        let flow = &mut account.frame.flow;
        let demand_bits = account
            .backlog
            .arrive(queue_frame, packets, packet_bits, flow);
        // Under saturated traffic a demand only shows that the user has not sent yet.
        let bits = if self.system.traffic.is_saturated() {
            packet_bits
        } else {
            demand_bits
        };
        let gain = if inputs.hap_on[user.cell] {
            known.get(index, user.cell) / self.planning.fade_margin
        } else {
            0.0
        };
        user.prepare(&self.link, bits, gain, self.supply.noise_w()[user.cell]);

        user.battery.since_s = 0.0;
        user.battery.harvest_w = self.supply.harvest_w(index);
        user.paused_w = self.supply.paused_w(&self.system, inputs, index);
        user.settled_slots_s = 0.0;
        self.log.openings.push(Opening {
            battery_j: user.battery.level_j,
            rf_input_w: self.supply.rf_input_w(index),
            harvest_w: user.battery.harvest_w,
            demand_bits,
            alive: user.alive,
        });
        self.rest(index);
        if self.has_overheads {
            self.pay_overheads(index, inputs.packets[index]);
        }
        self.foresee(index);
    }

    /// Nothing more will be sent: finds out why each user that is left was missed.
    pub(super) fn close(&mut self, world: &Environment) {
        self.closed = true;
        self.log.closed_s = self.now_s;
        self.log.backlogged = 0;
        for index in 0..self.users.len() {
            self.users[index].pending_bits +=
                std::mem::take(&mut self.accounts[index].withheld_bits);
            let bits = self.users[index].pending_bits;
            if bits > 0.0 && !self.system.traffic.is_saturated() {
                let schedule_s = self.overheads(index).schedule_s;
                let frame = known_frame!(self, world);
                let cause = diagnose(&frame, self.solver.get_mut(), index, self.now_s, schedule_s);
                self.log.misses.push(Miss {
                    user: index as u32,
                    cause,
                    bits,
                });
                self.log.backlogged += u32::from(self.is_backlogged(world, index, cause));
            }
        }
    }

    pub(super) fn end_frame(&mut self, world: &Environment) {
        if !self.closed {
            self.close(world);
        }
        self.record(EventKind::FrameEnd, None);
        self.log.duration_s = self.now_s;
        self.log.radiated_j = self.supply.radiated_j(self.now_s);
        self.log.alive = 0;
        let queue_frame = self.queue_frame();
        for index in 0..self.users.len() {
            self.log_fill(index, false);
            self.settle(index);
            self.note_lowest(index);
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
            feedback.sent += 1;
            feedback.arrived += u32::from(sent.delivered);
        }
        if self.has_overheads {
            self.carry_rests();
        }
        if self.system.has_chargers {
            self.update_energy_records();
        }
        self.frames_done += 1;
    }

    /// Adds to the log of a frame that served everyone a bound from its opening batteries, on the
    /// true channel.
    pub fn add_bound(&mut self, world: &Environment, limits: &mut Limits) {
        // Users that contend may share a slot in a cell, which the bounds do not allow for.
        if !self.log.misses.is_empty() || self.planning.contends {
            return;
        }
        let gains = &world.inputs.links.uplink;
        let users: Vec<_> = (0..self.users.len())
            .map(|index| self.as_opened(index, gains))
            .collect();
        let frame = Frame {
            users: &users,
            gains,
            ..known_frame!(self, world)
        };
        self.log.bound_s = limits.length_s(&frame);
    }

    /// A user as the frame found it, with every doubt in its favour: its harvest is that of the
    /// best voltage and does not pause, and its storage does not leak.
    fn as_opened(&self, index: usize, gains: &Gains) -> User {
        let opening = self.log.openings[index];
        let mut user = self.users[index];
        let gain = gains.get(index, user.cell);
        user.prepare(
            &self.link,
            opening.demand_bits,
            gain,
            self.supply.noise_w()[user.cell],
        );
        user.alive = opening.alive;
        user.battery.harvest_w = self.supply.most_harvest_w(index, user.battery.capacity_j);
        user.paused_w = 0.0;
        user.settled_slots_s = 0.0;
        user.battery.level_j = opening.battery_j - self.feedback[index].overhead_j;
        user.battery.since_s = 0.0;
        user.battery.draw_w = self.system.devices.type_of(index).draws.idle_w;
        user
    }
}

//! Queues that hold more than one frame can send.

use super::{Run, known_frame};
use crate::engine::Cause;
use crate::model::backlog::QueueFrame;
use crate::model::environment::Environment;

/// A policy may put a user off once or twice, but this many packets have waited for many frames.
const LONG_BACKLOG_PACKETS: f64 = 16.0;

/// What is left of a cell's period, and the users that have yet to get their share of it.
#[derive(Clone, Copy)]
struct CellTime {
    left_s: f64,
    users: f64,
}

impl Run {
    #[inline]
    pub(super) fn queue_frame(&self) -> QueueFrame {
        QueueFrame {
            rule: self.system.traffic.undelivered,
            start_s: self.log.start_s,
            period_s: self.system.period_s,
        }
    }

    fn set_demand(&mut self, index: usize, bits: f64) {
        self.users[index].set_demand(&self.link, bits);
    }

    /// Under saturated traffic, the bits that a slot names are the user's demand.
    pub(super) fn take_named_bits(&mut self, index: usize, bits: f64) {
        let queue_frame = self.queue_frame();
        let account = &mut self.accounts[index];
        account
            .backlog
            .arrive(&queue_frame, 1, bits, &mut account.frame.flow);
        self.log.openings[index].demand_bits = bits;
        self.set_demand(index, bits);
    }

    /// How long the user's slot would be if it sent `bits` alone from `now_s`; `None` if it cannot.
    fn duration_alone_s(
        &mut self,
        world: &Environment,
        index: usize,
        bits: f64,
        now_s: f64,
    ) -> Option<f64> {
        let demand_bits = self.users[index].pending_bits;
        self.set_demand(index, bits);
        let finish = self.solver.get_mut().earliest_finish(
            &known_frame!(self, world).as_settled_for(&self.users[index]),
            &[index],
            now_s,
        );
        self.set_demand(index, demand_bits);
        finish.map(|finish| finish.duration_s)
    }

    /// The most packets that the user can send in `share_s`, and at least one.
    fn packets_that_fit(&mut self, world: &Environment, index: usize, share_s: f64) -> u64 {
        let mut fits = |packets: u64| {
            let backlog = &self.accounts[index].backlog;
            let bits = backlog.oldest_bits(packets);
            backlog.window.is_none_or(|most| packets <= most)
                && bits > backlog.oldest_bits(packets - 1)
                && self
                    .duration_alone_s(world, index, bits, 0.0)
                    .is_some_and(|duration_s| duration_s <= share_s)
        };
        let mut low = 1;
        while fits(2 * low) {
            low *= 2;
        }
        let mut high = 2 * low;
        while high - low > 1 {
            let middle = low.midpoint(high);
            if fits(middle) {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Cuts each demand down to what fits in an equal share of its cell's period. What one user
    /// leaves goes to the others.
    pub(super) fn fit_demands(&mut self, world: &Environment) {
        let mut waiting: Vec<_> = (0..self.users.len())
            .filter(|&index| self.users[index].pending_bits > 0.0)
            .collect();
        waiting.sort_by(|&a, &b| {
            self.users[a]
                .min_time_s
                .total_cmp(&self.users[b].min_time_s)
        });
        let whole = CellTime {
            left_s: self.deadline_s,
            users: 0.0,
        };
        let mut cells = vec![whole; self.system.roles.len()];
        for user in self.users.iter().filter(|user| user.is_pending()) {
            cells[user.cell].users += 1.0;
        }
        for index in waiting {
            if !self.users[index].alive {
                self.make_due(index, 1);
                continue;
            }
            let cell = &mut cells[self.users[index].cell];
            let packets = self.packets_that_fit(world, index, cell.left_s / cell.users);
            let bits = self.make_due(index, packets);
            cell.left_s -= self
                .duration_alone_s(world, index, bits, 0.0)
                .unwrap_or(0.0);
            cell.users -= 1.0;
        }
    }

    /// Makes the user's oldest `packets` its demand, and returns their bits.
    fn make_due(&mut self, index: usize, packets: u64) -> f64 {
        let bits = self.accounts[index].backlog.make_due(packets);
        self.set_demand(index, bits);
        self.log.openings[index].demand_bits = bits;
        bits
    }

    /// Whether the user was missed only because it must send its whole backlog at once.
    pub(super) fn is_backlogged(
        &mut self,
        world: &Environment,
        index: usize,
        cause: Cause,
    ) -> bool {
        let user = self.users[index];
        let packet_bits = self.accounts[index].backlog.oldest_bits(1);
        let hopeless = match cause {
            Cause::OutOfReach | Cause::NoEnergy => true,
            Cause::NoTime | Cause::PassedOver => {
                user.pending_bits >= LONG_BACKLOG_PACKETS * packet_bits
            }
            Cause::Dead | Cause::FailedOnAir | Cause::Collided | Cause::DutyCycle => false,
        };
        hopeless
            && packet_bits > 0.0
            && packet_bits < user.pending_bits
            && self
                .duration_alone_s(world, index, packet_bits, user.battery.since_s)
                .is_some()
    }
}

//! A proof that a growing group can finish within a duration, at a cost for each newcomer that is
//! linear in the cells.
//!
//! The proof is a set of powers, within every limit, at which every member meets its SINR target
//! with all interferers counted. They need not be the least, so a member that falls short is raised
//! a little too far, and then stays right while others join. It is the upper half of the
//! Collatz-Wielandt bound. Failing to find such powers proves nothing.

use super::frame::Frame;
use crate::model::math::exp_m1;
use crate::model::vectors::{add_multiple, vectorised};

/// A member that falls short gets this much more than it needs.
const OVERSHOOT: f64 = 1.02;
/// The proof holds by this margin, which is far above rounding.
const MARGIN: f64 = 1.0 + 1e-7;
/// It gives up after raising the members this often, on average.
const RAISES_PER_MEMBER: usize = 40;
/// With fewer cells, choosing the vector instructions costs more than they save.
const VECTORS_FROM: usize = 16;

#[derive(Debug, Clone, Copy)]
struct Sender {
    user: usize,
    cell: usize,
    /// The power that it needs alone, and what it needs more for each watt of interference at its
    /// HAP.
    alone_w: f64,
    per_interference: f64,
    allowed_w: f64,
    power_w: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Witness {
    duration_s: f64,
    senders: Vec<Sender>,
    /// At each HAP, from the members of the other cells.
    interference_w: Vec<f64>,
    /// The last load over duration, and the SINR that it needs. Demands are usually equal.
    last_nats: f64,
    last_sinr: f64,
}

impl Witness {
    pub fn clear(&mut self) {
        self.senders.clear();
    }

    /// Drops the powers, and takes `duration_s` as proved in another way.
    pub fn start_again(&mut self, duration_s: f64) {
        self.clear();
        self.duration_s = duration_s;
    }

    /// The duration of the last proof.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    fn sender(&mut self, frame: &Frame, index: usize, now_s: f64, power_w: f64) -> Sender {
        let user = &frame.users[index];
        let nats = user.load_s / self.duration_s;
        if nats != self.last_nats {
            self.last_nats = nats;
            self.last_sinr = MARGIN * exp_m1(nats);
        }
        let sinr = self.last_sinr;
        let spare_j = frame.spare_j(user, now_s);
        let affordable_w = user.draws.efficiency
            * (spare_j / self.duration_s + user.slot_net_w() - user.draws.circuit_w);
        let is_ready = spare_j >= 0.0 && frame.wait_to_wake_s(user, now_s) == 0.0;
        Sender {
            user: index,
            cell: user.cell,
            alone_w: sinr / user.snr_per_watt,
            per_interference: sinr * frame.link.interference_scale() / user.own_gain,
            allowed_w: if is_ready {
                affordable_w.min(user.draws.max_power_w) / MARGIN
            } else {
                0.0
            },
            power_w,
        }
    }

    /// Whether `group` can send from `now_s` for at most `limit_s`, with no wait, at the continuous
    /// rate. It must begin with the group of the last proof, unless that failed or was cleared.
    pub fn proves(&mut self, frame: &Frame, group: &[usize], now_s: f64, limit_s: f64) -> bool {
        if !frame.link.trades_time_for_power() {
            return false;
        }
        if self.senders.is_empty() {
            self.interference_w.clear();
            self.interference_w.resize(frame.cell_count(), 0.0);
            self.duration_s = limit_s;
        } else if limit_s < self.duration_s {
            self.duration_s = limit_s;
            for place in 0..self.senders.len() {
                let Sender { user, power_w, .. } = self.senders[place];
                self.senders[place] = self.sender(frame, user, now_s, power_w);
            }
        }
        for &user in &group[self.senders.len()..] {
            let sender = self.sender(frame, user, now_s, 0.0);
            self.senders.push(sender);
        }
        let holds = if frame.cell_count() < VECTORS_FROM {
            self.raise(frame)
        } else {
            vectorised(
                #[inline(always)]
                || self.raise(frame),
            )
        };
        if !holds {
            self.clear();
        }
        holds
    }

    /// Raises the members that fall short until none does. False if that passes a limit.
    #[inline(always)]
    fn raise(&mut self, frame: &Frame) -> bool {
        let mut raises_left = RAISES_PER_MEMBER * self.senders.len();
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for sender in self.senders.iter_mut().rev() {
                let own_w = self.interference_w[sender.cell];
                let needed_w = sender.alone_w + sender.per_interference * own_w;
                if needed_w <= sender.power_w {
                    continue;
                }
                if needed_w > sender.allowed_w || needed_w.is_nan() || raises_left == 0 {
                    return false;
                }
                let power_w = (OVERSHOOT * needed_w).min(sender.allowed_w);
                add_multiple(
                    &mut self.interference_w,
                    power_w - sender.power_w,
                    frame.gains.row(sender.user),
                );
                self.interference_w[sender.cell] = own_w;
                sender.power_w = power_w;
                raises_left -= 1;
                is_settled = false;
            }
        }
        self.senders
            .iter()
            .all(|sender| sender.power_w <= sender.allowed_w)
    }
}

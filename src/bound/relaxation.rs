//! A few users with the order of the slots taken out: each has one energy budget, whenever it
//! sends.
//!
//! In a schedule no longer than U a user spends at most its spare charge plus its net harvest over
//! U. Circuit power is charged for its shortest possible time, so that a longer slot is never
//! harder.

use smallvec::SmallVec;

use crate::model::battery::Battery;
use crate::model::device::Draws;
use crate::power::{Frame, Solver, User, solve_powers};

/// Bit `i` stands for the `i`-th of the users.
pub type Set = u64;
pub const MAX_USERS: usize = Set::BITS as usize;
/// Limits are widened by more than the solver's error, so that rounding rules no group out.
const SLACK: f64 = 1.0 + 1e-7;

pub fn members(set: Set) -> impl Iterator<Item = usize> + Clone {
    let rest = std::iter::successors(Some(set), |&rest| Some(rest & rest.wrapping_sub(1)));
    rest.take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

pub struct Relaxation<'a> {
    frame: Frame<'a>,
    /// The frame's users, with the budget as a charge and nothing else.
    budgeted: Vec<User>,
    /// Each member's index in the frame.
    pub users: Vec<usize>,
    /// The least duration of each two members' slot, by rows; infinite if they cannot share one.
    pub pair_s: Vec<f64>,
    /// −F, by rows.
    coupling: Vec<f64>,
    solver: Solver,
    matrix: Vec<f64>,
    /// The least powers of the group under test, and their limits.
    power_w: [f64; MAX_USERS],
    limit_w: [f64; MAX_USERS],
    /// Counts the effort, in units of about one test of a group.
    pub work: u64,
}

/// The user with all that it can spend by `latest_s` as its charge, and with no other income or
/// draw.
fn with_budget(frame: &Frame, user: &User, latest_s: f64) -> User {
    // One whose battery runs out may restart, and draws nothing until then.
    let runs_flat = user.battery.level_at(latest_s) <= 0.0;
    let income_w = if runs_flat {
        user.battery.harvest_w
    } else {
        user.battery.net_w().max(0.0)
    };
    let circuit_j = user.draws.circuit_w * user.min_time_s;
    let battery = Battery {
        level_j: frame.spare_j(user, 0.0) + income_w * latest_s - circuit_j,
        capacity_j: f64::MAX,
        ..Battery::default()
    };
    let draws = Draws {
        idle_w: 0.0,
        circuit_w: 0.0,
        wake_j: 0.0,
        ..user.draws
    };
    User {
        battery,
        draws,
        kept_j: 0.0,
        ready_s: 0.0,
        ..*user
    }
}

impl<'a> Relaxation<'a> {
    /// `None` if one of `users` cannot send alone on what it has by `latest_s`.
    pub fn new(frame: &Frame<'a>, users: &[usize], latest_s: f64) -> Option<Self> {
        let count = users.len();
        let mut budgeted = frame.users.to_vec();
        let mut coupling = Vec::with_capacity(count * count);
        for &index in users {
            let user = &frame.users[index];
            budgeted[index] = with_budget(frame, user, latest_s);
            for &sender in users {
                coupling.push(-frame.cross_gain(sender, user) / user.own_gain);
            }
        }
        let mut relaxation = Self {
            frame: Frame {
                deadline_s: f64::INFINITY,
                ..*frame
            },
            budgeted,
            users: users.to_vec(),
            pair_s: vec![f64::INFINITY; count * count],
            coupling,
            solver: Solver::default(),
            matrix: Vec::new(),
            power_w: [0.0; MAX_USERS],
            limit_w: [0.0; MAX_USERS],
            work: 0,
        };
        relaxation.solve_pairs();
        let can_all_send = (0..count).all(|member| relaxation.alone_s(member).is_finite());
        can_all_send.then_some(relaxation)
    }

    fn solve_pairs(&mut self) {
        let count = self.users.len();
        for one in 0..count {
            for other in 0..=one {
                if one == other || self.cell(one) != self.cell(other) {
                    let duration_s = self.duration_s(1 << one | 1 << other);
                    let least_s = duration_s.unwrap_or(f64::INFINITY) / SLACK;
                    self.pair_s[one * count + other] = least_s;
                    self.pair_s[other * count + one] = least_s;
                }
            }
        }
    }

    pub fn everyone(&self) -> Set {
        Set::MAX >> (MAX_USERS - self.users.len())
    }

    pub fn cell(&self, member: usize) -> usize {
        self.budgeted[self.users[member]].cell
    }

    pub fn alone_s(&self, member: usize) -> f64 {
        self.pair_s[member * (self.users.len() + 1)]
    }

    pub fn group(&self, set: Set) -> SmallVec<[usize; 16]> {
        members(set).map(|member| self.users[member]).collect()
    }

    /// The group's shortest slot.
    pub fn duration_s(&mut self, set: Set) -> Option<f64> {
        self.work += 8;
        let frame = Frame {
            users: &self.budgeted,
            ..self.frame
        };
        let group = self.group(set);
        self.solver
            .earliest_finish(&frame, &group, 0.0)
            .map(|finish| finish.duration_s)
    }

    fn fits_in_some_modes(&mut self, set: Set, duration_s: f64) -> bool {
        let frame = Frame {
            users: &self.budgeted,
            ..self.frame
        };
        let group = self.group(set);
        let finish = self
            .solver
            .finish_between(&frame, &group, 0.0, 0.0, duration_s * SLACK);
        finish.is_some()
    }

    /// Whether the group can send in `duration_s`. If it cannot, nor can a larger group or a
    /// shorter slot.
    pub fn fits(&mut self, set: Set, duration_s: f64) -> bool {
        self.work += 1;
        if !self.frame.link.trades_time_for_power() {
            return self.fits_in_some_modes(set, duration_s);
        }
        let count = self.users.len();
        let size = set.count_ones() as usize;
        let power_w = &mut self.power_w;
        let limit_w = &mut self.limit_w;
        let mut load_s = f64::NAN;
        let mut inverse_sinr = 0.0;
        self.matrix.resize(size * size, 0.0);
        for (place, member) in members(set).enumerate() {
            let user = &self.budgeted[self.users[member]];
            if user.min_time_s > duration_s * SLACK {
                return false;
            }
            // Demands are usually equal, and then one exponential serves all.
            if user.load_s != load_s {
                load_s = user.load_s;
                inverse_sinr = 1.0 / self.frame.link.needed_sinr(user.load(), duration_s);
            }
            let affordable_w = user.battery.level_j * user.draws.efficiency / duration_s;
            power_w[place] = 1.0 / user.snr_per_watt;
            limit_w[place] = affordable_w.min(user.draws.max_power_w) * SLACK;
            let row = &self.coupling[member * count..][..count];
            let entries = &mut self.matrix[place * size..][..size];
            for (entry, other) in entries.iter_mut().zip(members(set)) {
                *entry = row[other];
            }
            entries[place] = inverse_sinr;
        }
        solve_powers(&mut self.matrix, &mut power_w[..size])
            && (0..size).all(|place| power_w[place] <= limit_w[place])
    }
}

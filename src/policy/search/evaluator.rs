//! Solves groups for the search, and counts the work.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::power::{Frame, LARGE_GROUP, Solver, User};

pub type Group = SmallVec<[usize; 12]>;

/// Pairs of users are kept in a table up to this many users, and past it in a map.
const TABLE_USERS: usize = 1024;
/// How many members of a large group count as setting its length.
pub const CULPRITS: usize = 4;
/// How many of the members that a user couples with most stand for all of a large group in an
/// estimate.
const NEIGHBOURS: usize = 5;
/// The others count as noise, with this share of their last powers, since those fall as a slot
/// grows.
const FAR_SHARE: f64 = 0.5;

/// How long a slot takes, as a straight line in the offset at which its turn comes.
#[derive(Debug, Clone, Copy, Default)]
pub struct SlotTime {
    pub solved_at_s: f64,
    pub total_s: f64,
    pub slope: f64,
    /// The line never goes below this.
    least_s: f64,
    /// In a large network, the places in the group of the member that sets its length and of those
    /// that disturb it most.
    pub culprits: [u16; CULPRITS],
}

impl SlotTime {
    #[inline]
    pub fn at(&self, offset_s: f64) -> f64 {
        (self.total_s + self.slope * (offset_s - self.solved_at_s)).max(self.least_s)
    }
}

/// The place with the highest score, among `count`.
#[inline]
fn highest(count: usize, score: impl Fn(usize) -> f64) -> usize {
    let scored = (0..count).map(|place| (place, score(place)));
    let best = scored.max_by(|(_, one), (_, other)| one.total_cmp(other));
    best.map_or(0, |(place, _)| place)
}

pub struct Evaluator<'a> {
    pub frame: Frame<'a>,
    pub evaluations: u64,
    solver: Solver,
    /// No slot starts later than this, so nobody has harvested for longer.
    latest_s: f64,
    /// For each two users, about the least that a slot with both takes; NaN until it is needed.
    pair_table: Vec<f64>,
    pair_map: FxHashMap<(usize, usize), f64>,
    /// In a large network: each user's power when it was last solved, and room for users with more
    /// noise.
    power_w: Vec<f64>,
    noisier: Vec<User>,
}

impl<'a> Evaluator<'a> {
    pub fn new(frame: &Frame<'a>, latest_s: f64) -> Self {
        let users = frame.users.len();
        let table_size = if users <= TABLE_USERS {
            users * users
        } else {
            0
        };
        Self {
            // The result is held to a schedule that keeps the deadline, so moves need not mind it.
            frame: Frame {
                deadline_s: f64::INFINITY,
                ..*frame
            },
            evaluations: 0,
            solver: Solver::rough(),
            latest_s,
            pair_table: vec![f64::NAN; table_size],
            pair_map: FxHashMap::default(),
            power_w: vec![0.0; users],
            noisier: frame.users.to_vec(),
        }
    }

    pub fn cell(&self, user: usize) -> usize {
        self.frame.users[user].cell
    }

    /// The group's timing when its turn comes at `offset_s`, if it takes at most `limit_s`.
    pub fn solve(
        &mut self,
        group: &[usize],
        offset_s: f64,
        floor_s: f64,
        limit_s: f64,
    ) -> Option<SlotTime> {
        if group.is_empty() {
            return Some(SlotTime::default());
        }
        self.evaluations += 1;
        let finish = self
            .solver
            .finish_between(&self.frame, group, offset_s, floor_s, limit_s)?;
        let least_s = group
            .iter()
            .map(|&user| self.frame.users[user].min_time_s)
            .fold(0.0, f64::max);
        let culprits = if self.is_large() {
            self.culprits(offset_s, finish.duration_s)
        } else {
            [0; CULPRITS]
        };
        Some(SlotTime {
            solved_at_s: offset_s,
            total_s: finish.total_s(),
            slope: finish.slope,
            least_s,
            culprits,
        })
    }

    /// The same with no limit.
    #[inline]
    pub fn solve_freely(&mut self, group: &[usize], offset_s: f64) -> Option<SlotTime> {
        self.solve(group, offset_s, 0.0, f64::INFINITY)
    }

    /// Whether groups are so large that only a few of their members matter.
    pub fn is_large(&self) -> bool {
        self.frame.cell_count() >= LARGE_GROUP
    }

    /// Of the group that was solved last.
    fn culprits(&mut self, offset_s: f64, duration_s: f64) -> [u16; CULPRITS] {
        let frame = &self.frame;
        let senders: Vec<_> = self.solver.senders(&self.frame).collect();
        for &(user, power_w) in &senders {
            self.power_w[user] = power_w;
        }
        // The share that a sender uses of its power limit or of its energy, whichever is larger.
        let strain = |place: usize| {
            let (user, power_w) = senders[place];
            let user = &frame.users[user];
            let budget_w =
                frame.spare_j(user, offset_s).max(0.0) / duration_s + user.slot_net_w().max(0.0);
            (power_w / user.draws.max_power_w).max(user.draws.sending_w(power_w) / budget_w)
        };
        let loudest = |victim: usize, known: &[usize]| {
            let (victim, _) = senders[victim];
            highest(senders.len(), |place| {
                if known.contains(&place) {
                    return -1.0;
                }
                let (user, power_w) = senders[place];
                power_w * frame.cross_gain(user, &frame.users[victim])
            })
        };
        let binding = highest(senders.len(), strain);
        let first = loudest(binding, &[binding]);
        let second = loudest(first, &[binding, first]);
        let third = loudest(binding, &[binding, first, second]);
        [binding, first, second, third].map(|place| place as u16)
    }

    /// About how long `user` needs in a slot with `others`, from the few of them that it couples
    /// with most.
    pub fn local_estimate_s(&mut self, user: usize, others: &[usize], offset_s: f64) -> f64 {
        let frame = &self.frame;
        let own = &self.frame.users[user];
        let coupling = |other: usize| {
            frame.cross_gain(other, own) * frame.cross_gain(user, &frame.users[other])
                / frame.users[other].own_gain
        };
        let mut ranked: Vec<_> = others
            .iter()
            .map(|&other| (coupling(other), other))
            .collect();
        if ranked.len() > NEIGHBOURS {
            ranked.select_nth_unstable_by(NEIGHBOURS, |a, b| b.0.total_cmp(&a.0));
        }
        let near: Group = ranked
            .iter()
            .take(NEIGHBOURS)
            .map(|&(_, other)| other)
            .chain([user])
            .collect();
        for &member in &near {
            let real = &frame.users[member];
            let copy = &mut self.noisier[member];
            let far_w: f64 = ranked
                .iter()
                .skip(NEIGHBOURS)
                .map(|&(_, other)| self.power_w[other] * frame.cross_gain(other, real))
                .sum();
            let noise_w = real.own_gain / real.snr_per_watt + FAR_SHARE * far_w;
            copy.prepare(frame.link, real.pending_bits, real.own_gain, noise_w);
        }
        let local = Frame {
            users: &self.noisier,
            ..*frame
        };
        self.solver
            .earliest_finish(&local, &near, offset_s)
            .map_or(f64::INFINITY, |finish| finish.total_s())
    }

    #[inline]
    fn pair_s(&mut self, one: usize, other: usize) -> f64 {
        let low = one.min(other);
        let high = one.max(other);
        let place = low * self.frame.users.len() + high;
        let known = match self.pair_table.get_mut(place) {
            Some(known) => known,
            None => self.pair_map.entry((low, high)).or_insert(f64::NAN),
        };
        if known.is_nan() {
            let finish = self
                .solver
                .earliest_finish(&self.frame, &[low, high], self.latest_s);
            // With idle draw, a pair that is impossible late may be possible early.
            let idles = [low, high]
                .iter()
                .any(|&user| self.frame.users[user].draws.idle_w > 0.0);
            let impossible_s = if idles { 0.0 } else { f64::INFINITY };
            *known = finish.map_or(impossible_s, |finish| finish.duration_s);
        }
        *known
    }

    /// About the least that a slot of `user` and `others` takes, from the pairs that `user` is in.
    #[inline]
    pub fn floor_s(&mut self, user: usize, others: &[usize]) -> f64 {
        let alone_s = self.frame.users[user].min_time_s;
        others.iter().fold(alone_s, |floor_s, &other| {
            floor_s.max(self.pair_s(user, other))
        })
    }

    /// The same from all the pairs in `group`.
    pub fn group_floor_s(&mut self, group: &[usize]) -> f64 {
        (0..group.len()).fold(0.0, |floor_s, place| {
            self.floor_s(group[place], &group[..place]).max(floor_s)
        })
    }
}

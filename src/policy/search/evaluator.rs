//! Solves groups for the search, and counts the work.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::power::{Frame, Solver};

pub type Group = SmallVec<[usize; 12]>;

/// Pairs of users are kept in a table up to this many users, and past it in a map.
const TABLE_USERS: usize = 1024;

/// How long a slot takes, as a straight line in the offset at which its turn comes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    pub solved_at_s: f64,
    pub total_s: f64,
    pub slope: f64,
    /// The line never goes below this.
    least_s: f64,
}

impl Timing {
    #[inline]
    pub fn at(&self, offset_s: f64) -> f64 {
        (self.total_s + self.slope * (offset_s - self.solved_at_s)).max(self.least_s)
    }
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
}

impl<'a> Evaluator<'a> {
    pub fn new(frame: &Frame<'a>, latest_s: f64) -> Self {
        let users = frame.users.len();
        Self {
            // The result is held to a schedule that keeps the deadline, so moves need not mind it.
            frame: Frame { deadline_s: f64::INFINITY, ..*frame },
            evaluations: 0,
            solver: Solver::rough(),
            latest_s,
            pair_table: vec![f64::NAN; if users <= TABLE_USERS { users * users } else { 0 }],
            pair_map: FxHashMap::default(),
        }
    }

    pub fn cell(&self, user: usize) -> usize {
        self.frame.users[user].cell
    }

    /// The group's timing when its turn comes at `offset_s`, if it takes at most `limit_s`.
    pub fn solve(&mut self, group: &[usize], offset_s: f64, floor_s: f64, limit_s: f64) -> Option<Timing> {
        if group.is_empty() {
            return Some(Timing::default());
        }
        self.evaluations += 1;
        let finish = self.solver.finish_between(&self.frame, group, offset_s, floor_s, limit_s)?;
        let least_s = group.iter().map(|&user| self.frame.users[user].min_time_s).fold(0.0, f64::max);
        Some(Timing { solved_at_s: offset_s, total_s: finish.total_s(), slope: finish.slope, least_s })
    }

    #[inline]
    fn pair_s(&mut self, one: usize, other: usize) -> f64 {
        let (one, other) = (one.min(other), one.max(other));
        let known = match self.pair_table.get_mut(one * self.frame.users.len() + other) {
            Some(known) => known,
            None => self.pair_map.entry((one, other)).or_insert(f64::NAN),
        };
        if known.is_nan() {
            let finish = self.solver.earliest_finish(&self.frame, &[one, other], self.latest_s);
            // With idle draw, a pair that is impossible late may be possible early.
            let idles = [one, other].iter().any(|&user| self.frame.users[user].draws.idle_w > 0.0);
            let impossible_s = if idles { 0.0 } else { f64::INFINITY };
            *known = finish.map_or(impossible_s, |finish| finish.duration_s);
        }
        *known
    }

    /// About the least that a slot of `user` and `others` takes, from the pairs that `user` is in.
    #[inline]
    pub fn floor_s(&mut self, user: usize, others: &[usize]) -> f64 {
        let alone_s = self.frame.users[user].min_time_s;
        others.iter().fold(alone_s, |floor_s, &other| floor_s.max(self.pair_s(user, other)))
    }

    /// The same from all the pairs in `group`.
    pub fn group_floor_s(&mut self, group: &[usize]) -> f64 {
        (0..group.len()).fold(0.0, |floor_s, place| self.floor_s(group[place], &group[..place]).max(floor_s))
    }
}

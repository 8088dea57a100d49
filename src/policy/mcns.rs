//! The paper's baseline without scheduling: one random user of each cell per slot.

use rand::{RngExt, SeedableRng};

use super::{Decision, Policy, Rate, View};
use crate::model::random::Rng;
use crate::power::Solver;

pub struct Mcns {
    rate: Rate,
    rng: Rng,
    solver: Solver,
    /// The users of each cell that may still be drawn in this frame.
    waiting: Vec<Vec<usize>>,
    group: Vec<usize>,
    /// Each member's time alone.
    alone_s: Vec<f64>,
}

impl Mcns {
    pub fn new(seed: u64, rate: Rate) -> Self {
        let (waiting, group, alone_s) = Default::default();
        Self {
            rate,
            rng: Rng::seed_from_u64(seed),
            solver: Solver::default(),
            waiting,
            group,
            alone_s,
        }
    }
}

impl Policy for Mcns {
    super::remembers!(rng);

    fn decide(&mut self, view: &View) -> Decision {
        let frame = &view.frame;
        let now_s = view.now_s;
        self.waiting.resize_with(frame.cell_count(), Vec::new);
        self.waiting.iter_mut().for_each(Vec::clear);
        for user in frame.pending() {
            self.waiting[frame.users[user].cell].push(user);
        }
        self.group.clear();
        self.alone_s.clear();
        for cell in &mut self.waiting {
            while !cell.is_empty() {
                let user = cell.swap_remove(self.rng.random_range(0..cell.len() as u32) as usize);
                if let Some(finish) = self.solver.earliest_finish(frame, &[user], now_s) {
                    self.group.push(user);
                    self.alone_s.push(finish.total_s());
                    break;
                }
            }
        }
        // Members by their time alone; of equals the lower index is put back first.
        let slowest = |group: &[usize], alone_s: &[f64]| {
            (0..group.len()).max_by(|&a, &b| {
                alone_s[a]
                    .total_cmp(&alone_s[b])
                    .then(group[b].cmp(&group[a]))
            })
        };
        while let Some(slowest) = slowest(&self.group, &self.alone_s) {
            let floor_s = self.alone_s[slowest];
            if let Some(finish) =
                self.solver
                    .finish_between(frame, &self.group, now_s, floor_s, f64::INFINITY)
            {
                return Decision::Send(self.solver.slot(frame, now_s, finish));
            }
            self.group.remove(slowest);
            self.alone_s.remove(slowest);
        }
        Decision::EndFrame
    }

    fn rate(&self) -> Rate {
        self.rate
    }
}

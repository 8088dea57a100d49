//! The paper's baseline without scheduling: one random user of each cell per slot.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Decision, Policy, Rate, View, remembers};

pub struct Mcns {
    rate: Rate,
    rng: Xoshiro256PlusPlus,
    /// The users of each cell that may still be drawn for this slot.
    waiting: Vec<Vec<usize>>,
    group: Vec<usize>,
    /// Each member's time alone.
    alone_s: Vec<f64>,
}

impl Mcns {
    pub fn new(seed: u64, rate: Rate) -> Self {
        Self {
            rate,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            waiting: Vec::new(),
            group: Vec::new(),
            alone_s: Vec::new(),
        }
    }

    /// Draws from each cell one of the users that can still finish.
    fn draw_group(&mut self, view: &View) {
        self.waiting.resize_with(view.cell_count(), Vec::new);
        for cell in &mut self.waiting {
            cell.clear();
        }
        for user in view.pending() {
            self.waiting[view.cell(user)].push(user);
        }
        self.group.clear();
        self.alone_s.clear();
        for cell in &mut self.waiting {
            while !cell.is_empty() {
                let place = self.rng.random_range(0..cell.len() as u32);
                let user = cell.swap_remove(place as usize);
                if let Some(alone_s) = view.time_alone_s(user) {
                    self.group.push(user);
                    self.alone_s.push(alone_s);
                    break;
                }
            }
        }
    }

    /// The place of the member that takes longest alone; of equals, that with the lower index.
    fn slowest(&self) -> Option<usize> {
        (0..self.group.len()).max_by(|&a, &b| {
            let by_time = self.alone_s[a].total_cmp(&self.alone_s[b]);
            by_time.then(self.group[b].cmp(&self.group[a]))
        })
    }
}

impl Policy for Mcns {
    remembers!(rng);

    fn decide(&mut self, view: &View) -> Decision {
        self.draw_group(view);
        // The slowest members wait for a later slot until the rest can go together.
        while let Some(slowest) = self.slowest() {
            if let Some(slot) = view.earliest_finish_from(&self.group, self.alone_s[slowest]) {
                return Decision::Send(slot);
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

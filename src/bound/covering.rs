//! The covering bound on a frame's length, by column generation.
//!
//! No schedule is shorter than the cheapest fractional cover of the users by groups, each at its shortest duration. For
//! any prices such that no group's are over ρ times its duration, that cover takes at least `Σ prices / ρ`. So the bound
//! rests only on a finished search for such groups, and holds wherever the work runs out.

use super::pricing::price;
use super::relaxation::{MAX_USERS, Relaxation};
use super::simplex::Simplex;
use crate::interrupt;
use crate::power::{Frame, Solver};

/// Each ρ in turn. A larger one is quicker to prove.
const RATIOS: [f64; 6] = [1.3, 1.1, 1.03, 1.01, 1.003, 1.0005];
/// The work that one frame may take.
pub const WORK: u64 = 3_600_000;
/// Past this many cells, an exact search seldom ends within the work.
const MAX_CELLS: usize = 12;

/// Adds columns until none beats `ratio`, and says whether that was proved.
pub(super) fn generate(
    relaxation: &mut Relaxation,
    cover: &mut Simplex,
    ratio: f64,
    work_limit: u64,
) -> bool {
    let mut turn = 0;
    loop {
        relaxation.work += cover.solve();
        let found = price(relaxation, &cover.prices, ratio, work_limit, &mut turn);
        if relaxation.work > work_limit || interrupt::check().is_err() {
            return false;
        }
        if found.is_empty() {
            return true;
        }
        cover.columns.extend(found);
    }
}

/// The users of up to `most_cells` cells that are slow and in each other's way, and of those the slowest that fit in a set.
fn hardest(frame: &Frame, mut alone: Vec<(usize, f64)>, most_cells: usize) -> Vec<usize> {
    let (mut load_s, mut conflict) = (vec![0.0; frame.cell_count()], vec![0.0; frame.cell_count()]);
    alone.iter().for_each(|&(user, alone_s)| load_s[frame.users[user].cell] += alone_s);
    let mut chosen = Vec::new();
    while chosen.len() < most_cells {
        let score = |cell: &usize| load_s[*cell] * (1e-6 + conflict[*cell]);
        let open = (0..load_s.len()).filter(|cell| load_s[*cell] > 0.0 && !chosen.contains(cell));
        let Some(next) = open.max_by(|a, b| score(a).total_cmp(&score(b))) else { break };
        chosen.push(next);
        for &(index, _) in &alone {
            let user = &frame.users[index];
            conflict[user.cell] += (frame.gains.get(index, next) / user.own_gain).min(1.0);
        }
    }
    alone.retain(|&(user, _)| chosen.contains(&frame.users[user].cell));
    alone.sort_by(|a, b| b.1.total_cmp(&a.1));
    alone.into_iter().take(MAX_USERS).map(|(user, _)| user).collect()
}

/// A time in which no schedule serves every pending user that can be served alone, given that one does by `known_s`.
pub fn length_s(frame: &Frame, known_s: f64, work: u64) -> f64 {
    let mut solver = Solver::default();
    let alone = |user: usize| {
        solver.earliest_finish(frame, &[user], 0.0).map(|_| (user, frame.users[user].min_time_s))
    };
    let alone: Vec<_> = frame.pending().filter_map(alone).collect();
    let mut bound_s = 0.0f64;
    // If the work proves little for many cells, a quarter as much again goes to half as many.
    for (most_cells, work) in [(MAX_CELLS, work), (MAX_CELLS / 2, work / 4)] {
        let users = hardest(frame, alone.clone(), most_cells);
        let Some(mut relaxation) =
            (!users.is_empty()).then(|| Relaxation::new(frame, &users, known_s)).flatten()
        else {
            break;
        };
        let mut cover = Simplex::new(relaxation.everyone(), |member| relaxation.alone_s(member));
        let mut proved = 0;
        while proved < RATIOS.len() && generate(&mut relaxation, &mut cover, RATIOS[proved], work) {
            bound_s = bound_s.max(cover.total_s() / RATIOS[proved]);
            proved += 1;
        }
        if proved > 1 {
            break;
        }
    }
    bound_s.min(known_s)
}

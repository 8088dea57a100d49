//! The covering bound on a frame's length, by column generation.
//!
//! No schedule is shorter than the cheapest fractional cover of the users by groups, each at its
//! shortest duration. For any prices such that no group's are over ρ times its duration, that cover
//! takes at least `Σ prices / ρ`. So the bound rests only on a finished search for such groups, and
//! holds wherever the work runs out.

use super::pricing;
use super::relaxation::{MAX_USERS, Relaxation};
use super::simplex::Simplex;
use crate::interrupt;
use crate::power::{Frame, Solver};

/// The ρ that the first exact searches try to prove, and that the later ones do. A larger one is
/// quicker to prove.
const RATIOS: [f64; 3] = [1.02, 1.004, 1.0005];
/// The work that one frame may take.
pub const WORK: u64 = 4_800_000;
/// Past this many cells, an exact search seldom ends within the work.
const MAX_CELLS: usize = 12;
/// The ρ that a group must beat in a quick search. Smaller gains are not worth a pivot.
const QUICK_RATIO: f64 = 1.001;

/// Adds the columns that quick searches find, each with up to `effort` for a first user.
pub(super) fn generate(
    relaxation: &mut Relaxation,
    cover: &mut Simplex,
    effort: u64,
    work_limit: u64,
) {
    let mut turn = 0;
    loop {
        relaxation.work += cover.solve();
        if relaxation.work > work_limit || interrupt::check().is_err() {
            return;
        }
        let found = pricing::quickly(relaxation, &cover.prices, QUICK_RATIO, effort, &mut turn);
        if found.is_empty() {
            return;
        }
        cover.columns.extend(found);
    }
}

/// The best bound that the work proves, if it proves any.
fn prove(relaxation: &mut Relaxation, work: u64) -> Option<f64> {
    let mut cover = Simplex::new(relaxation.everyone(), |member| relaxation.alone_s(member));
    let mut bound_s = None;
    generate(relaxation, &mut cover, 100, work / 8);
    for round in 0.. {
        let least = RATIOS[round.min(RATIOS.len() - 1)];
        let limit = relaxation.work + work.saturating_sub(relaxation.work) / 5;
        generate(relaxation, &mut cover, 250, limit);
        let Some((ratio, found)) = pricing::exactly(relaxation, &cover.prices, least, work) else {
            break;
        };
        let proved_s = cover.total_s() / ratio;
        bound_s = Some(proved_s.max(bound_s.unwrap_or(0.0)));
        if ratio <= RATIOS[RATIOS.len() - 1] * (1.0 + 1e-4) || interrupt::check().is_err() {
            break;
        }
        cover.columns.extend(found);
    }
    bound_s
}

/// The users of up to `most_cells` cells that are slow and in each other's way, and of those the
/// slowest that fit in a set.
fn hardest(frame: &Frame, users: &[usize], most_cells: usize) -> Vec<usize> {
    let mut load_s = vec![0.0; frame.cell_count()];
    let mut conflict = vec![0.0; frame.cell_count()];
    for &index in users {
        let user = &frame.users[index];
        load_s[user.cell] += user.min_time_s;
    }
    let mut cells = Vec::new();
    while cells.len() < most_cells {
        // The small term lets the load alone choose the first cell.
        let score = |cell: &usize| load_s[*cell] * (1e-6 + conflict[*cell]);
        let open = (0..load_s.len()).filter(|cell| load_s[*cell] > 0.0 && !cells.contains(cell));
        let Some(next) = open.max_by(|a, b| score(a).total_cmp(&score(b))) else {
            break;
        };
        cells.push(next);
        for &index in users {
            let user = &frame.users[index];
            conflict[user.cell] += (frame.gains.get(index, next) / user.own_gain).min(1.0);
        }
    }
    let min_time_s = |user: &usize| frame.users[*user].min_time_s;
    let mut chosen = users.to_vec();
    chosen.retain(|&user| cells.contains(&frame.users[user].cell));
    chosen.sort_by(|a, b| min_time_s(b).total_cmp(&min_time_s(a)));
    chosen.truncate(MAX_USERS);
    chosen
}

/// A time in which no schedule serves every pending user that can be served alone, given that one
/// does by `known_s`.
pub fn length_s(frame: &Frame, known_s: f64, work: u64) -> f64 {
    let mut solver = Solver::default();
    let servable: Vec<_> = frame
        .pending()
        .filter(|&user| solver.earliest_finish(frame, &[user], 0.0).is_some())
        .collect();
    // If the work proves nothing for many cells, half as much again goes to fewer.
    for (most_cells, work) in [
        (MAX_CELLS, work),
        (MAX_CELLS * 2 / 3, work / 2),
        (MAX_CELLS / 3, work / 2),
    ] {
        let users = hardest(frame, &servable, most_cells);
        if !users.is_empty()
            && let Some(mut relaxation) = Relaxation::new(frame, &users, known_s)
            && let Some(bound_s) = prove(&mut relaxation, work)
        {
            let ready_s = users.iter().map(|&user| frame.users[user].ready_s);
            return (ready_s.fold(f64::INFINITY, f64::min) + bound_s).min(known_s);
        }
    }
    0.0
}

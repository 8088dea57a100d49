//! The paper's constant rate scheduling algorithm (Algorithm 2). Where a radio has several modes, each
//! user takes the one in which it would finish soonest alone.

use std::cmp::Ordering;

use super::plan::Greedy;
use super::{Decision, Policy, Rate, Slot, View};
use crate::model::link::ModeChoice;
use crate::power::{Frame, Solver};

#[derive(Clone, Copy)]
struct Candidate {
    user: usize,
    cell: usize,
    choice: ModeChoice,
    /// The most it can afford.
    power_w: f64,
    /// The interference that it can still take.
    tolerance_w: f64,
}

#[derive(Default)]
pub struct Crsa {
    solver: Solver,
    /// Each user, the wait until it can afford to send alone, and its mode.
    waits: Vec<(usize, f64, ModeChoice)>,
    candidates: Vec<Candidate>,
    group: Vec<Candidate>,
}

fn candidate(frame: &Frame, index: usize, choice: ModeChoice, start_s: f64) -> Candidate {
    let user = &frame.users[index];
    let radio = frame.link.radio(user.radio);
    let budget_w =
        frame.spare_j(user, start_s) / choice.air_time_s + user.slot_net_w() - user.draws.circuit_w;
    let least_w = choice.sinr / user.snr_per_watt;
    // The user that the slot waited for can afford exactly its least power, give or take rounding.
    let power_w = radio
        .level_up_to_w(budget_w * user.draws.efficiency)
        .max(radio.level_from_w(least_w))
        .min(user.draws.max_power_w);
    let tolerance_w = (power_w - least_w) * user.own_gain / choice.sinr;
    Candidate {
        user: index,
        cell: user.cell,
        choice,
        power_w,
        tolerance_w,
    }
}

/// The order in which candidates are tried.
fn most_tolerant(a: &Candidate, b: &Candidate) -> Ordering {
    b.tolerance_w
        .total_cmp(&a.tolerance_w)
        .then(a.user.cmp(&b.user))
}

/// Adds the first of one cell's candidates that the group can bear.
fn admit(frame: &Frame, group: &mut Vec<Candidate>, cell: &[Candidate]) {
    let caused_w = |from: &Candidate, to: &Candidate| {
        from.power_w * frame.cross_gain(from.user, &frame.users[to.user])
    };
    let suffered_w: f64 = group.iter().map(|member| caused_w(member, &cell[0])).sum();
    let mut able = cell
        .iter()
        .take_while(|newcomer| suffered_w <= newcomer.tolerance_w);
    if let Some(newcomer) =
        able.find(|newcomer| group.iter().all(|m| caused_w(newcomer, m) <= m.tolerance_w))
    {
        for member in group.iter_mut() {
            member.tolerance_w -= caused_w(newcomer, member);
        }
        group.push(Candidate {
            tolerance_w: newcomer.tolerance_w - suffered_w,
            ..*newcomer
        });
    }
}

impl Greedy for Crsa {
    fn next_slot(
        &mut self,
        frame: &Frame,
        waiting: impl Fn(usize) -> bool,
        now_s: f64,
    ) -> Option<Slot> {
        self.waits.clear();
        for user in frame.pending().filter(|&user| waiting(user)) {
            if let Some(finish) = self.solver.earliest_finish(frame, &[user], now_s) {
                self.waits
                    .push((user, finish.wait_s, self.solver.first_choice()));
            }
        }
        let wait_s = self
            .waits
            .iter()
            .map(|&(_, wait_s, _)| wait_s)
            .reduce(f64::min)?;
        let start_s = now_s + wait_s;
        self.candidates.clear();
        for &(user, own_wait_s, choice) in &self.waits {
            if own_wait_s <= wait_s {
                self.candidates
                    .push(candidate(frame, user, choice, start_s));
            }
        }

        let leader = self.candidates.iter().copied().min_by(most_tolerant)?;
        self.group.clear();
        self.group.push(leader);
        self.candidates
            .sort_unstable_by(|a, b| a.cell.cmp(&b.cell).then_with(|| most_tolerant(a, b)));
        for cell in self.candidates.chunk_by(|a, b| a.cell == b.cell) {
            if cell[0].cell != leader.cell {
                admit(frame, &mut self.group, cell);
            }
        }
        let members = self.group.iter();
        let air_times_s = members.clone().map(|member| member.choice.air_time_s);
        let senders = members.clone().map(|member| (member.user, member.power_w));
        let mut slot = Slot::new(start_s, air_times_s.fold(0.0, f64::max), senders);
        if frame.link.has_several_modes() {
            slot = slot.with_modes(members.map(|member| member.choice.mode));
        }
        Some(slot)
    }
}

impl Policy for Crsa {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        self.next_slot(&view.frame, |_| true, view.now_s).into()
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}

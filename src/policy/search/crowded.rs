//! Serving more users when the deadline, or a draining battery, leaves some out.

use crate::policy::plan::Plan;
use crate::power::{Frame, Solver};

struct Crowd<'a, F> {
    frame: &'a Frame<'a>,
    /// The frame without its deadline, in which a schedule may be too long while it is being shortened.
    open: Frame<'a>,
    solver: Solver,
    /// Each cell's users that can finish alone, the fastest first.
    cells: Vec<Vec<usize>>,
    shorten: F,
}

impl<F: Fn(&Frame, Plan) -> Plan> Crowd<'_, F> {
    fn left_out(&self, plan: &Plan) -> Vec<usize> {
        let served = plan.groups().concat();
        self.cells
            .iter()
            .filter_map(|cell| cell.iter().copied().find(|user| !served.contains(user)))
            .collect()
    }

    /// The groups with `user` put where it lengthens them least: into a slot, or alone before or after all of them.
    fn inserted(&mut self, groups: &[Vec<usize>], user: usize) -> Option<Plan> {
        let cell = self.frame.users[user].cell;
        let has_room = |&slot: &usize| {
            groups[slot]
                .iter()
                .all(|&other| self.frame.users[other].cell != cell)
        };
        let joined = (0..groups.len()).filter(has_room).map(|slot| {
            let mut groups = groups.to_vec();
            groups[slot].push(user);
            groups
        });
        let alone = [
            [groups, &[vec![user]]].concat(),
            [&[vec![user]], groups].concat(),
        ];
        let plans = joined
            .chain(alone)
            .filter_map(|groups| Plan::from_groups(&self.open, &mut self.solver, &groups));
        plans.min_by(|a, b| a.length_s().total_cmp(&b.length_s()))
    }

    fn within_deadline(&mut self, plan: Plan) -> Option<Plan> {
        if self.frame.in_turn_s(&plan.groups().concat()) > self.frame.deadline_s {
            return None;
        }
        let plan = if plan.length_s() > self.frame.deadline_s {
            (self.shorten)(&self.open, plan)
        } else {
            plan
        };
        Plan::from_groups(self.frame, &mut self.solver, &plan.groups())
    }

    /// Adds each cell's fastest user that is left out, the cheapest first, until no cell can take another.
    fn fill(&mut self, mut plan: Plan) -> Plan {
        let mut full = Vec::new();
        loop {
            let groups = plan.groups();
            let mut waiting = self.left_out(&plan);
            waiting.retain(|user| !full.contains(user));
            let mut tries: Vec<_> = waiting
                .into_iter()
                .filter_map(|user| Some((user, self.inserted(&groups, user)?)))
                .collect();
            tries.sort_by(|a, b| a.1.length_s().total_cmp(&b.1.length_s()));
            let larger = tries.into_iter().find_map(|(user, larger)| {
                let fitting = self.within_deadline(larger);
                full.extend(fitting.is_none().then_some(user));
                fitting
            });
            match larger {
                Some(larger) => plan = larger,
                None => return plan,
            }
        }
    }
}

/// A schedule that serves more users than `plan`, or as many and no later. `shorten` improves the order of given users.
pub fn serve_more(frame: &Frame, plan: Plan, shorten: impl Fn(&Frame, Plan) -> Plan) -> Plan {
    let mut solver = Solver::default();
    let mut cells = vec![Vec::new(); frame.cell_count()];
    let mut alone: Vec<_> = frame
        .pending()
        .filter_map(|user| Some((user, solver.earliest_finish(frame, &[user], 0.0)?.total_s())))
        .collect();
    if alone.len() == plan.served() {
        return plan;
    }
    alone.sort_by(|a, b| a.1.total_cmp(&b.1));
    for (user, _) in alone {
        cells[frame.users[user].cell].push(user);
    }
    let mut crowd = Crowd {
        frame,
        open: Frame {
            deadline_s: f64::INFINITY,
            ..*frame
        },
        solver,
        cells,
        shorten,
    };
    // The given plan may hold a slow user in the place of two fast ones, so a second one is built from nothing.
    let [kept, fresh] = [plan, Plan::default()].map(|start| crowd.fill(start));
    (crowd.shorten)(frame, if fresh.beats(&kept) { fresh } else { kept })
}

//! Serving more users when the deadline, or a draining battery, leaves some out.

use crate::policy::plan::Plan;
use crate::power::{Frame, Solver};

/// Improves the grouping and the order of a plan's users.
type Shorten<'a> = &'a dyn Fn(&Frame, Plan) -> Plan;

struct PlanFiller<'a> {
    frame: &'a Frame<'a>,
    /// The frame without its deadline, in which a schedule may be too long while it is being
    /// shortened.
    open: Frame<'a>,
    solver: Solver,
    /// Each cell's users that can finish alone, the fastest first.
    cells: Vec<Vec<usize>>,
    shorten: Shorten<'a>,
}

impl PlanFiller<'_> {
    /// Each cell's fastest user that the plan does not serve.
    fn left_out(&self, plan: &Plan) -> Vec<usize> {
        let served = plan.groups().concat();
        self.cells
            .iter()
            .filter_map(|cell| cell.iter().copied().find(|user| !served.contains(user)))
            .collect()
    }

    /// The groups with `user` put where it lengthens them least: into a slot, or alone before or
    /// after all of them.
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

    /// The plan with the cheapest user added that fits. Those that are found not to fit join the
    /// `rejected`.
    fn with_one_more(&mut self, plan: &Plan, rejected: &mut Vec<usize>) -> Option<Plan> {
        let groups = plan.groups();
        let mut tries = Vec::new();
        for user in self.left_out(plan) {
            if !rejected.contains(&user)
                && let Some(larger) = self.inserted(&groups, user)
            {
                tries.push((user, larger));
            }
        }
        tries.sort_by(|(_, one), (_, other)| one.length_s().total_cmp(&other.length_s()));
        for (user, larger) in tries {
            if let Some(fitting) = self.within_deadline(larger) {
                return Some(fitting);
            }
            rejected.push(user);
        }
        None
    }

    /// Adds each cell's fastest user that is left out, the cheapest first, until no cell can take
    /// another.
    fn fill(&mut self, mut plan: Plan) -> Plan {
        let mut rejected = Vec::new();
        while let Some(larger) = self.with_one_more(&plan, &mut rejected) {
            plan = larger;
        }
        plan
    }
}

/// The pending users that can finish alone, each with that finish, the earliest first.
pub fn fastest_first(frame: &Frame, solver: &mut Solver) -> Vec<(usize, f64)> {
    let mut alone = Vec::new();
    for user in frame.pending() {
        if let Some(finish) = solver.earliest_finish(frame, &[user], 0.0) {
            alone.push((user, finish.total_s()));
        }
    }
    alone.sort_by(|(_, one_s), (_, other_s)| one_s.total_cmp(other_s));
    alone
}

/// A schedule that serves more users than `plan`, or as many and no later.
pub fn serve_more(frame: &Frame, plan: Plan, shorten: Shorten) -> Plan {
    let mut solver = Solver::default();
    let alone = fastest_first(frame, &mut solver);
    if alone.len() == plan.served() {
        return plan;
    }
    let mut cells = vec![Vec::new(); frame.cell_count()];
    for (user, _) in alone {
        cells[frame.users[user].cell].push(user);
    }
    let mut filler = PlanFiller {
        frame,
        open: Frame {
            deadline_s: f64::INFINITY,
            ..*frame
        },
        solver,
        cells,
        shorten,
    };
    // The given plan may hold a slow user in the place of two fast ones, so a second one is built
    // from nothing.
    let filled = filler.fill(plan);
    let fresh = filler.fill(Plan::default());
    shorten(frame, if fresh.beats(&filled) { fresh } else { filled })
}

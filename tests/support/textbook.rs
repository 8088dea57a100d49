//! PSA as the paper prints it: every penalty by bisection to 1e-9, with an eigenvalue test at each
//! step. It shares no code with the built-in `psa`, and covers the paper's case only (no idle or
//! circuit power).

use nalgebra::{DMatrix, DVector};
use wpcn_sim::policy::{Decision, Policy, Slot, View};

pub struct Textbook;

/// The least powers for a slot of this duration, if they exist and everyone can afford them.
fn feasible(view: &View, group: &[usize], duration_s: f64) -> Option<DVector<f64>> {
    let size = group.len();
    let sinr =
        |i: usize| 2f64.powf(view.demand_bits(group[i]) / (view.bandwidth_hz() * duration_s)) - 1.0;
    let gain = |from: usize, to: usize| view.gain(group[from], view.cell(group[to]));
    let coupling = DMatrix::from_fn(size, size, |i, j| {
        if i == j {
            0.0
        } else {
            sinr(i) * gain(j, i) / gain(i, i)
        }
    });
    let noise = DVector::from_fn(size, |i, _| {
        sinr(i) * view.noise_w(view.cell(group[i])) / gain(i, i)
    });
    let schur = coupling
        .clone()
        .try_schur(f64::EPSILON, 100_000)
        .expect("the eigenvalues converge");
    let eigenvalues = schur.complex_eigenvalues();
    if eigenvalues.iter().any(|value| value.norm_sqr() >= 1.0) {
        return None;
    }
    let powers = (DMatrix::identity(size, size) - coupling)
        .lu()
        .solve(&noise)?;
    let affordable = |(&user, &power_w): (&usize, &f64)| {
        power_w <= view.max_power_w()
            && power_w * duration_s <= view.battery_j(user) + view.harvest_w(user) * duration_s
    };
    group
        .iter()
        .zip(powers.iter())
        .all(affordable)
        .then_some(powers)
}

/// The paper's bisection, with its upper limit grown until it is feasible.
fn slot(view: &View, group: &[usize]) -> Slot {
    let mut low_s = group
        .iter()
        .map(|&user| view.min_time_s(user))
        .fold(0.0, f64::max);
    if let [user] = *group
        && view.max_power_w() * low_s <= view.battery_j(user) + view.harvest_w(user) * low_s
    {
        return Slot::new(view.now_s(), low_s, [(user, view.max_power_w())]);
    }
    let mut high_s = 2.0 * low_s;
    while feasible(view, group, high_s).is_none() {
        low_s = high_s;
        high_s *= 2.0;
    }
    while high_s - low_s > 1e-9 * low_s {
        let middle_s = 0.5 * (low_s + high_s);
        if feasible(view, group, middle_s).is_some() {
            high_s = middle_s;
        } else {
            low_s = middle_s;
        }
    }
    let powers = feasible(view, group, high_s).expect("the upper limit is feasible");
    Slot::new(
        view.now_s(),
        high_s,
        group.iter().copied().zip(powers.iter().copied()),
    )
}

fn penalty_s(view: &View, group: &[usize]) -> f64 {
    let in_turn_s: f64 = group.iter().map(|&user| view.min_time_s(user)).sum();
    slot(view, group).duration_s() - in_turn_s
}

impl Policy for Textbook {
    fn decide(&mut self, view: &View) -> Decision {
        let mut line: Vec<_> = view
            .pending()
            .map(|user| (penalty_s(view, &[user]), user))
            .collect();
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(mut penalty, leader)) = line.first() else {
            return Decision::EndFrame;
        };
        let mut group = vec![leader];
        for &(_, user) in &line[1..] {
            let is_cellmate = |&member: &usize| view.cell(member) == view.cell(user);
            if group.iter().any(is_cellmate) {
                continue;
            }
            group.push(user);
            let with_user = penalty_s(view, &group);
            if with_user < penalty && with_user < 0.0 {
                penalty = with_user;
            } else {
                group.pop();
            }
        }
        Decision::Send(slot(view, &group))
    }
}

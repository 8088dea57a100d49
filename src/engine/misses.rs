//! Why a user that never sent was missed. It is judged on what the policy knew.

use super::Cause;
use crate::power::{Frame, Solver};

/// `now_s` is when the policy, or the deadline, ended the frame, and `busy_s` how long its slots
/// took.
pub fn diagnose(
    frame: &Frame,
    solver: &mut Solver,
    index: usize,
    now_s: f64,
    busy_s: f64,
) -> Cause {
    let user = &frame.users[index];
    if !user.alive {
        return Cause::Dead;
    }
    if user.min_time_s > frame.time_left_s(0.0) {
        return Cause::OutOfReach;
    }
    // From the frame's start, or from its restart.
    let Some(alone) =
        solver.earliest_finish(&frame.as_settled_for(user), &[index], user.battery.since_s)
    else {
        return Cause::NoEnergy;
    };
    let air_was_free = alone.total_s() <= frame.deadline_s - busy_s;
    if air_was_free || solver.earliest_finish(frame, &[index], now_s).is_some() {
        Cause::PassedOver
    } else {
        Cause::NoTime
    }
}

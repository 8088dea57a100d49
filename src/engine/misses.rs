//! Why a user that never sent was missed. It is judged on what the policy knew.

use super::Cause;
use crate::power::{Frame, Solver};

/// `now_s` is when the policy, or the deadline, ended the frame, and `schedule_s` how long the user
/// had to listen.
pub fn diagnose(
    frame: &Frame,
    solver: &mut Solver,
    index: usize,
    now_s: f64,
    schedule_s: f64,
) -> Cause {
    let user = &frame.users[index];
    if !user.alive || user.ready_s.is_infinite() {
        return Cause::Dead;
    }
    if user.min_time_s > frame.time_left_s(schedule_s) {
        return Cause::OutOfReach;
    }
    if user.min_time_s > frame.time_left_s(user.ready_s) {
        return Cause::DutyCycle;
    }
    // From the frame's start, or from its restart.
    let Some(alone) =
        solver.earliest_finish(&frame.as_settled_for(user), &[index], user.battery.since_s)
    else {
        return Cause::NoEnergy;
    };
    let air_was_free = alone.total_s() <= frame.deadline_s - frame.air_time_s;
    if air_was_free || solver.earliest_finish(frame, &[index], now_s).is_some() {
        Cause::PassedOver
    } else {
        Cause::NoTime
    }
}

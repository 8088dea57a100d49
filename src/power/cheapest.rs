//! The duration at which a lone user's packet costs least.
//!
//! Sending more slowly radiates less, but keeps the circuit on for longer. With `x = ln(1 + SNR)`
//! the cost is stationary where `(x − 1)·eˣ + 1` equals the SNR that the circuit's power would buy.

use smallvec::SmallVec;

use super::frame::Frame;
use super::user::User;
use crate::model::math::ln_1p;

/// Without circuit power, slower is always cheaper. A circuit that draws this share of the power
/// limit then stands in, so that the users' durations are finite and in the right proportion.
const TOKEN_CIRCUIT: f64 = 1e-12;
/// Below this `x`, the first guess is already as good as a step of Newton's method would make it.
const SMALL_X: f64 = 1e-3;
/// The cost is flat around its minimum, so this relative step changes it by only about 1e-8.
const LAST_STEP: f64 = 1e-4;

/// Newton's method for one user.
struct Descent {
    x: f64,
    target: f64,
    is_done: bool,
}

impl Descent {
    #[inline]
    fn new(user: &User) -> Self {
        let circuit_w = user.draws.circuit_w * user.draws.efficiency;
        let target = user.snr_per_watt * circuit_w.max(TOKEN_CIRCUIT * user.draws.max_power_w);
        // Both guesses lie above the root, from where Newton descends without overshoot.
        let x = (2.0 * target).sqrt().min(1.0 + ln_1p(target));
        Self {
            x,
            target,
            is_done: false,
        }
    }

    /// Whether it took a step.
    #[inline]
    fn step(&mut self) -> bool {
        let goes_on = !self.is_done && self.x > SMALL_X;
        if goes_on {
            let step = (self.x - 1.0 + (1.0 - self.target) * (-self.x).exp()) / self.x;
            self.x -= step;
            self.is_done = step < LAST_STEP * self.x;
        }
        goes_on
    }

    fn duration_s(&self, user: &User) -> f64 {
        (user.load_s / self.x).max(user.min_time_s)
    }
}

/// The air time of the cheapest mode that fits in a frame, or else of the fastest.
fn cheapest_mode_s(frame: &Frame, user: &User) -> f64 {
    let cheapest = user.cheapest_mode(frame.link, frame.deadline_s);
    cheapest.map_or(user.min_time_s, |choice| choice.air_time_s)
}

/// The duration at which the user's packet costs least if it sends alone.
pub fn cheapest_duration_s(frame: &Frame, user: &User) -> f64 {
    if !frame.link.trades_time_for_power() {
        return cheapest_mode_s(frame, user);
    }
    let mut descent = Descent::new(user);
    while descent.step() {}
    descent.duration_s(user)
}

/// The same for each of the `chosen` users. They take their steps in turn, so that the processor
/// can overlap them.
pub fn cheapest_durations_s(frame: &Frame, chosen: &[usize]) -> Vec<f64> {
    let chosen = chosen.iter().map(|&user| &frame.users[user]);
    if !frame.link.trades_time_for_power() {
        return chosen.map(|user| cheapest_mode_s(frame, user)).collect();
    }
    let mut descents: SmallVec<[_; 32]> = chosen.clone().map(Descent::new).collect();
    let mut has_moved = true;
    while has_moved {
        has_moved = false;
        for descent in &mut descents {
            has_moved |= descent.step();
        }
    }
    chosen
        .zip(&descents)
        .map(|(user, descent)| descent.duration_s(user))
        .collect()
}

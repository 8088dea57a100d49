//! A view as numbers from -1 to 1. It holds nothing that the view does not.

use crate::policy::View;

/// What an observation has for each user, in order. The users are followed by one value, the share
/// of the period that has passed.
pub const FEATURES: [&str; 7] = [
    "charge", "alive", "pending", "cost", "harvest", "air_time", "age",
];
/// A logarithmic feature is -1 this many decades below its unit, and 1 as many above.
const DECADES: f32 = 6.0;

/// The length of an observation of so many users.
pub fn observation_size(users: usize) -> usize {
    users * FEATURES.len() + 1
}

/// The period or, without one, how long the pending users would take in turn at full power.
pub fn time_scale_s(view: &View) -> f64 {
    let scale_s = view.deadline_s().unwrap_or_else(|| {
        let times_s = view.pending().map(|user| view.min_time_s(user));
        times_s.filter(|time_s| time_s.is_finite()).sum()
    });
    // With nobody to send, any unit will do.
    if scale_s > 0.0 { scale_s } else { 1.0 }
}

pub fn logarithmic(ratio: f64) -> f32 {
    ((ratio as f32).ln() / (DECADES * std::f32::consts::LN_10)).clamp(-1.0, 1.0)
}

fn user_features(view: &View, user: usize, frame_s: f64) -> [f32; FEATURES.len()] {
    let capacity_j = view.capacity_j(user);
    let has_demand = view.demand_bits(user) > 0.0;
    let mut air_time_s = 0.0;
    let mut cost_j = 0.0;
    if has_demand {
        let hardware = view.hardware(user);
        air_time_s = view.min_time_s(user);
        cost_j = hardware.sending_w(hardware.max_power_w()) * air_time_s + hardware.wake_j();
    }
    [
        ((view.battery_j(user) / capacity_j) as f32).clamp(-1.0, 1.0),
        view.is_alive(user).into(),
        (has_demand && view.is_alive(user)).into(),
        logarithmic(cost_j / capacity_j),
        logarithmic(view.harvest_w(user) * frame_s / capacity_j),
        logarithmic(air_time_s / frame_s),
        logarithmic(1.0 + view.age_s(user).max(0.0) / frame_s),
    ]
}

pub fn observe(view: &View, observation: &mut [f32]) {
    let frame_s = time_scale_s(view);
    let (users, rest) = observation.as_chunks_mut::<{ FEATURES.len() }>();
    for (user, features) in users.iter_mut().enumerate() {
        *features = user_features(view, user, frame_s);
    }
    rest[0] = match view.deadline_s() {
        Some(period_s) => (view.now_s() / period_s).min(1.0) as f32,
        None => 0.0,
    };
}

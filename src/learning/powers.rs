//! The HAPs' powers as an action, and what a learner sees before it sets them.

use super::actor::check_entries;
use super::observation::logarithmic;
use crate::policy::{Charger, ChargerView, Charging};

/// An action has an entry for each HAP, from 0 for off to this for its limit, in even steps.
pub const POWER_STEPS: usize = 10;

/// What an observation for setting powers has for each user, in order. The users are followed by a
/// value for each HAP: 1 if it can radiate, and otherwise 0.
pub const POWER_FEATURES: [&str; 4] = ["charge", "alive", "full_harvest", "idle"];

/// The length of such an observation.
pub fn power_observation_size(users: usize, haps: usize) -> usize {
    users * POWER_FEATURES.len() + haps
}

pub(super) fn observe(view: &ChargerView, observation: &mut [f32]) {
    let period_s = view.period_s().unwrap_or(1.0);
    let (users, haps) = observation.split_at_mut(view.user_count() * POWER_FEATURES.len());
    for (user, features) in users.as_chunks_mut().0.iter_mut().enumerate() {
        let capacity_j = view.capacity_j(user);
        *features = [
            ((view.battery_j(user) / capacity_j) as f32).clamp(-1.0, 1.0),
            view.is_alive(user).into(),
            logarithmic(view.full_harvest_w(user) * period_s / capacity_j),
            logarithmic(view.idle_w(user) * period_s / capacity_j),
        ];
    }
    for (hap, value) in haps.iter_mut().enumerate() {
        *value = (view.limit_w(hap, None) > 0.0).into();
    }
}

pub(super) fn mask(view: &ChargerView) -> Vec<bool> {
    let mut mask = Vec::new();
    for hap in 0..view.hap_count() {
        mask.push(true);
        mask.extend([view.limit_w(hap, None) > 0.0; POWER_STEPS]);
    }
    mask
}

/// Each HAP's share of its limit, or why the action is outside its space.
pub(super) fn shares(view: &ChargerView, action: &[i64]) -> Result<Vec<f64>, String> {
    check_entries(action, "HAP", view.hap_count(), |_| POWER_STEPS)?;
    Ok(action
        .iter()
        .map(|&steps| steps as f64 / POWER_STEPS as f64)
        .collect())
}

/// A function that was trained on [`Task::of_powers`](super::Task::of_powers), as a charger. It gets
/// an observation and a mask, and returns the action or a message that stops the study.
#[derive(Debug)]
pub struct ChargingAgent<F>(pub F);

impl<F: FnMut(Vec<f32>, Vec<bool>) -> Result<Vec<i64>, String> + Send> Charger
    for ChargingAgent<F>
{
    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        let mut observation =
            vec![0.0; power_observation_size(view.user_count(), view.hap_count())];
        observe(view, &mut observation);
        let action = (self.0)(observation, mask(view))?;
        for (hap, share) in shares(view, &action)?.into_iter().enumerate() {
            charging.set_power(hap, share * view.limit_w(hap, None));
        }
        Ok(())
    }
}

//! Storage, consumption and harvesters.

use super::{Checker, require};
use crate::error::Result;
use crate::model::harvester::Harvester;
use crate::scenario::{Draft, Spec};
use crate::units::Joules;

/// Checks that `level`, which is written at `path`, fits each user's battery.
pub fn within_capacity(
    spec: &Spec,
    draft: &Draft,
    path: &str,
    level: impl Fn(usize) -> Joules,
) -> Result<()> {
    let capacity = |user| spec.battery.capacity.of(user);
    let Some(user) = (0..spec.topology.user_count()).find(|&user| level(user) > capacity(user)) else {
        return Ok(());
    };
    let problem = format!(
        "{} is past the capacity of {} (user {user}); lower it or raise battery.capacity",
        level(user),
        capacity(user)
    );
    Err(draft.fault(&[path, "battery.capacity"], problem))
}

impl Checker<'_> {
    pub(super) fn energy(&self) -> Result<()> {
        let Spec { battery, consumption, harvester, .. } = self.spec;
        require!(
            self,
            consumption.amplifier_efficiency.0 <= 1.0,
            ["consumption.amplifier_efficiency"],
            "expected at most 1, such as 0.4 or \"40%\""
        );
        within_capacity(self.spec, self.draft, "battery.initial", |user| Joules(battery.initial_j(user)))?;
        within_capacity(self.spec, self.draft, "battery.reserve", |_| battery.reserve)?;
        within_capacity(self.spec, self.draft, "battery.restart_at", |_| {
            battery.restart_at.unwrap_or_default()
        })?;
        match harvester {
            Harvester::Linear { efficiency, .. } => {
                require!(
                    self,
                    efficiency.0 <= 1.0,
                    ["harvester.efficiency"],
                    "expected at most 1, such as 0.5 or \"50%\""
                );
            }
            Harvester::Table { points, .. } => {
                let rising = points.len() >= 2 && points.windows(2).all(|pair| pair[0].0 < pair[1].0);
                require!(
                    self,
                    rising,
                    ["harvester.points"],
                    "expected at least 2 (input, output) pairs, by rising input"
                );
            }
            Harvester::None | Harvester::Logistic { .. } => {}
        }
        Ok(())
    }
}

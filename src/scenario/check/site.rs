//! Where things stand, and the channel between them.

use super::{Checker, require};
use crate::error::Result;
use crate::model::channel::Drift;
use crate::model::fading::{Correlation, Fading};
use crate::model::mobility::Mobility;
use crate::model::propagation::{Propagation, STANDARD_FREQUENCIES};
use crate::model::topology::{Layout, Role, Topology};

impl Checker<'_> {
    pub(super) fn topology(&self) -> Result<()> {
        let radius_m = self.spec.topology.cell_radius_m();
        match &self.spec.topology {
            Topology::Random {
                cells,
                area_radius,
                cell_radius,
                ..
            } => {
                require!(
                    self,
                    self.spec.topology.cells_fit(),
                    [
                        "topology.cells",
                        "topology.cell_radius",
                        "topology.area_radius"
                    ],
                    "{cells} cells of radius {cell_radius} cannot fit at random in an area of radius {area_radius} \
                     without overlap; an area_radius of {} m would be enough",
                    (radius_m * (1.0 + 1.6 * f64::from(*cells).sqrt())).ceil()
                );
            }
            Topology::Explicit { haps, users, .. } => {
                require!(
                    self,
                    haps.iter().any(|site| site.role != Role::Beacon),
                    ["topology.haps"],
                    "all are beacons, so nobody listens; add one with role: Receiver"
                );
                for (user, cell) in users
                    .iter()
                    .enumerate()
                    .filter_map(|(user, site)| Some((user, site.cell? as usize)))
                {
                    require!(
                        self,
                        cell < haps.len(),
                        [&format!("topology.users[{user}].cell")],
                        "there is no HAP {cell}; they count from 0 to {}",
                        haps.len() - 1
                    );
                    require!(
                        self,
                        haps[cell].role != Role::Beacon,
                        [&format!("topology.users[{user}].cell")],
                        "HAP {cell} is a beacon, which does not listen; name another, or leave the cell out"
                    );
                }
                let moving = self
                    .spec
                    .mobility
                    .speed()
                    .map(|_| Layout::explicit(haps, users));
                let outside = moving.and_then(|layout| {
                    (0..self.users)
                        .find(|&user| layout.users[user].distance_m(layout.home(user)) > radius_m)
                });
                require!(
                    self,
                    outside.is_none(),
                    ["mobility"],
                    "user {} starts outside its cell; raise topology.cell_radius",
                    outside.unwrap_or(0)
                );
            }
        }
        let step_m = self
            .spec
            .mobility
            .speed()
            .zip(self.spec.period_s())
            .map_or(0.0, |(speed, period_s)| speed.0 * period_s);
        let reach = if matches!(self.spec.mobility, Mobility::RandomWalk { .. }) {
            1.0
        } else {
            1000.0
        };
        require!(
            self,
            step_m <= reach * radius_m,
            ["mobility"],
            "users would go {step_m} m in a frame, too far for a cell of {radius_m} m; lower the speed"
        );
        Ok(())
    }

    pub(super) fn channel(&self) -> Result<()> {
        let channel = &self.spec.channel;
        require!(
            self,
            (0.0..=20.0).contains(&channel.path_loss.exponent),
            ["channel.path_loss.exponent"],
            "expected 0 to 20, such as 2.7"
        );
        if let Some(frequency) = channel.propagation.frequency() {
            require!(
                self,
                frequency.0 >= 1e6,
                ["channel.propagation.frequency"],
                "{frequency} is too low for a carrier; give its unit, as in \"915 MHz\""
            );
            require!(
                self,
                channel.propagation.shadowing().is_none()
                    || STANDARD_FREQUENCIES.contains(&frequency),
                ["channel.propagation.frequency"],
                "3GPP TR 38.901 covers 0.5 to 100 GHz, and not {frequency}; use FreeSpace with an exponent"
            );
        }
        if let Propagation::FreeSpace { exponent, .. } = channel.propagation {
            require!(
                self,
                (0.0..=20.0).contains(&exponent),
                ["channel.propagation.exponent"],
                "expected 0 to 20, such as 2"
            );
        }
        for (path, spread) in [
            ("channel.shadowing", channel.shadowing),
            ("knowledge.error", self.spec.knowledge.error),
        ] {
            require!(
                self,
                spread.0 <= 50.0,
                [path],
                "a spread of {spread} is over the limit of 50 dB"
            );
        }
        if let Fading::Nakagami { m } = channel.fading {
            require!(
                self,
                (0.5..=1e9).contains(&m),
                ["channel.fading.m"],
                "expected 0.5 to 1e9"
            );
        }
        if let Correlation::Coefficient(rho) = channel.correlation {
            require!(
                self,
                rho.abs() <= 1.0,
                ["channel.correlation"],
                "expected a coefficient from -1 to 1"
            );
        }
        if let Drift::Coefficient(rho) = channel.shadowing_drift {
            require!(
                self,
                (0.0..=1.0).contains(&rho),
                ["channel.shadowing_drift"],
                "expected a coefficient from 0 to 1"
            );
        }
        require!(
            self,
            channel.correlation == Correlation::Independent
                || matches!(channel.fading, Fading::Rayleigh | Fading::Rician { .. }),
            ["channel.correlation", "channel.fading"],
            "correlation is modelled on the complex gain, which only Rayleigh and Rician fading have; use one of \
             those, or Independent"
        );
        if let Some(path) = self.spec.needs_period() {
            require!(
                self,
                self.spec.period_s().is_some(),
                [path, "frames.timing"],
                "this needs frames.timing: Periodic(…). Back-to-back frames last as long as each policy takes, so policies would not see the same channels"
            );
        }
        Ok(())
    }
}

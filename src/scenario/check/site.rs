//! Where things stand, and how users move.

use super::{Checker, require};
use crate::error::Result;
use crate::model::mobility::Mobility;
use crate::model::topology::{Layout, Role, Topology};

/// Waypoints are followed leg by leg, so a frame may cross its cell only so many times.
const MOST_RADII_PER_FRAME: f64 = 1000.0;

impl Checker<'_> {
    pub(super) fn topology(&self) -> Result<()> {
        let topology = &self.spec.topology;
        match topology {
            Topology::Random {
                cells,
                area_radius,
                cell_radius,
                ..
            } => {
                // Random placement rarely fails at this density.
                let enough_m = cell_radius.0 * (1.0 + 1.6 * f64::from(*cells).sqrt());
                require!(
                    self,
                    topology.cells_fit(),
                    [
                        "topology.cells",
                        "topology.cell_radius",
                        "topology.area_radius"
                    ],
                    "{cells} cells of radius {cell_radius} cannot fit at random in an area of \
                     radius {area_radius} without overlap; an area_radius of {} m would be enough",
                    enough_m.ceil()
                );
            }
            Topology::Explicit { haps, users, .. } => {
                let roles = topology.roles();
                require!(
                    self,
                    roles.iter().any(|&role| role != Role::Beacon),
                    ["topology.haps"],
                    "all are beacons, so nobody listens; add one with role: Receiver"
                );
                for (user, site) in users.iter().enumerate() {
                    if let Some(cell) = site.cell {
                        self.named_cell(user, cell as usize, &roles)?;
                    }
                }
                if self.spec.mobility.speed().is_some() {
                    self.starts_inside(&Layout::explicit(haps, users))?;
                }
            }
        }
        self.speed()
    }

    fn named_cell(&self, user: usize, cell: usize, roles: &[Role]) -> Result<()> {
        let path = &format!("topology.users[{user}].cell");
        require!(
            self,
            cell < roles.len(),
            [path],
            "there is no HAP {cell}; they count from 0 to {}",
            roles.len() - 1
        );
        require!(
            self,
            roles[cell] != Role::Beacon,
            [path],
            "HAP {cell} is a beacon, which does not listen; name another, or leave the cell out"
        );
        Ok(())
    }

    fn starts_inside(&self, layout: &Layout) -> Result<()> {
        let radius_m = self.spec.topology.cell_radius_m();
        for (user, position) in layout.users.iter().enumerate() {
            require!(
                self,
                position.distance_m(layout.home(user)) <= radius_m,
                ["mobility"],
                "user {user} starts outside its cell; raise topology.cell_radius"
            );
        }
        Ok(())
    }

    fn speed(&self) -> Result<()> {
        let (Some(speed), Some(period_s)) = (self.spec.mobility.speed(), self.spec.period_s())
        else {
            return Ok(());
        };
        let radius_m = self.spec.topology.cell_radius_m();
        let step_m = speed.0 * period_s;
        let most_m = match self.spec.mobility {
            // A step that leaves the cell is not taken.
            Mobility::RandomWalk { .. } => radius_m,
            _ => MOST_RADII_PER_FRAME * radius_m,
        };
        require!(
            self,
            step_m <= most_m,
            ["mobility"],
            "users would go {step_m} m in a frame, too far for a cell of {radius_m} m; lower the \
             speed"
        );
        Ok(())
    }
}

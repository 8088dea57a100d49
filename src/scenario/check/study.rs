//! What is run, and how large it may be.

use super::{Checker, require};
use crate::error::Result;
use crate::model::topology::{MAX_CELLS, MAX_LINKS, MAX_USERS, Topology};
use crate::scenario::Spec;

const MAX_POLICIES: usize = 32;
/// With [`MAX_POLICIES`], this keeps a run's number within 32 bits.
const MAX_REPLICATIONS: u32 = 100_000_000;
/// Gains kept for delayed knowledge: 512 MiB per thread.
const MAX_DELAYED_GAINS: f64 = 67_108_864.0;

impl Checker<'_> {
    pub(super) fn study(&self) -> Result<()> {
        let Spec {
            replications,
            frames,
            statistics,
            policies,
            ..
        } = self.spec;
        let most = self.spec.most_replications();
        require!(
            self,
            (1..=MAX_REPLICATIONS).contains(replications),
            ["replications"],
            "expected 1 to {MAX_REPLICATIONS}"
        );
        require!(
            self,
            (1..=MAX_POLICIES).contains(&policies.len()),
            ["policies"],
            "expected 1 to {MAX_POLICIES} of them"
        );
        require!(
            self,
            self.spec.sweep.is_empty(),
            ["sweep"],
            "a sweep is not possible here; use `run`"
        );
        require!(
            self,
            frames.count > 0,
            ["frames.count"],
            "expected at least 1"
        );
        require!(
            self,
            self.spec.trace.step() > 0,
            ["trace"],
            "expected one frame in at least 1, as in Every(1000)"
        );
        require!(
            self,
            frames.warm_up < frames.count,
            ["frames.warm_up", "frames.count"],
            "it must be below frames.count, {}",
            frames.count
        );
        require!(
            self,
            statistics.dead_share.0 <= 1.0,
            ["statistics.dead_share"],
            "expected a share up to 1, such as \"50%\""
        );
        for (path, margin) in [
            ("statistics.margin", statistics.margin),
            ("statistics.relative_margin", statistics.relative_margin),
        ] {
            require!(
                self,
                margin.is_none_or(|margin| margin.0 < 1.0),
                [path],
                "it must be a share below 1, such as \"0.5%\""
            );
        }
        let target = statistics
            .precision
            .map_or(0.5, |precision| precision.target.0);
        require!(
            self,
            target > 0.0 && target < 1.0,
            ["statistics.precision.target"],
            "expected a share between 0 and 1, as in --until-precision 2%. A cap on replications \
             needs such a target; for a fixed number, use --replications"
        );
        require!(
            self,
            (*replications..=MAX_REPLICATIONS).contains(&most),
            ["statistics.precision.max_replications"],
            "{most} is not from replications ({replications}) to {MAX_REPLICATIONS}"
        );
        Ok(())
    }

    pub(super) fn size(&self) -> Result<()> {
        let spec = self.spec;
        let users = self.users;
        let cells = self.cells;
        let (cells_at, users_at) = match spec.topology {
            Topology::Random { .. } => ("topology.cells", "topology.users_per_cell"),
            Topology::Explicit { .. } => ("topology.haps", "topology.users"),
        };
        require!(
            self,
            (1..=MAX_CELLS).contains(&cells),
            [cells_at],
            "{cells} cells; expected 1 to the limit of {MAX_CELLS}"
        );
        require!(
            self,
            (1..=MAX_USERS).contains(&users),
            [users_at, cells_at],
            "{users} users; expected 1 to the limit of {MAX_USERS}"
        );
        require!(
            self,
            users * cells <= MAX_LINKS,
            [cells_at, users_at],
            "{users} users × {cells} cells is over the limit of {MAX_LINKS}"
        );
        let antennas = spec.radio.antenna_count();
        require!(
            self,
            users * cells * antennas <= MAX_LINKS,
            ["radio.antennas", cells_at, users_at],
            "{users} users × {cells} cells × {antennas} antennas is over the limit of {MAX_LINKS}"
        );
        let delayed = f64::from(spec.knowledge.delay.min(spec.frames.count))
            * (users * cells * antennas) as f64;
        require!(
            self,
            delayed <= MAX_DELAYED_GAINS,
            ["knowledge.delay"],
            "delay × users × cells × antennas is over the limit of {MAX_DELAYED_GAINS}"
        );
        for (path, listed) in [
            ("traffic.demand", spec.traffic.demand.listed()),
            (
                "traffic.weight",
                spec.traffic
                    .weight
                    .as_ref()
                    .and_then(|weights| weights.listed()),
            ),
            ("battery.initial", spec.battery.initial.listed()),
            ("battery.capacity", spec.battery.capacity.listed()),
            (
                "ambient.factor",
                spec.ambient
                    .as_ref()
                    .and_then(|ambient| ambient.factor.as_ref()?.listed()),
            ),
            (
                "device",
                spec.device.as_ref().and_then(|names| names.listed()),
            ),
        ] {
            let listed = listed.unwrap_or(users);
            require!(
                self,
                listed == users,
                [path],
                "{listed} values for {users} users; give one value, or one for each user"
            );
        }
        Ok(())
    }
}

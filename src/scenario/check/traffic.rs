//! Traffic, and timed changes.

use super::{Checker, require};
use crate::error::Result;
use crate::model::change::Change;
use crate::model::topology::Role;
use crate::model::traffic::{Arrivals, PerFrame, Undelivered};

impl Checker<'_> {
    pub(super) fn traffic(&self) -> Result<()> {
        let traffic = &self.spec.traffic;
        let most = if let Arrivals::Poisson(_) = traffic.arrivals {
            1e6
        } else {
            1.0
        };
        require!(
            self,
            (0.0..=most).contains(&traffic.arrivals.mean()),
            ["traffic.arrivals"],
            "expected 0 to {most} packets per frame"
        );
        if let Undelivered::Queue { buffer, batch } = traffic.undelivered {
            require!(
                self,
                batch != Some(PerFrame::Packets(0)),
                ["traffic.undelivered.batch"],
                "expected at least 1 packet"
            );
            let changed = self
                .spec
                .changes
                .iter()
                .filter_map(|timed| match timed.change {
                    Change::Demand { demand, .. } => Some(demand),
                    _ => None,
                });
            for packet in (0..self.users)
                .map(|user| traffic.demand.of(user))
                .chain(changed)
            {
                require!(
                    self,
                    packet <= buffer,
                    ["traffic.undelivered.buffer", "traffic.demand"],
                    "{buffer} cannot hold one packet of {packet}"
                );
            }
        }
        Ok(())
    }

    pub(super) fn changes(&self) -> Result<()> {
        for (index, timed) in self.spec.changes.iter().enumerate() {
            let path = &format!("changes[{index}]");
            require!(
                self,
                timed.at.is_some() != timed.frame.is_some(),
                [path],
                "give either `at` (a time) or `frame`"
            );
            require!(
                self,
                timed.at.is_none() || self.spec.period_s().is_some(),
                [path],
                "`at` needs periodic frames; give `frame` instead"
            );
            let (what, target, count) = match timed.change {
                Change::HapDark(hap) | Change::HapOn(hap) => ("HAP", Some(hap), self.cells),
                Change::HapPower { hap, .. } => ("HAP", hap, self.cells),
                Change::Demand { user, .. } => ("user", user, self.users),
            };
            let target = target.unwrap_or(0) as usize;
            require!(
                self,
                target < count,
                [path],
                "there is no {what} {target}; they count from 0 to {}",
                count - 1
            );
            require!(
                self,
                !matches!(timed.change, Change::HapPower { hap: Some(_), .. })
                    || self.spec.topology.roles()[target] != Role::Receiver,
                [path],
                "HAP {target} is a receiver, which does not radiate; make it a HAP, or name another"
            );
        }
        Ok(())
    }
}

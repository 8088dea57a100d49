//! The rules that a scenario's values must keep, alone and together.

use super::{Draft, Spec};
use crate::error::Result;
use crate::model::change::Change;
use crate::model::channel::Drift;
use crate::model::fading::{Correlation, Fading};
use crate::model::harvester::Harvester;
use crate::model::mobility::Mobility;
use crate::model::radio::SelfInterference;
use crate::model::topology::{Layout, MAX_CELLS, MAX_LINKS, MAX_USERS, Topology};
use crate::model::traffic::{Arrivals, PerFrame, Undelivered};
use crate::units::Joules;

const MAX_POLICIES: usize = 32;
/// With [`MAX_POLICIES`], this keeps a run's number within 32 bits.
const MAX_REPLICATIONS: u32 = 100_000_000;
/// Gains kept for delayed knowledge: 512 MiB a thread.
const MAX_DELAYED_GAINS: f64 = 67_108_864.0;

struct Checker<'a> {
    spec: &'a Spec,
    draft: &'a Draft,
    users: usize,
    cells: usize,
}

/// Fails unless the condition holds, naming the first path, at the place where one of them was written.
macro_rules! require {
    ($checker:expr, $holds:expr, [$($path:expr),+], $($problem:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($checker.draft.fault(&[$($path),+], format!($($problem)+)));
        }
    };
}

pub fn check(spec: &Spec, draft: &Draft) -> Result<()> {
    let checker =
        Checker { spec, draft, users: spec.topology.user_count(), cells: spec.topology.cell_count() };
    checker.study()?;
    checker.size()?;
    checker.positive()?;
    checker.topology()?;
    checker.channel()?;
    checker.energy()?;
    checker.traffic()?;
    checker.changes()
}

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
    fn study(&self) -> Result<()> {
        let Spec { replications, frames, statistics, policies, .. } = self.spec;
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
        require!(self, self.spec.sweep.is_empty(), ["sweep"], "a sweep is not possible here; use `run`");
        require!(self, frames.count > 0, ["frames.count"], "expected at least 1");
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
        let target = statistics.precision.map_or(0.5, |precision| precision.target.0);
        require!(
            self,
            target > 0.0 && target < 1.0,
            ["statistics.precision.target"],
            "expected a share between 0 and 1, as in --until-precision 2%. A cap on replications needs such a target; for a \
             fixed number, use --replications"
        );
        require!(
            self,
            (*replications..=MAX_REPLICATIONS).contains(&most),
            ["statistics.precision.max_replications"],
            "{most} is not from replications ({replications}) to {MAX_REPLICATIONS}"
        );
        Ok(())
    }

    fn size(&self) -> Result<()> {
        let (spec, users, cells) = (self.spec, self.users, self.cells);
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
            "{users} users × {cells} cells is past the limit of {MAX_LINKS}"
        );
        let delayed = f64::from(spec.knowledge.delay.min(spec.frames.count)) * (users * cells) as f64;
        require!(
            self,
            delayed <= MAX_DELAYED_GAINS,
            ["knowledge.delay"],
            "delay × users × cells is past the limit of {MAX_DELAYED_GAINS}"
        );
        for (path, listed) in [
            ("traffic.demand", spec.traffic.demand.listed()),
            ("battery.initial", spec.battery.initial.listed()),
            ("battery.capacity", spec.battery.capacity.listed()),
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

    /// Quantities cannot be negative. These cannot be zero either.
    fn positive(&self) -> Result<()> {
        let Spec { radio, channel, battery, .. } = self.spec;
        let fields = [
            ("radio.bandwidth", Some(radio.bandwidth.0)),
            ("radio.noise_density", Some(radio.noise_density.0)),
            ("radio.max_power", Some(radio.max_power.0)),
            ("radio.constant_rate", Some(radio.constant_rate.0)),
            ("radio.sinr_threshold", radio.sinr_threshold.map(|threshold| threshold.0)),
            ("channel.path_loss.reference_distance", Some(channel.path_loss.reference_distance.0)),
            (
                "channel.shadowing_drift",
                if let Drift::CorrelationTime(time) = channel.shadowing_drift { Some(time.0) } else { None },
            ),
            ("topology.cell_radius", Some(self.spec.topology.cell_radius_m())),
            ("battery.capacity", (0..self.users).map(|user| battery.capacity.of(user).0).reduce(f64::min)),
            ("battery.restart_at", battery.restart_at.map(|level| level.0)),
            ("consumption.amplifier_efficiency", Some(self.spec.consumption.amplifier_efficiency.0)),
            ("frames.timing", self.spec.period_s()),
            ("statistics.dead_share", Some(self.spec.statistics.dead_share.0)),
        ];
        for (path, value) in fields {
            require!(self, value != Some(0.0), [path], "it must be above 0");
        }
        let leak =
            if let SelfInterference::Relative(share) = radio.self_interference { share.0 } else { 0.0 };
        require!(
            self,
            leak <= 1.0,
            ["radio.self_interference"],
            "it is more than the HAP radiates; expected a negative level, such as Relative(\"-100 dB\")"
        );
        require!(
            self,
            radio.threshold() < 1e300,
            ["radio.constant_rate", "radio.bandwidth"],
            "no SINR carries {} in {}",
            radio.constant_rate,
            radio.bandwidth
        );
        Ok(())
    }

    fn topology(&self) -> Result<()> {
        let radius_m = self.spec.topology.cell_radius_m();
        match &self.spec.topology {
            Topology::Random { cells, area_radius, cell_radius, .. } => {
                require!(
                    self,
                    self.spec.topology.cells_fit(),
                    ["topology.cells", "topology.cell_radius", "topology.area_radius"],
                    "{cells} cells of radius {cell_radius} cannot fit at random in an area of radius {area_radius} \
                     without overlap; an area_radius of {} m would do",
                    (radius_m * (1.0 + 1.6 * f64::from(*cells).sqrt())).ceil()
                );
            }
            Topology::Explicit { haps, users, .. } => {
                for (user, cell) in
                    users.iter().enumerate().filter_map(|(user, site)| Some((user, site.cell? as usize)))
                {
                    require!(
                        self,
                        cell < haps.len(),
                        [&format!("topology.users[{user}].cell")],
                        "there is no HAP {cell}; they count from 0 to {}",
                        haps.len() - 1
                    );
                }
                let moving = self.spec.mobility.speed().map(|_| Layout::explicit(haps, users));
                let outside = moving
                    .and_then(|layout| (0..self.users).find(|&user| layout.distance_m(user) > radius_m));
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
        let reach = if matches!(self.spec.mobility, Mobility::RandomWalk { .. }) { 1.0 } else { 1000.0 };
        require!(
            self,
            step_m <= reach * radius_m,
            ["mobility"],
            "users would go {step_m} m in a frame, too far for a cell of {radius_m} m; lower the speed"
        );
        Ok(())
    }

    fn channel(&self) -> Result<()> {
        let channel = &self.spec.channel;
        require!(
            self,
            (0.0..=20.0).contains(&channel.path_loss.exponent),
            ["channel.path_loss.exponent"],
            "expected 0 to 20, such as 2.7"
        );
        for (path, spread) in
            [("channel.shadowing", channel.shadowing), ("knowledge.error", self.spec.knowledge.error)]
        {
            require!(self, spread.0 <= 50.0, [path], "a spread of {spread} is past the limit of 50 dB");
        }
        if let Fading::Nakagami { m } = channel.fading {
            require!(self, (0.5..=1e9).contains(&m), ["channel.fading.m"], "expected 0.5 to 1e9");
        }
        if let Correlation::Coefficient(rho) = channel.correlation {
            require!(self, rho.abs() <= 1.0, ["channel.correlation"], "expected a coefficient from -1 to 1");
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
                "this needs frames.timing: Periodic(…). Back-to-back frames last as long as each policy takes, so \
                 policies would not meet the same channels"
            );
        }
        Ok(())
    }

    fn energy(&self) -> Result<()> {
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

    fn traffic(&self) -> Result<()> {
        let traffic = &self.spec.traffic;
        let most = if let Arrivals::Poisson(_) = traffic.arrivals { 1e6 } else { 1.0 };
        require!(
            self,
            (0.0..=most).contains(&traffic.arrivals.mean()),
            ["traffic.arrivals"],
            "expected 0 to {most} packets a frame"
        );
        if let Undelivered::Queue { buffer, batch } = traffic.undelivered {
            require!(
                self,
                batch != Some(PerFrame::Packets(0)),
                ["traffic.undelivered.batch"],
                "expected at least 1 packet"
            );
            let changed = self.spec.changes.iter().filter_map(|timed| match timed.change {
                Change::Demand { demand, .. } => Some(demand),
                _ => None,
            });
            for packet in (0..self.users).map(|user| traffic.demand.of(user)).chain(changed) {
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

    fn changes(&self) -> Result<()> {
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
        }
        Ok(())
    }
}

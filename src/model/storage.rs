//! How charge moves in what holds it: a battery, or a capacitor that may leak.
//!
//! A level is the energy above the point at which the device turns off. With a constant power `p`
//! from everything else, a leaking capacitor follows `dE/dt = p − k·E`, where `E` is all of its
//! energy and `k = 2/(RC)`. A harvest that depends on the voltage is linear in `E` on each of its
//! straight parts, so there the equation has the same form, with another `p` and `k`.

use super::battery::{Battery, Ledger};
use super::extra_harvest::{ExtraHarvest, StraightPart};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Capacitor {
    pub capacitance_f: f64,
    pub max_v: f64,
    pub on_v: f64,
    pub off_v: f64,
    pub initial_v: f64,
    /// Of the leak; 0 if there is none.
    pub conductance_s: f64,
}

impl Capacitor {
    /// The energy above the `off` voltage.
    pub fn level_j(&self, voltage_v: f64) -> f64 {
        0.5 * self.capacitance_f * (voltage_v - self.off_v) * (voltage_v + self.off_v)
    }

    pub fn voltage_v(&self, level_j: f64) -> f64 {
        (2.0 * level_j / self.capacitance_f + self.off_v.powi(2))
            .max(0.0)
            .sqrt()
    }
}

/// A level that a charge comes to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChargeEvent {
    Full,
    /// The device turns off.
    Empty,
    /// It turns on again.
    Restart,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Storage {
    pub capacity_j: f64,
    /// Negative for a capacitor that starts below its `off` voltage.
    pub initial_j: f64,
    /// The level at which a device that is off turns on; `None` if it never does.
    pub restart_j: Option<f64>,
    /// False for a cold start.
    pub starts_on: bool,
    /// The leak at the highest voltage. Planners count it as idle draw, so a plan that fits is
    /// safe.
    pub most_leak_w: f64,
    /// Whether it has a floor or a leak, or its harvest depends on its level.
    is_curved: bool,
    /// The energy that is left at a level of 0.
    floor_j: f64,
    decay_per_s: f64,
}

/// A level that follows one straight part of the harvest.
#[derive(Clone, Copy)]
struct Approach {
    /// At its start.
    rate_w: f64,
    /// The share by which that rate falls in a second. It is negative where the harvest grows with
    /// the level faster than the leak does.
    decay_per_s: f64,
}

impl Approach {
    #[inline]
    fn rise_j(self, elapsed_s: f64) -> f64 {
        let k = self.decay_per_s;
        let effective_s = if k == 0.0 || self.rate_w == 0.0 {
            elapsed_s
        } else {
            -(-k * elapsed_s).exp_m1() / k
        };
        self.rate_w * effective_s
    }

    /// The integral of the rise over time.
    fn area_js(self, elapsed_s: f64) -> f64 {
        /// Below this the closed form cancels, and three terms of its series are exact.
        const SMALL: f64 = 1e-4;
        let x = self.decay_per_s * elapsed_s;
        if x.abs() < SMALL {
            self.rate_w * elapsed_s.powi(2) * (0.5 - x / 6.0 + x * x / 24.0)
        } else {
            (self.rate_w * elapsed_s - self.rise_j(elapsed_s)) / self.decay_per_s
        }
    }

    /// Infinite if the rate dies away first.
    #[inline]
    fn time_for_s(self, rise_j: f64) -> f64 {
        let linear_s = rise_j / self.rate_w;
        let k = self.decay_per_s;
        if k == 0.0 {
            linear_s
        } else if k * linear_s >= 1.0 {
            f64::INFINITY
        } else {
            -(-k * linear_s).ln_1p() / k
        }
    }
}

impl Storage {
    pub fn battery(initial_j: f64, capacity_j: f64, restart_j: Option<f64>) -> Self {
        Self {
            capacity_j,
            initial_j,
            restart_j,
            starts_on: true,
            ..Self::default()
        }
    }

    pub fn capacitor(capacitor: &Capacitor, has_extra_harvest: bool) -> Self {
        let floor_j = -capacitor.level_j(0.0);
        let decay_per_s = 2.0 * capacitor.conductance_s / capacitor.capacitance_f;
        Self {
            capacity_j: capacitor.level_j(capacitor.max_v),
            initial_j: capacitor.level_j(capacitor.initial_v),
            restart_j: Some(capacitor.level_j(capacitor.on_v)),
            starts_on: capacitor.initial_v >= capacitor.on_v,
            most_leak_w: capacitor.conductance_s * capacitor.max_v.powi(2),
            is_curved: floor_j > 0.0 || decay_per_s > 0.0 || has_extra_harvest,
            floor_j,
            decay_per_s,
        }
    }

    /// What leaks at this level.
    #[inline]
    pub fn leak_w(&self, level_j: f64) -> f64 {
        self.decay_per_s * (level_j + self.floor_j)
    }

    /// Whether the planners' straight line is the truth.
    #[inline]
    pub fn is_linear(&self) -> bool {
        !self.is_curved
    }

    /// How fast a capacitor's level changes at `level_j`, where it harvests `extra_w` more than
    /// planners count.
    #[inline]
    fn rate_at_w(&self, battery: &Battery, level_j: f64, extra_w: f64) -> f64 {
        let load_w = battery.draw_w - self.most_leak_w;
        battery.harvest_w + extra_w - load_w - self.leak_w(level_j)
    }

    /// How fast the level changed when it was last brought up to date. Its sign holds until a rate
    /// changes.
    #[inline]
    pub fn rate_w(&self, battery: &Battery, extra: &ExtraHarvest) -> f64 {
        if self.is_linear() {
            return battery.net_w();
        }
        self.rate_at_w(battery, battery.level_j, extra.power_w(battery.level_j))
    }

    fn approach(&self, battery: &Battery, level_j: f64, part: StraightPart) -> Approach {
        Approach {
            rate_w: self.rate_at_w(battery, level_j, part.power_w),
            decay_per_s: self.decay_per_s - part.slope_per_s,
        }
    }

    /// A capacitor's level after `elapsed_s`, if it could pass both full and empty, and the extra
    /// energy that it has harvested by then.
    fn follow(&self, battery: &Battery, extra: &ExtraHarvest, elapsed_s: f64) -> (f64, f64) {
        let is_rising = self.rate_w(battery, extra) > 0.0;
        let mut level_j = battery.level_j;
        let mut left_s = elapsed_s;
        let mut extra_j = 0.0;
        loop {
            let part = extra.part_ahead(level_j, is_rising);
            let mut approach = self.approach(battery, level_j, part);
            // Only rounding turns a rate round, at a corner where the level comes to rest.
            if (approach.rate_w > 0.0) != is_rising {
                approach.rate_w = 0.0;
            }
            let mut part_s = left_s;
            if part.end_j.is_finite() && approach.rate_w != 0.0 {
                part_s = left_s.min(approach.time_for_s(part.end_j - level_j));
            }
            extra_j += part.power_w * part_s;
            if part.slope_per_s != 0.0 {
                extra_j += part.slope_per_s * approach.area_js(part_s);
            }
            if part_s >= left_s {
                return (level_j + approach.rise_j(left_s), extra_j);
            }
            level_j = part.end_j;
            left_s -= part_s;
        }
    }

    /// The level after `elapsed_s`, if it could pass both full and empty.
    #[inline]
    pub fn unbounded_after_j(
        &self,
        battery: &Battery,
        extra: &ExtraHarvest,
        elapsed_s: f64,
    ) -> f64 {
        if self.is_linear() {
            return battery.level_j + battery.net_w() * elapsed_s;
        }
        self.follow(battery, extra, elapsed_s).0
    }

    /// How long the present rates take to lead to `target_j`, towards which the level is moving.
    /// It is infinite if the leak or the harvester stops them short of it.
    #[inline]
    pub fn time_to_s(&self, battery: &Battery, extra: &ExtraHarvest, target_j: f64) -> f64 {
        if self.is_linear() {
            return (target_j - battery.level_j) / battery.net_w();
        }
        self.capacitor_time_to_s(battery, extra, target_j)
    }

    fn capacitor_time_to_s(&self, battery: &Battery, extra: &ExtraHarvest, target_j: f64) -> f64 {
        let is_rising = target_j > battery.level_j;
        let mut level_j = battery.level_j;
        let mut time_s = 0.0;
        while level_j != target_j {
            let part = extra.part_ahead(level_j, is_rising);
            let approach = self.approach(battery, level_j, part);
            if approach.rate_w == 0.0 || (approach.rate_w > 0.0) != is_rising {
                return f64::INFINITY;
            }
            let end_j = if is_rising {
                part.end_j.min(target_j)
            } else {
                part.end_j.max(target_j)
            };
            time_s += approach.time_for_s(end_j - level_j);
            level_j = end_j;
        }
        time_s
    }

    /// The highest level that it can have within `span_s`, which is if nothing but its leak drains
    /// it. The span may be infinite.
    pub fn highest_j(
        &self,
        level_j: f64,
        harvest_w: f64,
        extra: &ExtraHarvest,
        span_s: f64,
    ) -> f64 {
        /// Any level has come to rest by then.
        const FOR_EVER_S: f64 = 1e30;
        let unloaded = Battery {
            level_j,
            harvest_w,
            draw_w: self.most_leak_w,
            ..Battery::default()
        };
        let end_j = self.unbounded_after_j(&unloaded, extra, span_s.min(FOR_EVER_S));
        end_j.min(self.capacity_j).max(level_j)
    }

    /// What the present rates lead to next, and how long after the last update.
    #[inline(always)]
    pub fn next_event(
        &self,
        battery: &Battery,
        extra: &ExtraHarvest,
        is_on: bool,
    ) -> Option<(ChargeEvent, f64)> {
        let rate_w = self.rate_w(battery, extra);
        if !is_on && let Some(restart_j) = self.restart_j {
            if battery.level_j >= restart_j {
                return Some((ChargeEvent::Restart, 0.0));
            }
            if rate_w > 0.0 {
                return Some((
                    ChargeEvent::Restart,
                    self.time_to_s(battery, extra, restart_j),
                ));
            }
        }
        if rate_w > 0.0 && battery.level_j < battery.capacity_j {
            Some((
                ChargeEvent::Full,
                self.time_to_s(battery, extra, battery.capacity_j),
            ))
        } else if rate_w < 0.0 && is_on {
            Some((ChargeEvent::Empty, self.time_to_s(battery, extra, 0.0)))
        } else {
            None
        }
    }

    fn lowest_j(&self, is_on: bool) -> f64 {
        if is_on { 0.0 } else { -self.floor_j }
    }

    /// The level at `offset_s` if the rates hold until then.
    #[inline]
    pub fn level_at(
        &self,
        battery: &Battery,
        extra: &ExtraHarvest,
        offset_s: f64,
        is_on: bool,
    ) -> f64 {
        if self.is_linear() {
            return battery.level_at(offset_s);
        }
        let level_j = self.unbounded_after_j(battery, extra, offset_s - battery.since_s);
        level_j.min(self.capacity_j).max(self.lowest_j(is_on))
    }

    /// Books `elapsed_s` at the present rates, which ends at `offset_s`.
    #[inline(always)]
    pub fn settle(
        &self,
        battery: &mut Battery,
        extra: &ExtraHarvest,
        elapsed_s: f64,
        offset_s: f64,
        is_on: bool,
        ledger: &mut Ledger,
    ) {
        if self.is_linear() {
            battery.settle(elapsed_s, offset_s, ledger);
        } else {
            self.settle_capacitor(battery, extra, elapsed_s, is_on, ledger);
            battery.since_s = offset_s;
        }
    }

    fn settle_capacitor(
        &self,
        battery: &mut Battery,
        extra: &ExtraHarvest,
        elapsed_s: f64,
        is_on: bool,
        ledger: &mut Ledger,
    ) {
        let load_w = battery.draw_w - self.most_leak_w;
        let (mut end_j, mut extra_j) = self.follow(battery, extra, elapsed_s);
        let mut full_s = 0.0;
        if end_j > self.capacity_j {
            full_s = (elapsed_s - self.time_to_s(battery, extra, self.capacity_j)).max(0.0);
            end_j = self.capacity_j;
            if extra_j != 0.0 {
                extra_j = self.follow(battery, extra, elapsed_s - full_s).1;
            }
        }
        let lost_j = (battery.harvest_w - load_w) * (elapsed_s - full_s) + extra_j
            - (end_j - battery.level_j);
        let full_extra_w = extra.power_w(self.capacity_j);
        let leaked_j = if self.decay_per_s > 0.0 {
            lost_j.max(0.0) + self.most_leak_w * full_s
        } else {
            0.0
        };
        battery.level_j = end_j.max(self.lowest_j(is_on));
        ledger.harvested_j += battery.harvest_w * elapsed_s + extra_j + full_extra_w * full_s;
        // Only rounding takes a level below its lowest, and what was not there was not spent.
        ledger.spent_j += load_w * elapsed_s + leaked_j - (battery.level_j - end_j);
        ledger.leaked_j += leaked_j;
        ledger.spilled_j += (battery.net_w() + full_extra_w).max(0.0) * full_s;
    }
}

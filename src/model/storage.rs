//! How charge moves in what holds it: a battery, or a capacitor that may leak. Only this file tells
//! them apart.
//!
//! A level is the energy above the point at which the device turns off. With a constant power `p`
//! from everything else, a leaking capacitor follows `dE/dt = p − k·E`, where `E` is all of its
//! energy and `k = 2/(RC)`.

use super::battery::{Battery, Ledger};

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
    /// Whether it has a floor or a leak.
    is_curved: bool,
    /// The energy that is left at a level of 0.
    floor_j: f64,
    decay_per_s: f64,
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

    pub fn capacitor(capacitor: &Capacitor) -> Self {
        let floor_j = -capacitor.level_j(0.0);
        let decay_per_s = 2.0 * capacitor.conductance_s / capacitor.capacitance_f;
        Self {
            capacity_j: capacitor.level_j(capacitor.max_v),
            initial_j: capacitor.level_j(capacitor.initial_v),
            restart_j: Some(capacitor.level_j(capacitor.on_v)),
            starts_on: capacitor.initial_v >= capacitor.on_v,
            most_leak_w: capacitor.conductance_s * capacitor.max_v.powi(2),
            is_curved: floor_j > 0.0 || decay_per_s > 0.0,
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

    /// How fast the level changed when it was last brought up to date. Its sign holds until a rate
    /// changes.
    #[inline]
    pub fn rate_w(&self, battery: &Battery) -> f64 {
        if self.is_linear() {
            return battery.net_w();
        }
        let load_w = battery.draw_w - self.most_leak_w;
        battery.harvest_w - load_w - self.leak_w(battery.level_j)
    }

    /// The level after `elapsed_s`, if it could pass both full and empty.
    #[inline]
    pub fn unbounded_after_j(&self, battery: &Battery, elapsed_s: f64) -> f64 {
        let k = self.decay_per_s;
        let effective_s = if k > 0.0 {
            -(-k * elapsed_s).exp_m1() / k
        } else {
            elapsed_s
        };
        battery.level_j + self.rate_w(battery) * effective_s
    }

    /// How long the present rates take to lead to `level_j`; infinite if the leak stops them short
    /// of it.
    #[inline]
    pub fn time_to_s(&self, battery: &Battery, level_j: f64) -> f64 {
        let linear_s = (level_j - battery.level_j) / self.rate_w(battery);
        let k = self.decay_per_s;
        if k == 0.0 {
            linear_s
        } else if k * linear_s >= 1.0 {
            f64::INFINITY
        } else {
            -(-k * linear_s).ln_1p() / k
        }
    }

    /// What the present rates lead to next, and how long after the last update.
    #[inline(always)]
    pub fn next_event(&self, battery: &Battery, is_on: bool) -> Option<(ChargeEvent, f64)> {
        let rate_w = self.rate_w(battery);
        if !is_on && let Some(restart_j) = self.restart_j {
            if battery.level_j >= restart_j {
                return Some((ChargeEvent::Restart, 0.0));
            }
            if rate_w > 0.0 {
                return Some((ChargeEvent::Restart, self.time_to_s(battery, restart_j)));
            }
        }
        if rate_w > 0.0 && battery.level_j < battery.capacity_j {
            Some((
                ChargeEvent::Full,
                self.time_to_s(battery, battery.capacity_j),
            ))
        } else if rate_w < 0.0 && is_on {
            Some((ChargeEvent::Empty, self.time_to_s(battery, 0.0)))
        } else {
            None
        }
    }

    fn lowest_j(&self, is_on: bool) -> f64 {
        if is_on { 0.0 } else { -self.floor_j }
    }

    /// The level at `offset_s` if the rates hold until then.
    #[inline]
    pub fn level_at(&self, battery: &Battery, offset_s: f64, is_on: bool) -> f64 {
        if self.is_linear() {
            return battery.level_at(offset_s);
        }
        let level_j = self.unbounded_after_j(battery, offset_s - battery.since_s);
        level_j.min(self.capacity_j).max(self.lowest_j(is_on))
    }

    /// Books `elapsed_s` at the present rates, which ends at `offset_s`.
    #[inline(always)]
    pub fn settle(
        &self,
        battery: &mut Battery,
        elapsed_s: f64,
        offset_s: f64,
        is_on: bool,
        ledger: &mut Ledger,
    ) {
        if self.is_linear() {
            battery.settle(elapsed_s, offset_s, ledger);
        } else {
            self.settle_capacitor(battery, elapsed_s, is_on, ledger);
            battery.since_s = offset_s;
        }
    }

    fn settle_capacitor(
        &self,
        battery: &mut Battery,
        elapsed_s: f64,
        is_on: bool,
        ledger: &mut Ledger,
    ) {
        let load_w = battery.draw_w - self.most_leak_w;
        let mut end_j = self.unbounded_after_j(battery, elapsed_s);
        let mut full_s = 0.0;
        if end_j > self.capacity_j {
            full_s = (elapsed_s - self.time_to_s(battery, self.capacity_j)).max(0.0);
            end_j = self.capacity_j;
        }
        let lost_j =
            (battery.harvest_w - load_w) * (elapsed_s - full_s) - (end_j - battery.level_j);
        let leaked_j = if self.decay_per_s > 0.0 {
            lost_j.max(0.0) + self.most_leak_w * full_s
        } else {
            0.0
        };
        battery.level_j = end_j.max(self.lowest_j(is_on));
        ledger.harvested_j += battery.harvest_w * elapsed_s;
        // Only rounding takes a level below its lowest, and what was not there was not spent.
        ledger.spent_j += load_w * elapsed_s + leaked_j - (battery.level_j - end_j);
        ledger.leaked_j += leaked_j;
        ledger.spilled_j += battery.net_w().max(0.0) * full_s;
    }
}

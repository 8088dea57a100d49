//! The most that one user could deliver, alone and knowing the future, and whether it dies even if it never sends.
//!
//! It may send parts of packets. Every packet is accepted at its least cost; when the charge would go below zero, the most
//! expensive accepted energy is given back. Only what still fits in the battery can be given back, so the rest is forgotten.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::battery::{Battery, Ledger};
use crate::model::device::Devices;
use crate::model::environment::{Environment, System};
use crate::model::link::Link;
use crate::model::radio::Duplex;
use crate::model::storage::Storage;
use crate::model::supply::Supply;
use crate::power::{User, cheapest_duration_s};
use crate::state::State;

/// Costs are lowered by more than the tolerance with which the engine delivers.
const GENEROUS: f64 = 1.0 - 1e-6;

/// One user's best use of its energy so far.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Spending {
    level_j: f64,
    capacity_j: f64,
    /// Energy that can still be given back, by the bits of its cost per bit, which sort as the cost does.
    refundable: BTreeMap<u64, f64>,
    refundable_j: f64,
    bits: f64,
    is_dead: bool,
    pub best_bits: f64,
}

impl Spending {
    pub fn new(level_j: f64, capacity_j: f64) -> Self {
        Self {
            level_j,
            capacity_j,
            ..Self::default()
        }
    }

    /// Takes up to `wanted_j` off the most expensive or the cheapest end, and returns the energy and the bits that it stood for.
    fn take(&mut self, wanted_j: f64, most_expensive: bool) -> (f64, f64) {
        let mut left_j = wanted_j;
        let mut bits = 0.0;
        while left_j > 0.0
            && let Some(mut entry) = if most_expensive {
                self.refundable.last_entry()
            } else {
                self.refundable.first_entry()
            }
        {
            let part_j = entry.get().min(left_j);
            left_j = left_j - part_j;
            bits = bits + part_j / f64::from_bits(*entry.key());
            *entry.get_mut() -= part_j;
            if *entry.get() <= 0.0 {
                entry.remove();
            }
        }
        self.refundable_j = if self.refundable.is_empty() {
            0.0
        } else {
            self.refundable_j - (wanted_j - left_j)
        };
        (wanted_j - left_j, bits)
    }

    fn give_back(&mut self) {
        let (energy_j, bits) = self.take(-self.level_j, true);
        self.level_j = self.level_j + energy_j;
        self.bits = self.bits - bits;
    }

    /// A frame that brings `net_j`, and a packet of `bits` that would cost `cost_j`.
    pub fn frame(&mut self, net_j: f64, bits: f64, cost_j: f64) {
        if self.is_dead {
            return;
        }
        self.level_j += net_j.max(0.0);
        if bits > 0.0 && cost_j.is_finite() {
            // More than there could ever be is given back at once, and would swamp the sums.
            let spent_j = cost_j.min(self.level_j + self.refundable_j).max(0.0);
            *self
                .refundable
                .entry((cost_j / bits).to_bits())
                .or_default() += spent_j;
            self.refundable_j = self.refundable_j + spent_j;
            self.level_j = self.level_j - spent_j;
            self.bits += bits * (spent_j / cost_j);
            self.give_back();
        }
        // It may send early in a frame that it does not outlive.
        self.best_bits = self.best_bits.max(self.bits);
        self.level_j += net_j.min(0.0);
        self.give_back();
        self.is_dead = self.level_j < -1e-9 * self.capacity_j;
        self.level_j = self.level_j.clamp(0.0, self.capacity_j);
        self.take(self.refundable_j - (self.capacity_j - self.level_j), false);
    }
}

/// A user that never sends, up to its first death.
#[derive(Clone, Serialize, Deserialize)]
struct Silent {
    battery: Battery,
    is_on: bool,
    death_s: Option<f64>,
}

impl Silent {
    fn frame(
        &mut self,
        devices: &Devices,
        user: usize,
        harvest_w: f64,
        start_s: f64,
        period_s: f64,
    ) {
        let storage: &Storage = &devices.users[user].storage;
        let battery = &mut self.battery;
        let mut offset_s = 0.0;
        battery.harvest_w = harvest_w;
        if !self.is_on {
            battery.draw_w = storage.most_leak_w;
            let on_j = storage.restart_j.unwrap_or(f64::INFINITY);
            offset_s = if storage.rate_w(battery) > 0.0 {
                storage.time_to_s(battery, on_j).max(0.0)
            } else {
                f64::INFINITY
            };
            if offset_s >= period_s {
                return storage.settle(battery, period_s, 0.0, false, &mut Ledger::default());
            }
            self.is_on = true;
            battery.level_j = on_j - devices.type_of(user).boot_j;
        }
        battery.draw_w = devices.planned_draws(user).idle_w;
        if storage.rate_w(battery) < 0.0 {
            self.death_s = Some(offset_s + storage.time_to_s(battery, 0.0))
                .filter(|&at_s| at_s < period_s)
                .map(|at_s| start_s + at_s);
        }
        storage.settle(
            battery,
            period_s - offset_s,
            0.0,
            true,
            &mut Ledger::default(),
        );
    }
}

/// Follows every user of a replication through periodic frames without queues.
pub struct Foresight {
    cells: Vec<usize>,
    /// It is half duplex if any policy is, since that has less noise. It is never paused.
    supply: Supply,
    silent: Vec<Silent>,
    plans: Vec<Spending>,
    pub offered_bits: f64,
}

/// The least energy that sends the demand alone within the period, under any rate model. A
/// threshold below Shannon's makes the constant rate the cheaper.
fn least_cost_j(
    world: &Environment,
    index: usize,
    mut user: User,
    bits: f64,
    period_s: f64,
    noise_w: f64,
) -> f64 {
    if !world.inputs.hap_on[user.cell] {
        return f64::INFINITY;
    }
    let gain = world.inputs.links.uplink.get(index, user.cell) / GENEROUS;
    let mut least_j = f64::INFINITY;
    for link in Link::all(&world.system().radio) {
        user.prepare(&link, bits, gain, noise_w);
        if user.min_time_s > period_s {
            continue;
        }
        let slot_s = if user.draws.circuit_w > 0.0 {
            cheapest_duration_s(&link, &user).min(period_s)
        } else {
            period_s
        };
        least_j = least_j.min(user.cost_alone_j(&link, slot_s));
    }
    least_j * GENEROUS
}

impl Foresight {
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.silent);
        state.field(&mut self.plans);
        state.field(&mut self.offered_bits);
    }

    pub fn new(system: &System, cells: &[usize], duplex: Duplex) -> Self {
        let devices = &system.devices;
        let storages = || devices.users.iter().map(|device| device.storage);
        let silent = |storage: Storage| Silent {
            battery: Battery {
                level_j: storage.initial_j,
                capacity_j: storage.capacity_j,
                ..Battery::default()
            },
            is_on: storage.starts_on,
            death_s: None,
        };
        let plan = |storage: Storage| {
            Spending::new(
                if storage.starts_on {
                    storage.initial_j
                } else {
                    storage.restart_j.unwrap_or(0.0)
                },
                storage.capacity_j,
            )
        };
        Self {
            cells: cells.to_vec(),
            supply: Supply::new(system, duplex),
            silent: storages().map(silent).collect(),
            plans: storages().map(plan).collect(),
            offered_bits: 0.0,
        }
    }

    /// Packets count only if the frame is `measured`.
    pub fn frame(&mut self, world: &Environment, start_s: f64, period_s: f64, measured: bool) {
        let devices = &world.system().devices;
        self.supply.start_frame(world.system(), &world.inputs);
        for (index, (silent, plan)) in self.silent.iter_mut().zip(&mut self.plans).enumerate() {
            let harvest_w = self.supply.harvest_w(index);
            let draws = devices.type_of(index).draws;
            if silent.death_s.is_none() {
                silent.frame(devices, index, harvest_w, start_s, period_s);
            }
            let bits = f64::from(world.inputs.packets[index])
                * world.inputs.packet_bits[index]
                * f64::from(measured);
            self.offered_bits += bits;
            // A device that restarts could be off between its packets, so it is spared its idle draw and its leak.
            let idle_w = if devices.users[index].storage.restart_j.is_some() {
                0.0
            } else {
                draws.idle_w
            };
            if silent.is_on {
                let user = User {
                    cell: self.cells[index],
                    draws,
                    ..User::default()
                };
                let cost_j = if bits > 0.0 {
                    least_cost_j(
                        world,
                        index,
                        user,
                        bits,
                        period_s,
                        self.supply.noise_w()[user.cell],
                    )
                } else {
                    0.0
                };
                plan.frame((harvest_w - idle_w) * period_s, bits, cost_j);
            }
        }
    }

    pub fn delivered_bits(&self) -> f64 {
        self.plans
            .iter()
            .map(|plan| plan.best_bits)
            .sum::<f64>()
            .min(self.offered_bits)
    }

    /// When each doomed user dies if it never sends.
    pub fn deaths_s(&self) -> impl Iterator<Item = f64> {
        self.silent.iter().filter_map(|silent| silent.death_s)
    }
}

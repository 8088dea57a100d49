//! The most that one user could deliver, alone and knowing the future, and whether it dies even if
//! it never sends.
//!
//! [`super::spending`] has the method.

use serde::{Deserialize, Serialize};

use super::spending::Spending;
use crate::model::battery::{Battery, Ledger};
use crate::model::charging::Charging;
use crate::model::device::Devices;
use crate::model::environment::Environment;
use crate::model::link::Link;
use crate::model::radio::Duplex;
use crate::model::storage::{ChargeEvent, Storage};
use crate::model::supply::Supply;
use crate::model::system::System;
use crate::power::{Frame, User, cheapest_duration_s};
use crate::state::State;

/// Costs are lowered by more than the tolerance with which the engine delivers.
const GENEROUS: f64 = 1.0 - 1e-6;

/// A user that never sends, up to its first death.
#[derive(Clone, Serialize, Deserialize)]
struct Silent {
    battery: Battery,
    is_on: bool,
    death_s: Option<f64>,
}

impl Silent {
    fn new(storage: &Storage) -> Self {
        Self {
            battery: Battery {
                level_j: storage.initial_j,
                capacity_j: storage.capacity_j,
                ..Battery::default()
            },
            is_on: storage.starts_on,
            death_s: None,
        }
    }

    fn frame(
        &mut self,
        devices: &Devices,
        user: usize,
        supply: &Supply,
        overhead_j: f64,
        start_s: f64,
        period_s: f64,
    ) {
        let storage = &devices.users[user].storage;
        let battery = &mut self.battery;
        let extra = supply.extra(user);
        battery.harvest_w = supply.harvest_w(user);
        let mut on_from_s = 0.0;
        if self.is_on {
            if overhead_j * GENEROUS > battery.level_j {
                self.death_s = Some(start_s);
                return;
            }
            battery.level_j = (battery.level_j - overhead_j).max(0.0);
        } else {
            battery.draw_w = storage.most_leak_w;
            match storage.next_event(battery, extra, false) {
                Some((ChargeEvent::Restart, time_s)) if time_s < period_s => on_from_s = time_s,
                _ => {
                    return storage.settle(
                        battery,
                        extra,
                        period_s,
                        0.0,
                        false,
                        &mut Ledger::default(),
                    );
                }
            }
            self.is_on = true;
            battery.level_j = storage.restart_j.unwrap_or(0.0) - devices.type_of(user).boot_j;
        }
        battery.draw_w = devices.planned_draws(user).idle_w;
        if let Some((ChargeEvent::Empty, time_s)) = storage.next_event(battery, extra, true)
            && on_from_s + time_s < period_s
        {
            self.death_s = Some(start_s + (on_from_s + time_s));
        }
        storage.settle(
            battery,
            extra,
            period_s - on_from_s,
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
    /// Always that of the constant charger.
    charging: Charging,
    links: Vec<Link>,
    /// False if some policy contends.
    hears_schedule: bool,
    silent: Vec<Silent>,
    plans: Vec<Spending>,
    pub offered_bits: f64,
}

/// The least energy that sends the user's demand alone at Shannon's rate, within the frame.
fn shannon_cost_j(frame: &Frame, user: &User) -> f64 {
    if user.min_time_s > frame.deadline_s {
        return f64::INFINITY;
    }
    let slot_s = if user.draws.circuit_w > 0.0 {
        cheapest_duration_s(frame, user).min(frame.deadline_s)
    } else {
        frame.deadline_s
    };
    user.cost_alone_j(frame.link, slot_s)
}

/// The same in any mode. Knowing the future includes the packet's luck, so it needs only the SINR
/// at which its own draw gets it through.
fn mode_cost_j(frame: &Frame, user: &User, error_draw: f64) -> f64 {
    let radio = frame.link.radio(user.radio);
    let mut least_j = f64::INFINITY;
    for mut choice in frame.link.choices_within(user.load(), frame.deadline_s) {
        choice.sinr = radio.sinr_for_loss(choice.mode, user.pending_bits, error_draw);
        least_j = least_j.min(user.mode_cost_j(frame.link, choice));
    }
    least_j
}

impl Foresight {
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.silent);
        state.field(&mut self.plans);
        state.field(&mut self.offered_bits);
    }

    pub fn new(system: &System, cells: &[usize], duplex: Duplex, hears_schedule: bool) -> Self {
        let mut silent = Vec::new();
        let mut plans = Vec::new();
        for device in &system.devices.users {
            let storage = &device.storage;
            let first_j = if storage.starts_on {
                storage.initial_j
            } else {
                storage.restart_j.unwrap_or(0.0)
            };
            silent.push(Silent::new(storage));
            plans.push(Spending::new(first_j, storage.capacity_j));
        }
        Self {
            cells: cells.to_vec(),
            supply: Supply::new(system, duplex),
            charging: Charging::default(),
            links: Link::all(system),
            hears_schedule,
            silent,
            plans,
            offered_bits: 0.0,
        }
    }

    /// The least energy that sends these bits alone within the period, under any rate model. A
    /// threshold below Shannon's makes the constant rate the cheaper.
    fn least_cost_j(&self, world: &Environment, index: usize, bits: f64, period_s: f64) -> f64 {
        let inputs = &world.inputs;
        let mut user = User {
            cell: self.cells[index],
            radio: Link::radio_of(world.system(), index),
            draws: world.system().devices.type_of(index).draws,
            ..User::default()
        };
        if !inputs.hap_on[user.cell] {
            return f64::INFINITY;
        }
        let gain = inputs.links.uplink.get(index, user.cell) / GENEROUS;
        let mut least_j = f64::INFINITY;
        for link in &self.links {
            user.prepare(link, bits, gain, self.supply.noise_w()[user.cell]);
            let frame = Frame {
                link,
                users: &[],
                gains: &inputs.links.uplink,
                deadline_s: period_s,
                air_time_s: 0.0,
            };
            let cost_j = if link.trades_time_for_power() {
                shannon_cost_j(&frame, &user)
            } else {
                mode_cost_j(&frame, &user, inputs.error_draws[index])
            };
            least_j = least_j.min(cost_j);
        }
        least_j * GENEROUS
    }

    /// Packets count only if the frame is `measured`.
    pub fn frame(&mut self, world: &Environment, start_s: f64, period_s: f64, measured: bool) {
        let devices = &world.system().devices;
        self.charging.reset(world.inputs.hap_on.len(), 1);
        self.charging
            .radiate_in_full(&world.system().radio, &world.inputs);
        let level_j = |index: usize| self.silent[index].battery.level_j;
        self.supply
            .start_frame(world.system(), &world.inputs, &self.charging, level_j);
        for index in 0..self.cells.len() {
            let capacity_j = devices.users[index].storage.capacity_j;
            let harvest_w = self.supply.most_harvest_w(index, capacity_j);
            let packets = world.inputs.packets[index];
            let overheads = devices.type_of(index).overheads;
            let has_data = packets > 0 && world.inputs.packet_bits[index] > 0.0;
            let overhead_j = f64::from(packets) * overheads.sense_j
                + f64::from(has_data && self.hears_schedule) * overheads.schedule_j;
            let silent = &mut self.silent[index];
            if silent.death_s.is_none() {
                silent.frame(devices, index, &self.supply, overhead_j, start_s, period_s);
            }
            let bits = f64::from(packets) * world.inputs.packet_bits[index] * f64::from(measured);
            self.offered_bits += bits;
            if !silent.is_on {
                continue;
            }
            let cost_j = if bits > 0.0 {
                self.least_cost_j(world, index, bits, period_s)
            } else {
                0.0
            };
            // A device that restarts could be off between its packets, so it is spared its idle draw
            // and its leak, and senses and listens only for those that it sends.
            let plan = &mut self.plans[index];
            if devices.users[index].storage.restart_j.is_some() {
                plan.frame(harvest_w * period_s, bits, cost_j + overhead_j);
            } else {
                let net_w = harvest_w - devices.type_of(index).draws.idle_w;
                plan.frame(net_w * period_s - overhead_j, bits, cost_j);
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

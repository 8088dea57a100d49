//! The lowest and highest charge and harvest of some users over a run, worked out from its trace.
//!
//! A trace has each charge only at a frame's start. It is lowest as a transmission ends, so the
//! charge is followed through each traced frame with the model's own storage.

use crate::engine::EventKind;
use crate::error::Result;
use crate::model::battery::{Battery, Ledger};
use crate::model::device::{Devices, Intake};
use crate::model::extra_harvest::{ExtraHarvest, NO_EXTRA};
use crate::model::pauses::{Bystander, Pauses};
use crate::trace::{Cursor, Key, Row, Table, Trace};

/// The least and the most charge in one stretch of frames.
#[derive(Clone, Copy)]
pub struct ChargeRange {
    pub low_j: f64,
    pub high_j: f64,
}

/// The harvest in the traced frames of one stretch.
#[derive(Clone, Copy)]
pub struct HarvestRange {
    pub low_w: f64,
    pub high_w: f64,
    pub mean_w: f64,
    frames: u32,
}

impl HarvestRange {
    const EMPTY: Self = Self {
        low_w: f64::INFINITY,
        high_w: 0.0,
        mean_w: 0.0,
        frames: 0,
    };

    fn include(&mut self, harvest_w: f64) {
        self.frames += 1;
        self.low_w = self.low_w.min(harvest_w);
        self.high_w = self.high_w.max(harvest_w);
        self.mean_w += (harvest_w - self.mean_w) / f64::from(self.frames);
    }
}

/// One user's charge and harvest under one policy.
#[derive(Clone)]
pub struct Curve {
    pub user: usize,
    /// By stretch.
    pub ranges: Vec<ChargeRange>,
    pub harvests: Vec<HarvestRange>,
    /// As it was at its last known instant of the present frame.
    battery: Battery,
    extra: ExtraHarvest,
    /// The offsets at which it restarted in that frame.
    restarts_s: Vec<f64>,
}

/// The curves of one policy.
#[derive(Clone)]
pub struct Envelope {
    /// When each stretch starts.
    pub starts_s: Vec<f64>,
    /// In the order of their users.
    pub curves: Vec<Curve>,
    is_half_duplex: bool,
    contends: bool,
    pauses: Pauses,
}

impl Curve {
    fn include(&mut self, level_j: f64) {
        if let Some(range) = self.ranges.last_mut() {
            range.low_j = range.low_j.min(level_j);
            range.high_j = range.high_j.max(level_j);
        }
    }

    /// `paused_w` is the part of its harvest that pauses, under half duplex.
    fn send(&mut self, row: &Row, devices: &Devices, pauses: &Pauses, paused_w: Option<f64>) {
        let slot_extra = if paused_w.is_some() {
            &NO_EXTRA
        } else {
            &self.extra
        };
        let paused_w = paused_w.unwrap_or(0.0);
        let storage = &devices.users[self.user].storage;
        let kind = devices.type_of(self.user);
        let offset_s = row.number("offset_s");
        let mut battery = self.battery;
        if let Some(&restart_s) = self.restarts_s.iter().rfind(|&&at_s| at_s <= offset_s) {
            battery.since_s = restart_s;
            battery.level_j = storage.restart_j.unwrap_or(0.0) - kind.boot_j;
        }
        let bystander = Bystander {
            storage,
            is_on: true,
            paused_w,
            extra: &self.extra,
        };
        pauses.settle(&bystander, &mut battery, offset_s, &mut Ledger::default());
        let before_j = battery.level_j;

        let mut battery = battery.without_harvest(paused_w);
        battery.since_s = 0.0;
        battery.level_j = (battery.level_j - kind.draws.wake_j).max(0.0);
        battery.draw_w += kind.draws.sending_w(row.number("power_w"));
        let end_j = storage.level_at(&battery, slot_extra, row.number("duration_s"), true);
        self.include(before_j);
        self.include(end_j.min(battery.level_j));
    }
}

impl Envelope {
    fn new(users: &[usize]) -> Self {
        let curve = |&user| Curve {
            user,
            ranges: Vec::new(),
            harvests: Vec::new(),
            battery: Battery::default(),
            extra: ExtraHarvest::default(),
            restarts_s: Vec::new(),
        };
        Self {
            starts_s: Vec::new(),
            curves: users.iter().map(curve).collect(),
            is_half_duplex: false,
            contends: false,
            pauses: Pauses::default(),
        }
    }

    fn place_of(&self, row: &Row) -> Option<usize> {
        let user = row.index("user");
        self.curves
            .binary_search_by_key(&user, |curve| curve.user)
            .ok()
    }

    fn start_stretch(&mut self, start_s: f64) {
        self.starts_s.push(start_s);
        for curve in &mut self.curves {
            curve.ranges.push(ChargeRange {
                low_j: f64::INFINITY,
                high_j: f64::NEG_INFINITY,
            });
            curve.harvests.push(HarvestRange::EMPTY);
        }
    }

    /// `packets` may be empty if nobody senses. `surroundings` has what all users share.
    fn open_frame(&mut self, row: &Row, packets: &[f64], surroundings: Intake, devices: &Devices) {
        self.pauses.clear();
        let levels_j = row.list("battery_j");
        let harvests_w = row.list("harvest_w");
        for curve in &mut self.curves {
            let user = curve.user;
            let overheads = devices.type_of(user).overheads;
            let listens = !self.contends && row.list("demand_bits")[user] > 0.0;
            let overhead_j = packets.get(user).unwrap_or(&0.0) * overheads.sense_j
                + f64::from(listens) * overheads.schedule_j;
            let paid_j = row.list("alive")[user] * overhead_j.min(levels_j[user]);
            curve.battery = Battery {
                level_j: levels_j[user] - paid_j,
                since_s: 0.0,
                capacity_j: devices.users[user].storage.capacity_j,
                harvest_w: harvests_w[user],
                draw_w: devices.planned_draws(user).idle_w,
            };
            if devices.have_surfaces() {
                let intake = Intake {
                    rf_input_w: row.list("rf_input_w")[user],
                    level_j: levels_j[user],
                    ..surroundings
                };
                devices.split_rf_harvest_w(user, intake, &mut curve.extra);
            }
            curve.restarts_s.clear();
            curve.include(levels_j[user]);
            curve.include(curve.battery.level_j);
            if let Some(range) = curve.harvests.last_mut() {
                range.include(harvests_w[user] + curve.extra.power_w(levels_j[user]));
            }
        }
    }

    fn change_life(&mut self, row: &Row, kind: EventKind, opened: Key, devices: &Devices) {
        let Some(place) = self.place_of(row) else {
            return;
        };
        let curve = &mut self.curves[place];
        if kind == EventKind::Death {
            return curve.include(0.0);
        }
        curve.include(devices.users[curve.user].storage.restart_j.unwrap_or(0.0));
        if row.key() == opened {
            curve.restarts_s.push(row.number("offset_s"));
        }
    }

    fn send(&mut self, row: &Row, ambient_w: f64, devices: &Devices) {
        if self.is_half_duplex {
            let start_s = row.number("offset_s");
            self.pauses
                .add(start_s, start_s + row.number("slot_duration_s"));
        }
        let Some(place) = self.place_of(row) else {
            return;
        };
        let curve = &mut self.curves[place];
        let rf_w = curve.battery.harvest_w - ambient_w * devices.users[curve.user].ambient_factor;
        let paused_w = self.is_half_duplex.then_some(rf_w);
        curve.send(row, devices, &self.pauses, paused_w);
    }
}

/// Reads the deaths and restarts from the `opened` frame up to the next one that the trace keeps.
fn read_lives(
    events: &mut Cursor,
    opened: Key,
    step: u32,
    envelopes: &mut [Envelope],
    devices: &Devices,
) -> Result<()> {
    let next = Key {
        frame: opened.frame.saturating_add(step),
        ..opened
    };
    let kind_column = Table::Events.position("kind");
    while let Some(row) = events.next_if(|found| found < next)? {
        let kind = EventKind::ALL[row.values(kind_column)[0] as usize];
        if matches!(kind, EventKind::Death | EventKind::Restart) {
            envelopes[row.policy()].change_life(&row, kind, opened, devices);
        }
    }
    Ok(())
}

/// Each policy's envelope of the `users`, who must be in order, with `stride` frames in a stretch.
pub fn envelopes(
    trace: &Trace,
    replication: u32,
    users: &[usize],
    stride: u32,
) -> Result<Vec<Envelope>> {
    let devices = trace.spec.devices();
    let first = Key {
        replication,
        frame: 0,
    };
    let mut all = vec![Envelope::new(users); trace.header.policies.len()];
    trace.cursor(Table::Runs)?.read_at(first, |row| {
        all[row.policy()].is_half_duplex = row.index("half_duplex") == 1;
        all[row.policy()].contends = row.index("contends") == 1;
    })?;
    let needs_inputs = devices.have_overheads()
        || devices.have_surfaces()
        || all.iter().any(|own| own.is_half_duplex);
    let mut frames = trace.cursor(Table::Frames)?.only(&["start_s"]);
    let mut energy = trace.cursor(Table::Energy)?.only(&[
        "battery_j",
        "harvest_w",
        "demand_bits",
        "alive",
        "rf_input_w",
    ]);
    let mut channels = trace
        .cursor(Table::Channels)?
        .only(&["ambient_w", "packets"]);
    let mut events = trace.cursor(Table::Events)?;
    let columns = [
        "user",
        "slot_duration_s",
        "offset_s",
        "duration_s",
        "power_w",
    ];
    let mut sent = trace.cursor(Table::Transmissions)?.only(&columns);
    energy.seek(first)?;
    events.seek(first)?;
    while let Some(key) = energy.peek()?.filter(|key| key.replication == replication) {
        frames.read_at(key, |row| {
            let envelope = &mut all[row.policy()];
            if key.frame / stride >= envelope.starts_s.len() as u32 {
                envelope.start_stretch(row.number("start_s"));
            }
        })?;
        let mut ambient_w = 0.0;
        let mut packets = Vec::new();
        if needs_inputs {
            channels.read_at(key, |row| {
                ambient_w = row.number("ambient_w");
                packets = row.list("packets").to_vec();
            })?;
        }
        let surroundings = Intake {
            rf_input_w: 0.0,
            ambient_w,
            level_j: 0.0,
            period_s: trace.spec.period_s(),
        };
        energy.read_at(key, |row| {
            all[row.policy()].open_frame(&row, &packets, surroundings, &devices);
        })?;
        read_lives(
            &mut events,
            key,
            trace.spec.trace.step(),
            &mut all,
            &devices,
        )?;
        sent.read_at(key, |row| all[row.policy()].send(&row, ambient_w, &devices))?;
    }
    Ok(all)
}

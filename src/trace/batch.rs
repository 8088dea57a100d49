//! Records laid out as the trace's columns, on their way to the file.

use std::io::{self, Read, Write};

use super::schema::{Column, Table};
use crate::engine::{Balance, Event, FrameLog, Run};
use crate::hdf5::Storable;
use crate::model::environment::Inputs;
use crate::model::radio::{Duplex, Rate};
use crate::model::system::System;
use crate::model::topology::Layout;

/// What a parked batch starts with. One of release 0.2.0 does not, and has only the columns of format
/// version 2.
const HAS_ALL_COLUMNS: usize = usize::MAX;

/// Rows of every table, as the bytes that the file stores.
#[derive(Debug, Clone)]
pub struct Batch {
    tables: Vec<Vec<Vec<u8>>>,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            tables: Table::ALL
                .iter()
                .map(|table| vec![Vec::new(); table.columns().len()])
                .collect(),
        }
    }
}

/// Adds rows to one table, a column at a time in the schema's order.
struct Rows<'a> {
    columns: std::iter::Zip<std::slice::Iter<'static, Column>, std::slice::IterMut<'a, Vec<u8>>>,
    count: usize,
}

impl Rows<'_> {
    #[inline]
    fn each<V: Storable>(&mut self, values: impl Iterator<Item = V>) -> &mut Self {
        let (column, bytes) = self
            .columns
            .next()
            .expect("no more columns are filled than the schema has");
        column.kind.encode(values, bytes);
        self
    }

    #[inline]
    fn of<T, V: Storable>(&mut self, items: &[T], value: impl Fn(&T) -> V) -> &mut Self {
        self.each(items.iter().map(value))
    }

    #[inline]
    fn all<V: Storable>(&mut self, values: &[V]) -> &mut Self {
        self.each(values.iter().copied())
    }

    #[inline]
    fn same(&mut self, value: impl Storable) -> &mut Self {
        self.each((0..self.count).map(|_| value))
    }

    fn counting(&mut self) -> &mut Self {
        self.each(0..self.count as u32)
    }
}

impl Batch {
    #[inline]
    fn rows(&mut self, table: Table, count: usize) -> Rows<'_> {
        Rows {
            columns: table.columns().iter().zip(&mut self.tables[table as usize]),
            count,
        }
    }

    pub fn column(&self, table: Table, column: usize) -> &[u8] {
        &self.tables[table as usize][column]
    }

    pub fn row_count(&self, table: Table) -> usize {
        self.column(table, 0).len() / table.columns()[0].kind.bytes()
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().flatten().map(Vec::len).sum()
    }

    /// The memory that it holds.
    pub fn capacity(&self) -> usize {
        self.tables.iter().flatten().map(Vec::capacity).sum()
    }

    /// Empties it and keeps its memory.
    pub fn clear(&mut self) {
        for bytes in self.tables.iter_mut().flatten() {
            bytes.clear();
        }
    }

    /// Adds a row that was read from a trace.
    pub fn add_row(&mut self, row: &super::Row) {
        let mut rows = self.rows(row.table(), 1);
        for column in 0..row.table().columns().len() {
            rows.all(row.values(column));
        }
    }

    pub fn add_layout(&mut self, replication: u32, layout: &Layout, system: &System) {
        let Layout { haps, users, cells } = layout;
        self.rows(Table::Users, users.len())
            .same(replication)
            .counting()
            .of(cells, |&cell| cell as u32)
            .of(users, |place| place.x_m)
            .of(users, |place| place.y_m)
            .of(&system.devices.users, |device| device.storage.capacity_j)
            .of(users, |place| place.z_m);
        self.rows(Table::Haps, haps.len())
            .same(replication)
            .counting()
            .of(haps, |place| place.x_m)
            .of(haps, |place| place.y_m)
            .of(haps, |place| place.z_m)
            .of(&system.roles, |&role| role as u8);
    }

    pub fn add_run(&mut self, number: u32, replication: u32, policy: u32, run: &Run) {
        let planning = run.planning();
        self.rows(Table::Runs, 1)
            .same(number)
            .same(replication)
            .same(policy)
            .same(planning.rate != Rate::Continuous)
            .same(planning.reserve_j)
            .same(planning.fade_margin)
            .same(planning.duplex == Duplex::Half)
            .same(planning.contends);
    }

    pub fn add_inputs(&mut self, replication: u32, frame: u32, inputs: &Inputs, moving: bool) {
        let Inputs {
            links,
            hap_power_w,
            hap_on,
            packets,
            packet_bits,
            ambient_w,
            error_draws,
            phase_errors,
        } = inputs;
        self.rows(Table::Channels, 1)
            .same(replication)
            .same(frame)
            .all(&links.uplink.values)
            .all(&links.downlink.values)
            .all(hap_power_w)
            .all(hap_on)
            .all(packets)
            .all(packet_bits)
            .same(*ambient_w)
            .all(error_draws);
        let antennas = links.arrays.antennas;
        for antenna in 0..antennas {
            let gains = links.arrays.values[antenna..].iter().step_by(antennas);
            self.rows(Table::Arrays, 1)
                .same(replication)
                .same(frame)
                .same(antenna as u32)
                .each(gains.clone().map(|gain| gain.re))
                .each(gains.map(|gain| gain.im))
                .each(phase_errors[antenna..].iter().step_by(antennas).copied());
        }
        if moving {
            self.rows(Table::Positions, 1)
                .same(replication)
                .same(frame)
                .of(&links.positions, |place| place.x_m)
                .of(&links.positions, |place| place.y_m);
        }
    }

    /// Adds a frame's row and, unless `full`, only its deaths and restarts.
    pub fn add_frame(&mut self, run: u32, log: &FrameLog, full: bool) {
        self.rows(Table::Frames, 1)
            .same(run)
            .same(log.frame)
            .same(log.start_s)
            .same(log.schedule_length_s)
            .same(log.served)
            .same(log.misses.len() as u32)
            .same(log.alive)
            .same(log.duration_s)
            .same(log.closed_s)
            .same(log.bound_s)
            .same(log.radiated_j);
        if full {
            self.add_events(run, log.frame, &log.events());
            self.add_details(run, log);
        } else {
            for event in log.deaths_and_restarts() {
                self.add_events(run, log.frame, std::slice::from_ref(event));
            }
        }
    }

    /// Adds a row for each antenna. A HAP without a beam has weights of 0.
    pub fn add_charging(&mut self, run: u32, log: &FrameLog) {
        let charging = &log.charging;
        for antenna in 0..charging.antennas() {
            let haps = 0..charging.powers_w().len();
            let weights = haps.map(|hap| {
                charging
                    .beam(hap)
                    .map(|beam| beam[antenna])
                    .unwrap_or_default()
            });
            self.rows(Table::Charging, 1)
                .same(run)
                .same(log.frame)
                .same(antenna as u32)
                .all(charging.powers_w())
                .each(weights.clone().map(|weight| weight.re))
                .each(weights.map(|weight| weight.im));
        }
    }

    fn add_events(&mut self, run: u32, frame: u32, events: &[Event]) {
        self.rows(Table::Events, events.len())
            .same(run)
            .same(frame)
            .of(events, |event| event.offset_s)
            .of(events, |event| event.kind as u8)
            .of(events, |event| event.user.map_or(-1, |user| user as i32));
    }

    /// A frame's opening charges, its transmissions and its misses.
    fn add_details(&mut self, run: u32, log: &FrameLog) {
        let openings = &log.openings[..];
        self.rows(Table::Energy, 1)
            .same(run)
            .same(log.frame)
            .of(openings, |user| user.battery_j)
            .of(openings, |user| user.harvest_w)
            .of(openings, |user| user.demand_bits)
            .of(openings, |user| user.alive)
            .of(openings, |user| user.rf_input_w);
        let sent = &log.transmissions[..];
        self.rows(Table::Transmissions, sent.len())
            .same(run)
            .same(log.frame)
            .of(sent, |sent| sent.slot)
            .of(sent, |sent| sent.user)
            .of(sent, |sent| sent.offset_s)
            .of(sent, |sent| sent.duration_s)
            .of(sent, |sent| sent.power_w)
            .of(sent, |sent| sent.sinr)
            .of(sent, |sent| sent.bits)
            .of(sent, |sent| sent.delivered)
            .of(sent, |sent| sent.slot_duration_s)
            .of(sent, |sent| sent.mode);
        let missed = &log.misses[..];
        if !missed.is_empty() {
            self.rows(Table::Misses, missed.len())
                .same(run)
                .same(log.frame)
                .of(missed, |miss| miss.user)
                .of(missed, |miss| miss.cause as u8)
                .of(missed, |miss| miss.bits);
        }
    }

    /// Adds a finished run's totals.
    pub fn add_ledger(&mut self, number: u32, users: &[Balance], system: &System) {
        self.rows(Table::Ledger, users.len())
            .same(number)
            .counting()
            .of(&system.devices.users[..users.len()], |device| {
                device.storage.initial_j
            })
            .of(users, |user| user.totals.energy.harvested_j)
            .of(users, |user| user.totals.energy.spent_j)
            .of(users, |user| user.totals.energy.spilled_j)
            .of(users, |user| user.battery_j)
            .of(users, |user| user.totals.flow.offered_bits)
            .of(users, |user| user.totals.flow.delivered_bits)
            .of(users, |user| user.totals.flow.dropped_bits)
            .of(users, |user| user.queued_bits)
            .of(users, |user| user.totals.energy.leaked_j)
            .of(users, |user| user.overheads.sense_j)
            .of(users, |user| user.overheads.schedule_j)
            .of(users, |user| user.overheads.acknowledgement_j);
    }

    /// Writes it to a file of parked rows, for [`Self::unpark`]: each column's length, and then its
    /// bytes.
    pub fn park(&self, file: &mut impl Write) -> io::Result<()> {
        file.write_all(&HAS_ALL_COLUMNS.to_le_bytes())?;
        for bytes in self.tables.iter().flatten() {
            file.write_all(&bytes.len().to_le_bytes())?;
            file.write_all(bytes)?;
        }
        Ok(())
    }

    pub fn unpark(&mut self, file: &mut impl Read) -> io::Result<()> {
        self.clear();
        let first = read_length(file)?;
        let mut known_length = (first != HAS_ALL_COLUMNS).then_some(first);
        let version = if known_length.is_some() { 2 } else { u32::MAX };
        for (table, columns) in Table::ALL.iter().zip(&mut self.tables) {
            for bytes in &mut columns[..table.stored_columns(version).len()] {
                let length = match known_length.take() {
                    Some(length) => length,
                    None => read_length(file)?,
                };
                // A damaged length must not be trusted with an allocation.
                if file.by_ref().take(length as u64).read_to_end(bytes)? != length {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
        }
        Ok(())
    }
}

fn read_length(file: &mut impl Read) -> io::Result<usize> {
    let mut length = [0; size_of::<usize>()];
    file.read_exact(&mut length)?;
    Ok(usize::from_le_bytes(length))
}

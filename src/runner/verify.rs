//! Runs a trace's recorded decisions through the engine, and compares every recorded value with
//! what comes out.

use std::collections::VecDeque;
use std::sync::Arc;

use super::comparison::{self, differs, surplus};
use super::recorded_charging::{RecordedCharging, read_antenna};
use crate::engine::Run;
use crate::error::{Result, refuse};
use crate::interrupt;
use crate::model::environment::{Environment, Inputs};
use crate::model::random::Streams;
use crate::model::system::System;
use crate::model::topology::{Layout, Point};
use crate::policy::{Decision, Duplex, Policy, Rate, Slot, View};
use crate::power::Planning;
use crate::trace::{Batch, Cursor, Key, Row, Status, Table, Trace};

/// What the engine works out, causes before their effects.
const CHECKED: [Table; 5] = [
    Table::Energy,
    Table::Transmissions,
    Table::Misses,
    Table::Events,
    Table::Frames,
];

#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct Verified {
    pub replications: u32,
    pub frames: u64,
    pub transmissions: u64,
}

/// One frame's recorded decisions.
#[derive(Default)]
struct Script {
    slots: VecDeque<Slot>,
    charging: RecordedCharging,
    /// When the policy ended the frame; `None` if the run has no such frame.
    closed_s: Option<f64>,
}

impl Script {
    fn run(&mut self, run: &mut Run, world: &Environment) -> Result<()> {
        match self.charging.charging() {
            Some(charging) => run.start_frame_with(world, &charging)?,
            None => run.start_frame(world)?,
        }
        run.finish_frame(world, self)
    }
}

impl Policy for Script {
    fn decide(&mut self, view: &View) -> Decision {
        match (self.slots.pop_front(), self.closed_s) {
            (Some(slot), _) => Decision::Send(slot),
            // A frame that closed with its last slot has the same value in both.
            (None, Some(closed_s)) if closed_s > view.now_s() => Decision::WaitUntil(closed_s),
            (None, _) => Decision::EndFrame,
        }
    }
}

struct Verifier<'a> {
    trace: &'a Trace,
    system: Arc<System>,
    /// By table. These supply the engine.
    inputs: Vec<Cursor>,
    /// By table. These are what it must reproduce.
    records: Vec<Cursor>,
    batch: Batch,
    verified: Verified,
}

/// Fails with [`Error::Failed`](crate::Error::Failed) at the first difference.
pub fn verify(trace: &Trace) -> Result<Verified> {
    let cursors = || {
        Table::ALL
            .iter()
            .map(|&table| trace.cursor(table))
            .collect::<Result<Vec<_>>>()
    };
    let inputs = cursors()?;
    let records = cursors()?;
    let mut verifier = Verifier {
        trace,
        system: Arc::new(trace.spec.system()),
        inputs,
        records,
        batch: Batch::default(),
        verified: Verified::default(),
    };
    let first = trace.first_replication()?;
    let begun = (trace.rows(Table::Runs) / trace.header.policies.len() as u64) as u32;
    let end = first.saturating_add(begun);
    let full = first..end.min(trace.spec.trace.full_replications());
    if full.is_empty() && (begun > 0 || trace.status == Status::Complete) {
        refuse!(
            "{} has no recorded decisions to check, since its trace level is not full. Add \
             --policy to run a policy on its channels",
            trace.path().display()
        );
    }
    for replication in full.clone() {
        verifier.replication(replication, replication - first < trace.finished)?;
    }
    for table in CHECKED {
        if let Some(row) =
            verifier.records[table as usize].next_if(|key| key.replication < full.end)?
        {
            return Err(surplus(&row));
        }
    }
    Ok(verifier.verified)
}

fn first_frame(replication: u32) -> Key {
    Key {
        replication,
        frame: 0,
    }
}

fn read_planning(row: &Row) -> Planning {
    let is_constant = row.index("constant_rate") == 1;
    let is_half = row.index("half_duplex") == 1;
    Planning {
        rate: if is_constant {
            Rate::Constant
        } else {
            Rate::Continuous
        },
        duplex: if is_half { Duplex::Half } else { Duplex::Full },
        contends: row.index("contends") == 1,
        reserve_j: row.number("reserve_j"),
        fade_margin: row.number("fade_margin"),
    }
}

fn read_inputs(row: &Row, inputs: &mut Inputs) {
    inputs.ambient_w = row.number("ambient_w");
    let links = &mut inputs.links;
    links.uplink.values.copy_from_slice(row.list("uplink"));
    links.downlink.values.copy_from_slice(row.list("downlink"));
    inputs.hap_power_w.copy_from_slice(row.list("hap_power_w"));
    inputs.packet_bits.copy_from_slice(row.list("packet_bits"));
    for (draw, &value) in inputs.error_draws.iter_mut().zip(row.list("error_draw")) {
        *draw = value;
    }
    for (on, &value) in inputs.hap_on.iter_mut().zip(row.list("hap_on")) {
        *on = value > 0.0;
    }
    for (count, &value) in inputs.packets.iter_mut().zip(row.list("packets")) {
        *count = value as u32;
    }
}

impl Verifier<'_> {
    fn setting(&mut self, replication: u32) -> Result<(Layout, Vec<Planning>)> {
        let key = first_frame(replication);
        let spec = &self.trace.spec;
        let cells = self.inputs[Table::Users as usize].read_at(key, |row| row.index("cell"))?;
        let plannings =
            self.inputs[Table::Runs as usize].read_at(key, |row| read_planning(&row))?;
        if (cells.len(), plannings.len()) != (spec.topology.user_count(), spec.policies.len()) {
            refuse!(
                "{} is damaged: replication {replication} lacks some of its users or runs",
                self.trace.path().display()
            );
        }
        // The gains are recorded, so nobody's position matters.
        let layout = Layout {
            haps: vec![Point::default(); spec.topology.cell_count()],
            users: vec![Point::default(); cells.len()],
            cells,
        };
        Ok((layout, plannings))
    }

    fn read_scripts(&mut self, key: Key, scripts: &mut [Script]) -> Result<()> {
        scripts.fill_with(Script::default);
        let has_modes = self.system.devices.have_modes();
        let close = |row: Row| scripts[row.policy()].closed_s = Some(row.number("closed_s"));
        self.inputs[Table::Frames as usize].read_at(key, close)?;
        self.inputs[Table::Transmissions as usize].read_at(key, |row| {
            let slots = &mut scripts[row.policy()].slots;
            let sender = (row.index("user"), row.number("power_w"));
            if row.index("slot") >= slots.len() {
                slots.push_back(Slot::new(
                    row.number("offset_s"),
                    row.number("slot_duration_s"),
                    [],
                ));
            }
            let place = row.index("slot").min(slots.len() - 1);
            slots[place].senders.push(sender);
            if has_modes {
                let modes = slots[place].modes.get_or_insert_default();
                modes.push(row.index("mode") as u32);
            }
        })?;
        self.inputs[Table::Charging as usize]
            .read_at(key, |row| scripts[row.policy()].charging.add(&row))?;
        if self.system.traffic.is_saturated() {
            self.inputs[Table::Energy as usize].read_at(key, |row| {
                let bits = row.list("demand_bits");
                for slot in &mut scripts[row.policy()].slots {
                    slot.bits = Some(slot.senders.iter().map(|&(user, _)| bits[user]).collect());
                }
            })?;
        }
        Ok(())
    }

    fn replication(&mut self, replication: u32, finished: bool) -> Result<()> {
        let trace = self.trace;
        let system = &self.system.clone();
        let (layout, plannings) = self.setting(replication)?;
        let mut scripts: Vec<_> = plannings.iter().map(|_| Script::default()).collect();
        let mut runs = Vec::new();
        for (label, planning) in trace.header.policies.iter().zip(plannings) {
            runs.push(Run::new(system, &layout.cells, label, planning));
        }
        let mut world =
            Environment::new(system, &layout, Streams::new(trace.spec.seed, replication));
        let first_run = replication.wrapping_mul(runs.len() as u32);
        for frame in 0.. {
            let key = Key { replication, frame };
            let Some(row) = self.inputs[Table::Channels as usize].next_if(|found| found == key)?
            else {
                break;
            };
            interrupt::check()?;
            read_inputs(&row, &mut world.inputs);
            self.inputs[Table::Arrays as usize]
                .read_at(key, |row| read_antenna(&row, &mut world.inputs))?;
            world.measure_channel();
            self.read_scripts(key, &mut scripts)?;
            for ((number, run), script) in (first_run..).zip(&mut runs).zip(&mut scripts) {
                if script.closed_s.is_some() {
                    script.run(run, &world).map_err(|broken| {
                        differs(format!("run {number}, frame {frame}"), broken.to_string())
                    })?;
                    self.batch.add_frame(number, run.log(), true);
                    self.verified.frames += 1;
                    self.verified.transmissions += run.log().transmissions.len() as u64;
                }
            }
            for table in CHECKED {
                self.compare(table, key)?;
            }
            self.batch.clear();
        }
        if finished {
            for (number, run) in (first_run..).zip(&runs) {
                self.batch.add_ledger(number, &run.balances(), system);
            }
            self.compare(Table::Ledger, first_frame(replication))?;
            self.batch.clear();
        }
        self.verified.replications += 1;
        Ok(())
    }

    fn compare(&mut self, table: Table, key: Key) -> Result<()> {
        comparison::compare(&self.batch, &mut self.records[table as usize], table, key)
    }
}

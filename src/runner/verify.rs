//! Runs a trace's recorded decisions through the engine, and compares every recorded value with what comes out.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::engine::Run;
use crate::error::{Error, FailureKind, Location, Result, refuse};
use crate::interrupt;
use crate::model::environment::{Environment, Inputs, System};
use crate::model::random::Streams;
use crate::model::topology::{Layout, Point};
use crate::policy::{Decision, Duplex, Policy, Rate, Slot, View};
use crate::power::Planning;
use crate::trace::{Batch, Cursor, Key, Row, Shape, Status, Table, Trace};

/// The same build repeats a run bit for bit. Another maths library may differ in the last digits.
const TOLERANCE: f64 = 1e-9;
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
    /// When the policy ended the frame; `None` if the run has no such frame.
    closed_s: Option<f64>,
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

/// Fails with [`Error::Failed`] at the first difference.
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
    let full = first
        ..first
            .saturating_add(begun)
            .min(trace.spec.trace.full_replications());
    if full.is_empty() && (begun > 0 || trace.status == Status::Complete) {
        refuse!(
            "{} has no recorded decisions to check, since its trace level is not full. Add --policy to run a policy \
             on its channels",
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

fn differs(place: String, what: String) -> Error {
    let message = format!("the replay differs from the record at {place}: {what}");
    Error::new(FailureKind::ReplayDiffers, Location::default(), message)
}

/// "run 3, frame 0, user 7", as far as the row tells.
fn locate(table: Table, value: impl Fn(usize) -> f64, user: Option<usize>) -> String {
    let named = table
        .columns()
        .iter()
        .enumerate()
        .filter(|(_, column)| ["run", "frame", "user"].contains(&column.name));
    let parts = named
        .filter(|&(at, _)| value(at) >= 0.0)
        .map(|(at, column)| format!("{} {}", column.name, value(at)));
    parts
        .chain(user.map(|user| format!("user {user}")))
        .collect::<Vec<_>>()
        .join(", ")
}

fn surplus(row: &Row) -> Error {
    let place = locate(row.table(), |column| row.values(column)[0], None);
    differs(
        place,
        format!(
            "the record has a row of `{}` that the replay does not",
            row.table().name()
        ),
    )
}

fn read_inputs(row: &Row, inputs: &mut Inputs) {
    inputs.ambient_w = row.number("ambient_w");
    inputs
        .links
        .uplink
        .values
        .copy_from_slice(row.list("uplink"));
    inputs
        .links
        .downlink
        .values
        .copy_from_slice(row.list("downlink"));
    inputs.hap_power_w.copy_from_slice(row.list("hap_power_w"));
    inputs.packet_bits.copy_from_slice(row.list("packet_bits"));
    for (on, &value) in inputs.hap_on.iter_mut().zip(row.list("hap_on")) {
        *on = value > 0.0;
    }
    for (count, &value) in inputs.packets.iter_mut().zip(row.list("packets")) {
        *count = value as u32;
    }
}

impl Verifier<'_> {
    fn setting(&mut self, replication: u32) -> Result<(Layout, Vec<Planning>)> {
        let key = Key {
            replication,
            frame: 0,
        };
        let spec = &self.trace.spec;
        let cells = self.inputs[Table::Users as usize].read_at(key, |row| row.index("cell"))?;
        let plannings = self.inputs[Table::Runs as usize].read_at(key, |row| Planning {
            rate: if row.index("constant_rate") == 1 {
                Rate::Constant
            } else {
                Rate::Continuous
            },
            duplex: if row.index("half_duplex") == 1 {
                Duplex::Half
            } else {
                Duplex::Full
            },
            reserve_j: row.number("reserve_j"),
            fade_margin: row.number("fade_margin"),
        })?;
        if (cells.len(), plannings.len()) != (spec.topology.user_count(), spec.policies.len()) {
            refuse!(
                "{} is damaged: replication {replication} lacks some of its users or runs",
                self.trace.path().display()
            );
        }
        let points = |count| vec![Point::default(); count];
        Ok((
            Layout {
                haps: points(spec.topology.cell_count()),
                users: points(cells.len()),
                cells,
            },
            plannings,
        ))
    }

    fn read_scripts(&mut self, key: Key, scripts: &mut [Script]) -> Result<()> {
        scripts.fill_with(Script::default);
        let close = |row: Row| scripts[row.policy()].closed_s = Some(row.number("closed_s"));
        self.inputs[Table::Frames as usize].read_at(key, close)?;
        self.inputs[Table::Transmissions as usize].read_at(key, |row| {
            let slots = &mut scripts[row.policy()].slots;
            let sender = (row.index("user"), row.number("power_w"));
            match slots.get_mut(row.index("slot")) {
                Some(slot) => slot.senders.push(sender),
                None => slots.push_back(Slot::new(
                    row.number("offset_s"),
                    row.number("slot_duration_s"),
                    [sender],
                )),
            }
        })?;
        if self.system.traffic.is_saturated() {
            self.inputs[Table::Energy as usize].read_at(key, |row| {
                for slot in &mut scripts[row.policy()].slots {
                    slot.bits = Some(
                        slot.senders
                            .iter()
                            .map(|&(user, _)| row.list("demand_bits")[user])
                            .collect(),
                    );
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
        let run = |policy: usize| {
            Run::new(
                system,
                &layout.cells,
                &trace.header.policies[policy],
                plannings[policy],
            )
        };
        let mut runs: Vec<_> = (0..scripts.len()).map(run).collect();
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
            world.measure_uplink();
            self.read_scripts(key, &mut scripts)?;
            for ((number, run), script) in (first_run..).zip(&mut runs).zip(&mut scripts) {
                if script.closed_s.is_some() {
                    run.frame(&world, script).map_err(|broken| {
                        differs(format!("run {number}, frame {frame}"), broken.to_string())
                    })?;
                    self.batch.add_frame(number, run.log(), true);
                    self.verified.frames += 1;
                    self.verified.transmissions += run.log().transmissions.len() as u64;
                }
            }
            CHECKED
                .into_iter()
                .try_for_each(|table| self.compare(table, key))?;
            self.batch.clear();
        }
        if finished {
            for (number, run) in (first_run..).zip(&runs) {
                self.batch.add_ledger(number, &run.balances(), system);
            }
            self.compare(
                Table::Ledger,
                Key {
                    replication,
                    frame: 0,
                },
            )?;
            self.batch.clear();
        }
        self.verified.replications += 1;
        Ok(())
    }

    /// Compares the batch's rows of a table with the recorded ones that have `key`.
    fn compare(&mut self, table: Table, key: Key) -> Result<()> {
        let batch = &self.batch;
        let cursor = &mut self.records[table as usize];
        let replayed = |column: usize, at: usize| {
            table.columns()[column]
                .kind
                .decode(batch.column(table, column), at)
        };
        for row in 0..batch.row_count(table) {
            let place = |user| locate(table, |column| replayed(column, row), user);
            let Some(recorded) = cursor.next_if(|found| found == key)? else {
                return Err(differs(
                    place(None),
                    format!(
                        "the replay has a row of `{}` that the record does not",
                        table.name()
                    ),
                ));
            };
            // The bound is a statistic, not something that the engine does.
            for (index, column) in table
                .columns()
                .iter()
                .enumerate()
                .filter(|(_, column)| column.name != "bound_s")
            {
                let values = recorded.values(index);
                for (at, &value) in values.iter().enumerate() {
                    let again = replayed(index, row * values.len() + at);
                    let slack = if column.kind.bytes() == 8 {
                        TOLERANCE * value.abs()
                    } else {
                        0.0
                    };
                    if (again - value).abs() > slack || again.is_nan() {
                        let show = |value: f64| {
                            column
                                .codes
                                .get(value as usize)
                                .map_or(format!("{value:?}"), |code| (*code).to_owned())
                        };
                        let what = format!(
                            "{}/{} is {} in the record and {} in the replay",
                            table.name(),
                            column.name,
                            show(value),
                            show(again)
                        );
                        return Err(differs(
                            place((column.shape == Shape::Users).then_some(at)),
                            what,
                        ));
                    }
                }
            }
        }
        cursor
            .next_if(|found| found <= key)?
            .map_or(Ok(()), |row| Err(surplus(&row)))
    }
}

//! What explains a lifetime in the report: how each user fared, and its charge over a whole run.

use std::path::Path;

use serde_json::{Value, json};

use crate::engine::EventKind;
use crate::error::Result;
use crate::model::battery::{Battery, Ledger};
use crate::model::device::Devices;
use crate::model::pauses::{Bystander, Pauses};
use crate::runner::{checkpoint, journal};
use crate::stats::{Outcome, RunOutcome, UserOutcome};
use crate::trace::{Key, Row, Table, Trace};

const MOST_BUCKETS: usize = 240;
const MOST_CURVES: usize = 60;
/// About what a user's outcome, and a bucket's two levels, take as JSON.
const OUTCOME_BYTES: usize = 48;
const BUCKET_BYTES: usize = 24;

/// [replication, user, mean harvest, delivered, uptime, deaths].
fn fate(outcome: &Outcome, run: &RunOutcome, (index, user): (usize, &UserOutcome)) -> Value {
    let harvest_w = (run.measured_s > 0.0).then(|| user.amounts.harvested_j / run.measured_s);
    let shares = [Some(user.amounts.delivery_ratio()), user.uptime(run)];
    let [delivered, uptime] = shares.map(|share| share.map(|share| (share * 1e4).floor() / 1e4));
    json!([
        outcome.replication,
        index,
        harvest_w,
        delivered,
        uptime,
        user.deaths
    ])
}

/// The users that fared worst under any policy.
fn worst_off(outcome: &Outcome, most: usize) -> Vec<usize> {
    let standing = |user: usize| {
        let of_run = |run: &RunOutcome| {
            run.users.get(user).map_or(2.0, |user| {
                user.uptime(run).unwrap_or(1.0) + user.amounts.delivery_ratio()
            })
        };
        outcome
            .runs
            .iter()
            .map(of_run)
            .fold(f64::INFINITY, f64::min)
    };
    let mut users: Vec<_> = (0..outcome.runs[0].users.len()).collect();
    users.sort_by(|&a, &b| standing(a).total_cmp(&standing(b)));
    users.truncate(most);
    users.sort_unstable();
    users
}

/// The lowest and highest charge of some users in each stretch of frames, under one policy.
#[derive(Clone, Default)]
struct Envelope {
    starts_s: Vec<f64>,
    /// By user and stretch.
    levels: Vec<Vec<(f64, f64)>>,
    /// Each user's charge at its last known instant of the present frame.
    batteries: Vec<Battery>,
    pauses: Pauses,
}

impl Envelope {
    fn include(&mut self, place: usize, level_j: f64) {
        if let Some((low, high)) = self.levels[place].last_mut() {
            *low = low.min(level_j);
            *high = high.max(level_j);
        }
    }

    fn open_frame(&mut self, row: Row, users: &[usize], devices: &Devices) {
        self.pauses.clear();
        let levels_j = row.list("battery_j");
        let harvests_w = row.list("harvest_w");
        for (place, &user) in users.iter().enumerate() {
            let capacity_j = devices.users[user].storage.capacity_j;
            let draw_w = devices.planned_draws(user).idle_w;
            self.batteries[place] = Battery {
                level_j: levels_j[user],
                since_s: 0.0,
                capacity_j,
                harvest_w: harvests_w[user],
                draw_w,
            };
            self.include(place, levels_j[user]);
        }
    }

    /// A charge is lowest as a transmission ends, which the frames' openings do not show. `ambient_w` is given under half duplex.
    fn send(
        &mut self,
        place: usize,
        user: usize,
        [offset_s, duration_s, power_w]: [f64; 3],
        ambient_w: Option<f64>,
        devices: &Devices,
    ) {
        let storage = &devices.users[user].storage;
        let draws = devices.planned_draws(user);
        let mut battery = self.batteries[place];
        let rf_w = ambient_w.map_or(0.0, |ambient_w| {
            battery.harvest_w - ambient_w * devices.users[user].ambient_factor
        });
        let bystander = Bystander {
            storage,
            is_on: true,
            paused_w: rf_w,
        };
        self.pauses
            .settle(&bystander, &mut battery, offset_s, &mut Ledger::default());
        battery.harvest_w = battery.harvest_w - rf_w;
        battery.since_s = 0.0;
        self.include(place, battery.level_j);
        battery.level_j = (battery.level_j - draws.wake_j).max(0.0);
        battery.draw_w += draws.sending_w(power_w);
        self.include(
            place,
            storage
                .level_at(&battery, duration_s, true)
                .min(battery.level_j),
        );
    }
}

fn envelopes(
    trace: &Trace,
    replication: u32,
    frames: u32,
    users: &[usize],
    buckets: usize,
) -> Result<Vec<Envelope>> {
    let devices = trace.spec.devices();
    let stride = frames.div_ceil(buckets as u32).max(trace.spec.trace.step());
    let empty = Envelope {
        levels: vec![Vec::new(); users.len()],
        batteries: vec![Battery::default(); users.len()],
        ..Envelope::default()
    };
    let mut all = vec![empty; trace.header.policies.len()];
    let mut frames = trace.cursor(Table::Frames)?.only(&["start_s"]);
    let mut energy = trace
        .cursor(Table::Energy)?
        .only(&["battery_j", "harvest_w"]);
    let halves = trace.cursor(Table::Runs)?.read_at(
        Key {
            replication,
            frame: 0,
        },
        |row| row.index("half_duplex") == 1,
    )?;
    let mut channels = trace.cursor(Table::Channels)?.only(&["ambient_w"]);
    let mut events = trace.cursor(Table::Events)?;
    let columns = [
        "user",
        "slot_duration_s",
        "offset_s",
        "duration_s",
        "power_w",
    ];
    let mut sent = trace.cursor(Table::Transmissions)?.only(&columns);
    let columns = columns.map(|name| Table::Transmissions.position(name));
    let kind = Table::Events.position("kind");
    energy.seek(Key {
        replication,
        frame: 0,
    })?;
    events.seek(Key {
        replication,
        frame: 0,
    })?;
    while let Some(key) = energy.peek()?.filter(|key| key.replication == replication) {
        frames.read_at(key, |row| {
            let envelope = &mut all[row.policy()];
            if key.frame / stride >= envelope.starts_s.len() as u32 {
                envelope.starts_s.push(row.number("start_s"));
                for levels in envelope.levels.iter_mut() {
                    levels.push((f64::INFINITY, f64::NEG_INFINITY));
                }
            }
        })?;
        energy.read_at(key, |row| {
            all[row.policy()].open_frame(row, users, &devices)
        })?;
        let ambient_w = if halves.contains(&true) {
            channels.read_at(key, |row| row.number("ambient_w"))?.pop()
        } else {
            None
        };
        let mut restarts = Vec::new();
        // A trace that keeps only some frames has the deaths and restarts of those that follow.
        let next = Key {
            frame: key.frame.saturating_add(trace.spec.trace.step()),
            ..key
        };
        while let Some(row) = events.next_if(|found| found < next)? {
            let kind = EventKind::ALL[row.values(kind)[0] as usize];
            if matches!(kind, EventKind::Death | EventKind::Restart)
                && let Ok(place) = users.binary_search(&row.index("user"))
            {
                let restart_j = devices.users[users[place]]
                    .storage
                    .restart_j
                    .filter(|_| kind == EventKind::Restart);
                all[row.policy()].include(place, restart_j.unwrap_or(0.0));
                let restart_j = restart_j.filter(|_| row.key() == key);
                restarts.extend(
                    restart_j.map(|level_j| (row.policy(), place, row.number("offset_s"), level_j)),
                );
            }
        }
        sent.read_at(key, |row| {
            let [user, slot_s, timing @ ..] = columns.map(|column| row.values(column)[0]);
            let ambient_w = ambient_w.filter(|_| halves.get(row.policy()) == Some(&true));
            ambient_w.inspect(|_| all[row.policy()].pauses.add(timing[0], timing[0] + slot_s));
            let Ok(place) = users.binary_search(&(user as usize)) else {
                return;
            };
            let envelope = &mut all[row.policy()];
            let before = |restart: &&(_, _, f64, _)| {
                (restart.0, restart.1) == (row.policy(), place) && restart.2 <= timing[0]
            };
            if let Some(&(.., offset_s, level_j)) = restarts.iter().rfind(before) {
                let battery = &mut envelope.batteries[place];
                battery.since_s = offset_s;
                battery.level_j = level_j - devices.type_of(users[place]).boot_j;
            }
            envelope.send(place, users[place], timing, ambient_w, &devices);
        })?;
    }
    Ok(all)
}

fn charges(trace: &Trace, outcome: &Outcome, room_bytes: usize) -> Result<Value> {
    let devices = trace.spec.devices();
    let policies = outcome.runs.len();
    let users = worst_off(
        outcome,
        MOST_CURVES.min(room_bytes / (policies * 40 * BUCKET_BYTES)),
    );
    if users.is_empty() || outcome.replication >= trace.spec.trace.detailed_replications() {
        return Ok(Value::Null);
    }
    let buckets = MOST_BUCKETS.min(room_bytes / (policies * users.len() * BUCKET_BYTES));
    let in_volts = devices.types.iter().all(|kind| kind.capacitor.is_some());
    let curve = |(&user, levels): (&usize, &Vec<(f64, f64)>)| {
        let capacitor = devices.type_of(user).capacitor.filter(|_| in_volts);
        let show = |level_j| capacitor.map_or(level_j, |capacitor| capacitor.voltage_v(level_j));
        let (low, high): (Vec<_>, Vec<_>) = levels
            .iter()
            .map(|&(low, high)| (show(low), show(high)))
            .unzip();
        json!({"user": user, "low": low, "high": high})
    };
    let run = |envelope: &Envelope| json!({"time_s": envelope.starts_s, "users": users.iter().zip(&envelope.levels).map(curve).collect::<Vec<_>>()});
    let frames =
        trace.spec.frames.warm_up + outcome.runs.iter().map(|run| run.frames).max().unwrap_or(1);
    let runs: Vec<_> = envelopes(trace, outcome.replication, frames, &users, buckets)?
        .iter()
        .map(run)
        .collect();
    Ok(
        json!({"replication": outcome.replication, "unit": if in_volts { "V" } else { "J" }, "runs": runs}),
    )
}

/// Null for a study of single frames. It takes about `room_bytes` of JSON.
pub fn sample(folder: &Path, trace: Option<&Trace>, room_bytes: usize) -> Result<Value> {
    // A damaged journal is reported by whatever needs it for the figures.
    let Ok(Some((heading, mut journal))) = journal::JournalReader::open(folder) else {
        return Ok(Value::Null);
    };
    let unfinished = if journal::has_outcome(folder) {
        Vec::new()
    } else {
        checkpoint::outcomes(folder)?
    };
    let mut outcomes = std::iter::from_fn(|| journal.next_outcome().ok().flatten())
        .chain(unfinished)
        .peekable();
    let is_whole = |first: &&Outcome| {
        first.runs.len() == heading.policies.len()
            && first.runs.iter().all(|run| !run.users.is_empty())
    };
    let Some(first) = outcomes.peek().filter(is_whole).cloned() else {
        return Ok(Value::Null);
    };
    let policies = first.runs.len();
    let users = first.runs[0].users.len();
    let most = (room_bytes / 3 / OUTCOME_BYTES / policies).min(1500);
    let mut fates = vec![Vec::new(); policies];
    for outcome in outcomes.take((most / users).max(1)) {
        for (fates, run) in fates.iter_mut().zip(&outcome.runs) {
            fates.extend(
                run.users
                    .iter()
                    .enumerate()
                    .take(most)
                    .map(|user| fate(&outcome, run, user)),
            );
        }
    }
    let trace = trace.filter(|trace| {
        trace.header.policies == heading.policies && trace.spec.topology.user_count() == users
    });
    let charges = trace
        .map(|trace| charges(trace, &first, room_bytes * 2 / 3))
        .transpose()?;
    Ok(json!({"fates": fates, "charges": charges}))
}

//! CSV: the tidy summary, and each user's figures.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;

use crate::engine::Cause;
use crate::error::{FileContext, Result};
use crate::files;
use crate::runner::{folder, journal};
use crate::stats::{Estimate, PolicySummary, RunOutcome, Summary, Survival, UserOutcome};

/// Keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> Cow<'_, str> {
    let risky = name
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r', '\n']);
    if risky && name.parse::<f64>().is_err() {
        format!("'{name}").into()
    } else {
        name.into()
    }
}

/// The shortest text that reads back exactly, with an exponent where that is shorter.
fn push_number(text: &mut String, value: f64) {
    let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
    // Writing to a string cannot fail.
    let _ = if plain {
        write!(text, "{value}")
    } else {
        write!(text, "{value:e}")
    };
}

/// One row's cells, with the names of their columns.
#[derive(Default)]
struct Cells(Vec<(String, String)>);

impl Cells {
    fn text(&mut self, name: &str, text: &str) {
        self.0
            .push((as_text(name).into_owned(), as_text(text).into_owned()));
    }

    fn number(&mut self, name: &str, value: impl Into<Option<f64>>) {
        let mut text = String::new();
        value.into().inspect(|&value| push_number(&mut text, value));
        self.0.push((name.to_owned(), text));
    }

    fn bounded(
        &mut self,
        stem: &str,
        unit: &str,
        value: impl Into<Option<f64>>,
        [low, high]: [Option<f64>; 2],
    ) {
        self.number(&format!("{stem}{unit}"), value);
        self.number(&format!("{stem}_low{unit}"), low);
        self.number(&format!("{stem}_high{unit}"), high);
    }

    fn estimate(&mut self, stem: &str, unit: &str, estimate: Option<Estimate>) {
        self.bounded(
            stem,
            unit,
            estimate.map(|e| e.value),
            estimate.map_or([None; 2], |e| [e.low, e.high]),
        );
    }

    fn survival(&mut self, stem: &str, survival: &Survival) {
        self.bounded(
            &format!("{stem}_median"),
            "_s",
            survival.median_s,
            [survival.median_low_s, survival.median_high_s],
        );
        self.number(&format!("{stem}_censored"), f64::from(survival.censored));
    }

    fn write(self, writer: &mut csv::Writer<impl Write>, with_header: bool) -> csv::Result<()> {
        if with_header {
            writer.write_record(self.0.iter().map(|cell| &cell.0))?;
        }
        writer.write_record(self.0.iter().map(|cell| &cell.1))
    }
}

fn summary_row(summary: &Summary, policy: &PolicySummary) -> Cells {
    let mut row = Cells::default();
    let length = &policy.schedule_length_s;
    let versus = policy.versus_baseline.as_ref();
    row.text("scenario", &summary.name);
    if let Some(point) = policy.point {
        row.number("point", point as f64);
        for (axis, setting) in summary.points[point].settings.iter().enumerate() {
            // A column is numbers only if its values are, and tell the points apart as their text does.
            let plain = |text: &str| crate::units::split_number(text).is_some();
            match setting.value.filter(|_| {
                summary
                    .points
                    .iter()
                    .all(|point| plain(&point.settings[axis].text))
            }) {
                Some(value) => row.number(&setting.path, value),
                None => row.text(&setting.path, &setting.text),
            }
        }
    }
    row.text("policy", &policy.name);
    row.number("replications", f64::from(policy.replications));
    row.number("frames", policy.frames as f64);
    row.bounded("median", "_s", length.median, length.median_interval);
    row.bounded("p05", "_s", length.p05, length.p05_interval);
    row.bounded("p95", "_s", length.p95, length.p95_interval);
    row.bounded(
        "geometric_mean",
        "_s",
        length.geometric_mean,
        length.geometric_mean_interval,
    );
    row.bounded("mean", "_s", length.mean, length.mean_interval);
    row.number("mean_is_unstable", f64::from(length.mean_is_unstable));
    row.bounded(
        "delivery_ratio",
        "",
        policy.delivery_ratio,
        policy.delivery_ratio_interval,
    );
    for cause in Cause::NAMES {
        row.number(
            &format!("misses_{cause}"),
            policy.misses.get(cause).map(|&count| count as f64),
        );
    }
    row.text("baseline", versus.map_or("", |versus| &versus.baseline));
    row.estimate("ratio", "", versus.and_then(|versus| versus.ratio));
    row.number(
        "significant",
        versus.map(|versus| versus.significant.into()),
    );
    row.estimate("wins", "", versus.and_then(|versus| versus.wins));
    row.number(
        "different_users",
        versus.map(|versus| versus.different_users),
    );
    row.estimate(
        "bound_ratio",
        "",
        policy.versus_bound.map(|bound| bound.ratio),
    );
    row.estimate("died", "", policy.lifetime.died);
    row.survival("first_death", &policy.lifetime.first_death);
    row.survival("share_dead", &policy.lifetime.share_dead);
    row.survival("first_miss", &policy.lifetime.first_miss);
    row.estimate("energy_per_bit", "_j", policy.energy_per_bit_j);
    row.number("harvested_j", policy.energy_j.harvested);
    row.number("spent_j", policy.energy_j.spent);
    row.number("spilled_j", policy.energy_j.spilled);
    row.estimate("fairness", "", policy.fairness);
    row.estimate("delay", "_s", policy.delay_s);
    row.estimate("age", "_s", policy.age_s);
    // New columns go at the end, for programs that count them.
    row.estimate(
        "same_users_ratio",
        "",
        versus.and_then(|versus| versus.same_users_ratio),
    );
    row.estimate("air_time", "_s", policy.air_time_s);
    row.estimate(
        "same_users_air_time_ratio",
        "",
        versus.and_then(|versus| versus.same_users_air_time_ratio),
    );
    row.estimate("frames_survived", "", policy.lifetime.frames_survived);
    row.estimate("time_survived", "_s", policy.lifetime.time_survived_s);
    let restarts = policy.lifetime.restarts.unwrap_or_default();
    row.estimate("uptime", "", policy.lifetime.uptime);
    row.estimate("first_start", "_s", restarts.first_start_s);
    row.estimate("never_started", "", restarts.never_started);
    row.estimate("outages_per_user", "", restarts.outages_per_user);
    row.estimate("outage", "_s", restarts.outage_s);
    row.number("longest_outage_s", restarts.longest_outage_s);
    row.estimate("radiated_per_bit", "_j", policy.radiated_per_bit_j);
    row.number("leaked_j", policy.energy_j.leaked);
    row.estimate(
        "foresight_delivery_ratio",
        "",
        summary
            .foresight_for(policy)
            .map(|bound| bound.delivery_ratio),
    );
    row.estimate(
        "doomed",
        "",
        summary.foresight_for(policy).map(|bound| bound.doomed),
    );
    row.estimate("throughput", "_bps", policy.throughput_bps);
    row.estimate(
        "weighted_throughput",
        "_bps",
        policy.weighted_throughput_bps,
    );
    row.estimate("user_throughput", "_bps", policy.user_throughput_bps);
    row.estimate(
        "worst_user_throughput",
        "_bps",
        policy.worst_user_throughput_bps,
    );
    row.estimate(
        "delivery_difference",
        "",
        versus.and_then(|versus| versus.delivery_difference),
    );
    row.estimate(
        "died_difference",
        "",
        versus.and_then(|versus| versus.died_difference),
    );
    row.estimate(
        "uptime_difference",
        "",
        versus.and_then(|versus| versus.uptime_difference),
    );
    row
}

/// A row for each point and policy.
pub fn write_summary(path: &Path, summary: &Summary) -> Result<()> {
    let path = &path.join(folder::SUMMARY_CSV);
    files::write_with(path, |file| {
        let mut writer = csv::Writer::from_writer(file);
        let mut rows = summary
            .policies
            .iter()
            .map(|policy| summary_row(summary, policy))
            .enumerate();
        rows.try_for_each(|(index, row)| row.write(&mut writer, index == 0))
            .writing(path)?;
        writer.flush().writing(path)
    })
}

type UserColumn = (&'static str, fn(&UserOutcome, &RunOutcome) -> Option<f64>);

fn per(total: f64, base: f64) -> Option<f64> {
    (base > 0.0).then(|| total / base)
}

/// They follow the replication, the policy and the user.
const USER_COLUMNS: [UserColumn; 19] = [
    ("cell", |user, _| Some(user.cell.into())),
    ("distance_m", |user, _| Some(user.distance_m)),
    ("offered_bits", |user, _| Some(user.amounts.offered_bits)),
    ("delivered_bits", |user, _| {
        Some(user.amounts.delivered_bits)
    }),
    ("delivery_ratio", |user, _| {
        Some(user.amounts.delivery_ratio())
    }),
    ("misses", |user, _| Some(user.misses.into())),
    ("deaths", |user, _| Some(user.deaths.into())),
    ("first_death_s", |user, _| user.first_death_s),
    ("harvested_j", |user, _| Some(user.amounts.harvested_j)),
    ("spent_j", |user, _| Some(user.amounts.spent_j)),
    ("spilled_j", |user, _| Some(user.amounts.spilled_j)),
    ("final_j", |user, _| Some(user.amounts.final_j)),
    ("delay_s", |user, _| {
        per(user.amounts.delay_bit_s, user.amounts.delivered_bits)
    }),
    ("age_s", |user, run| {
        per(user.amounts.age_s2, run.measured_s)
    }),
    ("uptime", UserOutcome::uptime),
    ("first_start_s", |user, run| {
        run.presence
            .and((user.presence.never_started == 0).then_some(user.presence.first_start_s))
    }),
    ("outages", |user, run| {
        run.presence
            .map(|_| user.presence.outages as f64 + f64::from(user.presence.unfinished))
    }),
    ("mean_outage_s", |user, _| {
        per(user.presence.outage_s, user.presence.outages as f64)
    }),
    ("throughput_bps", |user, run| {
        per(user.amounts.delivered_bits, run.measured_s)
    }),
];

/// A row for each replication, policy and user, from the folder's journal.
pub fn write_users(path: &Path) -> Result<()> {
    let Some((heading, mut journal)) = journal::JournalReader::open(path)? else {
        return Ok(());
    };
    let path = &path.join(folder::USERS_CSV);
    files::write_with(path, |file| {
        let mut rows = RowWriter::new(file);
        rows.writer
            .write_record(
                ["replication", "policy", "user"]
                    .into_iter()
                    .chain(USER_COLUMNS.map(|column| column.0)),
            )
            .writing(path)?;
        while let Some(outcome) = journal.next_outcome()? {
            for (run, policy) in outcome.runs.iter().zip(&heading.policies) {
                for (index, user) in run.users.iter().enumerate() {
                    let values = [Some(index as f64)]
                        .into_iter()
                        .chain(USER_COLUMNS.map(|column| column.1(user, run)));
                    rows.number(Some(outcome.replication.into()))
                        .and_then(|()| rows.text(policy))
                        .writing(path)?;
                    values
                        .into_iter()
                        .try_for_each(|value| rows.number(value))
                        .and_then(|()| rows.end())
                        .writing(path)?;
                }
            }
        }
        rows.writer.flush().writing(path)
    })
}

/// Writes cells one at a time, without allocating.
pub struct RowWriter<W: Write> {
    pub writer: csv::Writer<W>,
    scratch: String,
}

impl<W: Write> RowWriter<W> {
    pub fn new(output: W) -> Self {
        Self {
            writer: csv::Writer::from_writer(output),
            scratch: String::new(),
        }
    }

    pub fn number(&mut self, value: Option<f64>) -> csv::Result<()> {
        self.scratch.clear();
        value.inspect(|&value| push_number(&mut self.scratch, value));
        self.writer.write_field(&self.scratch)
    }

    pub fn text(&mut self, text: &str) -> csv::Result<()> {
        self.writer.write_field(as_text(text).as_bytes())
    }

    pub fn end(&mut self) -> csv::Result<()> {
        self.writer.write_record(None::<&[u8]>)
    }
}

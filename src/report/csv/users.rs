//! `per_user.csv`.

use std::io::Write;
use std::path::Path;

use super::writer::RowWriter;
use crate::error::{FileContext, Result};
use crate::files;
use crate::runner::{folder, journal};
use crate::stats::{Outcome, RunOutcome, UserOutcome};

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
        let has_started = run.presence.is_some() && user.presence.never_started == 0;
        has_started.then_some(user.presence.first_start_s)
    }),
    ("outages", |user, run| {
        let outages = user.presence.outages as f64 + f64::from(user.presence.unfinished);
        run.presence.is_some().then_some(outages)
    }),
    ("mean_outage_s", |user, _| {
        per(user.presence.outage_s, user.presence.outages as f64)
    }),
    ("throughput_bps", |user, run| {
        per(user.amounts.delivered_bits, run.measured_s)
    }),
];

fn write_replication(
    rows: &mut RowWriter<impl Write>,
    outcome: &Outcome,
    policies: &[String],
) -> csv::Result<()> {
    for (run, policy) in outcome.runs.iter().zip(policies) {
        for (index, user) in run.users.iter().enumerate() {
            rows.number(Some(outcome.replication.into()))?;
            rows.text(policy)?;
            rows.number(Some(index as f64))?;
            for (_, value) in USER_COLUMNS {
                rows.number(value(user, run))?;
            }
            rows.end()?;
        }
    }
    Ok(())
}

/// One row per replication, policy and user, from the folder's journal.
pub fn write_users(path: &Path) -> Result<()> {
    let Some((heading, mut journal)) = journal::JournalReader::open(path)? else {
        return Ok(());
    };
    let mut titles = vec!["replication", "policy", "user"];
    titles.extend(USER_COLUMNS.map(|(title, _)| title));
    let path = &path.join(folder::USERS_CSV);
    files::write_with(path, |file| {
        let mut rows = RowWriter::new(file);
        rows.writer.write_record(&titles).writing(path)?;
        while let Some(outcome) = journal.next_outcome()? {
            write_replication(&mut rows, &outcome, &heading.policies).writing(path)?;
        }
        rows.writer.flush().writing(path)
    })
}

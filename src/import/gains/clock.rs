//! What says when each sample of a table of gains was taken.

use super::keys::KeyColumns;
use super::options::RecordedFile;
use super::profile::Profile;
use super::titles::is_counter;
use crate::error::Result;
use crate::import::notes::Notes;
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
use crate::import::table::time::is_date;
use crate::units::{Dimension, Seconds, Unit};

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// A link's rows are its frames, in turn.
    Rows,
    /// A row is a link, and its columns are the frames.
    Columns,
    /// This column numbers the frames.
    Frame(usize),
    /// This column holds times, whose plain numbers have this unit.
    Time(usize, Unit),
}

/// The columns that hold times and are not `taken`.
pub fn time_columns(table: &FileTable, profiles: &[Profile], taken: &[usize]) -> Vec<usize> {
    let is_time = |&column: &usize| {
        profiles[column].holds_times() || table.is_titled(column, FileColumn::is_time)
    };
    let mut found: Vec<_> = (0..profiles.len())
        .filter(is_time)
        .filter(|&column| table.is_free(column, taken))
        .collect();
    // A date and a time of day side by side are one time.
    let first_row = &table.sample[0];
    found.dedup_by(|later, earlier| *later == *earlier + 1 && is_date(first_row.cell(*earlier)));
    found
}

/// The column of times by which a log with one line per packet is ordered. Without any, a node's
/// lines are its frames.
fn time_of_log(table: &FileTable, profiles: &[Profile], taken: &[usize]) -> Result<Option<usize>> {
    let times = time_columns(table, profiles, taken);
    if times.len() > 1 {
        let problem = "several columns could be the time. Choose one:";
        return Err(table.ask_which(problem, "time", &times));
    }
    if let Some(&time) = times.first() {
        return Ok(Some(time));
    }
    let counters = table.matching(&is_counter);
    let Some(counter) = counters.into_iter().find(|column| !taken.contains(column)) else {
        return Ok(None);
    };
    let title = table.title(counter);
    let problem = format!("{title} may number the frames. Say whether it does:");
    let offers = [
        table.offer("frame", counter),
        table.offer_to_ignore("to take each node's lines as its frames", counter),
    ];
    Err(table.ask(&problem, offers))
}

impl Clock {
    pub fn find(
        table: &FileTable,
        profiles: &[Profile],
        keys: &KeyColumns,
        options: &RecordedFile,
        notes: &mut Notes,
    ) -> Result<Self> {
        if keys.is_transposed {
            return Ok(Self::Columns);
        }
        if let Some(frame) = keys.frame {
            return Ok(Self::Frame(frame));
        }
        let mut time = keys.time;
        if time.is_none() && keys.user.is_some() {
            time = time_of_log(table, profiles, &keys.taken)?;
        }
        let Some(time) = time else {
            return Ok(Self::Rows);
        };
        let unit = table.time_unit(time, options.time_unit.as_deref(), notes)?;
        Ok(Self::Time(time, unit))
    }
}

/// Warns if rows that are played as frames were recorded at another pace, by the times in `column`.
pub fn check_pace(table: &FileTable, column: usize, period_s: f64, notes: &mut Notes) {
    let unit = table.time_unit(column, None, &mut Notes::default());
    let unit = unit.unwrap_or(Unit::si(Dimension::Time));
    let times_s: Vec<_> = table
        .sample
        .iter()
        .filter_map(|row| table.time_s(row, column, unit).ok())
        .collect();
    let mut steps_s = times_s.windows(2).map(|pair| pair[1] - pair[0]);
    let Some(step_s) = steps_s.find(|step_s| (step_s - period_s).abs() > 0.5 * period_s) else {
        return;
    };
    let problem = format!(
        "each row is played as one frame of {}, but {} has rows that are {} apart",
        Seconds(period_s),
        table.title(column),
        Seconds(step_s)
    );
    let offers = [
        table.offer_when("to resample the log", "time", column),
        table.offer_to_ignore("to keep one row per frame", column),
    ];
    notes.warn(table.ask(&problem, offers).to_string());
}

//! What says when each sample of a table of gains was taken.

use super::keys::KeyColumns;
use super::options::RecordedFile;
use super::profile::Profile;
use super::titles::is_counter;
use crate::error::Result;
use crate::import::notes::Notes;
use crate::import::table::header::FileColumn;
use crate::import::table::time::is_date;
use crate::import::table::{FileTable, TimeColumns, TimeOptions};
use crate::units::Seconds;

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// A link's rows are its frames, in turn.
    Rows,
    /// A row is a link, and its columns are the frames.
    Columns,
    /// This column numbers the frames.
    Frame(usize),
    /// Some columns hold times.
    Time,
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
        let mut offers = table.offers_of_formats(&times[..1]);
        offers.extend(times.iter().map(|&column| table.offer("time", column)));
        return Err(table.ask(problem, offers));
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
    /// The clock, and its times if it has any.
    pub fn find(
        table: &FileTable,
        profiles: &[Profile],
        keys: &KeyColumns,
        options: &RecordedFile,
        notes: &mut Notes,
    ) -> Result<(Self, Option<TimeColumns>)> {
        if keys.is_transposed {
            return Ok((Self::Columns, None));
        }
        if let Some(frame) = keys.frame {
            return Ok((Self::Frame(frame), None));
        }
        let mut columns = keys.time.clone();
        if columns.is_empty() && keys.user.is_some() {
            columns.extend(time_of_log(table, profiles, &keys.taken)?);
        }
        if columns.is_empty() {
            return Ok((Self::Rows, None));
        }
        Ok((
            Self::Time,
            Some(table.times(&columns, &options.time_options(), notes)?),
        ))
    }
}

/// Warns if rows that are played as frames were recorded in another order or at another pace, by the
/// times in `column`.
pub fn check_pace(table: &FileTable, column: usize, period_s: Option<f64>, notes: &mut Notes) {
    let plain = table
        .times(&[column], &TimeOptions::default(), &mut Notes::default())
        .ok();
    let readable = plain.filter(|times| !times.sample_s(table).is_empty());
    let Some(times) = readable.or_else(|| table.readings_of(&[column]).into_iter().next()) else {
        return;
    };
    let times_s = times.sample_s(table);
    let steps_s: Vec<_> = times_s
        .array_windows()
        .map(|[one, next]| next - one)
        .collect();
    let title = table.title(column);
    let mut resample = times.offer(table, "to resample the log");
    let problem = if 2 * steps_s.iter().filter(|&&step_s| step_s < 0.0).count() > steps_s.len() {
        resample = resample.and("sort", true);
        format!("the rows are played from the top, but {title} falls, so the newest comes first")
    } else if let Some(period_s) = period_s
        && let Some(&step_s) = steps_s
            .iter()
            .find(|&step_s| (step_s - period_s).abs() > 0.5 * period_s)
    {
        let period = Seconds(period_s);
        format!(
            "each row is played as one frame of {period}, but {title} has rows that are {} apart",
            Seconds(step_s)
        )
    } else {
        return;
    };
    let offers = [
        resample,
        table.offer_to_ignore("to keep one row per frame", column),
    ];
    notes.warn(table.ask(&problem, offers).to_string());
}

/// Warns of empty lines among `rows` that are played as frames, unless every row is followed by one.
pub fn check_empty_lines(table: &FileTable, rows: u64, notes: &mut Notes) -> Result<()> {
    let empty = table.empty_lines()?;
    let is_spacing = rows > 2 && empty.count.is_multiple_of(rows - 1);
    if empty.count > 0 && !is_spacing {
        notes.warn(format!(
            "{table}: {}: empty, and not counted as frames, so the later rows are played earlier. \
             If they are lost samples, write NaN in each cell, and choose a rule in `gaps`",
            empty.text(table.row_noun())
        ));
    }
    Ok(())
}

//! The standard files of solar irradiance. Each is recognised by its first lines, and is only a
//! preset of the options that any series takes. The user's own options come first.

use super::options::{SeriesOptions, TimeMark};
use crate::error::Result;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::format::split_text;
use crate::import::notes::Notes;
use crate::import::source::{Names, Source};
use crate::import::table::time::HOUR_S;

pub struct SolarPreset {
    name: &'static str,
    /// 0 for none.
    header: u64,
    skip: Option<String>,
    time: Vec<&'static str>,
    time_format: &'static str,
    time_marks: TimeMark,
    values: Vec<&'static str>,
    missing: Option<&'static str>,
    /// To add to each time.
    pub shift_s: f64,
}

/// Its times are the ends of hours, in local standard time.
fn tmy3(rows: &[FileRow]) -> Option<SolarPreset> {
    const TIME: [&str; 2] = ["Date (MM/DD/YYYY)", "Time (HH:MM)"];
    let titles = rows
        .iter()
        .take(2)
        .find(|row| [row.cell(0), row.cell(1)] == TIME)?;
    Some(SolarPreset {
        name: "a TMY3 file",
        header: titles.line,
        skip: None,
        time: TIME.to_vec(),
        time_format: "%m/%d/%Y %H:%M",
        time_marks: TimeMark::End,
        values: vec!["GHI (W/m^2)"],
        missing: Some("-9900"),
        shift_s: 0.0,
    })
}

/// Hour 1 runs from 00:00 to 01:00, in local standard time. Within an hour, the minute is that at
/// which a record ends.
fn epw(rows: &[FileRow]) -> Option<SolarPreset> {
    let is_titled = |row: &FileRow, title: &str| row.cell(0).eq_ignore_ascii_case(title);
    let periods = rows.iter().find(|row| is_titled(row, "DATA PERIODS"))?;
    let is_hourly = periods.cell(2) == "1";
    is_titled(&rows[0], "LOCATION").then(|| SolarPreset {
        name: "an EPW file, whose column 14 is the global horizontal irradiance in W/m²",
        header: 0,
        skip: Some(format!("1..{}", periods.line)),
        time: ["1", "2", "3", "4", "5"][..if is_hourly { 4 } else { 5 }].to_vec(),
        time_format: if is_hourly {
            "%Y %m %d %H"
        } else {
            "%Y %m %d %H %M"
        },
        time_marks: TimeMark::End,
        values: vec!["14"],
        missing: Some("9999"),
        shift_s: if is_hourly { 0.0 } else { -HOUR_S },
    })
}

/// Its values are those of a moment: the middle of an hour, or the start of a shorter interval.
fn nsrdb(rows: &[FileRow]) -> Option<SolarPreset> {
    const TIME: [&str; 5] = ["Year", "Month", "Day", "Hour", "Minute"];
    let titles = rows
        .get(2)
        .filter(|row| row.all().take(TIME.len()).eq(TIME))?;
    (rows[0].cell(0) == "Source").then(|| SolarPreset {
        name: "an NSRDB file",
        header: titles.line,
        skip: None,
        time: TIME.to_vec(),
        time_format: "%Y %m %d %H %M",
        time_marks: TimeMark::Within,
        values: vec!["GHI"],
        missing: Some("-9999"),
        shift_s: 0.0,
    })
}

/// Each value is that of a moment within its hour, in UTC. A legend follows the data.
fn pvgis(rows: &[FileRow]) -> Option<SolarPreset> {
    const SUMS: [&[&str]; 4] = [&["G(i)"], &["G(h)"], &["Gb(i)", "Gd(i)", "Gr(i)"], &["P"]];
    let is_header = |[titles, first]: &&[FileRow; 2]| {
        let is_its_time = first.cell(0).len() == 13 && first.cell(0).find(':') == Some(8);
        ["time", "time(UTC)"].contains(&titles.cell(0)) && is_its_time
    };
    let [titles, _] = rows.array_windows().find(is_header)?;
    let has_all = |sum: &&[&str]| {
        sum.iter()
            .all(|title| titles.all().any(|own| own == *title))
    };
    Some(SolarPreset {
        name: "a PVGIS file",
        header: titles.line,
        skip: None,
        time: vec![if titles.cell(0) == "time" {
            "time"
        } else {
            "time(UTC)"
        }],
        time_format: "%Y%m%d:%H%M",
        time_marks: TimeMark::Within,
        values: SUMS.into_iter().find(has_all).unwrap_or_default().to_vec(),
        missing: None,
        shift_s: 0.0,
    })
}

/// The lines of text after the last row with a number, if there are any.
fn legend(rows: &impl Rows) -> Result<Option<String>> {
    let mut first_line = None;
    rows.scan(&mut |row| {
        if row.cell(0).starts_with(|c: char| c.is_ascii_digit()) || row.number_count() > 0 {
            first_line = None;
        } else {
            first_line.get_or_insert(row.line);
        }
        Ok(true)
    })?;
    Ok(first_line.map(|line| format!("{line}..")))
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}

impl SolarPreset {
    pub fn recognise(source: &Source) -> Result<Option<Self>> {
        // They come with commas, and a spreadsheet may have saved them with one of the others.
        for delimiter in [b',', b';', b'\t'] {
            if let Some(rows) = split_text(source, delimiter)?
                && let Some(preset) = Self::of_rows(&rows)?
            {
                return Ok(Some(preset));
            }
        }
        Ok(None)
    }

    fn of_rows(rows: &impl Rows) -> Result<Option<Self>> {
        // What cannot be split is no solar file, and its own reader says what is wrong.
        let first_rows = rows.first_rows(&|_| true).unwrap_or_default();
        if let Some(preset) = pvgis(&first_rows) {
            return Ok(Some(Self {
                skip: legend(rows)?,
                ..preset
            }));
        }
        Ok([tmy3, epw, nsrdb]
            .iter()
            .find_map(|preset| preset(&first_rows)))
    }

    /// Fills in what the user has left open, and says so.
    pub fn apply(&self, source: &mut Source, options: &mut SeriesOptions, notes: &mut Notes) {
        let part = &mut source.part;
        let header = *part.header.get_or_insert(self.header);
        part.skip.0.extend(self.skip.clone());
        let mut codes = Names::from(part.missing.clone());
        codes.0.extend(self.missing.map(str::to_owned));
        part.missing = codes.into();
        // One part of the time stands for all of it.
        let time = &mut options.time;
        if time
            .columns
            .iter()
            .all(|column| self.time.contains(&column.as_str()))
        {
            time.columns = owned(&self.time);
            time.format
                .get_or_insert_with(|| self.time_format.to_owned());
        }
        if options.values.is_empty() {
            options.values = owned(&self.values);
        }
        let marks = *options.time_marks.get_or_insert(self.time_marks);
        let skip = self.skip.as_ref();
        let skip = skip.map_or(String::new(), |lines| format!(" skip: {lines:?},"));
        notes.push(format!(
            "{source}: read as {}, with header: {header},{skip} time: {:?}, time_marks: {marks:?}, value: {:?}",
            self.name, time.columns, options.values
        ));
    }
}

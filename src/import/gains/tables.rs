//! Recorded gains from text tables: long (a row a link and frame) or wide (a row a frame).

use std::path::Path;

use super::Notes;
use super::cell::looks_numeric;
use super::gain_scale::{Evidence, Scale};
use super::header::Column;
use super::recording::{RecordedFile, Recording};
use super::table::{Row, Table};
use crate::error::{Error, Result, refuse};
use crate::units::{Dimension, Unit};

const FRAME: [&str; 5] = ["frame", "frameid", "frameindex", "frameno", "framenumber"];
const USER: [&str; 6] = ["user", "userid", "userindex", "node", "sensor", "device"];
const HAP: [&str; 5] = ["hap", "hapid", "hapindex", "ap", "apid"];
pub(super) const UPLINK: [&str; 6] = ["uplink", "uplinkgain", "ul", "ulgain", "up", "gain"];
pub(super) const DOWNLINK: [&str; 5] = ["downlink", "downlinkgain", "dl", "dlgain", "down"];

pub fn import(path: &Path, options: &RecordedFile, notes: &mut Notes) -> Result<Recording> {
    if options.axes.is_some() {
        refuse!("{}: `axes` is for HDF5 arrays, and this is a text table", path.display());
    }
    let mut table = Table::open(path)?;
    let link_titles = [&USER[..], &HAP, &UPLINK, &DOWNLINK].concat();
    // A bare `gain` can title a wide table's column too.
    let is_link_column = |column: &Column| column.name != "gain" && link_titles.contains(&&*column.name);
    if options.uplink.is_some() || options.downlink.is_some() || table.columns.iter().any(is_link_column) {
        long(&table, options, notes)
    } else {
        // A title with a comma in it can pass for a header, but is too narrow and numbers no users.
        let narrow = table.sample.iter().all(|row| row.width() > table.columns.len());
        if narrow && !table.columns.iter().all(|column| numbered(column).is_some()) {
            table.columns.clear();
        }
        wide(&table, options, notes)
    }
}

fn titled_scale(table: &Table, column: usize) -> Result<Option<Scale>> {
    match table.unit(column, Dimension::Ratio)? {
        unit if unit == Unit::find("%") => {
            refuse!("{}: gains are linear or in dB, not percent", table.path.display())
        }
        unit if unit == Unit::find("dB") => Ok(Some(Scale::Db)),
        unit => Ok(unit.map(|_| Scale::Linear)),
    }
}

fn gain(table: &Table, row: &Row, column: usize, scale: Scale) -> Result<[u8; 8]> {
    let gain =
        scale.gain(table.number(row, column)?).map_err(|problem| table.cell_fault(row, column, problem))?;
    Ok(gain.to_le_bytes())
}

/// An id column of a long table, and the range found in it.
struct Ids {
    what: &'static str,
    column: Option<usize>,
    first: u64,
    last: u64,
}

impl Ids {
    fn read(&self, table: &Table, row: &Row) -> Result<u64> {
        self.column.map_or(Ok(0), |column| table.index(row, column))
    }

    fn count(&self) -> u64 {
        self.last - self.first + 1
    }
}

/// A row's place in the order frame, user, HAP.
fn place(table: &Table, row: &Row, ids: &[Ids; 3]) -> Result<u64> {
    ids.iter().try_fold(0u64, |place, id| {
        Ok(place.saturating_mul(id.count()).saturating_add(id.read(table, row)?.saturating_sub(id.first)))
    })
}

fn describe(mut place: u64, ids: &[Ids; 3]) -> String {
    let mut parts = Vec::new();
    for id in ids.iter().rev().filter(|id| id.column.is_some()) {
        parts.insert(0, format!("{} {}", id.what, id.first + place % id.count()));
        place /= id.count();
    }
    parts.join(", ")
}

/// Makes sure that every frame, user and HAP has exactly one row.
fn check_complete(table: &Table, ids: &[Ids; 3], rows: u64) -> Result<()> {
    let expected = ids.iter().fold(1u64, |product, id| product.saturating_mul(id.count()));
    // With fewer rows than places, the first gap lies among the first `rows + 1`.
    let watched = expected.min(rows + 1);
    let mut seen = vec![0u64; watched.div_ceil(64) as usize];
    let line_of = |wanted: u64| {
        let mut line = None;
        table.for_each_row(|row| {
            place(table, row, ids).map(|at| line = line.or((at == wanted).then_some(row.line)))
        })?;
        Ok::<_, Error>(line)
    };
    table.for_each_row(|row| {
        let at = place(table, row, ids)?;
        let Some(word) = seen.get_mut((at / 64) as usize).filter(|_| at < watched) else { return Ok(()) };
        if std::mem::replace(word, *word | 1 << (at % 64)) & 1 << (at % 64) != 0 {
            let first = line_of(at)?.unwrap_or_default();
            return Err(
                table.fault(row, format!("a duplicate: {} is also on line {first}", describe(at, ids)))
            );
        }
        Ok(())
    })?;
    match (0..watched).find(|at| seen[(at / 64) as usize] & 1 << (at % 64) == 0) {
        Some(gap) => {
            let line = line_of(gap.saturating_sub(1))?.unwrap_or(table.sample[0].line);
            refuse!(
                "{}:{line}: a gap next to this row: {} is missing",
                table.path.display(),
                describe(gap, ids)
            )
        }
        None => Ok(()),
    }
}

fn gain_columns(table: &Table, options: &RecordedFile, notes: &mut Notes) -> Result<[usize; 2]> {
    let named = |name: &String| table.require(&[&Column::new(name).name]);
    let uplink = options.uplink.as_ref().map_or_else(|| table.require(&UPLINK), named)?;
    let downlink =
        options.downlink.as_ref().map_or_else(|| table.find(&DOWNLINK), |name| named(name).map(Some))?;
    if downlink.is_none() {
        notes.push(format!(
            "{}: there is no downlink column, so the gains serve both ways",
            table.path.display()
        ));
    }
    Ok([uplink, downlink.unwrap_or(uplink)])
}

fn long(table: &Table, options: &RecordedFile, notes: &mut Notes) -> Result<Recording> {
    let file = table.path.display();
    let id_columns = [
        ("frame", Some(table.require(&FRAME)?)),
        ("user", Some(table.require(&USER)?)),
        ("hap", table.find(&HAP)?),
    ];
    let mut ids = id_columns.map(|(what, column)| Ids { what, column, first: u64::MAX, last: 0 });
    let columns = gain_columns(table, options, notes)?;
    notes.extend(table.unused(&ids.iter().filter_map(|id| id.column).chain(columns).collect::<Vec<_>>()));

    let (mut evidence, mut rows) = (<[Evidence; 2]>::default(), 0);
    table.for_each_row(|row| {
        rows += 1;
        for id in &mut ids {
            let value = id.read(table, row)?;
            (id.first, id.last) = (id.first.min(value), id.last.max(value));
        }
        let mut gains = evidence.iter_mut().zip(columns);
        gains.try_for_each(|(seen, column)| {
            table.number(row, column).map(|n| seen.observe(n, || format!("line {}", row.line)))
        })
    })?;
    for id in ids.iter().filter(|id| id.first > 0) {
        if id.first > 1 && id.what != "frame" {
            refuse!("{file}: the lowest {} is {}; number them from 0 or from 1", id.what, id.first);
        }
        notes.push(format!("{file}: {0} {1} is the lowest, so it is taken as {0} 0", id.what, id.first));
    }
    check_complete(table, &ids, rows)?;
    let mut scale = |side: usize| {
        let what = format!("{file}: {}", table.columns[columns[side]].title);
        evidence[side].decide(what, titled_scale(table, columns[side])?, options.unit, notes)
    };
    let scales = [scale(0)?, scale(1)?];

    let recording = Recording::empty(&table.path, ids[0].count(), ids[1].count(), ids[2].count())?;
    let links = ids[1].count() * ids[2].count();
    let (mut open_frame, mut bytes) = (0, vec![0; recording.frame_bytes()]);
    table.for_each_row(|row| {
        let at = place(table, row, &ids)?;
        if at / links != open_frame {
            recording.write(std::mem::replace(&mut open_frame, at / links), &bytes)?;
            recording.read(open_frame, &mut bytes)?;
        }
        for side in 0..2 {
            bytes.as_chunks_mut().0[side * links as usize + (at % links) as usize] =
                gain(table, row, columns[side], scales[side])?;
        }
        Ok(())
    })?;
    recording.write(open_frame, &bytes).map(|()| recording)
}

/// A title such as `user_3` as its stem and number.
fn numbered(column: &Column) -> Option<(&str, u64)> {
    let stem = column.name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, column.name[stem.len()..].parse().ok()?))
}

/// Whether there are at least `fewest` cells, and they count up by one from 0 or 1.
fn counts_up<'a>(cells: impl Iterator<Item = &'a str>, fewest: usize) -> bool {
    let numbers: Vec<_> = cells.map(|cell| cell.parse::<usize>().ok()).collect();
    numbers.len() >= fewest
        && (0..2).any(|first| numbers.iter().zip(first..).all(|(number, due)| *number == Some(due)))
}

/// The columns of a wide table that hold users, in user order, and the one that counts frames.
fn wide_columns(table: &Table, rows: &[Row]) -> Result<(Vec<usize>, Option<usize>)> {
    let width = rows.iter().map(Row::width).max().unwrap_or(0);
    let counter = table.find(&FRAME)?.or(counts_up(rows.iter().map(|row| row.cell(0)), 3).then_some(0));
    let is_time = |column: usize| {
        table.columns.get(column).is_some_and(|title| title.name == "t" || title.name.starts_with("time"))
    };
    let has_numbers = |column: usize| rows.iter().any(|row| looks_numeric(row.cell(column)));
    let mut users: Vec<_> =
        (0..width).filter(|&c| Some(c) != counter && !is_time(c) && has_numbers(c)).collect();
    let number = |column: usize| table.columns.get(column).and_then(numbered);
    let with_number: Vec<_> = users.iter().copied().filter(|&column| number(column).is_some()).collect();
    if 2 * with_number.len() > users.len() {
        users = with_number;
        users.sort_by_key(|&column| number(column));
        let follows =
            |pair: &[usize]| number(pair[0]).map(|(stem, n)| (stem, n.saturating_add(1))) == number(pair[1]);
        if !users.windows(2).all(follows) {
            refuse!(
                "{}: a wide table has a column a user, numbered in turn, but {}",
                table.path.display(),
                table.titles()
            );
        }
    }
    Ok((users, counter))
}

fn wide(table: &Table, options: &RecordedFile, notes: &mut Notes) -> Result<Recording> {
    let (file, top) = (table.path.display(), &table.sample[0]);
    // pandas titles unnamed columns 0, 1, 2, …
    let numeric_titles = table.columns.is_empty()
        && counts_up((0..top.width()).map(|c| top.cell(c)).filter(|c| !c.is_empty()), 1);
    if numeric_titles {
        notes.push(format!(
            "{file}: line {} only numbers the columns, so it is taken as the header",
            top.line
        ));
    }
    let is_data = |row: &Row| !(numeric_titles && row.line == top.line);
    let (users, counter) = wide_columns(table, &table.sample[usize::from(numeric_titles)..])?;
    let width =
        users.last().map_or(0, |last| last + 1).max(table.sample.iter().map(Row::width).max().unwrap_or(0));
    notes.push(format!(
        "{file}: read as a row a frame, with {} users of one HAP and the same gains both ways",
        users.len()
    ));
    notes.extend(table.unused(&users.iter().copied().chain(counter).collect::<Vec<_>>()));

    let holds_ids = |&&column: &&usize| table.sample.iter().all(|row| matches!(row.cell(column), "0" | "1"));
    if let Some(column) = users.iter().find(holds_ids).filter(|_| options.unit.is_none()) {
        refuse!(
            "{file}: column {} holds only 0 and 1, like ids. A long table needs the titles frame, user, hap, uplink and downlink; for a wide one add unit: Linear",
            column + 1
        );
    }
    let (mut evidence, mut frames, mut previous) = (Evidence::default(), 0, None);
    table.for_each_row(|row| {
        if !is_data(row) {
            return Ok(());
        }
        if row.width() > width {
            return Err(table
                .fault(row, format!("this row has {} cells, but the first ones have {width}", row.width())));
        }
        if let Some(frame) = counter.map(|column| table.index(row, column)).transpose()?
            && let Some(before) = previous.replace(frame).filter(|before| before + 1 != frame)
        {
            return Err(
                table.fault(row, format!("a gap or a duplicate: frame {frame} follows frame {before}"))
            );
        }
        frames += 1;
        users.iter().try_for_each(|&column| {
            table.number(row, column).map(|n| evidence.observe(n, || format!("line {}", row.line)))
        })
    })?;
    let titled = users.iter().map(|&column| titled_scale(table, column)).collect::<Result<Vec<_>>>()?;
    if titled.windows(2).any(|pair| pair[0] != pair[1]) {
        refuse!("{file}: the users' columns have different units; {}", table.titles());
    }
    let scale = evidence.decide(&file, titled.first().copied().flatten(), options.unit, notes)?;

    let recording = Recording::empty(&table.path, frames, users.len() as u64, 1)?;
    let mut frame = 0;
    table.for_each_row(|row| {
        if is_data(row) {
            let gains =
                users.iter().map(|&column| gain(table, row, column, scale)).collect::<Result<Vec<_>>>()?;
            recording.write(frame, &gains.as_flattened().repeat(2))?;
            frame += 1;
        }
        Ok(())
    })?;
    Ok(recording)
}

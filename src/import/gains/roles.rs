//! Which columns of a table say whose gain a row holds, and from when.

use super::columns::{self, is_counter};
use super::options::{Axis, Request};
use super::orientation::check_proportions;
use super::profile::{Profile, survey};
use super::reading::{Clock, Labels, Reading};
use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::source::{offer, quoted};
use crate::import::table::header::FileColumn;
use crate::import::table::{FileTable, natural_order};
use crate::units::{Dimension, Seconds, Unit};

const FRAME: [&str; 5] = ["frame", "frameid", "frameindex", "frameno", "framenumber"];
/// Each has the usual titles, and then those that count only if none of the first is there.
const USER: [&[&str]; 2] = [
    &["user", "userid", "userindex", "node", "sensor", "device"],
    &[
        "nodeid", "sensorid", "deviceid", "mote", "moteid", "tag", "tagid", "src", "source",
        "sender", "mac", "deveui", "devaddr",
    ],
];
const HAP: [&[&str]; 2] = [
    &["hap", "hapid", "hapindex", "ap", "apid"],
    &["dst", "destination", "receiver", "gateway", "gatewayid"],
];

fn titled(
    table: &FileTable,
    option: &'static str,
    given: &Option<String>,
    titles: &[&[&str]],
) -> Result<Option<usize>> {
    let choose = |titles: &&[&str]| {
        table
            .choose(option, given, |column| titles.contains(&&*column.name))
            .transpose()
    };
    titles.iter().find_map(choose).transpose()
}

/// Takes a first row of 0, 1, 2, … as the header, since pandas titles unnamed columns so. Drops a header that is
/// only a heading with a comma in it.
fn settle_header(table: &mut FileTable, notes: &mut Notes) {
    let is_narrow = table
        .sample
        .iter()
        .all(|row| row.width() > table.columns.len());
    let is_known =
        |column: &FileColumn| FRAME.iter().chain(USER[0]).any(|name| *name == column.name);
    if is_narrow
        && !table
            .columns
            .iter()
            .all(|column| column.numbered().is_some())
        && !table.columns.iter().any(is_known)
    {
        table.columns.clear();
    }
    let numbers: Vec<_> = table.sample[0]
        .all()
        .filter(|cell| !cell.is_empty())
        .map(|cell| cell.parse::<usize>().ok())
        .collect();
    let counts_up = (0..2).any(|first| {
        numbers
            .iter()
            .zip(first..)
            .all(|(number, due)| *number == Some(due))
    });
    if table.columns.is_empty() && counts_up && table.sample.len() > 1 && !table.is_from_arrays {
        let top = table.sample.remove(0);
        notes.push(format!(
            "{table}: line {} only numbers the columns, so it is taken as the header",
            top.line
        ));
        table.columns = top.all().map(FileColumn::new).collect();
    }
}

/// Whether a column's text, or the word before it, calls each row a node: `Node P:` or `sensor3`.
fn names_nodes(profiles: &[Profile], column: usize) -> bool {
    let is_node = |text: &str| {
        FileColumn::new(text).starts_with(&["node", "user", "sensor", "device", "mote", "tag"])
    };
    let before = column
        .checked_sub(1)
        .and_then(|before| profiles[before].constant());
    profiles[column].is_varying_text()
        && (before.is_some_and(is_node)
            || profiles[column].labels.iter().all(|label| is_node(label)))
}

fn labels(
    table: &FileTable,
    profiles: &[Profile],
    column: usize,
    what: &str,
    notes: &mut Notes,
) -> Result<Labels> {
    let labels = Labels::new(table, column, &profiles[column])?;
    let count_from = |first: usize| {
        labels
            .names
            .iter()
            .zip(first..)
            .all(|(name, due)| name.parse() == Ok(due))
    };
    if let Some(name) = labels.names.iter().find(|name| {
        name.parse::<f64>()
            .is_ok_and(|number| number < 0.0 || number.fract() > 0.0)
    }) {
        let problem = format!(
            "{table}: {} holds `{name}`, which is neither a name nor a whole number from 0",
            table.title(column)
        );
        return Err(table.source.ask(
            problem,
            [table.offer_to_ignore("if the column does not name nodes", column)],
        ));
    }
    if count_from(1) && !labels.names.is_empty() {
        notes.push(format!(
            "{table}: {what} 1 is the lowest, so it is taken as {what} 0"
        ));
    } else if !count_from(0) {
        notes.push(format!(
            "{table}: the {what}s are numbered from 0 in this order: {}",
            excerpt(&labels.names.join(", "))
        ));
    }
    Ok(labels)
}

/// The columns that hold times and are not `taken`.
fn time_columns(table: &FileTable, profiles: &[Profile], taken: &[usize]) -> Vec<usize> {
    let is_time = |&column: &usize| {
        profiles[column].holds_times() || table.columns.get(column).is_some_and(FileColumn::is_time)
    };
    let mut found: Vec<_> = (0..profiles.len())
        .filter(is_time)
        .filter(|at| !taken.contains(at) && !table.ignored.contains(at))
        .collect();
    // A date and a time of day side by side are one time.
    found.dedup_by(|later, earlier| {
        *later == *earlier + 1
            && crate::import::table::time::is_date(table.sample[0].cell(*earlier))
    });
    found
}

/// A log with one line per packet is ordered by its times. Without any, a node's lines are its frames.
fn clock_of_log(
    table: &FileTable,
    profiles: &[Profile],
    taken: &[usize],
    request: &Request,
    notes: &mut Notes,
) -> Result<Clock> {
    let counters: Vec<_> = table
        .matching(is_counter)
        .into_iter()
        .filter(|column| !taken.contains(column))
        .collect();
    match (&time_columns(table, profiles, taken)[..], &counters[..]) {
        ([time], _) => Ok(Clock::Time(
            *time,
            table.time_unit(*time, &request.options.time_unit, notes)?,
        )),
        ([], []) => Ok(Clock::Rows),
        ([], [counter, ..]) => {
            let offers = [
                table.offer("frame", *counter),
                table.offer_to_ignore("to take each node's lines as its frames", *counter),
            ];
            Err(table.source.ask(
                format!(
                    "{table}: {} may number the frames. Say whether it does:",
                    table.title(*counter)
                ),
                offers,
            ))
        }
        (times, _) => {
            let offers = times.iter().map(|&time| table.offer("time", time));
            Err(table.source.ask(
                format!("{table}: several columns could be the time. Choose one:"),
                offers,
            ))
        }
    }
}

/// Warns if rows that are played as frames were recorded at another pace.
fn check_pace(
    table: &FileTable,
    profiles: &[Profile],
    reading: &Reading,
    request: &Request,
    notes: &mut Notes,
) {
    let (Some(period_s), Some(&column)) = (
        request.period_s,
        time_columns(table, profiles, &reading.uplink).first(),
    ) else {
        return;
    };
    let unit = table
        .time_unit(column, &None, &mut Notes::default())
        .unwrap_or(Unit::si(Dimension::Time));
    let times: Vec<_> = table
        .sample
        .iter()
        .filter_map(|row| table.time_s(row, column, unit).ok())
        .collect();
    if let Some(step_s) = times
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .find(|step_s| (step_s - period_s).abs() > 0.5 * period_s)
    {
        let problem = format!(
            "{table}: each row is played as one frame of {}, but {} has rows that are {} apart",
            Seconds(period_s),
            table.title(column),
            Seconds(step_s)
        );
        let offers = [
            offer(
                "to resample the log",
                "time",
                quoted(&table.reference(column)),
            ),
            table.offer_to_ignore("to keep one row per frame", column),
        ];
        notes.warn(table.source.ask(problem, offers).to_string());
    }
}

/// Refuses text that varies from row to row and has no role, since it may tell links apart.
fn check_text(
    table: &FileTable,
    profiles: &[Profile],
    reading: &Reading,
    taken: &[usize],
) -> Result<()> {
    let is_unique_by_time =
        |&column: &usize| profiles[column].course.always_rises() || profiles[column].holds_times();
    let is_timed = matches!(reading.clock, Clock::Frame(_))
        || time_columns(table, profiles, &[])
            .iter()
            .any(is_unique_by_time);
    // Then the other columns already show that no two rows are of the same link and frame.
    let is_settled = match reading.users {
        Some(_) => matches!(reading.clock, Clock::Frame(_) | Clock::Columns),
        None => is_timed && reading.uplink.len() > 1 && !table.columns.is_empty(),
    };
    let is_free =
        |column: &usize| !taken.contains(column) && !table.ignored.contains(column) && !is_settled;
    let Some(column) = (0..profiles.len())
        .filter(is_free)
        .find(|&column| profiles[column].is_varying_text())
    else {
        return Ok(());
    };
    let mut texts: Vec<_> = profiles[column].labels.iter().map(String::as_str).collect();
    texts.sort_by(|a, b| natural_order(a, b));
    let name = quoted(&table.reference(column));
    let has_users = reading.users.is_some();
    let offers = [
        (!has_users && !profiles[column].repeats && reading.uplink.len() > 1).then(|| {
            (
                "if each row is one link".to_owned(),
                vec![("axes", "[User, Frame]".to_owned()), ("node", name.clone())],
            )
        }),
        (!has_users).then(|| offer("if it names the node", "node", &name)),
        reading
            .haps
            .is_none()
            .then(|| offer("if it names the HAP", "hap", &name)),
        Some(table.offer_rows(column, texts[0])),
        Some(table.offer_to_ignore("if it does not matter", column)),
    ];
    let problem = format!(
        "{table}: the text in {} differs from row to row ({}), so the rows may be of different links. Say what it is:",
        table.title(column),
        excerpt(&texts[..texts.len().min(6)].join(", "))
    );
    Err(table.source.ask(problem, offers.into_iter().flatten()))
}

/// Finds the role of every column, or asks for it.
pub fn assign(
    table: &mut FileTable,
    request: &Request,
    notes: &mut Notes,
) -> Result<(Reading, Vec<Profile>)> {
    settle_header(table, notes);
    let table = &*table;
    let options = &request.options;
    let is_transposed = match options.axes.as_deref() {
        None | Some([Axis::Frame, Axis::User] | [Axis::Frame, Axis::User, Axis::Hap]) => false,
        Some([Axis::User, Axis::Frame]) => true,
        Some(axes) => refuse!(
            "{table}: axes is {axes:?}; expected [Frame, User] or [User, Frame] for a table's rows and columns"
        ),
    };
    if [
        options.time.is_some(),
        options.frame.is_some(),
        is_transposed,
    ]
    .iter()
    .filter(|&&given| given)
    .count()
        > 1
    {
        refuse!(
            "{table}: `time`, `frame` and axes: [User, Frame] each say where the frames are; give only one"
        );
    }
    let time = table.choose("time", &options.time, |_| false)?;
    let frame = titled(
        table,
        "frame",
        &options.frame,
        if time.is_some() || is_transposed {
            &[]
        } else {
            &[&FRAME]
        },
    )?;
    let mut user = titled(table, "node", &options.node, &USER)?;
    let hap = titled(
        table,
        "hap",
        &options.hap,
        &HAP[..if user.is_some() && frame.is_none() {
            2
        } else {
            1
        }],
    )?;
    let (mut profiles, rows) = survey(
        table,
        &Vec::from_iter(user.into_iter().chain(hap)),
        options.missing,
    )?;

    let is_free = |column: &usize| {
        !table.ignored.contains(column) && ![time, frame, hap].contains(&Some(*column))
    };
    let free = || (0..profiles.len()).filter(is_free);
    let has_one_value = free()
        .filter(|&column| {
            profiles[column].is_numeric()
                && !table.columns.get(column).is_some_and(FileColumn::is_time)
        })
        .count()
        == 1;
    user = user.or_else(|| {
        if is_transposed {
            free()
                .next()
                .filter(|&first| profiles[first].is_varying_text() && !profiles[first].repeats)
        } else {
            free().find(|&column| has_one_value && names_nodes(&profiles, column))
        }
    });
    if user.is_some_and(|user| {
        profiles[user].course.count > 0 && options.node.is_none() && !profiles[user].is_numeric()
    }) {
        // Some of these labels are numbers, which were not gathered.
        profiles = survey(
            table,
            &Vec::from_iter(user.into_iter().chain(hap)),
            options.missing,
        )?
        .0;
    }
    let mut taken: Vec<_> = [time, frame, user, hap].into_iter().flatten().collect();
    // One name in every row tells no links apart.
    let user = user.filter(|&user| {
        profiles[user].labels.len() > 1 || options.node.is_some() || has_one_value || is_transposed
    });
    let mut clock = match (time, frame, user) {
        _ if is_transposed => Clock::Columns,
        (Some(time), ..) => Clock::Time(time, table.time_unit(time, &options.time_unit, notes)?),
        (_, Some(frame), _) => Clock::Frame(frame),
        (_, _, Some(_)) => clock_of_log(table, &profiles, &taken, request, notes)?,
        _ => Clock::Rows,
    };
    if let Clock::Time(time, _) = clock {
        taken.push(time);
    }
    let search = columns::ColumnSearch {
        table,
        profiles: &profiles,
        options,
        taken: &taken,
        is_labelled: user.is_some(),
        is_transposed,
    };
    let (uplink, downlink) = search.gains(notes)?;
    if user.is_some() && hap.is_some() && uplink.len() > 1 && !is_transposed {
        refuse!(
            "{table}: other columns name each row's user and HAP, so `columns` must be one column, and not {}",
            uplink.len()
        );
    }
    let is_bare = table
        .columns
        .iter()
        .all(|column| column.title.parse::<u64>().is_ok() || column.title.is_empty());
    if matches!(clock, Clock::Rows)
        && is_bare
        && user.is_none()
        && hap.is_none()
        && options.axes.is_none()
        && request.shape != (uplink.len(), 1)
    {
        if request.shape == (rows as usize, 1) && !request.is_shape_free {
            notes.push(format!(
                "{table}: read with one row per user, the only way that fits the topology"
            ));
            clock = Clock::Columns;
        } else if options.columns.0.is_empty() {
            check_proportions(
                &table.to_string(),
                [rows as usize, uplink.len()],
                &table.source,
                notes,
            )?;
        }
    }
    if is_transposed && hap.is_some() && user.is_none() {
        return Err(table.lacking("node", &taken));
    }
    let users = user
        .map(|column| labels(table, &profiles, column, "user", notes))
        .transpose()?;
    let haps = hap
        .map(|column| labels(table, &profiles, column, "hap", notes))
        .transpose()?;
    let reading = Reading {
        clock,
        users,
        haps,
        uplink,
        downlink,
        rows,
    };
    taken.extend(
        reading
            .uplink
            .iter()
            .chain(reading.downlink.iter().flatten()),
    );
    check_text(table, &profiles, &reading, &taken)?;
    if matches!(clock, Clock::Rows) && user.is_none() {
        check_pace(table, &profiles, &reading, request, notes);
    }
    notes.extend(table.unused(&taken));
    Ok((reading, profiles))
}

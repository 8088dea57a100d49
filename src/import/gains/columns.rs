//! Which columns of a table hold gains.

use super::options::RecordedFile;
use super::profile::{Course, Profile};
use super::scale::is_received_power;
use super::strays::{self, Family, Leader, as_ranges};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::source::{Offer, offer, quoted};
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
use crate::units::Dimension;

pub const UPLINK: [&str; 6] = ["uplink", "uplinkgain", "ul", "ulgain", "up", "gain"];
pub const DOWNLINK: [&str; 5] = ["downlink", "downlinkgain", "dl", "dlgain", "down"];

/// Whether a title suggests the downlink, without being one of its usual names.
pub fn suggests_downlink(title: &FileColumn) -> bool {
    title.has_word(&["dl", "down"])
        || title.name.contains("downlink")
        || ["hdl", "gdl"].contains(&&*title.name)
}

pub fn is_counter(title: &FileColumn) -> bool {
    title.numbered().is_none()
        && (title.starts_with(&["seq", "packet", "pkt", "fcnt", "counter"])
            || ["index", "idx", "sample", "step", "slot", "count"].contains(&&*title.name))
}

fn is_distance(title: &FileColumn) -> bool {
    let is_bracketed = title.title.ends_with([')', ']']) || title.name.len() == 1;
    title.starts_with(&["dist", "range"])
        || (is_bracketed && title.symbol.is_some() && title.measures(Dimension::Length))
}

pub struct ColumnSearch<'a> {
    pub table: &'a FileTable,
    pub profiles: &'a [Profile],
    pub options: &'a RecordedFile,
    /// The columns that have another role.
    pub taken: &'a [usize],
    /// Whether a column names each row's user.
    pub is_labelled: bool,
    pub is_transposed: bool,
}

impl ColumnSearch<'_> {
    fn courses(&self, columns: &[usize]) -> Vec<&Course> {
        columns
            .iter()
            .map(|&column| &self.profiles[column].course)
            .collect()
    }

    fn is(&self, column: usize, test: impl Fn(&FileColumn) -> bool) -> bool {
        self.table.columns.get(column).is_some_and(test)
    }

    fn ask(&self, problem: String, offers: impl IntoIterator<Item = Offer>) -> Error {
        self.table
            .source
            .ask(format!("{}: {problem}", self.table), offers)
    }

    fn ask_about(&self, all: &[usize], strays: &[usize], doubt: &str) -> Error {
        let mut offers = strays::offers(all, strays, &self.profiles[strays[0]].course);
        if self.options.axes.is_none()
            && self.table.columns.is_empty()
            && all.len() > self.table.sample.len()
        {
            offers.push(offer("if each row is one link", "axes", "[User, Frame]"));
        }
        self.ask(
            format!("{} {doubt}. Say what it is:", self.table.title(strays[0])),
            offers,
        )
    }

    /// The columns of numbers that have no other role, and whose titles do not say that they are times or distances.
    fn candidates(&self) -> Vec<usize> {
        let is_free =
            |column: &usize| !self.taken.contains(column) && !self.table.ignored.contains(column);
        let is_axis =
            |title: &FileColumn| (title.is_time() || is_distance(title)) && !self.is_transposed;
        (0..self.profiles.len())
            .filter(is_free)
            .filter(|&at| self.profiles[at].is_numeric() && !self.is(at, is_axis))
            .collect()
    }

    /// The one column of gains in a table whose rows name their user.
    fn of_labelled_rows(&self, candidates: &[usize]) -> Result<Vec<usize>> {
        let is_gain = |title: &FileColumn| {
            is_received_power(title) || title.starts_with(&["pathloss", "loss", "channelgain"])
        };
        let likely: Vec<_> = candidates
            .iter()
            .copied()
            .filter(|&column| self.is(column, is_gain))
            .collect();
        if let ([only], _) | (_, [only]) = (&likely[..], candidates) {
            return Ok(vec![*only]);
        }
        let each = candidates
            .iter()
            .map(|&column| self.table.offer("columns", column));
        let whole = [
            offer("if each column is one frame", "axes", "[User, Frame]"),
            offer(
                "if each column is one HAP",
                "columns",
                as_ranges(candidates),
            ),
        ];
        let offers = whole
            .into_iter()
            .filter(|_| likely.is_empty() || likely == candidates)
            .chain(each);
        Err(self.ask(
            format!("{}. Say which hold the gains:", self.table.titles()),
            offers,
        ))
    }

    /// The columns titled `user_1`, `user_2` and so on, if most are.
    fn numbered(&self, candidates: &[usize]) -> Result<Option<Vec<usize>>> {
        let number = |column: usize| {
            self.table
                .columns
                .get(column)
                .and_then(FileColumn::numbered)
        };
        let (mut users, others): (Vec<_>, Vec<_>) = candidates
            .iter()
            .partition(|&&column| number(column).is_some());
        let has_rssi = users
            .iter()
            .any(|&column| self.is(column, is_received_power));
        if 2 * users.len() <= candidates.len() && !has_rssi {
            return Ok(None);
        }
        users.sort_by_key(|&column| number(column));
        let follows = |pair: &[usize]| {
            number(pair[0]).map(|(stem, n)| (stem, n.saturating_add(1))) == number(pair[1])
        };
        if !users.windows(2).all(follows) {
            let stem = |&column: &usize| {
                self.table.columns[column]
                    .title
                    .split(|c: char| c.is_ascii_digit())
                    .next()
                    .unwrap_or_default()
            };
            let mut patterns: Vec<_> = users
                .iter()
                .map(|column| format!("{}*", stem(column)))
                .collect();
            patterns.dedup();
            let offers = patterns.iter().map(|pattern| match &**pattern {
                "*" => offer("for the numbered columns", "columns", as_ranges(&users)),
                _ => offer(
                    format!("for {}", excerpt(pattern)),
                    "columns",
                    quoted(pattern),
                ),
            });
            return Err(self.ask(
                format!("{}. Say which hold the users' gains:", self.table.titles()),
                offers,
            ));
        }
        let family = Family::of(&self.courses(&users), self.options.unit);
        let is_alike = |&column: &usize| {
            family.could_include(&self.profiles[column].course) && !self.is(column, is_counter)
        };
        let Some(other) = others.into_iter().find(is_alike) else {
            return Ok(Some(users));
        };
        let offers = [
            offer("to leave it out", "columns", as_ranges(&users)),
            offer(
                "if it is a user",
                "columns",
                as_ranges(&[&users[..], &[other]].concat()),
            ),
        ];
        Err(self.ask(
            format!(
                "{} is not numbered like the users' columns, but its values could be gains",
                self.table.title(other)
            ),
            offers,
        ))
    }

    /// The columns of a table with one column per user, or per frame.
    fn side_by_side(&self, mut all: Vec<usize>, notes: &mut Notes) -> Result<Vec<usize>> {
        let unit = self.options.unit;
        let every = all.clone();
        // Titles such as `user_1` say more than values can.
        let is_numbered = |column| {
            self.is(column, |title| {
                title.numbered().is_some_and(|(stem, _)| !stem.is_empty())
            })
        };
        while let [first, second, ..] = all[..] {
            let course = &self.profiles[first].course;
            let is_titled = self.is(first, is_counter);
            let is_index = course.counts_by_one()
                && (is_titled
                    || (course.first <= 1.0
                        && course.first >= 0.0
                        && course.count >= 2 + u64::from(!self.is_transposed)));
            let leader = match self.is_transposed {
                true if course.always_rises()
                    && !course.has_fractions
                    && self.profiles[second].course.has_fractions
                    && course.count > 1 =>
                {
                    Leader::Doubtful
                }
                true => Leader::Gain,
                false if is_titled => Leader::Doubtful,
                false
                    if is_numbered(first)
                        || 2 * all.iter().filter(|&&column| is_numbered(column)).count()
                            > all.len() =>
                {
                    Leader::Gain
                }
                false => strays::leader(&self.courses(&all), unit),
            };
            match leader {
                _ if is_index => notes.push(format!("{}: {} only numbers the rows, so it is left out", self.table, self.table.title(first))),
                Leader::Axis => notes.push(format!(
                    "{}: {} rises in even steps, like a time or a distance, so it is left out (`time` resamples by it)",
                    self.table,
                    self.table.title(first)
                )),
                Leader::Doubtful => {
                    let mut strays = vec![first];
                    strays.extend(every.iter().take_while(|&&column| column != first));
                    return Err(self.ask_about(&every, &strays, "only rises or only falls, like a time, a distance or a sequence number"));
                }
                Leader::Gain => break,
            }
            all.remove(0);
        }
        if self.is_transposed {
            return Ok(all);
        }
        if let Some(users) = self.numbered(&all)? {
            return Ok(users);
        }
        let holds_ids = |course: &Course| {
            !course.has_fractions && course.least >= 0.0 && course.most <= 1.0 && course.count > 0
        };
        if let Some(&column) = all.iter().find(|&&column| {
            unit.is_none()
                && !self.is(column, |title| title.symbol.is_some())
                && holds_ids(&self.profiles[column].course)
        }) && self.options.missing.is_none()
        {
            let problem = format!(
                "{} holds only 0 and 1, like ids. A table with one row per link and frame needs the titles frame, user, hap, uplink and downlink",
                self.table.title(column)
            );
            let offers = [
                offer("if it is a linear gain", "unit", "Linear"),
                offer("if each row is one link", "axes", "[User, Frame]"),
            ];
            return Err(self.ask(problem, offers));
        }
        let mut strays: Vec<_> = strays::implausible(&self.courses(&all), unit)
            .into_iter()
            .map(|place| all[place])
            .collect();
        let is_other = |title: &FileColumn| {
            is_counter(title) || title.starts_with(&["snr", "sinr", "lqi", "noise", "temp", "imag"])
        };
        if strays.is_empty() && all.iter().any(|&column| self.is(column, is_received_power)) {
            strays = all
                .iter()
                .copied()
                .filter(|&column| !self.is(column, is_received_power))
                .collect();
        } else if strays.is_empty() {
            strays = all
                .iter()
                .copied()
                .filter(|&column| self.is(column, is_other))
                .collect();
        }
        if strays.is_empty() || strays == all {
            Ok(all)
        } else {
            Err(self.ask_about(&all, &strays, "does not look like the gain of a link"))
        }
    }

    fn titled(
        &self,
        option: &'static str,
        given: &Option<String>,
        usual: &[&str],
    ) -> Result<Option<Vec<usize>>> {
        match given {
            Some(text) => self
                .table
                .select(option, std::slice::from_ref(text))
                .map(Some),
            None => Ok(self
                .table
                .choose(option, &None, |title| usual.contains(&&*title.name))?
                .map(|column| vec![column])),
        }
    }

    /// The columns of the uplink, and those of the downlink if it has its own.
    pub fn gains(&self, notes: &mut Notes) -> Result<(Vec<usize>, Option<Vec<usize>>)> {
        let table = self.table;
        let options = self.options;
        let mut candidates = self.candidates();
        let downlink = self.titled("downlink", &options.downlink, &DOWNLINK)?;
        candidates.retain(|column| !downlink.iter().flatten().any(|own| own == column));
        // A bare `gain` can title each of several users' columns.
        let usual = &UPLINK[..if self.is_labelled {
            UPLINK.len()
        } else {
            UPLINK.len() - 1
        }];
        let uplink = match (&options.columns.0[..], &options.uplink) {
            ([_, ..], Some(_)) => {
                refuse!("{table}: `columns` and `uplink` both name the uplink's columns; give one")
            }
            (texts @ [_, ..], None) => table.select("columns", texts)?,
            ([], given) => match self.titled("uplink", given, usual)? {
                Some(columns) => columns,
                None if candidates.is_empty() => {
                    refuse!("{table} has no column of gains; {}", table.titles())
                }
                None if self.is_labelled && !self.is_transposed => {
                    self.of_labelled_rows(&candidates)?
                }
                None => self.side_by_side(candidates.clone(), notes)?,
            },
        };
        if let Some(&column) = uplink
            .iter()
            .chain(downlink.iter().flatten())
            .find(|column| self.taken.contains(column))
        {
            refuse!(
                "{table}: {} is chosen as a gain, but it says which link or frame a row is of",
                table.title(column)
            );
        }
        match (
            &downlink,
            candidates
                .iter()
                .find(|&&column| self.is(column, suggests_downlink)),
        ) {
            (Some(downlink), _) if downlink.len() != uplink.len() => {
                refuse!(
                    "{table}: the uplink has {} columns, and the downlink {}",
                    uplink.len(),
                    downlink.len()
                )
            }
            (None, Some(&column))
                if !uplink.contains(&column)
                    || (uplink.len() > 1
                        && options.columns.0.is_empty()
                        && options.uplink.is_none()) =>
            {
                let title = &table.columns[column].title;
                let stem = title.trim_end_matches(|c: char| c.is_ascii_digit());
                let name = if stem.len() < title.len() {
                    format!("{stem}*")
                } else {
                    table.reference(column)
                };
                let offers = [
                    offer("if it does", "downlink", quoted(&name)),
                    offer(
                        "if it does not matter",
                        "ignore",
                        options.ignore.and([name.clone()]),
                    ),
                ];
                Err(self.ask(
                    format!(
                        "{} may hold the downlink. Say whether it does:",
                        excerpt(&name)
                    ),
                    offers,
                ))
            }
            _ => Ok((uplink, downlink)),
        }
    }
}

//! Choosing a table's columns and rows: by the user's options, or by their titles.

use std::cmp::Ordering;

use wildmatch::WildMatch;

use super::header::{FileColumn, unit_of};
use super::reader::{Condition, FileTable};
use super::time::{epoch_unit, looks_like_time};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::format::{self, Contents};
use crate::import::notes::Notes;
use crate::import::source::{Offer, Source, offer, quoted};
use crate::units::{Dimension, Unit, split_number};

/// The order of names in which `node2` comes before `node10`.
pub fn natural_order(one: &str, other: &str) -> Ordering {
    fn key(name: &str) -> Vec<(usize, &[u8])> {
        let parts = name
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let zeros = |digits: &[u8]| digits.iter().take_while(|&&digit| digit == b'0').count();
        parts
            .map(|part| {
                if part[0].is_ascii_digit() {
                    (part.len() - zeros(part), &part[zeros(part)..])
                } else {
                    (usize::MAX, part)
                }
            })
            .collect()
    }
    key(one).cmp(&key(other)).then(one.cmp(other))
}

impl FileTable {
    /// The rows and columns that the source's options leave. Complex arrays have a meaning only as gains.
    pub fn open(source: &Source) -> Result<Self> {
        let table = Self::of(source, format::open(source)?)?;
        match table.squared.first() {
            Some(name) => refuse!(
                "{source}: `{name}` is complex; save its parts as real arrays, or choose others with `array`"
            ),
            None => Ok(table),
        }
    }

    pub fn of(source: &Source, contents: Contents) -> Result<Self> {
        let mut table = Self::whole(source, contents)?;
        table.ignored = table.select("ignore", &source.part.ignore.0)?;
        for text in &source.part.rows.0 {
            let Some((column, value)) = text.rsplit_once('=') else {
                refuse!(
                    "{source}: `rows` is `{}`; expected COLUMN=VALUE, as in load_mv=500",
                    excerpt(text)
                )
            };
            let column = table.column("rows", column)?;
            if !table.keep(table.condition(column, value.trim()))? {
                let problem = format!("{source}: no row has {}. The values are", excerpt(text));
                refuse!("{problem} {}", excerpt(&table.values(column)?.join(", ")));
            }
        }
        Ok(table)
    }

    /// `value` may have another unit than the column, as in `915 MHz` for a column in GHz.
    pub fn condition(&self, column: usize, value: &str) -> Condition {
        let in_own_unit = |(number, symbol): (f64, String)| {
            if symbol.is_empty() {
                return Some(number);
            }
            let given = Unit::find(&symbol)?;
            let own = self
                .columns
                .get(column)
                .and_then(|found| found.unit(&[given.dimension]))
                .unwrap_or(Unit::si(given.dimension));
            (own.dimension == given.dimension).then(|| {
                if own == given {
                    number
                } else {
                    own.number_of(given.to_si(number))
                }
            })
        };
        Condition {
            column,
            text: value.to_owned(),
            number: split_number(value).and_then(in_own_unit),
        }
    }

    /// The different cells of a column, up to a thousand, in order.
    pub fn values(&self, column: usize) -> Result<Vec<String>> {
        let mut found = std::collections::HashSet::new();
        self.for_each_row(|row| {
            found.extend((found.len() < 1000).then(|| self.label(row, column)));
            Ok(())
        })?;
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_by(|a, b| natural_order(a, b));
        Ok(found)
    }

    /// How an option can name a column: by its title, or by its number if the title would not do.
    pub fn reference(&self, column: usize) -> String {
        let title = self.columns.get(column).map(|found| &found.title);
        let title = title
            .filter(|title| !title.contains(['*', '?', '=']) && self.titled(title) == [column]);
        title.map_or_else(|| (column + 1).to_string(), String::clone)
    }

    /// The offer to give a column to `option`.
    pub fn offer(&self, option: &'static str, column: usize) -> Offer {
        offer(
            format!("for {}", self.title(column)),
            option,
            quoted(&self.reference(column)),
        )
    }

    pub fn offer_to_ignore(&self, when: &str, column: usize) -> Offer {
        offer(
            when,
            "ignore",
            self.source.part.ignore.and([self.reference(column)]),
        )
    }

    /// The offer to read only the rows that have `value` in a column.
    pub fn offer_rows(&self, column: usize, value: &str) -> Offer {
        let condition = format!("{}={value}", self.reference(column));
        offer(
            format!("for the rows with {}", excerpt(value)),
            "rows",
            self.source.part.rows.and([condition]),
        )
    }

    /// The columns that a title or a number from 1 may mean.
    fn titled(&self, text: &str) -> Vec<usize> {
        let (text, wanted) = (text.trim(), FileColumn::new(text.trim()));
        if let Ok(number @ 1..) = text.parse::<usize>()
            && number <= self.width()
        {
            return vec![number - 1];
        }
        let unit = |column: &FileColumn| column.symbol.as_deref().map(str::to_lowercase);
        let tests: [&dyn Fn(&FileColumn) -> bool; 3] = [
            &|column| column.title == text,
            &|column| {
                column.name == wanted.name
                    && (wanted.symbol.is_none() || unit(column) == unit(&wanted))
            },
            &|column| column.symbol.is_none() && column.name == wanted.name,
        ];
        let matching = |test: &&dyn Fn(&FileColumn) -> bool| {
            (0..self.columns.len())
                .filter(|&at| test(&self.columns[at]))
                .collect::<Vec<_>>()
        };
        tests
            .iter()
            .map(matching)
            .find(|found| !found.is_empty())
            .unwrap_or_default()
    }

    pub fn has(&self, text: &str) -> bool {
        !self.titled(text).is_empty()
    }

    /// The column that `option` names.
    pub fn column(&self, option: &'static str, text: &str) -> Result<usize> {
        match self.titled(text)[..] {
            [only] => Ok(only),
            [] => refuse!(
                "{self}: `{option}` names the column `{}`, but {}",
                excerpt(text),
                self.titles()
            ),
            ref several => {
                let problem = format!(
                    "{self}: several columns are called `{}`. Give `{option}` a number:",
                    excerpt(text)
                );
                Err(self.source.ask(
                    problem,
                    several.iter().map(|&column| self.offer(option, column)),
                ))
            }
        }
    }

    /// The columns that titles, numbers, ranges such as `2..5` and patterns such as `RSSI_*` name.
    pub fn select(&self, option: &'static str, texts: &[String]) -> Result<Vec<usize>> {
        let mut chosen = Vec::new();
        for text in texts {
            let range = text.split_once("..").and_then(|(first, last)| {
                Some((
                    first.trim().parse::<usize>().ok()?,
                    if last.is_empty() {
                        self.width()
                    } else {
                        last.trim().parse().ok()?
                    },
                ))
            });
            match range {
                Some((first, last)) if 1 <= first && first <= last && last <= self.width() => {
                    chosen.extend(first - 1..last)
                }
                Some(_) => {
                    refuse!(
                        "{self}: `{option}` is {text}, but the columns count from 1 to {}",
                        self.width()
                    )
                }
                None if text.contains(['*', '?']) => {
                    let pattern = WildMatch::new_case_insensitive(text.trim());
                    let mut found = self.matching(|column| pattern.matches(&column.title));
                    if found.is_empty() {
                        refuse!(
                            "{self}: no column matches `{}`; {}",
                            excerpt(text),
                            self.titles()
                        );
                    }
                    found.sort_by(|&a, &b| {
                        natural_order(&self.columns[a].title, &self.columns[b].title)
                    });
                    chosen.extend(found);
                }
                None => chosen.push(self.column(option, text)?),
            }
        }
        Ok(chosen)
    }

    /// The columns that are not ignored and whose titles pass the test.
    pub fn matching(&self, likely: impl Fn(&FileColumn) -> bool) -> Vec<usize> {
        (0..self.columns.len())
            .filter(|at| !self.ignored.contains(at) && likely(&self.columns[*at]))
            .collect()
    }

    /// The column that `option` is given, or else the only likely one.
    pub fn choose(
        &self,
        option: &'static str,
        given: &Option<String>,
        likely: impl Fn(&FileColumn) -> bool,
    ) -> Result<Option<usize>> {
        match (given, &self.matching(likely)[..]) {
            (Some(text), _) => self.column(option, text).map(Some),
            (None, []) => Ok(None),
            (None, [only]) => Ok(Some(*only)),
            (None, several) => {
                let problem =
                    format!("{self}: several columns could be the `{option}` column. Choose one:");
                Err(self.source.ask(
                    problem,
                    several.iter().map(|&column| self.offer(option, column)),
                ))
            }
        }
    }

    /// The refusal for a column that is needed and was not found. It offers the columns that are not `taken`.
    pub fn lacking(&self, option: &'static str, taken: &[usize]) -> Error {
        let free = (0..self.width())
            .filter(|column| !taken.contains(column) && !self.ignored.contains(column));
        let problem = format!("{self}: {}. Choose the `{option}` column:", self.titles());
        self.source.ask(
            problem,
            self.offer_to_transpose()
                .into_iter()
                .chain(free.map(|column| self.offer(option, column))),
        )
    }

    /// A note that lists the columns that are not among `used`.
    pub fn unused(&self, used: &[usize]) -> Option<String> {
        let filtered = |at: &usize| {
            self.conditions
                .iter()
                .any(|condition| condition.column == *at)
        };
        let others = self
            .matching(|column| !column.name.is_empty())
            .into_iter()
            .filter(|at| !used.contains(at) && !filtered(at));
        let titles: Vec<_> = others.take(40).map(|column| self.title(column)).collect();
        (!titles.is_empty()).then(|| format!("{self}: columns not used: {}", titles.join(", ")))
    }

    /// The unit of the plain numbers in a column of times: the option's, the title's, or else seconds.
    pub fn time_unit(
        &self,
        column: usize,
        option: &Option<String>,
        notes: &mut Notes,
    ) -> Result<Unit> {
        let seconds = Unit::si(Dimension::Time);
        let first = &self.sample[0];
        let of_time =
            |symbol: &str| unit_of(symbol).filter(|unit| unit.dimension == Dimension::Time);
        if let Some(symbol) = option {
            let problem = || {
                format!(
                    "{self}: `time_unit` is `{}`; expected a unit of time, such as ms or h",
                    excerpt(symbol)
                )
            };
            return of_time(symbol).ok_or_else(|| Error::Input(problem()));
        }
        let Ok((time, None)) = self.parse(first, column).map(|(time, unit)| {
            (
                time,
                unit.or(looks_like_time(first.cell(column)).then_some(seconds)),
            )
        }) else {
            return Ok(self
                .unit(column, &[Dimension::Time])
                .ok()
                .flatten()
                .unwrap_or(seconds));
        };
        let stated = self
            .unit(column, &[Dimension::Time])?
            .or_else(|| of_time(&self.columns.get(column)?.title));
        Ok(stated.unwrap_or_else(|| {
            let (name, unit) = epoch_unit(time).unwrap_or(("seconds", seconds));
            notes.push(format!(
                "{self}: the times have no unit, and are taken as {name} (`time_unit` sets another)"
            ));
            unit
        }))
    }
}

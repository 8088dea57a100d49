//! Choosing a table's columns: by the user's options, or by their titles.

use wildmatch::WildMatch;

use super::header::FileColumn;
use super::order::natural_order;
use super::reader::{FileTable, MOST_TITLES};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{Offer, offer, quoted};

/// Says whether a title suits some role.
pub type TitleTest<'a> = &'a dyn Fn(&FileColumn) -> bool;

fn symbol_in_lower_case(column: &FileColumn) -> Option<String> {
    column.symbol.as_deref().map(str::to_lowercase)
}

impl FileTable {
    fn passing(&self, test: TitleTest) -> Vec<usize> {
        let columns = 0..self.columns.len();
        columns.filter(|&at| test(&self.columns[at])).collect()
    }

    /// The columns that are not ignored and whose titles pass the test.
    pub fn matching(&self, test: TitleTest) -> Vec<usize> {
        let mut found = self.passing(test);
        found.retain(|&column| !self.is_ignored(column));
        found
    }

    /// The columns that a title or a number from 1 may mean. A closer match hides a looser one.
    fn meant_by(&self, text: &str) -> Vec<usize> {
        let text = text.trim();
        if let Ok(number) = text.parse::<usize>()
            && (1..=self.width()).contains(&number)
        {
            return vec![number - 1];
        }
        let exact = self.passing(&|column| column.title == text);
        if !exact.is_empty() {
            return exact;
        }
        let wanted = FileColumn::new(text);
        let symbol = symbol_in_lower_case(&wanted);
        let alike = self.passing(&|column| {
            column.name == wanted.name
                && (symbol.is_none() || symbol_in_lower_case(column) == symbol)
        });
        if !alike.is_empty() {
            return alike;
        }
        self.passing(&|column| column.symbol.is_none() && column.name == wanted.name)
    }

    pub fn has(&self, text: &str) -> bool {
        !self.meant_by(text).is_empty()
    }

    /// How an option can name a column: by its title, or by its number if the title would not do.
    pub fn reference(&self, column: usize) -> String {
        if let Some(FileColumn { title, .. }) = self.columns.get(column)
            && !title.contains(['*', '?', '='])
            && self.meant_by(title) == [column]
        {
            return title.clone();
        }
        (column + 1).to_string()
    }

    /// The offer to give a column to `option`, if `when` holds.
    pub fn offer_when(&self, when: &str, option: &'static str, column: usize) -> Offer {
        offer(when, option, quoted(&self.reference(column)))
    }

    /// The offer to give a column to `option`.
    pub fn offer(&self, option: &'static str, column: usize) -> Offer {
        self.offer_when(&format!("for {}", self.title(column)), option, column)
    }

    /// For arrays that have more columns than rows, the offer to read them the other way.
    pub fn offer_to_transpose(&self) -> Option<Offer> {
        let is_wide = self.width() > self.sample.len();
        if !self.is_from_arrays || self.source.part.transpose || !is_wide {
            return None;
        }
        let when = "if each row of the array is one quantity";
        Some(offer(when, "transpose", true))
    }

    /// A refusal that names the file, with a line to paste for each way to settle it.
    pub fn ask(&self, problem: &str, offers: impl IntoIterator<Item = Offer>) -> Error {
        self.source.ask(format!("{self}: {problem}"), offers)
    }

    /// A refusal that offers each of the `columns` to `option`.
    pub fn ask_which(&self, problem: &str, option: &'static str, columns: &[usize]) -> Error {
        let offers = columns.iter().map(|&column| self.offer(option, column));
        self.ask(problem, offers)
    }

    /// The column that `option` names.
    pub fn column(&self, option: &'static str, text: &str) -> Result<usize> {
        let name = excerpt(text);
        match self.meant_by(text).as_slice() {
            [only] => Ok(*only),
            [] => {
                let problem = format!(
                    "`{option}` names the column `{name}`, but {}",
                    self.titles()
                );
                let is_it = |title: &str| title.eq_ignore_ascii_case(text.trim());
                Err(self.ask(&problem, self.offers_of_headers(is_it)))
            }
            several => {
                let problem =
                    format!("several columns are called `{name}`. Give `{option}` a number:");
                Err(self.ask_which(&problem, option, several))
            }
        }
    }

    /// The ends of a range such as `2..5` or `2..`, counted from 1.
    fn range_in(&self, text: &str) -> Option<(usize, usize)> {
        let (first, last) = text.split_once("..")?;
        let first = first.trim().parse().ok()?;
        if last.is_empty() {
            return Some((first, self.width()));
        }
        Some((first, last.trim().parse().ok()?))
    }

    /// The columns that a pattern such as `RSSI_*` matches, in the natural order of their titles.
    fn matching_pattern(&self, text: &str) -> Result<Vec<usize>> {
        let pattern = WildMatch::new_case_insensitive(text.trim());
        let mut found = self.matching(&|column| pattern.matches(&column.title));
        if found.is_empty() {
            let pattern = excerpt(text);
            refuse!("{self}: no column matches `{pattern}`; {}", self.titles());
        }
        found.sort_by(|&a, &b| natural_order(&self.columns[a].title, &self.columns[b].title));
        Ok(found)
    }

    /// The columns that titles, numbers, ranges and patterns name.
    pub fn select(&self, option: &'static str, texts: &[String]) -> Result<Vec<usize>> {
        let mut chosen = Vec::new();
        for text in texts {
            if let Some((first, last)) = self.range_in(text) {
                let width = self.width();
                if first < 1 || first > last || last > width {
                    refuse!(
                        "{self}: `{option}` is {text}, but the columns count from 1 to {width}"
                    );
                }
                chosen.extend(first - 1..last);
            } else if text.contains(['*', '?']) {
                chosen.extend(self.matching_pattern(text)?);
            } else {
                chosen.push(self.column(option, text)?);
            }
        }
        Ok(chosen)
    }

    /// The column that `option` is given, or else the only one that passes the first of the
    /// `tests` that any passes.
    pub fn choose(
        &self,
        option: &'static str,
        given: Option<&str>,
        tests: &[TitleTest],
    ) -> Result<Option<usize>> {
        if let Some(text) = given {
            return self.column(option, text).map(Some);
        }
        for test in tests {
            match self.matching(test).as_slice() {
                [] => {}
                [only] => return Ok(Some(*only)),
                several => {
                    let problem =
                        format!("several columns could be the `{option}` column. Choose one:");
                    return Err(self.ask_which(&problem, option, several));
                }
            }
        }
        Ok(None)
    }

    /// The refusal for a column that is needed and was not found. It offers the columns that are
    /// not `taken` and could hold it.
    pub fn lacking(&self, option: &'static str, taken: &[usize]) -> Error {
        let problem = format!("{}. Choose the `{option}` column:", self.titles());
        let could_hold_it = |&column: &usize| match option {
            "node" => true,
            "time" => self.could_be_times(column),
            _ => self.has_numbers(column),
        };
        let free = (0..self.width()).filter(|&column| self.is_free(column, taken));
        let mut offers = self.offers_of_headers(|_| true);
        offers.extend(self.offer_to_transpose());
        if option == "time" {
            offers.extend(self.offer_split_time());
        }
        offers.extend(
            free.filter(could_hold_it)
                .map(|column| self.offer(option, column)),
        );
        if offers.is_empty() {
            return self.ask(
                &format!("{}, and none could be the `{option}` column", self.titles()),
                offers,
            );
        }
        self.ask(&problem, offers)
    }

    /// Lists the columns that hold something, and neither are among `used` nor choose the rows.
    pub(super) fn note_unused(&self, used: &[usize], notes: &mut Notes) {
        let is_filled = |column: usize| {
            self.is_titled(column, |title| !title.name.is_empty())
                || self.sample.iter().any(|row| !row.cell(column).is_empty())
        };
        let mut is_used = vec![false; self.width()];
        for &column in used
            .iter()
            .chain(self.conditions.iter().map(|rows| &rows.column))
        {
            is_used.resize(is_used.len().max(column + 1), false);
            is_used[column] = true;
        }
        let unused = (0..is_used.len())
            .filter(|&column| !is_used[column] && !self.is_ignored(column) && is_filled(column));
        let mut titles: Vec<_> = unused.map(|column| self.title(column)).collect();
        if titles.len() > MOST_TITLES {
            let more = titles.split_off(MOST_TITLES).len();
            titles.push(format!("and {more} more"));
        }
        if !titles.is_empty() {
            notes.push(format!("{self}: columns not used: {}", titles.join(", ")));
        }
    }
}

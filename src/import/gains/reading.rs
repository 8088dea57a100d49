//! The role of each column of a table of gains, and the samples that its rows then give.

use std::collections::HashMap;

use super::profile::Profile;
use crate::error::{Result, excerpt, refuse};
use crate::import::format::rows::FileRow;
use crate::import::table::time::clock_s;
use crate::import::table::{FileTable, natural_order};
use crate::model::topology::MAX_USERS;
use crate::units::Unit;

/// What says when a sample was taken.
#[derive(Clone, Copy)]
pub enum Clock {
    /// A link's rows are its frames, in turn.
    Rows,
    /// A row is a link, and its columns are the frames.
    Columns,
    Frame(usize),
    Time(usize, Unit),
}

/// The names of users or of HAPs in one column. They are numbered in their natural order.
pub struct Labels {
    pub column: usize,
    pub names: Vec<String>,
    places: HashMap<String, usize>,
}

impl Labels {
    pub fn new(table: &FileTable, column: usize, profile: &Profile) -> Result<Self> {
        let mut names: Vec<_> = profile.labels.iter().cloned().collect();
        if names.len() > MAX_USERS {
            refuse!(
                "{table}: {} has more different names than the limit of {MAX_USERS}",
                table.title(column)
            );
        }
        names.sort_by(|a, b| natural_order(a, b));
        Ok(Self {
            column,
            places: names.iter().cloned().zip(0..).collect(),
            names,
        })
    }

    fn place(&self, table: &FileTable, row: &FileRow) -> Result<usize> {
        let found = self
            .places
            .get(row.cell(self.column))
            .or_else(|| self.places.get(&table.label(row, self.column)));
        found
            .copied()
            .ok_or_else(|| table.cell_fault(row, self.column, "should name a node or a HAP"))
    }
}

pub struct Reading {
    pub clock: Clock,
    pub users: Option<Labels>,
    pub haps: Option<Labels>,
    /// Several columns are the frames, or else the users, or else the HAPs: the first that nothing else gives.
    pub uplink: Vec<usize>,
    pub downlink: Option<Vec<usize>>,
    pub rows: u64,
}

/// One link at one moment.
pub struct LinkSample {
    /// A frame's number as written, or a time in seconds.
    pub at: f64,
    /// In the order user, HAP.
    pub link: usize,
    /// Of the uplink and the downlink.
    pub columns: [usize; 2],
}

impl Reading {
    /// Users and HAPs.
    pub fn shape(&self) -> (usize, usize) {
        let count = |labels: &Option<Labels>| labels.as_ref().map(|labels| labels.names.len());
        let across = self.uplink.len();
        match (self.clock, count(&self.users), count(&self.haps)) {
            (Clock::Columns, users, haps) => {
                (users.unwrap_or(self.rows as usize), haps.unwrap_or(1))
            }
            (_, Some(users), haps) => (users, haps.unwrap_or(across)),
            (_, None, haps) => (across, haps.unwrap_or(1)),
        }
    }

    /// What the file calls each user, or nothing if it does not name them.
    pub fn user_names(&self, table: &FileTable) -> Vec<String> {
        match (&self.users, self.clock) {
            (Some(users), _) => users.names.iter().map(|name| excerpt(name)).collect(),
            (None, Clock::Columns) => Vec::new(),
            (None, _) => self
                .uplink
                .iter()
                .map(|&column| table.title(column))
                .collect(),
        }
    }

    /// A link in the file's own words.
    pub fn describe(&self, table: &FileTable, link: usize) -> String {
        let user = link / self.shape().1;
        let hap = link % self.shape().1;
        let name = |labels: &Labels, place: usize| excerpt(&labels.names[place]);
        let user = match (&self.users, self.clock) {
            (Some(users), _) => format!("user {}", name(users, user)),
            (None, Clock::Columns) => format!("user {user}"),
            (None, _) => table.title(self.uplink[user]),
        };
        self.haps.as_ref().map_or(user.clone(), |haps| {
            format!("{user}, hap {}", name(haps, hap))
        })
    }

    pub fn for_each_sample(
        &self,
        table: &FileTable,
        mut visit: impl FnMut(&FileRow, LinkSample) -> Result<()>,
    ) -> Result<()> {
        let haps = self.shape().1;
        let mut turns = HashMap::<_, u64>::new();
        let mut previous_s = 0.0;
        let mut rows = 0..;
        table.for_each_row(|row| {
            let place =
                |labels: &Option<Labels>| labels.as_ref().map(|labels| labels.place(table, row)).transpose();
            let user = place(&self.users)?;
let hap = place(&self.haps)?;
let number = rows.next().unwrap_or_default();
            let at = match self.clock {
                Clock::Rows => *turns.entry((user, hap)).and_modify(|turn| *turn += 1).or_default() as f64,
                Clock::Columns => 0.0,
                Clock::Frame(column) => table.index(row, column)? as f64,
                Clock::Time(column, unit) => {
                    let time_s = table.time_s(row, column, unit)?;
                    if std::mem::replace(&mut previous_s, time_s) - time_s > 43_200.0
                        && clock_s(row.cell(column)) == Some(time_s)
                    {
                        return Err(table.cell_fault(
                            row,
                            column,
                            "goes back by half a day or more; a log that passes midnight needs dates",
                        ));
                    }
                    time_s
                }
            };
            for (across, &column) in self.uplink.iter().enumerate() {
                let (at, user, hap) = match (self.clock, user) {
                    (Clock::Columns, _) => (across as f64, user.unwrap_or(number), hap.unwrap_or(0)),
                    (_, Some(user)) => (at, user, hap.unwrap_or(across)),
                    (_, None) => (at, across, hap.unwrap_or(0)),
                };
                let columns = [column, self.downlink.as_ref().map_or(column, |columns| columns[across])];
                visit(row, LinkSample { at, link: user * haps + hap, columns })?;
            }
            Ok(())
        })
    }
}

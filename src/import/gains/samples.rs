//! The samples that a table of gains gives, once each column has its role.

use std::collections::{HashMap, HashSet};

use super::clock::Clock;
use super::columns::GainColumns;
use super::labels::Labels;
use super::options::LinkDirection;
use crate::error::{Result, excerpt};
use crate::import::format::rows::FileRow;
use crate::import::table::sequence::Unwrapper;
use crate::import::table::{FileTable, TimeColumns};

pub struct ColumnRoles {
    pub clock: Clock,
    pub times: Option<TimeColumns>,
    pub unwrapper: Unwrapper,
    /// Whether a clock that wraps starts again with each link, since the log is grouped by link.
    pub clock_restarts: bool,
    /// Every column that has a role.
    pub used: Vec<usize>,
    pub users: Option<Labels>,
    pub haps: Option<Labels>,
    /// Several columns are the frames, or else the users, or else the HAPs: the first that nothing
    /// else gives.
    pub gains: GainColumns,
    pub rows: u64,
}

/// One link at one moment.
pub struct LinkSample {
    /// A frame's number as written, or a time in seconds.
    pub at: f64,
    /// In the order user, HAP.
    pub link: usize,
    uplink_column: usize,
    downlink_column: usize,
}

impl LinkSample {
    pub fn column(&self, direction: LinkDirection) -> usize {
        match direction {
            LinkDirection::Uplink => self.uplink_column,
            LinkDirection::Downlink => self.downlink_column,
        }
    }
}

/// The user and the HAP that a row names, if the table has columns for them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NamedLink {
    user: Option<usize>,
    hap: Option<usize>,
}

/// Gives each row its moment, in one pass from the top.
pub struct RowTimer<'a> {
    roles: &'a ColumnRoles,
    /// Each link's count of rows, and its own counter.
    links: HashMap<NamedLink, (u64, Unwrapper)>,
    /// All links share one clock.
    clock: Unwrapper,
    last_link: Option<NamedLink>,
}

impl<'a> RowTimer<'a> {
    pub fn new(roles: &'a ColumnRoles) -> Self {
        Self {
            roles,
            links: HashMap::new(),
            clock: roles.unwrapper,
            last_link: None,
        }
    }

    pub fn moment(&mut self, table: &FileTable, row: &FileRow, link: NamedLink) -> Result<f64> {
        let (rows, counter) = self.links.entry(link).or_insert((0, self.roles.unwrapper));
        *rows += 1;
        let is_other_link = self.last_link.replace(link) != Some(link);
        if let Some(times) = &self.roles.times {
            let time_s = times.seconds(table, row)?;
            if *rows == 1 && self.roles.clock_restarts {
                self.clock = self.clock.restarted_at(time_s);
            }
            return Ok(self.clock.next(time_s, is_other_link));
        }
        Ok(match self.roles.clock {
            Clock::Frame(column) => counter.next(table.index(row, column)? as f64, true),
            Clock::Rows => (*rows - 1) as f64,
            Clock::Columns | Clock::Time => 0.0,
        })
    }
}

impl ColumnRoles {
    /// Users and HAPs.
    pub fn shape(&self) -> (usize, usize) {
        let users = self.users.as_ref().map(|users| users.names.len());
        let haps = self.haps.as_ref().map(|haps| haps.names.len());
        let across = self.gains.uplink.len();
        match (self.clock, users) {
            (Clock::Columns, _) => (users.unwrap_or(self.rows as usize), haps.unwrap_or(1)),
            (_, Some(users)) => (users, haps.unwrap_or(across)),
            (_, None) => (across, haps.unwrap_or(1)),
        }
    }

    /// What the file calls each user, or nothing if it does not name them.
    pub fn user_names(&self, table: &FileTable) -> Vec<String> {
        if let Some(users) = &self.users {
            return users.names.iter().map(|name| excerpt(name)).collect();
        }
        if self.clock == Clock::Columns {
            return Vec::new();
        }
        let columns = self.gains.uplink.iter();
        columns.map(|&column| table.title(column)).collect()
    }

    /// A link in the file's own words.
    pub fn describe(&self, table: &FileTable, link: usize) -> String {
        let (_, hap_count) = self.shape();
        let user = link / hap_count;
        let user = match (&self.users, self.clock) {
            (Some(users), _) => format!("user {}", excerpt(&users.names[user])),
            (None, Clock::Columns) => format!("user {user}"),
            (None, _) => table.title(self.gains.uplink[user]),
        };
        match &self.haps {
            Some(haps) => format!("{user}, hap {}", excerpt(&haps.names[link % hap_count])),
            None => user,
        }
    }

    pub fn named_link(&self, table: &FileTable, row: &FileRow) -> Result<NamedLink> {
        let place = |labels: &Labels| labels.place(table, row);
        Ok(NamedLink {
            user: self.users.as_ref().map(place).transpose()?,
            hap: self.haps.as_ref().map(place).transpose()?,
        })
    }

    /// Whether the rows of each link come in one block.
    pub fn is_grouped_by_link(&self, table: &FileTable) -> Result<bool> {
        let mut seen = HashSet::new();
        let mut last = None;
        let mut is_grouped = true;
        table.for_each_row(|row| {
            let link = self.named_link(table, row)?;
            if last.replace(link) != Some(link) {
                is_grouped &= seen.insert(link);
            }
            Ok(())
        })?;
        Ok(is_grouped)
    }

    pub fn for_each_sample(
        &self,
        table: &FileTable,
        visit: &mut dyn FnMut(&FileRow, LinkSample) -> Result<()>,
    ) -> Result<()> {
        let (_, hap_count) = self.shape();
        let uplink = &self.gains.uplink;
        let downlink = self.gains.downlink.as_ref().unwrap_or(uplink);
        let mut timer = RowTimer::new(self);
        let mut row_number = 0;
        table.for_each_row(|row| {
            let named = self.named_link(table, row)?;
            let moment = timer.moment(table, row, named)?;
            for across in 0..uplink.len() {
                let mut at = moment;
                let (user, hap) = if self.clock == Clock::Columns {
                    at = across as f64;
                    (named.user.unwrap_or(row_number), named.hap.unwrap_or(0))
                } else if let Some(user) = named.user {
                    (user, named.hap.unwrap_or(across))
                } else {
                    (across, named.hap.unwrap_or(0))
                };
                let sample = LinkSample {
                    at,
                    link: user * hap_count + hap,
                    uplink_column: uplink[across],
                    downlink_column: downlink[across],
                };
                visit(row, sample)?;
            }
            row_number += 1;
            Ok(())
        })
    }
}

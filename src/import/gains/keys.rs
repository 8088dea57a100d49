//! The key columns of a table of gains: those that say which link and which moment a row is of.

use super::options::{Axis, RecordedFile};
use super::profile::{Profile, Survey};
use crate::error::{Result, refuse};
use crate::import::table::header::FileColumn;
use crate::import::table::{FileTable, TitleTest};

/// The usual titles. The `RARER` ones count only if none of those is there.
const FRAME: [&str; 5] = ["frame", "frameid", "frameindex", "frameno", "framenumber"];
const USER: [&str; 6] = ["user", "userid", "userindex", "node", "sensor", "device"];
const RARER_USER: [&str; 13] = [
    "nodeid", "sensorid", "deviceid", "mote", "moteid", "tag", "tagid", "src", "source", "sender",
    "mac", "deveui", "devaddr",
];
const HAP: [&str; 5] = ["hap", "hapid", "hapindex", "ap", "apid"];
const RARER_HAP: [&str; 5] = ["dst", "destination", "receiver", "gateway", "gatewayid"];

pub struct KeyColumns {
    /// Whether each row is a link, and each column a frame.
    pub is_transposed: bool,
    /// Several, if the time is written in parts.
    pub time: Vec<usize>,
    pub frame: Option<usize>,
    pub user: Option<usize>,
    pub hap: Option<usize>,
    /// All of those, and a column that names the same node in every row.
    pub taken: Vec<usize>,
}

/// Whether a title is the usual one for frames or for users.
pub fn is_usual_key(column: &FileColumn) -> bool {
    column.is_named(&FRAME) || column.is_named(&USER)
}

fn is_transposed(table: &FileTable, options: &RecordedFile) -> Result<bool> {
    match options.axes.as_deref() {
        None | Some([Axis::Frame, Axis::User] | [Axis::Frame, Axis::User, Axis::Hap]) => Ok(false),
        Some([Axis::User, Axis::Frame]) => Ok(true),
        Some(axes) => refuse!(
            "{table}: axes is {axes:?}; expected [Frame, User] or [User, Frame] for a table's rows \
             and columns"
        ),
    }
}

/// Whether a column's text, or the word before it, calls each row a node: `Node P:` or `sensor3`.
fn names_nodes(profiles: &[Profile], column: usize) -> bool {
    let is_node = |text: &str| {
        FileColumn::new(text).starts_with(&["node", "user", "sensor", "device", "mote", "tag"])
    };
    let profile = &profiles[column];
    if !profile.is_varying_text() {
        return false;
    }
    let follows_the_word = column > 0 && profiles[column - 1].constant().is_some_and(is_node);
    follows_the_word || profile.labels().all(|label| is_node(label))
}

impl KeyColumns {
    /// Those that the options name, or that have a usual title.
    fn by_titles(table: &FileTable, options: &RecordedFile) -> Result<Self> {
        let is_transposed = is_transposed(table, options)?;
        let sources_of_frames = usize::from(options.time.is_some())
            + usize::from(options.frame.is_some())
            + usize::from(is_transposed);
        if sources_of_frames > 1 {
            refuse!(
                "{table}: `time`, `frame` and axes: [User, Frame] each say where the frames are; \
                 give only one"
            );
        }
        let time = table.select("time", &options.time_options().columns)?;
        let mut frame = None;
        if time.is_empty() && !is_transposed {
            let is_frame = |column: &FileColumn| column.is_named(&FRAME);
            frame = table.choose("frame", options.frame.as_deref(), &[&is_frame])?;
        }
        let is_user = |column: &FileColumn| column.is_named(&USER);
        let may_be_user = |column: &FileColumn| column.is_named(&RARER_USER);
        let user = table.choose("node", options.node.as_deref(), &[&is_user, &may_be_user])?;
        let is_hap = |column: &FileColumn| column.is_named(&HAP);
        let may_be_hap = |column: &FileColumn| column.is_named(&RARER_HAP);
        // The rarer titles are those of a packet log.
        let hap_tests: &[TitleTest] = if user.is_some() && frame.is_none() {
            &[&is_hap, &may_be_hap]
        } else {
            &[&is_hap]
        };
        Ok(Self {
            is_transposed,
            time,
            frame,
            user,
            hap: table.choose("hap", options.hap.as_deref(), hap_tests)?,
            taken: Vec::new(),
        })
    }

    fn survey(&self, table: &FileTable) -> Result<Survey> {
        let labelled: Vec<_> = [self.user, self.hap].into_iter().flatten().collect();
        Survey::of(table, &labelled)
    }

    /// The columns that may be the users' or hold gains.
    fn open_columns(&self, table: &FileTable, width: usize) -> Vec<usize> {
        let keys = [self.frame, self.hap];
        let is_open =
            |&column: &usize| table.is_free(column, &self.time) && !keys.contains(&Some(column));
        (0..width).filter(is_open).collect()
    }

    /// Whether just one column could hold gains, as in a log with one line per packet.
    fn has_one_value(&self, table: &FileTable, profiles: &[Profile]) -> bool {
        let mut values = self.open_columns(table, profiles.len());
        values.retain(|&column| {
            profiles[column].is_numeric() && !table.is_titled(column, FileColumn::is_time)
        });
        values.len() == 1
    }

    /// The column whose cells show that it names the users.
    fn user_by_cells(&self, table: &FileTable, profiles: &[Profile]) -> Option<usize> {
        let open = self.open_columns(table, profiles.len());
        if self.is_transposed {
            let first = *open.first()?;
            let is_one_name_per_row = profiles[first].is_varying_text() && !profiles[first].repeats;
            return is_one_name_per_row.then_some(first);
        }
        if !self.has_one_value(table, profiles) {
            return None;
        }
        open.into_iter()
            .find(|&column| names_nodes(profiles, column))
    }

    /// The key columns, and the survey of the table that knows which columns hold names.
    pub fn find(table: &FileTable, options: &RecordedFile) -> Result<(Self, Survey)> {
        let mut keys = Self::by_titles(table, options)?;
        let mut survey = keys.survey(table)?;
        if keys.user.is_none() {
            keys.user = keys.user_by_cells(table, &survey.profiles);
        }
        let others = [keys.frame, keys.user, keys.hap].into_iter().flatten();
        keys.taken = others.chain(keys.time.iter().copied()).collect();
        if let Some(user) = keys.user
            && options.node.is_none()
        {
            let profile = &survey.profiles[user];
            if profile.values.count > 0 && !profile.is_numeric() {
                // Some of these labels are numbers, which were not gathered.
                survey = keys.survey(table)?;
            }
            // One name in every row tells no links apart.
            if survey.profiles[user].labels().len() <= 1
                && !keys.is_transposed
                && !keys.has_one_value(table, &survey.profiles)
            {
                keys.user = None;
            }
        }
        Ok((keys, survey))
    }
}

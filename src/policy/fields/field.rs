//! One field of a view: its shape, and how its value is read.

use crate::policy::{Rate, Setup, View};

/// The rate models that a policy can ask for, with the default first.
pub const RATES: [Rate; 2] = [Rate::Continuous, Rate::Constant];

/// What Python and the plug-in protocol call a rate model.
pub const fn rate_name(rate: Rate) -> &'static str {
    match rate {
        Rate::Continuous => "continuous",
        Rate::Constant => "constant",
        Rate::Modes => "modes",
    }
}

/// How long a field's value holds, and so how often a separate program is sent it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    /// It is sent in `start`.
    Run,
    /// It is sent in `new_frame`.
    Frame,
    /// It is sent in every `decide`.
    Decision,
}

/// Something that a policy sees.
#[derive(Debug)]
pub struct Field {
    /// Its key in a message, and its attribute in Python.
    pub name: &'static str,
    /// How often it is sent.
    pub holds: Holds,
    /// What it means, for the manual and for `help`.
    pub doc: &'static str,
    pub(super) source: FieldSource,
}

/// A field's shape, with the function that reads it or one of its entries.
#[derive(Debug, Clone, Copy)]
pub(super) enum FieldSource {
    Flag(fn(&View) -> bool),
    Count(fn(&View) -> usize),
    Number(fn(&View) -> f64),
    OptionalNumber(fn(&View) -> Option<f64>),
    /// One of these names, of which the first is the default.
    Name(&'static [&'static str], fn(&View) -> &'static str),
    Users(fn(&View) -> Vec<usize>),
    UserFlags(fn(&View, usize) -> bool),
    UserCounts(fn(&View, usize) -> usize),
    UserNumbers(fn(&View, usize) -> f64),
    HapNumbers(fn(&View, usize) -> f64),
    /// By user and then by HAP.
    LinkNumbers(fn(&View, usize, usize) -> f64),
    /// A list for each user. Infinity fills all to the same length, which is at least 1.
    UserLists(fn(&View, usize) -> Vec<f64>),
    /// A count that the policy's setup has, and not the view.
    SetupCount(fn(&Setup) -> usize),
    /// These two come from one search for each user, which a message makes only once.
    Schedulable,
    TimeAlone,
}

/// A field's value. A list of numbers may hold infinities.
#[derive(Debug, Clone, PartialEq)]
pub enum FieldValue {
    /// Yes or no.
    Flag(bool),
    /// A whole number.
    Count(usize),
    /// A number, unless there is none.
    Number(Option<f64>),
    /// One of the field's [`Field::choices`].
    Name(&'static str),
    /// By user.
    Flags(Vec<bool>),
    /// Users, or a count by user.
    Counts(Vec<usize>),
    /// By user or by HAP.
    Numbers(Vec<f64>),
    /// The number of columns, and the rows one after another.
    Matrix(usize, Vec<f64>),
    /// Each schedulable user, with a number.
    BySchedulable(Vec<(usize, f64)>),
}

impl Field {
    /// The kind of its value, in the manual's words.
    pub fn shape(&self) -> &'static str {
        match self.source {
            FieldSource::Flag(_) => "flag",
            FieldSource::Count(_) | FieldSource::SetupCount(_) => "integer",
            FieldSource::Number(_) => "number",
            FieldSource::OptionalNumber(_) => "number or null",
            FieldSource::Name(..) => "name",
            FieldSource::Users(_) | FieldSource::Schedulable => "list of users",
            FieldSource::UserFlags(_) => "flag per user",
            FieldSource::UserCounts(_) => "integer per user",
            FieldSource::UserNumbers(_) => "number per user",
            FieldSource::HapNumbers(_) => "number per HAP",
            FieldSource::LinkNumbers(_) => "number per user and HAP",
            FieldSource::UserLists(_) => "list of numbers per user",
            FieldSource::TimeAlone => "number per pending user",
        }
    }

    /// The values that it can take if it is a name, with the default first.
    pub fn choices(&self) -> &'static [&'static str] {
        match self.source {
            FieldSource::Name(choices, _) => choices,
            _ => &[],
        }
    }

    /// Its value, for a caller that asks for fields one at a time.
    pub fn read(&self, view: &View, setup: &Setup) -> FieldValue {
        if let FieldSource::Schedulable = self.source {
            // Whether a user can finish is quicker to tell than when.
            return FieldValue::Counts(view.schedulable().collect());
        }
        FieldReader::new(view, setup).read(self)
    }
}

/// Reads several fields of one view.
pub(super) struct FieldReader<'a> {
    view: &'a View<'a>,
    setup: &'a Setup,
    times_alone: Option<Vec<(usize, f64)>>,
}

impl<'a> FieldReader<'a> {
    pub fn new(view: &'a View<'a>, setup: &'a Setup) -> Self {
        Self {
            view,
            setup,
            times_alone: None,
        }
    }

    pub fn read(&mut self, field: &Field) -> FieldValue {
        let view = self.view;
        let users = view.user_count();
        let haps = view.cell_count();
        match field.source {
            FieldSource::Flag(read) => FieldValue::Flag(read(view)),
            FieldSource::Count(read) => FieldValue::Count(read(view)),
            FieldSource::SetupCount(read) => FieldValue::Count(read(self.setup)),
            FieldSource::Number(read) => FieldValue::Number(Some(read(view))),
            FieldSource::OptionalNumber(read) => FieldValue::Number(read(view)),
            FieldSource::Name(_, read) => FieldValue::Name(read(view)),
            FieldSource::Users(read) => FieldValue::Counts(read(view)),
            FieldSource::UserFlags(read) => FieldValue::Flags(entries(view, users, read)),
            FieldSource::UserCounts(read) => FieldValue::Counts(entries(view, users, read)),
            FieldSource::UserNumbers(read) => FieldValue::Numbers(entries(view, users, read)),
            FieldSource::HapNumbers(read) => FieldValue::Numbers(entries(view, haps, read)),
            FieldSource::LinkNumbers(read) => {
                let links = (0..users * haps).map(|link| read(view, link / haps, link % haps));
                FieldValue::Matrix(haps, links.collect())
            }
            FieldSource::UserLists(read) => padded(entries(view, users, read)),
            FieldSource::Schedulable => {
                FieldValue::Counts(self.times_alone().iter().map(|&(user, _)| user).collect())
            }
            FieldSource::TimeAlone => FieldValue::BySchedulable(self.times_alone().to_vec()),
        }
    }

    /// Each user that can finish alone, and how long that would take from now.
    fn times_alone(&mut self) -> &[(usize, f64)] {
        let view = self.view;
        self.times_alone.get_or_insert_with(|| {
            let mut times = Vec::with_capacity(view.user_count());
            for user in view.pending() {
                if let Some(slot) = view.earliest_finish(&[user]) {
                    times.push((user, slot.end_s() - view.now_s()));
                }
            }
            times
        })
    }
}

fn padded(lists: Vec<Vec<f64>>) -> FieldValue {
    let columns = lists.iter().map(Vec::len).fold(1, usize::max);
    let mut numbers = Vec::with_capacity(lists.len() * columns);
    for mut list in lists {
        list.resize(columns, f64::INFINITY);
        numbers.extend(list);
    }
    FieldValue::Matrix(columns, numbers)
}

fn entries<T>(view: &View, count: usize, read: fn(&View, usize) -> T) -> Vec<T> {
    (0..count).map(|index| read(view, index)).collect()
}

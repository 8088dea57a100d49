//! A layout from a file, with the values that its columns give to each user.

use crate::error::{Result, refuse};
use crate::import::layout::{self, LayoutFile};
use crate::import::{Notes, Source};
use crate::model::per_user::PerUser;
use crate::model::topology::{Topology, default_cell_radius};
use crate::scenario::device_fields::Initial;
use crate::scenario::draft::Draft;
use crate::scenario::spec::Spec;
use crate::units::{Bits, Coulombs, Dimension, Joules, Stored, counted, number};

/// The fields that may be given by position, in order.
const LEADING_FIELDS: [&str; 4] = ["file", "haps", "first_cell", "cell_radius"];
/// Places in [`layout::VALUES`].
const DEMAND: usize = 0;
const INITIAL: usize = 1;
const CAPACITY: usize = 2;
/// Enough digits to undo the rounding of a percentage that was read as a share.
const PERCENT_DIGITS: usize = 15;

/// A cell's value in SI, and what it measures.
type Amount = (f64, Dimension);

fn stored((value, dimension): Amount) -> Stored {
    if dimension == Dimension::Charge {
        Stored::Charge(Coulombs(value))
    } else {
        Stored::Energy(Joules(value))
    }
}

fn initial(amount: Amount) -> Initial {
    let (share, Dimension::Ratio) = amount else {
        return Initial::Stored(stored(amount));
    };
    let percent = 100.0 * share;
    Initial::Percent(number(percent, PERCENT_DIGITS).parse().unwrap_or(percent))
}

/// Replaces the users' values that the file gives. A list of the wrong length is left for the check
/// to name.
fn overlay<T: Copy>(field: &mut PerUser<T>, given: &[Option<Amount>], quantity: fn(Amount) -> T) {
    let has_other_length = field.listed().is_some_and(|count| count != given.len());
    if has_other_length || given.iter().all(Option::is_none) {
        return;
    }
    let mut values = Vec::new();
    for (user, amount) in given.iter().enumerate() {
        values.push(amount.map_or(field.of(user), quantity));
    }
    *field = PerUser::Each(values);
}

/// Decides between a file's columns and the scenario's fields.
struct Precedence<'a> {
    draft: &'a Draft,
    file: &'a Source,
    has_capacitor: bool,
}

impl Precedence<'_> {
    /// Whether a column that has values for `count` users applies. A note says what overrides what.
    fn lets_column_apply(&self, column: usize, count: usize, notes: &mut Notes) -> bool {
        let layout::UserValue { option, field, .. } = &layout::VALUES[column];
        let name = format!("the `{option}` column of {}", self.file);
        let users = counted(count, "user");
        let overrides = &self.draft.overrides;
        // What the user has just typed outranks the file.
        if let Some((_, origin)) = overrides.iter().find(|(set, _)| set == field) {
            notes.push(format!("{origin} overrides {name}, for {users}"));
            return false;
        }
        if self.has_capacitor && column != DEMAND {
            notes.push(format!(
                "battery.capacitor overrides {name}, for the users that have one"
            ));
        } else if !self.draft.tree.nearest(field).origin.is_default {
            notes.push(format!(
                "{name} overrides the scenario's {field}, for {users}"
            ));
        }
        true
    }
}

fn has_capacitor(spec: &Spec) -> bool {
    let mut devices = spec.devices.iter();
    spec.battery.capacitor.is_some() || devices.any(|device| device.battery.capacitor.is_some())
}

pub fn import(
    draft: &Draft,
    options: &LayoutFile,
    spec: &mut Spec,
    notes: &mut Notes,
) -> Result<()> {
    let source = |path, options: &LayoutFile| {
        draft.source(path, &options.file, options.part(), &LEADING_FIELDS)
    };
    if let Some(inner) = &options.haps
        && (inner.haps.is_some() || inner.first_cell.is_some() || inner.cell_radius.is_some())
    {
        refuse!("`haps`, `first_cell` and `cell_radius` belong beside `haps`, and not inside it");
    }
    let file = source("topology", options);
    let hap_file = options
        .haps
        .as_ref()
        .map(|inner| source("topology.haps", inner));
    let mut imported = layout::import(&file, hap_file.as_ref(), options, notes)?;
    if spec.devices.is_empty() && options.device.is_none() {
        for user in &mut imported.users {
            if user.device.take().is_some() {
                notes.push(format!(
                    "the `device` column of {file} is not used, since the scenario has no `devices`"
                ));
            }
        }
    }
    let precedence = Precedence {
        draft,
        file: &file,
        has_capacitor: has_capacitor(spec),
    };
    for column in [DEMAND, INITIAL, CAPACITY] {
        let given: Vec<_> = imported
            .values
            .iter()
            .map(|values| values[column])
            .collect();
        let count = given.iter().flatten().count();
        if count == 0 || !precedence.lets_column_apply(column, count, notes) {
            continue;
        }
        match column {
            DEMAND => overlay(&mut spec.traffic.demand, &given, |(bits, _)| Bits(bits)),
            INITIAL => overlay(&mut spec.battery.initial, &given, initial),
            _ => overlay(&mut spec.battery.capacity, &given, stored),
        }
    }
    if spec.device.is_some() && imported.users.iter().any(|user| user.device.is_some()) {
        notes.push(format!(
            "the `device` column of {file} overrides the scenario's device, where its cell is not \
             empty"
        ));
    }
    spec.topology = Topology::Explicit {
        haps: imported.haps,
        users: imported.users,
        cell_radius: options.cell_radius.unwrap_or_else(default_cell_radius),
    };
    Ok(())
}

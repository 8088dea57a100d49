//! Which axis of an array or a table counts frames, which users and which HAPs.

use super::options::{Axis, Request};
use crate::error::{Result, refuse};
use crate::import::notes::Notes;
use crate::import::source::{Source, offer};

pub const USUAL: [Axis; 3] = [Axis::Frame, Axis::User, Axis::Hap];

pub fn size_along(shape: &[usize], axes: &[Axis], axis: Axis) -> usize {
    axes.iter()
        .position(|&found| found == axis)
        .map_or(1, |place| shape[place])
}

/// Speaks up if nothing but custom says that the many columns are users, and the few rows frames.
pub fn check_proportions(
    what: &str,
    [rows, columns]: [usize; 2],
    source: &Source,
    notes: &mut Notes,
) -> Result<()> {
    let offers = [
        offer("if each row is one link", "axes", "[User, Frame]"),
        offer("if each row is one frame", "axes", "[Frame, User]"),
    ];
    if rows > 1 && columns >= 50.max(10 * rows) {
        return Err(source.ask(
            format!("{what} has {rows} rows of {columns} values. Say what a row is:"),
            offers,
        ));
    }
    if columns > rows.max(3) {
        let problem = format!(
            "{what} is read as {columns} users in only {}",
            crate::units::counted(rows, "frame")
        );
        notes.warn(source.ask(problem, offers).to_string());
    }
    Ok(())
}

/// What each axis of an array counts. `what` names the array and its shape.
pub fn axes(
    what: &str,
    shape: &[usize],
    source: &Source,
    request: &Request,
    notes: &mut Notes,
) -> Result<Vec<Axis>> {
    let rank = shape.len();
    if !(1..=3).contains(&rank) {
        refuse!("{what} should have the axes frame, user and hap, or the first two for one HAP");
    }
    let orders = [
        [0, 1, 2],
        [1, 0, 2],
        [0, 2, 1],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ]
    .into_iter();
    let orders: Vec<Vec<Axis>> = orders
        .filter(|order| (rank..3).all(|place| order[place] == place))
        .map(|order| order[..rank].iter().map(|&axis| USUAL[axis]).collect())
        .collect();
    if let Some(axes) = &request.options.axes {
        if !orders.contains(axes) {
            refuse!(
                "{what}: axes is {axes:?}; expected {:?} in some order",
                orders[0]
            );
        }
        return Ok(axes.clone());
    }
    let fits = |axes: &&Vec<Axis>| {
        request.shape
            == (
                size_along(shape, axes, Axis::User),
                size_along(shape, axes, Axis::Hap),
            )
    };
    let fitting: Vec<_> = orders.iter().filter(fits).collect();
    // Orders that differ only in where an axis of one stands read the same values.
    let telling = |axes: &[Axis]| -> Vec<Axis> {
        axes.iter()
            .zip(shape)
            .filter(|(_, n)| **n > 1)
            .map(|(a, _)| *a)
            .collect()
    };
    let (axes, why) = match fitting[..] {
        [first, ..] if fitting.iter().all(|other| telling(other) == telling(first)) => {
            (first, "the only order that fits")
        }
        [first, ..] if *first != orders[0] => {
            let offers = fitting.iter().map(|axes| {
                offer(
                    format!("for the order {axes:?}"),
                    "axes",
                    format!("{axes:?}"),
                )
            });
            return Err(source.ask(
                format!("{what} fits the network in more than one way. Say which:"),
                offers,
            ));
        }
        _ => {
            if let [rows, columns] = *shape
                && fitting.is_empty()
            {
                check_proportions(what, [rows, columns], source, notes)?;
            }
            (&orders[0], "the usual order (set `axes` for another)")
        }
    };
    notes.push(format!("{what}: axes read as {axes:?}, {why}"));
    Ok(axes.clone())
}

//! Which axis of an array or a table counts frames, which users and which HAPs.

use super::options::{Axis, GainRequest};
use crate::error::{Result, refuse};
use crate::import::notes::Notes;
use crate::import::offer::offer;
use crate::import::source::Source;
use crate::units::counted;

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
    let is_very_wide = columns >= 50 && columns >= 10 * rows;
    if rows > 1 && is_very_wide {
        let problem = format!("{what} has {rows} rows of {columns} values. Say what a row is:");
        return Err(source.ask(problem, offers));
    }
    if columns > rows.max(3) {
        let frames = counted(rows, "frame");
        let problem = format!("{what} is read as {columns} users in only {frames}");
        notes.warn(source.ask(problem, offers).to_string());
    }
    Ok(())
}

/// The orders that an array with this many axes can have. The usual one is first.
fn orders(rank: usize) -> &'static [&'static [Axis]] {
    use Axis::{Frame, Hap, User};
    match rank {
        1 => &[&[Frame]],
        2 => &[&[Frame, User], &[User, Frame]],
        3 => &[
            &[Frame, User, Hap],
            &[User, Frame, Hap],
            &[Frame, Hap, User],
            &[User, Hap, Frame],
            &[Hap, Frame, User],
            &[Hap, User, Frame],
        ],
        _ => &[],
    }
}

/// Orders that differ only in where an axis of one stands read the same values.
fn read_alike(one: &[Axis], other: &[Axis], shape: &[usize]) -> bool {
    (0..shape.len()).all(|place| shape[place] <= 1 || one[place] == other[place])
}

/// What each axis of an array counts. `what` names the array and its shape.
pub fn axes(
    what: &str,
    shape: &[usize],
    source: &Source,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<Vec<Axis>> {
    let orders = orders(shape.len());
    let Some(&usual) = orders.first() else {
        refuse!("{what} should have the axes frame, user and hap, or the first two for one HAP");
    };
    if let Some(axes) = &request.options.axes {
        if !orders.contains(&axes.as_slice()) {
            refuse!("{what}: axes is {axes:?}; expected {usual:?} in some order");
        }
        return Ok(axes.clone());
    }
    let mut fitting = orders.to_vec();
    fitting.retain(|axes| {
        let users = size_along(shape, axes, Axis::User);
        let haps = size_along(shape, axes, Axis::Hap);
        request.shape == (users, haps)
    });
    if let Some(&first) = fitting.first() {
        if fitting.iter().all(|other| read_alike(first, other, shape)) {
            notes.push(format!(
                "{what}: axes read as {first:?}, the only order that fits"
            ));
            return Ok(first.to_vec());
        }
        if first != usual {
            let problem = format!("{what} fits the network in more than one way. Say which:");
            let offers = fitting.iter().map(|axes| {
                let order = format!("{axes:?}");
                offer(format!("for the order {order}"), "axes", order)
            });
            return Err(source.ask(problem, offers));
        }
    } else if let [rows, columns] = *shape {
        check_proportions(what, [rows, columns], source, notes)?;
    }
    notes.push(format!(
        "{what}: axes read as {usual:?}, the usual order (set `axes` for another)"
    ));
    Ok(usual.to_vec())
}

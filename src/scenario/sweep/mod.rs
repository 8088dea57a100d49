//! Sweeps: a grid of scenarios that differ in a few fields. Paired axes advance together, as one
//! axis of the grid.

mod axis;
mod setting;

use super::{Draft, Loader, MARKER, Scenario};
use crate::error::{Result, refuse};
use crate::import::RowAccount;
use crate::syntax::{Value, parse_typed};
use axis::{MAX_POINTS, SweepAxis};
pub use setting::Setting;

/// The fields that may name a file.
const IMPORTING_FIELDS: [&str; 6] = [
    "topology",
    "channel",
    "radio",
    "harvester",
    "devices",
    "ambient",
];

/// Every point of a study, checked. A study without a sweep has one point with no settings.
pub struct Grid {
    pub points: Vec<(Vec<Setting>, Scenario)>,
    /// A scenario file that gives this plan.
    pub text: String,
    /// What became of the rows of each file that it reads.
    pub files: Vec<RowAccount>,
}

impl Grid {
    pub fn is_sweep(&self) -> bool {
        !self.points[0].0.is_empty()
    }
}

/// Whether setting `outer` replaces `inner`.
fn covers(outer: &str, inner: &str) -> bool {
    inner
        .strip_prefix(outer)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// Adds the axes of one `--vary`, in place of the scenario's own axes of the same fields.
fn add_option(axes: &mut Vec<SweepAxis>, option: &str) -> Result<()> {
    let new = SweepAxis::from_option(option)?;
    let is_replaced = |earlier: &SweepAxis| {
        !earlier.origin.typed && new.iter().any(|axis| axis.path == earlier.path)
    };
    for [first, second] in axes.array_windows() {
        if second.paired && is_replaced(first) != is_replaced(second) {
            let one = &first.path;
            let other = &second.path;
            refuse!(
                "{}: the scenario pairs {one} with {other}; vary both, as in --vary '{one}=… & \
                 {other}=…'",
                new[0].origin
            );
        }
    }
    axes.retain(|earlier| !is_replaced(earlier));
    axes.extend(new);
    Ok(())
}

fn check_pairing(axis: &SweepAxis, before: Option<&SweepAxis>) -> Result<()> {
    let SweepAxis { origin, path, .. } = axis;
    let Some(before) = before else {
        refuse!("{origin}: sweep of {path}: `paired` needs an axis before this one");
    };
    if before.values.len() != axis.values.len() {
        refuse!(
            "{origin}: paired axes need the same number of values, but {} has {} and {path} has {}",
            before.path,
            before.values.len(),
            axis.values.len()
        );
    }
    Ok(())
}

fn point_count(axes: &[SweepAxis]) -> Result<usize> {
    let mut count = 1usize;
    for axis in axes.iter().filter(|axis| !axis.paired) {
        count = count.saturating_mul(axis.values.len());
    }
    if count > MAX_POINTS {
        let origin = &axes[0].origin;
        refuse!("{origin}: the sweep has {count} points, over the limit of {MAX_POINTS}");
    }
    Ok(count)
}

impl Draft {
    fn take_own_axes(&mut self) -> Result<Vec<SweepAxis>> {
        let Some(sweep) = self.tree.take("sweep") else {
            return Ok(Vec::new());
        };
        let Value::List(items) = &sweep.value else {
            refuse!(
                "{}: sweep: expected a list, as in [(path: \"radio.hap_power\", values: [\"1 W\", \
                 \"2 W\"])]",
                sweep.origin
            );
        };
        items.iter().map(SweepAxis::read).collect()
    }

    /// Refuses an earlier axis or an option whose field this axis would replace.
    fn check_nothing_is_lost(&self, axis: &SweepAxis, earlier: &[SweepAxis]) -> Result<()> {
        let swept = earlier.iter().map(|other| (&other.path, &other.origin));
        let set = self.overrides.iter().map(|(path, origin)| (path, origin));
        for (path, lost) in swept.chain(set) {
            if covers(&axis.path, path) {
                refuse!(
                    "{lost}: this would have no effect, because {} sweeps {}",
                    axis.origin,
                    axis.path
                );
            }
        }
        Ok(())
    }

    fn take_axes(&mut self, vary: &[String]) -> Result<Vec<SweepAxis>> {
        let mut axes = self.take_own_axes()?;
        for option in vary {
            add_option(&mut axes, option)?;
        }
        for (index, axis) in axes.iter().enumerate() {
            let earlier = &axes[..index];
            if axis.paired {
                check_pairing(axis, earlier.last())?;
            }
            self.check_nothing_is_lost(axis, earlier)?;
        }
        Ok(axes)
    }

    /// One of the `count` points of a sweep, in which the last axis changes fastest.
    fn point(
        &self,
        axes: &[SweepAxis],
        index: usize,
        count: usize,
    ) -> Result<(Vec<Setting>, Self)> {
        let mut draft = self.clone();
        let mut settings = Vec::new();
        let mut stride = count;
        for axis in axes {
            if !axis.paired {
                stride /= axis.values.len();
            }
            let text = &axis.values[index / stride % axis.values.len()];
            draft.set_node(&axis.path, parse_typed(text, &axis.origin)?)?;
            settings.push(Setting::new(axis, text));
        }
        Ok((settings, draft))
    }

    /// Every point of the scenario's sweep and of the `--vary` options, unchecked.
    pub fn grid(mut self, vary: &[String]) -> Result<Vec<(Vec<Setting>, Self)>> {
        let axes = self.take_axes(vary)?;
        let count = point_count(&axes)?;
        (0..count)
            .map(|index| self.point(&axes, index, count))
            .collect()
    }

    /// The same, checked.
    pub fn plan(mut self, vary: &[String], loader: &mut Loader) -> Result<Grid> {
        let axes = self.take_axes(vary)?;
        let count = point_count(&axes)?;
        let with_advice = |error| axes.iter().fold(error, |error, axis| axis.advise(error));
        let mut points = Vec::new();
        for index in 0..count {
            let (settings, draft) = self.point(&axes, index, count).map_err(with_advice)?;
            let scenario = draft.resolve(loader).map_err(with_advice)?;
            points.push((settings, scenario));
        }
        let text = if axes.is_empty() {
            points[0].1.spec.to_ron()
        } else {
            let have_modes = points
                .iter()
                .any(|(_, point)| point.system.devices.have_modes());
            self.sweep_text(&axes, have_modes)
        };
        Ok(Grid {
            points,
            text,
            files: loader.notes.distinct_accounts(),
        })
    }

    /// The points' own folders have the resolved scenarios. This keeps the imports, which an axis
    /// may vary.
    fn sweep_text(&self, axes: &[SweepAxis], have_modes: bool) -> String {
        let Value::Fields(_, fields) = &self.tree.value else {
            return String::new();
        };
        let mut text = format!("{MARKER}: each point's folder has its own scenario.\nScenario(\n");
        for (name, node) in fields {
            let mut node = node.clone();
            if IMPORTING_FIELDS.contains(&name.as_str()) {
                node.anchor_paths();
            }
            if name == "frames" && self.is_set_by_option("frames.count") {
                node.take("duration");
            }
            if name == "channel" && self.leaves_shadowing_open() {
                node.take("shadowing");
            }
            if name == "radio" && have_modes && self.leaves_bandwidth_open() {
                node.take("bandwidth");
            }
            text += &format!("    {name}: {node},\n");
        }
        text += "    sweep: [\n";
        for axis in axes {
            text += &axis.to_ron();
        }
        text + "    ],\n)\n"
    }
}

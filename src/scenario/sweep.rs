//! Sweeps: a grid of scenarios that differ in a few fields. Paired axes advance together, as one axis of the grid.

use serde::{Deserialize, Serialize};

use super::{Draft, Loader, MARKER, Scenario};
use crate::error::{Error, Result, excerpt, refuse};
use crate::syntax::{Node, Origin, Value, Verbatim, is_default, parse_typed};
use crate::units::{Unit, number, split_number};

const MAX_POINTS: usize = 10_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: String,
    to: String,
    points: u32,
}

/// An entry of the scenario's `sweep`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AxisSpec {
    path: String,
    values: Option<Vec<Verbatim>>,
    linear: Option<Range>,
    log: Option<Range>,
    #[serde(default)]
    paired: bool,
}

struct Axis {
    path: String,
    values: Vec<String>,
    /// Whether it advances together with the axis before it.
    paired: bool,
    origin: Origin,
}

/// One field's value at one point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// The field, as in `radio.hap_power`.
    pub path: String,
    /// As written.
    pub text: String,
    /// In SI, or in dB if it was written as a plain level; `None` if it is not a quantity.
    pub value: Option<f64>,
    /// Of `value`; empty for a plain number.
    pub unit: String,
    /// Whether it advances together with the setting before it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub paired: bool,
}

/// Every point of a study, checked. A study without a sweep has one point with no settings.
pub struct Grid {
    pub points: Vec<(Vec<Setting>, Scenario)>,
    /// A scenario file that gives this plan.
    pub text: String,
}

impl Grid {
    pub fn is_sweep(&self) -> bool {
        !self.points[0].0.is_empty()
    }
}

impl Setting {
    /// "radio.hap_power = 1W, seed = 2".
    pub fn describe(settings: &[Self]) -> String {
        settings
            .iter()
            .map(|setting| format!("{} = {}", setting.path, setting.text))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn new(Axis { path, paired, .. }: &Axis, text: &str) -> Self {
        // The number in `Periodic("100 ms")` is as good an axis as a bare one.
        let inner = text
            .strip_suffix(')')
            .and_then(|open| open.rsplit_once(['(', ':']))
            .filter(|_| !text.contains(','));
        let quantity = split_number(
            inner
                .map_or(text, |(_, inner)| inner)
                .trim()
                .trim_matches('"'),
        );
        let (value, unit) = match quantity {
            Some((number, symbol)) if symbol.is_empty() || symbol == "dB" => (Some(number), symbol),
            Some((number, symbol)) if let Some(unit) = Unit::find(&symbol) => {
                (Some(unit.to_si(number)), unit.dimension.symbol().to_owned())
            }
            _ => (None, String::new()),
        };
        Self {
            path: path.to_owned(),
            text: text.to_owned(),
            value,
            unit,
            paired: *paired,
        }
    }
}

impl Range {
    /// Spaced in the unit that the ends are written in, so a linear range in dB has even steps in dB.
    fn values(&self, log: bool) -> Result<Vec<String>, String> {
        let end = |text: &String| {
            split_number(text).ok_or_else(|| format!("`{}` is not a number", excerpt(text)))
        };
        let (mut from, mut symbol) = end(&self.from)?;
        let (mut to, other) = end(&self.to)?;
        if symbol != other || (log && symbol.starts_with("dB")) {
            let units = Unit::find(&symbol)
                .zip(Unit::find(&other))
                .filter(|(a, b)| a.dimension == b.dimension);
            let (first, second) = units.ok_or("the two ends need units of the same kind")?;
            (from, to, symbol) = (
                first.to_si(from),
                second.to_si(to),
                first.dimension.symbol().to_owned(),
            );
        }
        if !(2..=MAX_POINTS).contains(&(self.points as usize)) {
            return Err(format!(
                "{} points; expected 2 to the limit of {MAX_POINTS}",
                self.points
            ));
        }
        if log && (from <= 0.0 || to <= 0.0) {
            return Err("both ends of a log range must be above 0".to_owned());
        }
        let value = |step: u32| {
            let done = f64::from(step);
            let left = f64::from(self.points - 1 - step);
            let steps = f64::from(self.points - 1);
            let text = if log {
                number(from * (to / from).powf(done / steps), 6)
            } else {
                number((from * left + to * done) / steps, 12)
            };
            format!("{text} {symbol}").trim_end().to_owned()
        };
        Ok((0..self.points).map(value).collect())
    }
}

impl Axis {
    fn read(node: &Node) -> Result<Self> {
        let AxisSpec {
            path,
            values,
            linear,
            log,
            paired,
        } = node.read()?;
        let values = match (values, linear, log) {
            (Some(values), None, None) => Ok(values.into_iter().map(|value| value.0).collect()),
            (None, Some(range), None) => range.values(false),
            (None, None, Some(range)) => range.values(true),
            _ => Err("give one of values, linear and log".to_owned()),
        };
        match values {
            Ok(values) if values.is_empty() => {
                refuse!("{}: sweep of {path}: there are no values", node.origin)
            }
            Ok(values) if unit_only_on_last(&values) => {
                refuse!(
                    "{}: sweep of {path}: only the last value has a unit; give each its own",
                    node.origin
                )
            }
            Ok(values) => Ok(Self {
                path: path.trim().to_owned(),
                values,
                paired,
                origin: node.origin.clone(),
            }),
            Err(problem) => refuse!("{}: sweep of {path}: {problem}", node.origin),
        }
    }

    /// The axes of one `--vary`, in which `&` joins those that are paired.
    fn from_option(option: &str) -> Result<Vec<Self>> {
        let is_path = |path: &str| {
            path.trim()
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "._-[]".contains(c))
        };
        let joins = |&at: &usize| {
            option[..at].matches('"').count().is_multiple_of(2)
                && option[at + 1..]
                    .split_once('=')
                    .is_some_and(|(path, _)| is_path(path))
        };
        let origin = Origin::typed(&format!("--vary {}", excerpt(option)));
        let mut start = 0;
        let ends = option
            .match_indices('&')
            .map(|(at, _)| at)
            .filter(joins)
            .chain([option.len()]);
        let axis = |end: usize| {
            let from = std::mem::replace(&mut start, end + 1);
            Ok(Self {
                paired: from > 0,
                ..Self::from_assignment(option[from..end].trim(), origin.clone())?
            })
        };
        ends.map(axis).collect()
    }

    /// `PATH=V1,V2`, `PATH=linear(FROM,TO,POINTS)` or `PATH=log(FROM,TO,POINTS)`.
    fn from_assignment(assignment: &str, origin: Origin) -> Result<Self> {
        let Some((path, values)) = assignment.split_once('=') else {
            refuse!(
                "{origin}: expected PATH=V1,V2,… or PATH=log(FROM,TO,POINTS) or PATH=linear(FROM,TO,POINTS)"
            )
        };
        // A harvester is `Linear(efficiency: …)`, with a capital, and a range never is.
        let range = ["linear", "log"].into_iter().find_map(|kind| {
            Some((
                kind,
                values
                    .trim()
                    .strip_prefix(kind)
                    .filter(|rest| rest.starts_with('('))?,
            ))
        });
        let fields = match range {
            Some((kind, range)) => format!("(path: {path:?}, {kind}: {range})"),
            None if values.split(':').all(|part| split_number(part).is_some())
                && values.contains(':') =>
            {
                refuse!("{origin}: write a range as linear(FROM,TO,POINTS) or log(FROM,TO,POINTS)")
            }
            None => format!("(path: {path:?}, values: [{values}])"),
        };
        Self::read(&parse_typed(&fields, &origin)?)
    }

    /// Adds the remedy to an error that this axis caused by putting all of its values in one list.
    fn advise(&self, error: Error) -> Error {
        let [only] = &self.values[..] else {
            return error;
        };
        let Some(items) = only
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        else {
            return error;
        };
        if !self.origin.typed || !error.is_input() {
            return error;
        }
        let values = excerpt(&items.replace(", ", ",").replace('"', ""));
        error.amended(|message, _| {
            if message.starts_with(&*self.origin.source) {
                let path = &self.path;
                *message += &format!(
                    ". To sweep these values, leave out the brackets: --vary {path}={values}"
                );
            }
        })
    }

    fn to_ron(&self) -> String {
        let paired = if self.paired { ", paired: true" } else { "" };
        format!(
            "        (path: {:?}, values: {:?}{paired}),\n",
            self.path, self.values
        )
    }
}

/// Whether a list is like `10,50,250uJ`, whose bare numbers would be SI and are surely not meant so.
fn unit_only_on_last(values: &[String]) -> bool {
    let [others @ .., last] = values else {
        return false;
    };
    let plain = |text: &String| text.parse::<f64>().is_ok() && !text.contains(['e', 'E']);
    let Some((_, unit)) = split_number(last).filter(|(_, unit)| !unit.is_empty()) else {
        return false;
    };
    let same_in_any_unit =
        !unit.starts_with("dB") && others.iter().all(|text| text.parse() == Ok(0.0));
    !others.is_empty() && others.iter().all(plain) && !same_in_any_unit
}

/// Whether setting `outer` replaces `inner`.
fn covers(outer: &str, inner: &str) -> bool {
    inner
        .strip_prefix(outer)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

impl Draft {
    fn take_axes(&mut self, vary: &[String]) -> Result<Vec<Axis>> {
        let mut axes = match self.tree.take("sweep") {
            Some(Node {
                value: Value::List(items),
                ..
            }) => items.iter().map(Axis::read).collect::<Result<_>>()?,
            Some(other) => refuse!(
                "{}: sweep: expected a list, as in [(path: \"radio.hap_power\", values: [\"1 W\", \"2 W\"])]",
                other.origin
            ),
            None => Vec::new(),
        };
        for option in vary {
            let new = Axis::from_option(option)?;
            let is_replaced = |earlier: &Axis| {
                !earlier.origin.typed && new.iter().any(|axis| axis.path == earlier.path)
            };
            let is_split = |pair: &&[Axis; 2]| {
                pair[1].paired && is_replaced(&pair[0]) != is_replaced(&pair[1])
            };
            if let Some([one, other]) = axes.array_windows().find(is_split) {
                let one = &one.path;
                let other = &other.path;
                refuse!(
                    "{}: the scenario pairs {one} with {other}; vary both, as in --vary '{one}=… & {other}=…'",
                    new[0].origin
                );
            }
            axes.retain(|earlier| !is_replaced(earlier));
            axes.extend(new);
        }
        for (place, axis) in axes.iter().enumerate() {
            match place.checked_sub(1).map(|before| &axes[before]) {
                None if axis.paired => {
                    refuse!(
                        "{}: sweep of {}: `paired` needs an axis before this one",
                        axis.origin,
                        axis.path
                    )
                }
                Some(before) if axis.paired && before.values.len() != axis.values.len() => refuse!(
                    "{}: paired axes need the same number of values, but {} has {} and {} has {}",
                    axis.origin,
                    before.path,
                    before.values.len(),
                    axis.path,
                    axis.values.len()
                ),
                _ => {}
            }
            let earlier = axes[..place]
                .iter()
                .map(|earlier| (&earlier.path, &earlier.origin));
            let mut earlier =
                earlier.chain(self.overrides.iter().map(|(path, origin)| (path, origin)));
            if let Some((_, lost)) = earlier.find(|(path, _)| covers(&axis.path, path)) {
                refuse!(
                    "{lost}: this would have no effect, because {} sweeps {}",
                    axis.origin,
                    axis.path
                );
            }
        }
        Ok(axes)
    }

    /// The points of a sweep, of which the last axis changes fastest.
    fn points(&self, axes: &[Axis]) -> Result<impl Iterator<Item = Result<(Vec<Setting>, Self)>>> {
        let count = axes
            .iter()
            .filter(|axis| !axis.paired)
            .fold(1usize, |count, axis| {
                count.saturating_mul(axis.values.len())
            });
        if count > MAX_POINTS {
            refuse!(
                "{}: the sweep has {count} points, over the limit of {MAX_POINTS}",
                axes[0].origin
            );
        }
        Ok((0..count).map(move |point| {
            let mut draft = self.clone();
            let mut settings = Vec::new();
            let mut stride = count;
            for axis in axes {
                stride /= if axis.paired { 1 } else { axis.values.len() };
                let text = &axis.values[point / stride % axis.values.len()];
                draft.set_node(&axis.path, parse_typed(text, &axis.origin)?)?;
                settings.push(Setting::new(axis, text));
            }
            Ok((settings, draft))
        }))
    }

    /// Every point of the scenario's sweep and of the `--vary` options, unchecked.
    pub fn grid(mut self, vary: &[String]) -> Result<Vec<(Vec<Setting>, Self)>> {
        let axes = self.take_axes(vary)?;
        self.points(&axes)?.collect()
    }

    /// The same, checked.
    pub fn plan(mut self, vary: &[String], loader: &mut Loader) -> Result<Grid> {
        let axes = self.take_axes(vary)?;
        let resolve = |point: Result<(_, Self)>| {
            point.and_then(|(settings, draft)| Ok((settings, draft.resolve(loader)?)))
        };
        let points = self.points(&axes)?.map(resolve).collect::<Result<Vec<_>>>();
        let points =
            points.map_err(|error| axes.iter().fold(error, |error, axis| axis.advise(error)))?;
        let text = if axes.is_empty() {
            points[0].1.spec.to_ron()
        } else {
            self.sweep_text(&axes)
        };
        Ok(Grid { points, text })
    }

    /// The points' own folders have the resolved scenarios. This keeps the imports, which an axis may vary.
    fn sweep_text(&self, axes: &[Axis]) -> String {
        let Value::Fields(_, fields) = &self.tree.value else {
            return String::new();
        };
        let line = |(name, mut node): (String, Node)| {
            if ["topology", "channel", "harvester", "devices", "ambient"].contains(&&*name) {
                node.anchor_paths();
            }
            if name == "channel" && self.leaves_shadowing_open() {
                node.take("shadowing");
            }
            format!("    {name}: {node},\n")
        };
        let fields: String = fields.iter().cloned().map(line).collect();
        let axes: String = axes.iter().map(Axis::to_ron).collect();
        format!(
            "{MARKER}: each point's folder has its own scenario.\nScenario(\n{fields}    sweep: [\n{axes}    ],\n)\n"
        )
    }
}

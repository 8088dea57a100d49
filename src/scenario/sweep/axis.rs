//! One axis of a sweep, from the scenario's `sweep` or from `--vary`.

use serde::Deserialize;

use crate::error::{Error, Result, excerpt, refuse};
use crate::syntax::{Node, Origin, Verbatim, parse_typed};
use crate::units::{Unit, number, split_number};

pub const MAX_POINTS: usize = 10_000;
/// The digits of a value in a range. A linear one has enough to hide only the rounding of a step.
const LOG_DIGITS: usize = 6;
const LINEAR_DIGITS: usize = 12;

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

pub struct SweepAxis {
    pub path: String,
    pub values: Vec<String>,
    pub is_of_one_choice: bool,
    /// Whether it advances together with the axis before it.
    pub paired: bool,
    pub origin: Origin,
}

impl Range {
    /// Spaced in the unit that the ends are written in, so a linear range in dB has even steps in
    /// dB.
    fn values(&self, is_log: bool) -> Result<Vec<String>, String> {
        let parse_end = |text: &String| {
            split_number(text).ok_or_else(|| format!("`{}` is not a number", excerpt(text)))
        };
        let (mut from, mut symbol) = parse_end(&self.from)?;
        let (mut to, other_symbol) = parse_end(&self.to)?;
        if symbol != other_symbol || (is_log && symbol.starts_with("dB")) {
            let (first, second) = Unit::find(&symbol)
                .zip(Unit::find(&other_symbol))
                .filter(|(a, b)| a.dimension == b.dimension)
                .ok_or("the two ends need units of the same kind")?;
            from = first.to_si(from);
            to = second.to_si(to);
            symbol = first.dimension.symbol().to_owned();
        }
        let points = self.points;
        if !(2..=MAX_POINTS).contains(&(points as usize)) {
            return Err(format!(
                "{points} points; expected 2 to the limit of {MAX_POINTS}"
            ));
        }
        if is_log && (from <= 0.0 || to <= 0.0) {
            return Err("both ends of a log range must be above 0".to_owned());
        }
        let steps = f64::from(points - 1);
        let mut values = Vec::new();
        for step in 0..points {
            let done = f64::from(step);
            let text = if is_log {
                number(from * (to / from).powf(done / steps), LOG_DIGITS)
            } else {
                number((from * (steps - done) + to * done) / steps, LINEAR_DIGITS)
            };
            values.push(format!("{text} {symbol}").trim_end().to_owned());
        }
        Ok(values)
    }
}

/// Whether a list is like `10,50,250uJ`, whose bare numbers would be SI, but are not meant so.
fn has_unit_only_on_last(values: &[String]) -> bool {
    let [others @ .., last] = values else {
        return false;
    };
    let Some((_, unit)) = split_number(last).filter(|(_, unit)| !unit.is_empty()) else {
        return false;
    };
    let is_plain = |text: &String| text.parse::<f64>().is_ok() && !text.contains(['e', 'E']);
    let is_same_in_any_unit =
        !unit.starts_with("dB") && others.iter().all(|text| text.parse() == Ok(0.0));
    !others.is_empty() && others.iter().all(is_plain) && !is_same_in_any_unit
}

impl AxisSpec {
    fn values(&self) -> Result<Vec<String>, String> {
        let values = match (&self.values, &self.linear, &self.log) {
            (Some(values), None, None) => values.iter().map(|value| value.0.clone()).collect(),
            (None, Some(range), None) => range.values(false)?,
            (None, None, Some(range)) => range.values(true)?,
            _ => return Err("give one of values, linear and log".to_owned()),
        };
        if values.is_empty() {
            return Err("there are no values".to_owned());
        }
        if has_unit_only_on_last(&values) {
            return Err("only the last value has a unit; give each its own".to_owned());
        }
        Ok(values)
    }
}

/// Whether the `&` at `at` is outside quotes, and comes before another `PATH=`.
fn joins_axes(option: &str, at: usize) -> bool {
    let is_outside_quotes = option[..at].matches('"').count().is_multiple_of(2);
    let Some((path, _)) = option[at + 1..].split_once('=') else {
        return false;
    };
    let is_in_path = |c: char| c.is_ascii_alphanumeric() || "._-[]".contains(c);
    is_outside_quotes && path.trim().chars().all(is_in_path)
}

/// `log` and its brackets, or the same for `linear`. A harvester is `Linear(…)`, with a capital.
fn split_range(values: &str) -> Option<(&str, &str)> {
    let values = values.trim();
    let (kind, brackets) = values.split_at(values.find('(')?);
    ["linear", "log"]
        .contains(&kind)
        .then_some((kind, brackets))
}

/// Whether the numbers in the values mean the same, as those of `Doppler(1Hz)` and `Jakes(1Hz)` do not.
fn are_of_one_choice(values: &[String]) -> bool {
    let mut names = values
        .iter()
        .filter_map(|text| Some(text.split_once('(')?.0.trim()));
    let first = names.next().unwrap_or_default();
    names.all(|name| name.eq_ignore_ascii_case(first))
}

impl SweepAxis {
    pub fn read(node: &Node) -> Result<Self> {
        let spec: AxisSpec = node.read()?;
        let origin = node.origin.clone();
        match spec.values() {
            Ok(values) => Ok(Self {
                is_of_one_choice: are_of_one_choice(&values),
                path: spec.path.trim().to_owned(),
                values,
                paired: spec.paired,
                origin,
            }),
            Err(problem) => refuse!("{origin}: sweep of {}: {problem}", spec.path),
        }
    }

    /// The axes of one `--vary`, in which `&` joins those that are paired.
    pub fn from_option(option: &str) -> Result<Vec<Self>> {
        let origin = Origin::typed(&format!("--vary {}", excerpt(option)));
        let ampersands = option.match_indices('&').map(|(at, _)| at);
        let joints = ampersands.filter(|&at| joins_axes(option, at));
        let mut axes = Vec::new();
        let mut start = 0;
        for end in joints.chain([option.len()]) {
            let mut axis = Self::from_assignment(option[start..end].trim(), &origin)?;
            axis.paired = start > 0;
            axes.push(axis);
            start = end + 1;
        }
        Ok(axes)
    }

    /// `PATH=V1,V2`, `PATH=linear(FROM,TO,POINTS)` or `PATH=log(FROM,TO,POINTS)`.
    fn from_assignment(assignment: &str, origin: &Origin) -> Result<Self> {
        let Some((path, values)) = assignment.split_once('=') else {
            refuse!(
                "{origin}: expected PATH=V1,V2,… or PATH=log(FROM,TO,POINTS) or \
                 PATH=linear(FROM,TO,POINTS)"
            )
        };
        if values.contains(':') && values.split(':').all(|part| split_number(part).is_some()) {
            refuse!("{origin}: write a range as linear(FROM,TO,POINTS) or log(FROM,TO,POINTS)");
        }
        let fields = match split_range(values) {
            Some((kind, brackets)) => format!("(path: {path:?}, {kind}: {brackets})"),
            None => format!("(path: {path:?}, values: [{values}])"),
        };
        Self::read(&parse_typed(&fields, origin)?)
    }

    /// Adds the remedy to an error that this axis caused by putting all of its values in one list.
    pub fn advise(&self, error: Error) -> Error {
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
        let path = &self.path;
        let remedy =
            format!(". To sweep these values, leave out the brackets: --vary {path}={values}");
        error.amended(|message, _| {
            if message.starts_with(&*self.origin.source) {
                message.push_str(&remedy);
            }
        })
    }

    pub fn to_ron(&self) -> String {
        let paired = if self.paired { ", paired: true" } else { "" };
        format!(
            "        (path: {:?}, values: {:?}{paired}),\n",
            self.path, self.values
        )
    }
}

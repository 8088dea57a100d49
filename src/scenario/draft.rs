//! A scenario as written, with the command line's changes, on its way to being checked.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::devices::past_capacity;
use super::imports::{self, Recordings};
use super::{Scenario, Spec, advice, ambient, bundled, check, limits};
use crate::error::{Error, Result, excerpt, refuse, unknown};
use crate::import::{Notes, Part, Paste, Source};
use crate::model::device::Devices;
use crate::policy::{Choice, Network, Registry};
use crate::syntax::{Node, Origin, Value, parse_document, parse_typed};
use crate::units::{Seconds, Stored};

const SHADOWING: &str = "channel.shadowing";

static DEFAULTS: LazyLock<Node> = LazyLock::new(|| {
    let origin = Origin { source: "the defaults".into(), is_default: true, ..Origin::default() };
    parse_document(bundled::ALL[0].1, &origin).expect("the bundled default scenario parses")
});

#[derive(Debug, Clone)]
pub struct Draft {
    pub(super) tree: Node,
    /// The paths that have been set, with the options that did it.
    pub(super) overrides: Vec<(String, Origin)>,
    /// A warning for each option that a later one has undone.
    pub(super) undone: Vec<String>,
}

/// What loading needs besides the text, and what it has to tell the user.
#[derive(Default)]
pub struct Loader {
    pub registry: Registry,
    pub allow_external: bool,
    /// Set when the gains come from a trace, so that `channel.recorded` need not be read.
    pub gains_supplied: bool,
    pub notes: Notes,
    pub(super) recordings: Recordings,
    series: ambient::Known,
}

impl Loader {
    pub fn new(registry: Registry, allow_external: bool) -> Self {
        Self { registry, allow_external, ..Self::default() }
    }
}

impl Draft {
    /// Reads a file, or else the bundled scenario of that name.
    pub fn open(source: &Path) -> Result<Self> {
        let name = source.to_string_lossy();
        match bundled::find(&name) {
            _ if source.is_file() => Self::parse(&limits::read(source)?, &name, source.parent()),
            Some(text) => Self::parse(text, &name, None),
            None if source.is_dir() => {
                refuse!("{name} is a folder; name a scenario file, such as {name}/scenario.ron")
            }
            None if source.exists() => refuse!("{name} is not a regular file"),
            None => refuse!(
                "there is no file {name}, and it is an {}",
                unknown("bundled scenario", &name, &bundled::names())
            ),
        }
    }

    /// `folder` is where relative paths in the text start from.
    pub fn parse(text: &str, source: &str, folder: Option<&Path>) -> Result<Self> {
        limits::check(text, &source)?;
        let folder = Arc::new(folder.map(Path::to_owned).unwrap_or_default());
        let mut tree = parse_document(text, &Origin { source: source.into(), folder, ..Origin::default() })?;
        tree.inherit(&DEFAULTS);
        if !matches!(&tree.value, Value::Fields(name, _) if name == "Scenario") {
            refuse!(
                "{}: expected Scenario(field: value, …); `wpcn-sim new NAME` writes one to start from",
                tree.origin
            );
        }
        Ok(Self { tree, overrides: Vec::new(), undone: Vec::new() })
    }

    /// Applies `PATH=VALUE`.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let option = format!("--set {}", excerpt(assignment));
        let Some((path, value)) = assignment.split_once('=') else {
            refuse!("{option}: expected PATH=VALUE, as in radio.hap_power=10W")
        };
        self.set_by(&option, path, value)
    }

    /// Sets a field on behalf of `option`, which is what an error will name.
    pub fn set_by(&mut self, option: &str, path: &str, value: &str) -> Result<()> {
        self.set_node(path, parse_typed(value, &Origin::typed(option))?)
    }

    /// Replaces the policies, if any are given, and then applies each `PATH=VALUE`.
    pub fn amend(&mut self, policies: &[String], assignments: &[String]) -> Result<()> {
        if !policies.is_empty() {
            let origin = Origin::typed("--policy");
            let items =
                policies.iter().map(|text| Node { value: Value::Text(text.clone()), origin: origin.clone() });
            self.set_node("policies", Node { value: Value::List(items.collect()), origin })?;
        }
        assignments.iter().try_for_each(|assignment| self.set(assignment))
    }

    pub(super) fn set_node(&mut self, path: &str, node: Node) -> Result<()> {
        if let Some(parent) = DEFAULTS.parent_of(path.trim()) {
            refuse!("{}: unknown field `{path}`; did you mean `{parent}.{path}`?", node.origin);
        }
        self.overrides.push((path.trim().to_owned(), node.origin.clone()));
        let (replaced, later) = (self.tree.find(path).cloned(), node.origin.clone());
        self.tree.set(path, node)?;
        self.tree.inherit(&DEFAULTS);
        // A file that only repeats the default shadowing does not hold it against a model that is chosen later.
        let (shadowing, usual) = (self.tree.nearest(SHADOWING), DEFAULTS.nearest(SHADOWING));
        if path.trim() == "channel.propagation"
            && !shadowing.origin.typed
            && shadowing.as_typed() == usual.as_typed()
        {
            self.tree.set(SHADOWING, usual.clone())?;
        }
        for (path, earlier) in replaced.iter().flat_map(|old| old.leaves(path.trim())) {
            let is_kept = || self.tree.find(&path).is_some_and(|now| now.as_typed() == earlier.as_typed());
            // The program sets some fields itself, and those are there to be changed.
            if earlier.origin.typed && earlier.origin.source.starts_with("--") && !is_kept() {
                self.undone.push(format!("{later} undoes {}, which set {path}", earlier.origin));
            }
        }
        Ok(())
    }

    /// Whether `battery.initial` is an amount, and the same as the capacity.
    pub fn starts_full_by_amount(&self) -> bool {
        let amount = |path| self.tree.nearest(path).read::<Stored>().ok();
        amount("battery.initial").is_some_and(|initial| Some(initial) == amount("battery.capacity"))
    }

    /// Whether a propagation model may bring its own shadowing.
    pub(super) fn leaves_shadowing_open(&self) -> bool {
        self.tree.nearest(SHADOWING).origin.is_default
    }

    /// An error about the first of `paths`, placed where the user wrote one of them.
    pub fn fault(&self, paths: &[&str], problem: impl std::fmt::Display) -> Error {
        let origins = || paths.iter().map(|path| &self.tree.nearest(path).origin);
        let written = origins().find(|origin| origin.typed).or(origins().find(|origin| !origin.is_default));
        Error::Input(format!("{}: {}: {problem}", written.unwrap_or(&self.tree.origin), paths[0]))
    }

    /// An error about whatever was set at or under `path`.
    pub fn fault_under(&self, path: &str, problem: &str) -> Error {
        let set = self.overrides.iter().find(|(set, _)| set.starts_with(path));
        self.fault(&[set.map_or(path, |(set, _)| set)], problem)
    }

    /// The file that the value at `path` names. `leading` is the fields that the value may give by position.
    pub(super) fn source(&self, path: &str, file: &str, part: Part, leading: &[&str]) -> Source {
        let (node, named) =
            (self.tree.nearest(path), |(name, node): (&str, &Node)| (name.to_owned(), node.to_string()));
        let (variant, fields) = match &node.value {
            Value::Fields(variant, fields) => {
                (&**variant, fields.iter().map(|(name, node)| named((name, node))).collect())
            }
            Value::Tuple(variant, items) => {
                (&**variant, leading.iter().copied().zip(items).map(named).collect())
            }
            _ => ("", vec![named(("file", node))]),
        };
        let origin = &self.tree.nearest(&format!("{path}.file")).origin;
        let paste = Paste::Field {
            path: path.to_owned(),
            variant: variant.to_owned(),
            fields,
            is_typed: origin.typed,
        };
        Source { path: origin.folder.join(file), part, paste }
    }

    /// The checked fields of a resolved scenario. It opens no file and looks up no policy.
    pub fn spec(&self) -> Result<Spec> {
        let spec = self.tree.read()?;
        check::check(&spec, self).map(|()| spec)
    }

    /// Reads the imports, checks everything, and looks the policies up.
    pub fn resolve(&self, loader: &mut Loader) -> Result<Scenario> {
        let mut spec = imports::read_with_tables(self, &DEFAULTS, &mut loader.notes)?;
        let defaults: Spec = DEFAULTS.read()?;
        self.count_frames(&mut spec)?;
        match spec.channel.propagation.shadowing() {
            Some(own) if self.leaves_shadowing_open() => spec.channel.shadowing = own,
            Some(own) if own != spec.channel.shadowing => loader.notes.push(format!(
                "{SHADOWING} is {}, in place of the propagation model's {own}",
                spec.channel.shadowing
            )),
            _ => {}
        }
        let recording = if loader.gains_supplied {
            None
        } else {
            imports::recording(self, &mut spec, &defaults.topology, loader)?
        };
        check::check(&spec, self)?;
        let ambient = ambient::resolve(self, &mut spec, &mut loader.series, &mut loader.notes)?;
        // Better refused now than found unreadable in a result folder.
        limits::check(&spec.to_ron(), &"the resolved scenario")?;
        loader.notes.warnings.extend(self.undone.iter().cloned());
        loader.notes.warnings.extend(advice::warnings(&spec, recording.as_deref(), &defaults));
        let system = Arc::new(spec.system());
        let policies = self.policies(&spec, &system.devices, loader)?;
        Ok(Scenario { system, channel: spec.channel_model(), policies, spec, recording, ambient })
    }

    /// Turns `frames.duration` into a count. Of the two, one that was set for this run outranks one from a file.
    fn count_frames(&self, spec: &mut Spec) -> Result<()> {
        const FIELDS: [&str; 2] = ["frames.duration", "frames.count"];
        let Some(duration) = spec.frames.duration.take() else { return Ok(()) };
        let Some(period_s) = spec.period_s() else {
            return Err(self.fault(&FIELDS[..1], "frames that run back to back have no fixed length; set frames.timing, as in Periodic(\"100 ms\")"));
        };
        let count = (duration.0 / period_s * (1.0 - 1e-12)).ceil();
        match FIELDS.map(|field| self.overrides.iter().any(|(set, _)| set == field)) {
            [true, true] => return Err(self.fault(&FIELDS, "frames.count is set too; give only one of them")),
            [false, true] => {}
            _ if (1.0..=u32::MAX.into()).contains(&count) => spec.frames.count = count as u32,
            _ => {
                let problem = format!(
                    "{duration} is {count:e} frames of {}; expected 1 to {}",
                    Seconds(period_s),
                    u32::MAX
                );
                return Err(self.fault(&FIELDS[..1], problem));
            }
        }
        Ok(())
    }

    fn policies(&self, spec: &Spec, devices: &Devices, loader: &Loader) -> Result<Vec<Choice>> {
        let network = Network {
            cell_sizes: spec.topology.cell_sizes(),
            periodic: spec.period_s().is_some(),
            saturated: spec.traffic.is_saturated(),
            duplex: spec.radio.duplex,
        };
        let mut choices: Vec<Choice> = Vec::new();
        for (index, text) in spec.policies.iter().enumerate() {
            let path = format!("policies[{index}]");
            let origin = &self.tree.nearest(&path).origin;
            let choice = loader.registry.choose(&text.0, origin, &network, loader.allow_external)?;
            if choices.iter().any(|earlier| earlier.label == choice.label) {
                let problem =
                    format!("`{}` is listed twice; tell them apart with (label: \"…\")", choice.label);
                return Err(self.fault(&[&path], problem));
            }
            let reserve_j = choice.reserve.unwrap_or_default().0;
            let too_small = |&user: &usize| {
                devices.type_of(user).reserve_j.is_none()
                    && devices.users[user].storage.capacity_j < reserve_j
            };
            if let Some(user) = (0..devices.users.len()).find(too_small) {
                let problem =
                    past_capacity(reserve_j, &devices.users[user].storage, user, "battery.capacity");
                return Err(self.fault(&[&path, "battery.capacity"], problem));
            }
            choices.push(choice);
        }
        Ok(choices)
    }
}

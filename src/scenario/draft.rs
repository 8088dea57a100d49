//! A scenario as written, with the command line's changes, on its way to being checked.

use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::{bundled, limits};
use crate::error::{Error, FailureKind, Location, Result, UnknownName, excerpt, refuse};
use crate::import::{Part, Paste, Source};
use crate::syntax::{Node, Origin, Value, parse_document, parse_typed};
use crate::units::Stored;

pub(super) const SHADOWING: &str = "channel.shadowing";

pub(super) static DEFAULTS: LazyLock<Node> = LazyLock::new(|| {
    let origin = Origin {
        source: "the defaults".into(),
        is_default: true,
        ..Origin::default()
    };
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

impl Draft {
    /// Reads a file, or else the bundled scenario of that name.
    pub fn open(source: &Path) -> Result<Self> {
        let name = source.to_string_lossy();
        if source.is_file() {
            return Self::parse(&limits::read(source)?, &name, source.parent());
        }
        if let Some(text) = bundled::find(&name) {
            return Self::parse(text, &name, None);
        }
        if source.is_dir() {
            refuse!("{name} is a folder; name a scenario file, such as {name}/scenario.ron");
        }
        if source.exists() {
            refuse!("{name} is not a regular file");
        }
        let unknown = UnknownName::new("bundled scenario", &name, &bundled::names());
        let message = format!("there is no file {name}, and it is an {unknown}");
        let location = Location::in_file(source, None);
        Err(Error::new(
            FailureKind::UnknownName(unknown),
            location,
            message,
        ))
    }

    /// `folder` is where relative paths in the text start from.
    pub fn parse(text: &str, source: &str, folder: Option<&Path>) -> Result<Self> {
        limits::check(text, &source)?;
        let origin = Origin {
            source: source.into(),
            folder: Arc::new(folder.map(Path::to_owned).unwrap_or_default()),
            ..Origin::default()
        };
        let mut tree = parse_document(text, &origin)?;
        tree.inherit(&DEFAULTS);
        if !matches!(&tree.value, Value::Fields(name, _) if name == "Scenario") {
            refuse!(
                "{}: expected Scenario(field: value, …); `wpcn-sim new NAME` writes one to start \
                 from",
                tree.origin
            );
        }
        Ok(Self {
            tree,
            overrides: Vec::new(),
            undone: Vec::new(),
        })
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
            let items = policies.iter().map(|text| Node {
                value: Value::Text(text.clone()),
                origin: origin.clone(),
            });
            let value = Value::List(items.collect());
            self.set_node("policies", Node { value, origin })?;
        }
        for assignment in assignments {
            self.set(assignment)?;
        }
        Ok(())
    }

    pub(super) fn set_node(&mut self, path: &str, node: Node) -> Result<()> {
        if let Some(parent) = DEFAULTS.parent_of(path.trim()) {
            let meant = format!("{parent}.{path}");
            let mut name = UnknownName::new("field", path, &[&meant]);
            name.suggestion = Some(meant.clone());
            let describe = |_: &_| format!("unknown field `{path}`; did you mean `{meant}`?");
            return Err(node.origin.unknown_name("", name, describe));
        }
        let path = path.trim();
        let later = node.origin.clone();
        self.overrides.push((path.to_owned(), later.clone()));
        let replaced = self.tree.find(path).cloned();
        self.tree.set(path, node)?;
        self.tree.inherit(&DEFAULTS);
        if path == "channel.propagation" {
            self.reopen_default_shadowing()?;
        }
        if let Some(replaced) = replaced {
            self.note_undone_options(path, &replaced, &later);
        }
        Ok(())
    }

    /// A file that only repeats the default shadowing does not hold it against a propagation model
    /// that is chosen later.
    fn reopen_default_shadowing(&mut self) -> Result<()> {
        let shadowing = self.tree.nearest(SHADOWING);
        let usual = DEFAULTS.nearest(SHADOWING);
        if !shadowing.origin.typed && shadowing.as_typed() == usual.as_typed() {
            self.tree.set(SHADOWING, usual.clone())?;
        }
        Ok(())
    }

    /// Warns of each option whose value was in `replaced`, and is now lost.
    fn note_undone_options(&mut self, path: &str, replaced: &Node, later: &Origin) {
        for (path, earlier) in replaced.leaves(path) {
            let origin = &earlier.origin;
            // The program sets some fields itself, and those are there to be changed.
            if !origin.typed || !origin.source.starts_with("--") {
                continue;
            }
            let now = self.tree.find(&path).map(Node::as_typed);
            if now != Some(earlier.as_typed()) {
                self.undone
                    .push(format!("{later} undoes {origin}, which set {path}"));
            }
        }
    }

    /// The policies as they are written; none if that is not a list.
    pub fn policy_texts(&self) -> Vec<String> {
        match &self.tree.nearest("policies").value {
            Value::List(items) => items.iter().map(Node::as_typed).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether `battery.initial` is an amount, and the same as the capacity.
    pub fn starts_full_by_amount(&self) -> bool {
        let amount = |path| self.tree.nearest(path).read::<Stored>().ok();
        amount("battery.initial").is_some_and(|initial| Some(initial) == amount("battery.capacity"))
    }

    pub(super) fn is_set_by_option(&self, path: &str) -> bool {
        self.overrides.iter().any(|(set, _)| set == path)
    }

    /// Whether a propagation model may bring its own shadowing.
    pub(super) fn leaves_shadowing_open(&self) -> bool {
        self.tree.nearest(SHADOWING).origin.is_default
    }

    /// Whether a preset of modes may bring its own bandwidth.
    pub(super) fn leaves_bandwidth_open(&self) -> bool {
        self.tree.nearest("radio.bandwidth").origin.is_default
    }

    /// An error about the first of `paths`, placed where the user wrote one of them.
    pub fn fault(&self, paths: &[&str], problem: impl Display) -> Error {
        self.fault_of_kind(FailureKind::BadValue, paths, problem)
    }

    pub(super) fn fault_of_kind(
        &self,
        kind: FailureKind,
        paths: &[&str],
        problem: impl Display,
    ) -> Error {
        let error = Error::new(kind, Location::default(), problem.to_string());
        self.locate(paths, error)
    }

    /// Adds the scenario's line to an error in the input. Its location keeps an imported file that
    /// it names.
    pub(super) fn locate(&self, paths: &[&str], error: Error) -> Error {
        if !error.is_input() {
            return error;
        }
        let origins = || paths.iter().map(|path| &self.tree.nearest(path).origin);
        let origin = origins()
            .find(|origin| origin.typed)
            .or(origins().find(|origin| !origin.is_default))
            .unwrap_or(&self.tree.origin);
        error.amended(|message, location| {
            *message = format!("{origin}: {}: {message}", paths[0]);
            if location.file.is_none() {
                *location = origin.location();
            }
            location.field = Some(paths[0].to_owned());
        })
    }

    /// An error about whatever was set at or under `path`.
    pub fn fault_under(&self, path: &str, problem: &str) -> Error {
        let set = self.overrides.iter().find(|(set, _)| set.starts_with(path));
        self.fault(&[set.map_or(path, |(set, _)| set)], problem)
    }

    /// The file that the value at `path` names. `leading` is the fields that the value may give by
    /// position.
    pub(super) fn source(&self, path: &str, file: &str, part: Part, leading: &[&str]) -> Source {
        let node = self.tree.nearest(path);
        let mut variant = "";
        let mut fields = Vec::new();
        match &node.value {
            Value::Fields(name, named) => {
                variant = name;
                for (key, value) in named {
                    fields.push((key.clone(), value.to_string()));
                }
            }
            Value::Tuple(name, items) => {
                variant = name;
                for (&key, value) in leading.iter().zip(items) {
                    fields.push((key.to_owned(), value.to_string()));
                }
            }
            _ => fields.push(("file".to_owned(), node.to_string())),
        }
        let origin = &self.tree.nearest(&format!("{path}.file")).origin;
        let paste = Paste::Field {
            path: path.to_owned(),
            variant: variant.to_owned(),
            fields,
            is_typed: origin.typed,
        };
        Source {
            path: origin.folder.join(file),
            part,
            paste,
        }
    }
}

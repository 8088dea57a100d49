//! Brings the files that a scenario names into it.

mod curve;
mod layout;
mod packet_errors;
mod recording;
mod surface;

use super::device_fields::SYNONYMS;
use super::draft::{DEFAULTS, Draft};
use super::spec::Spec;
use crate::error::Result;
use crate::import::Notes;
use crate::model::harvester::Harvester;
use crate::syntax::{Node, Value};
use curve::CurveFile;
use packet_errors::ErrorsFile;
pub use recording::{RecordingCache, recording};
use surface::SurfaceFiles;

enum HarvesterFiles {
    Curve(CurveFile),
    Surface(SurfaceFiles),
}

impl HarvesterFiles {
    fn import(self, draft: &Draft, path: &str, notes: &mut Notes) -> Result<Harvester> {
        match self {
            Self::Curve(file) => file.import(draft, path, notes),
            Self::Surface(files) => files.import(draft, path, notes),
        }
    }
}

/// Whether the value is the variant `name`, and names a file instead of listing `points`.
fn is_import(node: &Node, name: &str) -> bool {
    let is_list = |item: &Node| matches!(item.value, Value::List(_));
    match &node.value {
        Value::Tuple(found, items) => {
            found.eq_ignore_ascii_case(name) && !items.iter().any(is_list)
        }
        Value::Fields(found, fields) => {
            found.eq_ignore_ascii_case(name) && fields.iter().all(|(key, _)| key != "points")
        }
        _ => false,
    }
}

/// Takes the value at `path` out if it is such an import, and leaves `stand_in` in its place.
fn take_import(tree: &mut Node, path: &str, name: &str, stand_in: &Value) -> Result<Option<Node>> {
    let import = match tree.find(path) {
        Some(node) if is_import(node, name) => node.clone(),
        _ => return Ok(None),
    };
    tree.set(
        path,
        Node {
            value: stand_in.clone(),
            origin: import.origin.clone(),
        },
    )?;
    Ok(Some(import))
}

/// A field of a device type, or else of the scenario.
fn path_of(device_type: Option<usize>, field: &str) -> String {
    match device_type {
        Some(index) => format!("devices[{index}].{field}"),
        None => field.to_owned(),
    }
}

/// The draft's fields, with an imported layout and imported curves written out in them.
pub fn read_with_tables(draft: &Draft, notes: &mut Notes) -> Result<Spec> {
    let mut tree = draft.tree.clone();
    let layout = take_import(
        &mut tree,
        "topology",
        "File",
        &DEFAULTS.nearest("topology").value,
    )?;
    let exists = |index: &usize| draft.tree.find(&format!("devices[{index}]")).is_some();
    let device_types = (0..).take_while(exists).map(Some);
    let no_harvester = Value::Word("None".to_owned());
    let no_errors = Value::Word("Threshold".to_owned());
    let mut curves = Vec::new();
    let mut error_tables = Vec::new();
    for device_type in [None].into_iter().chain(device_types) {
        let path = path_of(device_type, "harvester");
        if let Some(node) = take_import(&mut tree, &path, "Table", &no_harvester)? {
            curves.push((device_type, path, HarvesterFiles::Curve(node.read()?)));
        } else if let Some(node) = take_import(&mut tree, &path, "Surface", &no_harvester)? {
            curves.push((device_type, path, HarvesterFiles::Surface(node.read()?)));
        }
        let path = path_of(device_type, "radio.errors");
        if let Some(node) = take_import(&mut tree, &path, "Table", &no_errors)? {
            error_tables.push((device_type, path, node.read::<ErrorsFile>()?));
        }
    }
    let mut spec: Spec = tree.read_with_synonyms(SYNONYMS)?;
    if let Some(node) = layout {
        layout::import(draft, &node.read()?, &mut spec, notes)
            .map_err(|error| draft.locate(&["topology"], error))?;
    }
    for (device_type, path, file) in curves {
        let table = file.import(draft, &path, notes)?;
        match device_type {
            Some(index) => spec.devices[index].harvester = Some(table),
            None => spec.harvester = table,
        }
    }
    for (device_type, path, file) in error_tables {
        let table = Some(file.import(draft, &path, notes)?);
        match device_type {
            Some(index) => spec.devices[index].radio.errors = table,
            None => spec.radio.errors = table,
        }
    }
    Ok(spec)
}

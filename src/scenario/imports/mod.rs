//! Brings the files that a scenario names into it.

mod curve;
mod layout;
mod recording;

use super::device_fields::SYNONYMS;
use super::draft::{DEFAULTS, Draft};
use super::spec::Spec;
use crate::error::Result;
use crate::import::Notes;
use crate::syntax::{Node, Value};
use curve::CurveFile;
pub use recording::{RecordingCache, recording};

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

/// Takes the value at `path` out if it is such an import. The default of the field `stand_in` takes
/// its place.
fn take_import(tree: &mut Node, path: &str, name: &str, stand_in: &str) -> Result<Option<Node>> {
    let import = match tree.find(path) {
        Some(node) if is_import(node, name) => node.clone(),
        _ => return Ok(None),
    };
    tree.set(path, DEFAULTS.nearest(stand_in).clone())?;
    Ok(Some(import))
}

/// The field that holds the harvester of a device type, or else that of the scenario.
fn harvester_path(device_type: Option<usize>) -> String {
    match device_type {
        Some(index) => format!("devices[{index}].harvester"),
        None => "harvester".to_owned(),
    }
}

/// The draft's fields, with an imported layout and harvester written out in them.
pub fn read_with_tables(draft: &Draft, notes: &mut Notes) -> Result<Spec> {
    let mut tree = draft.tree.clone();
    let layout = take_import(&mut tree, "topology", "File", "topology")?;
    let exists = |index: &usize| draft.tree.find(&format!("devices[{index}]")).is_some();
    let device_types = (0..).take_while(exists).map(Some);
    let mut curves = Vec::new();
    for device_type in [None].into_iter().chain(device_types) {
        let path = harvester_path(device_type);
        if let Some(node) = take_import(&mut tree, &path, "Table", "harvester")? {
            curves.push((device_type, node.read::<CurveFile>()?));
        }
    }
    let mut spec: Spec = tree.read_with_synonyms(SYNONYMS)?;
    if let Some(node) = layout {
        layout::import(draft, &node.read()?, &mut spec, notes)
            .map_err(|error| draft.locate(&["topology"], error))?;
    }
    for (device_type, file) in curves {
        let table = file.import(draft, &harvester_path(device_type), notes)?;
        match device_type {
            Some(index) => spec.devices[index].harvester = Some(table),
            None => spec.harvester = table,
        }
    }
    Ok(spec)
}

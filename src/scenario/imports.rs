//! Brings the files that a scenario names into it.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;

use super::device_fields::Initial;
use super::{Draft, Loader, Spec};
use crate::error::{Error, Result};
use crate::import::curve::{self, Selection};
use crate::import::recording::{RecordedFile, Recording};
use crate::import::{Notes, layout};
use crate::model::harvester::{Harvester, Outside, default_above, default_below};
use crate::model::per_user::PerUser;
use crate::model::topology::{Topology, default_cell_radius};
use crate::syntax::{Node, Value};
use crate::units::{Bits, Joules, Metres, Stored};

/// A result folder's copy of recorded gains.
pub const GAINS_FILE: &str = "recorded_gains.h5";

/// What a recording was read from: the file, the options and the shape that was asked for.
type Source = (PathBuf, RecordedFile, (usize, usize));
/// Recordings and their checksums, so that a sweep reads each once.
pub(super) type Recordings = Vec<(Source, Arc<Recording>, u32)>;

/// `topology: File(…)`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayoutFile {
    file: String,
    haps: Option<String>,
    first_cell: Option<u32>,
    #[serde(default = "default_cell_radius")]
    cell_radius: Metres,
}

/// `harvester: Table(file: …)`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CurveFile {
    file: String,
    input: Option<String>,
    output: Option<String>,
    frequency: Option<String>,
    input_unit: Option<String>,
    output_unit: Option<String>,
    #[serde(default = "default_below")]
    below: Outside,
    #[serde(default = "default_above")]
    above: Outside,
}

/// Takes the value at `path` out if it is the variant `name` and has no `points` of its own. `stand_in` takes its place.
fn take_import(tree: &mut Node, path: &str, name: &str, stand_in: &Node) -> Result<Option<Node>> {
    let imports = |node: &&Node| match &node.value {
        Value::Tuple(found, items) => {
            found.eq_ignore_ascii_case(name) && items.iter().all(|item| !matches!(item.value, Value::List(_)))
        }
        Value::Fields(found, fields) => {
            found.eq_ignore_ascii_case(name) && fields.iter().all(|(key, _)| key != "points")
        }
        _ => false,
    };
    let Some(import) = tree.find(path).filter(imports).cloned() else { return Ok(None) };
    tree.set(path, stand_in.clone()).map(|()| Some(import))
}

/// Names the scenario's line as well as the imported file's.
fn from<'a>(draft: &'a Draft, path: &'a str) -> impl Fn(Error) -> Error + 'a {
    move |error| if let Error::Input(problem) = error { draft.fault(&[path], problem) } else { error }
}

/// The draft's fields, with an imported layout and harvester written out in them.
pub fn read_with_tables(draft: &Draft, defaults: &Node, notes: &mut Notes) -> Result<Spec> {
    let mut tree = draft.tree.clone();
    let layout = take_import(&mut tree, "topology", "File", defaults.nearest("topology"))?;
    let types = (0..).take_while(|place| draft.tree.find(&format!("devices[{place}]")).is_some());
    let mut curves = Vec::new();
    for place in [None].into_iter().chain(types.map(Some)) {
        let path = place.map_or("harvester".to_owned(), |place: usize| format!("devices[{place}].harvester"));
        let curve = take_import(&mut tree, &path, "Table", defaults.nearest("harvester"))?;
        curves.extend(
            curve.map(|node| node.read::<CurveFile>()).transpose()?.map(|curve| (place, path, curve)),
        );
    }
    let mut spec: Spec = tree.read()?;
    if let Some(node) = layout {
        import_layout(draft, &node.read()?, &mut spec, notes).map_err(from(draft, "topology"))?;
    }
    for (place, path, CurveFile { file, input, output, frequency, input_unit, output_unit, below, above }) in
        curves
    {
        let selection = Selection { input, output, frequency, input_unit, output_unit };
        let points = curve::import(&draft.locate(&format!("{path}.file"), &file), &selection, notes);
        let table = Harvester::Table { points: points.map_err(from(draft, &path))?, below, above };
        match place {
            Some(place) => spec.devices[place].harvester = Some(table),
            None => spec.harvester = table,
        }
    }
    Ok(spec)
}

fn import_layout(draft: &Draft, options: &LayoutFile, spec: &mut Spec, notes: &mut Notes) -> Result<()> {
    let path = draft.locate("topology.file", &options.file);
    let hap_file = options.haps.as_ref().map(|file| draft.locate("topology.haps", file));
    let imported = layout::import(&path, hap_file.as_deref(), options.first_cell, notes)?;
    let column = |which: usize, field: &str| {
        let values: Vec<_> = imported.values.iter().map(|values| values[which]).collect();
        // What the user has just typed outranks the file.
        if draft.overrides.iter().any(|(set, _)| set == field) { vec![None; values.len()] } else { values }
    };
    overlay(&mut spec.traffic.demand, &column(0, "traffic.demand"), Bits);
    overlay(&mut spec.battery.initial, &column(1, "battery.initial"), |level_j| {
        Initial::Stored(Stored::Energy(Joules(level_j)))
    });
    overlay(&mut spec.battery.capacity, &column(2, "battery.capacity"), |level_j| {
        Stored::Energy(Joules(level_j))
    });
    spec.topology =
        Topology::Explicit { haps: imported.haps, users: imported.users, cell_radius: options.cell_radius };
    Ok(())
}

/// Replaces the users' values that the file gives. A list of the wrong length is left for the check to name.
fn overlay<T: Copy>(field: &mut PerUser<T>, given: &[Option<f64>], quantity: fn(f64) -> T) {
    if given.iter().any(Option::is_some) && field.listed().is_none_or(|count| count == given.len()) {
        *field = PerUser::Each(
            given.iter().enumerate().map(|(user, value)| value.map_or(field.of(user), quantity)).collect(),
        );
    }
}

/// Reads `channel.recorded`, and points it at the copy that the result folder will keep. `usual` is the
/// default topology, which gives way to a recording of one HAP.
pub fn recording(
    draft: &Draft,
    spec: &mut Spec,
    usual: &Topology,
    loader: &mut Loader,
) -> Result<Option<Arc<Recording>>> {
    const FIELD: &str = "channel.recorded";
    let Some(options) = spec.channel.recorded.take() else { return Ok(None) };
    let path = draft.locate("channel.recorded.file", &options.file);
    let shape = |spec: &Spec| (spec.topology.user_count(), spec.topology.cell_count());
    let wanted = shape(spec);
    let source = (path.clone(), options.clone(), wanted);
    let (recording, checksum) = match loader.recordings.iter().find(|(known, ..)| *known == source) {
        Some((_, recording, checksum)) => (Arc::clone(recording), *checksum),
        None => {
            let recording = Arc::new(
                Recording::import(&path, &options, Some(wanted), &mut loader.notes)
                    .map_err(from(draft, FIELD))?,
            );
            let checksum = recording.checksum()?;
            loader.recordings.push((source, Arc::clone(&recording), checksum));
            (recording, checksum)
        }
    };
    let (file, users, haps) = (path.display(), recording.users, recording.haps);
    if options.checksum.is_some_and(|expected| expected != checksum) {
        return Err(
            draft.fault(&[FIELD], format!("{file} holds other gains than this scenario was resolved with"))
        );
    }
    if let (true, 1, Topology::Random { cells, users_per_cell, .. }) =
        (spec.topology == *usual, haps, &mut spec.topology)
    {
        (*cells, *users_per_cell) = (1, users as u32);
        loader
            .notes
            .push(format!("the topology is the default, so it follows {file}: one cell of {users} users"));
    }
    if shape(spec) != (users, haps) {
        let (have, cells) = shape(spec);
        let problem = format!(
            "{file} has {users} users and {haps} HAPs, but the topology has {have} and {cells}. Give one that \
             matches, such as topology: Random(cells: {haps}, users_per_cell: {})",
            users.div_ceil(haps)
        );
        return Err(draft.fault(&[FIELD, "topology"], problem));
    }
    if !options.looping {
        check_length(&recording, spec).map_err(|(field, problem)| {
            draft.fault(
                &[FIELD, field],
                format!("{file} {problem}. Lower {field}, or loop with recorded: (file: …, looping: true)"),
            )
        })?;
    }
    let (file, checksum) = (GAINS_FILE.to_owned(), Some(checksum));
    spec.channel.recorded =
        Some(RecordedFile { file, looping: options.looping, checksum, ..RecordedFile::default() });
    Ok(Some(recording))
}

fn check_length(recording: &Recording, spec: &Spec) -> Result<(), (&'static str, String)> {
    let (recorded, needed) = (recording.segments.len(), spec.most_replications() as usize);
    if (1..needed).contains(&recorded) {
        return Err((
            "replications",
            format!("has the channels of {recorded} replications, and {needed} would run past its end"),
        ));
    }
    let frames = recording
        .segments
        .iter()
        .take(needed)
        .map(|segment| segment.frames)
        .min()
        .unwrap_or(recording.frames);
    if frames < spec.frames.count.into() {
        return Err((
            "frames.count",
            format!("has {frames} frames, and {} would run past its end", spec.frames.count),
        ));
    }
    Ok(())
}

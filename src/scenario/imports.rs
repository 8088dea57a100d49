//! Brings the files that a scenario names into it.

use std::path::PathBuf;
use std::sync::Arc;

use super::device_fields::{Initial, SYNONYMS};
use super::spec::GAINS_FILE;
use super::{Draft, Spec};
use crate::error::{Error, Result};
use crate::import::curve::{self, Selection};
use crate::import::gains::{self, GainRequest, RecordedFile, Recording};
use crate::import::layout::{self, LayoutFile};
use crate::import::{Notes, file_options};
use crate::model::harvester::{Harvester, Outside, default_above, default_below};
use crate::model::per_user::PerUser;
use crate::model::topology::{Topology, default_cell_radius};
use crate::syntax::{Node, Value};
use crate::units::{Bits, Coulombs, Dimension, Joules, Seconds, Stored, counted, number};

/// Recordings, what they were read from and their checksums, so that a sweep reads each once.
pub(super) type Recordings = Vec<((PathBuf, GainRequest), Arc<Recording>, u32)>;

file_options! {
    /// `harvester: Table(file: …)`.
    struct CurveFile {
        file: String,
        input: Option<String>,
        output: Option<String>,
        frequency: Option<String>,
        input_unit: Option<String>,
        output_unit: Option<String>,
        below: Option<Outside>,
        above: Option<Outside>,
        series: Option<String>,
    }
}

/// Takes the value at `path` out if it is the variant `name` and has no `points` of its own. `stand_in` takes its place.
fn take_import(tree: &mut Node, path: &str, name: &str, stand_in: &Node) -> Result<Option<Node>> {
    let imports = |node: &&Node| match &node.value {
        Value::Tuple(found, items) => {
            found.eq_ignore_ascii_case(name)
                && items
                    .iter()
                    .all(|item| !matches!(item.value, Value::List(_)))
        }
        Value::Fields(found, fields) => {
            found.eq_ignore_ascii_case(name) && fields.iter().all(|(key, _)| key != "points")
        }
        _ => false,
    };
    let Some(import) = tree.find(path).filter(imports).cloned() else {
        return Ok(None);
    };
    tree.set(path, stand_in.clone()).map(|()| Some(import))
}

/// Names the scenario's line as well as the imported file's.
fn from<'a>(draft: &'a Draft, path: &'a str) -> impl Fn(Error) -> Error + 'a {
    move |error| draft.locate(&[path], error)
}

/// The draft's fields, with an imported layout and harvester written out in them.
pub fn read_with_tables(draft: &Draft, defaults: &Node, notes: &mut Notes) -> Result<Spec> {
    let mut tree = draft.tree.clone();
    let layout = take_import(&mut tree, "topology", "File", defaults.nearest("topology"))?;
    let types = (0..).take_while(|place| draft.tree.find(&format!("devices[{place}]")).is_some());
    let mut curves = Vec::new();
    for place in [None].into_iter().chain(types.map(Some)) {
        let path = place.map_or("harvester".to_owned(), |place: usize| {
            format!("devices[{place}].harvester")
        });
        let curve = take_import(&mut tree, &path, "Table", defaults.nearest("harvester"))?;
        curves.extend(
            curve
                .map(|node| node.read::<CurveFile>())
                .transpose()?
                .map(|curve| (place, path, curve)),
        );
    }
    let mut spec: Spec = tree.read_with_synonyms(SYNONYMS)?;
    if let Some(node) = layout {
        import_layout(draft, &node.read()?, &mut spec, notes).map_err(from(draft, "topology"))?;
    }
    for (place, path, options) in curves {
        let source = draft.source(
            &path,
            &options.file,
            options.part(),
            &[
                "file",
                "input",
                "output",
                "frequency",
                "input_unit",
                "output_unit",
                "below",
                "above",
            ],
        );
        let CurveFile {
            input,
            output,
            frequency,
            input_unit,
            output_unit,
            series,
            below,
            above,
            ..
        } = options;
        let selection = Selection {
            input,
            output,
            frequency,
            input_unit,
            output_unit,
            series,
        };
        let points = curve::averaged(
            &curve::import(&source, &selection, notes).map_err(from(draft, &path))?,
            &source,
            notes,
        );
        let table = Harvester::Table {
            points,
            below: below.unwrap_or_else(default_below),
            above: above.unwrap_or_else(default_above),
        };
        match place {
            Some(place) => spec.devices[place].harvester = Some(table),
            None => spec.harvester = table,
        }
    }
    Ok(spec)
}

fn import_layout(
    draft: &Draft,
    options: &LayoutFile,
    spec: &mut Spec,
    notes: &mut Notes,
) -> Result<()> {
    let source = |path, options: &LayoutFile| {
        draft.source(
            path,
            &options.file,
            options.part(),
            &["file", "haps", "first_cell", "cell_radius"],
        )
    };
    if options.haps.as_ref().is_some_and(|own| {
        own.haps.is_some() || own.first_cell.is_some() || own.cell_radius.is_some()
    }) {
        return Err(Error::Input(
            "`haps`, `first_cell` and `cell_radius` belong beside `haps`, and not inside it"
                .to_owned(),
        ));
    }
    let file = source("topology", options);
    let hap_file = options
        .haps
        .as_ref()
        .map(|own| source("topology.haps", own));
    let imported = layout::import(&file, hap_file.as_ref(), options, notes)?;
    let has_capacitor = spec.battery.capacitor.is_some()
        || spec
            .devices
            .iter()
            .any(|device| device.battery.capacitor.is_some());
    let mut column = |which: usize| {
        let layout::UserValue { option, field, .. } = &layout::VALUES[which];
        let mut values = Vec::from_iter(imported.values.iter().map(|values| values[which]));
        let users = counted(values.iter().flatten().count(), "user");
        match draft.overrides.iter().find(|(set, _)| set == field) {
            _ if values.iter().all(Option::is_none) => {}
            // What the user has just typed outranks the file.
            Some((_, origin)) => {
                notes.push(format!("{origin} overrides the `{option}` column of {file}, for {users}"));
                values.fill(None);
            }
            None if has_capacitor && which > 0 => notes.push(format!(
                "battery.capacitor overrides the `{option}` column of {file}, for the users that have one"
            )),
            None if draft.tree.nearest(field).origin.is_default => {}
            None => notes.push(format!(
                "the `{option}` column of {file} overrides the scenario's {field}, for {users}"
            )),
        }
        values
    };
    let stored = |(value, kind)| {
        if kind == Dimension::Charge {
            Stored::Charge(Coulombs(value))
        } else {
            Stored::Energy(Joules(value))
        }
    };
    overlay(&mut spec.traffic.demand, &column(0), |(bits, _)| Bits(bits));
    overlay(&mut spec.battery.initial, &column(1), |given| match given {
        (share, Dimension::Ratio) => {
            Initial::Percent(number(100.0 * share, 15).parse().unwrap_or(100.0 * share))
        }
        amount => Initial::Stored(stored(amount)),
    });
    overlay(&mut spec.battery.capacity, &column(2), stored);
    if spec.device.is_some() && imported.users.iter().any(|user| user.device.is_some()) {
        notes.push(format!(
            "the `device` column of {file} overrides the scenario's device, where its cell is not empty"
        ));
    }
    let cell_radius = options.cell_radius.unwrap_or_else(default_cell_radius);
    spec.topology = Topology::Explicit {
        haps: imported.haps,
        users: imported.users,
        cell_radius,
    };
    Ok(())
}

/// Replaces the users' values that the file gives. A list of the wrong length is left for the check to name.
fn overlay<T: Copy, G: Copy>(
    field: &mut PerUser<T>,
    given: &[Option<G>],
    quantity: impl Fn(G) -> T,
) {
    if given.iter().any(Option::is_some) && field.listed().is_none_or(|count| count == given.len())
    {
        *field = PerUser::Each(
            given
                .iter()
                .enumerate()
                .map(|(user, value)| value.map_or(field.of(user), &quantity))
                .collect(),
        );
    }
}

/// Reads `channel.recorded`, and points it at the copy that the result folder will keep. `usual` is the
/// default topology, which gives way to a recording of one HAP.
pub fn recording(
    draft: &Draft,
    spec: &mut Spec,
    usual: &Topology,
    known: &mut Recordings,
    notes: &mut Notes,
) -> Result<Option<Arc<Recording>>> {
    const FIELD: &str = "channel.recorded";
    let Some(options) = spec.channel.recorded.take() else {
        return Ok(None);
    };
    let file = draft.source(
        FIELD,
        &options.file,
        options.part(),
        &[
            "file", "looping", "unit", "axes", "uplink", "downlink", "checksum",
        ],
    );
    let shape = |spec: &Spec| (spec.topology.user_count(), spec.topology.cell_count());
    let request = GainRequest {
        options: options.clone(),
        shape: shape(spec),
        is_shape_free: spec.topology == *usual,
        period_s: spec.period_s().filter(|&period_s| period_s > 0.0),
        frames: match options.frames_per_replication {
            Some(block) => u64::from(block.max(1)) * u64::from(spec.most_replications().max(1)),
            None => spec.frames.count.into(),
        },
    };
    let key = (file.path.clone(), request);
    let (recording, checksum) = match known.iter().find(|(found, ..)| *found == key) {
        Some((_, recording, checksum)) => (Arc::clone(recording), *checksum),
        None => {
            let recording =
                Arc::new(gains::import(&file, &key.1, notes).map_err(from(draft, FIELD))?);
            let checksum = recording.checksum()?;
            known.push((key, Arc::clone(&recording), checksum));
            (recording, checksum)
        }
    };
    let users = recording.users;
    let haps = recording.haps;
    if options
        .checksum
        .is_some_and(|expected| expected != checksum)
    {
        return Err(draft.fault(
            &[FIELD],
            format!("{file} holds other gains than this scenario was resolved with"),
        ));
    }
    if let (
        true,
        1,
        Topology::Random {
            cells,
            users_per_cell,
            ..
        },
    ) = (spec.topology == *usual, haps, &mut spec.topology)
    {
        *cells = 1;
        *users_per_cell = users as u32;
        notes.push(format!(
            "the topology is the default, so it follows {file}: one cell of {}",
            counted(users, "user")
        ));
    }
    if shape(spec) != (users, haps) {
        let (have, cells) = shape(spec);
        let problem = format!(
            "{file} has {} and {}, but the topology has {have} and {cells}. Give one that \
             matches, such as topology: Random(cells: {haps}, users_per_cell: {})",
            counted(users, "user"),
            counted(haps, "HAP"),
            users.div_ceil(haps)
        );
        return Err(draft.fault(&[FIELD, "topology"], problem));
    }
    if !options.looping {
        check_length(&recording, spec).map_err(|(field, problem)| {
            draft.fault(
                &[FIELD, field],
                format!(
                    "{file} {problem}. Lower {field}, or play it in a loop: {}",
                    file.with(&[("looping", "true".to_owned())])
                ),
            )
        })?;
    }
    // The copy of a part of a log must not pass for all of it.
    let file = GAINS_FILE.to_owned();
    let checksum = Some(checksum);
    let looping = options.looping && !recording.is_shortened;
    spec.channel.recorded = Some(RecordedFile {
        file,
        looping,
        checksum,
        frames_per_replication: options.frames_per_replication,
        ..RecordedFile::default()
    });
    Ok(Some(recording))
}

fn check_length(recording: &Recording, spec: &Spec) -> Result<(), (&'static str, String)> {
    let recorded = recording.segments.len();
    let needed = spec.most_replications() as usize;
    if (1..needed).contains(&recorded) {
        return Err((
            "replications",
            format!(
                "has the channels of {recorded} replications, and {needed} would run past its end"
            ),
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
        let each = if recorded > 0 {
            " for each replication"
        } else {
            ""
        };
        let time = |period_s| format!(" ({})", Seconds(frames as f64 * period_s));
        let time = spec.period_s().map_or_else(String::new, time);
        return Err((
            "frames.count",
            format!(
                "has {frames} frames{time}{each}, and {} would run past its end",
                spec.frames.count
            ),
        ));
    }
    Ok(())
}

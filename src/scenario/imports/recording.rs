//! Recorded gains from a file, checked against the scenario that plays them.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Result;
use crate::import::gains::{self, GainRequest, RecordedFile, Recording};
use crate::import::{Notes, Source};
use crate::model::topology::Topology;
use crate::scenario::draft::Draft;
use crate::scenario::spec::{GAINS_FILE, Spec};
use crate::units::{Seconds, counted};

const FIELD: &str = "channel.recorded";
/// The fields that may be given by position, in order.
const LEADING_FIELDS: [&str; 7] = [
    "file", "looping", "unit", "axes", "uplink", "downlink", "checksum",
];

#[derive(Clone)]
struct CachedRecording {
    path: PathBuf,
    request: GainRequest,
    recording: Arc<Recording>,
    checksum: u32,
}

/// The recordings that have been read, so that a sweep reads each once.
#[derive(Default)]
pub struct RecordingCache(Vec<CachedRecording>);

impl RecordingCache {
    fn read(
        &mut self,
        file: &Source,
        request: GainRequest,
        notes: &mut Notes,
    ) -> Result<CachedRecording> {
        let is_same =
            |known: &&CachedRecording| known.path == file.path && known.request == request;
        if let Some(known) = self.0.iter().find(is_same) {
            return Ok(known.clone());
        }
        let recording = Arc::new(gains::import(file, &request, notes)?);
        let new = CachedRecording {
            path: file.path.clone(),
            request,
            checksum: recording.checksum()?,
            recording,
        };
        self.0.push(new.clone());
        Ok(new)
    }
}

/// The numbers of users and of HAPs.
fn shape(spec: &Spec) -> (usize, usize) {
    (spec.topology.user_count(), spec.topology.cell_count())
}

fn frames_needed(options: &RecordedFile, spec: &Spec) -> u64 {
    match options.frames_per_replication {
        Some(block) => u64::from(block.max(1)) * u64::from(spec.most_replications().max(1)),
        None => spec.frames.count.into(),
    }
}

fn check_shape(draft: &Draft, file: &Source, recording: &Recording, spec: &Spec) -> Result<()> {
    let Recording { users, haps, .. } = *recording;
    let (own_users, own_cells) = shape(spec);
    if own_users == users && own_cells == haps {
        return Ok(());
    }
    let problem = format!(
        "{file} has {} and {}, but the topology has {own_users} and {own_cells}. Give one that \
         matches, such as topology: Random(cells: {haps}, users_per_cell: {})",
        counted(users, "user"),
        counted(haps, "HAP"),
        users.div_ceil(haps)
    );
    Err(draft.fault(&[FIELD, "topology"], problem))
}

/// The field that asks for more than the recording has, and what it has.
fn shortfall(recording: &Recording, spec: &Spec) -> Option<(&'static str, String)> {
    let recorded = recording.segments.len();
    let needed = spec.most_replications() as usize;
    if (1..needed).contains(&recorded) {
        let problem = format!(
            "has the channels of {recorded} replications, and {needed} would run past its end"
        );
        return Some(("replications", problem));
    }
    let played = recording.segments.iter().take(needed);
    let shortest = played.map(|segment| segment.frames).min();
    let frames = shortest.unwrap_or(recording.frames);
    let count = spec.frames.count;
    if frames >= count.into() {
        return None;
    }
    let mut length = format!("{frames} frames");
    if let Some(period_s) = spec.period_s() {
        length += &format!(" ({})", Seconds(frames as f64 * period_s));
    }
    if recorded > 0 {
        length += " for each replication";
    }
    let problem = format!("has {length}, and {count} would run past its end");
    Some(("frames.count", problem))
}

/// Reads `channel.recorded`, and points it at the copy that the result folder will keep. `usual` is
/// the default topology, which gives way to a recording of one HAP.
pub fn recording(
    draft: &Draft,
    spec: &mut Spec,
    usual: &Topology,
    cache: &mut RecordingCache,
    notes: &mut Notes,
) -> Result<Option<Arc<Recording>>> {
    let Some(options) = spec.channel.recorded.take() else {
        return Ok(None);
    };
    let file = draft.source(FIELD, &options.file, options.part(), &LEADING_FIELDS);
    let is_shape_free = spec.topology == *usual;
    let request = GainRequest {
        options: options.clone(),
        shape: shape(spec),
        is_shape_free,
        period_s: spec.period_s().filter(|&period_s| period_s > 0.0),
        frames: frames_needed(&options, spec),
    };
    let CachedRecording {
        recording,
        checksum,
        ..
    } = cache
        .read(&file, request, notes)
        .map_err(|error| draft.locate(&[FIELD], error))?;
    if options
        .checksum
        .is_some_and(|expected| expected != checksum)
    {
        let problem = format!("{file} holds other gains than this scenario was resolved with");
        return Err(draft.fault(&[FIELD], problem));
    }
    if is_shape_free
        && recording.haps == 1
        && let Topology::Random {
            cells,
            users_per_cell,
            ..
        } = &mut spec.topology
    {
        *cells = 1;
        *users_per_cell = recording.users as u32;
        let users = counted(recording.users, "user");
        notes.push(format!(
            "the topology is the default, so it follows {file}: one cell of {users}"
        ));
    }
    check_shape(draft, &file, &recording, spec)?;
    if recording.antennas > 1 {
        spec.radio.antennas.get_or_insert(recording.antennas as u32);
    }
    if spec.radio.antenna_count() > recording.antennas {
        let problem = format!(
            "{file} gives the gains of {}. A beam needs each antenna's complex gain: name such an \
             array with {FIELD}.antennas",
            counted(recording.antennas, "antenna")
        );
        return Err(draft.fault(&["radio.antennas", FIELD], problem));
    }
    if !options.looping
        && let Some((field, problem)) = shortfall(&recording, spec)
    {
        let looping = file.with(&[("looping", "true".to_owned())]);
        let problem = format!("{file} {problem}. Lower {field}, or play it in a loop: {looping}");
        return Err(draft.fault(&[FIELD, field], problem));
    }
    spec.channel.recorded = Some(RecordedFile {
        file: GAINS_FILE.to_owned(),
        // The copy of a part of a log must not pass for all of it.
        looping: options.looping && !recording.is_shortened,
        checksum: Some(checksum),
        frames_per_replication: options.frames_per_replication,
        ..RecordedFile::default()
    });
    Ok(Some(recording))
}

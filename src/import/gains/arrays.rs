//! Recorded gains from HDF5: arrays saved by h5py or MATLAB v7.3, or a trace's own channels.

use std::path::Path;

use super::Notes;
use super::gain_scale::{Evidence, Scale};
use super::gain_tables::{DOWNLINK, UPLINK};
use super::header::Column;
use super::recording::{Axis, FORMAT, RecordedFile, Recording, Segment};
use crate::error::{Error, Result, excerpt, refuse};
use crate::hdf5::{Array, Reader};

const BLOCK_VALUES: usize = 1 << 18;
const USUAL: [Axis; 3] = [Axis::Frame, Axis::User, Axis::Hap];

/// An array, and what each of its stored axes counts.
struct Oriented {
    array: Array,
    axes: Vec<Axis>,
}

fn size_along(shape: &[usize], axes: &[Axis], axis: Axis) -> usize {
    axes.iter().position(|&found| found == axis).map_or(1, |place| shape[place])
}

impl Oriented {
    fn sizes(&self) -> [usize; 3] {
        USUAL.map(|axis| size_along(&self.array.shape, &self.axes, axis))
    }

    /// `count` frames from `first`, in the order frame, user, HAP.
    fn block(&self, first: usize, count: usize) -> Result<Vec<f64>> {
        let frame_axis = self.axes.iter().position(|&axis| axis == Axis::Frame).unwrap_or(0);
        let stored = self.array.slab(frame_axis, first, count)?;
        let mut shape = self.array.shape.clone();
        shape[frame_axis] = count;
        let stride =
            |axis| self.axes.iter().position(|&a| a == axis).map_or(0, |at| shape[at + 1..].iter().product());
        let ([_, users, haps], [by_frame, by_user, by_hap]) = (self.sizes(), USUAL.map(stride));
        let value = |at: usize| {
            stored[at / (users * haps) * by_frame + at / haps % users * by_user + at % haps * by_hap]
        };
        Ok((0..stored.len()).map(value).collect())
    }

    fn place(&self, at: usize) -> String {
        let [_, users, haps] = self.sizes();
        format!("frame {}, user {}, hap {}", at / (users * haps), at / haps % users, at % haps)
    }
}

/// Each block's first frame and length.
fn blocks(frames: usize, links: usize) -> impl Iterator<Item = (usize, usize)> {
    let step = (BLOCK_VALUES / links).max(1);
    (0..frames).step_by(step).map(move |first| (first, step.min(frames - first)))
}

fn orient(
    array: Array,
    path: &Path,
    option: Option<&[Axis]>,
    wanted: Option<(usize, usize)>,
    notes: &mut Notes,
) -> Result<Oriented> {
    let (rank, matlab) = (array.shape.len(), array.is_from_matlab());
    // MATLAB stores the axes of its arrays in reverse.
    let stored = |axes: &[Axis]| -> Vec<Axis> {
        if matlab { axes.iter().rev().copied().collect() } else { axes.to_vec() }
    };
    let seen: Vec<_> = if matlab { array.shape.iter().rev().copied().collect() } else { array.shape.clone() };
    let what = format!(
        "{}: `{}` of shape {seen:?}{}",
        path.display(),
        array.name,
        if matlab { " in MATLAB" } else { "" }
    );
    if !(1..=3).contains(&rank) {
        refuse!("{what} should have the axes frame, user and hap, or the first two for one HAP");
    }
    let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]].into_iter();
    let orders: Vec<Vec<Axis>> = orders
        .filter(|order| (rank..3).all(|place| order[place] == place))
        .map(|order| order[..rank].iter().map(|&axis| USUAL[axis]).collect())
        .collect();
    if let Some(axes) = option {
        if !orders.iter().any(|order| order == axes) {
            refuse!("{what}: axes is {axes:?}; expected {:?} in some order", orders[0]);
        }
        return Ok(Oriented { axes: stored(axes), array });
    }
    let fits = |axes: &&Vec<Axis>| {
        wanted.is_none_or(|wanted| {
            wanted == (size_along(&seen, axes, Axis::User), size_along(&seen, axes, Axis::Hap))
        })
    };
    let fitting: Vec<_> = orders.iter().filter(fits).collect();
    // Orders that differ only in where an axis of one stands read the same values.
    let telling = |axes: &[Axis]| -> Vec<Axis> {
        axes.iter().zip(&seen).filter(|(_, n)| **n > 1).map(|(a, _)| *a).collect()
    };
    let (axes, why) = match fitting[..] {
        [first, ..] if fitting.iter().all(|other| telling(other) == telling(first)) => {
            (first, "the only order that fits")
        }
        [first, ..] if *first != orders[0] => {
            refuse!("{what} fits the network in more than one way. Say which, as in axes: {first:?}")
        }
        _ => (&orders[0], "the usual order (set `axes` for another)"),
    };
    notes.push(format!("{what}: axes read as {axes:?}, {why}"));
    Ok(Oriented { axes: stored(axes), array })
}

/// The names of the uplink's and the downlink's arrays.
fn choose(file: &Reader, options: &RecordedFile, notes: &mut Notes) -> Result<[String; 2]> {
    // MATLAB keeps its own bookkeeping under names that start with '#'.
    let names: Vec<_> = file.dataset_names().into_iter().filter(|name| !name.starts_with('#')).collect();
    let only_one = |is_it: &dyn Fn(&str) -> bool| {
        let found: Vec<_> = names.iter().filter(|name| is_it(name)).collect();
        (found.len() == 1).then(|| found[0].clone())
    };
    let title = |name: &str| Column::new(name.rsplit('/').next().unwrap_or(name));
    let find = |wanted: &str| {
        only_one(&|name| {
            name == wanted.trim_start_matches('/') || title(name).title.eq_ignore_ascii_case(wanted)
        })
    };
    let missing = |wanted: &str| {
        let (path, held) = (file.path().display(), excerpt(&names.join(", ")));
        Error::Input(format!(
            "{path} has no one array `{wanted}`; it holds {held}. Choose with uplink: \"…\" and downlink: \"…\""
        ))
    };
    let pick = |option: &Option<String>, usual: &[&str]| match option {
        Some(name) => find(name).map(Some).ok_or_else(|| missing(name)),
        None => Ok(only_one(&|name| usual.contains(&&*title(name).name))),
    };
    let only = || (names.len() == 1).then(|| names[0].clone());
    let uplink = pick(&options.uplink, &UPLINK)?.or_else(only).ok_or_else(|| missing("uplink"))?;
    let downlink = pick(&options.downlink, &DOWNLINK)?.unwrap_or_else(|| {
        notes.push(format!(
            "{}: there is no downlink array, so `{uplink}` serves both ways",
            file.path().display()
        ));
        uplink.clone()
    });
    let unused: Vec<_> =
        names.iter().filter(|&name| *name != uplink && *name != downlink).map(String::as_str).collect();
    if !unused.is_empty() {
        notes.push(format!("{}: arrays not used: {}", file.path().display(), excerpt(&unused.join(", "))));
    }
    Ok([uplink, downlink])
}

pub fn import(
    path: &Path,
    options: &RecordedFile,
    wanted: Option<(usize, usize)>,
    notes: &mut Notes,
) -> Result<Recording> {
    let file = Reader::open(path)?;
    if matches!(file.text("format").ok().flatten().as_deref(), Some("wpcn-trace" | FORMAT)) {
        return import_own(&file);
    }
    let [uplink, downlink] = choose(&file, options, notes)?;
    let mut open = |name: &str| {
        let side = orient(file.array(name)?, path, options.axes.as_deref(), wanted, notes)?;
        let [frames, users, haps] = side.sizes();
        Recording::check_size(path, frames as u64, users as u64, haps as u64)?;
        let mut evidence = Evidence::default();
        for (first, count) in blocks(frames, users * haps) {
            let values = (first * users * haps..).zip(side.block(first, count)?);
            values.for_each(|(at, value)| evidence.observe(value, || side.place(at)));
        }
        let titled = name.to_lowercase().ends_with("db").then_some(Scale::Db);
        Ok::<_, Error>((
            side,
            evidence.decide(format!("{}: `{name}`", path.display()), titled, options.unit, notes)?,
        ))
    };
    let sides = [open(&uplink)?, open(&downlink)?];
    if sides[0].0.sizes() != sides[1].0.sizes() {
        refuse!("{}: `{uplink}` and `{downlink}` differ in shape", path.display());
    }
    copy(path, &sides, sides[0].0.sizes()[0])
}

/// A trace's channels, or a result folder's copy of a recording.
fn import_own(file: &Reader) -> Result<Recording> {
    let side =
        |name| Ok::<_, Error>((Oriented { array: file.array(name)?, axes: USUAL.to_vec() }, Scale::Linear));
    let (sides, owners) =
        ([side("channels/uplink")?, side("channels/downlink")?], file.array("channels/replication")?);
    let (up, down) = (&sides[0].0.array.shape, &sides[1].0.array.shape);
    if up.len() != 3 || down.len() != 3 || up[1..] != down[1..] || owners.shape.len() != 1 {
        refuse!("{} is damaged: its channels have the wrong shape", file.path().display());
    }
    // The columns of a trace that was cut short can differ in length.
    let frames = up[0].min(down[0]).min(if owners.shape[0] > 0 { owners.shape[0] } else { usize::MAX });
    if frames == 0 {
        refuse!("{} recorded no channels; make it with --trace full", file.path().display());
    }
    let mut recording = copy(file.path(), &sides, frames)?;
    for (first, count) in blocks(frames.min(owners.shape[0]), 1) {
        for (frame, owner) in (first as u64..).zip(owners.slab(0, first, count)?) {
            match recording.segments.last_mut().filter(|last| last.replication == owner as u32) {
                Some(last) => last.frames += 1,
                None => {
                    recording.segments.push(Segment { replication: owner as u32, first: frame, frames: 1 })
                }
            }
        }
    }
    Ok(recording)
}

fn copy(path: &Path, sides: &[(Oriented, Scale); 2], frames: usize) -> Result<Recording> {
    let [_, users, haps] = sides[0].0.sizes();
    let recording = Recording::empty(path, frames as u64, users as u64, haps as u64)?;
    let links = users * haps;
    for (first, count) in blocks(frames, links) {
        let mut bytes = vec![[0; 8]; 2 * count * links];
        for (half, (side, scale)) in sides.iter().enumerate() {
            for (at, value) in side.block(first, count)?.into_iter().enumerate() {
                let gain = scale.gain(value).map_err(|problem| {
                    let place = side.place(first * links + at);
                    Error::Input(format!(
                        "{}: `{}`: {value} at {place} {problem}",
                        path.display(),
                        side.array.name
                    ))
                })?;
                bytes[(2 * (at / links) + half) * links + at % links] = gain.to_le_bytes();
            }
        }
        recording.write(first as u64, bytes.as_flattened())?;
    }
    Ok(recording)
}

//! Recorded gains from arrays, which include a trace's own channels.

use super::columns::{DOWNLINK, UPLINK, suggests_downlink};
use super::options::{Axis, Gaps, Request};
use super::orientation::{self, USUAL, size_along};
use super::profile::Course;
use super::recording::{FORMAT, Recording, Segment};
use super::resample::Log;
use super::scale::{Conversion, Evidence, Implausible, KINDS, Unscaled};
use super::strays::{self, Leader};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::format::arrays::{Array, Arrays, Entry};
use crate::import::notes::Notes;
use crate::import::source::{Source, offer, quoted};
use crate::import::table::header::FileColumn;

const BLOCK_VALUES: usize = 1 << 18;

/// An array, what each of its axes counts, and how its values become gains.
struct Side {
    array: Array,
    axes: Vec<Axis>,
    conversion: Conversion,
}

/// Each block's first frame and length.
fn blocks(frames: usize, links: usize) -> impl Iterator<Item = (usize, usize)> {
    let step = (BLOCK_VALUES / links.max(1)).max(1);
    (0..frames)
        .step_by(step)
        .map(move |first| (first, step.min(frames - first)))
}

impl Side {
    fn sizes(&self) -> [usize; 3] {
        USUAL.map(|axis| size_along(&self.array.shape, &self.axes, axis))
    }

    /// Visits `count` frames from `first`. Each value comes with its place in the order frame, user, HAP.
    fn for_each(
        &self,
        (first, count): (usize, usize),
        mut visit: impl FnMut(usize, f64) -> Result<()>,
    ) -> Result<()> {
        let place = |axis| self.axes.iter().position(|&found| found == axis);
        let block = self
            .array
            .block(place(Axis::Frame).unwrap_or(0), first, count)?;
        let [_, users, haps] = self.sizes();
        let [by_frame, by_user, by_hap] =
            USUAL.map(|axis| place(axis).map_or(0, |at| block.strides[at]));
        (0..count * users * haps).try_for_each(|at| {
            visit(
                first * users * haps + at,
                block.at(at / (users * haps) * by_frame
                    + at / haps % users * by_user
                    + at % haps * by_hap),
            )
        })
    }

    fn place(&self, at: usize) -> String {
        let [_, users, haps] = self.sizes();
        format!(
            "frame {}, user {}, hap {}",
            at / (users * haps),
            at / haps % users,
            at % haps
        )
    }

    fn fault(&self, source: &Source, at: usize, value: f64, problem: &str) -> Error {
        Error::Input(format!(
            "{source}: `{}`: {value} at {} {problem}",
            self.array.name,
            self.place(at)
        ))
    }
}

fn title(name: &str) -> FileColumn {
    FileColumn::new(name.rsplit('/').next().unwrap_or(name))
}

fn group(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(group, _)| group)
}

/// The name of the uplink's array, and of the downlink's if it has its own.
fn choose(
    entries: &[Entry],
    source: &Source,
    request: &Request,
    notes: &mut Notes,
) -> Result<(String, Option<String>)> {
    let named = |is_it: &dyn Fn(&str) -> bool| {
        entries
            .iter()
            .map(|entry| &*entry.name)
            .filter(|name| is_it(name))
            .collect::<Vec<_>>()
    };
    let offers = |option, names: &[&str]| {
        names
            .iter()
            .map(|name| offer(format!("for `{}`", excerpt(name)), option, quoted(name)))
            .collect::<Vec<_>>()
    };
    let mut others: Vec<_> = entries
        .iter()
        .filter(|entry| !entry.is_scalar() || entries.len() == 1)
        .map(|entry| &*entry.name)
        .collect();
    let missing = |option, wanted: &str, found: &[&str]| {
        let problem = format!(
            "{source} has no single array `{}`; it holds {}. Choose with `{option}`:",
            excerpt(wanted),
            excerpt(&named(&|_| true).join(", "))
        );
        source.ask(
            problem,
            offers(option, if found.is_empty() { &others } else { found }),
        )
    };
    let given = |option, wanted: &String| {
        let exact = named(&|name| {
            name == wanted.trim_start_matches('/') || name.replace('/', ".") == *wanted
        });
        match (
            &exact[..],
            &named(&|name| title(name).title.eq_ignore_ascii_case(wanted))[..],
        ) {
            ([only, ..], _) | ([], [only]) => Ok(*only),
            ([], found) => Err(missing(option, wanted, found)),
        }
    };
    let uplink = match (
        &request.options.uplink,
        &named(&|name| UPLINK.contains(&&*title(name).name))[..],
        &others[..],
    ) {
        (Some(wanted), ..) => given("uplink", wanted)?,
        (None, [only], _) | (None, [], [only]) => *only,
        (None, found, _) => return Err(missing("uplink", "uplink", found)),
    };
    let usual = named(&|name| name != uplink && DOWNLINK.contains(&&*title(name).name));
    let beside: Vec<_> = usual
        .iter()
        .copied()
        .filter(|name| group(name) == group(uplink))
        .collect();
    // One that stands beside another uplink belongs to that.
    let is_taken = |name: &str| {
        !named(&|other| {
            other != uplink
                && group(other) == group(name)
                && title(other).name == title(uplink).name
        })
        .is_empty()
    };
    let downlink = match (&request.options.downlink, &beside[..], &usual[..]) {
        (Some(wanted), ..) => Some(given("downlink", wanted)?),
        (None, [only], _) => Some(*only),
        (None, [], [only]) if !is_taken(only) => Some(*only),
        (None, ..) => {
            match named(&|name| {
                name != uplink && (usual.contains(&name) || suggests_downlink(&title(name)))
            })[..]
            {
                [] => None,
                ref likely => {
                    let same = offer("to use the uplink both ways", "downlink", quoted(uplink));
                    let problem = format!(
                        "{source}: it is not clear which array is the downlink of `{uplink}`. Choose with `downlink`:"
                    );
                    return Err(source.ask(
                        problem,
                        offers("downlink", likely).into_iter().chain([same]),
                    ));
                }
            }
        }
    };
    notes.extend(
        downlink.is_none().then(|| {
            format!("{source}: there is no downlink array, so `{uplink}` serves both ways")
        }),
    );
    others.retain(|&name| name != uplink && Some(name) != downlink);
    notes.extend(
        (!others.is_empty())
            .then(|| format!("{source}: arrays not used: {}", excerpt(&others.join(", ")))),
    );
    Ok((uplink.to_owned(), downlink.map(str::to_owned)))
}

fn open(
    file: &dyn Arrays,
    name: &str,
    source: &Source,
    request: &Request,
    notes: &mut Notes,
) -> Result<Side> {
    let array = file.array(name)?;
    let options = &request.options;
    let what = format!("{source}: `{name}`");
    let axes = orientation::axes(
        &format!("{what} of shape {:?}", array.shape),
        &array.shape,
        source,
        request,
        notes,
    )?;
    let mut evidence = Evidence {
        is_complex: array.is_complex,
        ..Evidence::default()
    };
    let mut side = Side {
        array,
        axes,
        conversion: Conversion::NONE,
    };
    let [frames, users, haps] = side.sizes();
    Recording::check_size(source, frames as u64, users as u64, haps as u64)?;
    // A matrix may be a table, with times in its first column.
    let is_table = side.axes == USUAL[..2] && options.axes.is_none() && !side.array.is_complex;
    let mut courses = vec![Course::default(); if is_table { users } else { 0 }];
    for block in blocks(frames, users * haps) {
        side.for_each(block, |at, value| {
            if !value.is_nan() && Some(value) != options.missing {
                evidence.observe(value, at as u64);
                for course in courses.get_mut(at % users) {
                    course.observe(value);
                }
            }
            Ok(())
        })?;
    }
    if strays::leader(&courses.iter().collect::<Vec<_>>(), options.unit) != Leader::Gain {
        let mut offers = strays::offers(&Vec::from_iter(0..users), &[0], &courses[0]);
        for (_, options) in offers.iter_mut() {
            options.push(("uplink", quoted(name)));
        }
        let problem = format!(
            "{what}: column 1 only rises or only falls, like a time, a distance or a sequence number. Say what it is:"
        );
        return Err(source.ask(problem, offers));
    }
    let title = title(name);
    // `h_w` is more likely a channel's name than a power in watts.
    let unit = title
        .unit(&[])
        .filter(|unit| KINDS.contains(&unit.dimension) && unit.is_logarithmic());
    let values = Unscaled {
        what,
        evidence,
        title: Some(&title),
        unit,
        place: &|at| side.place(at as usize),
    };
    side.conversion = Conversion::decide(&values, source, options, notes)?;
    Ok(side)
}

pub fn import(
    file: &dyn Arrays,
    source: &Source,
    request: &Request,
    notes: &mut Notes,
) -> Result<Recording> {
    if matches!(file.label().as_deref(), Some("wpcn-trace" | FORMAT)) {
        return import_own(file, source);
    }
    let (uplink, downlink) = choose(&file.entries()?, source, request, notes)?;
    let names = [uplink].into_iter().chain(downlink);
    let sides = names
        .map(|name| open(file, &name, source, request, notes))
        .collect::<Result<Vec<_>>>()?;
    let [frames, users, haps] = sides[0].sizes();
    if let Some(other) = sides
        .iter()
        .find(|side| side.sizes() != [frames, users, haps])
    {
        refuse!(
            "{source}: `{}` and `{}` differ in shape",
            sides[0].array.name,
            other.array.name
        );
    }
    let mut implausible = Implausible::default();
    let mut gain = |side: &Side, at: usize, value: f64| {
        if value.is_nan() || Some(value) == request.options.missing {
            return Ok(None);
        }
        let gain = side
            .conversion
            .gain(value)
            .map_err(|problem| side.fault(source, at, value, problem))?;
        implausible.observe(gain, || {
            format!("`{}` at {}", side.array.name, side.place(at))
        });
        Ok(Some(gain))
    };
    let recording = if request.options.gaps.is_some() {
        let mut log = Log::new(source, (users, haps), sides.len() > 1)?;
        let links = users * haps;
        for ((half, side), block) in sides
            .iter()
            .enumerate()
            .flat_map(|side| blocks(frames, links).map(move |block| (side, block)))
        {
            side.for_each(block, |at, value| {
                log.add(
                    half,
                    at % links,
                    (at / links) as f64,
                    gain(side, at, value)?,
                    0,
                )
            })?;
        }
        log.record(
            false,
            request,
            |link| format!("user {}, hap {}", link / haps, link % haps),
            notes,
        )?
    } else {
        copy(source, &sides, frames, |side, at, value| {
            gain(side, at, value)?.ok_or_else(|| {
                Gaps::ask(
                    source,
                    side.fault(source, at, value, "is not a finite gain"),
                )
            })
        })?
    };
    implausible.warn(source, notes);
    Ok(recording)
}

/// A trace's channels, or a result folder's copy of a recording.
fn import_own(file: &dyn Arrays, source: &Source) -> Result<Recording> {
    let side = |name| {
        Ok::<_, Error>(Side {
            array: file.array(name)?,
            axes: USUAL.to_vec(),
            conversion: Conversion::NONE,
        })
    };
    let sides = [side("channels/uplink")?, side("channels/downlink")?];
    let owners = file.array("channels/replication")?;
    let up = &sides[0].array.shape;
    let down = &sides[1].array.shape;
    if up.len() != 3 || down.len() != 3 || up[1..] != down[1..] || owners.shape.len() != 1 {
        refuse!("{source} is damaged: its channels have the wrong shape");
    }
    // The columns of a trace that was cut short can differ in length.
    let frames = up[0].min(down[0]).min(if owners.shape[0] > 0 {
        owners.shape[0]
    } else {
        usize::MAX
    });
    if frames == 0 {
        refuse!("{source} recorded no channels; make it with --trace full");
    }
    let gain = |side: &Side, at, value| {
        side.conversion
            .gain(value)
            .map_err(|problem| side.fault(source, at, value, problem))
    };
    if let Ok(numbers) = file.array("channels/frame")
        && let [length] = numbers.shape[..]
    {
        for (first, count) in blocks(frames.min(length), 1) {
            let block = numbers.block(0, first, count)?;
            if (1..count).any(|at| block.at(at) > block.at(at - 1) + 1.0) {
                refuse!(
                    "{source} recorded the channels of only some frames; make it with --trace full"
                );
            }
        }
    }
    let mut recording = copy(source, &sides, frames, gain)?;
    for (first, count) in blocks(frames.min(owners.shape[0]), 1) {
        let block = owners.block(0, first, count)?;
        for (frame, replication) in (first as u64..).zip((0..count).map(|at| block.at(at) as u32)) {
            match recording
                .segments
                .last_mut()
                .filter(|last| last.replication == replication)
            {
                Some(last) => last.frames += 1,
                None => recording.segments.push(Segment {
                    replication,
                    first: frame,
                    frames: 1,
                }),
            }
        }
    }
    Ok(recording)
}

/// `sides` is the uplink, and the downlink if it differs.
fn copy(
    source: &Source,
    sides: &[Side],
    frames: usize,
    mut gain: impl FnMut(&Side, usize, f64) -> Result<f64>,
) -> Result<Recording> {
    let [_, users, haps] = sides[0].sizes();
    let recording = Recording::empty(source, frames as u64, users as u64, haps as u64)?;
    let links = users * haps;
    for (first, count) in blocks(frames, links) {
        let mut bytes = vec![[0; 8]; 2 * count * links];
        for (half, side) in sides.iter().enumerate() {
            side.for_each((first, count), |at, value| {
                let place = 2 * (at / links - first) * links + at % links;
                let gain = gain(side, at, value)?.to_le_bytes();
                bytes[place + half * links] = gain;
                bytes[place + links] = gain;
                Ok(())
            })?;
        }
        recording.write(first as u64, bytes.as_flattened())?;
    }
    Ok(recording)
}

//! Recorded gains from whole arrays.

use super::antennas::ComplexArray;
use super::array_choice::{self, title_of};
use super::gain_array::{self, GainArray, GainCounts};
use super::options::{Axis, GainRequest, Gaps, LinkDirection, RecordedFile};
use super::orientation;
use super::profile::ColumnValues;
use super::recording::Recording;
use super::resample::{LogTiming, SampleLog};
use super::scale::{ImplausibleGains, KINDS, ScaleEvidence, Unscaled};
use super::strays::{self, FirstColumn};
use crate::error::{Result, refuse};
use crate::import::format::arrays::{Arrays, Entry};
use crate::import::notes::Notes;
use crate::import::offer::quoted;
use crate::import::source::Source;

fn is_lost(value: f64, options: &RecordedFile) -> bool {
    value.is_nan()
        || options
            .missing
            .as_ref()
            .is_some_and(|codes| codes.has_number(value))
}

/// Refuses a matrix whose first column is like the times of a table.
fn check_first_column(
    name: &str,
    columns: &[ColumnValues],
    source: &Source,
    options: &RecordedFile,
) -> Result<()> {
    let values: Vec<_> = columns.iter().collect();
    if strays::judge_first(&values, options.unit) == FirstColumn::Gain {
        return Ok(());
    }
    let problem = format!(
        "{source}: `{name}`: column 1 only rises or only falls, like a time, a distance or a \
         sequence number. Say what it is:"
    );
    let all: Vec<_> = (0..columns.len()).collect();
    let offers = strays::offers(&all, &[0], &columns[0]).into_iter();
    let offers = offers.map(|offer| offer.and("uplink", quoted(name)));
    Err(source.ask(problem, offers))
}

/// One pass over an array, for what its values say about their scale.
fn survey(gains: &GainArray, source: &Source, options: &RecordedFile) -> Result<ScaleEvidence> {
    let mut evidence = ScaleEvidence {
        is_complex: gains.array.is_complex,
        ..ScaleEvidence::default()
    };
    let may_be_a_table = gains.axes == [Axis::Frame, Axis::User]
        && options.axes.is_none()
        && !gains.array.is_complex;
    let users = gains.counts().users;
    let mut columns = Vec::new();
    if may_be_a_table {
        columns.resize(users, ColumnValues::default());
    }
    gains.for_each_value(&mut |place, value| {
        if !is_lost(value, options) {
            evidence.observe(value, place as u64);
            if may_be_a_table {
                columns[place % users].observe(value);
            }
        }
        Ok(())
    })?;
    check_first_column(&gains.array.name, &columns, source, options)?;
    Ok(evidence)
}

/// An array with its axes and its scale decided.
fn open(
    file: &dyn Arrays,
    name: &str,
    source: &Source,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<GainArray> {
    let array = file.array(name)?;
    let what = format!("{source}: `{name}`");
    let with_shape = format!("{what} of shape {:?}", array.shape);
    let axes = orientation::axes(&with_shape, &array.shape, source, request, notes)?;
    let mut gains = GainArray::new(array, axes);
    let GainCounts {
        frames,
        users,
        haps,
    } = gains.counts();
    Recording::check_size(source, frames as u64, users as u64, haps as u64)?;
    let title = title_of(name);
    // `h_w` is more likely a channel's name than a power in watts.
    let unit = title
        .unit(&[])
        .filter(|unit| KINDS.contains(&unit.dimension) && unit.is_logarithmic());
    let values = Unscaled {
        source,
        options: &request.options,
        what,
        evidence: survey(&gains, source, &request.options)?,
        title: Some(&title),
        unit,
        describe_place: &|place| gains.describe(place as usize),
    };
    gains.conversion = values.conversion(notes)?;
    Ok(gains)
}

/// Turns the values of arrays into gains.
struct ValueReader<'a> {
    source: &'a Source,
    options: &'a RecordedFile,
    implausible: ImplausibleGains,
}

impl ValueReader<'_> {
    /// `None` for a lost sample.
    fn gain(&mut self, gains: &GainArray, place: usize, value: f64) -> Result<Option<f64>> {
        if is_lost(value, self.options) {
            return Ok(None);
        }
        let gain = gains.gain(self.source, place, value)?;
        let describe = || format!("`{}` at {}", gains.array.name, gains.describe(place));
        self.implausible.observe(gain, describe);
        Ok(Some(gain))
    }

    /// A lost sample is refused, since there is no rule for gaps.
    fn record_whole(&mut self, arrays: &[GainArray]) -> Result<Recording> {
        let source = self.source;
        let frames = arrays[0].counts().frames;
        gain_array::record(source, arrays, frames, &mut |gains, place, value| {
            self.gain(gains, place, value)?.ok_or_else(|| {
                let fault = gains.fault(source, place, value, "is not a finite gain");
                Gaps::ask(source, fault)
            })
        })
    }

    fn record_with_gaps(
        &mut self,
        arrays: &[GainArray],
        request: &GainRequest,
        notes: &mut Notes,
    ) -> Result<Recording> {
        let GainCounts { users, haps, .. } = arrays[0].counts();
        let links = users * haps;
        let directions = LinkDirection::recorded(arrays.len() > 1);
        let mut log = SampleLog::new(self.source, (users, haps), directions)?;
        for (gains, &direction) in arrays.iter().zip(directions) {
            gains.for_each_value(&mut |place, value| {
                let frame = place / links;
                let gain = self.gain(gains, place, value)?;
                log.add(direction, place % links, frame as f64, gain, 0)
            })?;
        }
        let name_link = |link| format!("user {}, hap {}", link / haps, link % haps);
        log.record(LogTiming::FrameNumbers, request, &name_link, notes)
    }
}

pub fn import(
    file: &dyn Arrays,
    source: &Source,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<Recording> {
    let options = &request.options;
    let mut entries = file.entries()?;
    let Some(wanted) = &options.antennas else {
        return import_powers(file, &entries, source, request, notes);
    };
    if options.downlink.is_some() {
        refuse!("{source}: `antennas` is the downlink, so leave `downlink` out");
    }
    let name = array_choice::named(&entries, source, "antennas", wanted)?.to_owned();
    let gains = ComplexArray::open(file, &name, source)?;
    entries.retain(|entry| entry.name != name);
    if options.uplink.is_none() && entries.iter().all(Entry::is_scalar) {
        notes.push(format!(
            "{source}: there is no uplink array, so the first antenna of `{name}` serves both ways"
        ));
        return gains.record(None, source);
    }
    gains.record(
        Some(import_powers(file, &entries, source, request, notes)?),
        source,
    )
}

fn import_powers(
    file: &dyn Arrays,
    entries: &[Entry],
    source: &Source,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<Recording> {
    let options = &request.options;
    let mut arrays = Vec::new();
    for name in array_choice::choose(entries, source, options, notes)? {
        arrays.push(open(file, name, source, request, notes)?);
    }
    if let [uplink, downlink] = &arrays[..]
        && uplink.counts() != downlink.counts()
    {
        refuse!(
            "{source}: `{}` and `{}` differ in shape",
            uplink.array.name,
            downlink.array.name
        );
    }
    let mut reader = ValueReader {
        source,
        options,
        implausible: ImplausibleGains::default(),
    };
    let recording = if options.gaps.is_some() {
        reader.record_with_gaps(&arrays, request, notes)?
    } else {
        reader.record_whole(&arrays)?
    };
    reader.implausible.warn(source, notes);
    Ok(recording)
}

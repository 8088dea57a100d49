//! Logs: samples that come at any time, or not at all, as one gain for every link and frame.
//!
//! A frame gets the mean linear gain over its length.

use super::options::{GainRequest, Gaps, LinkDirection};
use super::pieces::{PiecewiseGain, SNAP, TimedGain, snapped};
use super::recording::Recording;
use crate::error::{Result, refuse};
use crate::import::notes::Notes;
use crate::import::source::Source;
use crate::units::{Seconds, counted};

/// They are held in memory: 768 MiB.
const MAX_SAMPLES: usize = 1 << 25;
/// Frames are written in batches of about this size.
const BATCH_BYTES: usize = 1 << 20;

/// What a log's moments are.
#[derive(Clone, Copy, PartialEq)]
pub enum LogTiming {
    Seconds,
    FrameNumbers,
}

/// Puts a link's number into words.
type LinkNamer<'a> = &'a dyn Fn(usize) -> String;

/// Where a log lies, in its own unit of time.
struct LogSpan {
    start: f64,
    /// To one step after the last sample.
    length: f64,
    /// The usual interval of the link that is sampled most often.
    step: f64,
    frame_length: f64,
}

impl LogSpan {
    /// The length in frames.
    fn end(&self) -> f64 {
        snapped(self.length / self.frame_length)
    }

    fn whole_frames(&self) -> u64 {
        (self.end() as u64).max(1)
    }

    /// The samples with their times in frames, and one for each moment.
    fn in_frames(&self, mut samples: Vec<TimedGain>) -> Vec<TimedGain> {
        for sample in &mut samples {
            sample.at = snapped((sample.at - self.start) / self.frame_length);
        }
        samples.chunk_by(|a, b| a.at == b.at).map(merged).collect()
    }

    /// What to say of a log with times, of which a run takes `frames`.
    fn describe(&self, request: &GainRequest, frames: u64) -> String {
        let pace = if request.period_s.is_some() {
            "the frame period"
        } else {
            "its own interval, since the frames have no period"
        };
        let mut text = format!(
            "the log lasts {}, with a sample every {}. Resampled to {pace}, it gives {}",
            Seconds(self.length),
            Seconds(self.step),
            counted(self.whole_frames(), "frame")
        );
        if frames < self.whole_frames() {
            text += &format!(", of which the run takes the first {frames}");
        }
        text
    }
}

/// A link's usual interval: the median one. `None` if its samples are all of one moment.
fn usual_step(samples: &[TimedGain], timing: LogTiming) -> Option<f64> {
    if timing == LogTiming::FrameNumbers {
        return Some(1.0);
    }
    let mut steps: Vec<_> = samples
        .windows(2)
        .map(|pair| pair[1].at - pair[0].at)
        .filter(|&step| step > 0.0)
        .collect();
    let middle = steps.len().checked_sub(1)? / 2;
    let (_, median, _) = steps.select_nth_unstable_by(middle, f64::total_cmp);
    Some(*median)
}

/// Samples of the same moment as one, with the mean of those that were not lost.
fn merged(same_moment: &[TimedGain]) -> TimedGain {
    let received = same_moment.iter().filter(|sample| !sample.is_lost());
    let sum: f64 = received.clone().map(|sample| sample.gain).sum();
    TimedGain {
        gain: sum / received.count() as f64,
        ..same_moment[0]
    }
}

/// Each stream is one direction of one link.
fn write_frames(recording: &Recording, streams: &mut [PiecewiseGain], end: f64) -> Result<()> {
    let serves_both_ways = streams.len() == recording.users * recording.haps;
    let mut bytes = Vec::new();
    let mut batch_start = 0;
    for frame in 0..recording.frames {
        let from = frame as f64;
        let to = end.clamp(from + SNAP, from + 1.0);
        let frame_start = bytes.len();
        for stream in &mut *streams {
            bytes.extend(stream.mean(from, to).to_le_bytes());
        }
        if serves_both_ways {
            bytes.extend_from_within(frame_start..);
        }
        if bytes.len() >= BATCH_BYTES || frame + 1 == recording.frames {
            recording.write(batch_start, &bytes)?;
            bytes.clear();
            batch_start = frame + 1;
        }
    }
    Ok(())
}

pub struct SampleLog<'a> {
    source: &'a Source,
    users: usize,
    haps: usize,
    /// The samples of each link's uplink, and then of each downlink if those differ.
    streams: Vec<Vec<TimedGain>>,
    count: usize,
}

impl<'a> SampleLog<'a> {
    pub fn new(
        source: &'a Source,
        (users, haps): (usize, usize),
        directions: &[LinkDirection],
    ) -> Result<Self> {
        Recording::check_size(source, 1, users as u64, haps as u64)?;
        Ok(Self {
            source,
            users,
            haps,
            streams: vec![Vec::new(); directions.len() * users * haps],
            count: 0,
        })
    }

    fn links(&self) -> usize {
        self.users * self.haps
    }

    /// `gain` is `None` for a lost sample.
    pub fn add(
        &mut self,
        direction: LinkDirection,
        link: usize,
        at: f64,
        gain: Option<f64>,
        line: u64,
    ) -> Result<()> {
        self.count += 1;
        if self.count > MAX_SAMPLES {
            refuse!(
                "{}: over the limit of {MAX_SAMPLES} samples for a log with times or gaps; choose \
                 fewer `rows` or `columns`",
                self.source
            );
        }
        let stream = match direction {
            LinkDirection::Uplink => link,
            LinkDirection::Downlink => self.links() + link,
        };
        let gain = gain.unwrap_or(f64::NAN);
        self.streams[stream].push(TimedGain { at, gain, line });
        Ok(())
    }

    /// The streams are in order of time.
    fn check_no_frame_twice(&self, name_link: LinkNamer) -> Result<()> {
        for (stream, samples) in self.streams.iter().enumerate() {
            for [one, other] in samples.array_windows() {
                if one.at == other.at {
                    refuse!(
                        "{}:{}: a duplicate: frame {}, {} is also on line {}",
                        self.source,
                        other.line,
                        one.at,
                        name_link(stream % self.links()),
                        one.line
                    );
                }
            }
        }
        Ok(())
    }

    fn span(
        &self,
        usual_steps: &[Option<f64>],
        timing: LogTiming,
        request: &GainRequest,
    ) -> LogSpan {
        let shortest = usual_steps.iter().flatten().copied().reduce(f64::min);
        let step = shortest.or(request.period_s).unwrap_or(1.0);
        let mut start = f64::INFINITY;
        let mut last = f64::NEG_INFINITY;
        for sample in self.streams.iter().flatten() {
            start = start.min(sample.at);
            last = last.max(sample.at);
        }
        let frame_length = match (timing, request.period_s) {
            (LogTiming::Seconds, Some(period_s)) => period_s,
            _ => step,
        };
        LogSpan {
            start,
            length: last - start + step,
            step,
            frame_length,
        }
    }

    /// Notes the gaps that were filled, or refuses them if the user gave no rule.
    fn report_gaps(
        &self,
        streams: &[PiecewiseGain],
        rule: Option<Gaps>,
        name_link: LinkNamer,
        notes: &mut Notes,
    ) -> Result<()> {
        let source = self.source;
        let first_gaps = streams.iter().enumerate().filter_map(|(stream, gain)| {
            let line = *gain.gap_lines.first()?;
            Some((line, stream % self.links()))
        });
        let Some((line, link)) = first_gaps.min() else {
            return Ok(());
        };
        let place = if line > 0 {
            format!("{source}:{line}")
        } else {
            source.to_string()
        };
        let link = name_link(link);
        let count: usize = streams.iter().map(|gain| gain.gap_lines.len()).sum();
        let gaps = counted(count, "gap");
        let Some(rule) = rule else {
            let problem = format!("{place}: samples of {link} are missing here ({gaps} in all)");
            return Err(Gaps::ask(source, problem));
        };
        notes.push(format!(
            "{source}: {gaps} filled by the rule {rule:?}; the first is of {link}, at {place}"
        ));
        Ok(())
    }

    pub fn record(
        mut self,
        timing: LogTiming,
        request: &GainRequest,
        name_link: LinkNamer,
        notes: &mut Notes,
    ) -> Result<Recording> {
        let source = self.source;
        let rule = request.options.gaps;
        let mut usual_steps = Vec::new();
        for samples in &mut self.streams {
            samples.sort_by(|a, b| a.at.total_cmp(&b.at));
            usual_steps.push(usual_step(samples, timing));
        }
        if timing == LogTiming::FrameNumbers {
            self.check_no_frame_twice(name_link)?;
        }
        let span = self.span(&usual_steps, timing, request);

        let mut streams = Vec::new();
        for (stream, samples) in std::mem::take(&mut self.streams).into_iter().enumerate() {
            let samples = span.in_frames(samples);
            if samples.iter().all(TimedGain::is_lost) && rule != Some(Gaps::Zero) {
                refuse!(
                    "{source}: {} has no samples at all; leave it out, or take it as down with \
                     gaps: Zero",
                    name_link(stream % self.links())
                );
            }
            let step = usual_steps[stream].unwrap_or(span.step) / span.frame_length;
            let rule = rule.unwrap_or(Gaps::Hold);
            streams.push(PiecewiseGain::new(&samples, step, span.end(), rule));
        }
        self.report_gaps(&streams, rule, name_link, notes)?;

        let mut frames = span.whole_frames();
        if timing == LogTiming::Seconds {
            frames = frames.min(request.frames.max(1));
            notes.push(format!("{source}: {}", span.describe(request, frames)));
        }
        let mut recording = Recording::empty(source, frames, self.users as u64, self.haps as u64)?;
        recording.is_shortened = frames < span.whole_frames();
        write_frames(&recording, &mut streams, span.end())?;
        Ok(recording)
    }
}

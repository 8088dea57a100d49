//! Logs: samples that come at any time, or not at all, as one gain for every link and frame.
//!
//! A sample holds until the link's next one, and a frame gets the mean linear gain over its length. A gap is a lost
//! sample, or a pause of more than 1.5 of the link's usual intervals; the user's rule gives the gain in it.

use super::options::{Gaps, Request};
use super::recording::Recording;
use crate::error::{Result, refuse};
use crate::import::notes::Notes;
use crate::import::source::Source;
use crate::units::{Seconds, counted};

const MAX_SAMPLES: usize = 1 << 25;
const LONGEST_PAUSE: f64 = 1.5;
/// A time this near to a frame's start, in frames, is on it. Times since 1970 are no more exact than that.
const SNAP: f64 = 1e-4;

#[derive(Clone, Copy)]
struct Point {
    at: f64,
    /// NaN for a lost sample.
    gain: f64,
    line: u64,
}

/// The samples of each link's uplink, and then of each downlink if those differ.
pub struct Log<'a> {
    source: &'a Source,
    shape: (usize, usize),
    streams: Vec<Vec<Point>>,
    count: usize,
}

/// A stretch of one link's time, which lasts until the next one starts.
#[derive(Clone, Copy)]
struct Piece {
    from: f64,
    gain: f64,
    /// In a gap that is interpolated, the time of the sample before it, and the next sample.
    slope: Option<(f64, Point)>,
}

impl Piece {
    fn gain_at(&self, at: f64) -> f64 {
        let Some((since, next)) = self.slope else {
            return self.gain;
        };
        let share = (at - since) / (next.at - since);
        self.gain.powf(1.0 - share) * next.gain.powf(share)
    }
}

fn median_step(points: &[Point]) -> Option<f64> {
    let mut steps: Vec<_> = points
        .windows(2)
        .map(|pair| pair[1].at - pair[0].at)
        .filter(|&step| step > 0.0)
        .collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Samples of the same moment as one, with the mean of those that were not lost.
fn merged(same: &[Point]) -> Point {
    let received = same
        .iter()
        .map(|point| point.gain)
        .filter(|gain| !gain.is_nan());
    Point {
        gain: received.clone().sum::<f64>() / received.count() as f64,
        ..same[0]
    }
}

/// A link from time 0 to `end`, and the line of a sample at each of its gaps.
fn pieces(points: &[Point], usual: f64, end: f64, rule: Gaps) -> (Vec<Piece>, Vec<u64>) {
    let received = || {
        points
            .iter()
            .enumerate()
            .filter(|(_, point)| !point.gain.is_nan())
    };
    let mut pieces = Vec::new();
    let mut gaps = Vec::new();
    let held = |from, gain| Piece {
        from,
        gain,
        slope: None,
    };
    let Some((lost, first)) = received().next() else {
        return (
            vec![held(0.0, 0.0)],
            vec![points.first().map_or(0, |point| point.line)],
        );
    };
    let starts_late = lost > 0 || first.at >= usual - SNAP;
    gaps.extend(starts_late.then_some(points[0].line));
    pieces.push(held(
        0.0,
        if starts_late && rule == Gaps::Zero {
            0.0
        } else {
            first.gain
        },
    ));
    let mut later = received().skip(1);
    for (place, point) in received() {
        let next = later.next().map(|(_, next)| *next);
        pieces.push(held(point.at, point.gain));
        let gap = match points.get(place + 1) {
            Some(after) if after.at - point.at > LONGEST_PAUSE * usual => {
                Some((point.at + usual, point.line))
            }
            Some(after) => after.gain.is_nan().then_some((after.at, after.line)),
            None => {
                (end - point.at >= 2.0 * usual - SNAP).then_some((point.at + usual, point.line))
            }
        };
        if let Some((from, line)) = gap {
            let slope = next
                .filter(|_| rule == Gaps::Interpolate)
                .map(|next| (point.at, next));
            pieces.push(Piece {
                from: snapped(from),
                gain: if rule == Gaps::Zero { 0.0 } else { point.gain },
                slope,
            });
            gaps.push(line);
        }
    }
    (pieces, gaps)
}

fn snapped(at: f64) -> f64 {
    if (at - at.round()).abs() < SNAP {
        at.round()
    } else {
        at
    }
}

/// The mean from `from` to `to`. The pieces that end by then are dropped.
fn mean(pieces: &mut &[Piece], from: f64, to: f64) -> f64 {
    let mut sum = 0.0;
    let mut at = from;
    loop {
        while pieces.get(1).is_some_and(|next| next.from <= at) {
            *pieces = &pieces[1..];
        }
        let until = pieces.get(1).map_or(to, |next| next.from.min(to));
        sum += pieces[0].gain_at(at) * ((until - at) / (to - from));
        if until == to {
            return sum;
        }
        at = until;
    }
}

impl<'a> Log<'a> {
    pub fn new(
        source: &'a Source,
        (users, haps): (usize, usize),
        has_downlink: bool,
    ) -> Result<Self> {
        Recording::check_size(source, 1, users as u64, haps as u64)?;
        Ok(Self {
            source,
            shape: (users, haps),
            streams: vec![Vec::new(); (users * haps) << usize::from(has_downlink)],
            count: 0,
        })
    }

    /// `side` is 0 for the uplink, and `gain` is `None` for a lost sample.
    pub fn add(
        &mut self,
        side: usize,
        link: usize,
        at: f64,
        gain: Option<f64>,
        line: u64,
    ) -> Result<()> {
        self.count += 1;
        if self.count > MAX_SAMPLES {
            refuse!(
                "{}: over the limit of {MAX_SAMPLES} samples for a log with times or gaps; choose fewer `rows` or `columns`",
                self.source
            );
        }
        self.streams[side * self.shape.0 * self.shape.1 + link].push(Point {
            at,
            gain: gain.unwrap_or(f64::NAN),
            line,
        });
        Ok(())
    }

    /// Samples are at times in seconds if `is_timed`, and otherwise at frame numbers. `describe` names a link.
    pub fn record(
        mut self,
        is_timed: bool,
        request: &Request,
        describe: impl Fn(usize) -> String,
        notes: &mut Notes,
    ) -> Result<Recording> {
        let source = self.source;
        let links = self.shape.0 * self.shape.1;
        let rule = request.options.gaps;
        for (stream, points) in self.streams.iter_mut().enumerate() {
            points.sort_by(|a, b| a.at.total_cmp(&b.at));
            if let Some([one, other]) = points
                .array_windows()
                .find(|[one, other]| one.at == other.at && !is_timed)
            {
                refuse!(
                    "{source}:{}: a duplicate: frame {}, {} is also on line {}",
                    other.line,
                    one.at,
                    describe(stream % links),
                    one.line
                );
            }
        }
        let steps: Vec<_> = self
            .streams
            .iter()
            .map(|points| {
                if is_timed {
                    median_step(points)
                } else {
                    Some(1.0)
                }
            })
            .collect();
        let shortest = steps
            .iter()
            .flatten()
            .copied()
            .reduce(f64::min)
            .or(request.period_s)
            .unwrap_or(1.0);
        let frame = request.period_s.filter(|_| is_timed).unwrap_or(shortest);
        let times = || self.streams.iter().flatten().map(|point| point.at);
        let start = times().fold(f64::INFINITY, f64::min);
        let last = times().fold(f64::NEG_INFINITY, f64::max);
        let end = snapped((last - start + shortest) / frame);
        let whole = (end as u64).max(1);
        let frames = if is_timed {
            whole.min(request.frames.max(1))
        } else {
            whole
        };

        let mut all = Vec::new();
        let mut gaps = 0;
        let mut first_gap = None;
        for (stream, (points, step)) in self.streams.into_iter().zip(steps).enumerate() {
            let points: Vec<_> = points
                .iter()
                .map(|point| Point {
                    at: snapped((point.at - start) / frame),
                    ..*point
                })
                .collect();
            let points: Vec<_> = points.chunk_by(|a, b| a.at == b.at).map(merged).collect();
            if points.iter().all(|point| point.gain.is_nan()) && rule != Some(Gaps::Zero) {
                refuse!(
                    "{source}: {} has no samples at all; leave it out, or take it as down with gaps: Zero",
                    describe(stream % links)
                );
            }
            let (pieces, lines) = pieces(
                &points,
                step.unwrap_or(shortest) / frame,
                end,
                rule.unwrap_or(Gaps::Hold),
            );
            gaps += lines.len();
            first_gap = first_gap
                .into_iter()
                .chain(lines.first().map(|&line| (line, stream % links)))
                .min();
            all.push(pieces);
        }
        if let Some((line, link)) = first_gap {
            let place = if line > 0 {
                format!("{source}:{line}")
            } else {
                source.to_string()
            };
            let gaps = counted(gaps, "gap");
            let Some(rule) = rule else {
                return Err(Gaps::ask(
                    source,
                    format!(
                        "{place}: samples of {} are missing here ({gaps} in all)",
                        describe(link)
                    ),
                ));
            };
            notes.push(format!(
                "{source}: {gaps} filled by the rule {rule:?}; the first is of {}, at {place}",
                describe(link)
            ));
        }
        if is_timed {
            let length = Seconds(last - start + shortest);
            let usual = Seconds(shortest);
            let pace = if request.period_s.is_some() {
                "the frame period"
            } else {
                "its own interval, since the frames have no period"
            };
            let part = if frames < whole {
                format!(", of which the run takes the first {frames}")
            } else {
                String::new()
            };
            notes.push(format!("{source}: the log lasts {length}, with a sample every {usual}. Resampled to {pace}, it gives {}{part}", counted(whole, "frame")));
        }
        let mut recording =
            Recording::empty(source, frames, self.shape.0 as u64, self.shape.1 as u64)?;
        recording.is_shortened = frames < whole;
        let mut ahead: Vec<_> = all.iter().map(Vec::as_slice).collect();
        let mut bytes = Vec::new();
        for frame in 0..frames {
            let from = frame as f64;
            let start = bytes.len();
            bytes.extend(ahead.iter_mut().flat_map(|pieces| {
                mean(pieces, from, end.clamp(from + SNAP, from + 1.0)).to_le_bytes()
            }));
            if all.len() == links {
                bytes.extend_from_within(start..);
            }
            if bytes.len() >= 1 << 20 || frame + 1 == frames {
                recording.write(
                    frame + 1 - (bytes.len() / recording.frame_bytes()) as u64,
                    &bytes,
                )?;
                bytes.clear();
            }
        }
        Ok(recording)
    }
}

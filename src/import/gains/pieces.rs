//! One link's samples as a function of time, with its gaps filled. Times are in frames.
//!
//! A sample holds until the link's next one. A gap is a lost sample, or a pause of more than 1.5 of
//! the link's usual intervals; the user's rule gives the gain in it.

use super::options::Gaps;

/// In usual intervals: halfway between a sample that is on time and one that was skipped.
const LONGEST_PAUSE: f64 = 1.5;
/// A time this near to a frame's start, in frames, is on it. Times since 1970 are no more exact
/// than that.
pub const SNAP: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct TimedGain {
    pub at: f64,
    /// NaN for a lost sample.
    pub gain: f64,
    /// 0 in a file that has no lines.
    pub line: u64,
}

impl TimedGain {
    pub fn is_lost(&self) -> bool {
        self.gain.is_nan()
    }
}

pub fn snapped(at: f64) -> f64 {
    if (at - at.round()).abs() < SNAP {
        at.round()
    } else {
        at
    }
}

/// A stretch of one link's time, which lasts until the next one starts.
#[derive(Clone, Copy)]
struct Piece {
    from: f64,
    gain: f64,
    /// In a gap that is interpolated, the time of the sample before it, and the next sample.
    slope: Option<(f64, TimedGain)>,
}

impl Piece {
    fn held(from: f64, gain: f64) -> Self {
        Self {
            from,
            gain,
            slope: None,
        }
    }

    /// The piece from `from` until the `next` sample that was received, after the `last` one.
    fn of_gap(from: f64, last: &TimedGain, next: Option<TimedGain>, rule: Gaps) -> Self {
        match rule {
            Gaps::Zero => Self::held(from, 0.0),
            Gaps::Hold => Self::held(from, last.gain),
            Gaps::Interpolate => Self {
                from,
                gain: last.gain,
                slope: next.map(|next| (last.at, next)),
            },
        }
    }

    fn gain_at(&self, at: f64) -> f64 {
        let Some((since, next)) = self.slope else {
            return self.gain;
        };
        let share = (at - since) / (next.at - since);
        self.gain.powf(1.0 - share) * next.gain.powf(share)
    }
}

/// When the gap that follows a received sample starts, and the line to name for it.
fn gap_after(
    sample: &TimedGain,
    following: Option<&TimedGain>,
    usual_step: f64,
    end: f64,
) -> Option<(f64, u64)> {
    let is_long_pause = match following {
        Some(following) => following.at - sample.at > LONGEST_PAUSE * usual_step,
        None => end - sample.at >= 2.0 * usual_step - SNAP,
    };
    if is_long_pause {
        return Some((sample.at + usual_step, sample.line));
    }
    let following = following?;
    following
        .is_lost()
        .then_some((following.at, following.line))
}

/// A link's gain from time 0 on. It is read from start to end, once.
pub struct PiecewiseGain {
    pieces: Vec<Piece>,
    /// The piece that reading has reached.
    current: usize,
    /// The line of a sample at each gap.
    pub gap_lines: Vec<u64>,
}

impl PiecewiseGain {
    /// The samples are in order of time, and the log lasts until `end`.
    pub fn new(samples: &[TimedGain], usual_step: f64, end: f64, rule: Gaps) -> Self {
        let mut link = Self {
            pieces: Vec::new(),
            current: 0,
            gap_lines: Vec::new(),
        };
        let mut received = (0..samples.len())
            .filter(|&place| !samples[place].is_lost())
            .peekable();
        let Some(&first) = received.peek() else {
            link.pieces.push(Piece::held(0.0, 0.0));
            let line = samples.first().map_or(0, |sample| sample.line);
            link.gap_lines.push(line);
            return link;
        };
        let mut opening_gain = samples[first].gain;
        let starts_late = first > 0 || samples[first].at >= usual_step - SNAP;
        if starts_late {
            link.gap_lines.push(samples[0].line);
            if rule == Gaps::Zero {
                opening_gain = 0.0;
            }
        }
        link.pieces.push(Piece::held(0.0, opening_gain));
        while let Some(place) = received.next() {
            let sample = &samples[place];
            link.pieces.push(Piece::held(sample.at, sample.gain));
            if let Some((from, line)) = gap_after(sample, samples.get(place + 1), usual_step, end) {
                let next = received.peek().map(|&next| samples[next]);
                let gap = Piece::of_gap(snapped(from), sample, next, rule);
                link.pieces.push(gap);
                link.gap_lines.push(line);
            }
        }
        link
    }

    fn start_of_next(&self) -> Option<f64> {
        self.pieces.get(self.current + 1).map(|next| next.from)
    }

    /// The mean linear gain from `from` to `to`. Later calls must not go back in time.
    pub fn mean(&mut self, from: f64, to: f64) -> f64 {
        let mut sum = 0.0;
        let mut at = from;
        loop {
            while self.start_of_next().is_some_and(|start| start <= at) {
                self.current += 1;
            }
            let until = self.start_of_next().map_or(to, |start| start.min(to));
            sum += self.pieces[self.current].gain_at(at) * ((until - at) / (to - from));
            if until == to {
                return sum;
            }
            at = until;
        }
    }
}

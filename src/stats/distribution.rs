//! Schedule lengths: kept exactly for short runs, and in a mergeable sketch for long ones.

use serde::{Deserialize, Serialize};

use super::interval::Estimate;
use super::sums::Sums;

/// A run keeps its lengths exactly up to this many frames.
const EXACT_FRAMES: usize = 1024;
/// The sketch keeps a length's exponent and first 8 binary digits. A bucket's middle is then within
/// 0.2% of every length in it.
const DROPPED_BITS: u32 = 52 - 8;

fn bucket(length_s: f64) -> u32 {
    (length_s.to_bits() >> DROPPED_BITS) as u32
}

fn middle(bucket: u32) -> f64 {
    f64::from_bits(u64::from(bucket) << DROPPED_BITS | 1 << (DROPPED_BITS - 1))
}

/// One run's lengths.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Lengths {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    exact: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sketch: Option<Box<Sketch>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Sketch {
    zeros: u32,
    /// The bucket of `counts[0]`.
    first: u32,
    counts: Vec<u32>,
    /// The extremes of the lengths above zero, exactly.
    least_s: f64,
    most_s: f64,
}

impl Sketch {
    fn add(&mut self, length_s: f64) {
        if length_s == 0.0 {
            self.zeros += 1;
            return;
        }
        let bucket = bucket(length_s);
        if self.counts.is_empty() {
            self.first = bucket;
            self.least_s = length_s;
        } else if bucket < self.first {
            let below = std::iter::repeat_n(0, (self.first - bucket) as usize);
            self.counts.splice(0..0, below);
            self.first = bucket;
        }
        let place = (bucket - self.first) as usize;
        if place >= self.counts.len() {
            self.counts.resize(place + 1, 0);
        }
        self.counts[place] += 1;
        self.least_s = self.least_s.min(length_s);
        self.most_s = self.most_s.max(length_s);
    }

    /// Its lengths, each with its count. One length of the first and of the last bucket is the
    /// extreme itself.
    fn weighted(&self) -> impl Iterator<Item = (f64, u64)> {
        let several = self.counts.len() > 1 || self.counts.first().is_some_and(|&count| count > 1);
        let ends = [
            (0.0, self.zeros.into()),
            (self.least_s, several.into()),
            (self.most_s, (!self.counts.is_empty()).into()),
        ];
        let inner = self.counts.iter().enumerate().map(move |(place, &count)| {
            let taken =
                u32::from(place == 0 && several) + u32::from(place + 1 == self.counts.len());
            let length_s = middle(self.first.saturating_add(place as u32))
                .max(self.least_s)
                .min(self.most_s);
            (length_s, u64::from(count.saturating_sub(taken)))
        });
        ends.into_iter()
            .chain(inner)
            .filter(|&(_, count)| count > 0)
    }
}

impl Lengths {
    #[inline]
    pub fn add(&mut self, length_s: f64) {
        if self.sketch.is_none() && self.exact.len() < EXACT_FRAMES {
            self.exact.push(length_s);
            return;
        }
        let sketch = self.sketch.get_or_insert_default();
        for earlier_s in std::mem::take(&mut self.exact) {
            sketch.add(earlier_s);
        }
        sketch.add(length_s);
    }
}

/// The lengths of many runs, packed.
#[derive(Debug, Clone, Default)]
pub struct RunLengths {
    exact: Vec<f64>,
    /// How many of `exact` each short run has.
    counts: Vec<u32>,
    sketches: Vec<Sketch>,
}

/// How many lengths are at most `limit_s`, and how many there are.
fn rank(weighted: impl Iterator<Item = (f64, u64)>, limit_s: f64) -> [f64; 2] {
    let mut under = 0;
    let mut all = 0;
    for (length_s, count) in weighted {
        if length_s <= limit_s {
            under += count;
        }
        all += count;
    }
    [under as f64, all as f64]
}

/// Sorts lengths that have counts, and joins the equal ones.
fn merge(entries: &mut Vec<(f64, u64)>) {
    entries.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    entries.dedup_by(|next, kept| {
        let is_equal = next.0 == kept.0;
        if is_equal {
            kept.1 += next.1;
        }
        is_equal
    });
}

impl RunLengths {
    /// About the memory that each run of so many frames takes, with what [`Pooled`] needs for it
    /// shared by `policies`.
    pub fn likely_bytes(frames: u32, policies: usize) -> f64 {
        // A count for each of 256 buckets per octave, over ten octaves.
        const SKETCH_BYTES: f64 = 10_000.0;
        if frames as usize > EXACT_FRAMES {
            SKETCH_BYTES
        } else {
            // The count, and for each frame its length and its entries while pooling.
            4.0 + f64::from(frames) * (8.0 + 40.0 / policies as f64)
        }
    }

    pub fn add(&mut self, run: &Lengths) {
        match &run.sketch {
            Some(sketch) => self.sketches.push(Sketch::clone(sketch)),
            None => {
                self.exact.extend(&run.exact);
                self.counts.push(run.exact.len() as u32);
            }
        }
    }

    pub fn is_exact(&self) -> bool {
        self.sketches.is_empty()
    }

    /// For each run, how many of its lengths are at most `limit_s`, and how many it has.
    fn ranks(&self, limit_s: f64) -> Sums<2> {
        let mut sums = Sums::default();
        let mut rest = &self.exact[..];
        for &count in &self.counts {
            let (run, later) = rest.split_at(count as usize);
            sums.add(rank(run.iter().map(|&length_s| (length_s, 1)), limit_s));
            rest = later;
        }
        for sketch in &self.sketches {
            sums.add(rank(sketch.weighted(), limit_s));
        }
        sums
    }
}

/// The lengths of all of a policy's runs, in order of size.
pub struct Pooled<'a> {
    runs: &'a RunLengths,
    /// Rising lengths, each with the count of frames up to and including it.
    cumulative: Vec<(f64, u64)>,
}

impl<'a> Pooled<'a> {
    pub fn new(runs: &'a RunLengths) -> Self {
        let mut cumulative: Vec<_> = runs.exact.iter().map(|&length_s| (length_s, 1)).collect();
        let mut merge_at = 1 << 14;
        for run in &runs.sketches {
            cumulative.extend(run.weighted());
            // Sketches share their buckets, so merging on the way keeps this small.
            if cumulative.len() > merge_at {
                merge(&mut cumulative);
                merge_at = merge_at.max(2 * cumulative.len());
            }
        }
        merge(&mut cumulative);
        for place in 1..cumulative.len() {
            cumulative[place].1 += cumulative[place - 1].1;
        }
        Self { runs, cumulative }
    }

    pub fn count(&self) -> u64 {
        self.cumulative.last().map_or(0, |entry| entry.1)
    }

    fn place_of(&self, rank: u64) -> usize {
        self.cumulative.partition_point(|entry| entry.1 <= rank)
    }

    /// The length with `rank` frames before it; 0 if there are no frames.
    fn ranked(&self, rank: u64) -> f64 {
        self.cumulative
            .get(self.place_of(rank))
            .or(self.cumulative.last())
            .map_or(0.0, |entry| entry.0)
    }

    /// Interpolated between ranks, as NumPy's default is.
    pub fn quantile(&self, share: f64) -> f64 {
        let rank = share * self.count().saturating_sub(1) as f64;
        let below = self.ranked(rank as u64);
        let above = self.ranked(rank as u64 + 1);
        below + (above - below) * rank.fract()
    }

    /// Woodruff's interval: the share of frames under the quantile has an interval over
    /// replications, whose ends are read back off the pooled distribution.
    pub fn quantile_estimate(&self, share: f64) -> Estimate {
        let value = self.quantile(share);
        let count = self.count() as f64;
        let under = self.runs.ranks(value).ratio();
        let Some(half) = under.and_then(|under| Some(under.high? - under.value)) else {
            return Estimate::without_interval(value);
        };
        let length_at = |rank: f64| {
            let is_seen = (0.0..count).contains(&rank);
            is_seen.then(|| self.ranked(rank as u64))
        };
        let low = length_at(((share - half) * count - 0.5).floor());
        let high = length_at(((share + half) * count - 0.5).ceil());
        Estimate {
            value,
            low: low.map(|low| low.min(value)),
            high: high.map(|high| high.max(value)),
        }
    }

    /// The share of the total time that the longest `frames` take.
    pub fn share_of_longest(&self, frames: u64) -> f64 {
        let cut = self.count().saturating_sub(frames);
        let mut before = 0;
        let mut total_s = 0.0;
        let mut longest_s = 0.0;
        for &(length_s, until) in &self.cumulative {
            total_s += length_s * (until - before) as f64;
            longest_s += length_s * until.saturating_sub(before.max(cut)) as f64;
            before = until;
        }
        if total_s > 0.0 {
            longest_s / total_s
        } else {
            0.0
        }
    }

    /// (length, share of frames no longer) at every percent, more densely in the tails, and at both
    /// extremes.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let count = self.count();
        if count == 0 {
            return Vec::new();
        }
        let last = count - 1;
        let mut ranks: Vec<_> = (0..=100).map(|percent| last * percent / 100).collect();
        // In the outer 2%, each rank is half as far again from the end as the one before.
        let mut from_end = 1;
        while from_end < count / 50 {
            ranks.extend([from_end, last - from_end]);
            from_end += from_end.div_ceil(2);
        }
        ranks.sort_unstable();
        let mut points = Vec::new();
        for rank in ranks {
            let (length_s, until) = self.cumulative[self.place_of(rank)];
            points.push((length_s, until as f64 / count as f64));
        }
        points.dedup();
        points
    }
}

//! What was read from a file of gains, so that a misread can be seen.

use serde::Serialize;

use super::terminal::grid;
use crate::error::Result;
use crate::import::gains::Recording;
use crate::scenario::Spec;
use crate::units::{counted, to_db};

/// The most gains that are kept to find the medians. A longer recording gives them from evenly
/// spaced frames.
const KEPT_GAINS: u64 = 1 << 24;
/// More would fill several screens.
const PRINTED_LINKS: usize = 200;

/// In dB. A gain of 0 is `-inf` in text, and `null` in JSON.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
struct GainRange {
    min_db: f64,
    median_db: f64,
    max_db: f64,
}

#[derive(Serialize)]
struct LinkRanges {
    user: usize,
    /// What the file calls the user.
    name: Option<String>,
    hap: usize,
    uplink: GainRange,
    downlink: GainRange,
}

#[derive(Serialize)]
pub struct Overview {
    users: usize,
    haps: usize,
    frames: u64,
    /// Those of them that the study plays.
    frames_used: u64,
    /// The medians are of every so many frames.
    median_step: u64,
    links: Vec<LinkRanges>,
}

impl GainRange {
    fn cells(self) -> [String; 3] {
        [self.min_db, self.median_db, self.max_db].map(|level| format!("{level:.1}"))
    }
}

/// The gains of one link in one direction.
struct GainSummary {
    least: f64,
    most: f64,
    kept: Vec<f64>,
}

impl GainSummary {
    fn spread(mut self) -> GainRange {
        self.kept.sort_unstable_by(f64::total_cmp);
        let lower_middle = self.kept[(self.kept.len() - 1) / 2];
        let upper_middle = self.kept[self.kept.len() / 2];
        GainRange {
            min_db: to_db(self.least),
            median_db: (to_db(lower_middle) + to_db(upper_middle)) / 2.0,
            max_db: to_db(self.most),
        }
    }
}

/// Of each uplink and then of each downlink.
fn spreads(recording: &Recording, median_step: u64) -> Result<Vec<GainRange>> {
    let per_frame = 2 * recording.users * recording.haps;
    let kept_frames = recording.frames.div_ceil(median_step) as usize;
    let empty = |_| GainSummary {
        least: f64::INFINITY,
        most: 0.0,
        kept: Vec::with_capacity(kept_frames),
    };
    let mut summaries: Vec<_> = (0..per_frame).map(empty).collect();
    let mut frame = 0;
    recording.for_each_gain(|place, gain| {
        let summary = &mut summaries[place];
        summary.least = summary.least.min(gain);
        summary.most = summary.most.max(gain);
        if frame % median_step == 0 {
            summary.kept.push(gain);
        }
        if place + 1 == per_frame {
            frame += 1;
        }
    })?;
    Ok(summaries.into_iter().map(GainSummary::spread).collect())
}

fn frames_used(recording: &Recording, spec: &Spec) -> u64 {
    let segments = recording.segments.len().max(1) as u32;
    let played = 0..spec.most_replications().min(segments);
    let frames = u64::from(spec.frames.count);
    played
        .map(|index| recording.segment(index).frames.min(frames))
        .sum()
}

impl Overview {
    pub fn new(recording: &Recording, spec: &Spec) -> Result<Self> {
        let haps = recording.haps;
        let link_count = recording.users * haps;
        let most_kept_frames = (KEPT_GAINS / (2 * link_count as u64)).max(1);
        let median_step = recording.frames.div_ceil(most_kept_frames);
        let spreads = spreads(recording, median_step)?;
        let link = |link: usize| LinkRanges {
            user: link / haps,
            name: recording.user_names.get(link / haps).cloned(),
            hap: link % haps,
            uplink: spreads[link],
            downlink: spreads[link_count + link],
        };
        Ok(Self {
            users: recording.users,
            haps,
            frames: recording.frames,
            frames_used: frames_used(recording, spec),
            median_step,
            links: (0..link_count).map(link).collect(),
        })
    }

    fn table(&self, is_reciprocal: bool) -> String {
        let mut headers = vec!["user", "in the file", "HAP"];
        if is_reciprocal {
            headers.extend(["min", "median", "max"]);
        } else {
            headers.extend(["uplink min", "median", "max"]);
            headers.extend(["downlink min", "median", "max"]);
        }
        let mut rows = Vec::new();
        for link in self.links.iter().take(PRINTED_LINKS) {
            let name = link.name.clone().unwrap_or_default();
            let mut row = vec![link.user.to_string(), name, link.hap.to_string()];
            row.extend(link.uplink.cells());
            if !is_reciprocal {
                row.extend(link.downlink.cells());
            }
            rows.push(row);
        }
        grid(&headers, rows, 2)
    }

    pub fn text(&self) -> String {
        let is_reciprocal = self.links.iter().all(|link| link.uplink == link.downlink);
        let mut text = format!(
            "Recorded gains: {}, {}, {}. In dB{}:\n{}",
            counted(self.users, "user"),
            counted(self.haps, "HAP"),
            counted(self.frames, "frame"),
            if is_reciprocal { ", both ways" } else { "" },
            self.table(is_reciprocal)
        );
        if self.links.len() > PRINTED_LINKS {
            let count = self.links.len();
            text += &format!(
                " These are the first {PRINTED_LINKS} of {count} links; --json lists all.\n"
            );
        }
        if self.frames_used < self.frames {
            let used = self.frames_used;
            text += &format!(
                " The study uses only {used} of these {} frames.\n",
                self.frames
            );
        }
        if self.median_step > 1 {
            text += &format!(
                " The medians are of one frame in every {}.\n",
                self.median_step
            );
        }
        text + "\n"
    }
}

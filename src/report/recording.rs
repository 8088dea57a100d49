//! What was read from a file of gains, so that a misread can be seen.

use serde::Serialize;

use super::terminal::grid;
use crate::error::Result;
use crate::import::gains::Recording;
use crate::scenario::Spec;
use crate::units::{counted, to_db};

/// The most gains that are kept to find the medians. A longer recording gives them from evenly spaced frames.
const KEPT_GAINS: u64 = 1 << 24;
const PRINTED_LINKS: usize = 200;

/// In dB. A gain of 0 is `-inf` in text, and `null` in JSON.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
struct Spread {
    min_db: f64,
    median_db: f64,
    max_db: f64,
}

#[derive(Serialize)]
struct Link {
    user: usize,
    /// What the file calls the user.
    name: Option<String>,
    hap: usize,
    uplink: Spread,
    downlink: Spread,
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
    links: Vec<Link>,
}

impl Overview {
    pub fn new(recording: &Recording, spec: &Spec) -> Result<Self> {
        let Recording {
            users,
            haps,
            frames,
            ..
        } = *recording;
        let links = users * haps;
        let mut frame = 0;
        let median_step = frames.div_ceil((KEPT_GAINS / (2 * links as u64)).max(1));
        let kept_frames = frames.div_ceil(median_step) as usize;
        let mut ranges = vec![(f64::INFINITY, 0.0f64); 2 * links];
        let mut kept = vec![0.0; 2 * links * kept_frames];
        recording.for_each_gain(|place, gain| {
            ranges[place] = (ranges[place].0.min(gain), ranges[place].1.max(gain));
            if frame % median_step == 0 {
                kept[place * kept_frames + (frame / median_step) as usize] = gain;
            }
            frame += u64::from(place + 1 == 2 * links);
        })?;
        let spread = |(gains, (least, most)): (&mut [f64], (f64, f64))| {
            gains.sort_unstable_by(f64::total_cmp);
            let median_db =
                (to_db(gains[(gains.len() - 1) / 2]) + to_db(gains[gains.len() / 2])) / 2.0;
            Spread {
                min_db: to_db(least),
                median_db,
                max_db: to_db(most),
            }
        };
        let spreads: Vec<_> = kept
            .chunks_mut(kept_frames)
            .zip(ranges)
            .map(spread)
            .collect();
        let link = |link: usize| Link {
            user: link / haps,
            name: recording.user_names.get(link / haps).cloned(),
            hap: link % haps,
            uplink: spreads[link],
            downlink: spreads[links + link],
        };
        let segments = spec
            .most_replications()
            .min(recording.segments.len().max(1) as u32);
        let frames_used = (0..segments)
            .map(|at| recording.segment(at).frames.min(spec.frames.count.into()))
            .sum();
        Ok(Self {
            users,
            haps,
            frames,
            frames_used,
            median_step,
            links: (0..links).map(link).collect(),
        })
    }

    pub fn text(&self) -> String {
        let is_reciprocal = self.links.iter().all(|link| link.uplink == link.downlink);
        let row = |link: &Link| {
            let spreads = [link.uplink, link.downlink]
                .into_iter()
                .take(if is_reciprocal { 1 } else { 2 });
            let levels = spreads
                .flat_map(|spread| [spread.min_db, spread.median_db, spread.max_db])
                .map(|level| format!("{level:.1}"));
            [
                link.user.to_string(),
                link.name.clone().unwrap_or_default(),
                link.hap.to_string(),
            ]
            .into_iter()
            .chain(levels)
            .collect()
        };
        let levels: &[&str] = if is_reciprocal {
            &["min", "median", "max"]
        } else {
            &[
                "uplink min",
                "median",
                "max",
                "downlink min",
                "median",
                "max",
            ]
        };
        let mut text = format!(
            "Recorded gains: {}, {}, {}. In dB{}:\n{}",
            counted(self.users, "user"),
            counted(self.haps, "HAP"),
            counted(self.frames, "frame"),
            if is_reciprocal { ", both ways" } else { "" },
            grid(
                &[&["user", "in the file", "HAP"], levels].concat(),
                self.links.iter().take(PRINTED_LINKS).map(row),
                2
            )
        );
        if self.links.len() > PRINTED_LINKS {
            text += &format!(
                " These are the first {PRINTED_LINKS} of {} links; --json lists all.\n",
                self.links.len()
            );
        }
        if self.frames_used < self.frames {
            text += &format!(
                " The study uses only {} of these {} frames.\n",
                self.frames_used, self.frames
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

//! A policy's latest frames, kept until they have been compared with the other policies'.

use super::outcome::Pair;
use crate::engine::FrameLog;

/// Lengths closer than this, relatively, are a tie.
const TIE: f64 = 1e-6;

/// The logarithms of a frame's times.
#[derive(Clone, Copy)]
struct LogTimes {
    length: f64,
    air_time: f64,
}

#[derive(Default)]
pub struct RecentFrames {
    /// For each frame; `None` if nothing was sent.
    times: Vec<Option<LogTimes>>,
    /// For each frame, a bit for each user that was served.
    served: Vec<u64>,
}

impl RecentFrames {
    /// Returns the logarithm of the frame's length, if anything was sent.
    pub fn add(&mut self, log: &FrameLog) -> Option<f64> {
        let times = (log.schedule_length_s > 0.0).then(|| LogTimes {
            length: log.schedule_length_s.ln(),
            air_time: log.air_time_s.ln(),
        });
        self.times.push(times);
        let first = self.served.len();
        let words = log.openings.len().div_ceil(64);
        self.served.resize(first + words, 0);
        for sent in log.transmissions.iter().filter(|sent| sent.delivered) {
            self.served[first + sent.user as usize / 64] |= 1 << (sent.user % 64);
        }
        times.map(|times| times.length)
    }

    pub fn clear(&mut self) {
        self.times.clear();
        self.served.clear();
    }

    fn frames(&self, users: usize) -> impl Iterator<Item = (&Option<LogTimes>, &[u64])> {
        let served = self.served.chunks_exact(users.div_ceil(64));
        self.times.iter().zip(served)
    }

    /// Adds the frames that both policies have had to `pair`.
    pub fn compare(&self, other: &Self, users: usize, pair: &mut Pair) {
        let frames = self.frames(users).zip(other.frames(users));
        for ((own, own_users), (others, other_users)) in frames {
            let alike = own_users.iter().eq(other_users);
            pair.frames += 1;
            pair.unlike += u32::from(!alike);
            let alike_length = pair.alike_length.get_or_insert_default();
            let alike_air_time = pair.alike_air_time.get_or_insert_default();
            let Some((own, others)) = own.zip(*others) else {
                continue;
            };
            let log_ratio = own.length - others.length;
            pair.ratio.add(log_ratio);
            pair.shorter += u32::from(log_ratio < -TIE);
            pair.longer += u32::from(log_ratio > TIE);
            if alike {
                alike_length.add(log_ratio);
                alike_air_time.add(own.air_time - others.air_time);
            }
        }
    }
}

//! How long a replication's next stretch of frames should be. No result depends on it.

use std::time::Duration;

use crate::model::topology::Layout;

/// A stretch grows until it takes this long on one thread, which keeps it in the cache, or on
/// several, which pays for starting them.
const STRETCH_TIME: Duration = Duration::from_micros(700);
const SHARED_STRETCH_TIME: Duration = Duration::from_millis(8);
/// It shrinks only once it takes this many times as long, so that it does not swing.
const SLACK: u32 = 4;
/// The most of its frames times users, and times links. These limit the memory of its logs and of
/// its channels.
const STRETCH_USERS: usize = 1 << 13;
const STRETCH_LINKS: usize = 1 << 16;
/// Less work than this is not worth starting a thread for.
const SHARED_FROM: Duration = Duration::from_micros(500);

pub struct Pace {
    pub frames: usize,
    most_frames: usize,
    pub is_worth_sharing: bool,
}

impl Pace {
    pub fn new(layout: &Layout, antennas: usize) -> Self {
        let users = layout.users.len();
        let links = users * layout.haps.len() * antennas;
        let most_frames = (STRETCH_USERS / users).min(STRETCH_LINKS / links).max(1);
        Self {
            frames: 1,
            most_frames,
            // The first frame of a large network is known to be long before it is timed.
            is_worth_sharing: most_frames == 1,
        }
    }

    /// `work` is the time that the last stretch took, summed over its lanes.
    pub fn adapt(&mut self, work: Duration, was_shared: bool) {
        self.is_worth_sharing = work >= SHARED_FROM;
        let aim = if was_shared {
            SHARED_STRETCH_TIME
        } else {
            STRETCH_TIME
        };
        if work < aim {
            self.frames = (2 * self.frames).min(self.most_frames);
        } else if work > SLACK * aim {
            self.frames = self.frames.div_ceil(2);
        }
    }
}

//! What one user keeps back to stay alive until the horizon.
//!
//! It follows a *silent twin*, which has the same harvest and idle draw but never sends. How far the
//! twin has fallen below full is what a night or a long fade takes, whatever is sent.

use serde::{Deserialize, Serialize};

/// The next fall may be deeper than any so far, by about as much as one day's light differs from
/// another's.
const FALL_HEADROOM: f64 = 0.25;
/// The least margin, as a share of the capacity. The very first fall comes without warning.
const LEAST_HEADROOM: f64 = 0.1;
/// Where the past says nothing of how deep a fall will be, the store is split evenly between
/// staying alive and sending.
const UNKNOWN_FALL: f64 = 0.5;
/// A fall that it could not survive anyway must not take the whole store, or nothing could be saved
/// up for a packet.
const MOST_FOR_FALLS: f64 = 0.8;

/// A user's energy in the present frame.
pub struct Finances {
    /// The charge at the frame's end if it does not send, with what would be spilled.
    pub closing_j: f64,
    pub capacity_j: f64,
    /// The scenario's reserve, or the policy's.
    pub least_j: f64,
    /// Over the whole frame. The second is what it spends even if it does not send.
    pub harvest_j: f64,
    pub unavoidable_j: f64,
    /// After this one, until the horizon.
    pub frames_left: f64,
    pub has_ambient_source: bool,
}

impl Finances {
    pub fn net_j(&self) -> f64 {
        self.harvest_j - self.unavoidable_j
    }
}

/// What a user keeps in this frame.
pub struct Kept {
    pub all_j: f64,
    /// The part of that which the past calls for. Savings for cheaper packets come on top of it.
    pub known_j: f64,
    /// It cannot last until the horizon even if it never sends, so saving is of no use.
    pub is_doomed: bool,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct SilentTwin {
    frames: f64,
    /// Totals over those frames.
    harvested_j: f64,
    spent_j: f64,
    /// How far it is below full: now, at worst, and at worst in a fall that has ended.
    fall_j: f64,
    deepest_j: f64,
    deepest_ended_j: f64,
}

impl SilentTwin {
    pub fn observe(&mut self, now: &Finances) {
        self.frames += 1.0;
        self.harvested_j += now.harvest_j;
        self.spent_j += now.unavoidable_j;
        self.fall_j = (self.fall_j - now.net_j()).clamp(0.0, now.capacity_j);
        self.deepest_j = self.deepest_j.max(self.fall_j);
        if now.net_j() > 0.0 {
            self.deepest_ended_j = self.deepest_j;
        }
    }

    /// What a total so far is multiplied by to give the same from now to the horizon.
    pub fn future_per_past(&self, now: &Finances) -> f64 {
        now.frames_left / self.frames
    }

    /// What it has harvested beyond its needs; negative if it lives on its store.
    pub fn surplus_j(&self) -> f64 {
        self.harvested_j - self.spent_j
    }

    /// Whether a deficit so far will last. One of RF may be a fade, until it has cost much of the
    /// store, and one of an ambient source may always be a night.
    fn is_deficit_lasting(&self, now: &Finances) -> bool {
        let is_proved =
            self.harvested_j == 0.0 || -self.surplus_j() > UNKNOWN_FALL * now.capacity_j;
        is_proved && !now.has_ambient_source
    }

    fn faces_unknown_fall(&self, now: &Finances) -> bool {
        let has_seen_no_night = now.has_ambient_source && self.deepest_ended_j == 0.0;
        self.fall_j > self.deepest_ended_j || has_seen_no_night
    }

    /// A night is sure to end, so what it has taken counts toward the guess, though it may go as far
    /// again. A loss of RF may last.
    fn for_unknown_fall_j(&self, now: &Finances) -> f64 {
        let guess_j = UNKNOWN_FALL * now.capacity_j;
        if now.has_ambient_source {
            (guess_j - self.fall_j).max(self.fall_j.min(guess_j))
        } else {
            guess_j
        }
    }

    pub fn kept(&self, now: &Finances) -> Kept {
        let future = self.future_per_past(now);
        let deficit_j = (-self.surplus_j()).max(0.0) * future;
        let can_cover_deficit = deficit_j <= now.closing_j;
        if !can_cover_deficit && self.is_deficit_lasting(now) {
            return Kept {
                all_j: now.least_j,
                known_j: 0.0,
                is_doomed: true,
            };
        }
        let margin_j = (FALL_HEADROOM * self.deepest_j).max(LEAST_HEADROOM * now.capacity_j);
        let for_falls_j = self.deepest_j - self.fall_j + margin_j;
        let mut known_j = for_falls_j.min(MOST_FOR_FALLS * now.capacity_j);
        if can_cover_deficit && deficit_j > 0.0 {
            known_j = for_falls_j + deficit_j;
        }
        let mut all_j = known_j;
        if self.faces_unknown_fall(now) {
            all_j = all_j.max(self.for_unknown_fall_j(now));
        }
        // Nothing can take more than idling with no harvest at all.
        let most_j = self.spent_j * future + now.unavoidable_j;
        Kept {
            all_j: all_j.min(most_j).max(now.least_j),
            known_j: known_j.min(most_j),
            is_doomed: false,
        }
    }
}

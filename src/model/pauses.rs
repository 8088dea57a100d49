//! The times in a frame at which the RF supply pauses, and what they do to a charge.
//!
//! Half-duplex HAPs pause during every slot. A user that is not sending is not told of each pause.
//! Its charge is brought across all of them at once, in constant time unless it leaks or hovers
//! just below full.

use super::battery::{Battery, Ledger};
use super::extra_harvest::{ExtraHarvest, NO_EXTRA};
use super::storage::Storage;

#[derive(Debug, Clone, Copy)]
struct Pause {
    start_s: f64,
    end_s: f64,
    /// The length of all the pauses before it.
    before_s: f64,
}

/// Those of one frame, in order. Pauses that touch are merged.
#[derive(Debug, Clone, Default)]
pub struct Pauses(Vec<Pause>);

/// A user that does not send, so that only the pauses change its rates.
pub struct Bystander<'a> {
    pub storage: &'a Storage,
    pub is_on: bool,
    /// The parts of its harvest that pause.
    pub paused_w: f64,
    pub extra: &'a ExtraHarvest,
}

impl Bystander<'_> {
    /// Books the time up to `until_s`, of which the supply pauses for `paused_share`.
    fn advance(&self, battery: &mut Battery, until_s: f64, paused_share: f64, ledger: &mut Ledger) {
        if until_s <= battery.since_s {
            return;
        }
        let harvest_w = battery.harvest_w;
        battery.harvest_w = harvest_w - self.paused_w * paused_share;
        // A storage with an extra harvest is not linear, so its share is 0 or 1.
        let extra = if paused_share == 0.0 {
            self.extra
        } else {
            &NO_EXTRA
        };
        self.storage.settle(
            battery,
            extra,
            until_s - battery.since_s,
            until_s,
            self.is_on,
            ledger,
        );
        battery.harvest_w = harvest_w;
    }

    /// The paused share of the time up to the last of `pauses`, if only that share matters for the
    /// charge there, and not when the pauses came.
    fn paused_share(&self, battery: &Battery, pauses: &[Pause]) -> Option<f64> {
        let [.., last_but_one, last] = pauses else {
            return None;
        };
        if !self.storage.is_linear() {
            return None;
        }
        let first = pauses[0];
        let paused_s = last.before_s - first.before_s - (battery.since_s - first.start_s).max(0.0);
        let elapsed_s = last.start_s - battery.since_s;
        let net_w = battery.net_w();
        let drain_w = self.paused_w - net_w;
        let never_drains = drain_w <= 0.0;
        let never_full =
            battery.level_j + net_w.max(0.0) * (elapsed_s - paused_s) <= battery.capacity_j;
        let refills = net_w * (last.start_s - last_but_one.end_s) >= drain_w * paused_s;
        (never_drains || never_full || refills).then(|| paused_s / elapsed_s)
    }
}

impl Pauses {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn add(&mut self, start_s: f64, end_s: f64) {
        let before_s = self.until_s(start_s);
        match self.0.last_mut() {
            Some(last) if last.end_s >= start_s => last.end_s = end_s,
            _ => self.0.push(Pause {
                start_s,
                end_s,
                before_s,
            }),
        }
    }

    /// The paused time from the frame's start to `offset_s`.
    #[inline]
    pub fn until_s(&self, offset_s: f64) -> f64 {
        match self.0.iter().rfind(|pause| pause.start_s < offset_s) {
            Some(pause) => pause.before_s + pause.end_s.min(offset_s) - pause.start_s,
            None => 0.0,
        }
    }

    /// Books the time up to `offset_s`. The battery must not run out on the way.
    pub fn settle(
        &self,
        user: &Bystander,
        battery: &mut Battery,
        offset_s: f64,
        ledger: &mut Ledger,
    ) {
        let first = self
            .0
            .partition_point(|pause| pause.end_s <= battery.since_s);
        let end = self.0.partition_point(|pause| pause.start_s < offset_s);
        let mut pauses = &self.0[first..end.max(first)];
        if let Some(share) = user.paused_share(battery, pauses) {
            pauses = &pauses[pauses.len() - 1..];
            user.advance(battery, pauses[0].start_s, share, ledger);
        }
        for pause in pauses {
            user.advance(battery, pause.start_s, 0.0, ledger);
            user.advance(battery, pause.end_s.min(offset_s), 1.0, ledger);
        }
        user.advance(battery, offset_s, 0.0, ledger);
        battery.since_s = offset_s;
    }
}

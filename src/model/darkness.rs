//! The times in a frame at which half-duplex HAPs do not radiate, and what they do to a charge.
//!
//! A user that is not sending is not told of each slot. Its charge is brought across all of them at once, in constant time
//! unless it leaks, or hovers just below full.

use super::battery::{Battery, Ledger};
use super::storage::Storage;

#[derive(Debug, Clone, Copy)]
struct Span {
    start_s: f64,
    end_s: f64,
    /// The dark time before it.
    before_s: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Darkness {
    /// Slots that follow each other without a wait are one span.
    spans: Vec<Span>,
}

impl Darkness {
    pub fn clear(&mut self) {
        self.spans.clear();
    }

    pub fn add(&mut self, start_s: f64, end_s: f64) {
        let before_s = self.until_s(start_s);
        match self.spans.last_mut() {
            Some(last) if last.end_s >= start_s => last.end_s = end_s,
            _ => self.spans.push(Span {
                start_s,
                end_s,
                before_s,
            }),
        }
    }

    /// The dark time from the frame's start to `offset_s`.
    #[inline]
    pub fn until_s(&self, offset_s: f64) -> f64 {
        self.spans
            .iter()
            .rfind(|span| span.start_s < offset_s)
            .map_or(0.0, |span| {
                span.before_s + span.end_s.min(offset_s) - span.start_s
            })
    }

    /// Books the time up to `offset_s` for a battery whose harvest is `rf_w` less in the dark. It must not run out on the way.
    pub fn settle(
        &self,
        storage: &Storage,
        battery: &mut Battery,
        rf_w: f64,
        offset_s: f64,
        is_on: bool,
        ledger: &mut Ledger,
    ) {
        let lit_w = battery.harvest_w;
        let first = self
            .spans
            .partition_point(|span| span.end_s <= battery.since_s);
        let mut spans = &self.spans[first
            ..self
                .spans
                .partition_point(|span| span.start_s < offset_s)
                .max(first)];
        let mut advance = |battery: &mut Battery, until_s: f64, dark_share: f64| {
            if until_s > battery.since_s {
                battery.harvest_w = lit_w - rf_w * dark_share;
                storage.settle(battery, until_s - battery.since_s, until_s, is_on, ledger);
                battery.harvest_w = lit_w;
            }
        };
        if let [earlier @ .., before, last] = spans
            && storage.is_linear()
        {
            let first = earlier.first().unwrap_or(before);
            let dark_s =
                last.before_s - first.before_s - (battery.since_s - first.start_s).max(0.0);
            let net_w = battery.net_w();
            let elapsed_s = last.start_s - battery.since_s;
            let drain_w = rf_w - battery.net_w();
            let never_full =
                battery.level_j + net_w.max(0.0) * (elapsed_s - dark_s) <= battery.capacity_j;
            let refills = net_w * (last.start_s - before.end_s) >= drain_w * dark_s;
            // In each case only the total harvest up to the last span matters.
            if drain_w <= 0.0 || never_full || refills {
                advance(battery, last.start_s, dark_s / elapsed_s);
                spans = std::slice::from_ref(last);
            }
        }
        for span in spans {
            advance(battery, span.start_s, 0.0);
            advance(battery, span.end_s.min(offset_s), 1.0);
        }
        advance(battery, offset_s, 0.0);
        battery.since_s = offset_s;
    }
}

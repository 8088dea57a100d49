//! The pass that accounts for the rows of a table of gains, and watches their order.
//!
//! Rows may come in any order, since each says when it was. But a clock or a counter that starts
//! again would mix two stretches of the log, so that is refused.

use std::collections::HashMap;

use super::clock::Clock;
use super::options::RecordedFile;
use super::samples::{ColumnRoles, NamedLink, RowTimer};
use crate::error::Result;
use crate::import::notes::Notes;
use crate::import::offer::{Offer, offer};
use crate::import::table::sequence::{offer_to_sort, offer_to_unwrap_time};
use crate::import::table::time::{DAY_S, as_date, time_text};
use crate::import::table::{FileTable, RowUse};
use crate::units::{Seconds, counted};

/// A counter that has not come this far is not taken to wrap. It is the top of four bits.
const LEAST_COUNTER_TOP: f64 = 15.0;
/// Where more than this share of the steps go back, the rows are simply not in order.
const MOST_RESTART_SHARE: f64 = 0.1;

/// A step back in one link's moments.
#[derive(Clone, Copy)]
struct StepBack {
    line: u64,
    from: f64,
    to: f64,
    /// The step before it.
    step: f64,
}

/// One link's moments so far.
#[derive(Clone, Copy)]
struct LinkTrack {
    last: f64,
    step: f64,
    /// Where its present rise began.
    start: f64,
    /// A step back into the rise before, past two of its samples.
    entered: Option<StepBack>,
}

#[derive(Default)]
struct OrderWatch {
    is_counter: bool,
    tracks: HashMap<NamedLink, LinkTrack>,
    steps: u64,
    steps_back: u64,
    first_back: Option<StepBack>,
    first_restart: Option<StepBack>,
    repeats: u64,
    first_repeat: Option<u64>,
}

impl OrderWatch {
    fn see(&mut self, link: NamedLink, moment: f64, line: u64) {
        let Some(track) = self.tracks.get_mut(&link) else {
            self.tracks.insert(
                link,
                LinkTrack {
                    last: moment,
                    step: 0.0,
                    start: moment,
                    entered: None,
                },
            );
            return;
        };
        self.steps += 1;
        let step = moment - track.last;
        // One late packet enters an earlier stretch too, but the next does not stay there.
        if let Some(entered) = track.entered.take()
            && step > 0.0
            && moment <= entered.from
        {
            self.first_restart.get_or_insert(entered);
        }
        if step == 0.0 {
            self.repeats += 1;
            self.first_repeat.get_or_insert(line);
        } else if step < 0.0 {
            let back = StepBack {
                line,
                from: track.last,
                to: moment,
                step: track.step,
            };
            self.steps_back += 1;
            self.first_back.get_or_insert(back);
            let has_wrapped = if self.is_counter {
                back.from >= LEAST_COUNTER_TOP && -step > back.from / 2.0
            } else {
                as_date(back.from).is_none() && -step > DAY_S / 2.0 && back.from <= DAY_S
            };
            if has_wrapped {
                self.first_restart.get_or_insert(back);
            } else if !self.is_counter && moment >= track.start && -step >= track.step {
                track.entered = Some(back);
            }
            track.start = moment;
        }
        track.last = moment;
        track.step = step;
    }

    fn restart(&self) -> Option<StepBack> {
        let most = (MOST_RESTART_SHARE * self.steps as f64).max(self.tracks.len() as f64);
        self.first_restart
            .filter(|_| self.steps_back as f64 <= most)
    }

    fn describe(&self, back: StepBack) -> String {
        if self.is_counter {
            format!(
                "the frame number goes back from {} to {}",
                back.from, back.to
            )
        } else {
            format!("the time goes back by {}", Seconds(back.from - back.to))
        }
    }

    fn offers_to_unwrap(&self, back: StepBack) -> Vec<Offer> {
        if !self.is_counter {
            return offer_to_unwrap_time(back.from, back.to, back.step)
                .into_iter()
                .collect();
        }
        let binary = (back.from as u64 + 1).next_power_of_two();
        let unbroken = (back.from + 1.0 - back.to) as u64;
        // A few lost packets may hide the top of a binary counter.
        let mut lengths = if 10 * unbroken >= 9 * binary {
            vec![binary, unbroken]
        } else {
            vec![unbroken, binary]
        };
        lengths.dedup();
        let offer_length = |length| {
            offer(
                format!("if it counts {length} and starts again"),
                "wrap",
                length,
            )
        };
        lengths.into_iter().map(offer_length).collect()
    }

    fn report(&self, table: &FileTable, may_sort: bool, notes: &mut Notes) -> Result<()> {
        if let Some(back) = self.restart().filter(|_| !may_sort) {
            let mut offers = self.offers_to_unwrap(back);
            offers.push(table.offer_to_skip(
                "to end the log above that line",
                &format!("{}..", back.line),
            ));
            offers.push(offer_to_sort());
            let problem = format!(
                "{}, so two stretches of the log would be mixed. Say why:",
                self.describe(back)
            );
            return Err(table
                .source
                .with_offers(table.fault_at(back.line, &problem), offers));
        }
        if let Some(back) = self.first_back {
            let remark = format!(
                "{table}:{}: {} ({} in all), so the rows are put in order",
                back.line,
                self.describe(back),
                counted(self.steps_back, "such row")
            );
            if may_sort || self.is_counter {
                notes.push(remark);
            } else {
                notes.warn(table.source.ask(remark, [offer_to_sort()]).to_string());
            }
        }
        if let Some(line) = self.first_repeat.filter(|_| !self.is_counter) {
            notes.push(format!(
                "{table}:{line}: a link has the same time as in its last row ({} in all), and \
                 gets the mean of their gains",
                counted(self.repeats, "such row")
            ));
        }
        Ok(())
    }
}

/// Accounts for every row, and returns the first and the last moment.
pub fn account(
    table: &FileTable,
    roles: &ColumnRoles,
    options: &RecordedFile,
    notes: &mut Notes,
) -> Result<(f64, f64)> {
    let mut timer = RowTimer::new(roles);
    let mut watch = OrderWatch {
        is_counter: matches!(roles.clock, Clock::Frame(_)),
        ..OrderWatch::default()
    };
    let has_moments = watch.is_counter || roles.clock == Clock::Time;
    let mut first = f64::INFINITY;
    let mut last = f64::NEG_INFINITY;
    table.read_rows(&roles.used, notes, |row, _| {
        if has_moments {
            let link = roles.named_link(table, row)?;
            let moment = timer.moment(table, row, link)?;
            watch.see(link, moment, row.line);
            first = first.min(moment);
            last = last.max(moment);
        }
        Ok(RowUse::Used)
    })?;
    watch.report(table, options.sort, notes)?;
    if roles.clock == Clock::Time {
        notes.set_times(time_text(first), time_text(last));
    }
    Ok((first, last))
}

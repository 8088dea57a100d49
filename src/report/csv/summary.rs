//! `summary.csv`. Its columns keep their order, for programs that count them, so new ones go last.

use std::io::Write;
use std::path::Path;

use super::writer::RowWriter;
use crate::engine::Cause;
use crate::error::{FileContext, Result};
use crate::files;
use crate::runner::folder;
use crate::stats::{
    Comparison, Estimate, Interval, Measure, PolicySummary, RATIOS, Summary, Survival,
};
use crate::units::split_number;

/// Released columns keep their places, so later causes of misses come last.
const FIRST_CAUSES: usize = 6;

enum CsvCell {
    Text(String),
    Number(Option<f64>),
}

/// One row's cells, with the names of their columns.
#[derive(Default)]
struct Cells(Vec<(String, CsvCell)>);

impl Cells {
    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(own, _)| own == name)
    }

    fn text(&mut self, name: &str, text: &str) {
        self.0
            .push((name.to_owned(), CsvCell::Text(text.to_owned())));
    }

    fn number(&mut self, name: &str, value: impl Into<Option<f64>>) {
        self.0
            .push((name.to_owned(), CsvCell::Number(value.into())));
    }

    fn bounded(&mut self, stem: &str, unit: &str, value: impl Into<Option<f64>>, ends: Interval) {
        self.number(&format!("{stem}{unit}"), value);
        self.number(&format!("{stem}_low{unit}"), ends[0]);
        self.number(&format!("{stem}_high{unit}"), ends[1]);
    }

    fn estimate(&mut self, stem: &str, unit: &str, estimate: Option<Estimate>) {
        match estimate {
            Some(Estimate { value, low, high }) => self.bounded(stem, unit, value, [low, high]),
            None => self.bounded(stem, unit, None, [None; 2]),
        }
    }

    fn survival(&mut self, stem: &str, survival: &Survival) {
        let ends = [survival.median_low_s, survival.median_high_s];
        self.bounded(&format!("{stem}_median"), "_s", survival.median_s, ends);
        self.number(&format!("{stem}_censored"), f64::from(survival.censored));
    }

    fn write(self, rows: &mut RowWriter<impl Write>, with_header: bool) -> csv::Result<()> {
        if with_header {
            for (name, _) in &self.0 {
                rows.text(name)?;
            }
            rows.end()?;
        }
        for (_, cell) in self.0 {
            match cell {
                CsvCell::Text(text) => rows.text(&text)?,
                CsvCell::Number(value) => rows.number(value)?,
            }
        }
        rows.end()
    }
}

/// For each swept field, whether its column holds numbers. It does only if they tell the points
/// apart as their text does.
fn numeric_axes(summary: &Summary) -> Vec<bool> {
    let count = summary
        .points
        .first()
        .map_or(0, |first| first.settings.len());
    let is_numeric = |axis: usize| {
        let mut points = summary.points.iter();
        points.all(|point| split_number(&point.settings[axis].text).is_some())
    };
    (0..count).map(is_numeric).collect()
}

fn add_names(row: &mut Cells, summary: &Summary, policy: &PolicySummary, numeric: &[bool]) {
    row.text("scenario", &summary.name);
    if let Some(point) = policy.point {
        row.number("point", point as f64);
        for (setting, &is_numeric) in summary.points[point].settings.iter().zip(numeric) {
            match setting.value {
                Some(value) if is_numeric => row.number(&setting.path, value),
                _ => row.text(&setting.path, &setting.text),
            }
        }
    }
    row.text("policy", &policy.name);
}

/// The columns of release 0.1.0.
fn add_first_figures(row: &mut Cells, policy: &PolicySummary) {
    let length = &policy.schedule_length_s;
    let versus = policy.versus_baseline.as_ref();
    row.number("replications", f64::from(policy.replications));
    row.number("frames", policy.frames as f64);
    row.bounded("median", "_s", length.median, length.median_interval);
    row.bounded("p05", "_s", length.p05, length.p05_interval);
    row.bounded("p95", "_s", length.p95, length.p95_interval);
    let ends = length.geometric_mean_interval;
    row.bounded("geometric_mean", "_s", length.geometric_mean, ends);
    row.estimate("mean", "_s", policy.estimate(Measure::Length));
    row.number("mean_is_unstable", f64::from(length.mean_is_unstable));
    row.estimate("delivery_ratio", "", policy.estimate(Measure::Delivery));
    add_misses(row, policy, &Cause::NAMES[..FIRST_CAUSES]);
    row.text("baseline", versus.map_or("", |versus| &versus.baseline));
    row.estimate("ratio", "", versus.and_then(|versus| versus.ratio));
    row.number("significant", versus.map(|v| v.significant.into()));
    row.estimate("wins", "", versus.and_then(|versus| versus.wins));
    row.number("different_users", versus.map(|v| v.different_users));
    let to_bound = policy.versus_bound.map(|bound| bound.ratio);
    row.estimate("bound_ratio", "", to_bound);
    row.estimate("died", "", policy.lifetime.died);
    row.survival("first_death", &policy.lifetime.first_death);
    row.survival("share_dead", &policy.lifetime.share_dead);
    row.survival("first_miss", &policy.lifetime.first_miss);
    row.estimate("energy_per_bit", "_j", policy.energy_per_bit_j);
    row.number("harvested_j", policy.energy_j.harvested);
    row.number("spent_j", policy.energy_j.spent);
    row.number("spilled_j", policy.energy_j.spilled);
    row.estimate("fairness", "", policy.fairness);
    row.estimate("delay", "_s", policy.delay_s);
    row.estimate("age", "_s", policy.age_s);
}

/// The columns that release 0.2.0 added.
fn add_later_figures(row: &mut Cells, summary: &Summary, policy: &PolicySummary) {
    let no_baseline = Comparison::default();
    let versus = policy.versus_baseline.as_ref().unwrap_or(&no_baseline);
    let foresight = summary.foresight_for(policy);
    row.estimate("same_users_ratio", "", versus.same_users_ratio);
    row.estimate("air_time", "_s", policy.air_time_s);
    let air_time_ratio = versus.same_users_air_time_ratio;
    row.estimate("same_users_air_time_ratio", "", air_time_ratio);
    row.estimate("frames_survived", "", policy.lifetime.frames_survived);
    row.estimate("time_survived", "_s", policy.lifetime.time_survived_s);
    let restarts = policy.lifetime.restarts.unwrap_or_default();
    row.estimate("uptime", "", policy.lifetime.uptime);
    row.estimate("first_start", "_s", restarts.first_start_s);
    row.estimate("never_started", "", restarts.never_started);
    row.estimate("outages_per_user", "", restarts.outages_per_user);
    row.estimate("outage", "_s", restarts.outage_s);
    row.number("longest_outage_s", restarts.longest_outage_s);
    row.estimate("radiated_per_bit", "_j", policy.radiated_per_bit_j);
    row.number("leaked_j", policy.energy_j.leaked);
    let at_most = foresight.map(|bound| bound.delivery_ratio);
    row.estimate("foresight_delivery_ratio", "", at_most);
    row.estimate("doomed", "", foresight.map(|bound| bound.doomed));
    for (stem, throughput) in [
        ("throughput", policy.throughput_bps),
        ("weighted_throughput", policy.weighted_throughput_bps),
        ("user_throughput", policy.user_throughput_bps),
        ("worst_user_throughput", policy.worst_user_throughput_bps),
    ] {
        row.estimate(stem, "_bps", throughput);
    }
    row.estimate("delivery_difference", "", versus.delivery_difference);
    row.estimate("died_difference", "", versus.died_difference);
    row.estimate("uptime_difference", "", versus.uptime_difference);
}

fn add_misses(row: &mut Cells, policy: &PolicySummary, causes: &[&str]) {
    for &cause in causes {
        let count = policy.misses.get(cause).map(|&count| count as f64);
        row.number(&format!("misses_{cause}"), count);
    }
}

/// The ratio statistics that have no earlier place.
fn add_other_ratios(row: &mut Cells, policy: &PolicySummary) {
    for statistic in RATIOS {
        if !row.has(&format!("{}{}", statistic.stem, statistic.unit)) {
            row.estimate(statistic.stem, statistic.unit, (statistic.get)(policy));
        }
    }
}

/// One row per point and policy.
pub fn write_summary(path: &Path, summary: &Summary) -> Result<()> {
    let path = &path.join(folder::SUMMARY_CSV);
    let numeric = numeric_axes(summary);
    files::write_with(path, |file| {
        let mut rows = RowWriter::new(file);
        for (index, policy) in summary.policies.iter().enumerate() {
            let mut row = Cells::default();
            add_names(&mut row, summary, policy, &numeric);
            add_first_figures(&mut row, policy);
            add_later_figures(&mut row, summary, policy);
            add_other_ratios(&mut row, policy);
            add_misses(&mut row, policy, &Cause::NAMES[FIRST_CAUSES..]);
            row.number("sense_j", policy.energy_j.sense);
            row.number("schedule_j", policy.energy_j.schedule);
            row.number("acknowledgement_j", policy.energy_j.acknowledgement);
            row.estimate("radiated", "_w", policy.radiated_w);
            row.number("lowest_voltage_v", policy.lifetime.lowest_voltage_v);
            row.write(&mut rows, index == 0).writing(path)?;
        }
        rows.writer.flush().writing(path)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_statistic_gets_its_columns_once() {
        let policy = PolicySummary {
            delay_s: Some(Estimate::without_interval(2.0)),
            ..PolicySummary::default()
        };
        let mut row = Cells::default();
        row.estimate("fairness", "", None);
        add_other_ratios(&mut row, &policy);
        assert_eq!(row.0.len(), 3 * RATIOS.len());
        let delay = row.0.iter().find(|(name, _)| name == "delay_s").unwrap();
        assert!(matches!(delay.1, CsvCell::Number(Some(2.0))));
    }
}

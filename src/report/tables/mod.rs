//! The comparison tables as text, which the terminal and the HTML report both show.

mod builder;
mod cells;
mod comparisons;
mod figures;

use crate::stats::Summary;
use crate::units::{Seconds, counted};
pub use builder::TextTable;
pub use cells::with_interval;

/// The tables that apply, the most telling first.
pub fn tables(summary: &Summary) -> Vec<TextTable> {
    let policies = &summary.policies;
    let has_deaths = policies.iter().any(|own| own.lifetime.deaths > 0);
    let has_many_frames = policies
        .iter()
        .any(|own| own.frames > own.replications.into());
    let is_over_time = has_deaths || has_many_frames;

    let mut found = vec![figures::charging(summary)];
    if is_over_time {
        found.push(figures::uptimes(summary));
    }
    if has_deaths {
        found.push(figures::lifetimes(summary));
    }
    if summary.saturated {
        // Every schedule fills its period, so lengths say nothing.
        found.push(figures::throughputs(summary));
    } else {
        found.push(figures::lengths(summary));
        found.push(comparisons::ratios(summary));
        found.push(comparisons::differences(summary));
    }
    if is_over_time {
        if !has_deaths {
            found.push(figures::lifetimes(summary));
        }
        found.push(figures::service(summary));
    }
    found.push(figures::misses(summary));

    let mut tables: Vec<_> = found.into_iter().flatten().collect();
    if let Some(foresight) = comparisons::against_foresight(summary) {
        tables.insert(1, foresight);
    }
    tables
}

/// What was run, in a line.
pub fn headline(summary: &Summary) -> String {
    if let Some(point) = summary.points.first() {
        let mut axes = Vec::new();
        for axis in point.settings.chunk_by(|_, next| next.paired) {
            let paths: Vec<_> = axis.iter().map(|setting| setting.path.as_str()).collect();
            axes.push(paths.join(" & "));
        }
        let points = counted(summary.points.len(), "point");
        return format!("{points} of {}", axes.join(" × "));
    }
    let mut line = format!(
        "{} of {} in {}, {} each",
        counted(summary.replications, "network"),
        counted(summary.users, "user"),
        counted(summary.cells, "cell"),
        counted(summary.frames, "frame"),
    );
    if let Some(period_s) = summary.period_s {
        line += &format!(", {} apart", Seconds(period_s));
    }
    line
}

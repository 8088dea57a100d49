//! The comparison tables as text, which the terminal and the HTML report both show.

mod builder;
mod cells;
mod comparisons;
pub mod deciding;
mod figures;

use crate::stats::Summary;
use crate::units::{Seconds, counted, listed};
pub use builder::{TextTable, spread};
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

/// "8 users in 2 cells", or "8 users with 1 beacon and 1 receiver". `sites` counts all that are not
/// users.
pub fn sites(users: usize, sites: usize, beacons: usize, receivers: usize) -> String {
    let users = counted(users, "user");
    let haps = sites.saturating_sub(beacons + receivers);
    if haps == sites {
        return format!("{users} in {}", counted(haps, "cell"));
    }
    let kinds = [(haps, "HAP"), (beacons, "beacon"), (receivers, "receiver")];
    let present = kinds.into_iter().filter(|&(count, _)| count > 0);
    let names: Vec<_> = present.map(|(count, noun)| counted(count, noun)).collect();
    format!("{users} with {}", listed(&names, "and"))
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
        "{} of {}, {} each",
        counted(summary.replications, "network"),
        sites(
            summary.users,
            summary.cells,
            summary.beacons,
            summary.receivers
        ),
        counted(summary.frames, "frame"),
    );
    if let Some(period_s) = summary.period_s {
        line += &format!(", {} apart", Seconds(period_s));
    }
    line
}

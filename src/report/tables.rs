//! The comparison tables as text, which the terminal and the HTML report both show.

use serde::Serialize;

use crate::engine::Cause;
use crate::scenario::Setting;
use crate::stats::{
    BoundRatio, Comparison, Estimate, NEGLIGIBLE, PolicySummary, Restarts, Summary, Survival,
};
use crate::units::{BitsPerSecond, Joules, Seconds, counted, number, percent};

#[derive(Debug, Clone, Serialize)]
pub struct TextTable {
    pub title: String,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns from the left name a row.
    pub labels: usize,
    pub notes: Vec<String>,
}

type Column<'a> = (String, Box<dyn Fn(&PolicySummary) -> String + 'a>);

fn column<'a>(
    header: impl Into<String>,
    cell: impl Fn(&PolicySummary) -> String + 'a,
) -> Column<'a> {
    (header.into(), Box::new(cell))
}

const NONE: &str = "-";
const UNSTABLE: &str = "*";
const UNLIKE: &str = "†";
const CHANCE: &str = "n.s.";
const UNKNOWN: &str = "?";
const NOT_SIGNIFICANT: &str = "n.s. The difference is not significant.";
const TOO_FEW: &str = "? There are too few replications for an interval.";

pub fn with_interval(estimate: Estimate, show: impl Fn(f64) -> String) -> String {
    match estimate.low.zip(estimate.high) {
        Some((low, high)) => format!("{} [{}, {}]", show(estimate.value), show(low), show(high)),
        None => show(estimate.value),
    }
}

fn ratio(value: f64) -> String {
    if (0.1..10.0).contains(&value) {
        format!("{value:.3}")
    } else {
        number(value, 3)
    }
}

fn seconds(value: f64) -> String {
    Seconds(value).to_string()
}

fn marked_ratio(estimate: Option<Estimate>, unlike: bool) -> String {
    marked(estimate, 1.0, ratio, unlike)
}

/// A comparison with the baseline, with its marks. It has the value `equal` if the two do not differ.
fn marked(estimate: Option<Estimate>, equal: f64, show: fn(f64) -> String, unlike: bool) -> String {
    let Some(estimate) = estimate else {
        return NONE.to_owned();
    };
    let marks = [
        (unlike, UNLIKE),
        (
            !estimate.differs_from(equal) && estimate.low.is_some(),
            CHANCE,
        ),
        (estimate.low.is_none(), UNKNOWN),
    ];
    let marks = marks.into_iter().filter(|mark| mark.0);
    marks.fold(with_interval(estimate, show), |text, (_, mark)| {
        format!("{text} {mark}")
    })
}

fn optional(estimate: Option<Estimate>, show: impl Fn(f64) -> String) -> String {
    estimate.map_or(NONE.to_owned(), |estimate| with_interval(estimate, show))
}

/// A median time. Where the runs ended too soon, it is only known to lie past some time.
fn time_to(survival: &Survival) -> String {
    let at_least_s = survival.median_at_least_s.unwrap_or(survival.horizon_s);
    let beyond = |time_s| {
        if survival.censored > 0 {
            format!("> {}", seconds(time_s))
        } else {
            UNKNOWN.to_owned()
        }
    };
    let median = survival
        .median_s
        .map_or_else(|| beyond(at_least_s), seconds);
    let Some(low_s) = survival.median_low_s else {
        return median;
    };
    let watched_s = survival.watched_s.unwrap_or(survival.horizon_s);
    let high = survival
        .median_high_s
        .map_or_else(|| beyond(at_least_s.max(watched_s)), seconds);
    format!("{median} [{}, {high}]", seconds(low_s))
}

fn table(
    summary: &Summary,
    title: &str,
    columns: Vec<Column>,
    notes: &[(&str, String)],
) -> TextTable {
    let settings = |point: Option<usize>| {
        point
            .and_then(|point| summary.points.get(point))
            .map_or(&[][..], |point| &point.settings)
    };
    let labels: Vec<_> = settings(Some(0))
        .iter()
        .map(|setting| setting.path.clone())
        .chain(["policy".to_owned()])
        .collect();
    let row = |policy: &PolicySummary| {
        let labels = settings(policy.point)
            .iter()
            .map(|setting| setting.text.clone())
            .chain([policy.name.clone()]);
        labels
            .chain(columns.iter().map(|(_, cell)| cell(policy)))
            .collect::<Vec<_>>()
    };
    let rows: Vec<_> = summary.policies.iter().map(row).collect();
    let used = |mark: &str| {
        rows.iter()
            .flat_map(|row| row.iter().skip(labels.len()))
            .any(|cell| cell.contains(mark))
    };
    let notes = notes
        .iter()
        .filter(|(mark, _)| used(mark))
        .map(|(_, note)| note.clone())
        .collect();
    TextTable {
        title: title.to_owned(),
        labels: labels.len(),
        headers: labels
            .into_iter()
            .chain(columns.into_iter().map(|column| column.0))
            .collect(),
        rows,
        notes,
    }
}

fn lengths(summary: &Summary) -> TextTable {
    let mut columns = vec![
        column("median", |p| seconds(p.schedule_length_s.median)),
        column("5%", |p| seconds(p.schedule_length_s.p05)),
        column("95%", |p| seconds(p.schedule_length_s.p95)),
        column("mean", |p| {
            seconds(p.schedule_length_s.mean)
                + if p.schedule_length_s.mean_is_unstable {
                    UNSTABLE
                } else {
                    ""
                }
        }),
    ];
    if is_periodic(summary) {
        columns.push(column("mean air time", |p| {
            p.air_time_s
                .map_or(NONE.to_owned(), |time| seconds(time.value))
        }));
    }
    columns.push(column("delivered", |p| percent(p.delivery_ratio)));
    if summary
        .policies
        .iter()
        .any(|policy| policy.versus_bound.is_some())
    {
        columns.push(column("ratio to bound", |p| {
            let shown = |bound: BoundRatio| {
                format!(
                    "{} in {}",
                    with_interval(bound.ratio, ratio),
                    percent(bound.frames as f64 / p.frames as f64)
                )
            };
            p.versus_bound.map_or(NONE.to_owned(), shown)
        }));
    }
    let notes = [
        (
            " in ",
            "The ratio to the bound covers only the frames in which the policy served every user."
                .to_owned(),
        ),
        (
            UNSTABLE,
            format!(
                "{UNSTABLE} A few very long frames dominate this mean, so it will change with the seed. Use the median."
            ),
        ),
    ];
    table(summary, "Schedule length", columns, &notes)
}

fn is_periodic(summary: &Summary) -> bool {
    summary
        .policies
        .iter()
        .any(|policy| policy.lifetime.time_survived_s.is_some())
}

/// The baseline's name, and the summary without its rows. `None` if it is the only policy.
fn without_baseline(summary: &Summary) -> Option<(&str, Summary)> {
    let mut names = summary
        .policies
        .iter()
        .flat_map(|policy| &policy.versus_baseline)
        .map(|versus| &versus.baseline);
    let first = names.next()?;
    let others = summary
        .policies
        .iter()
        .filter(|policy| policy.versus_baseline.is_some());
    let others = Summary {
        policies: others.cloned().collect(),
        ..summary.clone()
    };
    Some((
        if names.all(|name| name == first) {
            first
        } else {
            "the baseline"
        },
        others,
    ))
}

/// The paired differences in survival and delivery, if there are any.
fn differences(summary: &Summary) -> Option<TextTable> {
    type Difference = fn(&Comparison) -> Option<Estimate>;
    let (baseline, others) = without_baseline(summary)?;
    let survival: (_, Difference) = if summary
        .policies
        .iter()
        .any(|policy| policy.lifetime.restarts.is_some())
    {
        ("difference in uptime", |versus| versus.uptime_difference)
    } else {
        ("difference in users died", |versus| versus.died_difference)
    };
    let shown = |(header, difference): (&str, Difference)| {
        let of = move |policy: &PolicySummary| policy.versus_baseline.as_ref().and_then(difference);
        let cell = move |policy: &PolicySummary| {
            marked(of(policy), 0.0, |share| number(100.0 * share, 3), false)
        };
        others
            .policies
            .iter()
            .filter_map(of)
            .any(|gap| gap.value.abs() > NEGLIGIBLE)
            .then(|| column(header, cell))
    };
    let delivery: (_, Difference) = ("difference in delivery", |versus| {
        versus.delivery_difference
    });
    let columns: Vec<_> = [survival, delivery].into_iter().filter_map(shown).collect();
    let method = "Differences are in percentage points, on the same networks, with 95% intervals.";
    let notes = [
        ("", method.to_owned()),
        (CHANCE, NOT_SIGNIFICANT.to_owned()),
        (UNKNOWN, TOO_FEW.to_owned()),
    ];
    (!columns.is_empty()).then(|| {
        table(
            &others,
            &format!("Survival and delivery against {baseline}"),
            columns,
            &notes,
        )
    })
}

fn comparisons(summary: &Summary) -> Option<TextTable> {
    let all = || {
        summary
            .policies
            .iter()
            .flat_map(|policy| &policy.versus_baseline)
    };
    let (baseline, others) = without_baseline(summary)?;
    let versus = |header: &str, cell: fn(&Comparison) -> String| {
        column(header, move |p| {
            p.versus_baseline.as_ref().map_or(NONE.to_owned(), cell)
        })
    };
    let mut columns = vec![versus("length ratio", |v| {
        marked_ratio(v.ratio, v.different_users > 0.0)
    })];
    if all().any(|versus| versus.different_users > 0.0) {
        columns.push(versus("for the same users", |v| {
            marked_ratio(v.same_users_ratio, false)
        }));
    }
    if is_periodic(summary) {
        columns.push(versus("air time ratio", |v| {
            marked_ratio(v.same_users_air_time_ratio, false)
        }));
    }
    columns.push(versus("shorter in", |v| {
        v.wins.map_or(NONE.to_owned(), |wins| percent(wins.value))
    }));
    let mut method =
        "Ratios are geometric means over the same channels, with 95% intervals over replications."
            .to_owned();
    if is_periodic(summary) {
        method += " Air time is compared where both served the same users.";
    }
    let notes = [
        ("", method),
        (
            UNLIKE,
            format!(
                "{UNLIKE} The two served different users in some frames. Leaving users out shortens a schedule."
            ),
        ),
        (CHANCE, NOT_SIGNIFICANT.to_owned()),
        (UNKNOWN, TOO_FEW.to_owned()),
    ];
    Some(table(
        &others,
        &format!("Compared with {baseline}"),
        columns,
        &notes,
    ))
}

fn lifetimes(summary: &Summary) -> TextTable {
    let same_share = summary
        .points
        .iter()
        .flat_map(|point| &point.settings)
        .all(|setting| !["statistics", "statistics.dead_share"].contains(&setting.path.as_str()));
    let share = if same_share {
        format!("{}%", number(100.0 * summary.dead_share, 3))
    } else {
        "share".to_owned()
    };
    let stopped = |policy: &PolicySummary| policy.lifetime.died.is_none();
    // Runs that stop at the first death say nothing of later ones.
    let some_stop = summary.policies.iter().any(stopped);
    let some_go_on = !summary.policies.iter().all(stopped);
    let untimed = summary
        .policies
        .iter()
        .any(|policy| policy.lifetime.time_survived_s.is_none());
    let columns = [
        (
            some_go_on,
            column("users died", |p| optional(p.lifetime.died, percent)),
        ),
        (
            untimed,
            column("mean frames survived", |p| {
                optional(p.lifetime.frames_survived, |count| number(count, 4))
            }),
        ),
        (
            some_stop && is_periodic(summary),
            column("mean time survived", |p| {
                optional(p.lifetime.time_survived_s, seconds)
            }),
        ),
        (
            true,
            column("first death", |p| time_to(&p.lifetime.first_death)),
        ),
        (
            some_go_on,
            column(format!("{share} dead"), |p| {
                p.lifetime
                    .died
                    .map_or(NONE.to_owned(), |_| time_to(&p.lifetime.share_dead))
            }),
        ),
        (
            true,
            column("first miss", |p| time_to(&p.lifetime.first_miss)),
        ),
    ];
    let columns = columns
        .into_iter()
        .filter_map(|(shown, column)| shown.then_some(column))
        .collect();
    let note = "Times to an event are medians over replications, with 95% intervals. \">\" means that the runs ended too soon to say more.";
    let mut notes = vec![("", note.to_owned()), (UNKNOWN, TOO_FEW.to_owned())];
    let mut shares = summary
        .policies
        .iter()
        .filter_map(|policy| policy.lifetime.died);
    if shares.any(|died| died.value == 0.0 && died.high.is_some()) {
        let why = "Where no user died, the interval allows for a bad network that was not drawn.";
        notes.push(("", why.to_owned()));
    }
    table(summary, "Lifetime", columns, &notes)
}

fn against_foresight(summary: &Summary) -> Option<TextTable> {
    summary
        .policies
        .iter()
        .find_map(|policy| policy.versus_foresight)?;
    let points = |gap: Option<Estimate>| optional(gap, |share| number(100.0 * share, 3));
    let columns = vec![
        column("delivered", |p| percent(p.delivery_ratio)),
        column("at most", |p| {
            summary
                .foresight_for(p)
                .map_or(NONE.to_owned(), |bound| percent(bound.delivery_ratio.value))
        }),
        column("points below", move |p| {
            points(p.versus_foresight.map(|gap| gap.delivery))
        }),
        column("died", |p| {
            p.lifetime
                .died
                .map_or(NONE.to_owned(), |died| percent(died.value))
        }),
        column("doomed", |p| {
            summary
                .foresight_for(p)
                .map_or(NONE.to_owned(), |bound| percent(bound.doomed.value))
        }),
        column("points above", move |p| {
            points(p.versus_foresight.map(|gap| gap.died))
        }),
    ];
    let note = "No policy could deliver more, even knowing the future. A doomed user dies even if it never sends.";
    Some(table(
        summary,
        "Against foresight",
        columns,
        &[("", note.to_owned())],
    ))
}

fn throughputs(summary: &Summary) -> TextTable {
    let rate =
        |estimate: Option<Estimate>| optional(estimate, |rate| BitsPerSecond(rate).to_string());
    let mut columns = vec![
        column("network", move |p| rate(p.throughput_bps)),
        column("per user", |p| {
            p.user_throughput_bps.map_or(NONE.to_owned(), |rate| {
                BitsPerSecond(rate.value).to_string()
            })
        }),
        column("worst user", move |p| rate(p.worst_user_throughput_bps)),
        column("fairness", |p| {
            p.fairness
                .map_or(NONE.to_owned(), |index| format!("{:.3}", index.value))
        }),
    ];
    if summary
        .policies
        .iter()
        .any(|policy| policy.weighted_throughput_bps.is_some())
    {
        columns.insert(
            1,
            column("weighted", move |p| rate(p.weighted_throughput_bps)),
        );
    }
    table(summary, "Throughput", columns, &[])
}

fn uptimes(summary: &Summary) -> Option<TextTable> {
    let all = || {
        summary
            .policies
            .iter()
            .filter_map(|policy| policy.lifetime.restarts)
    };
    all().next()?;
    let of_restarts = |header: &str, cell: fn(Restarts) -> Option<String>| {
        column(header, move |p| {
            p.lifetime
                .restarts
                .and_then(cell)
                .unwrap_or(NONE.to_owned())
        })
    };
    let mut columns = vec![column("uptime", |p| optional(p.lifetime.uptime, percent))];
    if all().any(|restarts| restarts.cold_start > 0.0) {
        columns.push(of_restarts("mean first start", |r| {
            Some(seconds(r.first_start_s?.value))
        }));
        columns.push(of_restarts("never started", |r| {
            Some(percent(r.never_started?.value))
        }));
    }
    columns.extend([
        of_restarts("outages per user", |r| {
            Some(number(r.outages_per_user?.value, 3))
        }),
        of_restarts("mean outage", |r| Some(seconds(r.outage_s?.value))),
        of_restarts("longest outage", |r| r.longest_outage_s.map(seconds)),
    ]);
    let note = "Uptime is the share of time that users are on. An outage runs from a death to the next restart. Lengths cover only the outages that ended.";
    Some(table(summary, "Uptime", columns, &[("", note.to_owned())]))
}

fn service(summary: &Summary) -> TextTable {
    let value = |estimate: Option<Estimate>, show: fn(f64) -> String| {
        estimate.map_or(NONE.to_owned(), |estimate| show(estimate.value))
    };
    let columns = vec![
        column("energy per bit", move |p| {
            value(p.energy_per_bit_j, |joules| Joules(joules).to_string())
        }),
        column("radiated per bit", move |p| {
            value(p.radiated_per_bit_j, |joules| Joules(joules).to_string())
        }),
        column("spilled", |p| match p.energy_j.harvested {
            0.0 => NONE.to_owned(),
            harvested => percent(p.energy_j.spilled / harvested),
        }),
        column("fairness", move |p| {
            value(p.fairness, |index| format!("{index:.3}"))
        }),
        column("delay", move |p| value(p.delay_s, seconds)),
        column("age of information", move |p| value(p.age_s, seconds)),
    ];
    table(summary, "Energy and service", columns, &[])
}

fn misses(summary: &Summary) -> Option<TextTable> {
    let count =
        |policy: &PolicySummary, cause: &str| policy.misses.get(cause).copied().unwrap_or(0);
    let met = Cause::NAMES
        .into_iter()
        .filter(|cause| summary.policies.iter().any(|p| count(p, cause) > 0));
    let columns: Vec<_> = met
        .map(|cause| {
            column(cause.replace('_', " "), move |p| {
                count(p, cause).to_string()
            })
        })
        .collect();
    (!columns.is_empty()).then(|| table(summary, "Misses by cause", columns, &[]))
}

/// The tables that apply, the most telling first.
pub fn tables(summary: &Summary) -> Vec<TextTable> {
    let deaths = summary
        .policies
        .iter()
        .any(|policy| policy.lifetime.deaths > 0);
    let over_time = deaths
        || summary
            .policies
            .iter()
            .any(|policy| policy.frames > policy.replications.into());
    let mut tables = Vec::from_iter(
        [
            Some(lengths(summary)),
            comparisons(summary),
            differences(summary),
        ]
        .into_iter()
        .flatten(),
    );
    if summary.saturated {
        // Every schedule fills its period, so lengths say nothing.
        tables = vec![throughputs(summary)];
    }
    if over_time {
        tables.insert(if deaths { 0 } else { tables.len() }, lifetimes(summary));
        tables.splice(0..0, uptimes(summary));
        tables.push(service(summary));
    }
    tables.splice(1..1, against_foresight(summary));
    tables.extend(misses(summary));
    tables
}

/// What was run, in a line.
pub fn headline(summary: &Summary) -> String {
    if let Some(point) = summary.points.first() {
        let paired = |axis: &[Setting]| {
            Vec::from_iter(axis.iter().map(|setting| setting.path.as_str())).join(" & ")
        };
        let paths: Vec<_> = point
            .settings
            .chunk_by(|_, next| next.paired)
            .map(paired)
            .collect();
        return format!(
            "{} of {}",
            counted(summary.points.len(), "point"),
            paths.join(" × ")
        );
    }
    format!(
        "{} of {} in {}, {} each{}",
        counted(summary.replications, "network"),
        counted(summary.users, "user"),
        counted(summary.cells, "cell"),
        counted(summary.frames, "frame"),
        summary.period_s.map_or(String::new(), |period_s| format!(
            ", {} apart",
            seconds(period_s)
        ))
    )
}

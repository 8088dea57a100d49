//! The tables that hold policies against the baseline, or against the foresight bound.

use super::builder::{TableBuilder, TextTable};
use super::cells::{CHANCE, NOT_SIGNIFICANT, TOO_FEW, UNKNOWN, UNLIKE, marked, points, ratio};
use super::figures::is_periodic;
use crate::stats::{Comparison, Estimate, NEGLIGIBLE, PolicySummary, Summary};
use crate::units::percent;

/// A table without the baseline's rows, whose title ends with its name. `None` if it is the only
/// policy.
fn without_baseline<'a>(summary: &'a Summary, title: &str) -> Option<TableBuilder<'a>> {
    let mut others = Vec::new();
    let mut names = Vec::new();
    for policy in &summary.policies {
        if let Some(versus) = &policy.versus_baseline {
            others.push(policy);
            names.push(versus.baseline.as_str());
        }
    }
    names.dedup();
    let name = match names[..] {
        [] => return None,
        [name] => name,
        _ => "the baseline",
    };
    let title = format!("{title} {name}");
    Some(TableBuilder::of_policies(summary, others, &title))
}

fn versus(policy: &PolicySummary) -> Option<&Comparison> {
    policy.versus_baseline.as_ref()
}

/// Adds a column of differences, unless they are all zero.
fn add_differences(
    table: &mut TableBuilder,
    header: &str,
    difference: fn(&Comparison) -> Option<Estimate>,
) {
    let of = |policy: &PolicySummary| difference(versus(policy)?);
    if table.any(|own| of(own).is_some_and(|gap| gap.value.abs() > NEGLIGIBLE)) {
        table.column(header, |own| Some(marked(of(own)?, 0.0, points, false)));
    }
}

/// The paired differences in survival and delivery, if there are any.
pub fn differences(summary: &Summary) -> Option<TextTable> {
    let mut table = without_baseline(summary, "Survival and delivery against")?;
    let mut policies = summary.policies.iter();
    if policies.any(|own| own.lifetime.restarts.is_some()) {
        add_differences(&mut table, "difference in uptime", |v| v.uptime_difference);
    } else {
        add_differences(&mut table, "difference in users died", |v| {
            v.died_difference
        });
    }
    add_differences(&mut table, "difference in delivery", |v| {
        v.delivery_difference
    });
    table.note("Differences are in percentage points, on the same networks, with 95% intervals.");
    table.explain(CHANCE, NOT_SIGNIFICANT);
    table.explain(UNKNOWN, TOO_FEW);
    table.finish()
}

/// The ratios of schedule length and air time.
pub fn ratios(summary: &Summary) -> Option<TextTable> {
    let mut table = without_baseline(summary, "Compared with")?;
    let is_unlike = |own: &PolicySummary| versus(own).is_some_and(|v| v.different_users > 0.0);
    table.column("length ratio", |own| {
        Some(marked(versus(own)?.ratio?, 1.0, ratio, is_unlike(own)))
    });
    if table.any(is_unlike) {
        table.column("for the same users", |own| {
            Some(marked(versus(own)?.same_users_ratio?, 1.0, ratio, false))
        });
    }
    let mut method = String::from(
        "Ratios are geometric means over the same channels, with 95% intervals over replications.",
    );
    if is_periodic(summary) {
        table.column("air time ratio", |own| {
            let estimate = versus(own)?.same_users_air_time_ratio?;
            Some(marked(estimate, 1.0, ratio, false))
        });
        method += " Air time is compared where both served the same users.";
    }
    table.values("shorter in", percent, |own| versus(own)?.wins);
    table.note(&method);
    let unlike = format!(
        "{UNLIKE} The two served different users in some frames. Leaving users out shortens a \
         schedule."
    );
    table.explain(UNLIKE, &unlike);
    table.explain(CHANCE, NOT_SIGNIFICANT);
    table.explain(UNKNOWN, TOO_FEW);
    table.finish()
}

pub fn against_foresight(summary: &Summary) -> Option<TextTable> {
    let mut table = TableBuilder::new(summary, "Against foresight");
    if !table.any(|own| own.versus_foresight.is_some()) {
        return None;
    }
    table.column("delivered", |own| percent(own.delivery_ratio));
    table.values("at most", percent, |own| {
        Some(summary.foresight_for(own)?.delivery_ratio)
    });
    table.intervals("points below", points, |own| {
        Some(own.versus_foresight?.delivery)
    });
    table.values("died", percent, |own| own.lifetime.died);
    table.values("doomed", percent, |own| {
        Some(summary.foresight_for(own)?.doomed)
    });
    table.intervals("points above", points, |own| {
        Some(own.versus_foresight?.died)
    });
    table.note(
        "No policy could deliver more, even knowing the future. A doomed user dies even if it \
         never sends.",
    );
    table.finish()
}

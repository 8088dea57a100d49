//! Another scheduler, battery or harvester on a trace's very own channels.

use std::sync::Arc;

use super::world::whole_segment;
use crate::error::{Result, refuse};
use crate::import::gains::{self, Recording};
use crate::scenario::{Draft, GAINS_FILE, Loader, Scenario, Spec};
use crate::trace::{Table, Trace};

pub struct WhatIf {
    pub scenario: Scenario,
    pub traced: Option<Arc<Recording>>,
}

/// The trace's scenario, cut down to the replications that it finished.
pub fn draft(trace: &Trace) -> Result<Draft> {
    let mut draft = trace.draft.clone();
    let first = trace.first_replication()?;
    if trace.finished == 0 {
        refuse!(
            "{} has no finished replication to run again",
            trace.path().display()
        );
    }
    if first > 0 {
        refuse!(
            "{} is a shard that starts at replication {first}; merge the shards first",
            trace.path().display()
        );
    }
    draft.set_by("the trace", "replications", &trace.finished.to_string())?;
    draft.set_by("the trace", "statistics.precision", "None")?;
    Ok(draft)
}

/// Refuses a change that recorded channels would ignore, or that would need more of them.
fn check_same_channels(draft: &Draft, new: &Spec, trace: &Trace) -> Result<()> {
    let old = &trace.spec;
    let changed = [
        ("seed", new.seed != old.seed),
        ("topology", new.topology != old.topology),
        ("mobility", new.mobility != old.mobility),
        ("channel", new.channel != old.channel),
        (
            "radio",
            new.channel_model().antenna_gains != old.channel_model().antenna_gains,
        ),
        ("frames.timing", new.channel_model() != old.channel_model()),
    ];
    if let Some((path, _)) = changed.into_iter().find(|&(_, changed)| changed) {
        let problem = "the trace's channels are fixed, and would ignore this change. For other channels, `run` the \
                       folder's scenario.ron with it";
        return Err(draft.fault_under(path, problem));
    }
    for (path, asked, recorded) in [
        ("frames.count", new.frames.count, old.frames.count),
        ("replications", new.most_replications(), trace.finished),
    ] {
        if asked > recorded {
            return Err(draft.fault(
                &[path],
                format!("{asked} is more than the {recorded} that the trace has"),
            ));
        }
    }
    Ok(())
}

/// `draft` is from [`draft`], with the user's changes.
pub fn prepare(trace: &Trace, draft: &Draft, loader: &mut Loader) -> Result<WhatIf> {
    loader.gains_supplied = true;
    let mut scenario = draft.resolve(loader)?;
    check_same_channels(draft, &scenario.spec, trace)?;
    let import = || gains::of_trace(trace.path());
    let traced = (trace.rows(Table::Channels) > 0 && trace.spec.trace.step() == 1)
        .then(import)
        .transpose()?
        .map(Arc::new);
    let spec = &scenario.spec;
    let count = scenario.spec.replications;
    let recorded = traced.as_ref().map_or(0, |traced| {
        (0..count)
            .filter_map(|r| whole_segment(traced, r, spec))
            .count() as u32
    });

    let imported = spec.channel.recorded.is_some();
    if imported && (recorded < count || trace.path().with_file_name(GAINS_FILE).exists()) {
        loader.gains_supplied = false;
        scenario = draft.resolve(loader)?;
    }
    let rest = if imported {
        format!("are read from {GAINS_FILE}")
    } else {
        "are regenerated from the seed".to_owned()
    };
    loader.notes.push(match recorded {
        0 => format!("the trace recorded no channels, or only some, so they {rest}"),
        _ if recorded == count => "every replication runs on its recorded channels".to_owned(),
        _ => {
            format!("{recorded} of {count} replications run on recorded channels; those of the others {rest}")
        }
    });
    if recorded < count && trace.header.program_version != env!("CARGO_PKG_VERSION") {
        loader.notes.push(format!(
            "the trace is from wpcn-sim {}",
            trace.header.program_version
        ));
    }
    Ok(WhatIf { scenario, traced })
}

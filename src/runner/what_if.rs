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
    let new_model = new.channel_model();
    let old_model = old.channel_model();
    let changed = [
        ("seed", new.seed != old.seed),
        ("topology", new.topology != old.topology),
        ("mobility", new.mobility != old.mobility),
        ("channel", new.channel != old.channel),
        ("radio", new_model.antenna_gains != old_model.antenna_gains),
        ("frames.timing", new_model != old_model),
    ];
    if let Some((path, _)) = changed.into_iter().find(|&(_, changed)| changed) {
        let problem = "the trace's channels are fixed, and would ignore this change. For other \
                       channels, `run` the folder's scenario.ron with it";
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

/// The trace's channels, unless it has none or only those of some frames.
fn recorded_channels(trace: &Trace) -> Result<Option<Arc<Recording>>> {
    if trace.rows(Table::Channels) == 0 || trace.spec.trace.step() > 1 {
        return Ok(None);
    }
    Ok(Some(Arc::new(gains::of_trace(trace.path())?)))
}

/// Says where the channels come from, if `recorded` of the replications have theirs in the trace.
fn source_note(spec: &Spec, recorded: u32) -> String {
    let count = spec.replications;
    let rest = if spec.channel.recorded.is_some() {
        format!("are read from {GAINS_FILE}")
    } else {
        "are regenerated from the seed".to_owned()
    };
    if spec.radio.antenna_count() > 1 {
        format!("the channels of several antennas {rest}")
    } else if recorded == 0 {
        format!("the trace recorded no channels, or only some, so they {rest}")
    } else if recorded == count {
        "every replication runs on its recorded channels".to_owned()
    } else {
        format!(
            "{recorded} of {count} replications run on recorded channels; those of the others \
             {rest}"
        )
    }
}

/// `draft` is from [`draft`], with the user's changes.
pub fn prepare(trace: &Trace, draft: &Draft, loader: &mut Loader) -> Result<WhatIf> {
    loader.gains_supplied = true;
    let mut scenario = draft.resolve(loader)?;
    let spec = &scenario.spec;
    check_same_channels(draft, spec, trace)?;
    // A trace's phases are not read back, since the seed or the folder's recording gives them again.
    let has_arrays = spec.radio.antenna_count() > 1;
    let traced = if has_arrays {
        None
    } else {
        recorded_channels(trace)?
    };
    let mut recorded = 0;
    if let Some(traced) = &traced {
        let is_recorded = |&replication: &u32| whole_segment(traced, replication, spec).is_some();
        recorded = (0..spec.replications).filter(is_recorded).count() as u32;
    }
    let lacks_some = recorded < spec.replications;
    let note = source_note(spec, recorded);

    let has_gains_file = trace.path().with_file_name(GAINS_FILE).exists();
    if spec.channel.recorded.is_some() && (lacks_some || has_gains_file) {
        loader.gains_supplied = false;
        scenario = draft.resolve(loader)?;
    }
    loader.notes.push(note);
    let version = &trace.header.program_version;
    if lacks_some && version != env!("CARGO_PKG_VERSION") {
        let note = format!("the trace is from wpcn-sim {version}");
        loader.notes.push(note);
    }
    Ok(WhatIf { scenario, traced })
}

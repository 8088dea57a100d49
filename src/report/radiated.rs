//! The power that the HAPs radiate over one replication, worked out from its trace.

use serde_json::{Value, json};

use crate::error::Result;
use crate::trace::{Table, Trace};

/// More cannot be told apart in a chart, and bursts would hide the mean.
const MOST_STRETCHES: u32 = 100;

#[derive(Clone, Copy, Default)]
struct RadiatedStretch {
    start_s: f64,
    duration_s: f64,
    radiated_j: f64,
}

/// Each policy's mean power in stretches of frames. Null if the study has no chargers.
pub fn sample(trace: &Trace, has_chargers: bool) -> Result<Value> {
    if !has_chargers || trace.header.version < 3 {
        return Ok(Value::Null);
    }
    let replication = trace.first_replication()?;
    let step = trace.spec.trace.step();
    let stride = trace.spec.frames.count.div_ceil(MOST_STRETCHES).max(step);
    let mut runs = vec![Vec::<RadiatedStretch>::new(); trace.header.policies.len()];
    let mut frames = trace
        .cursor(Table::Frames)?
        .only(&["start_s", "duration_s", "radiated_j"]);
    while let Some(row) = frames.next_if(|key| key.replication == replication)? {
        let frame = row.key().frame;
        // A thinned trace also has the frames with deaths, which are no fair sample.
        if !frame.is_multiple_of(step) {
            continue;
        }
        let stretches = &mut runs[row.policy()];
        if frame / stride >= stretches.len() as u32 {
            stretches.push(RadiatedStretch {
                start_s: row.number("start_s"),
                ..RadiatedStretch::default()
            });
        }
        if let Some(stretch) = stretches.last_mut() {
            stretch.duration_s += row.number("duration_s");
            stretch.radiated_j += row.number("radiated_j");
        }
    }
    let points = |stretches: &Vec<RadiatedStretch>| -> Value {
        let timed = stretches.iter().filter(|stretch| stretch.duration_s > 0.0);
        timed
            .map(|stretch| json!([stretch.start_s, stretch.radiated_j / stretch.duration_s]))
            .collect()
    };
    let runs: Vec<_> = runs.iter().map(points).collect();
    Ok(json!({"replication": replication, "stretch_frames": stride, "runs": runs}))
}

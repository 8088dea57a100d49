//! How fast a scenario's channels change, for `check`.

use std::sync::Arc;

use serde::Serialize;

use crate::error::Result;
use crate::import::gains::{Recording, Segment};
use crate::model::blockage::Blockage;
use crate::model::channel::{ChannelModel, ChannelSource, Drift, Links};
use crate::model::coherence::{PowerSeries, clarke_cycles, first_order_coefficient};
use crate::model::fading::{Correlation, Fading};
use crate::model::random::Streams;
use crate::scenario::{Scenario, to_ron_line};
use crate::units::{Hertz, Seconds, counted, number};

/// A recording's coherence time is measured on so many of its links, evenly spaced.
const MOST_LINKS: usize = 32;
/// It uses the recording's first frames, up to so many gains of those links.
const MOST_GAINS: usize = 1 << 22;
/// A record of fewer coherence times than this gives too short a one, since its own mean is taken
/// out.
const LEAST_COHERENCE_TIMES: f64 = 50.0;

/// The JSON of `check`. A time that is infinite or unknown is `null` there.
#[derive(Debug, Serialize)]
pub struct Coherence {
    /// Infinite if the gains do not fade, and 0 if they change from one frame to the next.
    frames: f64,
    time_s: Option<f64>,
    /// For recorded gains, the frames that it was measured on.
    measured_frames: Option<u64>,
    /// For recorded gains, the `channel.correlation` that gives Rayleigh fading the same time.
    matching_correlation: Option<String>,
}

/// The powers of some links, both ways, in the first frames of `segment`.
fn read_links(
    scenario: &Scenario,
    recording: &Arc<Recording>,
    segment: Segment,
) -> Result<Vec<Vec<f64>>> {
    let spec = &scenario.spec;
    let mut links = Links::new(&spec.topology.draw(Streams::new(spec.seed, 0))?);
    let link_count = links.uplink.values.len();
    let chosen: Vec<_> = (0..link_count)
        .step_by(link_count.div_ceil(MOST_LINKS / 2))
        .collect();
    let mut series = vec![Vec::new(); 2 * chosen.len()];
    let mut player = recording.player(segment);
    for _ in 0..segment.frames.min((MOST_GAINS / series.len()) as u64) {
        player.next_frame(&mut links)?;
        for (place, &link) in chosen.iter().enumerate() {
            series[2 * place].push(links.uplink.values[link]);
            series[2 * place + 1].push(links.downlink.values[link]);
        }
    }
    Ok(series)
}

fn matching_correlation(frames: f64, period_s: Option<f64>) -> Option<String> {
    if frames.is_infinite() {
        return None;
    }
    if frames == 0.0 {
        return Some("Independent".to_owned());
    }
    Some(if let Some(period_s) = period_s {
        let shift = Hertz(clarke_cycles(0.0) / (frames * period_s));
        format!("Jakes(\"{shift}\")")
    } else {
        format!("Coefficient({:.6})", first_order_coefficient(frames))
    })
}

impl Coherence {
    pub fn of(scenario: &Scenario) -> Result<Self> {
        let period_s = scenario.spec.period_s();
        let mut coherence = match &scenario.recording {
            Some(recording) => Self::measured(scenario, recording)?,
            None => Self::modelled(&scenario.channel),
        };
        coherence.time_s = period_s.map(|period_s| period_s * coherence.frames);
        Ok(coherence)
    }

    fn modelled(model: &ChannelModel) -> Self {
        let frames = if model.fading == Fading::None {
            f64::INFINITY
        } else {
            model.coherence_frames()
        };
        Self {
            frames,
            time_s: None,
            measured_frames: None,
            matching_correlation: None,
        }
    }

    fn measured(scenario: &Scenario, recording: &Arc<Recording>) -> Result<Self> {
        let mut segment = recording.segment(0);
        let file = scenario.spec.channel.recorded.as_ref();
        // Blocks follow each other in time, but the replications of a trace do not.
        if file.is_some_and(|file| file.frames_per_replication.is_some()) {
            segment.frames = recording.frames - segment.first;
        }
        let series = read_links(scenario, recording, segment)?;
        let measured_frames = series[0].len() as u64;
        let frames = PowerSeries::new(series).coherence_frames();
        Ok(Self {
            frames,
            time_s: None,
            measured_frames: Some(measured_frames),
            matching_correlation: matching_correlation(frames, scenario.spec.period_s()),
        })
    }

    fn length(&self) -> String {
        if self.frames == 0.0 {
            return "under one frame".to_owned();
        }
        let frames = format!("{} frames", number(self.frames, 3));
        match self.time_s {
            Some(time_s) => format!("{} ({frames})", Seconds(time_s)),
            None => frames,
        }
    }

    fn measured_line(&self, measured_frames: u64) -> String {
        let record = counted(measured_frames, "frame");
        let Some(matching) = &self.matching_correlation else {
            return format!("Coherence time: the gains do not change in {record}\n");
        };
        let mut line = format!(
            "Coherence time: {}, measured on {record}. For Rayleigh fading like it, set \
             channel.correlation to {matching}\n",
            self.length()
        );
        if (measured_frames as f64) < LEAST_COHERENCE_TIMES * self.frames.max(1.0) {
            line += " That is a short record for this, so the true time may be much longer.\n";
        }
        line
    }

    fn modelled_line(&self, model: &ChannelModel) -> String {
        if model.fading == Fading::None {
            return "Coherence time: there is no fading\n".to_owned();
        }
        let correlation = to_ron_line(&model.correlation);
        if self.frames.is_infinite() {
            return format!("Coherence time: the whole run, with {correlation}\n");
        }
        let when = if let Correlation::Motion { .. } = model.correlation {
            " while a user moves"
        } else {
            ""
        };
        format!(
            "Coherence time: {}{when}, with {correlation}\n",
            self.length()
        )
    }
}

fn shadowing_line(model: &ChannelModel) -> String {
    if model.has_fixed_shadowing() || model.shadowing.0 == 0.0 {
        return String::new();
    }
    let span = match model.drift {
        Drift::Fixed => return String::new(),
        Drift::Coefficient(rho) => format!("{} frames", number(-1.0 / rho.ln(), 3)),
        Drift::CorrelationTime(time) => time.to_string(),
        Drift::CorrelationDistance(distance) => {
            let time = Seconds(model.period_s * distance.0 / model.stride_m());
            format!("{distance}, which is {time} of movement")
        }
    };
    format!("The correlation of shadowing falls to 1/e in {span}\n")
}

fn blockage_line(blockage: Blockage) -> String {
    format!(
        "Blockage: a loss of {} for {}% of the time; each blockage lasts {} on average. The link \
         budget is for a clear link\n",
        blockage.loss,
        number(100.0 * blockage.blocked_share(), 3),
        blockage.blocked
    )
}

/// A line for each thing that changes the gains.
pub fn text(scenario: &Scenario, coherence: &Coherence) -> String {
    let mut text = match coherence.measured_frames {
        Some(frames) => coherence.measured_line(frames),
        None => coherence.modelled_line(&scenario.channel) + &shadowing_line(&scenario.channel),
    };
    if let Some(blockage) = scenario.spec.channel.blockage {
        text += &blockage_line(blockage);
    }
    text
}

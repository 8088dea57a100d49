//! The frames that it takes to see a network's long run, and when it has none.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::scenario::Scenario;

/// The fewest frames that a mean of random harvests is taken over. Under Rayleigh fading its
/// standard error is then a tenth.
const LEAST_RANDOM_FRAMES: f64 = 100.0;
/// A stage may be this many times as long as the run, or have this many frames, unless the user
/// has asked for an answer that holds for ever.
const AFFORDABLE_RATIO: u64 = 30;
const AFFORDABLE_FRAMES: u64 = 20_000;
/// The frames of all stages, of which there are at most seven, are numbered in a `u32`.
const MOST_FRAMES: f64 = (u32::MAX / 8) as f64;
/// A whole number of loops must not be rounded up.
const LOOP_ROUNDING: f64 = 1e-9;

/// Why the long run of a scenario cannot be judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Obstacle {
    /// The frames have no period.
    BackToBack,
    /// The ambient series does not loop.
    AmbientEnds,
    /// The recorded gains do not loop.
    RecordingEnds,
    /// The run plays only the start of a log of gains.
    RecordingIsCut,
    /// The run covers only a small part of a loop.
    LongLoop,
    /// The run and its loops have too many frames.
    TooManyFrames,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::BackToBack => {
                "frames that run back to back take no time when nobody sends; set frames.timing, \
                 as in Periodic(1s)"
            }
            Self::AmbientEnds => {
                "the ambient series ends, and what follows is not known; if it repeats, add --set \
                 ambient.looping=true"
            }
            Self::RecordingEnds => {
                "the recorded gains end, and what follows is not known; if they repeat, add --set \
                 channel.recorded.looping=true"
            }
            Self::RecordingIsCut => {
                "the run plays only the start of the recorded gains; cover all of them with \
                 --duration"
            }
            Self::LongLoop => {
                "the run covers only a small part of the scenario's loop; add --sustained to \
                 simulate all of it"
            }
            Self::TooManyFrames => "it would take over 500 million frames; use a longer period",
        })
    }
}

/// The frames of one stage.
#[derive(Debug, Clone, Copy)]
pub struct StageFrames {
    /// These come first, and count only for deaths. They cover the warm-up, every timed change and
    /// one loop, since a night that follows a full store is easier than the next.
    pub settling_frames: u32,
    /// A whole number of loops.
    pub measured_frames: u32,
    pub has_loop: bool,
    /// With one, the frames are the run's own, and can only show what is running down in it.
    pub obstacle: Option<Obstacle>,
}

/// The length in frames of the longer of the ambient series and the recording, if they repeat.
fn loop_frames(scenario: &Scenario, period_s: f64) -> Result<Option<f64>, Obstacle> {
    let spec = &scenario.spec;
    let mut longest = None;
    if let Some(length_s) = scenario.ambient.length_s() {
        if !spec.ambient.as_ref().is_some_and(|fields| fields.looping) {
            return Err(Obstacle::AmbientEnds);
        }
        longest = Some(length_s / period_s);
    }
    if let Some(recording) = &scenario.recording {
        if recording.is_shortened {
            return Err(Obstacle::RecordingIsCut);
        }
        let file = spec.channel.recorded.as_ref();
        if !file.is_some_and(|file| file.looping) {
            return Err(Obstacle::RecordingEnds);
        }
        let frames = recording.segment(0).frames as f64;
        longest = Some(frames.max(longest.unwrap_or(0.0)));
    }
    Ok(longest)
}

impl StageFrames {
    pub fn frames(self) -> u32 {
        self.settling_frames + self.measured_frames
    }

    pub fn of_long_run(scenario: &Scenario) -> Result<Self, Obstacle> {
        let spec = &scenario.spec;
        let period_s = spec.period_s().ok_or(Obstacle::BackToBack)?;
        let loop_frames = loop_frames(scenario, period_s)?;
        let last_change = spec
            .changes
            .iter()
            .map(|change| change.first_frame(Some(period_s)))
            .filter(|&frame| frame < spec.frames.count)
            .max();
        let changing = f64::from(last_change.unwrap_or(0));
        let mut settling = changing.max(spec.frames.warm_up.into());
        let mut measured = f64::from(spec.frames.count - spec.frames.warm_up);
        if scenario.is_random() || loop_frames.is_some() {
            measured = measured.max(LEAST_RANDOM_FRAMES);
        }
        if let Some(length) = loop_frames {
            let whole_loops =
                |frames: f64| ((frames / length - LOOP_ROUNDING).ceil() * length).round();
            settling = whole_loops(settling.max(changing + length));
            measured = whole_loops(measured);
        }
        if settling + measured > MOST_FRAMES {
            return Err(Obstacle::TooManyFrames);
        }
        Ok(Self {
            settling_frames: settling as u32,
            measured_frames: measured as u32,
            has_loop: loop_frames.is_some(),
            obstacle: None,
        })
    }

    /// Those of the long run if it has any, and they are needed or cheap. Otherwise the run's own.
    pub fn choose(scenario: &Scenario, is_needed: bool) -> Self {
        let frames = scenario.spec.frames;
        let affordable = AFFORDABLE_FRAMES.max(AFFORDABLE_RATIO * u64::from(frames.count));
        let obstacle = match Self::of_long_run(scenario) {
            Ok(stage_frames) if is_needed || u64::from(stage_frames.frames()) <= affordable => {
                return stage_frames;
            }
            Ok(_) => Obstacle::LongLoop,
            Err(obstacle) => obstacle,
        };
        Self {
            settling_frames: frames.warm_up,
            measured_frames: frames.count - frames.warm_up,
            has_loop: false,
            obstacle: Some(obstacle),
        }
    }
}

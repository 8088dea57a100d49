//! Ambient power beside RF, constant or against time: reading its series, and playing it frame by
//! frame.

use std::path::PathBuf;
use std::sync::Arc;

use super::ambient_fields::{AMBIENT_FILE, AmbientFields, AmbientScale};
use super::draft::Draft;
use super::spec::Spec;
use crate::error::{Result, refuse};
use crate::import::series::{self, Samples, Series, SeriesOptions};
use crate::import::{Notes, Part};
use crate::model::ambient::{Resampler, mean_until};
use crate::units::{Ratio, Seconds, Watts};

const HOUR_S: f64 = 3600.0;
const DAY_S: f64 = 24.0 * HOUR_S;
/// A loop within this of a day is one: a logger's clock is not exact.
const DAY_TOLERANCE_S: f64 = 60.0;
/// The lengths of a loop that is probably meant as a day. Two points within a day give a loop of
/// up to two days, while a log of nearly two days is probably just that.
const SHORTEST_DAY_S: f64 = 6.0 * HOUR_S;
const LONGEST_LOGGED_DAY_S: f64 = 36.0 * HOUR_S;
const LONGEST_WRITTEN_DAY_S: f64 = 47.0 * HOUR_S;
/// The relative error that rounding may leave in a length.
const ROUNDING: f64 = 1e-9;

/// A series, and how much of it is played.
#[derive(Debug, Clone)]
struct Played {
    series: Arc<Series>,
    length_s: f64,
    mean: f64,
}

/// The ambient power of a user whose factor is 1.
#[derive(Debug, Clone, Default)]
pub struct Ambient {
    played: Option<Played>,
    /// For each unit of the series, or the power itself if there is none.
    scale_w: f64,
}

impl Ambient {
    pub fn series(&self) -> Option<&Arc<Series>> {
        self.played.as_ref().map(|played| &played.series)
    }

    pub fn mean_w(&self) -> f64 {
        self.scale_w * self.played.as_ref().map_or(1.0, |played| played.mean)
    }

    /// How long the series lasts, if there is one.
    pub fn length_s(&self) -> Option<f64> {
        self.played.as_ref().map(|played| played.length_s)
    }

    pub fn player(&self, period_s: Option<f64>) -> AmbientPlayer {
        let resample = |(played, period_s): (&Played, f64)| {
            let samples = Samples::new(Arc::clone(&played.series));
            Resampler::new(samples, played.length_s, played.mean, period_s)
        };
        AmbientPlayer {
            resampler: self.played.as_ref().zip(period_s).map(resample),
            scale_w: self.scale_w,
        }
    }
}

/// Gives the power in each frame of a run, in order from frame 0.
pub struct AmbientPlayer {
    pub resampler: Option<Resampler<Samples>>,
    scale_w: f64,
}

impl AmbientPlayer {
    pub fn power_w(&mut self, frame: u32) -> Result<f64> {
        match &mut self.resampler {
            Some(resampler) => Ok(self.scale_w * resampler.mean(frame)?),
            None => Ok(self.scale_w),
        }
    }
}

/// The series that have been read, so that a sweep reads each once.
pub(super) type SeriesCache = Vec<((PathBuf, Part, SeriesOptions), Arc<Series>)>;

fn read_series(
    draft: &Draft,
    fields: &AmbientFields,
    known: &mut SeriesCache,
    notes: &mut Notes,
) -> Result<Option<Arc<Series>>> {
    let Some(file) = &fields.file else {
        let Some(points) = &fields.points else {
            return Ok(None);
        };
        return Ok(Some(Arc::new(Series::from_points(points)?)));
    };
    let source = draft.source("ambient", file, fields.part(), &["file"]);
    let key = (source.path.clone(), fields.part(), fields.series_options());
    if let Some((_, series)) = known.iter().find(|(found, _)| *found == key) {
        return Ok(Some(Arc::clone(series)));
    }
    let series = Arc::new(series::import(&source, &key.2, notes)?);
    if fields
        .checksum
        .is_some_and(|expected| expected != series.checksum)
    {
        refuse!("{source} holds another series than this scenario was resolved with");
    }
    known.push((key, Arc::clone(&series)));
    Ok(Some(series))
}

fn series_name(fields: &AmbientFields) -> &str {
    fields.file.as_deref().unwrap_or("the series")
}

/// A plain number from here up was probably meant as a factor, and not as watts.
const LARGE_SCALE_W: f64 = 0.01;

/// The power for each unit of values that are watts already, or are not.
fn scale_w(draft: &Draft, fields: &AmbientFields, is_power: bool) -> Result<f64> {
    match (fields.scale, is_power) {
        (Some(AmbientScale::Factor(Ratio(scale))), _)
        | (Some(AmbientScale::Power(Watts(scale))), false) => Ok(scale),
        (None, true) => Ok(1.0),
        (Some(AmbientScale::Power(_)), true) => Err(draft.fault(
            &["ambient", "ambient.scale"],
            "the values are power already, so scale must be a plain factor, such as 0.8",
        )),
        (None, false) => {
            let problem = format!(
                "{} does not say that its values are power; give the power for each of its units, \
                 as in scale: \"0.1 uW\" for a series in lux. For a solar cell in W/m², it is the \
                 area in m² times the efficiency, in watts",
                series_name(fields)
            );
            Err(draft.fault(&["ambient"], problem))
        }
    }
}

/// The series from its `start`, with the length that `period` gives it, or else with its own.
fn play(draft: &Draft, fields: &AmbientFields, mut series: Arc<Series>) -> Result<Played> {
    let mut period = fields.period;
    if period == Some(Seconds(0.0)) {
        return Err(draft.fault(&["ambient.period"], "it must be above 0"));
    }
    if let Some(start) = &fields.start {
        let length_s = period.take().map_or(series.length_s, |period| period.0);
        let started = series.starting_at(start, length_s, fields.looping);
        series = Arc::new(started.map_err(|error| draft.locate(&["ambient.start"], error))?);
    }
    let Some(Seconds(length_s)) = period else {
        return Ok(Played {
            length_s: series.length_s,
            mean: series.mean,
            series,
        });
    };
    Ok(Played {
        mean: mean_until(Samples::new(Arc::clone(&series)), length_s)?,
        length_s,
        series,
    })
}

/// A warning if a loop has about the length of a day, but only because of its last step.
fn doubtful_day(fields: &AmbientFields, length_s: f64) -> Option<String> {
    let longest_s = if fields.points.is_some() {
        LONGEST_WRITTEN_DAY_S
    } else {
        LONGEST_LOGGED_DAY_S
    };
    let is_near_a_day = (SHORTEST_DAY_S..=longest_s).contains(&length_s);
    let is_a_day = (length_s - DAY_S).abs() <= DAY_TOLERANCE_S;
    if !fields.looping || fields.period.is_some() || !is_near_a_day || is_a_day {
        return None;
    }
    Some(format!(
        "the ambient series repeats every {}, since its last sample holds for as long as the one \
         before it. If it is a day, add --set ambient.period=24h; if not, give its own length \
         there",
        Seconds(length_s)
    ))
}

/// Reads any series, and points the scenario at the copy that the result folder will keep.
pub(super) fn resolve(
    draft: &Draft,
    spec: &mut Spec,
    known: &mut SeriesCache,
    notes: &mut Notes,
) -> Result<Ambient> {
    let run = Seconds(f64::from(spec.frames.count) * spec.period_s().unwrap_or_default());
    let Some(fields) = &mut spec.ambient else {
        return Ok(Ambient::default());
    };
    let series = read_series(draft, fields, known, notes);
    let Some(series) = series.map_err(|error| draft.locate(&["ambient"], error))? else {
        for (name, is_given) in [
            ("period", fields.period.is_some()),
            ("start", fields.start.is_some()),
        ] {
            if is_given {
                let problem = format!("a constant power has no {name}; give points or a file");
                return Err(draft.fault(&[&format!("ambient.{name}")], problem));
            }
        }
        return Ok(Ambient {
            played: None,
            scale_w: scale_w(draft, fields, true)? * fields.power.unwrap_or_default().0,
        });
    };
    let scale_w = scale_w(draft, fields, series.is_power)?;
    if !series.is_power
        && matches!(fields.scale, Some(AmbientScale::Factor(_)))
        && scale_w >= LARGE_SCALE_W
    {
        notes.warn(format!(
            "the values of {} are not power, so ambient.scale is read as {} for each of their \
             units; write it with its unit",
            series_name(fields),
            Watts(scale_w)
        ));
    }
    let played = play(draft, fields, series)?;
    if !fields.looping && run.0 > played.length_s * (1.0 + ROUNDING) {
        let problem = format!(
            "{} lasts {}, and the run {run}. Lower frames.count, or add looping: true",
            series_name(fields),
            Seconds(played.length_s)
        );
        return Err(draft.fault(&["ambient", "frames.count"], problem));
    }
    if let Some(warning) = doubtful_day(fields, played.length_s) {
        notes.warn(warning);
    }
    if fields.file.is_some() {
        *fields = AmbientFields {
            file: Some(AMBIENT_FILE.to_owned()),
            checksum: Some(played.series.checksum),
            scale: fields.scale,
            factor: fields.factor.take(),
            looping: fields.looping,
            // The copy begins at the start, and has the right length.
            period: fields.period.filter(|_| fields.start.is_none()),
            ..AmbientFields::default()
        };
    }
    Ok(Ambient {
        played: Some(played),
        scale_w,
    })
}

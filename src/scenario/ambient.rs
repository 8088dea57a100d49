//! Ambient power beside RF, constant or against time: reading its series, and playing it frame by frame.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::ambient_fields::{AMBIENT_FILE, AmbientFields, AmbientScale};
use super::draft::Draft;
use super::spec::Spec;
use crate::error::{Error, Result};
use crate::import::series::{Samples, Series, SeriesColumns};
use crate::import::{Notes, Part};
use crate::model::ambient::Resampler;
use crate::units::{Ratio, Seconds, Watts};

/// The ambient power of a user whose factor is 1.
#[derive(Debug, Clone, Default)]
pub struct Ambient {
    pub series: Option<Arc<Series>>,
    /// For each unit of the series, or the power itself if there is none.
    scale_w: f64,
}

impl Ambient {
    pub fn mean_w(&self) -> f64 {
        self.scale_w * self.series.as_ref().map_or(1.0, |series| series.mean)
    }

    /// How long the series lasts, if there is one.
    pub fn length_s(&self) -> Option<f64> {
        self.series.as_ref().map(|series| series.length_s)
    }

    pub fn player(&self, period_s: Option<f64>) -> AmbientPlayer {
        let resample = |(series, period_s): (&Arc<Series>, f64)| {
            Resampler::new(
                Samples::new(Arc::clone(series)),
                series.length_s,
                series.mean,
                period_s,
            )
        };
        AmbientPlayer {
            resampler: self.series.as_ref().zip(period_s).map(resample),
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
        Ok(self.scale_w
            * self
                .resampler
                .as_mut()
                .map_or(Ok(1.0), |resampler| resampler.mean(frame))?)
    }
}

/// The series that have been read, so that a sweep reads each once.
pub(super) type Known = Vec<((PathBuf, Part, SeriesColumns), Arc<Series>)>;

fn read_series(
    draft: &Draft,
    fields: &AmbientFields,
    known: &mut Known,
    notes: &mut Notes,
) -> Result<Option<Arc<Series>>> {
    let Some(file) = &fields.file else {
        return fields
            .points
            .as_deref()
            .map(|points| Series::from_points(points).map(Arc::new))
            .transpose();
    };
    let source = draft.source("ambient", file, fields.part(), &["file"]);
    let columns = SeriesColumns {
        time: fields.time.clone(),
        value: fields.value.clone(),
        time_unit: fields.time_unit.clone(),
    };
    let key = (source.path.clone(), fields.part(), columns);
    if let Some((_, series)) = known.iter().find(|(found, _)| *found == key) {
        return Ok(Some(Arc::clone(series)));
    }
    let series = Arc::new(Series::import(&source, &key.2, notes)?);
    if fields
        .checksum
        .is_some_and(|expected| expected != series.checksum)
    {
        return Err(Error::Input(format!(
            "{source} holds another series than this scenario was resolved with"
        )));
    }
    known.push((key, Arc::clone(&series)));
    Ok(Some(series))
}

/// Reads any series, and points the scenario at the copy that the result folder will keep.
pub(super) fn resolve(
    draft: &Draft,
    spec: &mut Spec,
    known: &mut Known,
    notes: &mut Notes,
) -> Result<Ambient> {
    let period_s = spec.period_s();
    let frames = spec.frames.count;
    let Some(fields) = &mut spec.ambient else {
        return Ok(Ambient::default());
    };
    let fault = |others: &[&str], problem: &dyn fmt::Display| {
        draft.fault(&[&["ambient"], others].concat(), problem)
    };
    let series = read_series(draft, fields, known, notes)
        .map_err(|error| draft.locate(&["ambient"], error))?;
    let name = fields.file.clone().unwrap_or("the series".to_owned());
    let scale_w = match (
        fields.scale,
        series.as_ref().is_none_or(|series| series.is_power),
    ) {
        (Some(AmbientScale::Factor(Ratio(scale))), _)
        | (Some(AmbientScale::Power(Watts(scale))), false) => scale,
        (None, true) => 1.0,
        (Some(AmbientScale::Power(_)), true) => {
            return Err(fault(
                &["ambient.scale"],
                &"the values are power already, so scale must be a plain factor, such as 0.8",
            ));
        }
        (None, false) => {
            let remedy =
                "give the power for each of its units, as in scale: \"0.1 uW\" for a series in lux";
            return Err(fault(
                &[],
                &format!("{name} does not say that its values are power; {remedy}"),
            ));
        }
    };
    let Some(series) = series else {
        return Ok(Ambient {
            series: None,
            scale_w: scale_w * fields.power.unwrap_or_default().0,
        });
    };
    let needed_s = f64::from(frames) * period_s.unwrap_or_default();
    if !fields.looping && needed_s > series.length_s * (1.0 + 1e-9) {
        let length = Seconds(series.length_s);
        let needed = Seconds(needed_s);
        let problem = format!(
            "{name} lasts {length}, and the run {needed}. Lower frames.count, or add looping: true"
        );
        return Err(fault(&["frames.count"], &problem));
    }
    if fields.file.is_some() {
        let file = Some(AMBIENT_FILE.to_owned());
        let checksum = Some(series.checksum);
        let AmbientFields {
            scale,
            factor,
            looping,
            ..
        } = fields.clone();
        *fields = AmbientFields {
            file,
            checksum,
            scale,
            factor,
            looping,
            ..AmbientFields::default()
        };
    }
    Ok(Ambient {
        series: Some(series),
        scale_w,
    })
}

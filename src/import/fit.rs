//! The logistic harvester that fits a measured curve best, by least squares on output power.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DVector, Dyn, OMatrix, Owned, U3, Vector3};

use crate::error::{Result, refuse};
use crate::model::harvester::{Harvester, logistic};
use crate::units::{PerWatt, Watts, number};

/// Parameters stay within this many natural-log units of the data's scale.
const LOG_RANGE: f64 = 20.0;

/// Works in units of the largest input and output, on the logarithms of (saturation, steepness, turn-on).
struct Problem<'a> {
    points: &'a [(f64, f64)],
    logs: Vector3<f64>,
}

fn parameters(logs: Vector3<f64>) -> Vector3<f64> {
    logs.map(|log| log.clamp(-LOG_RANGE, LOG_RANGE).exp())
}

impl Problem<'_> {
    fn errors(&self, logs: Vector3<f64>) -> DVector<f64> {
        let p = parameters(logs);
        DVector::from_iterator(
            self.points.len(),
            self.points
                .iter()
                .map(|&(x, y)| p[0] * logistic(x, p[1], p[2]) - y),
        )
    }
}

impl LeastSquaresProblem<f64, Dyn, U3> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, U3>;
    type ParameterStorage = Owned<f64, U3>;

    fn set_params(&mut self, logs: &Vector3<f64>) {
        self.logs = *logs;
    }

    fn params(&self) -> Vector3<f64> {
        self.logs
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(self.errors(self.logs))
    }

    fn jacobian(&self) -> Option<OMatrix<f64, Dyn, U3>> {
        const STEP: f64 = 1e-6;
        let column = |axis| {
            (self.errors(self.logs + Vector3::ith(axis, STEP))
                - self.errors(self.logs - Vector3::ith(axis, STEP)))
                / (2.0 * STEP)
        };
        Some(OMatrix::<f64, Dyn, U3>::from_columns(&[
            column(0),
            column(1),
            column(2),
        ]))
    }
}

/// The best of fits from a grid of starts, with parameters rounded to the six digits that are printed.
pub fn logistic_fit(points: &[(Watts, Watts)]) -> Result<Harvester> {
    let (most_in, most_out) = points.iter().fold((0.0f64, 0.0f64), |(x, y), point| {
        (x.max(point.0.0), y.max(point.1.0))
    });
    let inputs = points.chunk_by(|a, b| a.0 == b.0).count();
    if inputs < 4 || most_out == 0.0 {
        refuse!(
            "a fit of three parameters needs at least 4 points with different inputs, and some output; there are {inputs}"
        );
    }
    let scaled: Vec<_> = points
        .iter()
        .map(|(input, output)| (input.0 / most_in, output.0 / most_out))
        .collect();
    let starts = [1.0f64, 4.0, 20.0, 200.0]
        .into_iter()
        .flat_map(|steepness| {
            [0.003f64, 0.03, 0.2, 0.6]
                .map(|turn_on| Vector3::new(0.0, steepness.ln(), turn_on.ln()))
        });
    let fits = starts.map(|logs| {
        LevenbergMarquardt::new()
            .minimize(Problem {
                points: &scaled,
                logs,
            })
            .0
    });
    let scored = fits
        .map(|fit| (fit.errors(fit.logs).norm(), fit.logs))
        .filter(|(error, _)| error.is_finite());
    let Some((_, logs)) = scored.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        refuse!("the fit did not converge")
    };
    let best = parameters(logs);
    let round = |value: f64| number(value, 6).parse().unwrap_or(value);
    Ok(Harvester::Logistic {
        saturation: Watts(round(best[0] * most_out)),
        steepness: PerWatt(round(best[1] / most_in)),
        // The best turn-on is often at its bound of zero, which a logarithm only approaches.
        turn_on: Watts(if best[1] * best[2] < 1e-6 {
            0.0
        } else {
            round(best[2] * most_in)
        }),
        sensitivity: Watts(0.0),
    })
}

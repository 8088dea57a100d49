//! The logistic harvester that fits a measured curve best, by least squares on output power.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DVector, Dyn, OMatrix, Owned, U3, Vector3};

use crate::error::{Result, refuse};
use crate::model::harvester::{Harvester, logistic};
use crate::units::{PerWatt, Watts, number};

/// Parameters stay within this many natural-log units of the data's scale.
const LOG_RANGE: f64 = 20.0;
/// The grid of starts, in units of the largest input: from nearly a line to nearly a step.
const START_STEEPNESSES: [f64; 4] = [1.0, 4.0, 20.0, 200.0];
const START_TURN_ONS: [f64; 4] = [0.003, 0.03, 0.2, 0.6];

/// Works in units of the largest input and output, on the logarithms of (saturation, steepness,
/// turn-on).
struct Problem<'a> {
    points: &'a [(f64, f64)],
    logs: Vector3<f64>,
}

fn parameters(logs: Vector3<f64>) -> [f64; 3] {
    <[f64; 3]>::from(logs).map(|log| log.clamp(-LOG_RANGE, LOG_RANGE).exp())
}

impl Problem<'_> {
    fn errors(&self, logs: Vector3<f64>) -> DVector<f64> {
        let [saturation, steepness, turn_on] = parameters(logs);
        let error = |&(input, output): &(f64, f64)| {
            saturation * logistic(input, steepness, turn_on) - output
        };
        DVector::from_iterator(self.points.len(), self.points.iter().map(error))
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
        /// Of the central differences. Near the cube root of a double's precision is best.
        const STEP: f64 = 1e-6;
        let slopes = |axis| {
            let step = Vector3::ith(axis, STEP);
            (self.errors(self.logs + step) - self.errors(self.logs - step)) / (2.0 * STEP)
        };
        let columns = [slopes(0), slopes(1), slopes(2)];
        Some(OMatrix::<f64, Dyn, U3>::from_columns(&columns))
    }
}

/// The parameters of the best of the fits from each start. `None` if none converges.
fn best_fit(points: &[(f64, f64)]) -> Option<[f64; 3]> {
    let mut best = None;
    let mut least_error = f64::INFINITY;
    for steepness in START_STEEPNESSES {
        for turn_on in START_TURN_ONS {
            let logs = Vector3::new(0.0, steepness.ln(), turn_on.ln());
            let (fit, _) = LevenbergMarquardt::new().minimize(Problem { points, logs });
            let error = fit.errors(fit.logs).norm();
            if error < least_error {
                least_error = error;
                best = Some(parameters(fit.logs));
            }
        }
    }
    best
}

/// The parameters are rounded to the six digits that are printed.
pub fn logistic_fit(points: &[(Watts, Watts)]) -> Result<Harvester> {
    let most_input_w = points.iter().map(|(input, _)| input.0).fold(0.0, f64::max);
    let most_output_w = points
        .iter()
        .map(|(_, output)| output.0)
        .fold(0.0, f64::max);
    let inputs = points.chunk_by(|a, b| a.0 == b.0).count();
    if inputs < 4 || most_output_w == 0.0 {
        refuse!(
            "a fit of three parameters needs at least 4 points with different inputs, and some \
             output; there are {inputs}"
        );
    }
    let scaled: Vec<_> = points
        .iter()
        .map(|(input, output)| (input.0 / most_input_w, output.0 / most_output_w))
        .collect();
    let Some([saturation, steepness, turn_on]) = best_fit(&scaled) else {
        refuse!("the fit did not converge")
    };
    let round = |value: f64| number(value, 6).parse().unwrap_or(value);
    // The best turn-on is often at its bound of zero, which a logarithm only approaches.
    let turn_on_w = if steepness * turn_on < 1e-6 {
        0.0
    } else {
        round(turn_on * most_input_w)
    };
    Ok(Harvester::Logistic {
        saturation: Watts(round(saturation * most_output_w)),
        steepness: PerWatt(round(steepness / most_input_w)),
        turn_on: Watts(turn_on_w),
        sensitivity: Watts(0.0),
    })
}

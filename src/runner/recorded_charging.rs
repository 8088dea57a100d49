//! A trace's antennas and beams, read back for a checked replay.

use crate::model::charging::Charging;
use crate::model::environment::Inputs;
use crate::policy::Complex;
use crate::trace::Row;

fn complex_list(row: &Row, real: &str, imaginary: &str) -> Vec<Complex<f64>> {
    let parts = row.list(real).iter().zip(row.list(imaginary));
    parts.map(|(&re, &im)| Complex { re, im }).collect()
}

/// Takes in a row of `arrays`, which has one antenna of every HAP.
pub fn read_antenna(row: &Row, inputs: &mut Inputs) {
    let arrays = &mut inputs.links.arrays;
    let antenna = row.index("antenna");
    let step = arrays.antennas.max(1);
    let gains = arrays.values.iter_mut().skip(antenna).step_by(step);
    for (gain, recorded) in gains.zip(complex_list(row, "real", "imaginary")) {
        *gain = recorded;
    }
    let errors = inputs.phase_errors.iter_mut().skip(antenna).step_by(step);
    for (error, &recorded) in errors.zip(row.list("phase_error")) {
        *error = recorded;
    }
}

/// One run's rows of `charging` in one frame.
#[derive(Default)]
pub struct RecordedCharging {
    powers_w: Vec<f64>,
    /// By antenna and HAP.
    weights: Vec<Vec<Complex<f64>>>,
}

impl RecordedCharging {
    pub fn add(&mut self, row: &Row) {
        self.powers_w = row.list("hap_power_w").to_vec();
        // The number of an antenna is known to be in range, and the count of rows is not.
        self.weights.truncate(row.index("antenna"));
        self.weights
            .push(complex_list(row, "beam_real", "beam_imaginary"));
    }

    /// `None` if there were no rows, as in a study without chargers.
    pub fn charging(&self) -> Option<Charging> {
        if self.weights.is_empty() {
            return None;
        }
        let mut charging = Charging::default();
        charging.reset(self.powers_w.len(), self.weights.len());
        for (hap, &power_w) in self.powers_w.iter().enumerate() {
            let beam: Vec<_> = self.weights.iter().map(|weights| weights[hap]).collect();
            charging.set_power(hap, power_w);
            if beam.iter().any(|&weight| weight != Complex::ZERO) {
                charging.set_beam(hap, &beam);
            }
        }
        Some(charging)
    }
}

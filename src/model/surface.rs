//! Measurements of a harvester's output against its RF input and the voltage that it charges.

use serde::{Deserialize, Serialize, Serializer};

use crate::units::{Volts, Watts};

/// An input's output falls to zero over this share above the highest voltage that it reached.
const FALL_OFF: f64 = 0.01;

/// An RF input, a storage voltage, and the DC output there.
pub type SurfacePoint = (Watts, Volts, Watts);

/// The measurements at one RF input.
#[derive(Debug, Clone, PartialEq)]
pub struct VoltageSweep {
    pub input_w: f64,
    /// (voltage, output), by rising voltage. The last is the one added to end the fall to zero.
    corners: Vec<(f64, f64)>,
}

impl VoltageSweep {
    /// The voltages between which the output is linear in V².
    pub fn corners_v(&self) -> impl Iterator<Item = f64> {
        self.corners.iter().map(|&(voltage_v, _)| voltage_v)
    }

    pub fn output_w(&self, voltage_v: f64) -> f64 {
        let next = self.corners.partition_point(|&(at_v, _)| at_v <= voltage_v);
        let Some(&(high_v, high_w)) = self.corners.get(next) else {
            return 0.0;
        };
        if next == 0 {
            return high_w;
        }
        let (low_v, low_w) = self.corners[next - 1];
        let share =
            (voltage_v - low_v) * (voltage_v + low_v) / ((high_v - low_v) * (high_v + low_v));
        low_w + (high_w - low_w) * share
    }
}

/// The sweeps, by rising input. A scenario writes them as one list of points, in any order.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(from = "Vec<SurfacePoint>")]
pub struct SurfacePoints(Vec<VoltageSweep>);

impl From<Vec<SurfacePoint>> for SurfacePoints {
    fn from(mut points: Vec<SurfacePoint>) -> Self {
        points.sort_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.1.0.total_cmp(&b.1.0)));
        let mut sweeps = Vec::new();
        for same_input in points.chunk_by(|a, b| a.0 == b.0) {
            let mut corners = Vec::new();
            for &(_, Volts(voltage_v), Watts(output_w)) in same_input {
                corners.push((voltage_v, output_w));
            }
            let (Watts(input_w), Volts(highest_v), _) = same_input[same_input.len() - 1];
            corners.push((highest_v * (1.0 + FALL_OFF), 0.0));
            sweeps.push(VoltageSweep { input_w, corners });
        }
        Self(sweeps)
    }
}

impl Serialize for SurfacePoints {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        self.points().serialize(output)
    }
}

impl SurfacePoints {
    pub fn sweeps(&self) -> &[VoltageSweep] {
        &self.0
    }

    /// By rising input, and then by rising voltage.
    pub fn points(&self) -> Vec<SurfacePoint> {
        let mut points = Vec::new();
        for sweep in &self.0 {
            for &(voltage_v, output_w) in &sweep.corners[..sweep.corners.len() - 1] {
                points.push((Watts(sweep.input_w), Volts(voltage_v), Watts(output_w)));
            }
        }
        points
    }
}

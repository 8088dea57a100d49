//! RF input to stored power.

use serde::{Deserialize, Serialize};

use crate::units::{PerWatt, Ratio, Watts};

/// What a measured curve gives outside the inputs that were measured.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Outside {
    Zero,
    /// The nearest measured output.
    HoldOutput,
    /// The nearest measured efficiency.
    HoldEfficiency,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Harvester {
    None,
    Logistic {
        saturation: Watts,
        steepness: PerWatt,
        turn_on: Watts,
        #[serde(default)]
        sensitivity: Watts,
    },
    Linear {
        efficiency: Ratio,
        saturation: Option<Watts>,
        #[serde(default)]
        sensitivity: Watts,
    },
    /// Straight lines between measured (input, output) points.
    Table {
        points: Vec<(Watts, Watts)>,
        #[serde(default = "default_below")]
        below: Outside,
        #[serde(default = "default_above")]
        above: Outside,
    },
}

pub fn default_below() -> Outside {
    Outside::Zero
}

pub fn default_above() -> Outside {
    Outside::HoldOutput
}

/// The logistic curve with unit saturation, in a form that keeps its digits at nanowatts.
pub fn logistic(input_w: f64, steepness: f64, turn_on_w: f64) -> f64 {
    -(-steepness * input_w).exp_m1() / (1.0 + (-steepness * (input_w - turn_on_w)).exp())
}

impl Harvester {
    pub fn output_w(&self, input_w: f64) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Logistic { sensitivity, .. } | Self::Linear { sensitivity, .. }
                if input_w < sensitivity.0 =>
            {
                0.0
            }
            Self::Logistic {
                saturation,
                steepness,
                turn_on,
                ..
            } => saturation.0 * logistic(input_w, steepness.0, turn_on.0),
            Self::Linear {
                efficiency,
                saturation,
                ..
            } => (efficiency.0 * input_w).min(saturation.map_or(f64::INFINITY, |most| most.0)),
            Self::Table {
                points,
                below,
                above,
            } => interpolate(points, *below, *above, input_w),
        }
    }

    /// The span of inputs at which the curve gives out more than it takes in, if there is one.
    /// It is found on a grid of 100 points a decade from 1 pW to 1 kW, and at a table's own points.
    pub fn over_unity(&self) -> Option<(Watts, Watts)> {
        let grid = (-1200..=300).map(|step| 10f64.powf(f64::from(step) / 100.0));
        let measured = if let Self::Table { points, .. } = self {
            points.as_slice()
        } else {
            &[]
        };
        let inputs = grid.chain(measured.iter().map(|point| point.0.0));
        let guilty = inputs.filter(|&input_w| self.output_w(input_w) > input_w * (1.0 + 1e-9));
        let span = guilty
            .map(|input_w| (input_w, input_w))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        span.map(|(low, high)| (Watts(low), Watts(high)))
    }
}

fn interpolate(points: &[(Watts, Watts)], below: Outside, above: Outside, input_w: f64) -> f64 {
    let outside = |rule, (Watts(at_w), Watts(output_w))| match rule {
        _ if at_w == input_w => output_w,
        Outside::Zero => 0.0,
        Outside::HoldOutput => output_w,
        Outside::HoldEfficiency if at_w > 0.0 => output_w * input_w / at_w,
        Outside::HoldEfficiency => 0.0,
    };
    match points.partition_point(|point| point.0.0 < input_w) {
        0 => outside(below, points[0]),
        next if next == points.len() => outside(above, points[next - 1]),
        next => {
            let (Watts(x0), Watts(y0)) = points[next - 1];
            let (Watts(x1), Watts(y1)) = points[next];
            y0 + (y1 - y0) * (input_w - x0) / (x1 - x0)
        }
    }
}

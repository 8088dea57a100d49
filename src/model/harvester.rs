//! RF input to stored power.

use serde::{Deserialize, Serialize};

use super::surface::{SurfacePoints, VoltageSweep};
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
    /// Measured (input, voltage, output) points.
    Surface {
        points: SurfacePoints,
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
    /// At the best voltage, if that matters.
    #[inline]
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
            Self::Surface { .. } => {
                let outputs_w = self.corners(input_w).map(|(_, output_w)| output_w);
                outputs_w.fold(0.0, f64::max)
            }
        }
    }

    #[inline]
    pub fn depends_on_voltage(&self) -> bool {
        matches!(self, Self::Surface { .. })
    }

    /// The sweeps of a surface that make up its output at this input, each with its weight.
    fn mixture(&self, input_w: f64) -> [Option<(&VoltageSweep, f64)>; 2] {
        let Self::Surface {
            points,
            below,
            above,
        } = self
        else {
            return [None, None];
        };
        let sweeps = points.sweeps();
        let beyond = |rule: &Outside, place: usize| {
            let end: &VoltageSweep = &sweeps[place];
            let weight = rule.output_w((Watts(end.input_w), Watts(1.0)), input_w);
            [Some((end, weight)), None]
        };
        match sweeps.partition_point(|sweep| sweep.input_w < input_w) {
            0 => beyond(below, 0),
            next if next == sweeps.len() => beyond(above, next - 1),
            next => {
                let low = &sweeps[next - 1];
                let high = &sweeps[next];
                let share = (input_w - low.input_w) / (high.input_w - low.input_w);
                [Some((low, 1.0 - share)), Some((high, share))]
            }
        }
    }

    pub fn output_at_w(&self, input_w: f64, voltage_v: f64) -> f64 {
        if !self.depends_on_voltage() {
            return self.output_w(input_w);
        }
        mixed_output_w(self.mixture(input_w), voltage_v)
    }

    /// The (voltage, output) points between which the output is linear in V², in no order. There
    /// are none unless it depends on the voltage.
    pub fn corners(&self, input_w: f64) -> impl Iterator<Item = (f64, f64)> {
        let mixture = self.mixture(input_w);
        let voltages_v = mixture
            .into_iter()
            .flatten()
            .flat_map(|(sweep, _)| sweep.corners_v());
        voltages_v.map(move |voltage_v| (voltage_v, mixed_output_w(mixture, voltage_v)))
    }

    /// The most that [`Self::corners`] gives.
    pub fn most_corners(&self) -> usize {
        let Self::Surface { points, .. } = self else {
            return 0;
        };
        let counts = points
            .sweeps()
            .iter()
            .map(|sweep| sweep.corners_v().count());
        2 * counts.max().unwrap_or(0)
    }

    /// The same harvester, if it always charges against this voltage.
    pub fn at_voltage(&self, voltage_v: f64) -> Self {
        let Self::Surface {
            points,
            below,
            above,
        } = self
        else {
            return self.clone();
        };
        let point = |sweep: &VoltageSweep| (Watts(sweep.input_w), Watts(sweep.output_w(voltage_v)));
        Self::Table {
            points: points.sweeps().iter().map(point).collect(),
            below: *below,
            above: *above,
        }
    }

    /// The span of inputs at which the curve gives out more than it takes in, if there is one. It
    /// is found on a grid of 100 points per decade from 1 pW to 1 kW, and at the measured inputs.
    pub fn over_unity(&self) -> Option<(Watts, Watts)> {
        let mut inputs_w: Vec<_> = (-1200..=300)
            .map(|step| 10f64.powf(f64::from(step) / 100.0))
            .collect();
        if let Self::Table { points, .. } = self {
            inputs_w.extend(points.iter().map(|(input, _)| input.0));
        }
        if let Self::Surface { points, .. } = self {
            inputs_w.extend(points.sweeps().iter().map(|sweep| sweep.input_w));
        }
        inputs_w.retain(|&input_w| self.output_w(input_w) > input_w * (1.0 + 1e-9));
        let lowest_w = inputs_w.iter().copied().reduce(f64::min)?;
        let highest_w = inputs_w.iter().copied().reduce(f64::max)?;
        Some((Watts(lowest_w), Watts(highest_w)))
    }
}

impl Outside {
    /// The output for an input at or beyond the point at one end of the curve.
    #[inline]
    fn output_w(self, (Watts(end_w), Watts(output_w)): (Watts, Watts), input_w: f64) -> f64 {
        if input_w == end_w {
            return output_w;
        }
        match self {
            Self::HoldOutput => output_w,
            Self::HoldEfficiency if end_w > 0.0 => output_w * input_w / end_w,
            Self::HoldEfficiency | Self::Zero => 0.0,
        }
    }
}

fn interpolate(points: &[(Watts, Watts)], below: Outside, above: Outside, input_w: f64) -> f64 {
    match points.partition_point(|(input, _)| input.0 < input_w) {
        0 => below.output_w(points[0], input_w),
        next if next == points.len() => above.output_w(points[next - 1], input_w),
        next => {
            let (Watts(x0), Watts(y0)) = points[next - 1];
            let (Watts(x1), Watts(y1)) = points[next];
            y0 + (y1 - y0) * (input_w - x0) / (x1 - x0)
        }
    }
}

fn mixed_output_w(mixture: [Option<(&VoltageSweep, f64)>; 2], voltage_v: f64) -> f64 {
    let parts = mixture.into_iter().flatten();
    parts
        .map(|(sweep, weight)| weight * sweep.output_w(voltage_v))
        .sum()
}

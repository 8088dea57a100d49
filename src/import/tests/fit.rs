//! The fit of a logistic harvester.

use crate::import::fit::logistic_fit;
use crate::model::harvester::Harvester;
use crate::power::testing::assert_close;
use crate::units::{PerWatt, Watts};

#[test]
fn the_fit_recovers_the_parameters_that_made_the_data() {
    for (saturation_w, steepness_per_w, turn_on_w) in [
        (0.024, 150.0, 0.014),
        (0.004, 1500.0, 0.0022),
        (2e-5, 4e4, 3e-5),
    ] {
        let truth = Harvester::Logistic {
            saturation: Watts(saturation_w),
            steepness: PerWatt(steepness_per_w),
            turn_on: Watts(turn_on_w),
            sensitivity: Watts(0.0),
        };
        let points: Vec<_> = (1..40)
            .map(|step| turn_on_w * f64::from(step) / 10.0)
            .map(|input| (Watts(input), Watts(truth.output_w(input))))
            .collect();
        let Harvester::Logistic {
            saturation,
            steepness,
            turn_on,
            ..
        } = logistic_fit(&points).unwrap()
        else {
            panic!("the fit is not logistic")
        };
        assert_close(saturation.0, saturation_w, 1e-5);
        assert_close(steepness.0, steepness_per_w, 1e-5);
        assert_close(turn_on.0, turn_on_w, 1e-5);
    }
}

//! Harvesters' curves.

use crate::model::harvester::{Harvester, Outside};
use crate::power::testing::assert_close;
use crate::units::{PerWatt, Ratio, Watts};

fn logistic(saturation: f64, steepness: f64, turn_on: f64, sensitivity: f64) -> Harvester {
    Harvester::Logistic {
        saturation: Watts(saturation),
        steepness: PerWatt(steepness),
        turn_on: Watts(turn_on),
        sensitivity: Watts(sensitivity),
    }
}

#[test]
fn the_logistic_is_the_papers_formula_and_keeps_its_digits_at_femtowatts() {
    let harvester = logistic(0.024, 150.0, 0.014, 0.0);
    let omega = 1.0 / (1.0 + (150.0 * 0.014f64).exp());
    for input_w in [1e-3f64, 0.014, 1.0] {
        let psi = 1.0 / (1.0 + (-150.0 * (input_w - 0.014)).exp());
        assert_close(
            harvester.output_w(input_w),
            0.024 * (psi - omega) / (1.0 - omega),
            1e-12,
        );
    }
    assert_close(
        harvester.output_w(1e-15),
        0.024 * 150.0 * omega * 1e-15,
        1e-12,
    );
    let floored = logistic(0.024, 150.0, 0.014, 1e-5);
    assert_eq!(floored.output_w(0.99e-5), 0.0);
    assert_eq!(floored.output_w(1e-5), harvester.output_w(1e-5));
}

#[test]
fn a_curve_that_gives_more_than_it_takes_is_found_with_its_range() {
    assert_eq!(logistic(0.024, 150.0, 0.014, 0.0).over_unity(), None);
    let (from, to) = logistic(0.02, 6400.0, 0.003, 0.0).over_unity().unwrap();
    // It passes its input a little before the turn-on, and stays above until the input reaches the
    // saturation.
    assert!((2.6e-3..2.8e-3).contains(&from.0), "{from}");
    assert!((0.0195..=0.02).contains(&to.0), "{to}");
}

#[test]
fn a_table_interpolates_and_keeps_its_rule_outside_its_range() {
    let table = |below, above| Harvester::Table {
        points: vec![(Watts(2.0), Watts(1.0)), (Watts(4.0), Watts(3.0))],
        below,
        above,
    };
    let at =
        |harvester: Harvester| [1.0, 2.0, 2.5, 4.0, 8.0].map(|input_w| harvester.output_w(input_w));
    assert_eq!(
        at(table(Outside::Zero, Outside::HoldOutput)),
        [0.0, 1.0, 1.5, 3.0, 3.0]
    );
    assert_eq!(
        at(table(Outside::HoldEfficiency, Outside::HoldEfficiency)),
        [0.5, 1.0, 1.5, 3.0, 6.0]
    );
    let linear = Harvester::Linear {
        efficiency: Ratio(0.5),
        saturation: Some(Watts(3.0)),
        sensitivity: Watts(2.0),
    };
    assert_eq!(at(linear), [0.0, 1.0, 1.25, 2.0, 3.0]);
}

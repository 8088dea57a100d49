//! Harvesters' curves as people have them.

use super::{SWEEP, assert_refused, curve_of, saved, selection, ways_to_save};
use crate::error::Result;
use crate::import::curve::{Selection, averaged};
use crate::import::{Notes, Source};
use crate::units::Watts;

fn selected(bytes: impl AsRef<[u8]>, selection: &Selection) -> Result<Vec<(f64, f64)>> {
    curve_of(&saved(bytes).path, "", selection)
}

fn read(text: &str, options: &str) -> Result<Vec<(f64, f64)>> {
    curve_of(&saved(text).path, options, &Selection::default())
}

#[test]
fn a_harvester_sweep_gives_its_curve_by_efficiency_or_by_power() {
    let expected = Ok(vec![(1e-4, 0.0), (1e-3, 2.5e-4), (1e-2, 5e-3)]);
    for bytes in ways_to_save(SWEEP) {
        let points = selected(&bytes, &selection("efficiency", "915 MHz"));
        assert_eq!(points, expected, "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(selected(SWEEP, &selection("PWR_PW", "915")), expected);
    let points = read("Input (mW),Output (µW)\n1,250\n2,600\n", "");
    assert_eq!(points, Ok(vec![(1e-3, 2.5e-4), (2e-3, 6e-4)]));
}

#[test]
fn a_harvester_sweep_without_options_lists_the_choices() {
    let choices = [
        "--output efficiency",
        "--output pwr_pw",
        "--frequency '868 MHz'",
        "915 MHz",
    ];
    assert_refused(read(SWEEP, ""), &choices);
    let with_a_bad_cell = SWEEP.replace("868,10", "oops,10");
    assert_refused(read(&with_a_bad_cell, ""), &[choices[0], "data.csv:6:"]);
    assert_refused(
        selected(SWEEP, &selection("efficiency", "900MHz")),
        &["no row is at 900MHz", "915 MHz"],
    );
    assert_refused(read("input,output_mw\n1,0.5\n2,1\n", ""), &["input_unit"]);
    assert_refused(
        read("input_mw,output_mw\n1,0.5\n1,1\n", ""),
        &["2 or more input powers"],
    );
}

#[test]
fn a_digitised_series_is_chosen_by_name_or_by_columns_and_may_be_shorter() {
    let text = "915,,868 MHz,\nX,Y,X,Y\n1,0.5,1,0.25\n2,1,4,2\n3,1.5,,\n";
    let in_watts = Selection {
        input_unit: Some("W".into()),
        output_unit: Some("W".into()),
        ..Selection::default()
    };
    let columns = |input: &str, output: &str| Selection {
        input: Some(input.into()),
        output: Some(output.into()),
        ..in_watts.clone()
    };
    assert_refused(
        selected(text, &columns("X", "Y")),
        &["for `868 MHz`: --input 3 --output 4"],
    );
    let points = selected(text, &columns("3", "4"));
    assert_eq!(points, Ok(vec![(1.0, 0.25), (4.0, 2.0)]));
    let by_name = Selection {
        series: Some("915".into()),
        ..in_watts
    };
    let points = selected(text, &by_name);
    assert_eq!(points, Ok(vec![(1.0, 0.5), (2.0, 1.0), (3.0, 1.5)]));
}

#[test]
fn repeats_are_kept_for_a_fit_and_averaged_for_a_table_but_curves_are_never_mixed() {
    let text = "load_mv,input_w,output_w\n500,1,0.25\n500,2,1\n1000,1,0.75\n1000,2,1.5\n";
    let refusal = [
        "load_mv separates 2 curves",
        "--rows load_mv=500",
        "--ignore load_mv",
    ];
    assert_refused(read(text, ""), &refusal);
    let one_load = read(text, "rows: \"load_mv=1 V\"");
    assert_eq!(one_load, Ok(vec![(1.0, 0.75), (2.0, 1.5)]));
    assert_refused(read(text, "rows: \"load_mv=7\""), &["500, 1000"]);

    let mut all = Vec::new();
    for (input_w, output_w) in read(text, "ignore: load_mv").unwrap() {
        all.push((Watts(input_w), Watts(output_w)));
    }
    assert_eq!(all.len(), 4);
    let means = averaged(&all, &Source::default(), &mut Notes::default());
    assert_eq!(means, [(Watts(1.0), Watts(0.5)), (Watts(2.0), Watts(1.25))]);

    let interleaved = "chip,input_w,output_w\na,1,0.1\na,3,0.2\na,5,0.3\nb,2,1\nb,4,2\nb,6,3\n";
    assert_refused(read(interleaved, ""), &["chip separates"]);
}

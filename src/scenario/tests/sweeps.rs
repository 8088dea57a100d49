//! The points that a sweep gives.

use super::plan;
use crate::scenario::Setting;

/// Each point's values, with `|` between them.
#[track_caller]
fn points(vary: &[&str]) -> Vec<String> {
    let join = |settings: &[Setting]| {
        let texts: Vec<_> = settings.iter().map(|setting| &*setting.text).collect();
        texts.join("|")
    };
    let grid = plan("()", &[], vary).unwrap();
    grid.points
        .iter()
        .map(|(settings, _)| join(settings))
        .collect()
}

#[track_caller]
fn assert_refused(text: &str, sets: &[&str], vary: &[&str], cause: &str) {
    let message = plan(text, sets, vary).err().unwrap().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_sweep_is_a_grid_of_lists_and_ranges() {
    assert_eq!(
        points(&["seed=1,2", "channel.fading=None,Rician(k_factor: 3)"]),
        [
            "1|None",
            "1|Rician(k_factor: 3)",
            "2|None",
            "2|Rician(k_factor: 3)"
        ]
    );
    assert_eq!(
        points(&["radio.hap_power=log(100mW, 10W, 3)"]),
        ["0.1 W", "1 W", "10 W"]
    );
    assert_eq!(
        points(&["radio.hap_power=linear(-10dBW, 10dBW, 3)"]),
        ["-10 dBW", "0 dBW", "10 dBW"]
    );
    let bare_numbers = ["consumption.idle=0,1uW", "radio.hap_power=1e-3,2mW"];
    assert_eq!(points(&bare_numbers).len(), 4);
}

#[test]
fn a_sweep_that_is_too_large_or_would_be_misread_is_refused() {
    let large = ["seed=linear(1,1000,1000)", "replications=linear(1,11,11)"];
    assert_refused("()", &[], &large, "limit of 10000");
    let last_unit = ["radio.hap_power=0,10,20dBm"];
    assert_refused("()", &[], &last_unit, "only the last value has a unit");
    assert_refused("()", &[], &["seed=1,2", "seed=3"], "no effect");
    assert_refused("()", &["seed=4"], &["seed=1,2"], "no effect");
}

#[test]
fn paired_axes_advance_together_and_are_one_axis_of_the_grid() {
    let file = r#"(sweep: [
        (path: "seed", values: [1, 2]),
        (path: "replications", values: [10, 20], paired: true),
    ])"#;
    let frames = "frames.count=5,6";
    let pair = "seed=1,2 & replications=linear(10,20,2)";
    for (text, vary) in [(file, &[frames][..]), ("()", &[pair, frames])] {
        let grid = plan(text, &[], vary).unwrap();
        let mut found = Vec::new();
        for (_, point) in &grid.points {
            let spec = &point.spec;
            found.push((spec.seed, spec.replications, spec.frames.count));
        }
        assert_eq!(found, [(1, 10, 5), (1, 10, 6), (2, 20, 5), (2, 20, 6)]);
        assert_eq!(plan(&grid.text, &[], &[]).unwrap().points.len(), 4);
    }
    let uneven = ["seed=1,2&replications=1,2,3"];
    assert_refused("()", &[], &uneven, "seed has 2 and replications has 3");
    assert_refused(file, &[], &["seed=3,4"], "pairs seed with replications");
}

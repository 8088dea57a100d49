//! The library with any choice of Cargo features.
//!
//! Run it as `cargo test --no-default-features --test features`.

use std::path::Path;

use wpcn_sim::{Error, Results, Simulation};

/// One frame of a study on the gains in a file of `tests/data/formats`.
fn run_on(name: &str, options: &str) -> Result<Results, Error> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/formats");
    let file = folder.join(name);
    let scratch = tempfile::tempdir().unwrap();
    Simulation::new("paper")
        .set("replications=1")
        .set(format!("channel.recorded=(file: {file:?}, {options})"))
        .out(scratch.path().join("results"))
        .run()
}

#[test]
fn a_format_is_read_with_its_feature_and_otherwise_refused_with_the_features_name() {
    let spreadsheets = ("`spreadsheets`", cfg!(feature = "spreadsheets"));
    let arrays = ("`arrays`", cfg!(feature = "arrays"));
    for (name, options, (feature, is_on)) in [
        ("book.xlsx", "sheet: gains", spreadsheets),
        ("book.ods", "sheet: gains", spreadsheets),
        ("half.npy", "", arrays),
        ("both.npz", "", arrays),
        ("v7.mat", "uplink: gains", arrays),
    ] {
        match run_on(name, options) {
            Ok(_) => assert!(is_on, "{name} was read without {feature}"),
            Err(Error::Input(message)) if !is_on => {
                assert!(message.contains(name), "{message}");
                assert!(message.contains(feature), "{message}");
            }
            Err(error) => panic!("{name}: {error}"),
        }
    }
}

#[test]
fn every_build_reads_hdf5() {
    run_on("block.h5", "").unwrap();
}

#[test]
fn every_build_runs_a_study_and_replays_its_trace() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("results");
    let study = Simulation::new("charged").set("replications=2");
    let results = study.out(&folder).run().unwrap();
    assert!(results.to_string().contains("100%"), "{results}");
    Simulation::new(folder).verify().unwrap();
}

//! Files that are not what they should be. The Python tests alter traces with the reference
//! library.

use rust_hdf5::H5File;

use crate::workspace::{Output, Workspace};

const FIXTURE: &[u8] = include_bytes!("../data/trace-v1.h5");

#[test]
fn truncated_foreign_and_newer_files_are_named_as_such() {
    let space = Workspace::new();
    for length in [100, 5000, FIXTURE.len() / 2, FIXTURE.len() - 1] {
        space.write("cut.h5", &FIXTURE[..length]);
        space.fails("replay cut.h5", 2, &["cut.h5 is truncated"]);
    }
    space.write("empty.h5", "");
    H5File::create(space.path("foreign.h5"))
        .unwrap()
        .close()
        .unwrap();
    let newer = H5File::create(space.path("newer.h5")).unwrap();
    newer.set_attr_string("format", "wpcn-trace").unwrap();
    newer.set_attr_numeric("format_version", &99u32).unwrap();
    newer.close().unwrap();
    let cases = [
        ("empty.h5", "it is empty"),
        ("eventful.ron", "not an HDF5 file"),
        ("foreign.h5", "not a wpcn-sim trace"),
        ("newer.h5", "version 99"),
        ("absent.h5", "No such file"),
    ];
    for command in ["replay", "inspect", "recover", "export --table frames"] {
        for (file, cause) in cases {
            space.fails(&format!("{command} {file}"), 2, &[file, cause]);
        }
    }
}

#[test]
fn recover_frees_the_unused_space_of_a_closed_trace() {
    let space = Workspace::new();
    space.ok("run eventful.ron --frames 5 --out out");
    let sound = std::fs::read(space.path("out/trace.h5")).unwrap();
    // Nothing refers to these bytes, like the outdated chunks in a trace of 0.2.0.
    space.write("out/trace.h5", [&sound[..], &[7; 1 << 20]].concat());
    let message = space.ok("recover out").stdout;
    assert!(message.contains("MB to"), "{message}");
    assert!(std::fs::read(space.path("out/trace.h5")).unwrap() == sound);
}

#[test]
fn a_flipped_bit_is_reported_or_changes_nothing() {
    let space = Workspace::new();
    space.write("flipped.h5", FIXTURE);
    let lines = [
        "replay flipped.h5",
        "inspect flipped.h5",
        "export flipped.h5 --table users",
    ];
    let sound = lines.map(|line| space.ok(line).stdout);
    let mut reported = 0;
    // All over the file, and more densely at its start, where the headers are.
    let everywhere = (0..FIXTURE.len()).step_by(FIXTURE.len() / 150);
    let in_headers = (8..6000).step_by(97);
    for (turn, at) in everywhere.chain(in_headers).enumerate() {
        let mut bytes = FIXTURE.to_vec();
        bytes[at] ^= 1 << (turn % 8);
        space.write("flipped.h5", bytes);
        for (line, sound) in lines.iter().zip(&sound) {
            let (status, Output { stdout, stderr }) = space.attempt(line);
            if status == Some(0) {
                assert_eq!(stdout, *sound, "byte {at} changed a result");
                continue;
            }
            let is_named = stderr.contains("flipped.h5") && !stderr.contains("panicked");
            assert!(status == Some(2) && is_named, "byte {at}: {line}: {stderr}");
            reported += 1;
        }
    }
    assert!(reported > 100);
}

#[test]
fn a_huge_size_declared_in_an_hdf5_file_is_refused_before_it_is_allocated() {
    let space = Workspace::new();
    for (shape, chunk) in [
        ([1 << 40, 5, 1], [1, 5, 1]),
        ([2, 1 << 30, 1 << 10], [1, 1, 1]),
        ([1 << 26, 5, 1], [1 << 26, 5, 1]),
    ] {
        let file = H5File::create(space.path("huge.h5")).unwrap();
        file.new_dataset::<f64>()
            .shape(shape)
            .chunk(&chunk)
            .max_shape(&[None, None, None])
            .create("uplink")
            .unwrap();
        file.close().unwrap();
        space.fails(
            "check paper --set channel.recorded=huge.h5",
            2,
            &["huge.h5", "limit"],
        );
    }
}

//! Binary formats. `tests/data/formats/make.py` wrote the files.

use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use proptest::prelude::*;

use super::{assert_refused, curve_of, gains_of, layout_of, saved, series_of};
use crate::import::curve::Selection;
use crate::power::testing::assert_close;
use crate::seeded;

const GAINS: [f64; 6] = [2.0, 5.0, 3.0, 4.0, 1.0, 7.0];

fn file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data/formats")
        .join(name)
}

/// The uplink and the downlink, in units of 2⁻²⁰.
#[track_caller]
fn sides(name: &str, options: &str) -> [Vec<f64>; 2] {
    let read = gains_of(&file(name), options).unwrap();
    [0, 1].map(|side| {
        read.gains
            .chunks(read.shape.1 * read.shape.2)
            .skip(side)
            .step_by(2)
            .flatten()
            .map(|gain| gain * 2f64.powi(20))
            .collect()
    })
}

#[test]
fn every_format_gives_the_same_gains() {
    let cube: Vec<_> = (1..=24).map(f64::from).collect();
    for name in ["v5.mat", "v7.mat"] {
        for array in ["gains", "single", "run.deep.g", "timed, columns: \"2..\""] {
            assert_eq!(sides(name, &format!("uplink: {array}")), [GAINS; 2]);
        }
        assert_eq!(sides(name, "uplink: cube")[0], cube);
        assert_eq!(sides(name, "uplink: h")[0], [25.0; 6]);
        for array in ["rssi", "rssi32"] {
            assert_eq!(
                gains_of(&file(name), &format!("uplink: {array}"))
                    .unwrap()
                    .uplink_db(),
                [-50.0, -60.0, -70.0, -40.0, -60.0, -50.0]
            );
        }
    }
    assert_eq!(
        [&sides("c.npy", "")[0], &sides("fortran.npy", "")[0]],
        [&cube; 2]
    );
    assert_eq!(
        [
            &sides("complex.npy", "")[0],
            &sides("links.h5", "uplink: h")[0]
        ],
        [&[25.0; 6]; 2]
    );
    assert_eq!(sides("both.npz", ""), [GAINS, GAINS.map(|gain| 2.0 * gain)]);
    for (name, options) in [
        ("half.npy", ""),
        ("block.h5", ""),
        ("links.h5", "uplink: lzf"),
        ("book.ods", "sheet: Gains"),
        ("book.xlsx", "sheet: 2"),
    ] {
        for (&found, expected) in sides(name, options)[0].iter().zip(GAINS) {
            assert_close(found, expected, 1e-15);
        }
    }
}

#[test]
fn a_downlink_is_found_behind_a_link_and_beside_its_uplink() {
    for options in ["", "downlink: twin"] {
        assert_eq!(
            sides("links.h5", options),
            [GAINS, GAINS.map(|gain| 2.0 * gain)]
        );
    }
    assert_refused(
        gains_of(&file("links.h5"), "uplink: store/second"),
        &["downlink: \"old/downlink\"", "downlink: \"downlink\""],
    );
}

#[test]
fn curves_layouts_and_series_come_from_any_format() {
    let curves = [
        ("book.xlsx", "sheet: curve"),
        ("book.ods", "sheet: curve"),
        ("vectors.mat", ""),
    ];
    for (name, options) in curves {
        assert_eq!(
            curve_of(&file(name), options, &Selection::default()).unwrap()[2],
            (1e-3, 5e-4),
            "{name}"
        );
    }
    let haps = saved("x,y\n0,0\n");
    for (name, options) in [
        ("book.xlsx", "sheet: layout"),
        ("book.ods", "sheet: layout"),
        ("places.npy", &*format!("haps: {:?}", haps.1)),
    ] {
        let user = layout_of(&file(name), options).unwrap().0.users.remove(0);
        assert_eq!((user.x.0, user.y.0), (3.5, 8.0));
    }
    for (name, options) in [
        ("book.xlsx", "sheet: light"),
        ("book.ods", "sheet: light"),
        ("records.npy", ""),
    ] {
        let (length_s, mean_w) = series_of(&file(name), options).unwrap();
        assert_eq!(length_s, 120.0);
        assert_close(mean_w, 6e-6, 1e-12);
    }
}

#[test]
fn a_refusal_names_the_real_cause() {
    for (name, options, cause) in [
        ("pickled.npy", "", "never loaded"),
        ("v4.mat", "", "MATLAB v4"),
        ("v7.mat", "", "uplink: \"gains\""),
        ("v7.mat", "uplink: cells", "cell array"),
        ("v7.mat", "uplink: thin", "sparse"),
        ("v7.mat", "uplink: timed", "time: \"1\""),
        (
            "links.h5",
            "downlink: far",
            "external link to `/dl` in other.h5",
        ),
        (
            "links.h5",
            "downlink: via",
            "external link to `/dl` in other.h5",
        ),
        ("links.h5", "downlink: lost", "soft link to `no`"),
        ("links.h5", "downlink: loop", "in a circle"),
        ("links.h5", "uplink: packed", "Zstandard"),
        ("links.h5", "uplink: wide", "type that is not supported"),
        ("book.xlsx", "", "sheet: \"curve\""),
        ("book.ods", "sheet: gians", "did you mean `gains`"),
        ("repeats.ods", "sheet: gains", "over the limit"),
        ("c.npy", "sheet: 1", "not a spreadsheet"),
    ] {
        let message = gains_of(&file(name), options)
            .err()
            .expect(name)
            .to_string();
        assert!(
            message.contains(cause) && (name == "v4.mat" || !message.contains("damaged")),
            "{message}"
        );
    }
    assert_refused(gains_of(&saved(b"\x80\x04\x95").1, ""), &["pickle"]);
    assert_refused(layout_of(&file("complex.npy"), ""), &["complex"]);
}

const READABLE: [(&str, &str); 7] = [
    ("v5.mat", "uplink: run.deep.g"),
    ("v7.mat", "uplink: h"),
    ("fortran.npy", ""),
    (
        "records.npy",
        "columns: 2, unit: Linear, transmit_power: 1W",
    ),
    ("both.npz", ""),
    ("book.xlsx", "sheet: gains"),
    ("book.ods", "sheet: gains"),
];

#[test]
fn a_truncated_file_and_a_false_size_are_refused() {
    for (name, options) in READABLE {
        assert!(gains_of(&file(name), options).is_ok(), "{name}");
        let bytes = std::fs::read(file(name)).unwrap();
        for kept in [20, bytes.len() / 2, bytes.len() - 9] {
            assert_refused(gains_of(&saved(&bytes[..kept]).1, options), &["truncated"]);
        }
    }
    let declaring = |shape: &str| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n");
        gains_of(
            &saved(
                [
                    b"\x93NUMPY\x01\0",
                    &(header.len() as u16).to_le_bytes()[..],
                    header.as_bytes(),
                ]
                .concat(),
            )
            .1,
            "",
        )
    };
    assert_refused(declaring("(1000000, 1000000)"), &["over the limit"]);
    assert_refused(declaring("(1000000, 100)"), &["truncated"]);
    assert_refused(declaring(&"(".repeat(5000)), &["nested too deeply"]);
}

/// Applies `edit` to the bytes, or to one member if they are an archive, so that its checksums stay right.
fn edited(mut bytes: Vec<u8>, member: usize, edit: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    let Some(mut archive) = zip::ZipArchive::new(Cursor::new(bytes.clone()))
        .ok()
        .filter(|archive| member < archive.len())
    else {
        edit(&mut bytes);
        return bytes;
    };
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for place in 0..archive.len() {
        let mut entry = archive.by_index(place).unwrap();
        let mut contents = Vec::new();
        entry.read_to_end(&mut contents).unwrap();
        (place == member).then(|| edit(&mut contents));
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        copy.start_file(entry.name().unwrap(), stored).unwrap();
        copy.write_all(&contents).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn fuzzed_binary_files_are_read_as_finite_gains_or_refused(
        which in 0..READABLE.len() + 1,
        member in 0..14usize,
        edits in prop::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), Just(0xff), Just(0), b'0'..=b'9']), 1..5),
    ) {
        let (name, options) = READABLE.get(which).unwrap_or(&("links.h5", ""));
        let edit = |bytes: &mut Vec<u8>| {
            for (at, byte) in &edits {
                let at = at % bytes.len().max(1);
                bytes.get_mut(at).into_iter().for_each(|old| *old = *byte);
            }
        };
        let damaged = saved(edited(std::fs::read(file(name)).unwrap(), member, edit));
        prop_assert!(gains_of(&damaged.1, options).iter().flat_map(|read| &read.gains).all(|gain| gain.is_finite() && *gain >= 0.0));
    }
}

//! Binary formats. `tests/data/formats/make.py` wrote the files.

use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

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

/// The files' gains are small whole numbers of 2⁻²⁰.
fn in_steps(gains: &[f64]) -> Vec<f64> {
    gains.iter().map(|gain| gain * 2f64.powi(20)).collect()
}

#[track_caller]
fn uplink(name: &str, options: &str) -> Vec<f64> {
    in_steps(&gains_of(&file(name), options).unwrap().uplink())
}

#[track_caller]
fn assert_both_ways(name: &str, options: &str, downlink_factor: f64) {
    let read = gains_of(&file(name), options).unwrap();
    assert_eq!(in_steps(&read.uplink()), GAINS);
    let downlink = GAINS.map(|gain| downlink_factor * gain);
    assert_eq!(in_steps(&read.downlink()), downlink);
}

#[test]
fn every_format_gives_the_same_gains() {
    let cube: Vec<_> = (1..=24).map(f64::from).collect();
    for name in ["v5.mat", "v7.mat"] {
        for array in ["gains", "single", "run.deep.g", "timed, columns: \"2..\""] {
            assert_both_ways(name, &format!("uplink: {array}"), 1.0);
        }
        assert_eq!(uplink(name, "uplink: cube"), cube);
        assert_eq!(uplink(name, "uplink: h"), [25.0; 6]);
        for options in ["uplink: rssi", "uplink: rssi32"] {
            let read = gains_of(&file(name), options).unwrap();
            assert_eq!(read.uplink_db(), [-50.0, -60.0, -70.0, -40.0, -60.0, -50.0]);
        }
    }
    assert_eq!(uplink("c.npy", ""), cube);
    assert_eq!(uplink("fortran.npy", ""), cube);
    assert_eq!(uplink("complex.npy", ""), [25.0; 6]);
    assert_eq!(uplink("links.h5", "uplink: h"), [25.0; 6]);
    assert_both_ways("both.npz", "", 2.0);
    for (name, options) in [
        ("half.npy", ""),
        ("block.h5", ""),
        ("links.h5", "uplink: lzf"),
        ("book.ods", "sheet: Gains"),
        ("book.xlsx", "sheet: 2"),
    ] {
        let gains = uplink(name, options);
        assert_eq!(gains.len(), GAINS.len());
        for (found, expected) in gains.into_iter().zip(GAINS) {
            assert_close(found, expected, 1e-15);
        }
    }
}

#[test]
fn a_downlink_is_found_behind_a_link_and_beside_its_uplink() {
    for options in ["", "downlink: twin"] {
        assert_both_ways("links.h5", options, 2.0);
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
        let points = curve_of(&file(name), options, &Selection::default()).unwrap();
        assert_eq!(points[2], (1e-3, 5e-4), "{name}");
    }
    let haps = saved("x,y\n0,0\n");
    for (name, options) in [
        ("book.xlsx", "sheet: layout"),
        ("book.ods", "sheet: layout"),
        ("places.npy", &*format!("haps: {:?}", haps.path)),
    ] {
        let (layout, _) = layout_of(&file(name), options).unwrap();
        let user = &layout.users[0];
        assert_eq!([user.x.0, user.y.0], [3.5, 8.0]);
    }
    for (name, options) in [
        ("book.xlsx", "sheet: light"),
        ("book.ods", "sheet: light"),
        ("records.npy", ""),
    ] {
        let series = series_of(&file(name), options).unwrap();
        assert_eq!(series.length_s, 120.0);
        assert_close(series.mean, 6e-6, 1e-12);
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
        let refusal = gains_of(&file(name), options).err().expect(name);
        let message = refusal.to_string();
        assert!(message.contains(cause), "{message}");
        assert!(
            name == "v4.mat" || !message.contains("damaged"),
            "{message}"
        );
    }
    assert_refused(gains_of(&saved(b"\x80\x04\x95").path, ""), &["pickle"]);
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
            assert_refused(
                gains_of(&saved(&bytes[..kept]).path, options),
                &["truncated"],
            );
        }
    }
    let declaring = |shape: &str| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n");
        let mut bytes = b"\x93NUMPY\x01\0".to_vec();
        bytes.extend((header.len() as u16).to_le_bytes());
        bytes.extend(header.bytes());
        gains_of(&saved(bytes).path, "")
    };
    assert_refused(declaring("(1000000, 1000000)"), &["over the limit"]);
    assert_refused(declaring("(1000000, 100)"), &["truncated"]);
    assert_refused(declaring(&"(".repeat(5000)), &["nested too deeply"]);
}

/// Each edit is a place, which wraps round, and the byte to put there.
fn overwrite(bytes: &mut [u8], edits: &[(usize, u8)]) {
    if bytes.is_empty() {
        return;
    }
    for &(at, byte) in edits {
        bytes[at % bytes.len()] = byte;
    }
}

/// Edits the bytes, or one member if they are an archive, so that its checksums stay right.
fn edited(mut bytes: Vec<u8>, member: usize, edits: &[(usize, u8)]) -> Vec<u8> {
    let mut archive = match ZipArchive::new(Cursor::new(bytes.clone())) {
        Ok(archive) if member < archive.len() => archive,
        _ => {
            overwrite(&mut bytes, edits);
            return bytes;
        }
    };
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    for place in 0..archive.len() {
        let mut entry = archive.by_index(place).unwrap();
        let mut contents = Vec::new();
        entry.read_to_end(&mut contents).unwrap();
        if place == member {
            overwrite(&mut contents, edits);
        }
        copy.start_file(entry.name().unwrap(), stored).unwrap();
        copy.write_all(&contents).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

/// Any byte, but often one that makes a size extreme, or a digit.
fn harmful_byte() -> impl Strategy<Value = u8> {
    prop_oneof![any::<u8>(), Just(0xff), Just(0), b'0'..=b'9']
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn fuzzed_binary_files_are_read_as_finite_gains_or_refused(
        which in 0..READABLE.len() + 1,
        member in 0..14usize,
        edits in prop::collection::vec((any::<usize>(), harmful_byte()), 1..5),
    ) {
        let (name, options) = READABLE.get(which).unwrap_or(&("links.h5", ""));
        let bytes = std::fs::read(file(name)).unwrap();
        let damaged = saved(edited(bytes, member, &edits));
        if let Ok(read) = gains_of(&damaged.path, options) {
            prop_assert!(read.gains.iter().all(|gain| gain.is_finite() && *gain >= 0.0));
        }
    }
}

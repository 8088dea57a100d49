#[cfg(feature = "cli")]
mod fit;
#[cfg(all(feature = "spreadsheets", feature = "arrays"))]
mod formats;
mod logs;
mod meanings;
mod text;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tempfile::TempDir;

use super::curve::{self, Selection};
use super::gains::{self, RecordedFile, Request};
use super::layout::{self, Imported, LayoutFile};
use super::series::{Series, SeriesColumns};
use super::{Notes, Paste, Source};
use crate::error::Result;
use crate::syntax::{Origin, parse_typed};

fn saved(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("data.csv");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn parsed<T: DeserializeOwned>(options: &str) -> T {
    parse_typed(&format!("(file: data, {options})"), &Origin::typed("test"))
        .unwrap()
        .read()
        .unwrap()
}

/// Its offers are printed as `file: (the new options)`.
fn source(path: &Path, options: &str) -> Source {
    let part =
        match parse_typed(&format!("(file: data, {options})"), &Origin::typed("test")).unwrap() {
            node if let Ok(options) = node.read::<RecordedFile>() => options.part(),
            node => node.read::<LayoutFile>().unwrap().part(),
        };
    let paste = Paste::Field {
        path: "file".into(),
        variant: String::new(),
        fields: Vec::new(),
        is_typed: false,
    };
    Source {
        path: path.to_owned(),
        part,
        paste,
    }
}

struct Read {
    /// Frames, users and HAPs.
    shape: (u64, usize, usize),
    /// By frame, and then uplink before downlink.
    gains: Vec<f64>,
    notes: String,
}

impl Read {
    /// In dB, to six decimals.
    fn uplink_db(&self) -> Vec<f64> {
        let uplinks = self
            .gains
            .chunks(self.shape.1 * self.shape.2)
            .step_by(2)
            .flatten();
        uplinks
            .map(|gain| (1e7 * gain.log10()).round() / 1e6)
            .collect()
    }
}

fn requested(path: &Path, options: &str, request: Request) -> Result<Read> {
    let request = Request {
        options: parsed(options),
        ..request
    };
    let mut notes = Notes::default();
    let mut all = Vec::new();
    let recording = gains::import(&source(path, options), &request, &mut notes)?;
    // A fuzzed log may be valid, and as long as the limits allow.
    if recording.frames < 100_000 {
        recording.for_each_gain(|_, gain| all.push(gain))?;
    }
    Ok(Read {
        shape: (recording.frames, recording.users, recording.haps),
        gains: all,
        notes: notes.messages().join("\n"),
    })
}

fn gains_of(path: &Path, options: &str) -> Result<Read> {
    requested(
        path,
        options,
        Request {
            frames: 100,
            is_shape_free: true,
            ..Request::default()
        },
    )
}

fn curve_of(path: &Path, options: &str, selection: &Selection) -> Result<Vec<(f64, f64)>> {
    let points = curve::import(
        &Source {
            paste: Paste::Flags,
            ..source(path, options)
        },
        selection,
        &mut Notes::default(),
    )?;
    Ok(points
        .into_iter()
        .map(|(input, output)| (input.0, output.0))
        .collect())
}

fn layout_of(path: &Path, options: &str) -> Result<(Imported, String)> {
    let own: LayoutFile = parsed(options);
    let mut notes = Notes::default();
    let haps = own.haps.as_ref().map(|haps| Source {
        part: haps.part(),
        ..source(Path::new(&haps.file), "")
    });
    Ok((
        layout::import(&source(path, options), haps.as_ref(), &own, &mut notes)?,
        notes.messages().join("\n"),
    ))
}

/// The length and the mean.
fn series_of(path: &Path, options: &str) -> Result<(f64, f64)> {
    Series::import(
        &source(path, options),
        &SeriesColumns::default(),
        &mut Notes::default(),
    )
    .map(|series| (series.length_s, series.mean))
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

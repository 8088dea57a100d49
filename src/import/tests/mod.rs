//! What the tests of imports share: saving a file, and reading it with each meaning.

mod curves;
#[cfg(feature = "cli")]
mod fit;
#[cfg(all(feature = "spreadsheets", feature = "arrays"))]
mod formats;
mod fuzzed;
mod layouts;
mod logs;
mod misreads;
mod text;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tempfile::TempDir;

use super::curve::{self, Selection};
use super::gains::{self, GainRequest, RecordedFile};
use super::layout::{self, ImportedLayout, LayoutFile};
use super::series::{self, Series, SeriesOptions};
use super::{Notes, Part, Paste, Source};
use crate::error::Result;
use crate::syntax::{Origin, parse_typed};

/// A file called `data.csv`, which lasts as long as this does.
struct SavedFile {
    path: PathBuf,
    _folder: TempDir,
}

fn saved(bytes: impl AsRef<[u8]>) -> SavedFile {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("data.csv");
    std::fs::write(&path, bytes).unwrap();
    SavedFile {
        path,
        _folder: folder,
    }
}

fn parsed<T: DeserializeOwned>(options: &str) -> T {
    let text = format!("(file: data, {options})");
    let tree = parse_typed(&text, &Origin::typed("test")).unwrap();
    tree.read().unwrap()
}

/// Its offers are printed as `file: (the new options)`.
fn source(path: &Path, part: Part) -> Source {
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

/// The options that every kind of file takes.
fn part(options: &str) -> Part {
    parsed::<RecordedFile>(options).part()
}

struct ReadGains {
    users: usize,
    haps: usize,
    /// By frame, and then uplink before downlink.
    gains: Vec<f64>,
    notes: String,
}

impl ReadGains {
    fn one_way(&self, skipped: usize) -> Vec<f64> {
        let both_ways = self.gains.chunks(self.users * self.haps);
        let one_way = both_ways.skip(skipped).step_by(2);
        one_way.flatten().copied().collect()
    }

    fn uplink(&self) -> Vec<f64> {
        self.one_way(0)
    }

    fn downlink(&self) -> Vec<f64> {
        self.one_way(1)
    }

    /// In dB, to six decimals.
    fn uplink_db(&self) -> Vec<f64> {
        let in_db = |gain: &f64| (1e7 * gain.log10()).round() / 1e6;
        self.uplink().iter().map(in_db).collect()
    }
}

fn gains_for(path: &Path, options: &str, mut request: GainRequest) -> Result<ReadGains> {
    request.options = parsed(options);
    let source = source(path, request.options.part());
    let mut notes = Notes::default();
    let recording = gains::import(&source, &request, &mut notes)?;
    let mut gains = Vec::new();
    // A fuzzed log may be valid, and as long as the limits allow.
    if recording.frames < 100_000 {
        recording.for_each_gain(|_, gain| gains.push(gain))?;
    }
    Ok(ReadGains {
        users: recording.users,
        haps: recording.haps,
        gains,
        notes: notes.messages().join("\n"),
    })
}

fn gains_of(path: &Path, options: &str) -> Result<ReadGains> {
    let request = GainRequest {
        frames: 100,
        is_shape_free: true,
        ..GainRequest::default()
    };
    gains_for(path, options, request)
}

/// The input and the output of each point, in watts. Its offers are printed as flags.
fn curve_of(path: &Path, options: &str, selection: &Selection) -> Result<Vec<(f64, f64)>> {
    let source = Source {
        part: part(options),
        ..Source::whole(path)
    };
    let points = curve::import(&source, selection, &mut Notes::default())?;
    let in_watts = points.iter().map(|(input, output)| (input.0, output.0));
    Ok(in_watts.collect())
}

/// The layout, and the notes.
fn layout_of(path: &Path, options: &str) -> Result<(ImportedLayout, String)> {
    let options: LayoutFile = parsed(options);
    let users = source(path, options.part());
    let hap_options = options.haps.as_ref();
    let haps = hap_options.map(|haps| source(Path::new(&haps.file), haps.part()));
    let mut notes = Notes::default();
    let layout = layout::import(&users, haps.as_ref(), &options, &mut notes)?;
    Ok((layout, notes.messages().join("\n")))
}

fn series_of(path: &Path, options: &str) -> Result<Series> {
    let source = source(path, part(options));
    series::import(&source, &SeriesOptions::default(), &mut Notes::default())
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let message = result.err().expect("it was accepted").to_string();
    for part in parts {
        assert!(message.contains(part), "no `{part}` in: {message}");
    }
}

/// Gains with one row per link and frame.
const LONG: &str = "\
frame,user,hap,uplink,downlink
0,0,0,0.125,0.5
0,1,0,1.5e-6,0.25
1,0,0,0.75,0.001
1,1,0,0,1
";

/// A harvester at two frequencies, with two kinds of output.
const SWEEP: &str = "\
frequency_mhz,level_dbm,efficiency,pwr_pw
868,0,10.5,1
915,10,50,5e9
915,-10,-0.2,-3
915,0,25,2.5e8
868,10,20,1
";

fn selection(output: &str, frequency: &str) -> Selection {
    Selection {
        output: Some(output.to_owned()),
        frequency: Some(frequency.to_owned()),
        ..Selection::default()
    }
}

fn with_quoted_decimal_commas(table: &str) -> String {
    let quote = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\"").replace('.', ","));
    table.lines().map(quote).collect()
}

fn with_a_column_of_remarks(table: &str) -> String {
    let mut text = String::new();
    for (place, line) in table.lines().enumerate() {
        let is_header = place == 0 && !line.starts_with(char::is_numeric);
        let remark = if is_header {
            "remark"
        } else {
            "\"fine, so far\""
        };
        text += &format!("{line},{remark}\n");
    }
    text
}

fn in_utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// The same table as people and programs save it.
fn ways_to_save(table: &str) -> Vec<Vec<u8>> {
    let semicolons = table.replace(',', ";");
    let titled = format!("Mesures à l'étage, bâtiment 2\n\n{table}");
    let texts = [
        table.to_owned(),
        format!("\u{feff}{table}"),
        table.replace('\n', "\r\n"),
        table.replace('\n', "\r"),
        table.trim_end().to_owned(),
        table.replace(',', "\t"),
        table.replace(',', " , "),
        semicolons.replace('.', ","),
        format!("sep=;\n{semicolons}"),
        table.replace(',', "\t").replace('.', ","),
        table.replace('\n', "\n\n,,,\n"),
        table.to_uppercase(),
        titled.clone(),
        with_quoted_decimal_commas(table),
        with_a_column_of_remarks(table),
    ];
    let mut files: Vec<_> = texts.into_iter().map(String::into_bytes).collect();
    let marked = format!("\u{feff}{titled}");
    let (in_windows_1252, ..) = encoding_rs::WINDOWS_1252.encode(&titled);
    files.push(in_utf16(&marked, u16::to_le_bytes));
    files.push(in_utf16(&marked, u16::to_be_bytes));
    files.push(in_utf16(&titled, u16::to_le_bytes));
    files.push(in_windows_1252.into_owned());
    files
}

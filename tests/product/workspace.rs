//! A scratch folder in which to run the program.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;

use serde_json::Value;
use tempfile::TempDir;

pub const TABLES: [&str; 11] = [
    "runs",
    "users",
    "haps",
    "frames",
    "channels",
    "positions",
    "energy",
    "transmissions",
    "events",
    "misses",
    "ledger",
];

/// A small study in which everything happens: queues, stale knowledge, movement, an outage, deaths
/// and restarts.
pub const EVENTFUL: &str = include_str!("../data/eventful.ron");

/// A policy that sends nothing, and adds a line to the file `started` for each replication.
pub const COUNTER: &str = r#"while read -r line; do
    case "$line" in
        *'"type":"start"'*) echo >> started; echo '{"protocol": 1}' ;;
        *) echo '{"action": "end"}' ;;
    esac
done"#;

pub struct Workspace(TempDir);

pub struct Output {
    pub stdout: String,
    pub stderr: String,
}

/// Splits at spaces, except between single quotes.
fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (index, part) in line.split('\'').enumerate() {
        let is_quoted = index % 2 == 1;
        if is_quoted {
            words.push(part);
        } else {
            words.extend(part.split_whitespace());
        }
    }
    words
}

impl Workspace {
    pub fn new() -> Self {
        let workspace = Self(TempDir::new().unwrap());
        workspace.write("eventful.ron", EVENTFUL);
        workspace
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Copies a folder of `tests/data` to `name`.
    pub fn copy_data(&self, source: &str, name: &str) {
        let source = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/data")
            .join(source);
        self.copy_from(&source, name);
    }

    pub fn copy_from(&self, source: &Path, name: &str) {
        for (file, bytes) in contents(source) {
            let inner = file.strip_prefix(source).unwrap().display();
            self.write(&format!("{name}/{inner}"), bytes);
        }
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn written_at(&self, name: &str) -> SystemTime {
        self.path(name).metadata().unwrap().modified().unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wpcn-sim"));
        command
            .args(words(line))
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command
    }

    pub fn attempt(&self, line: &str) -> (Option<i32>, Output) {
        let output = self.command(line).output().unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        (output.status.code(), Output { stdout, stderr })
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Output {
        let (status, output) = self.attempt(line);
        assert_eq!(status, Some(0), "{line}: {}", output.stderr);
        output
    }

    /// The command must exit with `status`, and say all of `parts`.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, parts: &[&str]) {
        let (found, Output { stderr, .. }) = self.attempt(line);
        assert!(
            found == Some(status) && parts.iter().all(|part| stderr.contains(part)),
            "{line}: {found:?}: {stderr}"
        );
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json")).stdout).unwrap()
    }

    pub fn table(&self, trace: &str, table: &str) -> String {
        self.ok(&format!("export {trace} --table {table}")).stdout
    }

    /// One column of a table, in the rows for which `is_wanted` holds.
    pub fn column(
        &self,
        trace: &str,
        table: &str,
        name: &str,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Vec<f64> {
        let text = self.table(trace, table);
        let mut lines = text.lines();
        let titles = lines.next().unwrap();
        let place = titles.split(',').position(|title| title == name).unwrap();
        lines
            .filter(|line| is_wanted(line))
            .map(|line| line.split(',').nth(place).unwrap().parse().unwrap())
            .collect()
    }

    /// The same in all rows.
    pub fn numbers(&self, trace: &str, table: &str, name: &str) -> Vec<f64> {
        self.column(trace, table, name, |_| true)
    }

    /// One column of a CSV file.
    pub fn cells(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let place = reader
            .headers()
            .unwrap()
            .iter()
            .position(|title| title == name)
            .unwrap();
        reader
            .records()
            .map(|row| row.unwrap()[place].to_owned())
            .collect()
    }

    /// Two result folders must hold the same summary and the same rows in the same order.
    #[track_caller]
    pub fn assert_same(&self, one: &str, other: &str) {
        let read = |folder: &str, file: &str| fs::read(self.path(folder).join(file)).ok();
        for file in [
            "summary.json",
            "scenario.ron",
            "replications.jsonl",
            "trace.h5",
        ] {
            assert!(self.path(one).join(file).exists(), "{file} is missing");
        }
        for file in [
            "summary.json",
            "per_user.csv",
            "scenario.ron",
            "replications.jsonl",
        ] {
            assert!(read(one, file) == read(other, file), "{file} differs");
        }
        self.assert_same_rows(one, other);
    }

    /// The same for their traces alone.
    #[track_caller]
    pub fn assert_same_rows(&self, one: &str, other: &str) {
        let read = |folder: &str| fs::read(self.path(folder).join("trace.h5")).unwrap();
        // Small traces with the same rows have the same bytes, which saves 22 exports.
        if read(one) == read(other) {
            return;
        }
        for table in TABLES {
            assert!(
                self.table(one, table) == self.table(other, table),
                "{table} differs"
            );
        }
    }
}

#[track_caller]
pub fn number(value: &Value, pointer: &str) -> f64 {
    value
        .pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("there is no number at {pointer}"))
}

/// A number of one of a summary's policies.
pub fn of_policy(summary: &Value, policy: usize, pointer: &str) -> f64 {
    number(summary, &format!("/policies/{policy}/{pointer}"))
}

#[track_caller]
pub fn assert_within(value: f64, low: f64, high: f64) {
    assert!(
        (low..=high).contains(&value),
        "{value} is not from {low} to {high}"
    );
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-9 * expected.abs(),
        "found {found}, expected {expected}"
    );
}

/// The names and contents of a folder's files, and of those in the folders inside it.
pub fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(contents(&path));
        } else if !path.ends_with(".wpcn-sim.lock") {
            files.insert(path.clone(), fs::read(path).unwrap());
        }
    }
    files
}

/// Removes from a summary, or from a line of a journal, the figures that release 0.2.0 did not record.
pub fn remove_later_figures(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.remove("lowest_voltage_v");
            fields.remove("mean_on");
            // A point of the curve of users alive.
            if fields.contains_key("frame") {
                fields.remove("uptime");
            }
            for field in fields.values_mut() {
                remove_later_figures(field);
            }
        }
        Value::Array(items) => {
            for item in items {
                remove_later_figures(item);
            }
        }
        _ => {}
    }
}

//! The tables of `docs/scenarios.md` against the fields that the program has.

use super::{refusal, spec};
use crate::syntax::{Node, Origin, Value, parse_document};

const REFERENCE: &str = include_str!("../../../docs/scenarios.md");

/// The lines of a section's table that start with a name.
fn table_lines(heading: &str) -> impl Iterator<Item = &'static str> {
    let mut sections = REFERENCE.split("\n## ");
    let section = sections.find(|section| section.starts_with(heading));
    section
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("| `"))
}

struct FieldRow {
    path: &'static str,
    unit: &'static str,
    default: &'static str,
}

fn field_rows() -> Vec<FieldRow> {
    let row = |line: &'static str| {
        let cells = line.split('|').map(|cell| cell.trim().trim_matches('`'));
        let cells: Vec<_> = cells.collect();
        FieldRow {
            path: cells[1],
            unit: cells[2],
            default: cells[3],
        }
    };
    table_lines("Fields").map(row).collect()
}

fn valid_names(message: &str) -> impl Iterator<Item = &str> {
    let (_, list) = message.split_once("Valid here: ").unwrap();
    list.split(", ")
}

/// The message for one `--set`; empty if it is accepted.
fn complaint(set: &str) -> String {
    spec("()", &[set]).map_or_else(|error| error.to_string(), |_| String::new())
}

fn collect_leaves(node: &Node, path: &str, found: &mut Vec<(String, String)>) {
    match &node.value {
        Value::Fields(name, fields) if name.is_empty() || path.is_empty() => {
            for (key, node) in fields {
                collect_leaves(node, format!("{path}.{key}").trim_start_matches('.'), found);
            }
        }
        _ => found.push((path.to_owned(), node.to_string())),
    }
}

#[test]
fn the_reference_gives_each_fields_real_default() {
    let usual = spec("()", &[]).unwrap();
    let resolved = parse_document(&usual.to_ron(), &Origin::default()).unwrap();
    let mut written = vec![("sweep".to_owned(), "[]".to_owned())];
    collect_leaves(&resolved, "", &mut written);
    let mut listed = Vec::new();
    for FieldRow { path, default, .. } in field_rows() {
        if written.iter().any(|(known, _)| known == path) {
            listed.push((path.to_owned(), default.to_owned()));
        } else {
            // A field that the first release lacks is not written while it has its default.
            let spelled_out = spec("()", &[&format!("{path}={default}")]);
            assert_eq!(spelled_out.as_ref(), Ok(&usual), "{path}");
        }
    }
    listed.sort();
    written.sort();
    assert_eq!(listed, written);
}

#[test]
fn the_reference_lists_every_field() {
    let rows = field_rows();
    let parent = |row: &FieldRow| row.path.rfind('.').map_or("", |dot| &row.path[..=dot]);
    let mut parents: Vec<_> = rows.iter().map(parent).collect();
    parents.dedup();
    for parent in parents {
        for field in valid_names(&complaint(&format!("{parent}zzz=1"))) {
            let path = format!("{parent}{field}");
            let is_listed = rows.iter().any(|row| row.path.starts_with(&path));
            assert!(is_listed, "{path} has no row");
        }
    }
}

#[test]
fn the_reference_gives_the_unit_that_the_code_asks_for() {
    for FieldRow { path, unit, .. } in field_rows() {
        let message = complaint(&format!("{path}=1 furlong"));
        let has_unit = !["", "count", "true or false", "number"].contains(&unit);
        assert_eq!(
            message.contains("unknown unit"),
            has_unit,
            "{path}: {message}"
        );
        if has_unit {
            let example = format!("{path}=1 {}", unit.trim_start_matches("ratio"));
            assert!(!complaint(&example).contains("expected a"), "{example}");
        }
    }
}

fn assignment(field: &str, choice: &str) -> String {
    if field == "change" {
        format!("changes=[(frame: 1, change: {choice})]")
    } else {
        format!("{field}={choice}")
    }
}

#[test]
fn the_reference_shows_every_choice_and_each_example_is_valid() {
    let row = |line: &'static str| {
        let parts: Vec<_> = line.split('`').collect();
        (parts[1], parts[3])
    };
    let rows: Vec<_> = table_lines("Choices").map(row).collect();
    assert!(rows.len() > 30);
    let base = "(frames: (count: 9000, timing: Periodic(0.1)), battery: (voltage: 1))";
    for &(field, example) in &rows {
        match spec(base, &[&assignment(field, example)]) {
            Ok(found) => assert_eq!(spec(&found.to_ron(), &[]), Ok(found)),
            Err(error) => {
                let message = error.to_string();
                let lacks_file =
                    message.contains(".csv: No such file") || message.contains("no file matches");
                assert!(
                    lacks_file || message.contains("use `throughput`"),
                    "{message}"
                );
            }
        }
        for choice in valid_names(&refusal(base, &[&assignment(field, "Nonsense")])) {
            let shows_it =
                |&(other, example): &(&str, &str)| other == field && example.starts_with(choice);
            assert!(rows.iter().any(shows_it), "{field} has no row for {choice}");
        }
    }
}

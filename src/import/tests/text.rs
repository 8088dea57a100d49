//! Text tables of gains and of series, however they were saved.

use super::{LONG, ReadGains, assert_refused, gains_of, saved, series_of, ways_to_save};
use crate::error::Result;

fn read(bytes: impl AsRef<[u8]>, options: &str) -> Result<ReadGains> {
    gains_of(&saved(bytes).path, options)
}

#[track_caller]
fn assert_gains(bytes: impl AsRef<[u8]>, expected: &[f64]) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    let gains = read(&bytes, "").map(|read| read.gains);
    assert_eq!(gains.as_deref(), Ok(expected), "{text}");
}

#[test]
fn a_long_table_reads_the_same_however_it_was_saved() {
    let expected = [0.125, 1.5e-6, 0.5, 0.25, 0.75, 0.0, 0.001, 1.0];
    for bytes in ways_to_save(LONG) {
        assert_gains(bytes, &expected);
    }
    assert_gains(LONG.replace(',', "  "), &expected);
    let shuffled = "Downlink (linear), HAP ,frame,UPLINK,User\n\
                    1,1,2,0,2\n0.5,1,1,0.125,1\n0.001,1,2,0.75,1\n0.25,1,1,1.5e-6,2\n";
    assert_gains(shuffled, &expected);
    let notes = read(shuffled, "").unwrap().notes;
    assert!(notes.contains("user 1 is the lowest, so it is taken as user 0"));
}

#[test]
fn a_wide_table_reads_the_same_however_it_was_saved() {
    let rows = [[0.5, 0.25, 1e-7], [0.125, 0.75, 2.5e-7], [0.1, 0.2, 0.3]];
    let expected: Vec<_> = rows.iter().flat_map(|row| row.repeat(2)).collect();
    let bare = "0.5,0.25,1e-7\n0.125,0.75,2.5e-7\n0.1,0.2,0.3\n";
    let titled = "frame,user_3,user_1,user_2,temperature\n\
                  7,1e-7,0.5,0.25,21\n8,2.5e-7,0.125,0.75,21\n9,0.3,0.1,0.2,22\n";
    for table in [bare, titled] {
        for bytes in ways_to_save(table) {
            assert_gains(bytes, &expected);
        }
    }
    let from_pandas = ",0,1,2\n0,0.5,0.25,1e-7\n1,0.125,0.75,2.5e-7\n2,0.1,0.2,0.3\n";
    assert_gains(from_pandas, &expected);
}

#[test]
fn db_is_taken_from_the_header_the_option_or_solid_evidence_and_otherwise_asked_for() {
    for (text, options, first_gain, is_noted) in [
        ("frame,user,uplink_dB\n0,0,-60\n", "", 1e-6, false),
        ("frame,user,uplink\n0,0,-60\n", "", 1e-6, true),
        ("frame,user,uplink\n-,-,[dB]\n0,0,-60\n", "", 1e-6, false),
        ("60,70\n", "unit: LossDb", 1e-6, false),
        ("1.5,0.2\n", "unit: Linear", 1.5, false),
    ] {
        let read = read(text, options).unwrap();
        assert_eq!(read.gains[0], first_gain, "{text}");
        assert_eq!(read.notes.contains("read as dB"), is_noted, "{text}");
    }
    assert_refused(read("60,70\n", ""), &["line 1", "unit: Linear"]);
    for (text, options, cause) in [
        ("0,0,0,1e-6\n0,1,0,2e-6\n", "", "like ids"),
        ("frame,user,uplink (dB)\n0,0,60\n", "", "losses"),
        ("frame,user,uplink_dbm\n0,0,-60\n", "", "uplink_dbm"),
        ("frame,user,uplink_db\n0,0,-60\n", "unit: Linear", "header"),
    ] {
        assert_refused(read(text, options), &[cause]);
    }
}

#[test]
fn a_bad_value_is_named_by_its_row() {
    let with = |value| read(LONG.replace("0.75", value), "");
    assert_refused(with("-0.75"), &["data.csv:4:", "uplink", "negative"]);
    assert_refused(with("NaN"), &["data.csv:4:", "finite"]);
    assert_refused(with(""), &["data.csv:4:", "empty"]);
    assert_refused(with("0,75"), &["data.csv:4:", "6 cells"]);
    assert_refused(with("\"0.75"), &["data.csv:4:", "quote"]);
    let from_a_spreadsheet = "u1,u2\n-50,-51\n#N/A,-53\n-54,-55\n";
    assert_refused(read(from_a_spreadsheet, ""), &["data.csv:3:", "#N/A"]);
    let short_row = "0.1,0.2,0.3\n0.1,0.2\n0.1,0.2,0.3\n";
    assert_refused(read(short_row, ""), &["data.csv:2:", "column 3", "empty"]);
    let bad_first_row = "oops,oops,0.3\n0.1,0.2,0.3\n0.1,0.2,0.3\n";
    assert_refused(read(bad_first_row, ""), &["data.csv:1:", "oops"]);
}

#[test]
fn gaps_and_duplicates_are_named_by_row() {
    let with = |row, other| read(LONG.replace(row, other), "");
    assert_refused(
        with("1,0,0,0.75,0.001\n", ""),
        &["data.csv:3:", "gap", "frame 1, user 0, hap 0"],
    );
    assert_refused(
        with("1,1,0,0,1", "\r\n0,1,0,0,1"),
        &["data.csv:6:", "duplicate", "line 3"],
    );
    assert_refused(with("1,1,0,0,1", "99999999999,1,0,0,1"), &["gap"]);
    assert_refused(
        read("frame,a,b\n0,0.1,0.2\n2,0.1,0.2\n", ""),
        &["data.csv:2:", "frame 1, a is missing", "gaps: Hold"],
    );
}

#[test]
fn a_remark_is_skipped_and_an_empty_file_or_an_endless_row_is_refused() {
    assert_gains("0,1\n0.5,0.25\n# a remark\n", &[0.5, 0.25, 0.5, 0.25]);
    assert_refused(read("", ""), &["no rows"]);
    assert_refused(read("0.1,".repeat(1_100_000), ""), &["4 MiB"]);
}

#[test]
fn a_series_of_several_sensors_is_not_merged() {
    let file = saved("time,room,power\n-,-,uW\n0,a,1\n1,b,5\n2,a,3\n3,b,5\n");
    assert_refused(series_of(&file.path, ""), &["rows: \"room=a\""]);
    let series = series_of(&file.path, "rows: \"room=a\"").unwrap();
    assert_eq!(series.length_s, 4.0);
    assert_eq!(series.mean, 2e-6);
}

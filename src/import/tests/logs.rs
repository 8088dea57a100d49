//! Tables of gains that hold more than gains, or less than all of them.

use super::{ReadGains, assert_refused, gains_for, gains_of, saved};
use crate::error::Result;
use crate::import::gains::GainRequest;
use crate::power::testing::assert_close;

const DOWN: f64 = f64::NEG_INFINITY;

fn read(text: &str, options: &str) -> Result<ReadGains> {
    gains_of(&saved(text).path, options)
}

#[track_caller]
fn assert_db(text: &str, options: &str, users: usize, expected: &[f64]) {
    let read = read(text, options).unwrap();
    assert_eq!(read.users, users, "{}", read.notes);
    assert_eq!(read.uplink_db(), expected, "{}", read.notes);
}

#[track_caller]
fn notes(text: &str, options: &str) -> String {
    read(text, options).unwrap().notes
}

fn at_period(text: &str, options: &str, period_s: f64) -> Result<ReadGains> {
    let request = GainRequest {
        frames: 100,
        period_s: Some(period_s),
        ..GainRequest::default()
    };
    gains_for(&saved(text).path, options, request)
}

#[test]
fn a_leading_column_that_is_no_gain_is_left_out_on_solid_evidence() {
    let expected = [-50.0, -60.0, -70.0, -40.0, -60.0, -50.0];
    let with = |header: &str, first: [&str; 3], rows: [&str; 3]| {
        let mut text = header.to_owned();
        for (first, row) in first.iter().zip(rows) {
            text += &format!("{first},{row}\n");
        }
        text
    };
    let linear = ["1e-5,1e-6", "1e-7,1e-4", "1e-6,1e-5"];
    let db = ["-50,-60", "-70,-40", "-60,-50"];
    for rows in [linear, db] {
        for first in [
            ["0.0", "0.1", "0.2"],
            ["17", "18", "19"],
            ["1700000000", "1700000060", "1700000120"],
            ["2025-01-01", "2025-01-02", "2025-01-09"],
        ] {
            assert_db(&with("", first, rows), "", 2, &expected);
        }
        assert_db(
            &with("distance,a,b\n", ["2", "30", "7"], rows),
            "",
            2,
            &expected,
        );
    }
    assert_db(
        &with("", ["0", "10", "20"], ["50,60", "70,40", "60,50"]),
        "unit: LossDb",
        2,
        &expected,
    );
}

#[test]
fn a_doubtful_column_stops_the_import_and_each_offer_settles_it() {
    let text = "1,-50,-60\n2,-70,-40\n5,-60,-50\n";
    assert_refused(
        read(text, "unit: Db"),
        &[
            "column 1",
            "(columns: \"2..3\")",
            "frame: \"1\"",
            "time: \"1\"",
        ],
    );
    assert_db(
        text,
        "columns: \"2..3\"",
        2,
        &[-50.0, -60.0, -70.0, -40.0, -60.0, -50.0],
    );
    assert_refused(
        read(text, "columns: \"2..\", frame: 1"),
        &["frame 3", "gaps: Hold"],
    );
    assert_db(
        text,
        "columns: 2, frame: 1, gaps: Zero",
        1,
        &[-50.0, -70.0, DOWN, DOWN, -60.0],
    );
    for (text, options, stray) in [
        ("2,50,60\n6,70,40\n100,60,50\n", "unit: LossDb", "column 1"),
        ("1,-50\n2,-60\n1,-51\n2,-61\n", "unit: Db", "node: \"1\""),
        ("-50,7.5\n-60,6\n-51,8\n", "unit: Db", "column 2"),
        ("seq,a,b\n1,-50,-60\n4,-51,-61\n", "", "seq"),
        ("rssi,noise\n-50,-95\n-60,-96\n", "", "noise"),
        ("n1,n2,gateway\n-50,-60,-55\n", "", "gateway"),
        (
            "frame,user,uplink,h_dl\n0,0,-50,-60\n",
            "",
            "downlink: \"h_dl\"",
        ),
    ] {
        assert_refused(read(text, options), &[stray]);
    }
}

#[test]
fn a_user_whose_gain_rises_steadily_stays_a_user() {
    assert_db(
        "1e-5,1e-6\n1e-4,1e-7\n1e-3,1e-6\n",
        "",
        2,
        &[-50.0, -60.0, -40.0, -70.0, -30.0, -60.0],
    );
    assert_db(
        "30,70\n31,72\n32,71\n",
        "unit: LossDb",
        2,
        &[-30.0, -70.0, -31.0, -72.0, -32.0, -71.0],
    );
    assert_db(
        "node_a,node_B\n-50,-60\n-49,-61\n",
        "",
        2,
        &[-50.0, -60.0, -49.0, -61.0],
    );
}

#[test]
fn lines_labelled_by_node_are_never_merged() {
    let expected = [-41.0, -58.0, -77.0, -43.0, -59.0, -75.0];
    let log = "Node P: -41\nNode R: -77\nNode Q: -58\nNode P: -43\nNode Q: -59\nNode R: -75\n";
    assert_db(log, "", 3, &expected);
    assert_db(
        &log.replace('P', "n2")
            .replace('Q', "n10")
            .replace('R', "n11"),
        "",
        3,
        &expected,
    );
    assert_refused(read(&log.replace('\n', " dBm\n"), ""), &["transmit_power"]);
    let bare = log.replace("Node ", "");
    assert_refused(
        read(&bare, ""),
        &["differs from row to row", "node: \"1\"", "rows: \"1=P\""],
    );
    assert_db(&bare, "node: 1", 3, &expected);
    assert_db(&bare, "rows: \"1=Q\"", 1, &[-58.0, -59.0]);
    assert_refused(
        read(&format!("{}b,-60\n", "a,-50\n".repeat(500)), ""),
        &["differs from row to row"],
    );
    assert_refused(
        read(&format!("{log}Node P: -40\n"), ""),
        &["user Q", "gaps: Hold"],
    );
}

#[test]
fn one_link_per_row_is_read_by_option_or_by_the_topology_and_otherwise_questioned() {
    let text = "-61,-62,-60,-63\n-74,-75,-73,-72\n";
    let expected = [-61.0, -74.0, -62.0, -75.0, -60.0, -73.0, -63.0, -72.0];
    assert_db(text, "axes: [User, Frame]", 2, &expected);
    assert_db(
        &text.replace("-61", "a,-61").replace("-74", "b,-74"),
        "axes: [User, Frame]",
        2,
        &expected,
    );
    let two_users = GainRequest {
        shape: (2, 1),
        ..GainRequest::default()
    };
    let fitted = gains_for(&saved(text).path, "", two_users).unwrap();
    assert_eq!(fitted.uplink_db(), expected);
    assert!(notes(text, "").contains("warning: "));
    assert_refused(
        read(&format!("{}-60\n", "-50,".repeat(99)).repeat(3), ""),
        &["axes: [User, Frame]"],
    );
    assert_db(
        "0,61,62\n0,74,75\n",
        "axes: [User, Frame], unit: LossDb, missing: 0, gaps: Zero",
        2,
        &[DOWN, DOWN, -61.0, -74.0, -62.0, -75.0],
    );
}

#[test]
fn a_gain_of_one_or_more_is_warned_of_whatever_the_options_say() {
    let linear = notes("1e-5,2e-5\n3.5,2e-5\n", "unit: Linear");
    assert!(linear.contains("line 2, column 1 has a power gain of 3.5"));
    let losses = notes("60,0\n61,70\n62,71\n", "unit: LossDb");
    assert!(losses.contains("line 1, column 2 has a power gain of 1 "));
    assert!(!notes("0.99,2e-5\n", "").contains("warning"));
}

#[test]
fn received_power_becomes_gain_with_the_transmit_power() {
    let text = "time,RSSI_1 (dBm),RSSI_2 (dBm)\n0,-50,-60\n1,-51,-inf\n";
    assert_refused(
        read(text, "unit: Db"),
        &["received power", "transmit_power: "],
    );
    assert_db(
        text,
        "transmit_power: 14dBm",
        2,
        &[-64.0, -74.0, -65.0, DOWN],
    );
    assert_db("a_uW\n1\n", "transmit_power: 100mW", 1, &[-50.0]);
    assert!(notes("rssi\n-50\n", "").contains("only for a transmit power of 0 dBm"));
    assert_refused(
        read("60\n", "unit: LossDb, transmit_power: 1W"),
        &["a loss needs no"],
    );
}

#[test]
fn columns_are_chosen_by_name_number_range_or_pattern() {
    let text = "timestamp;temp;RSSI_10;RSSI_02;SNR_10;SNR_02\n\
                1700000000;4.5;-70.0;-51.5;7.0;6.5\n\
                1700003600;4.0;;-52.0;7.5;\n\
                1700007200;3.5;-72.0;-53.0;7.0;6.0\n";
    assert_refused(
        read(text, ""),
        &["columns: \"RSSI_*\"", "columns: \"SNR_*\""],
    );
    assert_refused(
        read(text, "columns: \"RSSI_*\""),
        &["data.csv:3:", "RSSI_10", "gaps: Interpolate"],
    );
    for columns in ["\"rssi_*\"", "[RSSI_02, RSSI_10]", "[4, \"3..3\"]"] {
        assert_db(
            text,
            &format!("columns: {columns}, gaps: Interpolate"),
            2,
            &[-51.5, -70.0, -52.0, -71.0, -53.0, -72.0],
        );
    }
    assert_db(text, "uplink: RSSI_02, unit: Db", 1, &[-51.5, -52.0, -53.0]);
    let both_ways = "ul1,ul2,dl1,dl2\n0.1,0.2,0.3,0.4\n";
    let read = read(both_ways, "uplink: \"ul*\", downlink: \"dl*\"").unwrap();
    assert_eq!(read.uplink(), [0.1, 0.2]);
    assert_eq!(read.downlink(), [0.3, 0.4]);
}

#[test]
fn complex_cells_become_their_squared_magnitude() {
    let read = read("0.375+0.5i,(0.25-0.25j)\n-0.5,1.25e-1-0e+0i\n", "").unwrap();
    assert_eq!(
        read.gains,
        [
            0.390625, 0.125, 0.390625, 0.125, 0.25, 0.015625, 0.25, 0.015625
        ]
    );
    assert!(read.notes.contains("|h|²"));
}

#[test]
fn a_log_is_resampled_to_the_frame_period_by_its_mean_linear_gain() {
    let text = "time,a\n0,0.1\n1,0.3\n2,0.5\n3,0.9\n";
    let uplink = |period_s| at_period(text, "time: time", period_s).unwrap().uplink();
    assert_eq!(uplink(0.5), [0.1, 0.1, 0.3, 0.3, 0.5, 0.5, 0.9, 0.9]);
    assert_eq!(uplink(2.0), [0.2, 0.7]);
    let uneven = uplink(1.5);
    assert_eq!(uneven.len(), 2);
    for (found, expected) in uneven.into_iter().zip([0.25 / 1.5, 0.65 / 1.5]) {
        assert_close(found, expected, 1e-12);
    }
    assert_eq!(uplink(0.001).len(), 100, "only the run's frames are made");
    let unasked = |period_s| at_period(text, "", period_s).unwrap().notes;
    assert!(unasked(0.1).contains("time: \"time\""));
    assert!(!unasked(1.0).contains("warning"));
}

#[test]
fn a_gap_in_a_log_by_node_needs_a_rule_and_follows_it() {
    let rows = [
        (0, "b", -70),
        (0, "a", -50),
        (1, "a", -40),
        (1, "b", -71),
        (2, "b", -72),
        (3, "b", -73),
        (3, "a", -60),
        (4, "a", -50),
        (4, "b", -74),
    ];
    let times: [fn(u32) -> String; 3] = [
        |t| format!("2025-03-01 12:00:0{t}"),
        |t| format!("17000000{t:02}000"),
        |t| format!("2025/03/01T12:00:0{t}+0100"),
    ];
    for time in times {
        let mut text = "time,node,rssi,snr\n".to_owned();
        for (second, node, rssi) in rows {
            text += &format!("{},{node},{rssi},7\n", time(second));
        }
        assert_refused(
            at_period(&text, "", 1.0),
            &["data.csv:4:", "user a", "1 gap", "gaps: Zero"],
        );
        for (rule, filled) in [("Hold", -40.0), ("Interpolate", -50.0), ("Zero", DOWN)] {
            let read = at_period(&text, &format!("gaps: {rule}"), 1.0).unwrap();
            assert_eq!(
                read.uplink_db(),
                [
                    -50.0, -70.0, -40.0, -71.0, filled, -72.0, -60.0, -73.0, -50.0, -74.0
                ]
            );
        }
    }
}

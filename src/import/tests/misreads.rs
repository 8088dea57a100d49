//! Files that could be read as something else than they say.

use super::*;

#[test]
fn a_date_with_a_year_of_two_digits_is_not_read_from_the_year() {
    for dates in [["12/1/25", "12/2/25"], ["1/12/25", "2/12/25"]] {
        let [one, next] = dates;
        let file = saved(format!("time,power_w\n{one} 00:00,1\n{next} 00:00,2\n"));
        assert_refused(series_of(&file.path, ""), &["time_format"]);
    }
}

#[test]
fn a_row_that_is_commented_out_between_spaces_is_left_out_and_named() {
    for comment in ["# -20 -20", "  # moved"] {
        let file = saved(format!("# a b\n-50 -60\n{comment}\n-52 -62\n-51 -61\n"));
        let read = gains_of(&file.path, "").unwrap();
        assert_eq!(read.uplink_db(), [-50.0, -60.0, -52.0, -62.0, -51.0, -61.0]);
        assert!(
            read.notes.contains("line 3: left out as a comment"),
            "{}",
            read.notes
        );
    }
}

#[test]
fn frames_that_may_have_been_dropped_get_a_warning() {
    let notes = |text: &str, options| gains_of(&saved(text).path, options).unwrap().notes;
    let lost = notes(
        "user_1,user_2\n-50,-60\n,\n,\n-52,-62\n-51,-61\n-53,-63\n",
        "",
    );
    assert!(
        lost.contains("warning: ") && lost.contains("lines 3 to 4: empty"),
        "{lost}"
    );
    let spaced = notes("user_1,user_2\n\n-50,-60\n\n-52,-62\n\n-51,-61\n\n", "");
    assert!(!spaced.contains("empty"), "{spaced}");
    let from_zero = "0\n1e-5\n2e-5\n1e-5\n";
    assert!(notes(from_zero, "").contains("header: 0"));
    assert_eq!(
        gains_of(&saved(from_zero).path, "header: 0")
            .unwrap()
            .uplink()[0],
        0.0
    );
}

#[test]
fn lengths_in_feet_are_not_read_as_metres() {
    let file = saved("kind,x_ft,y_ft\nhap,0,0\nuser,30,0\n");
    assert_refused(
        layout_of(&file.path, "x: x_ft, y: y_ft"),
        &["x_ft is not in a metric unit"],
    );
    let file = saved("kind,x,y,height_ft\nhap,0,0,30\nuser,3,0,3\n");
    let (_, notes) = layout_of(&file.path, "").unwrap();
    assert!(notes.contains("no heights are read"), "{notes}");
}

#[test]
fn a_log_that_passes_midnight_reads_the_same_in_time_order_and_grouped_by_node() {
    let read = |rows: &[(&str, char, i32)]| {
        let mut text = "time,node,gain\n".to_owned();
        for (time, node, gain) in rows {
            text += &format!("{time},{node},{gain}\n");
        }
        let request = GainRequest {
            frames: 100,
            is_shape_free: true,
            period_s: Some(1.0),
            ..GainRequest::default()
        };
        let read = gains_for(&saved(text).path, "wrap: 24h, gaps: Hold", request);
        read.unwrap().uplink_db()
    };
    let of_a = [
        ("23:59:58", 'A', -51),
        ("23:59:59", 'A', -52),
        ("00:00:00", 'A', -53),
        ("00:00:01", 'A', -54),
    ];
    let expected = [-51.0, -60.0, -52.0, -60.0, -53.0, -60.0, -54.0, -61.0];
    // B is first heard just before midnight, or just after it.
    for first in ["23:59:59", "00:00:00"] {
        let of_b = [(first, 'B', -60), ("00:00:01", 'B', -61)];
        assert_eq!(read(&[&of_a[..], &of_b].concat()), expected);
        assert_eq!(
            read(&[of_a[0], of_a[1], of_b[0], of_a[2], of_b[1], of_a[3]]),
            expected
        );
    }
}

#[test]
fn a_value_of_a_series_that_would_overflow_is_refused() {
    let file = saved("time_s,light\n0,1e-300\n1,1e308\n");
    assert_refused(series_of(&file.path, ""), &["data.csv:3", "out of range"]);
    let points = [0.0, 1.0].map(|time_s| (crate::units::Seconds(time_s), 1e308));
    assert_refused(Series::from_points(&points), &["point 0", "out of range"]);
}

#[test]
fn a_title_with_brackets_is_not_cut_down_to_what_they_hold() {
    let read =
        |text: &str| parse_typed(text, &Origin::typed("test"))?.read::<crate::import::Names>();
    assert_refused(read("Light (lux)"), &["double quotes"]);
    assert_eq!(read("\"Light (lux)\"").unwrap().0, ["Light (lux)"]);
}

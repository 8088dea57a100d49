//! Layouts and curves as people have them.

use super::{assert_refused, curve_of, layout_of, saved, series_of};
use crate::error::Result;
use crate::import::curve::{Selection, averaged};
use crate::import::{Notes, Source};
use crate::units::{Dimension, Watts};

/// The users' places, and the notes.
fn places(users: &str, haps: &str, options: &str) -> Result<(Vec<[f64; 3]>, String)> {
    let haps = saved(haps);
    let (imported, notes) = layout_of(&saved(users).1, &format!("haps: {:?}, {options}", haps.1))?;
    Ok((
        imported
            .users
            .iter()
            .map(|user| [user.x.0, user.y.0, user.z.0])
            .collect(),
        notes,
    ))
}

#[test]
fn coordinates_are_found_by_common_names_by_option_or_by_position() {
    for (users, options) in [
        ("nodeid x_location y_location\n1 3.5 8\n2 6.5 2\n", ""),
        ("CoordY (cm),CoordX (cm)\n800,350\n200,650\n", ""),
        ("a,b\n3500,8000\n6500,2000\n", "x: a, y: b, unit: mm"),
        ("3.5  8\n6.5\t2\n", ""),
        ("n1,3.5,8\nn2,6.5,2\n", ""),
        ("1,3.5,8\n2,6.5,2\n", "x: 2, y: 3"),
    ] {
        assert_eq!(
            places(users, "x,y\n5,5\n", options).unwrap().0,
            [[3.5, 8.0, 0.0], [6.5, 2.0, 0.0]],
            "{users}"
        );
    }
    assert_refused(
        places("1,3.5,8\n2,6.5,2\n", "5,5\n", ""),
        &["(x: \"2\", y: \"3\")", "z: \"3\""],
    );
    assert!(
        places("x,y,e\n1,2,3\n", "5,5\n", "x: e")
            .unwrap()
            .1
            .contains("the option `x` chooses e, in place of the column x")
    );
}

#[test]
fn heights_are_kept_under_any_common_name() {
    for title in [
        "z",
        "z_location",
        "Altitude (m)",
        "antenna_height",
        "elevation",
    ] {
        let (places, notes) = places(&format!("x,y,{title}\n1,2,9\n"), "x,y\n5,5\n", "").unwrap();
        assert!(
            places == [[1.0, 2.0, 9.0]] && notes.contains("has none"),
            "{title}"
        );
    }
    assert_refused(
        places("x,y,z_ft\n1,2,9\n", "x,y\n5,5\n", ""),
        &["z_ft", "no known unit"],
    );
}

#[test]
fn degrees_are_projected_to_metres_from_the_first_hap() {
    // On WGS 84 at 45°, a degree is 111,131.78 m of latitude and 78,846.84 m of longitude.
    let users = "Latitude,Longitude\n45.001,180\n45,-179.999\n";
    let found = places(users, "SITE,LAT,LON\n7,45,180\n", "").unwrap().0;
    let expected = [0.0, 111.1318, 0.0, 78.8468, 0.0, 0.0];
    assert!(
        found
            .concat()
            .iter()
            .zip(expected)
            .all(|(found, expected)| (found - expected).abs() < 1e-3),
        "{found:?}"
    );
    assert_refused(
        places(users, "x,y\n0,0\n", ""),
        &["latitudes and longitudes"],
    );
    assert_refused(
        places("45.001,7.5\n45.002,7.5\n", "45,7.5\n", ""),
        &["may be degrees", "latitude: \"1\""],
    );
    assert_refused(
        places("lat,lon\n91,0\n", "lat,lon\n0,0\n", ""),
        &["data.csv:2:", "not a latitude"],
    );
}

#[test]
fn every_unit_of_a_scenario_works_in_a_title() {
    for (title, which, expected) in [
        ("demand_B", 0, (40.0, Dimension::Data)),
        ("demand_kB", 0, (40e3, Dimension::Data)),
        ("DEMAND (GBIT)", 0, (5e9, Dimension::Data)),
        ("battery (%)", 1, (0.05, Dimension::Ratio)),
        ("Battery U J", 1, (5e-6, Dimension::Energy)),
        ("battery_fJ", 1, (5e-15, Dimension::Energy)),
        ("capacity_mAh", 2, (18.0, Dimension::Charge)),
        ("capacity uWh", 2, (5e-6 * 3600.0, Dimension::Energy)),
    ] {
        let imported = layout_of(
            &saved(format!("kind,x,y,{title}\nhap,0,0,\nuser,2,1,5\n")).1,
            "",
        )
        .unwrap()
        .0;
        assert_eq!(imported.values[0][which], Some(expected), "{title}");
    }
}

fn curve(text: &str, options: &str, selection: &Selection) -> Result<Vec<(f64, f64)>> {
    curve_of(&saved(text).1, options, selection)
}

#[test]
fn a_digitised_series_is_chosen_by_name_or_by_columns_and_may_be_shorter() {
    let text = "915,,868 MHz,\nX,Y,X,Y\n1,0.5,1,0.25\n2,1,4,2\n3,1.5,,\n";
    let in_watts = Selection {
        input_unit: Some("W".into()),
        output_unit: Some("W".into()),
        ..Selection::default()
    };
    let columns = |input: &str, output: &str| Selection {
        input: Some(input.into()),
        output: Some(output.into()),
        ..in_watts.clone()
    };
    assert_refused(
        curve(text, "", &columns("X", "Y")),
        &["for `868 MHz`: --input 3 --output 4"],
    );
    assert_eq!(
        curve(text, "", &columns("3", "4")),
        Ok(vec![(1.0, 0.25), (4.0, 2.0)])
    );
    assert_eq!(
        curve(
            text,
            "",
            &Selection {
                series: Some("915".into()),
                ..in_watts
            }
        )
        .unwrap()
        .len(),
        3
    );
}

#[test]
fn repeats_are_kept_for_a_fit_and_averaged_for_a_table_but_curves_are_never_mixed() {
    let text = "load_mv,input_w,output_w\n500,1,0.25\n500,2,1\n1000,1,0.75\n1000,2,1.5\n";
    let any = Selection::default();
    assert_refused(
        curve(text, "", &any),
        &[
            "load_mv separates 2 curves",
            "--rows load_mv=500",
            "--ignore load_mv",
        ],
    );
    assert_eq!(
        curve(text, "rows: \"load_mv=1 V\"", &any),
        Ok(vec![(1.0, 0.75), (2.0, 1.5)])
    );
    assert_refused(curve(text, "rows: \"load_mv=7\"", &any), &["500, 1000"]);
    let all: Vec<_> = curve(text, "ignore: load_mv", &any)
        .unwrap()
        .into_iter()
        .map(|(a, b)| (Watts(a), Watts(b)))
        .collect();
    assert_eq!(all.len(), 4);
    assert_eq!(
        averaged(&all, &Source::default(), &mut Notes::default()),
        [(Watts(1.0), Watts(0.5)), (Watts(2.0), Watts(1.25))]
    );
    let interleaved = "chip,input_w,output_w\na,1,0.1\na,3,0.2\na,5,0.3\nb,2,1\nb,4,2\nb,6,3\n";
    assert_refused(curve(interleaved, "", &any), &["chip separates"]);
}

#[test]
fn a_series_of_several_sensors_is_not_merged() {
    let file = saved("time,room,power\n-,-,uW\n0,a,1\n1,b,5\n2,a,3\n3,b,5\n");
    assert_refused(series_of(&file.1, ""), &["rows: \"room=a\""]);
    assert_eq!(series_of(&file.1, "rows: \"room=a\""), Ok((4.0, 2e-6)));
}

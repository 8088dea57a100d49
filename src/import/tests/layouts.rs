//! Layouts as people have them.

use super::{assert_refused, layout_of, saved, ways_to_save};
use crate::error::Result;
use crate::import::layout::ImportedLayout;
use crate::units::Dimension;

/// The users' places, and the notes.
fn places(users: &str, haps: &str, options: &str) -> Result<(Vec<[f64; 3]>, String)> {
    let haps = saved(haps);
    let options = format!("haps: {:?}, {options}", haps.path);
    let (layout, notes) = layout_of(&saved(users).path, &options)?;
    let users = layout.users.iter();
    let places = users.map(|user| [user.x.0, user.y.0, user.z.0]).collect();
    Ok((places, notes))
}

/// From one file with a `kind` column.
fn read(bytes: impl AsRef<[u8]>) -> Result<ImportedLayout> {
    let (layout, _) = layout_of(&saved(bytes).path, "")?;
    Ok(layout)
}

fn cells_of(layout: ImportedLayout) -> Vec<u32> {
    layout.users.iter().map(|user| user.cell.unwrap()).collect()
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
        let (places, _) = places(users, "x,y\n5,5\n", options).unwrap();
        assert_eq!(places, [[3.5, 8.0, 0.0], [6.5, 2.0, 0.0]], "{users}");
    }
    assert_refused(
        places("1,3.5,8\n2,6.5,2\n", "5,5\n", ""),
        &["(x: \"2\", y: \"3\")", "z: \"3\""],
    );
    let (_, notes) = places("x,y,e\n1,2,3\n", "5,5\n", "x: e").unwrap();
    assert!(notes.contains("the option `x` chooses e, in place of the column x"));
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
        assert_eq!(places, [[1.0, 2.0, 9.0]], "{title}");
        assert!(notes.contains("has none"), "{title}");
    }
    let (places, notes) = places("x,y,z_ft\n1,2,9\n", "x,y\n5,5\n", "").unwrap();
    assert_eq!(places, [[1.0, 2.0, 0.0]]);
    assert!(
        notes.contains("warning") && notes.contains("z_ft is not used"),
        "{notes}"
    );
}

#[test]
fn degrees_are_projected_to_metres_from_the_first_hap() {
    // On WGS 84 at 45°, a degree is 111,131.78 m of latitude and 78,846.84 m of longitude.
    let users = "Latitude,Longitude\n45.001,180\n45,-179.999\n";
    let (found, _) = places(users, "SITE,LAT,LON\n7,45,180\n", "").unwrap();
    let expected = [[0.0, 111.1318, 0.0], [78.8468, 0.0, 0.0]];
    assert_eq!(found.len(), 2);
    for (found_m, expected_m) in found.concat().into_iter().zip(expected.concat()) {
        assert!((found_m - expected_m).abs() < 1e-3, "{found:?}");
    }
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
    let titled = |title| read(format!("kind,x,y,{title}\nhap,0,0,\nuser,2,1,5\n"));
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
        let layout = titled(title).unwrap();
        assert_eq!(layout.values[0][which], Some(expected), "{title}");
    }
    assert_refused(titled("demand_kb"), &["demand_kb", "bits or bytes"]);
}

#[test]
fn a_layout_reads_the_same_however_it_was_saved() {
    let table = "kind,x_m,y (cm),cell,demand_bits,battery_uJ\nhap,0,0,,,\nhap,30,0,,,\n\
                 user,1.5,200,1,200,0.5\nuser,-2.25,0,0,,\nuser,29,0,,50,2\n";
    let bits = |bits| Some((bits, Dimension::Data));
    let joules = |joules| Some((joules, Dimension::Energy));
    let values = [
        [bits(200.0), joules(5e-7), None],
        [None; 3],
        [bits(50.0), joules(2e-6), None],
    ];
    for bytes in ways_to_save(table) {
        let text = String::from_utf8_lossy(&bytes);
        let layout = read(&bytes).expect(&text);
        let xs_m: Vec<_> = layout.users.iter().map(|user| user.x.0).collect();
        assert_eq!(xs_m, [1.5, -2.25, 29.0], "{text}");
        assert_eq!(layout.values, values, "{text}");
        assert_eq!(cells_of(layout), [1, 0, 1], "{text}");
    }
}

#[test]
fn a_spreadsheets_error_in_the_first_cell_is_not_taken_for_a_remark() {
    let text = "x,y,kind\n0,0,hap\n1,0,user\n#REF!,2,user\n";
    assert_refused(read(text), &["data.csv:4:"]);
}

#[test]
fn a_layouts_cells_count_from_what_the_evidence_shows_or_it_asks() {
    let cells = |[first, second, third]: [&str; 3], users: &str| {
        let haps = format!("hap,0,0,{first}\nhap,30,0,{second}\nhap,60,0,{third}");
        read(format!("kind,x,y,cell\n{haps}\n{users}")).map(cells_of)
    };
    assert_eq!(cells([""; 3], "user,1,0,1\nuser,2,0,3\n"), Ok(vec![0, 2]));
    assert_eq!(cells([""; 3], "user,1,0,1\nuser,31,0,2\n"), Ok(vec![0, 1]));
    assert_eq!(cells([""; 3], "user,31,0,1\nuser,61,0,2\n"), Ok(vec![1, 2]));
    assert_eq!(cells(["7", "5", "6"], "user,1,0,5\n"), Ok(vec![1]));
    let names = ["north", "hall", "yard"];
    assert_eq!(cells(names, "user,1,0,Yard\n"), Ok(vec![2]));
    assert_refused(cells([""; 3], "user,61,0,1\nuser,1,0,2\n"), &["first_cell"]);
    assert_refused(
        cells([""; 3], "user,1,0,0\nuser,2,0,3\n"),
        &["data.csv:6:", "none of the 3 HAPs"],
    );
}

#[test]
fn a_mark_that_could_be_decimal_or_thousands_is_settled_by_other_cells_or_refused() {
    let with = |x, demand| read(format!("kind;x;y;demand\nhap;0;0;\nuser;{x};1;{demand}\n"));
    for (x, demand, bits) in [
        ("2.5", "1,000", 1000.0),
        ("2,5", "1,000", 1.0),
        ("2,5", "1.000,5", 1000.5),
        ("2", "2 kbit", 2000.0),
    ] {
        let layout = with(x, demand).unwrap();
        assert_eq!(layout.values[0][0], Some((bits, Dimension::Data)));
    }
    for (x, ambiguous) in [("2", "1,000"), ("2", "1.000"), ("2,5", "1.000")] {
        assert_refused(with(x, ambiguous), &["data.csv:3:", "thousands"]);
    }
}

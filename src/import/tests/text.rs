//! Text tables, however they were saved.

use proptest::prelude::*;

use super::{assert_refused, curve_of, gains_of, layout_of, saved};
use crate::error::Result;
use crate::import::curve::Selection;
use crate::seeded;

/// Every gain, by frame and then uplink before downlink, and the notes.
fn gains(bytes: impl AsRef<[u8]>, unit: Option<&str>) -> Result<(Vec<f64>, String)> {
    let read = gains_of(
        &saved(bytes).1,
        &unit.map_or(String::new(), |unit| format!("unit: {unit}")),
    )?;
    Ok((read.gains, read.notes))
}

const LONG: &str = "frame,user,hap,uplink,downlink\n0,0,0,0.125,0.5\n0,1,0,1.5e-6,0.25\n1,0,0,0.75,0.001\n1,1,0,0,1\n";
const LONG_VALUES: [f64; 8] = [0.125, 1.5e-6, 0.5, 0.25, 0.75, 0.0, 0.001, 1.0];

/// The same table as people and programs save it.
fn savings(table: &str) -> Vec<Vec<u8>> {
    let each_line = |change: &dyn Fn(usize, &str) -> String| {
        table
            .lines()
            .enumerate()
            .map(|(at, line)| change(at, line) + "\n")
            .collect::<String>()
    };
    let semicolons = table.replace(',', ";");
    let titled = format!("Mesures à l'étage, bâtiment 2\n\n{table}");
    let texts = [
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
        each_line(&|_, line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        each_line(&|at, line| {
            format!(
                "{line},{}",
                if at == 0 && !line.starts_with(char::is_numeric) {
                    "remark"
                } else {
                    "\"fine, so far\""
                }
            )
        }),
    ];
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{bom}{titled}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let encoded = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&titled).0.into_owned(),
    ];
    texts
        .into_iter()
        .map(String::into_bytes)
        .chain(encoded)
        .collect()
}

#[test]
fn a_long_table_reads_the_same_however_it_was_saved() {
    let shuffled = "Downlink (linear), HAP ,frame,UPLINK,User\n1,1,2,0,2\n0.5,1,1,0.125,1\n0.001,1,2,0.75,1\n0.25,1,1,1.5e-6,2\n";
    for bytes in savings(LONG).into_iter().chain([
        LONG.into(),
        shuffled.into(),
        LONG.replace(',', "  ").into(),
    ]) {
        assert_eq!(
            gains(&bytes, None).map(|read| read.0),
            Ok(LONG_VALUES.to_vec()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert!(
        gains(shuffled, None)
            .unwrap()
            .1
            .contains("user 1 is the lowest, so it is taken as user 0")
    );
}

#[test]
fn a_wide_table_reads_the_same_however_it_was_saved() {
    let bare = "0.5,0.25,1e-7\n0.125,0.75,2.5e-7\n0.1,0.2,0.3\n";
    let expected: Vec<_> = [[0.5, 0.25, 1e-7], [0.125, 0.75, 2.5e-7], [0.1, 0.2, 0.3]]
        .iter()
        .flat_map(|row| row.repeat(2))
        .collect();
    let titled = "frame,user_3,user_1,user_2,temperature\n7,1e-7,0.5,0.25,21\n8,2.5e-7,0.125,0.75,21\n9,0.3,0.1,0.2,22\n";
    let pandas = ",0,1,2\n0,0.5,0.25,1e-7\n1,0.125,0.75,2.5e-7\n2,0.1,0.2,0.3\n";
    for bytes in savings(bare)
        .into_iter()
        .chain(savings(titled))
        .chain([pandas.into()])
    {
        assert_eq!(
            gains(&bytes, None).map(|read| read.0),
            Ok(expected.clone()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn db_is_taken_from_the_header_the_option_or_solid_evidence_and_otherwise_asked_for() {
    let read = |text: &str, unit| {
        gains(text, unit).map(|(values, notes)| (values[0], notes.contains("read as dB")))
    };
    assert_eq!(
        read("frame,user,uplink_dB\n0,0,-60\n", None),
        Ok((1e-6, false))
    );
    assert_eq!(read("frame,user,uplink\n0,0,-60\n", None), Ok((1e-6, true)));
    assert_eq!(
        read("frame,user,uplink\n-,-,[dB]\n0,0,-60\n", None),
        Ok((1e-6, false))
    );
    assert_refused(read("0,0,0,1e-6\n0,1,0,2e-6\n", None), &["like ids"]);
    assert_eq!(read("60,70\n", Some("LossDb")), Ok((1e-6, false)));
    assert_eq!(read("1.5,0.2\n", Some("Linear")), Ok((1.5, false)));
    assert_refused(read("60,70\n", None), &["line 1", "unit: Linear"]);
    assert_refused(read("frame,user,uplink (dB)\n0,0,60\n", None), &["losses"]);
    assert_refused(
        read("frame,user,uplink_dbm\n0,0,-60\n", None),
        &["uplink_dbm"],
    );
    assert_refused(
        read("frame,user,uplink_db\n0,0,-60\n", Some("Linear")),
        &["header"],
    );
}

#[test]
fn gaps_duplicates_and_bad_values_are_named_by_row() {
    let cases: [(String, &[&str]); 12] = [
        (
            "u1,u2\n-50,-51\n#N/A,-53\n-54,-55\n".into(),
            &["data.csv:3:", "#N/A"],
        ),
        (
            LONG.replace("1,0,0,0.75,0.001\n", ""),
            &["data.csv:3:", "gap", "frame 1, user 0, hap 0"],
        ),
        (
            LONG.replace("1,1,0,0,1", "\r\n0,1,0,0,1"),
            &["data.csv:6:", "duplicate", "line 3"],
        ),
        (
            LONG.replace("0.75", "-0.75"),
            &["data.csv:4:", "uplink", "negative"],
        ),
        (LONG.replace("0.75", "NaN"), &["data.csv:4:", "finite"]),
        (LONG.replace("0.75", ""), &["data.csv:4:", "empty"]),
        (LONG.replace("0.75", "0,75"), &["data.csv:4:", "6 cells"]),
        (LONG.replace("0.75", "\"0.75"), &["data.csv:4:", "quote"]),
        (LONG.replace("1,1,0,0,1", "99999999999,1,0,0,1"), &["gap"]),
        (
            "0.1,0.2,0.3\n0.1,0.2\n0.1,0.2,0.3\n".into(),
            &["data.csv:2:", "column 3", "empty"],
        ),
        (
            "oops,oops,0.3\n0.1,0.2,0.3\n0.1,0.2,0.3\n".into(),
            &["data.csv:1:", "oops"],
        ),
        (
            "frame,a,b\n0,0.1,0.2\n2,0.1,0.2\n".into(),
            &["data.csv:2:", "frame 1, a is missing", "gaps: Hold"],
        ),
    ];
    for (text, parts) in cases {
        assert_refused(gains(text, None), parts);
    }
    assert_eq!(
        gains("0,1\n0.5,0.25\n# a remark\n", None).map(|read| read.0),
        Ok(vec![0.5, 0.25, 0.5, 0.25])
    );
    assert_refused(
        sites("x,y,kind\n0,0,hap\n1,0,user\n#REF!,2,user\n"),
        &["data.csv:4:"],
    );
    assert_refused(
        sites("kind,x,y,demand_kb\nhap,0,0,\nuser,1,0,1\n"),
        &["demand_kb", "bits or bytes"],
    );
    assert_refused(gains("", None), &["no rows"]);
    assert_refused(gains("0.1,".repeat(2 << 20), None), &["4 MiB"]);
}

fn points(
    bytes: impl AsRef<[u8]>,
    output: Option<&str>,
    frequency: Option<&str>,
) -> Result<Vec<(f64, f64)>> {
    let selection = Selection {
        output: output.map(Into::into),
        frequency: frequency.map(Into::into),
        ..Selection::default()
    };
    curve_of(&saved(bytes).1, "", &selection)
}

const SWEEP: &str = "frequency_mhz,level_dbm,efficiency,pwr_pw\n868,0,10.5,1\n915,10,50,5e9\n915,-10,-0.2,-3\n915,0,25,2.5e8\n868,10,20,1\n";

#[test]
fn a_harvester_sweep_gives_its_curve_by_efficiency_or_by_power() {
    let expected = vec![(1e-4, 0.0), (1e-3, 2.5e-4), (1e-2, 5e-3)];
    for bytes in savings(SWEEP) {
        assert_eq!(
            points(&bytes, Some("efficiency"), Some("915 MHz")),
            Ok(expected.clone()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_eq!(points(SWEEP, Some("PWR_PW"), Some("915")), Ok(expected));
    assert_eq!(
        points("Input (mW),Output (µW)\n1,250\n2,600\n", None, None),
        Ok(vec![(1e-3, 2.5e-4), (2e-3, 6e-4)])
    );
}

#[test]
fn a_harvester_sweep_without_options_lists_the_choices() {
    assert_refused(
        points(SWEEP, None, None),
        &[
            "--output efficiency",
            "--output pwr_pw",
            "--frequency '868 MHz'",
            "915 MHz",
        ],
    );
    assert_refused(
        points(SWEEP, Some("efficiency"), Some("900MHz")),
        &["no row is at 900MHz", "915 MHz"],
    );
    assert_refused(
        points("input,output_mw\n1,0.5\n2,1\n", None, None),
        &["input_unit"],
    );
    assert_refused(
        points("input_mw,output_mw\n1,0.5\n1,1\n", None, None),
        &["2 or more input powers"],
    );
}

type Site = (f64, Option<u32>, [Option<f64>; 3]);

fn sites(bytes: impl AsRef<[u8]>) -> Result<Vec<Site>> {
    let imported = layout_of(&saved(bytes).1, "")?.0;
    let site = |(user, values): (&crate::model::topology::UserSite, [Option<(f64, _)>; 3])| {
        (
            user.x.0,
            user.cell,
            values.map(|value| value.map(|(number, _)| number)),
        )
    };
    Ok(imported
        .users
        .iter()
        .zip(imported.values)
        .map(site)
        .collect())
}

#[test]
fn a_layout_reads_the_same_however_it_was_saved() {
    let table = "kind,x_m,y (cm),cell,demand_bits,battery_uJ\nhap,0,0,,,\nhap,30,0,,,\nuser,1.5,200,1,200,0.5\nuser,-2.25,0,0,,\nuser,29,0,,50,2\n";
    let expected = vec![
        (1.5, Some(1), [Some(200.0), Some(5e-7), None]),
        (-2.25, Some(0), [None; 3]),
        (29.0, Some(1), [Some(50.0), Some(2e-6), None]),
    ];
    for bytes in savings(table) {
        assert_eq!(
            sites(&bytes),
            Ok(expected.clone()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_layouts_cells_count_from_what_the_evidence_shows_or_it_asks() {
    let cells = |haps: [&str; 3], users: &str| {
        let text = format!(
            "kind,x,y,cell\nhap,0,0,{}\nhap,30,0,{}\nhap,60,0,{}\n{users}",
            haps[0], haps[1], haps[2]
        );
        sites(text).map(|users| users.iter().map(|user| user.1.unwrap()).collect::<Vec<_>>())
    };
    assert_eq!(cells([""; 3], "user,1,0,1\nuser,2,0,3\n"), Ok(vec![0, 2]));
    assert_eq!(cells([""; 3], "user,1,0,1\nuser,31,0,2\n"), Ok(vec![0, 1]));
    assert_eq!(cells([""; 3], "user,31,0,1\nuser,61,0,2\n"), Ok(vec![1, 2]));
    assert_eq!(cells(["7", "5", "6"], "user,1,0,5\n"), Ok(vec![1]));
    assert_eq!(
        cells(["north", "hall", "yard"], "user,1,0,Yard\n"),
        Ok(vec![2])
    );
    assert_refused(cells([""; 3], "user,61,0,1\nuser,1,0,2\n"), &["first_cell"]);
    assert_refused(
        cells([""; 3], "user,1,0,0\nuser,2,0,3\n"),
        &["data.csv:6:", "none of the 3 HAPs"],
    );
}

#[test]
fn a_mark_that_could_be_decimal_or_thousands_is_settled_by_other_cells_or_refused() {
    let demand = |x: &str, demand: &str| {
        sites(format!("kind;x;y;demand\nhap;0;0;\nuser;{x};1;{demand}\n"))
            .map(|users| users[0].2[0])
    };
    assert_eq!(demand("2.5", "1,000"), Ok(Some(1000.0)));
    assert_eq!(demand("2,5", "1,000"), Ok(Some(1.0)));
    assert_eq!(demand("2,5", "1.000,5"), Ok(Some(1000.5)));
    assert_eq!(demand("2", "2 kbit"), Ok(Some(2000.0)));
    for (x, ambiguous) in [("2", "1,000"), ("2", "1.000"), ("2,5", "1.000")] {
        assert_refused(demand(x, ambiguous), &["data.csv:3:", "thousands"]);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn fuzzed_tables_are_read_as_finite_values_or_refused(
        which in 0..6usize,
        edits in prop::collection::vec((0..200usize, 0..6usize, r#"[-0-9.,;\t\n\r" e#%]{0,4}|NaN|1e999|9{20}|\PC{0,2}"#), 1..6),
    ) {
        let mut text = [LONG, SWEEP, "kind,x,y,cell,demand\nhap,0,0,,\nuser,1.5,2,0,100\nuser,3,4,0,5\n", "time,node,rssi\n0,a,-50\n0.1,b,-60\n0.4,a,\n0.5,b,-61\n", "a,,b,\nX,Y,X,Y\n1,2,3,4\n2,3,,\n", "1 -50 -60\n2 -51 -inf\n5 -52 -62\n"][which].as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let at = at % (text.len() + 1);
            text.splice(at..text.len().min(at + removed), inserted.bytes());
        }
        let file = saved(&text);
        for options in ["", "gaps: Interpolate, time: 1", "gaps: Zero, axes: [User, Frame]", "gaps: Hold, node: 2, columns: 3"] {
            prop_assert!(gains_of(&file.1, options).iter().flat_map(|read| &read.gains).all(|gain| gain.is_finite() && *gain >= 0.0));
        }
        prop_assert!(super::series_of(&file.1, "").iter().all(|(length_s, mean)| *length_s > 0.0 && *mean >= 0.0));
        prop_assert!(points(&text, Some("efficiency"), Some("915")).iter().flatten().all(|point| point.0.is_finite() && point.1 >= 0.0));
        prop_assert!(sites(&text).iter().flatten().all(|site| site.0.is_finite()));
    }
}

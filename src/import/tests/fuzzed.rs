//! Text tables with random edits, read with every meaning.

use proptest::prelude::*;

use super::{LONG, SWEEP, curve_of, gains_of, layout_of, saved, selection, series_of};
use crate::seeded;

const TABLES: [&str; 6] = [
    LONG,
    SWEEP,
    "kind,x,y,cell,demand\nhap,0,0,,\nuser,1.5,2,0,100\nuser,3,4,0,5\n",
    "time,node,rssi\n0,a,-50\n0.1,b,-60\n0.4,a,\n0.5,b,-61\n",
    "a,,b,\nX,Y,X,Y\n1,2,3,4\n2,3,,\n",
    "1 -50 -60\n2 -51 -inf\n5 -52 -62\n",
];

const GAIN_OPTIONS: [&str; 4] = [
    "",
    "gaps: Interpolate, time: 1",
    "gaps: Zero, axes: [User, Frame]",
    "gaps: Hold, node: 2, columns: 3",
];

/// Where to edit, how many bytes to remove, and what to insert.
fn edit() -> impl Strategy<Value = (usize, usize, String)> {
    let inserted = r#"[-0-9.,;\t\n\r" e#%]{0,4}|NaN|1e999|9{20}|\PC{0,2}"#;
    // Compiled once here. As a `&str`, it would be compiled again for every value.
    let inserted = prop::string::string_regex(inserted).unwrap();
    (0..200usize, 0..6usize, inserted)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn fuzzed_tables_are_read_as_finite_values_or_refused(
        table in prop::sample::select(&TABLES),
        edits in prop::collection::vec(edit(), 1..6),
    ) {
        let mut text = table.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let start = at % (text.len() + 1);
            let end = text.len().min(start + removed);
            text.splice(start..end, inserted.bytes());
        }
        let file = saved(&text);
        for options in GAIN_OPTIONS {
            if let Ok(read) = gains_of(&file.path, options) {
                prop_assert!(read.gains.iter().all(|gain| gain.is_finite() && *gain >= 0.0));
            }
        }
        if let Ok(series) = series_of(&file.path, "") {
            prop_assert!(series.length_s > 0.0 && series.mean >= 0.0);
        }
        if let Ok(points) = curve_of(&file.path, "", &selection("efficiency", "915")) {
            for (input_w, output_w) in points {
                prop_assert!(input_w.is_finite() && output_w >= 0.0);
            }
        }
        if let Ok((layout, _)) = layout_of(&file.path, "") {
            prop_assert!(layout.users.iter().all(|user| user.x.0.is_finite()));
        }
    }
}

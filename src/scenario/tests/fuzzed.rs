//! Random options and damaged files, which must be read or refused with their place.

use proptest::prelude::*;

use super::{read_back, spec};
use crate::scenario::bundled;
use crate::seeded;

const PATHS: &str = concat!(
    r"(radio|battery|channel|frames|harvester|traffic|policies|changes|sweep|name|\PC{0,3})",
    r"(\.(hap_power|initial|fading|timing|demand|count|0|\PC{0,2})|\[[0-9]\]){0,2}",
);
const VALUES: &str = concat!(
    r"(None|Some|Rician|Periodic|Linear|Table|psa|search|k_factor|effort|",
    r#"[()\[\],:" =\\#'{}/*]|-?[0-9]{1,3}(\.5|e9|e-40)?|mW|uJ|dB|\PC){0,8}"#,
);
const INSERTIONS: &str = r#"[()\[\],:"\n\\/*#r'0-9-]{0,3}|\PC"#;

/// A pattern that is compiled once. A plain `&str` would be compiled again for every case.
fn matching(pattern: &str) -> impl Strategy<Value = String> + use<> {
    proptest::string::string_regex(pattern).unwrap()
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn fuzzed_settings_are_applied_or_refused_by_name(
        path in matching(PATHS),
        value in matching(VALUES),
    ) {
        match spec("()", &[&format!("{path}={value}")]) {
            Ok(found) => prop_assert_eq!(read_back(&found.to_ron()), Ok(found)),
            Err(error) => {
                let message = error.to_string();
                let has_place = message.starts_with("--set ") || message.starts_with("s.ron");
                prop_assert!(has_place, "{}", message);
            }
        }
    }

    #[test]
    fn fuzzed_files_are_read_or_refused_by_name(
        which in 0..7usize,
        at in 0..900usize,
        removed in 0..5usize,
        inserted in matching(INSERTIONS),
    ) {
        let mut characters: Vec<_> = bundled::ALL[which].1.chars().collect();
        let at = at % characters.len();
        characters.splice(at..characters.len().min(at + removed), inserted.chars());
        let text: String = characters.into_iter().collect();
        if let Err(error) = spec(&text, &[]) {
            prop_assert!(error.to_string().starts_with("s.ron"), "{}", error);
        }
    }
}

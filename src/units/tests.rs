//! Quantities as people write them.

use proptest::prelude::*;

use super::Dimension::*;
use super::{Seconds, exact, number, parse, percent};
use crate::seeded;

#[test]
fn every_spelling_of_a_milliwatt_is_the_same_number() {
    for text in [
        "1mW",
        "1 mW",
        " 1  mW ",
        "1e-3",
        "0.001 W",
        "0 dBm",
        "-30 dBW",
        "\u{2212}30 dBW",
        "1000 uW",
        "1000 µW",
        "1000 μW",
        "1\u{a0}mW",
    ] {
        assert_eq!(parse(text, Power), Ok(1e-3), "{text}");
    }
}

#[test]
fn each_unit_has_its_value() {
    let cases = [
        ("1 MW", Power, 1e6),
        ("0.1 mW", Power, 1e-4),
        ("50 kbps", DataRate, 5e4),
        ("50 kbit/s", DataRate, 5e4),
        ("2 min", Time, 120.0),
        ("1.5 h", Time, 5400.0),
        ("2 d", Time, 172_800.0),
        ("100 ms", Time, 0.1),
        ("2 kB", Data, 16_000.0),
        ("150 /W", PerPower, 150.0),
        ("0.15 /mW", PerPower, 150.0),
        ("2%", Ratio, 0.02),
        ("-100 dB", Ratio, 1e-10),
        ("4 dB", Level, 4.0),
        ("3 mm", Length, 0.003),
        ("2 mWh", Energy, 7.2),
        ("-170 dBm/Hz", PowerDensity, 1e-20),
    ];
    for (text, dimension, value) in cases {
        assert_eq!(parse(text, dimension), Ok(value), "{text}");
    }
}

#[test]
fn a_wrong_quantity_is_refused_with_its_cause() {
    let cases = [
        ("-70 dBm", Ratio, "is a power"),
        ("4", Level, "needs its unit"),
        ("1 mw", Power, "case"),
        ("NaN", Power, "finite"),
        ("inf W", Power, "finite"),
        ("1e999", Power, "finite"),
        ("0,1 mW", Power, "comma"),
        ("1 mbps", DataRate, "unknown unit"),
        ("", Time, "finite"),
        ("-9000 dBm", Power, "range"),
        ("1e300 W", Power, "range"),
        ("3 dB", Power, "is a ratio"),
    ];
    for (text, dimension, cause) in cases {
        let message = parse(text, dimension).unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn rounding_moves_to_the_next_prefix_and_never_hides_a_miss() {
    assert_eq!(Seconds(0.999_96e-3).to_string(), "1 ms");
    assert_eq!(Seconds(600.0).to_string(), "600 s");
    assert_eq!(percent(0.999_999), ">99.99%");
    assert_eq!(percent(1e-9), "<0.01%");
}

/// The characters of a number, and then those of a unit.
fn nearly_a_quantity() -> impl Strategy<Value = String> {
    let pattern = "[-+−0-9.eE_, ]{0,12}(µ|m|k|M|d|/|1/)?(W|B|Bm|Hz|s|%|\\PC{0,3})";
    // Compiled once here. As a `&str`, it would be compiled again for every value.
    prop::string::string_regex(pattern).unwrap()
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_printed_quantity_reads_back_exactly(
        exponent in -30.0..30.0f64,
        digits in 1..17usize,
        which in 0..5usize,
    ) {
        let dimension = [Power, Ratio, Time, PowerDensity, Data][which];
        let value: f64 = number(10f64.powf(exponent), digits).parse().unwrap();
        prop_assert_eq!(parse(&exact(value, dimension), dimension), Ok(value));
    }

    #[test]
    fn fuzzed_quantities_are_finite_or_refused(
        text in nearly_a_quantity(),
        which in 0..4usize,
    ) {
        match parse(&text, [Power, Ratio, Level, PerPower][which]) {
            Ok(value) => prop_assert!(value.is_finite()),
            Err(message) => prop_assert!(message.contains("expected")),
        }
    }
}

#[test]
fn datasheet_units_are_read_and_a_near_miss_gets_its_remedy() {
    for (text, dimension, value) in [
        ("50 mF", Capacitance, 0.05),
        ("1.02V", Voltage, 1.02),
        ("0.7 µA", Current, 7e-7),
        ("500 mAh", Charge, 1800.0),
        ("1.25 MΩ", Resistance, 1.25e6),
        ("-2 dBi", AntennaGain, -2.0),
        ("8 dB", AntennaGain, 8.0),
    ] {
        assert_eq!(parse(text, dimension), Ok(value));
        assert_eq!(parse(&exact(value, dimension), dimension), Ok(value));
    }
    for (text, dimension, remedy) in [
        ("100uF", Energy, "100 uF at 3 V holds 450 uJ"),
        ("500mAh", Energy, "500 mAh at 3 V is 5.4 kJ"),
        ("2 mA", Power, "2 mA at 3 V is 6 mW"),
        ("25dBi", Level, "radio.hap_antenna_gain"),
        ("3 W EIRP", Power, "leave hap_antenna_gain at 0 dBi"),
        ("6", AntennaGain, "needs its unit"),
    ] {
        assert!(
            parse(text, dimension).unwrap_err().contains(remedy),
            "{text}"
        );
    }
}

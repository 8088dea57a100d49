//! Scenarios that are refused, and what the message says.

use super::{refusal, spec};

/// A field, and a part of the message about it.
const MISTAKES: &[(&str, &str)] = &[
    (
        "radio: (hap_pwer: \"1 W\")",
        "radio: unknown field `hap_pwer`; did you mean `hap_power`?",
    ),
    (
        "policies: [\"pas\"]",
        "unknown policy `pas`; did you mean `psa`?",
    ),
    ("policies: [\"search(efort: 1)\"]", "did you mean `effort`?"),
    ("policies: [\"psa\", \"psa\"]", "listed twice"),
    ("policies: [\"optimal\"]", "use `search`"),
    (
        "policies: [\"external(command: [\\\"true\\\"])\"]",
        "--allow-external",
    ),
    (
        "sweep: [(path: \"policies\", values: [[external(command: [\"true\"])]])]",
        "--allow-external",
    ),
    (
        "channel: (fading: Raleigh)",
        "channel.fading: unknown choice `Raleigh`; did you mean `Rayleigh`?",
    ),
    (
        "radio: (self_interference: Relative(\"-70 dBm\"))",
        "radio.self_interference: `-70 dBm` is a power; expected a ratio",
    ),
    (
        "channel: (shadowing: 4)",
        "channel.shadowing: `4` needs its unit",
    ),
    (
        "radio: (hap_power: NaN)",
        "radio.hap_power: `NaN` is not a finite number",
    ),
    (
        "channel: (path_loss: (exponent: inf))",
        "channel.path_loss.exponent: found `inf`; expected a finite number",
    ),
    (
        "radio: (max_power: \"-1 mW\")",
        "radio.max_power: `-1 mW` is negative",
    ),
    (
        "radio: (bandwidth: 0)",
        "radio.bandwidth: it must be above 0",
    ),
    (
        "replications: -3",
        "replications: found `-3`; expected a whole number",
    ),
    (
        "battery: (initial: \"2 mJ\")",
        "battery.initial: 2 mJ is more than the capacity of 1 mJ",
    ),
    ("battery: (capacity: \"0.1 nJ\")", "raise battery.capacity"),
    (
        "traffic: (demand: [1, 2])",
        "traffic.demand: 2 values for 50 users",
    ),
    (
        "traffic: (demand: [1, \"2 W\"])",
        "traffic.demand[1]: `2 W` is a power",
    ),
    ("topology: Random(cells: 90)", "cannot fit"),
    ("topology: Random(cell_radius: 200, cells: 1)", "cannot fit"),
    ("topology: Random(cells: 4000000000)", "limit of 2000"),
    (
        "topology: Random(cells: 1000, users_per_cell: 100)",
        "limit of 4000000",
    ),
    (
        "topology: Explicit(haps: [(0, 0)], users: [(x: 1, y: 1, cell: 1)])",
        "topology.users[0].cell: there is no HAP 1",
    ),
    (
        "channel: (fading: Nakagami(m: 2), correlation: Coefficient(0.5))",
        "only Rayleigh and Rician",
    ),
    (
        "channel: (correlation: Doppler(\"1 Hz\"))",
        "needs frames.timing: Periodic",
    ),
    (
        "mobility: RandomWalk(speed: 1)",
        "needs frames.timing: Periodic",
    ),
    (
        "changes: [(frame: 0, change: HapDark(10))]",
        "changes[0]: there is no HAP 10",
    ),
    ("seed: 1, seed: 2", "given twice"),
    ("radio: (hap_power: 1 W)", "needs quotes"),
    (
        "sweep: [(path: \"radio.hap_power\", values: [\"1 W\", \"1 s\"])]",
        "radio.hap_power: `1 s` is a time",
    ),
    (
        "radio: (self_interference: Relative(\"110 dB\"))",
        "more than the HAP radiates",
    ),
    ("swep: []", "did you mean `sweep`?"),
];

#[test]
fn a_mistake_is_named_with_its_file_line_field_and_remedy() {
    for (field, expected) in MISTAKES {
        let text = format!("// A comment.\nScenario(\n    {field},\n    name: \"x\",\n)");
        let message = refusal(&text, &[]);
        assert!(
            message.starts_with("s.ron:3: ") && message.contains(expected),
            "{field}: {message}"
        );
    }
}

#[test]
fn a_mistake_in_an_option_names_the_option() {
    assert!(refusal("()", &["hap_power=3W"]).contains("`radio.hap_power`?"));
    assert!(refusal("()", &["radio.hap_power=1s"]).starts_with("--set radio.hap_power=1s: "));
}

#[test]
fn a_text_that_is_too_long_or_too_deep_is_refused() {
    let long = format!("(traffic: (demand: [{}]))", "1,".repeat(2_000_000));
    assert!(refusal(&long, &[]).contains("limit of 1000000"));
    let deep = format!("(name: {}{})", "[".repeat(100_000), "]".repeat(100_000));
    assert!(refusal(&deep, &[]).contains("limit of 16"));
}

#[test]
fn a_file_cannot_replace_the_program_that_an_option_names() {
    let file = "(sweep: [(path: \"policies[0].command\", values: [[\"theirs\"]])])";
    let message = refusal(file, &["policies=[external(command: [mine])]"]);
    assert!(message.contains("--allow-external"));
}

#[test]
fn the_area_that_the_message_suggests_does_fit() {
    for cells in [2, 90, 2000] {
        let topology =
            format!("topology=Random(cells: {cells}, users_per_cell: 1, area_radius: 15)");
        let message = refusal("()", &[&topology]);
        let (_, rest) = message.split_once("area_radius of ").unwrap();
        let suggested = rest.trim_end_matches(" would be enough");
        let area = format!("topology.area_radius={suggested}");
        assert!(spec("()", &[&topology, &area]).is_ok(), "{message}");
    }
}

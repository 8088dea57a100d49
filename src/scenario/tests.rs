use proptest::prelude::*;

use super::{Draft, Grid, Loader, Spec, bundled};
use crate::error::Result;
use crate::model::fading::Fading;
use crate::seeded;
use crate::syntax::{Node, Origin, Value, parse_document};
use crate::units::{Ratio, Watts};

fn plan(text: &str, sets: &[&str], vary: &[&str]) -> Result<Grid> {
    let mut draft = Draft::parse(text, "s.ron", None)?;
    sets.iter().try_for_each(|set| draft.set(set))?;
    draft.plan(
        &vary.iter().map(|&vary| vary.to_owned()).collect::<Vec<_>>(),
        &mut Loader::default(),
    )
}

fn spec(text: &str, sets: &[&str]) -> Result<Spec> {
    Ok(plan(text, sets, &[])?.points.swap_remove(0).1.spec)
}

#[test]
fn every_bundled_scenario_resolves_to_a_text_that_reads_back_the_same() {
    for (name, text) in bundled::ALL {
        let first = plan(text, &[], &[]).unwrap();
        let again = plan(&first.text, &[], &[]).unwrap();
        assert_eq!(first.points.len(), again.points.len());
        for ((_, one), (_, other)) in first.points.iter().zip(&again.points) {
            assert_eq!((&one.spec, &*one.spec.name), (&other.spec, *name));
            assert_eq!(spec(&one.spec.to_ron(), &[]).as_ref(), Ok(&one.spec));
        }
    }
}

#[test]
fn a_field_left_out_has_the_papers_value() {
    let paper = spec(bundled::ALL[0].1, &[]).unwrap();
    for text in [
        "Scenario()",
        "()",
        "Scenario(radio: (), topology: Random(cells: 10), harvester: Logistic)",
        "#![enable(implicit_some)]\n( // hm\n battery: (restart_at: None))",
    ] {
        assert_eq!(spec(text, &[]).as_ref(), Ok(&paper), "{text}");
    }
}

#[test]
fn set_takes_what_a_person_types() {
    let sets = [
        "radio.hap_power=10W",
        "channel.fading=Rician(k_factor: 3)",
        "topology.cells = 3",
        "name=a b, (c)",
        "replications=1e3",
        "radio.self_interference=Fixed(-70 dBm)",
        "frames.timing=Periodic(100ms)",
        "battery.restart_at=Some(\"1 uJ\")",
        "trace=off",
        "policies=[psa, search(effort: 2), \"mpa\"]",
        "traffic.demand=[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15]",
        "traffic.demand[2]=1kbit",
    ];
    let found = spec("()", &sets).unwrap();
    assert_eq!(
        (found.radio.hap_power, found.channel.fading),
        (
            Watts(10.0),
            Fading::Rician {
                k_factor: Ratio(3.0)
            }
        )
    );
    assert_eq!(
        (
            &*found.name,
            found.replications,
            found.period_s(),
            found.topology.user_count()
        ),
        ("a b, (c)", 1000, Some(0.1), 15)
    );
    assert_eq!(
        (
            found.radio.noise_w(1.0) > 1e-10,
            found.traffic.demand.of(2).0
        ),
        (true, 1000.0)
    );
    assert_eq!(
        found
            .policies
            .iter()
            .map(|policy| &*policy.0)
            .collect::<Vec<_>>(),
        ["psa", "search(effort: 2)", "mpa"]
    );
}

#[test]
fn an_initial_charge_in_percent_follows_the_capacity() {
    let found = spec(
        "(topology: Random(cells: 1, users_per_cell: 2))",
        &["battery=(initial: [25%, 1uJ], capacity: 8uJ)"],
    )
    .unwrap();
    assert_eq!(
        [0, 1].map(|user| found.devices().users[user].storage.initial_j),
        [2e-6, 1e-6]
    );
    assert_eq!(spec(&found.to_ron(), &[]), Ok(found));
    assert!(
        spec("()", &["battery.initial=101%"])
            .is_err_and(|error| error.to_string().contains("more than the capacity"))
    );
}

#[test]
fn a_user_without_a_cell_joins_the_nearest() {
    let found = spec(
        "(topology: Explicit(haps: [(x: 0, y: 0), (x: \"30 m\", y: 0)], users: [(x: −2, y: 0), (20, 1), (x: 20, y: 1, cell: 0)]))",
        &[],
    );
    assert_eq!(found.unwrap().topology.cell_sizes(), [2, 1]);
}

#[test]
fn a_mistake_is_named_with_its_file_line_field_and_remedy() {
    let cases = [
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
    for (field, expected) in cases {
        let message = spec(
            &format!("// A comment.\nScenario(\n    {field},\n    name: \"x\",\n)"),
            &[],
        )
        .expect_err(field)
        .to_string();
        assert!(
            message.starts_with("s.ron:3: ") && message.contains(expected),
            "{field}: {message}"
        );
    }
    assert!(
        spec("()", &["hap_power=3W"])
            .is_err_and(|error| error.to_string().contains("`radio.hap_power`?"))
    );
    assert!(
        spec(
            &format!("(traffic: (demand: [{}]))", "1,".repeat(2_000_000)),
            &[]
        )
        .is_err_and(|error| error.to_string().contains("limit of 1000000"))
    );
    let smuggler = "(sweep: [(path: \"policies[0].command\", values: [[\"theirs\"]])])";
    assert!(
        spec(smuggler, &["policies=[external(command: [mine])]"])
            .is_err_and(|error| error.to_string().contains("--allow-external"))
    );
    let deep = format!("(name: {}{})", "[".repeat(100_000), "]".repeat(100_000));
    assert!(spec(&deep, &[]).is_err_and(|error| error.to_string().contains("limit of 16")));
    assert!(
        spec("()", &["radio.hap_power=1s"])
            .is_err_and(|error| error.to_string().starts_with("--set radio.hap_power=1s: "))
    );
}

#[test]
fn the_area_that_the_message_suggests_does_fit() {
    for cells in [2, 90, 2000] {
        let topology =
            format!("topology=Random(cells: {cells}, users_per_cell: 1, area_radius: 15)");
        let message = spec("()", &[&topology]).err().unwrap().to_string();
        let suggested = message
            .split("area_radius of ")
            .nth(1)
            .unwrap()
            .trim_end_matches(" would be enough");
        assert!(
            spec(
                "()",
                &[&topology, &format!("topology.area_radius={suggested}")]
            )
            .is_ok(),
            "{message}"
        );
    }
}

#[test]
fn a_sweep_is_a_grid_of_lists_and_ranges() {
    let texts = |vary: &[&str]| {
        let points = plan("()", &[], vary)
            .map_err(|error| error.to_string())?
            .points;
        Ok::<_, String>(
            points
                .iter()
                .map(|(settings, _)| {
                    settings
                        .iter()
                        .map(|s| &*s.text)
                        .collect::<Vec<_>>()
                        .join("|")
                })
                .collect::<Vec<_>>(),
        )
    };
    assert_eq!(
        texts(&["seed=1,2", "channel.fading=None,Rician(k_factor: 3)"]).unwrap(),
        [
            "1|None",
            "1|Rician(k_factor: 3)",
            "2|None",
            "2|Rician(k_factor: 3)"
        ]
    );
    assert_eq!(
        texts(&["radio.hap_power=log(100mW, 10W, 3)"]).unwrap(),
        ["0.1 W", "1 W", "10 W"]
    );
    assert_eq!(
        texts(&["radio.hap_power=linear(-10dBW, 10dBW, 3)"]).unwrap(),
        ["-10 dBW", "0 dBW", "10 dBW"]
    );
    assert!(
        texts(&["seed=linear(1,1000,1000)", "replications=linear(1,11,11)"])
            .unwrap_err()
            .contains("limit of 10000")
    );
    assert!(
        texts(&["radio.hap_power=0,10,20dBm"])
            .unwrap_err()
            .contains("only the last value has a unit")
    );
    assert_eq!(
        texts(&["consumption.idle=0,1uW", "radio.hap_power=1e-3,2mW"]).map(|points| points.len()),
        Ok(4)
    );
    assert!(
        texts(&["seed=1,2", "seed=3"])
            .unwrap_err()
            .contains("no effect")
    );
    assert!(
        plan("()", &["seed=4"], &["seed=1,2"])
            .is_err_and(|error| error.to_string().contains("no effect"))
    );
}

fn leaves(node: &Node, path: &str, found: &mut Vec<(String, String)>) {
    match &node.value {
        Value::Fields(name, fields) if name.is_empty() || path.is_empty() => {
            for (key, node) in fields.iter() {
                leaves(node, format!("{path}.{key}").trim_start_matches('.'), found);
            }
        }
        _ => found.push((path.to_owned(), node.to_string())),
    }
}

const REFERENCE: &str = include_str!("../../docs/scenarios.md");

#[test]
fn the_reference_lists_every_field_with_its_real_default() {
    let mut fields = vec![("sweep".to_owned(), "[]".to_owned())];
    leaves(
        &parse_document(&spec("()", &[]).unwrap().to_ron(), &Origin::default()).unwrap(),
        "",
        &mut fields,
    );
    let section = REFERENCE
        .split("\n## ")
        .find(|section| section.starts_with("Fields"))
        .unwrap();
    let cells = |line: &str| {
        line.split('|')
            .map(|cell| cell.trim().trim_matches('`').to_owned())
            .collect::<Vec<_>>()
    };
    let rows: Vec<_> = section
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(cells)
        .collect();
    let mut listed: Vec<_> = rows
        .iter()
        .map(|row| (row[1].clone(), row[3].clone()))
        .collect();
    // A field that was added after the first release is left out of a resolved scenario while it has its default.
    for (path, default) in
        listed.extract_if(.., |(path, _)| !fields.iter().any(|field| field.0 == *path))
    {
        assert_eq!(
            spec("()", &[&format!("{path}={default}")]),
            spec("()", &[]),
            "{path}"
        );
    }
    for parent in rows
        .iter()
        .map(|row| row[1].rfind('.').map_or("", |dot| &row[1][..=dot]))
    {
        let message = spec("()", &[&format!("{parent}zzz=1")])
            .err()
            .unwrap()
            .to_string();
        for field in message.split("Valid here: ").nth(1).unwrap().split(", ") {
            assert!(
                rows.iter()
                    .any(|row| row[1].starts_with(&format!("{parent}{field}"))),
                "{parent}{field} has no row"
            );
        }
    }
    listed.sort();
    fields.sort();
    assert_eq!(listed, fields);
    // A field's unit is the one that the code asks for when it is given nonsense.
    for row in &rows {
        let message = spec("()", &[&format!("{}=1 furlong", row[1])])
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default();
        assert_eq!(
            message.contains("unknown unit"),
            !["", "count", "true or false", "number"].contains(&&*row[2]),
            "{row:?}: {message}"
        );
        let example = format!("{}=1 {}", row[1], row[2].trim_start_matches("ratio"));
        assert!(
            !message.contains("unknown unit")
                || spec("()", &[&example])
                    .err()
                    .is_none_or(|error| !error.to_string().contains("expected a")),
            "{example}"
        );
    }
}

#[test]
fn the_reference_shows_every_choice_and_each_example_is_valid() {
    let section = REFERENCE
        .split("\n## ")
        .find(|section| section.starts_with("Choices"))
        .unwrap();
    let rows: Vec<Vec<_>> = section
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(|line| line.split('`').collect())
        .collect();
    let base = "(frames: (count: 9000, timing: Periodic(0.1)))";
    for row in &rows {
        let wrap = |value: &str| {
            if row[1] == "change" {
                format!("changes=[(frame: 1, change: {value})]")
            } else {
                format!("{}={value}", row[1])
            }
        };
        match spec(base, &[&wrap(row[3])]) {
            Ok(found) => assert_eq!(spec(&found.to_ron(), &[]), Ok(found)),
            Err(error) => assert!(
                [".csv: No such file", "use `throughput`"]
                    .iter()
                    .any(|cause| error.to_string().contains(cause)),
                "{error}"
            ),
        }
        let message = spec(base, &[&wrap("Nonsense")]).err().unwrap().to_string();
        for choice in message.split("Valid here: ").nth(1).unwrap().split(", ") {
            assert!(
                rows.iter()
                    .any(|other| other[1] == row[1] && other[3].starts_with(choice)),
                "{} has no row for {choice}",
                row[1]
            );
        }
    }
    assert!(rows.len() > 30);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn fuzzed_settings_are_applied_or_refused_by_name(
        path in r"(radio|battery|channel|frames|harvester|traffic|policies|changes|sweep|name|\PC{0,3})(\.(hap_power|initial|fading|timing|demand|count|0|\PC{0,2})|\[[0-9]\]){0,2}",
        value in r#"(None|Some|Rician|Periodic|Linear|Table|psa|search|k_factor|effort|[()\[\],:" =\\#'{}/*]|-?[0-9]{1,3}(\.5|e9|e-40)?|mW|uJ|dB|\PC){0,8}"#,
    ) {
        match spec("()", &[&format!("{path}={value}")]) {
            Ok(found) => prop_assert_eq!(Draft::parse(&found.to_ron(), "s.ron", None).and_then(|draft| draft.spec()), Ok(found)),
            Err(error) => prop_assert!(error.to_string().starts_with("--set ") || error.to_string().starts_with("s.ron"), "{}", error),
        }
    }

    #[test]
    fn fuzzed_files_are_read_or_refused_by_name(which in 0..7usize, at in 0..900usize, removed in 0..5usize, inserted in r#"[()\[\],:"\n\\/*#r'0-9-]{0,3}|\PC"#) {
        let mut text: Vec<_> = bundled::ALL[which].1.chars().collect();
        let at = at % text.len();
        text.splice(at..text.len().min(at + removed), inserted.chars());
        prop_assert!(spec(&String::from_iter(text), &[]).err().is_none_or(|error| error.to_string().starts_with("s.ron")));
    }
}

#[test]
fn every_number_of_the_ron_grammar_is_read() {
    let plain = spec(
        "(seed: 16, replications: 3, channel: (path_loss: (exponent: 2.7)), radio: (hap_power: 5))",
        &[],
    );
    let written = "(seed: 0x10, replications: 3u32, channel: (path_loss: (exponent: 2.7f64)), radio: (hap_power: 0b101))";
    assert_eq!(spec(written, &[]), plain);
    assert_eq!(spec(written, &["seed=0o20"]), plain);
    assert_eq!(
        spec("(seed: 0xffff_ffff_ffff_ffff)", &[]).map(|spec| spec.seed),
        Ok(u64::MAX)
    );
}

#[test]
fn paired_axes_advance_together_and_are_one_axis_of_the_grid() {
    let points = |text: &str, vary: &[&str]| {
        let found = plan(text, &[], vary)?;
        assert_eq!(
            plan(&found.text, &[], &[])?.points.len(),
            found.points.len()
        );
        let point = |(_, point): &(_, super::Scenario)| {
            (
                point.spec.seed,
                point.spec.replications,
                point.spec.frames.count,
            )
        };
        Ok::<_, crate::Error>(found.points.iter().map(point).collect::<Vec<_>>())
    };
    let expected = Ok(vec![(1, 10, 5), (1, 10, 6), (2, 20, 5), (2, 20, 6)]);
    let file = r#"(sweep: [(path: "seed", values: [1, 2]), (path: "replications", values: [10, 20], paired: true)])"#;
    assert_eq!(points(file, &["frames.count=5,6"]), expected);
    assert_eq!(
        points(
            "()",
            &[
                "seed=1,2 & replications=linear(10,20,2)",
                "frames.count=5,6"
            ]
        ),
        expected
    );
    let refusal = |text, vary| points(text, &[vary]).unwrap_err().to_string();
    assert!(
        refusal("()", "seed=1,2&replications=1,2,3").contains("seed has 2 and replications has 3")
    );
    assert!(refusal(file, "seed=3,4").contains("pairs seed with replications"));
}

#[test]
fn a_choice_called_none_is_written_plainly_and_text_stays_as_it_is() {
    let text = r#"(name: "a: r#None,", harvester: None, channel: (fading: None), devices: [(name: "coin", harvester: None)], device: "coin")"#;
    let spec = Draft::parse(text, "test", None).unwrap().spec().unwrap();
    let written = spec.to_ron();
    assert_eq!(
        ["harvester: None,", "fading: None,", "r#None"].map(|part| written.matches(part).count()),
        [2, 1, 1]
    );
    assert_eq!(
        Draft::parse(&written, "test", None)
            .unwrap()
            .spec()
            .unwrap(),
        spec
    );
}

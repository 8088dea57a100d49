//! Valid fields, and the ways to write them.

use super::{plan, read_back, refusal, spec};
use crate::model::fading::Fading;
use crate::scenario::bundled;
use crate::units::{Ratio, Watts};

#[test]
fn every_bundled_scenario_resolves_to_a_text_that_reads_back_the_same() {
    for (name, text) in bundled::ALL {
        let first = plan(text, &[], &[]).unwrap();
        let again = plan(&first.text, &[], &[]).unwrap();
        assert_eq!(first.points.len(), again.points.len());
        for ((_, one), (_, other)) in first.points.iter().zip(&again.points) {
            assert_eq!(one.spec, other.spec);
            assert_eq!(one.spec.name, *name);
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
    assert_eq!(found.radio.hap_power, Watts(10.0));
    let k_factor = Ratio(3.0);
    assert_eq!(found.channel.fading, Fading::Rician { k_factor });
    assert_eq!(found.name, "a b, (c)");
    assert_eq!(found.replications, 1000);
    assert_eq!(found.period_s(), Some(0.1));
    assert_eq!(found.topology.user_count(), 15);
    assert!(found.radio.noise_w(1.0) > 1e-10);
    assert_eq!(found.traffic.demand.of(2).0, 1000.0);
    let policies: Vec<_> = found.policies.iter().map(|policy| &policy.0).collect();
    assert_eq!(policies, ["psa", "search(effort: 2)", "mpa"]);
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
    assert!(refusal("()", &["battery.initial=101%"]).contains("more than the capacity"));
}

#[test]
fn a_user_without_a_cell_joins_the_nearest() {
    let text = r#"(topology: Explicit(
        haps: [(x: 0, y: 0), (x: "30 m", y: 0)],
        users: [(x: −2, y: 0), (20, 1), (x: 20, y: 1, cell: 0)],
    ))"#;
    assert_eq!(spec(text, &[]).unwrap().topology.cell_sizes(), [2, 1]);
}

#[test]
fn every_number_of_the_ron_grammar_is_read() {
    let plain = spec(
        "(seed: 16, replications: 3, channel: (path_loss: (exponent: 2.7)), radio: (hap_power: 5))",
        &[],
    );
    let written = "(seed: 0x10, replications: 3u32, channel: (path_loss: (exponent: 2.7f64)), \
                   radio: (hap_power: 0b101))";
    assert_eq!(spec(written, &[]), plain);
    assert_eq!(spec(written, &["seed=0o20"]), plain);
    assert_eq!(
        spec("(seed: 0xffff_ffff_ffff_ffff)", &[]).map(|spec| spec.seed),
        Ok(u64::MAX)
    );
}

#[test]
fn a_choice_called_none_is_written_plainly_and_text_stays_as_it_is() {
    let text = r#"(
        name: "a: r#None,",
        harvester: None,
        channel: (fading: None),
        devices: [(name: "coin", harvester: None)],
        device: "coin",
    )"#;
    let spec = read_back(text).unwrap();
    let written = spec.to_ron();
    for (part, count) in [("harvester: None,", 2), ("fading: None,", 1), ("r#None", 1)] {
        assert_eq!(written.matches(part).count(), count, "{part}");
    }
    assert_eq!(read_back(&written), Ok(spec));
}

//! Half duplex, harvest-then-transmit and throughput, against reference values and closed forms.

use serde_json::Value;

use crate::workspace::{Workspace, assert_within, number};

fn list(values: &Value) -> Vec<f64> {
    values
        .as_array()
        .unwrap()
        .iter()
        .map(|value| value.as_f64().unwrap())
        .collect()
}

/// One cell at 1 W with a lossless harvester, so that the downlink gain is the harvest.
fn cell(gain: &[f64], harvest_w: &[f64], fields: &str) -> Workspace {
    let workspace = Workspace::new();
    let rows = gain
        .iter()
        .zip(harvest_w)
        .enumerate()
        .map(|(user, (up, down))| format!("0,{user},{up:e},{down:e}\n"));
    workspace.write(
        "gains.csv",
        format!("frame,user,uplink,downlink\n{}", rows.collect::<String>()),
    );
    let radio =
        "radio: (noise_density: 1e-16, self_interference: Fixed(0), max_power: 1, duplex: Half)";
    let timing = "frames: (timing: Periodic(1))";
    workspace.write("cell.ron", format!(r#"Scenario(replications: 1, channel: (recorded: (file: "gains.csv")), harvester: Linear(1), {radio}, {timing}, {fields})"#));
    workspace
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert_within(found / expected, 1.0 - relative, 1.0 + relative);
}

const SATURATED: &str = "run cell.ron --set traffic.arrivals=Saturated --policy throughput --policy throughput(objective:MaxMin)";

#[test]
fn the_reference_optima_are_reached() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/half_duplex.json")).unwrap();
    assert_eq!(cases.len(), 6);
    for case in cases {
        let frame = &case["frame"];
        let expected = |key: &str| number(&case["expected"], key);
        let fields = format!(
            "battery: (initial: {}, capacity: 1), traffic: (demand: {}, weight: {})",
            frame["battery_j"], frame["demand_bits"], frame["weight"]
        );
        let workspace = cell(&list(&frame["gain"]), &list(&frame["harvest_w"]), &fields);
        let limit = format!("--set radio.max_power={}", frame["max_power_w"]);
        let most = workspace.json(&format!("{SATURATED} {limit} --out most"));
        assert_near(
            number(&most, "/policies/0/weighted_throughput_bps/value"),
            expected("/weighted_sum_bits"),
            1e-6,
        );
        assert_near(
            number(&most, "/policies/1/worst_user_throughput_bps/value"),
            expected("/max_min_bits"),
            1e-6,
        );
        workspace.ok("replay most");
        let shortest = workspace.json(&format!("run cell.ron --policy htt --policy psa {limit}"));
        assert_near(
            number(&shortest, "/policies/0/schedule_length_s/max"),
            expected("/shortest_s"),
            1e-6,
        );
        assert_eq!(number(&shortest, "/policies/0/delivery_ratio"), 1.0);
    }
}

#[test]
fn the_sum_is_ju_and_zhangs_closed_form_and_its_bits_take_the_whole_frame() {
    let gain = [2e-5, 4e-6, 7e-7];
    let harvest_w = [3e-5, 1e-5, 2e-6];
    let strengths = [6.0, 0.4, 0.014];
    let total: f64 = strengths.iter().sum();
    let z = (0..50).fold(total + 2.0, |z: f64, _| {
        z - (z * z.ln() - z + 1.0 - total) / z.ln()
    });
    let workspace = cell(&gain, &harvest_w, "battery: (initial: 0)");
    workspace.ok(&format!("{SATURATED} --out out"));
    let column = |name| workspace.column("out", "transmissions", name, |row| row.starts_with("0,"));
    assert_near(column("offset_s")[0], (z - 1.0) / (total + z - 1.0), 1e-7);
    let mut bits = [0.0; 3];
    for ((user, duration_s), sent) in column("user")
        .into_iter()
        .zip(column("duration_s"))
        .zip(column("bits"))
    {
        assert_near(
            duration_s,
            strengths[user as usize] / (total + z - 1.0),
            1e-6,
        );
        bits[user as usize] = sent;
    }
    let shortest = workspace.json(&format!(
        "run cell.ron --policy htt --set frames.timing=BackToBack --set 'traffic.demand={bits:?}'"
    ));
    assert_near(
        number(&shortest, "/policies/0/schedule_length_s/max"),
        1.0,
        1e-8,
    );
}

/// The most of `value(bits)` for two users, on ever finer grids of the wait and the first slot, in both orders.
fn by_grid(is_half: bool, value: fn([f64; 2]) -> f64) -> f64 {
    let gain = [2e-5, 3e-6];
    let harvest_w = [4e-5, 2e-5];
    let charge_j = [1e-6, 4e-6];
    let capacity_j = 14e-6;
    let reserve_j = 2e-6;
    let circuit_w = 3e-6;
    let bits = |user: usize, wait_s: f64, start_s: f64, duration_s: f64| {
        let level_j = f64::min(
            capacity_j,
            charge_j[user] + harvest_w[user] * if is_half { wait_s } else { start_s },
        );
        let power_w = (level_j - reserve_j) / duration_s
            + if is_half { 0.0 } else { harvest_w[user] }
            - circuit_w;
        duration_s * 1e6 * (1.0 + power_w.clamp(0.0, 9e-5) * gain[user] / 1e-10).log2()
    };
    let best = |first: usize| {
        let mut centre = (0.5, 0.5);
        let mut most = 0.0;
        for step in (0..12).map(|round| 0.025 * 0.4f64.powi(round)) {
            let around = centre;
            for (row, column) in (-20..=20)
                .flat_map(|row| (-20..=20).map(move |column| (f64::from(row), f64::from(column))))
            {
                let wait_s = f64::max(0.0, around.0 + row * step);
                let first_s = around.1 + column * step;
                let mut sent = [0.0; 2];
                sent[first] = bits(first, wait_s, wait_s, first_s);
                sent[1 - first] = bits(1 - first, wait_s, wait_s + first_s, 1.0 - wait_s - first_s);
                if first_s > 0.0 && wait_s + first_s < 1.0 && value(sent) > most {
                    centre = (wait_s, first_s);
                    most = value(sent);
                }
            }
        }
        most
    };
    best(0).max(best(1))
}

#[test]
fn with_every_limit_at_once_it_matches_a_grid_search_under_both_kinds_of_duplex() {
    let fields = "battery: (initial: [1e-6, 4e-6], capacity: 14e-6, reserve: 2e-6), consumption: (circuit: 3e-6)";
    let workspace = cell(&[2e-5, 3e-6], &[4e-5, 2e-5], fields);
    for duplex in ["Half", "Full"] {
        let summary = workspace.json(&format!(
            "{SATURATED} --set radio.max_power=90uW --set radio.duplex={duplex}"
        ));
        let found = [
            "/policies/0/throughput_bps/value",
            "/policies/1/worst_user_throughput_bps/value",
        ]
        .map(|key| number(&summary, key));
        assert_within(
            found[0] / by_grid(duplex == "Half", |[a, b]| a + b),
            1.0 - 1e-8,
            1.0001,
        );
        assert_within(
            found[1] / by_grid(duplex == "Half", |[a, b]| a.min(b)),
            1.0 - 1e-8,
            1.0001,
        );
    }
}

#[test]
fn sharing_slots_across_cells_never_loses_to_one_user_per_slot() {
    let workspace = Workspace::new();
    // Interference this strong leaves only one user per slot.
    let both = "--replications 6 --set topology.cells=3 --set topology.users_per_cell=3 --vary radio.interference_scale=1,1e15";
    let shortest = workspace.json(&format!("run paper --policy htt {both}"));
    assert!(
        number(&shortest, "/policies/0/schedule_length_s/mean")
            < number(&shortest, "/policies/1/schedule_length_s/mean")
    );
    let most = workspace.json(&format!("run charged --policy throughput --set traffic.arrivals=Saturated --set frames.timing=Periodic(1ms) {both}"));
    assert!(
        number(&most, "/policies/0/throughput_bps/value")
            > number(&most, "/policies/1/throughput_bps/value")
    );
    assert_eq!(
        [0, 1].map(|point| number(&most, &format!("/policies/{point}/delivery_ratio"))),
        [1.0; 2]
    );
}

#[test]
fn the_link_budget_of_half_duplex_has_no_self_interference() {
    let workspace = Workspace::new();
    let budget = |set: &str| workspace.ok(&format!("check paper --set {set}")).stdout;
    assert_eq!(
        budget("radio.duplex=Half"),
        budget("radio.self_interference=Fixed(0)")
    );
}

#[test]
fn a_combination_that_cannot_work_is_refused() {
    let workspace = Workspace::new();
    let cases = [
        ("near-far --policy psa", "needs a demand"),
        ("near-far --set frames.timing=BackToBack", "needs a period"),
        ("near-far --certify", "no demand"),
        (
            "near-far --set traffic.weight=[1,2]",
            "2 values for 3 users",
        ),
        ("lifetime --policy throughput", "Saturated"),
        (
            "paper --set topology.cells=2 --policy optimal(duplex:Half)",
            "use `htt`",
        ),
        ("paper --foresight", "set a period"),
        ("bursty --foresight", "queue"),
        (
            "paper --policy adaptive",
            "`adaptive` needs periodic frames",
        ),
    ];
    for (line, cause) in cases {
        workspace.fails(&format!("check {line}"), 2, &[cause]);
    }
}

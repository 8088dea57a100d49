//! Half duplex, harvest-then-transmit and throughput, against reference values and closed forms.

use serde_json::Value;

use crate::workspace::{Workspace, assert_within, number};

fn list(values: &Value) -> Vec<f64> {
    serde_json::from_value(values.clone()).unwrap()
}

/// One cell at 1 W with a lossless harvester, so that the downlink gain is the harvest.
fn cell(gain: &[f64], harvest_w: &[f64], fields: &str) -> Workspace {
    let workspace = Workspace::new();
    let mut table = "frame,user,uplink,downlink\n".to_owned();
    for (user, (uplink, downlink)) in gain.iter().zip(harvest_w).enumerate() {
        table += &format!("0,{user},{uplink:e},{downlink:e}\n");
    }
    workspace.write("gains.csv", table);
    let scenario = format!(
        r#"Scenario(
            replications: 1,
            channel: (recorded: (file: "gains.csv")),
            harvester: Linear(1),
            radio: (noise_density: 1e-16, self_interference: Fixed(0), max_power: 1, duplex: Half),
            frames: (timing: Periodic(1)),
            {fields}
        )"#
    );
    workspace.write("cell.ron", scenario);
    workspace
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert_within(found / expected, 1.0 - relative, 1.0 + relative);
}

const SATURATED: &str = "run cell.ron --set traffic.arrivals=Saturated --policy throughput \
                         --policy throughput(objective:MaxMin)";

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
    // Newton's method for z·ln z − z + 1 = total.
    let mut z = total + 2.0;
    for _ in 0..50 {
        z -= (z * z.ln() - z + 1.0 - total) / z.ln();
    }
    let workspace = cell(&gain, &harvest_w, "battery: (initial: 0)");
    workspace.ok(&format!("{SATURATED} --out out"));
    let column = |name| workspace.column("out", "transmissions", name, |row| row.starts_with("0,"));
    assert_near(column("offset_s")[0], (z - 1.0) / (total + z - 1.0), 1e-7);
    let mut bits = [0.0; 3];
    let durations_s = column("duration_s");
    let sent = column("bits");
    for (row, user) in column("user").into_iter().enumerate() {
        let user = user as usize;
        assert_near(durations_s[row], strengths[user] / (total + z - 1.0), 1e-6);
        bits[user] = sent[row];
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

/// The two users of the grid search.
const GAIN: [f64; 2] = [2e-5, 3e-6];
const HARVEST_W: [f64; 2] = [4e-5, 2e-5];

/// What each user sends in a frame of 1 s, if `first` has `first_s` after the wait and the other
/// has the rest.
fn bits_of_two(is_half: bool, first: usize, wait_s: f64, first_s: f64) -> [f64; 2] {
    let charge_j = [1e-6, 4e-6];
    let capacity_j = 14e-6;
    let reserve_j = 2e-6;
    let circuit_w = 3e-6;
    let bits = |user: usize, start_s: f64, duration_s: f64| {
        let charging_s = if is_half { wait_s } else { start_s };
        let in_slot_w = if is_half { 0.0 } else { HARVEST_W[user] };
        let level_j = f64::min(capacity_j, charge_j[user] + HARVEST_W[user] * charging_s);
        let power_w = (level_j - reserve_j) / duration_s + in_slot_w - circuit_w;
        duration_s * 1e6 * (1.0 + power_w.clamp(0.0, 9e-5) * GAIN[user] / 1e-10).log2()
    };
    let mut sent = [0.0; 2];
    sent[first] = bits(first, wait_s, first_s);
    sent[1 - first] = bits(1 - first, wait_s + first_s, 1.0 - wait_s - first_s);
    sent
}

/// The most of `value(wait_s, first_s)`, on ever finer grids.
fn most_on_grids(value: impl Fn(f64, f64) -> f64) -> f64 {
    let mut best = (0.5, 0.5);
    let mut most = 0.0;
    for round in 0..12 {
        let step_s = 0.025 * 0.4f64.powi(round);
        let (middle_wait_s, middle_first_s) = best;
        for row in -20..=20 {
            for column in -20..=20 {
                let wait_s = f64::max(0.0, middle_wait_s + f64::from(row) * step_s);
                let first_s = middle_first_s + f64::from(column) * step_s;
                let found = value(wait_s, first_s);
                if first_s > 0.0 && wait_s + first_s < 1.0 && found > most {
                    best = (wait_s, first_s);
                    most = found;
                }
            }
        }
    }
    most
}

/// The most of `value(bits)` for the two users, in either order.
fn by_grid(is_half: bool, value: fn([f64; 2]) -> f64) -> f64 {
    let with_first = |first| {
        most_on_grids(|wait_s, first_s| value(bits_of_two(is_half, first, wait_s, first_s)))
    };
    with_first(0).max(with_first(1))
}

#[test]
fn with_every_limit_at_once_it_matches_a_grid_search_under_both_kinds_of_duplex() {
    let fields = "battery: (initial: [1e-6, 4e-6], capacity: 14e-6, reserve: 2e-6), \
                  consumption: (circuit: 3e-6)";
    let workspace = cell(&GAIN, &HARVEST_W, fields);
    for duplex in ["Half", "Full"] {
        let summary = workspace.json(&format!(
            "{SATURATED} --set radio.max_power=90uW --set radio.duplex={duplex}"
        ));
        let is_half = duplex == "Half";
        let sum = number(&summary, "/policies/0/throughput_bps/value");
        let least = number(&summary, "/policies/1/worst_user_throughput_bps/value");
        assert_within(sum / by_grid(is_half, |[a, b]| a + b), 1.0 - 1e-8, 1.0001);
        assert_within(
            least / by_grid(is_half, |[a, b]| a.min(b)),
            1.0 - 1e-8,
            1.0001,
        );
    }
}

#[test]
fn sharing_slots_across_cells_never_loses_to_one_user_per_slot() {
    let workspace = Workspace::new();
    // Interference this strong leaves only one user per slot.
    let both = "--replications 6 --set topology.cells=3 --set topology.users_per_cell=3 \
                --vary radio.interference_scale=1,1e15";
    let shortest = workspace.json(&format!("run paper --policy htt {both}"));
    assert!(
        number(&shortest, "/policies/0/schedule_length_s/mean")
            < number(&shortest, "/policies/1/schedule_length_s/mean")
    );
    let most = workspace.json(&format!(
        "run charged --policy throughput --set traffic.arrivals=Saturated \
         --set frames.timing=Periodic(1ms) {both}"
    ));
    assert!(
        number(&most, "/policies/0/throughput_bps/value")
            > number(&most, "/policies/1/throughput_bps/value")
    );
    assert_eq!(number(&most, "/policies/0/delivery_ratio"), 1.0);
    assert_eq!(number(&most, "/policies/1/delivery_ratio"), 1.0);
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

//! The coverage map, against closed forms and against simulated users.

use serde_json::Value;

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// The users at 2, 4, 6 and 9 m get means of 750, 187.5, 83 and 37 uW. A packet takes 1 ms at 1 W.
const SCENARIO: &str = r#"Scenario(
    replications: 1,
    policies: ["fixed-power(send_at: 50%)"],
    topology: Explicit(
        haps: [(x: 0, y: 0, role: Beacon), (x: 0, y: 40, role: Receiver)],
        users: [(2, 0), (0, -4), (-6, 0), (9, 0)],
    ),
    channel: (path_loss: (exponent: 2), shadowing: "0 dB", fading: Rayleigh),
    radio: (hap_power: "3 W", max_power: "1 W", modes: [(rate: "100 kbit/s", sinr: "0 dB")]),
    harvester: Linear(efficiency: "50%", sensitivity: "50 uW"),
    battery: (capacity: "10 mJ", initial: "50%"),
    consumption: (idle: "15 uW"),
    traffic: (demand: 100),
    frames: (count: 100000, timing: Periodic("0.5 s")),
    trace: Off,
)"#;

/// The map, and each user's simulated time between packets.
fn mapped(options: &str) -> (Value, Vec<f64>) {
    let space = Workspace::new();
    space.write("site.ron", SCENARIO);
    let summary = space.json(&format!("run site.ron {options} --out out"));
    let interval_s = |user| {
        0.5 / number(
            &summary,
            &format!("/policies/0/users/{user}/delivery_ratio"),
        )
    };
    (
        serde_json::from_str(&space.read("out/coverage.json")).unwrap(),
        (0..4).map(interval_s).collect(),
    )
}

fn of_user(map: &Value, user: usize) -> f64 {
    number(map, &format!("/users/{user}/interval_s"))
}

#[test]
fn under_fading_the_map_agrees_with_the_integral_and_with_simulated_users() {
    let (map, simulated_s) = mapped("");
    for (user, distance_m) in [2.0, 4.0, 6.0f64].into_iter().enumerate() {
        let mean_w = 3e-3 / distance_m.powi(2);
        let harvest_w = 0.5 * (mean_w + 50e-6) * (-50e-6 / mean_w).exp();
        assert_within(of_user(&map, user) * (harvest_w - 15e-6) / 1e-3, 0.96, 1.04);
        assert_within(of_user(&map, user) / simulated_s[user], 0.96, 1.04);
    }
    assert_eq!(map["users"][3]["interval_s"], "energy");
    assert!(simulated_s[3] > 1e4);
}

#[test]
fn it_agrees_with_simulated_users_on_a_surface_under_blockage() {
    let (map, simulated_s) = mapped(
        "--set harvester=Surface(points:[(20uW,0.9V,1uW),(200uW,1.1V,90uW),(200uW,2V,80uW),(5mW,3V,2mW)]) \
         --set battery.capacitor=(capacitance:0.1F,max:1.1V,off:1V,initial:1.05V,leakage:3uA) \
         --set channel.blockage=(loss:10dB,blocked:1s,clear:3s)",
    );
    for user in [0, 1] {
        assert_within(of_user(&map, user) / simulated_s[user], 0.95, 1.05);
    }
}

#[test]
fn each_square_has_the_closed_form_of_its_middle() {
    let (map, _) = mapped("--frames 2 --set channel.fading=None --set radio.noise_density=0.6e-12");
    let mut kinds = [0; 3];
    for (row, y_m) in map["y_m"].as_array().unwrap().iter().enumerate() {
        for (column, x_m) in map["x_m"].as_array().unwrap().iter().enumerate() {
            let x_m = x_m.as_f64().unwrap();
            let y_m = y_m.as_f64().unwrap();
            let input_w = 3e-3 / x_m.hypot(y_m).max(1.0).powi(2);
            let found = &map["interval_s"][row][column];
            if input_w < 50e-6 {
                assert_eq!(found, "energy");
                kinds[0] += 1;
            } else if 1e-3 / x_m.hypot(y_m - 40.0).powi(2) < 0.6e-6 {
                assert_eq!(found, "reach");
                kinds[1] += 1;
            } else {
                assert_close(found.as_f64().unwrap(), 1e-3 / (0.5 * input_w - 15e-6));
                kinds[2] += 1;
            }
        }
    }
    assert!(kinds.iter().all(|&count| count > 100), "{kinds:?}");
}

#[test]
fn a_duty_cycle_sets_the_least_time_between_packets() {
    let (map, _) = mapped("--frames 2 --set channel.fading=None --set radio.duty_cycle=0.02%");
    assert_close(of_user(&map, 0), 5.0);
    assert_close(of_user(&map, 1), 1e-3 / (0.5 * 187.5e-6 - 15e-6));
}

#[test]
fn a_random_layout_has_no_map() {
    let space = Workspace::new();
    space.ok("run paper --replications 1 --out out");
    assert!(!space.path("out/coverage.json").exists());
}

#[test]
fn without_a_source_of_power_the_floor_reaches_the_receiver() {
    let (map, _) = mapped("--frames 2 --set topology.haps=[(x:0,y:40,role:Receiver)]");
    let top_m = map["y_m"].as_array().unwrap().last().unwrap();
    assert!(top_m.as_f64().unwrap() > 40.0, "{top_m}");
}

//! Propagation models, antennas, heights and roles.

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// A HAP at a height of 3 m, and users at 1.5 m and ground distances of 1, 10, 50 and 100 m.
const CORRIDOR: &str = r#"Scenario(
    replications: 1, policies: [psa], channel: (shadowing: "0 dB", fading: None),
    topology: Explicit(
        haps: [(x: 0, y: 0, z: 3)],
        users: [
            (x: 1, y: 0, z: 1.5), (x: 10, y: 0, z: 1.5),
            (x: 0, y: 50, z: 1.5), (x: 100, y: 0, z: 1.5),
        ],
    ),
)"#;

fn losses_db(space: &Workspace, options: &str) -> Vec<f64> {
    space.write("corridor.ron", CORRIDOR);
    space.ok(&format!("run corridor.ron {options} --out out --force"));
    let up = space.column("out", "channels", "uplink", |_| true);
    let down = space.column("out", "channels", "downlink", |_| true);
    assert_eq!(up, down);
    up.iter().map(|gain| -10.0 * gain.log10()).collect()
}

#[test]
fn path_losses_match_the_values_in_the_tests_of_ns_3() {
    let space = Workspace::new();
    let office = losses_db(
        &space,
        "--set channel.propagation=IndoorOffice(frequency:5GHz,line_of_sight:false)",
    );
    for (found, expected) in office
        .into_iter()
        .zip([50.8072, 73.1894, 99.7824, 111.3062])
    {
        assert_within(found - expected, -5e-5, 5e-5);
    }
    let free = format!(
        "--set topology.haps[0].z=1.5 --set channel.propagation=FreeSpace({})",
        299_792_458.0 / 0.125
    );
    let received_w = 0.050_357_02 * 10f64.powf(-losses_db(&space, &free)[3] / 10.0);
    assert_within(received_w / 4.98265e-10, 1.0 - 1e-6, 1.0 + 1e-6);
    let with_antennas = losses_db(
        &space,
        &format!("{free} --set radio.hap_antenna_gain=8dBi --set radio.user_antenna_gain=-2dBi"),
    );
    assert_close(
        0.050_357_02 * 10f64.powf(-with_antennas[3] / 10.0),
        received_w * 10f64.powf(0.6),
    );
    space.fails(
        "replay out --set radio.user_antenna_gain=3dBi",
        2,
        &["user_antenna_gain", "would ignore"],
    );
}

#[test]
fn the_factory_models_follow_the_standards_table_and_bring_their_shadowing() {
    let space = Workspace::new();
    // At 10 m and 10 GHz both logarithms are 1, so a loss is the sum of its line's three
    // coefficients.
    for (options, loss_db, spread) in [
        ("line_of_sight:true", 72.34, "4.3 dB"),
        ("clutter:Sparse,mounting:Low", 78.5, "5.7 dB"),
        ("clutter:Dense,mounting:Low", 78.5, "7.2 dB"),
        ("clutter:Sparse,mounting:High", 75.4, "5.9 dB"),
        ("clutter:Dense,mounting:High", 75.53, "4 dB"),
    ] {
        let model = format!("--set channel.propagation=IndoorFactory(frequency:10GHz,{options})");
        let found = losses_db(&space, &format!("--set topology.haps[0].z=1.5 {model}"));
        assert_close(found[1], loss_db);
        if options == "clutter:Dense,mounting:Low" {
            assert_close(found[3], 110.0);
        }
        let resolved = space.ok(&format!("check paper {model} --resolved")).stdout;
        assert!(resolved.contains(&format!("shadowing: \"{spread}\"")));
    }
    space.ok("run lifetime --frames 2 --replications 1 --vary seed=1,2 \
         --set channel.propagation=IndoorOffice(1GHz) --out a");
    space.ok("run a/scenario.ron --out b");
    assert!(
        space
            .read("b/point-001/scenario.ron")
            .contains("shadowing: \"8.03 dB\"")
    );
}

#[test]
fn a_model_is_refused_or_warned_about_outside_its_range() {
    let space = Workspace::new();
    space.fails(
        "check paper --set channel.propagation=IndoorOffice(433MHz)",
        2,
        &["0.5 to 100 GHz", "FreeSpace"],
    );
    space.fails(
        "check paper --set channel.propagation=FreeSpace(915)",
        2,
        &["915 Hz", "MHz"],
    );
    let office = "check paper --set channel.propagation=IndoorOffice(1GHz)";
    let warned = space.ok(office).stderr;
    assert!(
        warned.contains("up to 150 m") && warned.contains("from 1 m"),
        "{warned}"
    );
    let in_range = format!("{office} --set topology.area_radius=70 --set topology.hap_height=3");
    assert_eq!(space.ok(&in_range).stderr, "");
}

#[test]
fn a_layouts_heights_and_roles_reach_the_simulation() {
    let space = Workspace::new();
    space.write(
        "site.csv",
        "kind,x,y,z\nbeacon,5,5,0\nreceiver,7,9,0\nuser,7,5,0\nuser,7,5,9\n",
    );
    let study = "paper --replications 1 --policy psa --set topology=File(site.csv) \
                 --set channel.shadowing=0dB --set channel.fading=None --set harvester=Linear(0.5) \
                 --set radio.self_interference=Fixed(1mW)";
    space.ok(&format!(
        "run {study} --set 'changes=[(frame: 0, change: HapPower(2W))]' --out out"
    ));
    let column = |table, name| space.column("out", table, name, |_| true);
    let gain = |distance_squared: f64| 1e-3 * distance_squared.powf(-1.35);
    assert_eq!(column("users", "cell"), [1.0, 1.0]);
    assert_eq!(column("users", "z_m"), [0.0, 9.0]);
    // Only the beacon radiates, and the receiver hears nothing but thermal noise.
    assert_close(column("energy", "harvest_w")[0], gain(4.0));
    assert_close(column("energy", "harvest_w")[1], gain(85.0));
    let snr_per_watt = gain(16.0) / 10f64.powf(-14.4);
    assert_close(
        column("transmissions", "sinr")[0] / column("transmissions", "power_w")[0],
        snr_per_watt,
    );
    assert!(
        space.table("out", "haps").contains(",beacon\n")
            && space.ok("replay out").stdout.contains("matches")
    );
    assert_close(
        number(&space.json(&format!("check {study}")), "/typical_user/snr"),
        1e-4 * snr_per_watt,
    );
    space.fails(
        &format!("check {study} --set 'changes=[(frame: 0, change: HapPower(2W, 1))]'"),
        2,
        &["is a receiver"],
    );
    space.fails(
        "check paper --set 'topology=Explicit([(x: 0, y: 0, role: Beacon)], [(1, 1)])'",
        2,
        &["nobody listens"],
    );
}

#[test]
fn moving_users_keep_their_height() {
    let space = Workspace::new();
    space.ok(
        "run eventful.ron --replications 1 --set topology.hap_height=30 --set topology.user_height=1 \
         --set channel.shadowing=0dB --set channel.fading=None \
         --set channel.correlation=Independent --out out",
    );
    let column = |table, name| space.column("out", table, name, |_| true);
    let x = column("positions", "x_m");
    let y = column("positions", "y_m");
    let uplink = column("channels", "uplink");
    let last = x.len() - 6;
    assert_ne!(x[0], x[last]);
    let ground = (x[last] - column("haps", "x_m")[0]).hypot(y[last] - column("haps", "y_m")[0]);
    assert_close(uplink[2 * last], 1e-3 * ground.hypot(29.0).powf(-2.7));
}

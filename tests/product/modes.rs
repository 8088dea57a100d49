//! Real radios: modes, presets, power levels and packet errors.

use crate::workspace::{Workspace, assert_close, assert_within, number, of_policy};

/// Gains of 1e-3/d², and noise of 1e-13 W. At 1 mW the users have SNRs of 30 dB and 10 dB.
const PAIR: &str = r#"Scenario(
    replications: 1,
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 100, y: 0), (x: 0, y: 1000)]),
    channel: (path_loss: (exponent: 2), shadowing: "0 dB", fading: None),
    radio: (
        noise_density: 1e-19, self_interference: Fixed(0), max_power: "1 mW",
        modes: [(rate: "50 kbit/s", sinr: "7 dB"), (rate: "500 kbit/s", sensitivity: "-80 dBm")],
        header: "25 B", preamble: "160 us",
    ),
    harvester: None,
    battery: (capacity: "1 J", initial: "1 J"),
    consumption: (circuit: "10 mW"),
    traffic: (demand: "100 B"),
    frames: (count: 10, timing: Periodic("100 ms")),
)"#;

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("pair.ron", PAIR);
    space
}

#[test]
fn every_scheduler_gives_each_user_its_fastest_mode_and_counts_only_the_payload() {
    let space = workspace();
    for policy in [
        "psa",
        "mpa",
        "crsa",
        "mcns",
        "round-robin",
        "search",
        "optimal",
        "frugal",
        "adaptive",
        "max-age",
    ] {
        let summary = space.json(&format!(
            "run pair.ron --policy {policy} --bound --foresight --out {policy}"
        ));
        assert_eq!(summary["policies"][0]["rate"], "Modes");
        assert_close(
            of_policy(&summary, 0, "air_time_s/value"),
            2.16e-3 + 20.16e-3,
        );
        assert_eq!(
            of_policy(&summary, 0, "bits/delivered"),
            16_000.0,
            "{policy}"
        );
        assert_close(space.numbers(policy, "frames", "bound_s")[0], 22.32e-3);
        space.ok(&format!("replay {policy}"));
    }
    let fixed = space.json("run pair.ron --policy fixed-power --policy fixed-power(mode:1)");
    assert_close(of_policy(&fixed, 0, "air_time_s/value"), 2.0 * 20.16e-3);
    assert_eq!(number(&fixed, "/policies/1/misses/failed_on_air"), 10.0);
}

#[test]
fn powers_are_rounded_up_to_a_level_and_a_device_type_has_its_own_radio() {
    let space = workspace();
    space.ok(
        "run pair.ron --policy round-robin --out out --set radio.power_levels=[1uW,0.2mW,2mW] \
              --set devices=[(name:far,radio:(modes:[(rate:100kbit/s,sinr:0dB)],preamble:0))] \
              --set 'device=[\"\",far]'",
    );
    assert_eq!(
        space.numbers("out", "transmissions", "power_w")[..2],
        [2e-4, 2e-4]
    );
    assert_eq!(
        space.numbers("out", "transmissions", "mode")[..2],
        [1.0, 0.0]
    );
    assert_close(space.numbers("out", "transmissions", "duration_s")[1], 0.01);
    space.ok("replay out/");
    space.ok("run out/scenario.ron --out again");
    space.assert_same("out", "again");
}

#[test]
fn check_gives_the_air_time_energy_and_range_of_each_mode() {
    let space = workspace();
    let modes = &space.json("check pair.ron")["devices"][0]["modes"];
    assert_close(number(modes, "/1/air_time_s"), 2.16e-3);
    assert_close(number(modes, "/1/packet_j"), 2.16e-3 * 11e-3);
    assert_close(number(modes, "/1/range_m"), 1e5f64.sqrt());
    let lora =
        "check lifetime --set radio.modes=Lora(spreading_factors:[7,8]) --set traffic.demand=10B";
    let text = space.ok(lora).stdout;
    assert!(
        text.contains("1: SF8") && text.contains("72.2 ms"),
        "{text}"
    );
    let modes = &space.json(lora)["devices"][0]["modes"];
    assert_close(number(modes, "/0/air_time_s"), 0.041216);
    // The Bluetooth specification gives 2120 us and 17040 us for a payload of 255 bytes.
    let modes = &space.json("check lifetime --set radio.modes=Ble --set traffic.demand=255B")["devices"]
        [0]["modes"];
    assert_close(number(modes, "/1/air_time_s"), 2120e-6);
    assert_close(number(modes, "/3/air_time_s"), 17040e-6);
}

#[test]
fn policies_lose_the_target_share_of_packets_and_the_very_same_ones() {
    let space = workspace();
    let study = "run pair.ron --set radio.errors=Fsk --set radio.target_error=20% --frames 5000 \
                 --policy psa --policy frugal --foresight --out out";
    let summary = space.json(study);
    assert_within(of_policy(&summary, 0, "delivery_ratio"), 0.788, 0.812);
    let column = |name| space.numbers("out", "misses", name);
    let mut lost = [Vec::new(), Vec::new()];
    for ((run, frame), user) in column("run")
        .into_iter()
        .zip(column("frame"))
        .zip(column("user"))
    {
        lost[run as usize].push((frame as u32, user as u32));
    }
    for own in &mut lost {
        own.sort_unstable();
    }
    assert_eq!(lost[0], lost[1]);
    assert!(number(&summary, "/foresight/delivery_ratio/value") > 0.99);
    space.ok("replay out");
    let again = space.json("replay out --policy mpa");
    assert_eq!(
        of_policy(&again, 0, "delivery_ratio"),
        of_policy(&summary, 0, "delivery_ratio")
    );
}

#[test]
fn a_table_of_errors_is_read_as_losses_or_deliveries_against_sinr_or_power() {
    let space = workspace();
    space.write("per.csv", "SNR (dB),PER\n15,0\n5,0.8\n5,0.4\n");
    space.write("pdr.csv", "rssi_dbm;PDR (%)\n-95;40\n-85;100\n");
    for table in ["per.csv", "file:pdr.csv", "points:[(5dB,60%),(15dB,0)]"] {
        let sets = format!("--set radio.errors=Table({table}) --set radio.target_error=6%");
        let modes = &space.json(&format!("check pair.ron {sets}"))["devices"][0]["modes"];
        assert_close(number(modes, "/0/sinr"), 10f64.powf(1.4));
        assert_close(number(modes, "/1/sinr"), 10f64.powf(1.4 + 1.3));
        space.ok(&format!("run pair.ron {sets} --out out --force"));
        space.ok("replay out");
    }
    space.write("percent.csv", "snr_db,loss\n5,60\n15,0\n");
    space.fails(
        "check pair.ron --set radio.errors=Table(percent.csv)",
        2,
        &["percent.csv:2", "output_unit"],
    );
}

#[test]
fn radios_that_cannot_exist_are_refused_with_their_cause() {
    let space = workspace();
    for (set, causes) in [
        (
            "radio.modes=[(rate:5Mbit/s,sinr:7dB)]",
            ["mode 0", "above capacity"],
        ),
        (
            "frames.timing=Periodic(2ms)",
            ["can never fit in a frame", "2.16 ms"],
        ),
        (
            "radio.errors=Table([(0dB,50%),(3dB,60%),(9dB,0)])",
            ["not monotone", "60.0% at 3 dB"],
        ),
        (
            "radio.errors=Table([(0dB,50%),(3dB,5%)])",
            ["least loss", "target_error"],
        ),
        ("radio.modes=[]", ["radio.modes", "expected 1 to"]),
        (
            "radio.modes=[(rate:1kbit/s,sinr:1,sensitivity:1pW)]",
            ["modes[0]", "either"],
        ),
        (
            "radio.modes=Lora(spreading_factors:[13])",
            ["spreading_factors", "7 to 12"],
        ),
        ("radio.power_levels=[]", ["power_levels", "at least one"]),
        ("radio.duty_cycle=0", ["duty_cycle", "above 0"]),
        ("policies=[htt]", ["`htt` needs Shannon's rate", "search"]),
        ("policies=[aloha(mode:2)]", ["no mode 2", "0 to 1"]),
    ] {
        space.fails(&format!("check pair.ron --set {set}"), 2, &causes);
    }
}

#[test]
fn a_plug_in_may_name_modes_and_is_held_to_its_radio() {
    let space = workspace();
    let study = |slot: &str| {
        let script = format!(
            r#"while read -r line; do
                case "$line" in
                    *'"type":"start"'*) echo '{{"protocol": 1}}';;
                    *mode_air_time_s*) echo '{{"action": "slot", "users": [0], {slot}}}';;
                    *) echo '{{"action": "end"}}';;
                esac
            done"#
        );
        space.write("mine.sh", script);
        "run pair.ron --set radio.power_levels=[1mW] --policy external(command:[sh,mine.sh])"
    };
    let named = space.json(study(
        r#""power_w": [0.001], "duration_s": 0.05, "modes": [1]"#,
    ));
    assert_close(
        of_policy(&named, 0, "energy_j/circuit"),
        10.0 * 2.16e-3 * 10e-3,
    );
    let usual = space.json(study(r#""power_w": [0.001], "duration_s": 0.05"#));
    assert_close(
        of_policy(&usual, 0, "energy_j/circuit"),
        10.0 * 20.16e-3 * 10e-3,
    );
    for (slot, rule) in [
        (
            r#""power_w": [0.001], "duration_s": 0.01, "modes": [0]"#,
            "slot too short",
        ),
        (
            r#""power_w": [0.001], "duration_s": 0.05, "modes": [2]"#,
            "impossible mode",
        ),
        (
            r#""power_w": [0.0005], "duration_s": 0.05"#,
            "not a power level",
        ),
    ] {
        space.fails(study(slot), 1, &[rule]);
    }
}

#[test]
fn a_table_of_errors_that_is_not_one_curve_of_packets_is_refused() {
    let space = workspace();
    let check = |options: &str| {
        format!("check pair.ron --set radio.errors=Table(file:errors.csv{options})")
    };
    space.write("errors.csv", "SNR (dB),Bit error rate\n5,0.01\n15,0\n");
    space.fails(&check(""), 2, &["loss"]);
    space.write(
        "errors.csv",
        "SNR (dB),payload,PER\n3,20,0.3\n6,20,0.05\n9,20,0\n3,127,0.9\n6,127,0.4\n9,127,0\n",
    );
    space.fails(&check(""), 2, &["payload separates 2 curves"]);
    space.ok(&check(",rows:payload=20"));
    space.write("errors.csv", "RSSI (dBm),PER\n-99,x\n-95,0.6\n-85,0\n");
    space.ok(&check(",missing:x"));
    space.fails(
        &check(",missing:x,input_unit:dB"),
        2,
        &["the header says otherwise"],
    );
}

#[test]
fn a_range_beyond_the_horizon_is_in_kilometres_and_is_called_unrealistic() {
    let space = workspace();
    let printed = |exponent: f64| {
        let loss = format!("channel.path_loss=(reference_loss:30dB,exponent:{exponent})");
        space.ok(&format!("check pair.ron --set {loss}")).stdout
    };
    assert!(printed(1.0).contains(" km") && printed(1.0).contains("not realistic"));
    assert!(!printed(4.0).contains(" km") && !printed(4.0).contains("not realistic"));
}

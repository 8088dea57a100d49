//! Studies that are valid, but whose results would mislead in silence. `remedies` tries the advice.

use crate::workspace::{Workspace, assert_within, number};

/// The command must warn with all of `parts`, and the `quiet` one not at all.
#[track_caller]
fn assert_warns(line: &str, parts: &[&str], quiet: &str) {
    let space = Workspace::new();
    let warned = space.ok(line).stderr;
    assert!(
        warned.contains("warning: ") && parts.iter().all(|part| warned.contains(part)),
        "{line}: {warned}"
    );
    let told = space.ok(quiet).stderr;
    assert!(!told.contains("warning: "), "{quiet}: {told}");
}

#[test]
fn a_later_option_that_undoes_an_earlier_one() {
    assert_warns(
        "check paper --set battery.initial=1uJ --set battery=(capacity:1J)",
        &["--set battery=(capacity:1J) undoes --set battery.initial=1uJ"],
        "check paper --set battery=(capacity:1J) --set battery.initial=1uJ",
    );
    assert_warns(
        "check paper --set seed=2 --set seed=3 --set replications=5 --replications 6",
        &[
            "--set seed=3 undoes --set seed=2",
            "--replications undoes --set replications=5",
        ],
        "check paper --set seed=2 --set seed=2",
    );
}

#[test]
fn a_typical_user_that_cannot_live_on_its_harvest() {
    for command in ["check", "run --trace off"] {
        let study = format!("{command} lifetime --replications 1 --frames 2");
        assert_warns(
            &format!("{study} --set harvester=None"),
            &["typical user harvests nothing"],
            &study,
        );
        assert_warns(
            &format!("{study} --vary consumption.idle=1uW,1mW"),
            &[
                "at 1 of 2 points, such as consumption.idle = 1mW",
                "idles at 1 mW",
            ],
            &format!("{study} --vary consumption.idle=1uW,2uW"),
        );
    }
}

#[test]
fn a_sweep_axis_that_changes_nothing() {
    let study = "run charged --replications 3 --trace off --set topology.cells=2 --policy psa \
                 --vary radio.constant_rate=10kbps,50kbps --vary seed=1,2";
    assert_warns(
        study,
        &["sweeping radio.constant_rate changes nothing"],
        &format!("{study} --policy crsa"),
    );
}

#[test]
fn frames_in_which_no_time_passes() {
    let study = "run paper --replications 2 --frames 5 --trace off --policy crsa \
                 --set radio.constant_rate=30Mbps";
    assert_warns(
        study,
        &["no simulated time passes", "100% under crsa"],
        &format!("{study} --set frames.timing=Periodic(1s)"),
    );
}

#[test]
fn a_constant_rate_above_capacity_if_it_is_used_or_was_chosen() {
    // 125 kHz carries 1794 bit/s at -20 dB.
    let study = "check paper --set radio.bandwidth=125kHz --set radio.sinr_threshold=-20dB";
    let parts = ["50 kbit/s, is 27.9 times the capacity", "1.79 kbit/s"];
    for policy in ["crsa", "fixed-power", "mcns(rate:Constant)"] {
        let study = format!("{study} --policy {policy}");
        let slow = format!("{study} --set radio.constant_rate=121bps");
        assert_warns(&study, &parts, &slow);
    }
    let adapting = format!("{study} --policy psa --policy mcns");
    let chosen = format!("{adapting} --set radio.constant_rate=50kbps");
    assert_warns(&chosen, &parts, &adapting);
}

#[test]
fn a_loop_that_is_nearly_a_day() {
    let check = |points: &str| {
        format!("check lifetime --set ambient=(points:[{points}],scale:1uW,looping:true)")
    };
    assert_warns(
        &check("(0h,50),(10h,0)"),
        &["repeats every 20 h"],
        &check("(0h,50),(12h,0)"),
    );
    assert_warns(
        &check("(0h,0),(7h,50),(19h,0)"),
        &["repeats every 31 h"],
        &check("(0min,50),(10min,0)"),
    );
}

#[test]
fn a_device_that_turns_off_and_on_very_often_as_many_times_as_is_said() {
    let space = Workspace::new();
    // It charges 1 nJ at 2 uW, boots with half, and loses the rest at 1 uW: 1000 times a second.
    let study = "paper --policy psa --replications 1 --trace off --set traffic.demand=0 \
                 --set topology=Random(cells:1,users_per_cell:1) --set channel.fading=None \
                 --set harvester=None --set ambient.power=2uW --set battery.restart_at=1nJ \
                 --set consumption=(idle:3uW,boot:0.5nJ) --set frames.timing=";
    for command in ["check", "run"] {
        let warned = space.ok(&format!("{command} {study}Periodic(3s)")).stderr;
        for part in ["about 3000 times in a frame", "battery.restart_at"] {
            assert!(warned.contains(part), "{warned}");
        }
    }
    let summary = space.json(&format!("run {study}Periodic(3s)"));
    assert_within(
        number(&summary, "/policies/0/lifetime/deaths"),
        2999.0,
        3001.0,
    );
    let told = space.ok(&format!("check {study}Periodic(0.9s)")).stderr;
    assert!(!told.contains("off and on"), "{told}");
}

#[test]
fn the_report_leaves_out_a_frame_with_too_many_restarts_to_draw() {
    let space = Workspace::new();
    // 1000 deaths and 1000 restarts in each second.
    let study = "run paper --policy psa --replications 1 --set traffic.demand=0 \
                 --set topology=Random(cells:1,users_per_cell:1) --set channel.fading=None \
                 --set harvester=None --set ambient.power=2uW --set battery.restart_at=1nJ \
                 --set consumption=(idle:3uW,boot:0.5nJ) --set frames.timing=";
    let drawn_events = |period: &str| {
        space.ok(&format!("{study}Periodic({period}) --out {period}"));
        let page = space.read(&format!("{period}/report.html"));
        page.matches("\"alive\":false").count()
    };
    assert_within(drawn_events("2s") as f64, 1999.0, 2001.0);
    assert_eq!(drawn_events("3s"), 0);
}

#[test]
fn doppler_where_it_differs_much_from_clarkes_model() {
    let check = |shift: &str| format!("check lifetime --set channel.correlation=Doppler({shift})");
    // ln 2 / (2·ln(1/J0(2π·0.025))) frames of 0.1 s, and 0.179 / 0.25 Hz.
    let parts = ["5.61 s", "717 ms", "Jakes"];
    assert_warns(&check("0.25Hz"), &parts, &check("3Hz"));
    // Two frames have only the lag at which the models agree.
    let short = format!("{} --frames 2", check("1Hz"));
    assert_warns(&check("1Hz"), &["Jakes"], &short);
}

#[test]
fn channels_that_follow_movement_when_nobody_moves_and_two_carriers() {
    let motion = "check lifetime --set channel.correlation=Motion(frequency:915MHz)";
    let distance = "check lifetime --set channel.shadowing_drift=CorrelationDistance(5m)";
    for still in [motion, distance] {
        let moving = format!("{still} --set mobility=Waypoints(1)");
        assert_warns(still, &["no user moves"], &moving);
    }
    let carrier = |frequency: &str| {
        format!(
            "{motion} --set mobility=Waypoints(1) --set channel.propagation=FreeSpace({frequency})"
        )
    };
    assert_warns(
        &carrier("2.4GHz"),
        &["915 MHz", "2.4 GHz"],
        &carrier("915MHz"),
    );
}

#[test]
fn a_factor_as_the_scale_of_values_that_are_not_power() {
    let check = "check lifetime --set ambient=(points:[(0h,100),(12h,0)],looping:true,scale";
    assert_warns(
        &format!("{check}:80%)"),
        &["read as 800 mW for each"],
        &format!("{check}:1e-7)"),
    );
}

//! What `check` says of how fast channels change, and how long a charge lasts.

use serde_json::Value;

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// J0²(2π·x) = 1/2, from SciPy.
const CLARKE_CYCLES: f64 = 0.179_266_436;

fn coherence_s(space: &Workspace, options: &str) -> f64 {
    let preview = space.json(&format!("check lifetime {options}"));
    number(&preview, "/coherence/time_s")
}

#[test]
fn the_coherence_time_of_each_model_is_its_closed_form() {
    let space = Workspace::new();
    let jakes = "--set channel.correlation=Jakes(0.25Hz)";
    // 1 m/s at a wavelength of 0.5 m.
    let motion =
        "--set channel.correlation=Motion(frequency:599584916) --set mobility=Waypoints(1)";
    for (options, expected_s) in [
        (jakes, CLARKE_CYCLES / 0.25),
        (
            &format!("{jakes} --set frames.timing=Periodic(7ms)"),
            CLARKE_CYCLES / 0.25,
        ),
        (motion, CLARKE_CYCLES / 2.0),
        (
            "--set channel.correlation=Coefficient(0.99)",
            0.1 * 0.5f64.ln() / (2.0 * 0.99f64.ln()),
        ),
        // With K = 1, (ρ² + 2ρ)/3 = 1/2 at ρ = √2.5 − 1.
        (
            "--set channel.correlation=Coefficient(0.99) --set channel.fading=Rician(1)",
            0.1 * (2.5f64.sqrt() - 1.0).ln() / 0.99f64.ln(),
        ),
    ] {
        assert_within(
            coherence_s(&space, options) / expected_s,
            1.0 - 1e-6,
            1.0 + 1e-6,
        );
    }
    assert_eq!(coherence_s(&space, ""), 0.0);
    for (options, words) in [
        (jakes, "Coherence time: 717 ms (7.17 frames)"),
        ("", "Coherence time: under one frame"),
        ("--set channel.fading=None", "there is no fading"),
        ("--set channel.correlation=Jakes(0Hz)", "the whole run"),
        (
            "--set channel.blockage=(loss:15dB,blocked:2s,clear:30s)",
            "15 dB for 6.25% of the time",
        ),
        (
            "--set channel.shadowing_drift=CorrelationDistance(5m) --set mobility=Waypoints(2)",
            "5 m, which is 2.5 s of movement",
        ),
    ] {
        let printed = space.ok(&format!("check lifetime {options}")).stdout;
        assert!(printed.contains(words), "{printed}");
    }
}

#[test]
fn a_full_store_lasts_as_long_as_its_idle_draw_and_its_leak_allow() {
    let space = Workspace::new();
    let lasts = |options: &str| {
        let preview = space.json(&format!("check lifetime {options}"));
        preview["typical_user"]["lasts_without_harvest_s"].clone()
    };
    // 100 uJ at 0.5 uW.
    assert_close(number(&lasts(""), ""), 200.0);
    assert_eq!(lasts("--set consumption.idle=0"), Value::Null);
    // From 3 V to 1 V through a resistance: RC·ln 3.
    let leaking = "--set consumption.idle=0 --set \
                   battery.capacitor=(capacitance:1mF,max:3V,on:2V,off:1V,initial:3V,leakage:1MOhm)";
    assert_close(number(&lasts(leaking), ""), 1000.0 * 3f64.ln());
    assert!(
        space
            .ok("check lifetime")
            .stdout
            .contains("idle with no harvest")
    );
}

#[test]
fn the_coherence_time_of_recorded_gains_names_the_model_that_made_them() {
    let space = Workspace::new();
    let study = "lifetime --policy psa --replications 1 --set topology.cells=1";
    let measured = |correlation: &str, frames: u32| {
        let length = format!("--frames {frames}");
        space.ok(&format!(
            "run {study} {length} --set channel.correlation={correlation} --out made --force"
        ));
        format!("check {study} {length} --set channel.recorded.file=made/trace.h5")
    };
    let preview = space.json(&measured("Jakes(0.2Hz)", 6000));
    let shift_hz = CLARKE_CYCLES / number(&preview, "/coherence/time_s");
    assert_within(shift_hz, 0.18, 0.22);
    let matching = preview["coherence"]["matching_correlation"]
        .as_str()
        .unwrap();
    let modelled_s = coherence_s(&space, &format!("--set 'channel.correlation={matching}'"));
    assert_within(CLARKE_CYCLES / modelled_s / shift_hz, 0.99, 1.01);

    let printed = space.ok(&measured("Independent", 200)).stdout;
    assert!(
        printed.contains("under one frame, measured on 200 frames"),
        "{printed}"
    );
    assert!(!printed.contains("short record"), "{printed}");
    let printed = space.ok(&measured("Jakes(0.02Hz)", 200)).stdout;
    assert!(printed.contains("short record"), "{printed}");
    for (correlation, frames) in [("Jakes(0Hz)", 20), ("Independent", 1)] {
        let printed = space.ok(&measured(correlation, frames)).stdout;
        assert!(printed.contains("the gains do not change"), "{printed}");
    }
}

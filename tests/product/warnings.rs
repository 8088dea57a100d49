//! Studies that are valid, but whose results would mislead in silence.

use crate::workspace::Workspace;

/// The command must warn with all of `parts`, and not at all after the `remedy` is added.
#[track_caller]
fn assert_warns(line: &str, parts: &[&str], remedy: &str) {
    let space = Workspace::new();
    let warned = space.ok(line).stderr;
    assert!(
        warned.contains("warning: ") && parts.iter().all(|part| warned.contains(part)),
        "{line}: {warned}"
    );
    let quiet = space.ok(remedy).stderr;
    assert!(!quiet.contains("warning: "), "{remedy}: {quiet}");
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
    let study = "run charged --replications 3 --trace off --vary radio.constant_rate=10kbps,50kbps --vary seed=1,2 --policy psa";
    assert_warns(
        study,
        &["sweeping radio.constant_rate changes nothing"],
        &format!("{study} --policy crsa"),
    );
}

#[test]
fn frames_in_which_no_time_passes() {
    let study = "run paper --replications 2 --frames 50 --trace off --policy crsa --set radio.constant_rate=30Mbps";
    assert_warns(
        study,
        &["no simulated time passes", "100% under crsa"],
        &format!("{study} --set frames.timing=Periodic(1s)"),
    );
}

#[test]
fn a_backlog_that_is_too_large_to_send() {
    let study = "run bursty --replications 2 --frames 400 --trace off --set traffic.arrivals=Poisson(3) \
                 --set traffic.undelivered=Queue(buffer:1Mbit";
    assert_warns(
        &format!("{study})"),
        &["backlog", "AsMuchAsFits"],
        &format!("{study},batch:AsMuchAsFits)"),
    );
}

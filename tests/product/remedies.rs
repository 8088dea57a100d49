//! Each remedy that a warning prints is tried on a study that gets the warning.

use serde_json::Value;

use crate::workspace::{Workspace, number};

/// What a remedy must do to the results, besides removing the warning.
#[derive(Clone, Copy)]
enum Effect {
    /// The studies are run. No policy delivers less or is on for less.
    NoLoss,
    /// They are only checked, since the first one is too large to run or is not physical.
    Unjudged,
}

/// The options that follow a warning's advice.
#[derive(Clone, Copy)]
enum Remedy<'a> {
    /// The first option that is printed after these words, as it is printed.
    Pasted(&'a str),
    /// An option that ends with the quantity that is printed after these words.
    Quoted(&'a str, &'a str),
    /// The warning has these words, and the options do what they say.
    Followed(&'a str, &'a str),
}

use Effect::{NoLoss, Unjudged};
use Remedy::{Followed, Pasted, Quoted};

/// A study, the words that tell its warning from others, a remedy, and its effect.
type Case<'a> = (&'a str, &'a str, Remedy<'a>, Effect);

#[track_caller]
fn after<'a>(text: &'a str, words: &str) -> &'a str {
    match text.split_once(words) {
        Some((_, rest)) => rest,
        None => panic!("`{words}` is not in: {text}"),
    }
}

impl Remedy<'_> {
    fn options(self, warning: &str) -> String {
        match self {
            Pasted(words) => {
                let rest = after(after(warning, words), "--");
                let (flag, rest) = rest.split_once(' ').unwrap();
                let value = if rest.starts_with('\'') {
                    rest.lines().next().unwrap()
                } else {
                    let word = rest.split_whitespace().next().unwrap();
                    word.trim_end_matches([',', ';'])
                };
                format!("--{flag} {value}")
            }
            Quoted(words, option) => {
                let line = after(warning, words).lines().next().unwrap();
                let quantity: String = line.split_whitespace().take(2).collect();
                format!("{option}{}", quantity.trim_end_matches(','))
            }
            Followed(words, options) => {
                after(warning, words);
                options.to_owned()
            }
        }
    }
}

/// The warnings and the JSON.
fn outcome(workspace: &Workspace, study: &str, effect: Effect) -> (String, Value) {
    let line = match effect {
        NoLoss => format!("run {study} --trace off --json"),
        Unjudged => format!("check {study} --json"),
    };
    let output = workspace.ok(&line);
    (output.stderr, serde_json::from_str(&output.stdout).unwrap())
}

fn try_remedies(workspace: &Workspace, cases: &[Case]) {
    for &(study, symptom, remedy, effect) in cases {
        let (warned, before) = outcome(workspace, study, effect);
        let warning = after(after(&warned, "warning: "), symptom);
        let cured = format!("{study} {}", remedy.options(warning));
        let (still_warned, now) = outcome(workspace, &cured, effect);
        assert!(!still_warned.contains(symptom), "{cured}: {still_warned}");
        if let Unjudged = effect {
            continue;
        }
        for policy in 0..before["policies"].as_array().unwrap().len() {
            for figure in ["delivery_ratio", "lifetime/uptime/value"] {
                let pointer = format!("/policies/{policy}/{figure}");
                let Some(was) = before.pointer(&pointer).and_then(Value::as_f64) else {
                    assert_ne!(figure, "delivery_ratio");
                    continue;
                };
                assert!(number(&now, &pointer) >= was - 1e-9, "{cured}: {pointer}");
            }
        }
    }
}

/// One user 3 m from its HAP, for two seconds.
const TINY: &str = r#"Scenario(
    replications: 1,
    policies: ["psa", "crsa"],
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 3, y: 0)]),
    radio: (hap_power: "3 W", max_power: "1 mW"),
    battery: (capacity: "20 uJ", initial: "1 uJ"),
    consumption: (idle: "1 uW"),
    frames: (count: 20, timing: Periodic("100 ms")),
)"#;

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("tiny.ron", TINY);
    workspace
}

#[test]
fn the_remedies_for_hardware_work() {
    let starved = "tiny.ron --set harvester=Linear(0.01%)";
    let typical = "the typical user harvests";
    let unused = "tiny.ron --set devices=[(name:big)]";
    let boot = "tiny.ron --set consumption.boot=1uJ";
    let cases = [
        (
            starved,
            typical,
            Followed("the harvester", "--set harvester.0=50%"),
            NoLoss,
        ),
        (
            starved,
            typical,
            Followed("radio.hap_power", "--set radio.hap_power=3kW"),
            Unjudged,
        ),
        (
            starved,
            typical,
            Followed("ambient", "--set ambient.power=5uW"),
            NoLoss,
        ),
        (
            unused,
            "no user has",
            Followed("in `device`", "--set device=big"),
            NoLoss,
        ),
        (
            unused,
            "no user has",
            Followed("layout", "--set topology.users[0].device=big"),
            NoLoss,
        ),
        (
            boot,
            "boot has no",
            Followed("restart_at", "--set battery.restart_at=5uJ"),
            NoLoss,
        ),
    ];
    try_remedies(&workspace(), &cases);
}

#[test]
fn the_remedies_for_a_device_that_keeps_turning_off_and_on_work() {
    let capacitor = "powercast --set battery.capacitor.on=1.0200001V --set consumption.boot=0J \
                     --set consumption.idle=10mW";
    let battery = "tiny.ron --set battery.restart_at=1nJ --set consumption.idle=1mW";
    let symptom = "can turn off and on";
    let wider = Followed("battery.capacitor.on", "--set battery.capacitor.on=1.03V");
    let lower = Followed("battery.capacitor.off", "--set battery.capacitor.off=1V");
    let larger = Followed("capacitance", "--set battery.capacitor.capacitance=100F");
    let later = Quoted("at least", "--set battery.restart_at=");
    let cases = [
        (capacitor, symptom, wider, Unjudged),
        (capacitor, symptom, lower, Unjudged),
        (capacitor, symptom, larger, Unjudged),
        (battery, symptom, later, Unjudged),
    ];
    try_remedies(&workspace(), &cases);
}

#[test]
fn the_remedies_for_a_rate_above_capacity_work() {
    let study = "tiny.ron --set radio.sinr_threshold=-20dB";
    let symptom = "times the capacity";
    let slower = Quoted("Lower the rate to", "--set radio.constant_rate=");
    let cases = [
        (study, symptom, slower, Unjudged),
        (study, symptom, Pasted("Shannon's"), Unjudged),
    ];
    try_remedies(&workspace(), &cases);
}

#[test]
fn the_remedies_for_time_and_for_the_disk_work() {
    let timeless = "tiny.ron --set frames.timing=BackToBack --set radio.constant_rate=30Mbps";
    let periodic = Quoted("as in", "--set frames.timing=");
    let short_day = "tiny.ron --set ambient=(points:[(0h,50),(10h,0)],scale:1uW,looping:true)";
    let own_length = Followed("its own length", "--set ambient.period=20h");
    // Petabytes in full, and over 100 TB even as one row per frame.
    let vast = "lifetime --frames 4e9 --replications 1000 --trace full";
    let cases = [
        (timeless, "no simulated time", periodic, NoLoss),
        (short_day, "repeats every 20 h", Pasted("a day"), NoLoss),
        (short_day, "repeats every 20 h", own_length, NoLoss),
        (
            vast,
            "the disk has",
            Followed("--trace off", "--trace off"),
            Unjudged,
        ),
    ];
    try_remedies(&workspace(), &cases);
}

/// Packets come in bursts that cost more than a battery holds.
const BURSTS: &str = "tiny.ron --frames 300 --set consumption.circuit=500uW \
    --set battery.initial=100% --set battery.reserve=2uJ \
    --set traffic=(demand:200,arrivals:Poisson(3),undelivered:Queue(buffer:100kbit))";

#[test]
fn a_backlog_gets_advice_only_where_it_helps() {
    let workspace = workspace();
    let symptom = "backlog is often too large";
    try_remedies(&workspace, &[(BURSTS, symptom, Pasted("in parts"), NoLoss)]);

    // Here smaller batches wake the radio more often, and deliver less.
    let waking = format!(
        "{BURSTS} --policy psa --set consumption.wake=15uJ --set radio.hap_power=1W \
         --set battery.capacity=200uJ"
    );
    let (warned, whole) = outcome(&workspace, &waking, NoLoss);
    assert!(
        warned.contains(symptom) && !warned.contains("batch"),
        "{warned}"
    );
    let in_parts = format!("{waking} --set traffic.undelivered.batch=1");
    let (_, parts) = outcome(&workspace, &in_parts, NoLoss);
    let delivered = |summary| number(summary, "/policies/0/delivery_ratio");
    assert!(delivered(&parts) < delivered(&whole));
}

#[test]
fn the_remedies_for_recorded_gains_work() {
    let workspace = workspace();
    workspace.write("gains.csv", "1e-4\n".repeat(40));
    workspace.write("rssi.csv", format!("rssi\n{}", "-40\n".repeat(40)));
    workspace.write("wide.csv", "1e-4,1e-4,1e-4,1e-4,1e-4\n".repeat(2));
    workspace.write("lost.csv", format!("{}1\n{0}", "1e-4\n".repeat(20)));

    let rows: String = (0..40).map(|second| format!("{second},-40\n")).collect();
    workspace.write("log.csv", format!("time (s),gain (dB)\n{rows}"));

    let shared = "tiny.ron --set channel.recorded=gains.csv --set replications=2";
    let parts = "--set channel.recorded.frames_per_replication=20";
    let too_few =
        format!("{shared} {parts} --set channel.recorded.looping=true --set replications=3");
    let sharing = "share the same recorded gains";
    let fewer = Quoted("set replications:", "--replications ");
    let rssi = "tiny.ron --set channel.recorded=(file:rssi.csv,unit:dB)";
    let wide = "paper --replications 1 --set channel.recorded=wide.csv";
    let log = "tiny.ron --set channel.recorded=log.csv";
    let lost = "tiny.ron --set channel.recorded=lost.csv";
    // A lost sample needs a rule for gaps too.
    let as_lost = "--set channel.recorded.missing=1 --set channel.recorded.gaps=Hold";
    let missing = Followed("`missing`", as_lost);
    let cases = [
        (
            shared,
            sharing,
            Followed("frames_per_replication", parts),
            NoLoss,
        ),
        (shared, sharing, fewer, Unjudged),
        (&too_few, sharing, fewer, Unjudged),
        (rssi, "is read as a gain", Pasted("- "), Unjudged),
        (wide, "is read as 5 users", Pasted("one link"), Unjudged),
        (wide, "is read as 5 users", Pasted("one frame"), Unjudged),
        (log, "played as one frame", Pasted("resample"), NoLoss),
        (log, "played as one frame", Pasted("to keep"), NoLoss),
        (lost, "has a power gain", missing, Unjudged),
    ];
    try_remedies(&workspace, &cases);
}

#[test]
fn the_remedies_for_a_measured_harvester_work() {
    let workspace = workspace();
    let rows = "-20,0.01\n-10,0.5\n-5,0.1\n0,0.6\n5,0.2\n10,0.5\n";
    workspace.write("percent.csv", format!("input (dBm),efficiency (%)\n{rows}"));
    workspace.write("plain.csv", format!("input (dBm),efficiency\n{rows}"));
    let study = "tiny.ron --set harvester=Table(percent.csv)";
    let retitled = Followed("without %", "--set harvester.file=plain.csv");
    try_remedies(&workspace, &[(study, "best efficiency", retitled, NoLoss)]);

    let warned = workspace.ok("fit-harvester plain.csv").stderr;
    let field = after(&warned, "the measurements themselves: ")
        .lines()
        .next();
    workspace.write("pasted.ron", format!("Scenario({})", field.unwrap()));
    let near = "--set topology=Explicit(haps:[(x:0,y:0)],users:[(x:1,y:0)])";
    let told = workspace.ok(&format!("check pasted.ron {near}")).stderr;
    assert!(!told.contains("warning: "), "{told}");
}

#[test]
fn the_remedies_for_a_layout_that_may_be_in_degrees_work() {
    let workspace = workspace();
    workspace.write(
        "site.csv",
        "kind,x,y\nhap,48.1371,11.5754\nuser,48.1372,11.5755\n",
    );
    let study = "tiny.ron --set topology=File(site.csv)";
    let symptom = "may be degrees";
    let cases = [
        (study, symptom, Pasted("latitude, longitude"), Unjudged),
        (study, symptom, Pasted("longitude, latitude"), Unjudged),
        (study, symptom, Pasted("metres"), Unjudged),
    ];
    try_remedies(&workspace, &cases);
}

#[test]
fn the_remedies_for_channels_in_time_work() {
    let doppler = "tiny.ron --set channel.correlation=Doppler(0.5Hz)";
    let motion = "tiny.ron --set channel.correlation=Motion(frequency:915MHz)";
    let distance = "tiny.ron --set channel.shadowing_drift=CorrelationDistance(5m)";
    let two = "tiny.ron --set channel.correlation=Motion(frequency:915MHz) \
               --set mobility=Waypoints(1) --set channel.propagation=FreeSpace(2.4GHz)";
    let still = "no user moves";
    let moving = Followed("Set mobility", "--set mobility=Waypoints(1)");
    let jakes = Followed("use Jakes", "--set channel.correlation=Jakes(1Hz)");
    let timed = Followed(
        "CorrelationTime",
        "--set channel.shadowing_drift=CorrelationTime(5s)",
    );
    let same = Followed(
        "the same frequency",
        "--set channel.correlation.frequency=2.4GHz",
    );
    let cases = [
        (doppler, "Doppler matches", Pasted("use Jakes"), Unjudged),
        (motion, still, moving, Unjudged),
        (motion, still, jakes, Unjudged),
        (distance, still, moving, Unjudged),
        (distance, still, timed, Unjudged),
        (two, "the carrier is", same, Unjudged),
    ];
    try_remedies(&workspace(), &cases);
}

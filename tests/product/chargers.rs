//! Chargers and beams, against closed forms and known optima.

use serde_json::Value;
use wpcn_sim::learning::{Reward, Task};
use wpcn_sim::policy::{Charger, ChargerView, Charging, Complex, Registry};
use wpcn_sim::summary::{Measure, PolicySummary};
use wpcn_sim::{Error, Simulation};

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// One HAP, and users that only idle, on a fixed channel.
const IDLERS: &str = r#"Scenario(
    replications: 1, policies: ["psa"], trace: Off,
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 3, y: 4)]),
    channel: (shadowing: "0 dB", fading: None),
    radio: (hap_power: "3 W", charger: OnDemand),
    harvester: Linear(efficiency: "40%"),
    battery: (capacity: "100 uJ", initial: "50%"),
    consumption: (idle: "1 uW"),
    traffic: (arrivals: Bernoulli(0)),
    frames: (count: 30000, timing: Periodic("100 ms")),
)"#;

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("idlers.ron", IDLERS);
    space
}

fn radiated_w(summary: &Value) -> f64 {
    number(summary, "/policies/0/radiated_w/value")
}

#[test]
fn on_demand_is_within_3_percent_of_the_least_power_that_keeps_everyone_alive() {
    let space = workspace();
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/beams.json")).unwrap();
    assert_eq!(cases.len(), 6);
    for case in cases {
        let places = case["users_xy_m"].as_array().unwrap().iter();
        let users: Vec<_> = places
            .map(|at| format!("(x:{},y:{})", at[0], at[1]))
            .collect();
        let summary = space.json(&format!(
            "run idlers.ron --set radio.antennas={} --set topology.users=[{}]",
            case["antennas"],
            users.join(",")
        ));
        assert_eq!(number(&summary, "/policies/0/lifetime/deaths"), 0.0);
        assert_within(
            radiated_w(&summary) / number(&case, "/least_mean_power_w"),
            0.97,
            1.03,
        );
    }
}

#[test]
fn on_demand_starts_a_cold_user_and_gives_up_on_one_that_it_cannot_save() {
    let space = workspace();
    let cold = space.json(
        "run idlers.ron --frames 2000 --set battery=(capacitor:(capacitance:100uF,max:2V,off:1V))",
    );
    assert_eq!(
        number(&cold, "/policies/0/lifetime/restarts/never_started/value"),
        0.0
    );
    assert_eq!(number(&cold, "/policies/0/lifetime/deaths"), 0.0);
    // At 40 m it harvests a twentieth of its idle draw, and would live for 50 s.
    let far = space.json("run idlers.ron --frames 2000 --set topology.users=[(x:40,y:0)]");
    assert_eq!(radiated_w(&far), 0.0);
}

#[test]
fn on_demand_uses_the_real_harvester_and_several_haps_at_once_if_it_takes_them() {
    // Each HAP brings 36 uW, and the harvester needs 50 uW.
    let summary = workspace().json(
        "run idlers.ron --frames 5000 --set harvester=Linear(efficiency:40%,sensitivity:50uW) \
         --set topology.haps=[(x:0,y:0),(x:6,y:8)]",
    );
    assert_eq!(number(&summary, "/policies/0/lifetime/deaths"), 0.0);
    assert_within(radiated_w(&summary), 0.1, 0.3);
}

/// A charger that is a function.
#[derive(Clone, Copy)]
struct Given(fn(&ChargerView, &mut Charging));

impl Charger for Given {
    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        (self.0)(view, charging);
        Ok(())
    }
}

fn run_with(
    charge: fn(&ChargerView, &mut Charging),
    sets: &[&str],
) -> Result<PolicySummary, Error> {
    let space = workspace();
    let mut study = Simulation::new(space.path("idlers.ron"))
        .registry(Registry::default().with_charger("Given", move |_| Given(charge)))
        .set("radio.charger=Given")
        .set("radio.antennas=8");
    for set in sets {
        study = study.set(*set);
    }
    Ok(study.out(space.path("out")).run()?.summary().policies[0].clone())
}

fn aim(view: &ChargerView, charging: &mut Charging) {
    let beam = view.beam_toward(0, 0);
    charging.set_power(0, view.limit_w(0, Some(&beam)));
    charging.set_beam(0, &beam);
}

/// What the user harvests with a beam toward it, over what it would from one antenna without fading.
fn beam_gain(sets: &[&str]) -> f64 {
    let plain = run_with(aim, &["radio.antennas=1"]).unwrap();
    run_with(aim, sets).unwrap().energy_j.harvested / plain.energy_j.harvested
}

#[test]
fn a_beam_toward_one_user_has_a_mean_gain_of_the_number_of_antennas() {
    assert_close(beam_gain(&[]), 8.0);
    assert_close(beam_gain(&["radio.antennas=64"]), 64.0);
    for fading in ["channel.fading=Rayleigh", "channel.fading=Rician(3)"] {
        for correlation in ["Independent", "Coefficient(0.5)", "Jakes(3Hz)"] {
            let gain = beam_gain(&[fading, &format!("channel.correlation={correlation}")]);
            assert_within(gain, 7.85, 8.15);
        }
    }
}

#[test]
fn a_beams_gain_follows_the_law_for_phase_error() {
    for degrees in [20.0f64, 60.0, 180.0] {
        let expected = 1.0 + 7.0 * (-degrees.to_radians().powi(2)).exp();
        assert_within(
            beam_gain(&[&format!("radio.phase_error={degrees}deg")]) / expected,
            0.98,
            1.02,
        );
    }
}

#[test]
fn a_beam_gains_only_what_is_known_of_the_channel() {
    // A gain that is a frame old has the correlation ρ, so the beam gains 1 + (M − 1)·ρ².
    let stale = [
        "channel.fading=Rayleigh",
        "channel.correlation=Coefficient(0.6)",
        "knowledge.delay=1",
    ];
    assert_within(beam_gain(&stale) / (1.0 + 7.0 * 0.36), 0.97, 1.03);
    // The mean is the line of sight, which has 3/4 of the power.
    let mean = ["channel.fading=Rician(3)", "knowledge.downlink=Mean"];
    assert_within(beam_gain(&mean) / (8.0 * 0.75 + 0.25), 0.98, 1.02);
}

#[test]
fn blockage_weakens_all_the_antennas_of_a_link_together() {
    // A quarter of the time is 10 dB weaker.
    let blockage = "channel.blockage=(loss: 10dB, blocked: 0.2s, clear: 0.6s)";
    assert_within(beam_gain(&[blockage]) / (8.0 * 0.775), 0.98, 1.02);
    // A beam that is a frame old is as good, since blockage turns no phase.
    assert_close(
        beam_gain(&[blockage, "knowledge.delay=1"]),
        beam_gain(&[blockage]),
    );
}

#[test]
fn a_moving_user_outruns_a_stale_beam_as_clarkes_model_says() {
    // It moves 1/2π of a wavelength in each frame, and J0(1) is 0.7652.
    let moving = |delay: &str| {
        let sets = [
            "channel.fading=Rayleigh",
            "channel.correlation=Motion(frequency: 477.135MHz)",
            "channel.path_loss.exponent=1e-9",
            "mobility=RandomWalk(speed: 1m/s)",
            delay,
        ];
        run_with(aim, &sets).unwrap().energy_j.harvested
    };
    let share = moving("knowledge.delay=1") / moving("knowledge.delay=0");
    assert_within(8.0 * share / (1.0 + 7.0 * 0.7652f64.powi(2)), 0.97, 1.03);
}

#[test]
fn the_bound_is_that_of_each_policys_own_charging() {
    // An empty user alone meets the bound, however long its charger makes it wait.
    let sets = [
        "frames=(count: 1)",
        "traffic=(demand: 1000)",
        "battery.initial=0",
        "consumption.idle=0",
        "statistics.bound=true",
    ];
    let plain = run_with(aim, &[&sets[..], &["radio.charger=Constant"]].concat()).unwrap();
    let aimed = run_with(aim, &sets).unwrap();
    let length_s = |policy: &PolicySummary| policy.schedule_length_s.mean;
    assert!(length_s(&aimed) < length_s(&plain) / 2.0);
    for policy in [plain, aimed] {
        assert_within(
            policy.versus_bound.unwrap().ratio.value,
            1.0 - 1e-6,
            1.0 + 1e-6,
        );
    }
}

#[test]
fn a_line_of_sight_turns_by_the_sine_of_the_direction() {
    let check: fn(&ChargerView, &mut Charging) = |view, _| {
        let channel = view.channel(0, 0);
        let step = Complex::cis(std::f64::consts::PI * 0.8);
        assert!(
            channel
                .windows(2)
                .all(|pair| (pair[1] / pair[0] - step).norm() < 1e-12)
        );
    };
    assert_eq!(run_with(check, &["frames.count=1"]).unwrap().frames, 1);
}

#[test]
fn a_limit_on_eirp_lowers_the_power_of_a_beam() {
    let sets = [
        "frames.count=2",
        "radio.max_eirp=4W",
        "radio.hap_antenna_gain=3.0103dBi",
    ];
    assert_within(
        run_with(aim, &sets).unwrap().radiated_w.unwrap().value,
        0.2499,
        0.2501,
    );
    let constant = run_with(aim, &[&sets[..], &["radio.charger=Constant"]].concat()).unwrap();
    assert_within(constant.radiated_w.unwrap().value, 1.999, 2.001);
}

#[test]
fn a_bad_power_or_beam_breaks_a_rule() {
    let rule = |charge, sets: &[&str]| run_with(charge, sets).unwrap_err().to_string();
    assert!(rule(|_, all| all.set_power(0, 3.001), &[]).contains("power above the limit"));
    assert!(rule(|_, all| all.set_power(0, f64::NAN), &[]).contains("not finite"));
    let dark = "changes=[(frame: 4, change: HapDark(0))]";
    assert!(rule(|_, all| all.set_power(0, 1.0), &[dark]).contains("frame 4"));
    assert!(rule(|_, all| all.set_beam(0, &[Complex::ONE; 8]), &[]).contains("not a unit vector"));
    assert!(rule(|_, all| all.set_beam(0, &[Complex::ONE]), &[]).contains("1 weights"));
    assert!(rule(|_, all| all.set_power(0, 3.0), &["radio.max_eirp=2W"]).contains("EIRP"));
}

#[test]
fn what_a_charger_cannot_work_with_is_refused() {
    let space = workspace();
    space.write("gains.csv", "user_0\n1e-5\n");
    space.write(
        "program.ron",
        "(radio: (charger: External(command: [\"true\"])))",
    );
    for (options, cause) in [
        ("--set radio.charger=OnDemnad", "OnDemand"),
        ("--set frames.timing=BackToBack", "periodic frames"),
        ("--set radio.antennas=65", "1 to 64"),
        ("--policy psa(antennas:2)", "radio.antennas"),
        (
            "--set radio.antennas=2 --set channel.fading=Nakagami(2)",
            "phase",
        ),
        (
            "--set radio.antennas=2 --set channel.recorded=gains.csv",
            "complex gain",
        ),
        ("--set radio.phase_error=20", "no unit"),
        ("--foresight", "the bound does not hold"),
    ] {
        space.fails(&format!("run idlers.ron {options}"), 2, &[cause]);
    }
    space.fails("run program.ron", 2, &["--allow-external"]);
    space.fails("check paper --set topology.cells=1000 --set topology.area_radius=2km --set radio.antennas=64", 2, &["× 64 antennas"]);
}

#[test]
fn more_antennas_and_other_chargers_leave_a_policys_results_alone() {
    let space = workspace();
    let short = "--replications 2 --frames 300";
    let plain = space.json(&format!("run lifetime --policy adaptive {short}"));
    let beside = space.json(&format!("run on-demand {short}"));
    for key in ["energy_j", "bits", "radiated_w"] {
        assert_eq!(plain["policies"][0][key], beside["policies"][0][key]);
    }
    assert_close(radiated_w(&plain), 12.0);
}

#[test]
fn radiated_power_decides_the_verdict_where_chargers_differ() {
    let space = workspace();
    let study = Simulation::new(space.path("idlers.ron"))
        .set("replications=5")
        .set("channel.fading=Rayleigh")
        .set("frames.count=3000");
    let study = study.policy("psa(charger: Constant)").policy("psa");
    let results = study.out(space.path("out")).run().unwrap();
    let summary = results.summary();
    assert_eq!(summary.winner.as_deref(), Some("psa"));
    let lead = &summary.judgement.as_ref().unwrap().leads[0];
    assert_eq!(lead.measure, Measure::Radiated);
    assert_close(
        lead.by.value,
        1.0 - summary.policies[1].radiated_w.unwrap().value / 3.0,
    );
}

#[test]
fn a_charger_that_lives_on_the_initial_charge_gets_a_warning() {
    let space = workspace();
    // It gives up on this user, which has the charge for 50 s.
    let study = "run idlers.ron --replications 3 --frames 600 --set topology.users=[(x:40,y:0)]";
    let summary = space.json(&format!(
        "{study} --policy psa --policy psa(charger:Constant)"
    ));
    assert!(
        summary["warnings"]
            .to_string()
            .contains("came from their initial charge (99")
    );
    assert!(
        summary["warnings"]
            .to_string()
            .contains("100% of users died")
    );
    // The charge lasts 500 frames, which is a fifth of 2500.
    for frames in [50, 400] {
        let short = study.replace("600", &frames.to_string());
        let warnings = space.json(&format!("{short} --policy psa"))["warnings"].to_string();
        let (_, advice) = warnings.split_once("let users die; use ").unwrap();
        assert_within(
            advice.split(' ').next().unwrap().parse().unwrap(),
            2490.0,
            2510.0,
        );
    }
}

#[test]
fn a_saving_of_power_is_a_share_of_the_greater_power_at_both_ends_of_its_interval() {
    // Powers of 3 W and 0 W give an interval that is far wider than their mean.
    let space = workspace();
    let off = Given(|_, _| {});
    let registry = Registry::default()
        .with_charger("Off", move |_| off)
        .with_charger("Once", move |setup| {
            if setup.replication == 0 {
                Given(aim)
            } else {
                off
            }
        });
    let results = Simulation::new(space.path("idlers.ron"))
        .registry(registry)
        .set("replications=2")
        .set("frames.count=200")
        .policy("psa(charger: Once)")
        .policy("psa(charger: Off)")
        .out(space.path("out"))
        .run()
        .unwrap();
    let leads = &results.summary().judgement.as_ref().unwrap().leads;
    let saved = leads
        .iter()
        .find(|lead| lead.measure == Measure::Radiated)
        .unwrap()
        .by;
    assert_close(saved.value, 1.0);
    assert_close(saved.low.unwrap(), -1.0);
}

#[test]
fn a_swept_angle_is_a_number_of_degrees() {
    let summary = workspace().json(
        "run idlers.ron --frames 2 --set radio.antennas=2 --vary radio.phase_error=5deg,1rad",
    );
    assert_eq!(number(&summary, "/points/0/settings/0/value"), 5.0);
    assert_close(
        number(&summary, "/points/1/settings/0/value"),
        180.0 / std::f64::consts::PI,
    );
}

#[test]
fn a_what_if_replay_gives_another_charger_the_same_channels() {
    let space = workspace();
    let short = "on-demand --replications 2 --frames 200 --trace full";
    space.ok(&format!("run {short} --policy psa --out constant"));
    let charged = "--policy psa(charger:OnDemand)";
    let replayed = space.json(&format!("replay constant {charged} --out what-if"));
    assert_eq!(
        replayed["policies"],
        space.json(&format!("run {short} {charged}"))["policies"]
    );
    assert!(
        space
            .ok("replay what-if")
            .stdout
            .contains("matches the record")
    );
}

#[test]
fn a_learner_sets_powers_and_is_charged_for_them_and_can_be_copied() {
    let episodes = Simulation::new("stale").episodes().unwrap();
    let reward = Reward::new([("radiated", 1.0)]).unwrap();
    let mut task = Task::of_powers(&episodes, "adaptive", reward, 1, 0).unwrap();
    for _ in 0..20 {
        let transition = task.step(&[10, 5, 0, 1]).unwrap();
        assert_close(transition.reward, -0.4);
        assert_close(transition.frame.unwrap().radiated_j, 0.48);
    }
    assert!(
        task.step(&[11, 0, 0, 0])
            .unwrap_err()
            .to_string()
            .contains("HAP 0")
    );
    let mut copy = Task::restore(&episodes, &task.save().unwrap()).unwrap();
    for _ in 0..20 {
        assert_eq!(
            task.step(&[3; 4]).unwrap().frame,
            copy.step(&[3; 4]).unwrap().frame
        );
    }
}

#[test]
fn a_target_precision_covers_radiated_power_where_chargers_differ() {
    let summary = workspace().json(
        "run idlers.ron --policy psa --policy psa(charger:Constant) --set channel.shadowing=3dB \
         --frames 2000 --replications 10 --until-precision 20% --max-replications 400",
    );
    let power_w = |end: &str| number(&summary, &format!("/policies/0/radiated_w/{end}"));
    assert!(number(&summary, "/replications") > 10.0);
    assert_within(power_w("high") / power_w("value"), 1.0, 1.2);
}

#[test]
fn on_demand_feeds_a_full_user_whose_store_lasts_less_than_a_frame() {
    let summary = workspace().json(
        "run idlers.ron --set battery.initial=100% --set frames.timing=Periodic(150s) --frames 20",
    );
    assert_eq!(number(&summary, "/policies/0/lifetime/deaths"), 0.0);
}

#[test]
fn the_link_budget_keeps_to_a_limit_on_eirp() {
    let space = workspace();
    let budget =
        |set: &str| space.json(&format!("check idlers.ron --set radio.{set}"))["edge_user"].clone();
    assert_eq!(budget("max_eirp=0.25W"), budget("hap_power=0.25W"));
    assert_ne!(budget("max_eirp=0.25W"), budget("max_eirp=3W"));
}

#[test]
fn options_for_a_charger_that_has_none_are_answered_with_how_to_vary_it() {
    for attempt in [
        "--set radio.charger=OnDemand(level:1)",
        "--vary radio.charger.level=1,2",
    ] {
        workspace().fails(
            &format!("check lifetime {attempt}"),
            2,
            &["sweep radio.charger over"],
        );
    }
}

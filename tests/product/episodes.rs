//! Stepping the engine gives what a study gives, and a copy of an episode gives what it gives.

use wpcn_sim::learning::{Agent, Interface, Reward, Step, Task, observation_size};
use wpcn_sim::policy::{self, Decision, Policy, Psa, Rate, Registry, View};
use wpcn_sim::{Control, Episode, Episodes, Error, FrameOutcome, Simulation};

use crate::workspace::{Workspace, number};

const MIXED: &str = include_str!("../data/mixed.ron");
const SCHEDULERS: [&str; 6] = ["psa", "mpa", "crsa", "mcns", "round-robin", "frugal"];

fn delivered_bits(study: Simulation, workspace: &Workspace) -> f64 {
    let study = study.set("replications=2").out(workspace.path("out"));
    let json = study.force().run().unwrap().to_json();
    number(
        &serde_json::from_str(&json).unwrap(),
        "/policies/0/bits/delivered",
    )
}

/// The frames that are left of an episode.
fn finish(episode: &mut Episode, mut decide: impl FnMut(&View) -> Decision) -> Vec<FrameOutcome> {
    let mut frames = Vec::new();
    while !episode.is_over() {
        let decision = decide(&episode.view());
        if let Some(frame) = episode.step(decision).unwrap() {
            frames.push(frame);
        }
    }
    frames
}

fn interface(step: Step, scheduler: &str) -> Interface {
    Interface {
        step,
        scheduler: scheduler.to_owned(),
    }
}

/// A learner whose action depends on every digit of the observation.
#[derive(Clone)]
struct Hasher {
    /// The most that each entry of an action can be.
    limits: Vec<usize>,
    users: usize,
}

impl Hasher {
    fn new(episodes: &Episodes, step: Step) -> Self {
        let users = episodes.cell_sizes().iter().sum();
        let limits = match step {
            Step::Frame => vec![1; users],
            Step::Slot => episodes.cell_sizes(),
        };
        Self { limits, users }
    }

    fn choose(&self, observation: &[f32]) -> Vec<i64> {
        let digits = observation
            .iter()
            .map(|value| value.to_bits() as usize % 1009);
        let hash: usize = digits.sum();
        let entry = |(place, most): (usize, &usize)| ((hash >> place) % (most + 1)) as i64;
        self.limits.iter().enumerate().map(entry).collect()
    }

    /// The step's reward, and the frame that ended in it.
    fn step(&self, task: &mut Task) -> (f64, Option<FrameOutcome>) {
        let mut observation = vec![0.0; observation_size(self.users)];
        task.observe(&mut observation);
        assert!(observation.iter().all(|value| value.abs() <= 1.0));
        let transition = task.step(&self.choose(&observation)).unwrap();
        (transition.reward, transition.frame)
    }

    fn finish(&self, task: &mut Task) -> Vec<(f64, Option<FrameOutcome>)> {
        let mut steps = Vec::new();
        while !task.episode().is_over() {
            steps.push(self.step(task));
        }
        steps
    }
}

#[test]
fn an_episode_delivers_what_the_same_policy_does_in_a_study() {
    let workspace = Workspace::new();
    let study = Simulation::new(workspace.path("eventful.ron"))
        .set("seed=7")
        .policy("psa");
    let episodes = study.clone().episodes().unwrap();
    let mut bits = 0.0;
    for replication in 0..2 {
        let mut episode = episodes.start(7, replication, Rate::Continuous).unwrap();
        let mut psa = Psa::default();
        for frame in finish(&mut episode, |view| psa.decide(view)) {
            bits += frame.delivered_bits;
        }
        assert!(!episode.has_died() && episode.step(Decision::EndFrame).is_err());
    }
    assert!(bits > 0.0);
    assert_eq!(bits, delivered_bits(study, &workspace));
}

#[test]
fn an_agent_does_in_a_study_what_it_did_in_training_and_its_trace_replays() {
    let workspace = Workspace::new();
    let study = Simulation::new(workspace.path("eventful.ron")).set("seed=7");
    let episodes = study.clone().episodes().unwrap();
    let reward = Reward::new([("delivery", 1.0)]).unwrap();
    for interface in [
        interface(Step::Frame, "psa"),
        interface(Step::Frame, "mcns"),
        interface(Step::Frame, "crsa"),
        interface(Step::Slot, "psa"),
    ] {
        let learner = Hasher::new(&episodes, interface.step);
        let mut bits = 0.0;
        for replication in 0..2 {
            let mut task = Task::new(&episodes, &interface, reward, 7, replication).unwrap();
            for (_, frame) in learner.finish(&mut task) {
                bits += frame.map_or(0.0, |frame| frame.delivered_bits);
            }
        }
        let registry = Registry::default().with("agent", "", move |setup| {
            let learner = learner.clone();
            let choose = move |observation: Vec<f32>, _| Ok(learner.choose(&observation));
            Agent::new(&interface, setup, choose).unwrap()
        });
        let with_agent = study.clone().registry(registry).policy("agent");
        assert!(bits > 0.0);
        assert_eq!(bits, delivered_bits(with_agent, &workspace));
        Simulation::new(workspace.path("out")).verify().unwrap();
    }
}

#[test]
fn every_scheduler_serves_the_users_that_a_wrapper_has_not_withheld() {
    let study = Simulation::new("lifetime")
        .set("frames.count=5")
        .set("topology=Random(cells: 1, users_per_cell: 4, cell_radius: 2m)")
        .set("channel.fading=None");
    let episodes = study.episodes().unwrap();
    for name in SCHEDULERS {
        let rate = interface(Step::Frame, name).rate().unwrap();
        let mut episode = episodes.start(1, 0, rate).unwrap();
        let mut scheduler = policy::scheduler(name, &episode.setup()).unwrap();
        let frames = finish(&mut episode, |view| {
            if view.is_frame_start() {
                return Decision::Withhold(vec![view.frame() as usize % 4]);
            }
            scheduler.decide(view)
        });
        let served: Vec<_> = frames.iter().map(|frame| frame.served).collect();
        assert_eq!(served, [3; 5], "{name}");
    }
}

#[test]
fn a_copied_or_restored_task_continues_identically_from_any_step() {
    let workspace = Workspace::new();
    workspace.write("mixed.ron", MIXED);
    let reward = Reward::new([("length", 1.0), ("age", 2.0)]).unwrap();
    let eventful = Simulation::new(workspace.path("eventful.ron")).set("frames.count=40");
    let mixed = Simulation::new(workspace.path("mixed.ron")).set("frames.count=40");
    let half_duplex = mixed.clone().set("radio.duplex=Half");
    let without_period = Simulation::new("paper")
        .set("frames.count=20")
        .set("topology.cells=2");
    let mut cases = vec![
        (eventful.clone(), interface(Step::Slot, "psa")),
        (mixed.clone(), interface(Step::Frame, "frugal")),
        (mixed, interface(Step::Slot, "crsa")),
        (half_duplex, interface(Step::Slot, "psa")),
        (without_period, interface(Step::Slot, "psa")),
    ];
    cases.extend(SCHEDULERS.map(|name| (eventful.clone(), interface(Step::Frame, name))));
    for (study, interface) in cases {
        let episodes = study.episodes().unwrap();
        let learner = Hasher::new(&episodes, interface.step);
        let start = || Task::new(&episodes, &interface, reward, 3, 1).unwrap();
        let unbroken = learner.finish(&mut start());

        // Each step is taken by a copy of the last step's copy.
        let mut task = start();
        for (place, expected) in unbroken.iter().enumerate() {
            task = if place % 2 == 0 {
                task.try_clone().unwrap()
            } else {
                Task::restore(&episodes, &task.save().unwrap()).unwrap()
            };
            assert_eq!(learner.step(&mut task), *expected, "{interface:?} {place}");
        }
        assert!(task.try_clone().unwrap().episode().is_over());
    }
}

#[test]
fn a_saved_episode_does_not_grow_with_its_frames() {
    let study = Simulation::new("lifetime").set("topology.cells=1");
    let episodes = study.episodes().unwrap();
    let mut episode = episodes.start(1, 0, Rate::Continuous).unwrap();
    let mut psa = Psa::default();
    let mut size_at = |frame| {
        while episode.view().frame() < frame {
            episode.step(psa.decide(&episode.view())).unwrap();
        }
        episode.save().len()
    };
    let early = size_at(47);
    let late = size_at(1007);
    assert!(late < early * 5 / 4, "{early} and then {late} bytes");
}

#[test]
fn an_episode_is_restored_only_whole_and_in_its_own_scenario() {
    let workspace = Workspace::new();
    let study = Simulation::new(workspace.path("eventful.ron")).policy("psa(reserve: 1nJ)");
    let episodes = study.clone().episodes().unwrap();
    let saved = episodes.start(1, 0, Rate::Continuous).unwrap().save();

    std::fs::create_dir(workspace.path("exported")).unwrap();
    let (file, policy) = episodes.export(&workspace.path("exported")).unwrap();
    let exported = Simulation::new(file).policy(policy).episodes().unwrap();
    assert_eq!(exported.restore(&saved).unwrap().save(), saved);

    let other = study.set("topology.cells=3").episodes().unwrap();
    let message = other.restore(&saved).unwrap_err().to_string();
    assert!(message.contains("another scenario"), "{message}");
    for length in 0..saved.len() {
        let message = episodes.restore(&saved[..length]).unwrap_err().to_string();
        assert!(message.contains("damaged"), "{message}");
    }
}

#[test]
fn seeds_choose_among_recorded_blocks_only_when_episodes_are_spread() {
    let workspace = Workspace::new();
    // The one gain of block b is (b + 1) / 1024.
    let mut table = "frame,user,hap,uplink\n".to_owned();
    for frame in 0..10 {
        table += &format!("{frame},0,0,{}\n", f64::from(frame + 1) / 1024.0);
    }
    workspace.write("gains.csv", table);
    workspace.write(
        "blocks.ron",
        r#"Scenario(replications: 2, seed: 4, topology: Random(cells: 1, users_per_cell: 1),
            channel: (recorded: (file: "gains.csv", frames_per_replication: 1)))"#,
    );
    let episodes = Simulation::new(workspace.path("blocks.ron"))
        .episodes()
        .unwrap();
    let played = |episodes: &Episodes, seed, replication| {
        let episode = episodes.start(seed, replication, Rate::Continuous).unwrap();
        let block = (episode.view().gain(0, 0) * 1024.0) as u32 - 1;
        assert_eq!(episode.block(), Some(block));
        block
    };
    assert_eq!(played(&episodes, 4, 3), 3);
    assert_eq!(played(&episodes, 77, 13), 3);

    let training = episodes.spread_over(2..10).unwrap();
    let by_replication: Vec<_> = (0..9).map(|number| played(&training, 4, number)).collect();
    assert_eq!(by_replication, [2, 3, 4, 5, 6, 7, 8, 9, 2]);
    let mut by_seed: Vec<_> = (0..8).map(|seed| played(&training, seed, 0)).collect();
    by_seed.sort_unstable();
    assert_eq!(by_seed, [2, 3, 4, 5, 6, 7, 8, 9]);

    for blocks in [2..11, 3..3] {
        let message = episodes.spread_over(blocks).unwrap_err().to_string();
        assert!(message.contains("all below 10"), "{message}");
    }
}

#[test]
fn a_control_stops_only_its_own_study() {
    let workspace = Workspace::new();
    let control = Control::default();
    control.stop();
    let study = Simulation::new("paper")
        .set("replications=9")
        .threads(2)
        .out(workspace.path("out"));
    assert!(matches!(
        study.clone().control(control).run(),
        Err(Error::Interrupted(Some(_)))
    ));
    let watched = Control::default();
    study.resume().control(watched.clone()).run().unwrap();
    assert_eq!(watched.progress(), (9, 9));
}

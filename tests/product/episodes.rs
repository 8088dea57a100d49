//! Stepping the engine gives what a study gives.

use wpcn_sim::learning::{Agent, Interface, Reward, Step, Task, observation_size};
use wpcn_sim::policy::{Decision, Policy, Psa, Rate, Registry};
use wpcn_sim::{Control, Error, Simulation};

use crate::workspace::{Workspace, number};

fn delivered_bits(study: Simulation, workspace: &Workspace) -> f64 {
    let results = study
        .set("replications=2")
        .out(workspace.path("out"))
        .force()
        .run()
        .unwrap();
    number(
        &serde_json::from_str(&results.to_json()).unwrap(),
        "/policies/0/bits/delivered",
    )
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
        while !episode.is_over() {
            let decision = psa.decide(&episode.view());
            bits += episode
                .step(decision)
                .unwrap()
                .map_or(0.0, |frame| frame.delivered_bits);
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
    let cells = episodes.cell_sizes();
    let users = episodes.cell_sizes().iter().sum();
    for (step, scheduler) in [
        (Step::Frame, "psa"),
        (Step::Frame, "mcns"),
        (Step::Frame, "crsa"),
        (Step::Slot, "psa"),
    ] {
        let choices = if step == Step::Frame {
            vec![1; users]
        } else {
            cells.clone()
        };
        // Any function of the whole observation will do.
        let choose = move |observation: &[f32]| {
            let hash: usize = observation
                .iter()
                .map(|value| value.to_bits() as usize % 1009)
                .sum();
            Vec::from_iter(
                choices
                    .iter()
                    .enumerate()
                    .map(|(place, most)| ((hash >> place) % (most + 1)) as i64),
            )
        };
        let interface = Interface {
            step,
            scheduler: scheduler.to_owned(),
        };
        let mut bits = 0.0;
        for replication in 0..2 {
            let mut task = Task::new(&episodes, &interface, reward, 7, replication).unwrap();
            let mut observation = vec![0.0; observation_size(users)];
            loop {
                task.observe(&mut observation);
                assert!(observation.iter().all(|value| value.abs() <= 1.0));
                let transition = task.step(&choose(&observation)).unwrap();
                bits += transition.frame.map_or(0.0, |frame| frame.delivered_bits);
                if transition.truncated {
                    break;
                }
            }
        }
        let registry = Registry::default().with("agent", "", move |setup| {
            let choose = choose.clone();
            Agent::new(&interface, setup, move |observation, _| {
                Ok(choose(&observation))
            })
            .unwrap()
        });
        assert!(bits > 0.0);
        assert_eq!(
            bits,
            delivered_bits(study.clone().registry(registry).policy("agent"), &workspace)
        );
        Simulation::new(workspace.path("out")).verify().unwrap();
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

//! Tasks that are stepped together: all of them, or none if any action is wrong.

use wpcn_sim::learning::{
    Interface, Reward, Task, Transition, observation_size, power_observation_size,
};
use wpcn_sim::{Episodes, Error, Failure};

use crate::workers::Workers;

/// What a step tells of each member. Those from `frame_ended` on go into Gymnasium's `info`.
pub const TERMS: [&str; 15] = [
    "reward",
    "terminated",
    "truncated",
    "stepped",
    "frame_ended",
    "offered_bits",
    "delivered_bits",
    "served",
    "missed",
    "deaths",
    "alive",
    "schedule_length_s",
    "duration_s",
    "age_s",
    "radiated_j",
];

/// A member that starts a new episode instead of stepping has only zeros.
type Terms = [f64; TERMS.len()];

fn terms(transition: Transition) -> Terms {
    let frame = transition.frame.unwrap_or_default();
    let stepped = true;
    [
        transition.reward,
        transition.terminated.into(),
        transition.truncated.into(),
        stepped.into(),
        transition.frame.is_some().into(),
        frame.offered_bits,
        frame.delivered_bits,
        frame.served.into(),
        frame.missed.into(),
        frame.deaths.into(),
        frame.alive.into(),
        frame.schedule_length_s,
        frame.duration_s,
        frame.age_s,
        frame.radiated_j,
    ]
}

/// A seed and a replication.
pub type Position = (u64, u32);
/// A member's task, and the steps that it has taken.
pub type SavedMember = (Vec<u8>, u64);

/// What all members have in common.
#[derive(Clone)]
pub struct Rules {
    pub episodes: Episodes,
    pub interface: Interface,
    /// Whether an action is the HAPs' powers. Only the interface's scheduler counts then.
    pub sets_powers: bool,
    pub reward: Reward,
    /// Whether the step after an episode's last starts the seed's next replication.
    pub autoreset: bool,
    /// An episode is truncated after this many steps.
    pub max_steps: u64,
}

impl Rules {
    pub fn observation_size(&self) -> usize {
        let cells = self.episodes.cell_sizes();
        let users = cells.iter().sum();
        if self.sets_powers {
            power_observation_size(users, cells.len())
        } else {
            observation_size(users)
        }
    }

    fn start(&self, (seed, replication): Position) -> Result<Member, Error> {
        let task = if self.sets_powers {
            Task::of_powers(
                &self.episodes,
                &self.interface.scheduler,
                self.reward,
                seed,
                replication,
            )?
        } else {
            Task::new(
                &self.episodes,
                &self.interface,
                self.reward,
                seed,
                replication,
            )?
        };
        Ok(Member { task, steps: 0 })
    }
}

struct Member {
    task: Task,
    steps: u64,
}

impl Member {
    fn position(&self) -> Position {
        let episode = self.task.episode();
        (episode.seed(), episode.setup().replication)
    }

    fn is_over(&self, rules: &Rules) -> bool {
        self.task.episode().is_over() || self.steps >= rules.max_steps
    }

    fn check(&self, rules: &Rules, action: &[i64]) -> Result<(), Error> {
        if self.is_over(rules) {
            return Err(refusal("this episode is over; reset the environment"));
        }
        self.task.check(action)
    }

    fn step(&mut self, rules: &Rules, action: &[i64]) -> Result<Terms, Error> {
        let mut transition = self.task.step(action)?;
        self.steps += 1;
        transition.truncated |= self.steps >= rules.max_steps;
        Ok(terms(transition))
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Input(message.into())
}

/// One member's part of a step.
struct Job<'a> {
    member: &'a mut Member,
    /// `None` if it has just started a new episode.
    action: Option<&'a [i64]>,
    observation: &'a mut [f32],
}

impl Job<'_> {
    fn run(self, rules: &Rules) -> Result<Terms, Error> {
        let terms = match self.action {
            Some(action) => self.member.step(rules, action)?,
            None => Terms::default(),
        };
        self.member.task.observe(self.observation);
        Ok(terms)
    }
}

/// The members' observations and terms, each one after another.
pub struct Stepped {
    pub observations: Vec<f32>,
    pub terms: Vec<f64>,
}

pub struct Batch {
    rules: Rules,
    observation_size: usize,
    /// Empty until the first reset.
    members: Vec<Member>,
    workers: Workers,
}

impl Batch {
    pub fn new(rules: Rules, threads: usize) -> Self {
        Self {
            observation_size: rules.observation_size(),
            rules,
            members: Vec::new(),
            workers: Workers::new(threads),
        }
    }

    pub fn positions(&self) -> Vec<Position> {
        self.members.iter().map(Member::position).collect()
    }

    pub fn blocks(&self) -> Vec<Option<u32>> {
        let block = |member: &Member| member.task.episode().block();
        self.members.iter().map(block).collect()
    }

    pub fn masks(&self) -> Vec<bool> {
        let mask = |member: &Member| member.task.mask();
        self.members.iter().flat_map(mask).collect()
    }

    /// Starts a member at each position, keeps those whose position is `None`, and gives all the
    /// observations.
    pub fn reset(
        &mut self,
        positions: &[Option<Position>],
        use_threads: bool,
    ) -> Result<Vec<f32>, Error> {
        let is_first = self.members.is_empty() && !positions.contains(&None);
        if !is_first && positions.len() != self.members.len() {
            return Err(refusal("the first reset must start every environment"));
        }
        self.restart(positions, use_threads)?;
        let mut observations = vec![0.0; positions.len() * self.observation_size];
        let rows = observations.chunks_mut(self.observation_size);
        for (member, observation) in self.members.iter().zip(rows) {
            member.task.observe(observation);
        }
        Ok(observations)
    }

    /// Replaces no member unless all the new ones can start.
    fn restart(&mut self, positions: &[Option<Position>], use_threads: bool) -> Result<(), Error> {
        let starts = positions.iter().flatten().copied().collect();
        let started = self
            .workers
            .map(starts, use_threads, |at| self.rules.start(at))?;
        let started: Vec<Member> = started.into_iter().collect::<Result<_, _>>()?;
        if self.members.is_empty() {
            self.members = started;
            return Ok(());
        }
        let places = (0..positions.len()).filter(|&place| positions[place].is_some());
        for (place, member) in places.zip(started) {
            self.members[place] = member;
        }
        Ok(())
    }

    /// `actions` holds `count` actions, one after another.
    pub fn step(
        &mut self,
        actions: &[i64],
        count: usize,
        use_threads: bool,
    ) -> Result<Stepped, Error> {
        if self.members.is_empty() {
            return Err(refusal("reset the environment before its first step"));
        }
        let width = actions.len() / count.max(1);
        if count != self.members.len() || width == 0 {
            return Err(refusal(format!(
                "there are {count} actions of {width} entries, for {} environments",
                self.members.len()
            )));
        }
        let restarts = self.check_actions(actions, width)?;
        self.restart(&restarts, use_threads)?;

        let mut observations = vec![0.0; count * self.observation_size];
        let rows = observations.chunks_mut(self.observation_size);
        let mut jobs = Vec::with_capacity(count);
        for (place, (member, observation)) in self.members.iter_mut().zip(rows).enumerate() {
            let action = match restarts[place] {
                Some(_) => None,
                None => Some(&actions[place * width..][..width]),
            };
            jobs.push(Job {
                member,
                action,
                observation,
            });
        }
        let mut terms = Vec::with_capacity(count * TERMS.len());
        for outcome in self
            .workers
            .map(jobs, use_threads, |job| job.run(&self.rules))?
        {
            terms.extend(outcome?);
        }
        Ok(Stepped {
            observations,
            terms,
        })
    }

    /// Checks the action of each member that steps, and gives the next position of each other one.
    fn check_actions(&self, actions: &[i64], width: usize) -> Result<Vec<Option<Position>>, Error> {
        let mut restarts = vec![None; self.members.len()];
        for (place, (member, action)) in self.members.iter().zip(actions.chunks(width)).enumerate()
        {
            if self.rules.autoreset && member.is_over(&self.rules) {
                let (seed, replication) = member.position();
                restarts[place] = Some((seed, replication.wrapping_add(1)));
            } else if let Err(error) = member.check(&self.rules, action) {
                if self.members.len() == 1 {
                    return Err(error);
                }
                return Err(refusal(format!(
                    "environment {place}: {error}. No environment was stepped"
                )));
            }
        }
        Ok(restarts)
    }

    /// A copy that shares the scenario, and starts its own threads.
    pub fn try_clone(&mut self) -> Result<Self, Error> {
        let mut copy = Self::new(self.rules.clone(), self.workers.count());
        for member in &mut self.members {
            copy.members.push(Member {
                task: member.task.try_clone().map_err(Failure::into_error)?,
                steps: member.steps,
            });
        }
        Ok(copy)
    }

    pub fn save(&mut self) -> Result<Vec<SavedMember>, Error> {
        let save = |member: &mut Member| Ok((member.task.save()?, member.steps));
        self.members.iter_mut().map(save).collect()
    }

    pub fn restore(&mut self, saved: Vec<SavedMember>) -> Result<(), Error> {
        let mut members = Vec::new();
        for (task, steps) in saved {
            let task = Task::restore(&self.rules.episodes, &task)?;
            members.push(Member { task, steps });
        }
        self.members = members;
        Ok(())
    }

    pub fn close(&mut self) {
        self.workers.close();
    }
}

//! Scheduling as a task for reinforcement learning: observations, actions and rewards over an [`Episode`].
//!
//! A [`Task`] is for training. An [`Agent`] turns the trained function into a [`Policy`](crate::policy::Policy) that
//! sees the same observations and whose actions mean the same, so that a study can compare it with the others.

mod actor;
mod observation;
mod reward;

use crate::episode::{Episode, Episodes, FrameOutcome};
use crate::error::{Error, Result, refuse};
use actor::Actor;
pub use actor::{Agent, Interface, Step};
pub use observation::{FEATURES, observation_size};
pub use reward::{REWARDS, Reward};

/// What one action led to.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Transition {
    /// 0 unless a frame ended.
    pub reward: f64,
    /// The frame that ended, if one did.
    pub frame: Option<FrameOutcome>,
    /// Whether the episode ended by deaths.
    pub terminated: bool,
    /// Whether it ran out of frames.
    pub truncated: bool,
}

/// One episode as a learner meets it.
pub struct Task {
    episode: Episode,
    actor: Actor,
    reward: Reward,
    /// Of the present frame.
    time_scale_s: f64,
}

impl Task {
    /// Starts the episode that [`Episodes::start`] gives.
    ///
    /// # Errors
    /// [`Error::Input`] if the scheduler is unknown, or the cells cannot be placed.
    pub fn new(
        episodes: &Episodes,
        interface: &Interface,
        reward: Reward,
        seed: u64,
        replication: u32,
    ) -> Result<Self> {
        let episode = episodes.start(seed, replication, interface.rate()?)?;
        let actor = Actor::new(interface, &episode.setup())?;
        let time_scale_s = observation::time_scale_s(&episode.view());
        Ok(Self {
            episode,
            actor,
            reward,
            time_scale_s,
        })
    }

    /// Fills `observation`, whose length is [`observation_size`], with values from -1 to 1.
    pub fn observe(&self, observation: &mut [f32]) {
        observation::observe(&self.episode.view(), observation);
    }

    /// For each entry of the action in turn, which of its values can have an effect.
    pub fn mask(&self) -> Vec<bool> {
        self.actor.mask(&self.episode.view())
    }

    /// Takes an action, and runs until the next is needed.
    ///
    /// # Errors
    /// [`Error::Input`] if the action is outside its space, or the episode is over.
    pub fn step(&mut self, action: &[i64]) -> Result<Transition> {
        if self.episode.is_over() {
            refuse!("this episode is over; reset the environment");
        }
        let mut decision = self
            .actor
            .act(&self.episode.view(), action)
            .map_err(Error::Input)?;
        let mut frame = None;
        loop {
            frame = self.episode.step(decision)?.or(frame);
            match self.actor.carry_on(&self.episode.view()) {
                Some(next) => decision = next,
                None => break,
            }
        }
        let view = self.episode.view();
        let terminated = self.episode.has_died();
        let reward = frame.map_or(0.0, |frame| {
            let time_scale_s =
                std::mem::replace(&mut self.time_scale_s, observation::time_scale_s(&view));
            self.reward.of(&frame, view.user_count(), time_scale_s)
        });
        Ok(Transition {
            reward,
            frame,
            terminated,
            truncated: self.episode.is_over() && !terminated,
        })
    }
}

//! Scheduling as a task for reinforcement learning: observations, actions and rewards over an
//! [`Episode`].
//!
//! A [`Task`] is for training. An [`Agent`] turns the trained function into a
//! [`Policy`](crate::policy::Policy) that sees the same observations and whose actions mean the
//! same, so that a study can compare it with the others.

mod actor;
mod observation;
mod powers;
mod reward;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::episode::{Episode, Episodes, FrameOutcome, seal, unseal};
use crate::error::{Error, Failure, Result, refuse};
use actor::{Actor, ActorState};
pub use actor::{Agent, Interface, Step};
pub use observation::{FEATURES, observation_size};
pub use powers::{ChargingAgent, POWER_FEATURES, POWER_STEPS, power_observation_size};
pub use reward::{RADIATED, REWARDS, Reward};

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

#[derive(Serialize, Deserialize)]
struct SavedTask {
    episode: ByteBuf,
    actor: ActorState,
    reward: Reward,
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
        Self::of_episode(episode, interface, reward)
    }

    /// The same for a learner that sets each HAP's power before every frame, in [`POWER_STEPS`], with no
    /// beam. `scheduler` then lays out the frame. Observations have the [`POWER_FEATURES`].
    ///
    /// # Errors
    /// Those of [`Self::new`], and [`Error::Input`] if frames run back to back.
    pub fn of_powers(
        episodes: &Episodes,
        scheduler: &str,
        reward: Reward,
        seed: u64,
        replication: u32,
    ) -> Result<Self> {
        let interface = Interface {
            step: Step::Frame,
            scheduler: scheduler.to_owned(),
        };
        let episode = episodes
            .start_as(seed, replication, interface.rate()?, true)
            .map_err(Error::into_text)?;
        if episode.view().deadline_s().is_none() {
            refuse!(
                "setting powers needs periodic frames: set frames.timing, as in Periodic(\"100 ms\")"
            );
        }
        Self::of_episode(episode, &interface, reward)
    }

    fn of_episode(episode: Episode, interface: &Interface, reward: Reward) -> Result<Self> {
        let actor = Actor::new(interface, &episode.setup())?;
        let time_scale_s = observation::time_scale_s(&episode.view());
        Ok(Self {
            episode,
            actor,
            reward,
            time_scale_s,
        })
    }

    /// A copy that continues identically, as [`Episode::try_clone`] gives. This task does not
    /// change; saving a policy's state takes `&mut`.
    ///
    /// # Errors
    /// If recorded data cannot be read.
    pub fn try_clone(&mut self) -> Result<Self, Failure> {
        Ok(Self {
            episode: self.episode.try_clone()?,
            actor: Actor::restore(self.actor.save()?, &self.episode.setup())?,
            reward: self.reward,
            time_scale_s: self.time_scale_s,
        })
    }

    /// Bytes from which [`Self::restore`] makes such a copy, with this interface and reward.
    ///
    /// # Errors
    /// [`Error::Failed`] if the scheduler cannot save its state.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        Ok(seal(&SavedTask {
            episode: self.episode.save().into(),
            actor: self.actor.save()?,
            reward: self.reward,
            time_scale_s: self.time_scale_s,
        }))
    }

    /// The task that [`Self::save`] saved, in this process or another.
    ///
    /// # Errors
    /// As for [`Episodes::restore`].
    pub fn restore(episodes: &Episodes, saved: &[u8]) -> Result<Self> {
        let saved: SavedTask = unseal(saved)?;
        let episode = episodes.restore(&saved.episode)?;
        Ok(Self {
            actor: Actor::restore(saved.actor, &episode.setup())?,
            episode,
            reward: saved.reward,
            time_scale_s: saved.time_scale_s,
        })
    }

    /// The episode that it steps.
    pub fn episode(&self) -> &Episode {
        &self.episode
    }

    /// Fills `observation`, whose length is [`observation_size`] or [`power_observation_size`], with
    /// values from -1 to 1.
    pub fn observe(&self, observation: &mut [f32]) {
        if self.episode.asks_for_powers() {
            powers::observe(&self.episode.charger_view(), observation);
        } else {
            observation::observe(&self.episode.view(), observation);
        }
    }

    /// For each entry of the action in turn, which of its values can have an effect.
    pub fn mask(&self) -> Vec<bool> {
        if self.episode.asks_for_powers() {
            return powers::mask(&self.episode.charger_view());
        }
        self.actor.mask(&self.episode.view())
    }

    /// Tells whether [`Self::step`] would take this action, and changes nothing.
    ///
    /// # Errors
    /// [`Error::Input`] if the action is outside its space, or the episode is over.
    pub fn check(&self, action: &[i64]) -> Result<()> {
        if self.episode.is_over() {
            refuse!("this episode is over; reset the environment");
        }
        let checked = if self.episode.asks_for_powers() {
            powers::shares(&self.episode.charger_view(), action).map(drop)
        } else {
            self.actor.check(&self.episode.view(), action)
        };
        checked.map_err(Error::Input)
    }

    /// Takes an action, and runs until the next is needed.
    ///
    /// # Errors
    /// As for [`Self::check`].
    pub fn step(&mut self, action: &[i64]) -> Result<Transition> {
        self.check(action)?;
        let first = if self.episode.asks_for_powers() {
            let shares =
                powers::shares(&self.episode.charger_view(), action).map_err(Error::Input)?;
            self.episode.set_powers(shares)?;
            self.actor.allow_all(&self.episode.view())
        } else {
            self.actor.act(&self.episode.view(), action)
        };
        let mut ended_frame = self.episode.step(first)?;
        while ended_frame.is_none()
            && let Some(decision) = self.actor.automatic_decision(&self.episode.view())
        {
            ended_frame = self.episode.step(decision)?;
        }
        let mut reward = 0.0;
        if let Some(frame) = &ended_frame {
            let view = self.episode.view();
            reward = self.reward.of(frame, view.system, self.time_scale_s);
            self.time_scale_s = observation::time_scale_s(&view);
        }
        let terminated = self.episode.has_died();
        Ok(Transition {
            reward,
            frame: ended_frame,
            terminated,
            truncated: self.episode.is_over() && !terminated,
        })
    }
}

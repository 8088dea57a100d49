//! One network, stepped by its caller one decision at a time.

use std::fmt;
use std::sync::Arc;

use crate::engine::{EventKind, Run};
use crate::error::{Error, Failure, Result, refuse};
use crate::model::random::{Purpose, Streams};
use crate::policy::{Decision, Rate, Setup, View};
use crate::runner::world::World;
use crate::scenario::Scenario;

/// A checked scenario, from which episodes start. Clones share it.
#[derive(Clone)]
pub struct Episodes {
    scenario: Arc<Scenario>,
    messages: Arc<[String]>,
}

impl Episodes {
    pub(crate) fn new(scenario: Scenario, messages: Vec<String>) -> Self {
        Self {
            scenario: Arc::new(scenario),
            messages: messages.into(),
        }
    }

    /// The notes and warnings that the command line would have printed.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// The number of users in each cell.
    pub fn cell_sizes(&self) -> Vec<usize> {
        self.scenario.spec.topology.cell_sizes()
    }

    /// The very network, channels and traffic that a study with this seed has in this replication, at its first decision.
    ///
    /// # Errors
    /// [`Error::Input`] if the cells cannot be placed.
    pub fn start(&self, seed: u64, replication: u32, rate: Rate) -> Result<Episode> {
        self.try_start(seed, replication, rate)
            .map_err(Failure::into_error)
    }

    /// The same as [`Self::start`].
    ///
    /// # Errors
    /// Those of [`Self::start`], as data.
    pub fn try_start(&self, seed: u64, replication: u32, rate: Rate) -> Result<Episode, Failure> {
        let scenario = &self.scenario;
        let streams = Streams::new(seed, replication);
        let world = World::new(scenario, None, streams, replication)?;
        let choice = &scenario.policies[0];
        let run = Run::new(
            &scenario.system,
            &world.layout.cells,
            "episode",
            choice.planning(rate, &scenario.system),
        );
        let setup = Setup {
            replication,
            seed: streams.seed(Purpose::Policy),
        };
        let mut episode = Episode {
            scenario: Arc::clone(scenario),
            world,
            run,
            setup,
            ending: None,
        };
        episode.open_frame(0)?;
        Ok(episode)
    }
}

/// What one frame came to.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameOutcome {
    /// The bits that arrived at its start.
    pub offered_bits: f64,
    /// The bits that got through.
    pub delivered_bits: f64,
    /// The users whose demand was delivered.
    pub served: u32,
    /// The users whose demand was not.
    pub missed: u32,
    /// The deaths in it.
    pub deaths: u32,
    /// The users alive at its end.
    pub alive: u32,
    /// The end of its last slot.
    pub schedule_length_s: f64,
    /// How long it lasted.
    pub duration_s: f64,
    /// The age of information, averaged over the users and over the frame; 0 if it took no time.
    pub age_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    Died,
    OutOfFrames,
    Broken,
}

/// A run that waits for its caller's decisions. It is the engine that studies use, so the same decisions give the same results.
pub struct Episode {
    scenario: Arc<Scenario>,
    world: World,
    run: Run,
    setup: Setup,
    ending: Option<Ending>,
}

impl Episode {
    fn open_frame(&mut self, frame: u32) -> Result<()> {
        self.world.enter(frame)?;
        self.run.start_frame(&self.world.environment);
        // Every frame has a first decision.
        self.run.advance(&self.world.environment).map(drop)
    }

    /// The present. Once the episode is over, it is the start of the frame that would have come next.
    #[inline]
    pub fn view(&self) -> View<'_> {
        self.run.view(&self.world.environment)
    }

    /// What a study would tell a policy that it makes for this replication.
    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// Whether it takes no more decisions.
    pub fn is_over(&self) -> bool {
        self.ending.is_some()
    }

    /// Whether it ended because everyone is dead for good, or at the first death if the scenario stops there.
    pub fn has_died(&self) -> bool {
        self.ending == Some(Ending::Died)
    }

    /// Takes a decision and runs until the next is needed. If that is in a new frame, it returns what the old one came to.
    ///
    /// # Errors
    /// [`Error::Failed`] if the decision breaks a rule, which ends the episode.
    /// [`Error::Input`] if it is over.
    #[inline]
    pub fn step(&mut self, decision: Decision) -> Result<Option<FrameOutcome>> {
        self.take_decision(decision).map_err(Error::into_text)
    }

    /// The same as [`Self::step`].
    ///
    /// # Errors
    /// Those of [`Self::step`], as data.
    #[inline]
    pub fn try_step(&mut self, decision: Decision) -> Result<Option<FrameOutcome>, Failure> {
        Ok(self.take_decision(decision)?)
    }

    #[inline]
    fn take_decision(&mut self, decision: Decision) -> Result<Option<FrameOutcome>> {
        if self.ending.is_some() {
            refuse!("this episode is over; start another");
        }
        let environment = &self.world.environment;
        let outcome = match self
            .run
            .apply(environment, decision)
            .and_then(|()| self.run.advance(environment))
        {
            Ok(true) => return Ok(None),
            Ok(false) => self.close_frame().map(Some),
            Err(error) => Err(error),
        };
        outcome.inspect_err(|_| self.ending = Some(Ending::Broken))
    }

    fn close_frame(&mut self) -> Result<FrameOutcome> {
        let log = self.run.log();
        let flow = self.run.frame_totals().flow;
        let frames = self.scenario.spec.frames;
        let outcome = FrameOutcome {
            offered_bits: flow.offered_bits,
            delivered_bits: flow.delivered_bits,
            served: log.served,
            missed: log.misses.len() as u32,
            deaths: log
                .deaths_and_restarts()
                .filter(|event| event.kind == EventKind::Death)
                .count() as u32,
            alive: log.alive,
            schedule_length_s: log.schedule_length_s,
            duration_s: log.duration_s,
            age_s: if log.duration_s > 0.0 {
                flow.age_s2 / (log.duration_s * log.openings.len() as f64)
            } else {
                0.0
            },
        };
        let next = log.frame + 1;
        let nobody_left = log.alive == 0 && !self.scenario.system.devices.can_restart();
        if nobody_left || (frames.stop_at_first_death && outcome.deaths > 0) {
            self.ending = Some(Ending::Died);
        } else if next == frames.count {
            self.ending = Some(Ending::OutOfFrames);
        }
        self.open_frame(next).map(|()| outcome)
    }
}

impl fmt::Debug for Episodes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Episodes")
            .field(&self.scenario.spec.name)
            .finish()
    }
}

impl fmt::Debug for Episode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Episode")
            .field("setup", &self.setup)
            .field("ending", &self.ending)
            .finish_non_exhaustive()
    }
}

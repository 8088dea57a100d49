//! One network, stepped by its caller one decision at a time.

mod blocks;
mod history;
mod outcome;

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde_bytes::ByteBuf;

use crate::engine::Run;
use crate::error::{Error, Failure, Result, refuse};
use crate::model::charging::Charging;
use crate::model::random::Streams;
use crate::policy::{ChargerView, Decision, Rate, Setup, View};
use crate::runner::world::{World, setup_of};
use crate::scenario::Scenario;
use crate::state::State;
use blocks::BlockSpread;
use history::{EpisodeEnd, EpisodeHistory, EpisodeStart, StoredMove};
pub(crate) use history::{seal, unseal};
pub use outcome::FrameOutcome;

/// A checked scenario, from which episodes start. Clones share it.
#[derive(Clone)]
pub struct Episodes {
    scenario: Arc<Scenario>,
    messages: Arc<[String]>,
    /// Of the scenario and the release. It is worked out when the first episode is saved.
    checksum: Arc<OnceLock<u32>>,
    spread: Option<BlockSpread>,
}

impl Episodes {
    pub(crate) fn new(scenario: Scenario, messages: Vec<String>) -> Self {
        Self {
            scenario: Arc::new(scenario),
            messages: messages.into(),
            checksum: Arc::default(),
            spread: None,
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

    /// The number of blocks of recorded gains, if there are such gains. A file is one block, unless
    /// `frames_per_replication` cuts it or it is a trace.
    pub fn block_count(&self) -> Option<u32> {
        let recording = self.scenario.recording.as_ref()?;
        Some(recording.segments.len().max(1) as u32)
    }

    /// The same episodes, except that they play only these blocks of the recorded gains, and that
    /// the seed chooses among them.
    ///
    /// A study plays block r in replication r, whatever its seed, so a new seed gives it no new
    /// channels. Here the scenario's own seed starts on the first of `blocks`, and any other seed
    /// starts elsewhere, until there are more seeds in a row than blocks. Each later replication
    /// plays the next block, and the first after the last. To evaluate on channels that training
    /// has not seen, leave the blocks of the evaluating study out.
    ///
    /// # Errors
    /// [`Error::Input`] if there are no recorded gains, or not these blocks.
    pub fn spread_over(&self, blocks: Range<u32>) -> Result<Self> {
        let Some(count) = self.block_count() else {
            refuse!("blocks are parts of recorded gains, and this scenario has none");
        };
        if blocks.is_empty() || blocks.end > count {
            let recording = self.scenario.recording.as_ref();
            let hint = if recording.is_some_and(|recording| recording.is_shortened) {
                "Only as much of a log is read as `replications` needs; raise that for more"
            } else {
                "frames_per_replication sets the length of a block"
            };
            refuse!(
                "the blocks from {} and below {} were asked for; expected at least one, and all \
                 below {count}, the number of blocks in the recorded gains. {hint}",
                blocks.start,
                blocks.end
            );
        }
        let mut messages = self.messages.to_vec();
        if let Some(block) = blocks
            .clone()
            .find(|&block| self.runs_past_the_end_of(block))
        {
            messages.push(format!(
                "warning: block {block} of the recorded gains is shorter than an episode, which \
                 will play it in a loop"
            ));
        }
        Ok(Self {
            messages: messages.into(),
            spread: Some(BlockSpread::new(blocks, self.scenario.spec.seed)),
            ..self.clone()
        })
    }

    /// The very network, channels and traffic that a study with this seed has in this replication,
    /// at its first decision. After [`Self::spread_over`], the block of recorded gains may differ.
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
        Ok(self.start_as(seed, replication, rate, false)?)
    }

    /// If it `asks_for_powers`, the episode waits before each frame for [`Episode::set_powers`].
    pub(crate) fn start_as(
        &self,
        seed: u64,
        replication: u32,
        rate: Rate,
        asks_for_powers: bool,
    ) -> Result<Episode> {
        let block = match &self.spread {
            Some(spread) => spread.block(seed, replication),
            None => replication,
        };
        let start = EpisodeStart {
            seed,
            replication,
            block,
            rate,
            asks_for_powers,
        };
        self.rebuild(EpisodeHistory::new(start))
    }

    /// The episode that [`Episode::save`] saved, in this process or another.
    ///
    /// # Errors
    /// [`Error::Input`] if the bytes are damaged, or are of another scenario
    /// or release.
    pub fn restore(&self, saved: &[u8]) -> Result<Episode> {
        let history = EpisodeHistory::from_bytes(saved, self.checksum())?;
        self.rebuild(history).map_err(Error::into_text)
    }

    /// Writes the scenario and the data that it imports into an existing folder. From the file
    /// and the policy that this returns, another machine can make the same episodes:
    /// `Simulation::new(file).policy(policy).episodes()`.
    ///
    /// # Errors
    /// [`Error::Failed`] if a write fails.
    pub fn export(&self, folder: &Path) -> Result<(PathBuf, String)> {
        let spec = &self.scenario.spec;
        let file = folder.join(crate::runner::folder::SCENARIO);
        let written = crate::files::write(&file, &spec.to_ron());
        written.map_err(Error::into_text)?;
        self.scenario
            .save_imports(folder)
            .map_err(Error::into_text)?;
        Ok((file, spec.policies[0].0.clone()))
    }

    /// A trace's replications may differ in length, and only those of the study have been checked.
    fn runs_past_the_end_of(&self, block: u32) -> bool {
        let spec = &self.scenario.spec;
        let may_loop = spec
            .channel
            .recorded
            .as_ref()
            .is_some_and(|file| file.looping);
        let recording = self.scenario.recording.as_ref();
        let frames = recording.map(|recording| recording.segment(block).frames);
        !may_loop && frames.is_some_and(|frames| frames < spec.frames.count.into())
    }

    fn checksum(&self) -> u32 {
        *self.checksum.get_or_init(|| {
            // Only the first policy's options affect an episode.
            let mut spec = self.scenario.spec.clone();
            spec.policies.truncate(1);
            let text = spec.to_ron() + env!("CARGO_PKG_VERSION");
            crc32fast::hash(text.as_bytes())
        })
    }

    /// Takes up the history's state, and then takes its decisions again.
    fn rebuild(&self, mut history: EpisodeHistory) -> Result<Episode> {
        let start = history.start;
        let mut scenario = Arc::clone(&self.scenario);
        if start.asks_for_powers && !scenario.system.has_chargers {
            Arc::make_mut(&mut Arc::make_mut(&mut scenario).system).has_chargers = true;
        }
        let streams = Streams::new(start.seed, start.replication);
        let setup = setup_of(streams, start.replication);
        let mut world = World::new(&scenario, None, streams, start.block)?;
        let choice = &scenario.policies[0];
        let planning = choice.planning(start.rate, &scenario.system);
        let mut run = Run::new(&scenario.system, &world.layout.cells, "episode", planning)
            .charged_by(&choice.charger, &setup);
        if let Some(saved) = &history.state {
            let mut charger = ByteBuf::new();
            let fields =
                |state: &mut State| save_or_restore(&mut world, &mut run, &mut charger, state);
            if let Err(cause) = State::restore(saved, fields) {
                refuse!("this saved episode cannot be read: {cause}");
            }
            run.restore_charger(&charger)?;
        }
        let decisions = std::mem::take(&mut history.decisions);
        let end = history.end.take();
        let mut episode = Episode {
            episodes: self.clone(),
            world,
            run,
            setup,
            history,
        };
        episode.open_frame(episode.history.frame)?;
        for stored in decisions {
            match stored {
                StoredMove::Decision(decision) => {
                    episode.take_decision(decision)?;
                }
                StoredMove::Powers(shares) => episode.set_powers(shares)?,
            }
        }
        episode.history.end = end;
        Ok(episode)
    }
}

fn save_or_restore(world: &mut World, run: &mut Run, charger: &mut ByteBuf, state: &mut State) {
    state.field(charger);
    world.save_or_restore(state);
    run.save_or_restore(state);
}

/// A run that waits for its caller's decisions. It is the engine that studies use, so the same
/// decisions give the same results.
pub struct Episode {
    episodes: Episodes,
    world: World,
    run: Run,
    setup: Setup,
    history: EpisodeHistory,
}

impl Episode {
    /// The present. Once the episode is over, it is the start of the frame that would have come
    /// next.
    #[inline]
    pub fn view(&self) -> View<'_> {
        self.run.view(&self.world.environment)
    }

    /// What a study would tell a policy that it makes for this replication.
    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// The seed that it was started with.
    pub fn seed(&self) -> u64 {
        self.history.start.seed
    }

    /// The block of recorded gains that it plays, if there are such gains.
    pub fn block(&self) -> Option<u32> {
        Some(self.history.start.block % self.episodes.block_count()?)
    }

    /// Whether it takes no more decisions.
    pub fn is_over(&self) -> bool {
        self.history.end.is_some()
    }

    /// Whether it ended because everyone is dead for good, or at the first death if the scenario
    /// stops there.
    pub fn has_died(&self) -> bool {
        self.history.end == Some(EpisodeEnd::Died)
    }

    /// A copy that continues identically, also from the middle of a frame. It repeats only the
    /// last few frames, however long the episode has run.
    ///
    /// # Errors
    /// If recorded data cannot be read.
    pub fn try_clone(&self) -> Result<Self, Failure> {
        Ok(self.episodes.rebuild(self.history.clone())?)
    }

    /// Bytes from which [`Episodes::restore`] makes such a copy. They hold no part of the scenario,
    /// and only this release reads them.
    pub fn save(&self) -> Vec<u8> {
        self.history.to_bytes(self.episodes.checksum())
    }

    /// Takes a decision and runs until the next is needed. If that is in a new frame, it returns
    /// what the old one came to.
    ///
    /// # Errors
    /// [`Error::Failed`] if the decision breaks a rule, which ends the
    /// episode. [`Error::Input`] if it is over.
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
        if self.is_over() {
            refuse!("this episode is over; start another");
        }
        self.history
            .decisions
            .push(StoredMove::Decision(decision.clone()));
        let outcome = self.carry_out(decision);
        if outcome.is_err() {
            self.history.decisions.pop();
            self.history.end = Some(EpisodeEnd::Failed);
        }
        outcome
    }

    #[inline]
    fn carry_out(&mut self, decision: Decision) -> Result<Option<FrameOutcome>> {
        let environment = &self.world.environment;
        self.run.apply(environment, decision)?;
        let needs_decision = self.run.advance(environment)?;
        if needs_decision {
            return Ok(None);
        }
        self.close_frame().map(Some)
    }

    fn open_frame(&mut self, frame: u32) -> Result<()> {
        self.world.enter(frame)?;
        if self.history.start.asks_for_powers {
            return Ok(());
        }
        self.run.start_frame(&self.world.environment)?;
        // Every frame has a first decision.
        self.run.advance(&self.world.environment)?;
        Ok(())
    }

    pub(crate) fn asks_for_powers(&self) -> bool {
        self.history.start.asks_for_powers
    }

    /// The frame that waits for [`Self::set_powers`].
    pub(crate) fn charger_view(&self) -> ChargerView<'_> {
        self.run.charger_view(&self.world.environment)
    }

    /// Starts that frame with each HAP at a share of its limit, and runs to its first decision.
    pub(crate) fn set_powers(&mut self, shares: Vec<f64>) -> Result<()> {
        let view = self.charger_view();
        let mut charging = Charging::default();
        charging.reset(view.hap_count(), view.antennas());
        for (hap, share) in shares.iter().enumerate() {
            charging.set_power(hap, share * view.limit_w(hap, None));
        }
        self.history.decisions.push(StoredMove::Powers(shares));
        self.run
            .start_frame_with(&self.world.environment, &charging)?;
        self.run.advance(&self.world.environment)?;
        Ok(())
    }

    fn close_frame(&mut self) -> Result<FrameOutcome> {
        let scenario = &self.episodes.scenario;
        let frames = scenario.spec.frames;
        let outcome = FrameOutcome::of_last_frame(&self.run);
        let next_frame = self.run.log().frame + 1;
        let nobody_left = outcome.alive == 0 && !scenario.system.devices.can_restart();
        if nobody_left || (frames.stop_at_first_death && outcome.deaths > 0) {
            self.history.end = Some(EpisodeEnd::Died);
        } else if next_frame == frames.count {
            self.history.end = Some(EpisodeEnd::OutOfFrames);
        }
        let users = self.world.layout.users.len();
        let cells = self.world.layout.haps.len();
        // If the charger cannot save its state, a copy takes all the decisions again.
        if self.history.is_state_due(next_frame, users, cells)
            && let Some(charger) = self.run.save_charger()?
        {
            let saved = State::save(|state| {
                save_or_restore(&mut self.world, &mut self.run, &mut charger.into(), state);
            });
            self.history.set_state(next_frame, saved);
        }
        self.open_frame(next_frame)?;
        Ok(outcome)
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
            .field("end", &self.history.end)
            .finish_non_exhaustive()
    }
}

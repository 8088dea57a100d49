//! What an action means.

use super::observation::{observation_size, observe};
use crate::error::Result;
use crate::policy::{Decision, Policy, Rate, Setup, View, scheduler};

/// How much one action decides.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Step {
    /// A 0 or 1 for each user: whether it may send in this frame. The scheduler lays out the slots.
    #[default]
    Frame,
    /// For each cell, 0 for nobody or k for its k-th user. Those that can go together are the next slot, and if none can
    /// the frame ends.
    Slot,
}

/// The terms on which a learner acts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Interface {
    /// How much one action decides.
    pub step: Step,
    /// A name that [`scheduler`] takes. With [`Step::Slot`] it only sets the rate model.
    pub scheduler: String,
}

impl Interface {
    /// The scheduler's rate model.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the scheduler is unknown.
    pub fn rate(&self) -> Result<Rate> {
        scheduler(
            &self.scheduler,
            &Setup {
                replication: 0,
                seed: 0,
            },
        )
        .map(|scheduler| scheduler.rate())
    }
}

pub(super) struct Actor {
    step: Step,
    scheduler: Box<dyn Policy + Send>,
    acted_in: Option<u32>,
}

/// Each cell's users, in index order.
fn cells(view: &View) -> Vec<Vec<usize>> {
    let mut cells = vec![Vec::new(); view.cell_count()];
    for user in 0..view.user_count() {
        cells[view.cell(user)].push(user);
    }
    cells
}

impl Actor {
    pub fn new(interface: &Interface, setup: &Setup) -> Result<Self> {
        Ok(Self {
            step: interface.step,
            scheduler: scheduler(&interface.scheduler, setup)?,
            acted_in: None,
        })
    }

    pub fn mask(&self, view: &View) -> Vec<bool> {
        let of_cell = |users: Vec<usize>| {
            [true]
                .into_iter()
                .chain(users.into_iter().map(|user| view.can_finish(user)))
        };
        match self.step {
            Step::Frame => (0..view.user_count())
                .flat_map(|user| [true, view.is_alive(user) && view.demand_bits(user) > 0.0])
                .collect(),
            Step::Slot => cells(view).into_iter().flat_map(of_cell).collect(),
        }
    }

    /// The decision that needs no action, or `None` if it is the learner's turn.
    #[inline]
    pub fn carry_on(&mut self, view: &View) -> Option<Decision> {
        match self.step {
            _ if self.acted_in != Some(view.frame()) => None,
            Step::Frame => Some(self.scheduler.decide(view)),
            Step::Slot => {
                (!view.pending().any(|user| view.can_finish(user))).then_some(Decision::EndFrame)
            }
        }
    }

    pub fn act(&mut self, view: &View, action: &[i64]) -> Result<Decision, String> {
        let cells = if self.step == Step::Slot {
            cells(view)
        } else {
            Vec::new()
        };
        let (size, what) = if self.step == Step::Slot {
            (cells.len(), "cell")
        } else {
            (view.user_count(), "user")
        };
        if action.len() != size {
            return Err(format!(
                "the action has {} entries; expected one for each {what}, which is {size}",
                action.len()
            ));
        }
        let most = |place: usize| cells.get(place).map_or(1, Vec::len) as i64;
        if let Some(place) = (0..size).find(|&place| !(0..=most(place)).contains(&action[place])) {
            return Err(format!(
                "the action is {} for {what} {place}; expected 0 to {}",
                action[place],
                most(place)
            ));
        }
        self.acted_in = Some(view.frame());
        if self.step == Step::Slot {
            let chosen = cells.iter().zip(action).filter(|(_, choice)| **choice > 0);
            return Ok(view
                .best_effort(&Vec::from_iter(
                    chosen.map(|(users, &choice)| users[choice as usize - 1]),
                ))
                .into());
        }
        let withheld: Vec<_> = (0..size)
            .filter(|&user| action[user] == 0 && view.demand_bits(user) > 0.0)
            .collect();
        Ok(if withheld.is_empty() {
            self.scheduler.decide(view)
        } else {
            Decision::Withhold(withheld)
        })
    }
}

/// A trained function as a policy.
pub struct Agent<F> {
    actor: Actor,
    choose: F,
}

impl<F: FnMut(Vec<f32>, Vec<bool>) -> Result<Vec<i64>, String>> Agent<F> {
    /// `choose` gets an observation and a mask, and returns the action or a message that stops the study.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the scheduler is unknown.
    pub fn new(interface: &Interface, setup: &Setup, choose: F) -> Result<Self> {
        Ok(Self {
            actor: Actor::new(interface, setup)?,
            choose,
        })
    }
}

impl<F: FnMut(Vec<f32>, Vec<bool>) -> Result<Vec<i64>, String>> Policy for Agent<F> {
    fn decide(&mut self, view: &View) -> Decision {
        self.actor.carry_on(view).unwrap_or_else(|| {
            let mut observation = vec![0.0; observation_size(view.user_count())];
            observe(view, &mut observation);
            let action = (self.choose)(observation, self.actor.mask(view));
            action
                .and_then(|action| self.actor.act(view, &action))
                .unwrap_or_else(Decision::Fail)
        })
    }

    fn rate(&self) -> Rate {
        self.actor.scheduler.rate()
    }
}

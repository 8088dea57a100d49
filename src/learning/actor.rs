//! What an action means.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use super::observation::{observation_size, observe};
use crate::error::{Error, Result};
use crate::policy::{Decision, Policy, Rate, Setup, View, scheduler};

/// How much one action decides.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    /// A 0 or 1 for each user: whether it may send in this frame. The scheduler lays out the
    /// slots.
    #[default]
    Frame,
    /// For each cell, 0 for nobody or k for its k-th user. Those that can go together are the next
    /// slot, and if none can the frame ends.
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
    /// [`Error::Input`] if the scheduler is unknown.
    pub fn rate(&self) -> Result<Rate> {
        let any_setup = Setup {
            replication: 0,
            seed: 0,
        };
        Ok(scheduler(&self.scheduler, &any_setup)?.rate())
    }
}

/// Turns a learner's actions into the engine's decisions.
pub(super) struct Actor {
    interface: Interface,
    scheduler: Box<dyn Policy + Send>,
    /// The frame of the last action.
    acted_in: Option<u32>,
    users_by_cell: OnceCell<Vec<Vec<usize>>>,
}

/// What an actor remembers from one action to the next. Its scheduler is between two frames then.
#[derive(Serialize, Deserialize)]
pub(super) struct ActorState {
    step: Step,
    scheduler_name: String,
    scheduler: Option<serde_bytes::ByteBuf>,
    acted_in: Option<u32>,
}

impl Actor {
    pub fn new(interface: &Interface, setup: &Setup) -> Result<Self> {
        Ok(Self {
            interface: interface.clone(),
            scheduler: scheduler(&interface.scheduler, setup)?,
            acted_in: None,
            users_by_cell: OnceCell::new(),
        })
    }

    pub fn save(&mut self) -> Result<ActorState> {
        let scheduler = self.scheduler.save_state().map_err(Error::Failed)?;
        Ok(ActorState {
            step: self.interface.step,
            scheduler_name: self.interface.scheduler.clone(),
            scheduler: scheduler.map(Into::into),
            acted_in: self.acted_in,
        })
    }

    pub fn restore(state: ActorState, setup: &Setup) -> Result<Self> {
        let interface = Interface {
            step: state.step,
            scheduler: state.scheduler_name,
        };
        let mut actor = Self::new(&interface, setup)?;
        if let Some(saved) = &state.scheduler {
            actor.scheduler.restore_state(saved).map_err(Error::Input)?;
        }
        actor.acted_in = state.acted_in;
        Ok(actor)
    }

    /// Each cell's users, in index order.
    fn users_by_cell(&self, view: &View) -> &[Vec<usize>] {
        self.users_by_cell.get_or_init(|| {
            let mut cells = vec![Vec::new(); view.cell_count()];
            for user in 0..view.user_count() {
                cells[view.cell(user)].push(user);
            }
            cells
        })
    }

    pub fn mask(&self, view: &View) -> Vec<bool> {
        // An entry of 0 always has an effect.
        let mut mask = Vec::with_capacity(2 * view.user_count());
        match self.interface.step {
            Step::Frame => {
                for user in 0..view.user_count() {
                    mask.push(true);
                    mask.push(view.is_alive(user) && view.demand_bits(user) > 0.0);
                }
            }
            Step::Slot => {
                for users in self.users_by_cell(view) {
                    mask.push(true);
                    mask.extend(users.iter().map(|&user| view.can_finish(user)));
                }
            }
        }
        mask
    }

    /// The decision that needs no action, or `None` if it is the learner's turn.
    #[inline]
    pub fn automatic_decision(&mut self, view: &View) -> Option<Decision> {
        if self.acted_in != Some(view.frame()) {
            return None;
        }
        match self.interface.step {
            Step::Frame => Some(self.scheduler.decide(view)),
            Step::Slot if view.pending().any(|user| view.can_finish(user)) => None,
            Step::Slot => Some(Decision::EndFrame),
        }
    }

    /// Says why the action is outside its space, if it is.
    pub fn check(&self, view: &View, action: &[i64]) -> Result<(), String> {
        match self.interface.step {
            Step::Frame => check_entries(action, "user", view.user_count(), |_| 1),
            Step::Slot => {
                let cells = self.users_by_cell(view);
                check_entries(action, "cell", cells.len(), |cell| cells[cell].len())
            }
        }
    }

    /// The action must have passed [`Self::check`].
    pub fn act(&mut self, view: &View, action: &[i64]) -> Decision {
        self.acted_in = Some(view.frame());
        match self.interface.step {
            Step::Frame => self.allow(view, action),
            Step::Slot => self.send(view, action),
        }
    }

    /// Leaves the whole frame to the scheduler.
    pub fn allow_all(&mut self, view: &View) -> Decision {
        self.acted_in = Some(view.frame());
        self.scheduler.decide(view)
    }

    fn allow(&mut self, view: &View, action: &[i64]) -> Decision {
        let withheld: Vec<_> = (0..view.user_count())
            .filter(|&user| action[user] == 0 && view.demand_bits(user) > 0.0)
            .collect();
        if withheld.is_empty() {
            self.scheduler.decide(view)
        } else {
            Decision::Withhold(withheld)
        }
    }

    fn send(&self, view: &View, action: &[i64]) -> Decision {
        let mut chosen = Vec::new();
        for (users, &choice) in self.users_by_cell(view).iter().zip(action) {
            if choice > 0 {
                chosen.push(users[choice as usize - 1]);
            }
        }
        view.best_effort(&chosen).into()
    }
}

/// An action needs an entry for each of `count` users or cells, from 0 to the `most` for that one.
pub(super) fn check_entries(
    action: &[i64],
    what: &str,
    count: usize,
    most: impl Fn(usize) -> usize,
) -> Result<(), String> {
    if action.len() != count {
        return Err(format!(
            "the action has {} entries; expected one for each {what}, which is {count}",
            action.len()
        ));
    }
    for (place, entry) in action.iter().enumerate() {
        let most = most(place) as i64;
        if !(0..=most).contains(entry) {
            return Err(format!(
                "the action is {entry} for {what} {place}; expected 0 to {most}"
            ));
        }
    }
    Ok(())
}

/// A trained function as a policy.
pub struct Agent<F> {
    actor: Actor,
    choose: F,
}

impl<F: FnMut(Vec<f32>, Vec<bool>) -> Result<Vec<i64>, String>> Agent<F> {
    /// `choose` gets an observation and a mask, and returns the action or a message that stops the
    /// study.
    ///
    /// # Errors
    /// [`Error::Input`] if the scheduler is unknown.
    pub fn new(interface: &Interface, setup: &Setup, choose: F) -> Result<Self> {
        Ok(Self {
            actor: Actor::new(interface, setup)?,
            choose,
        })
    }

    fn ask(&mut self, view: &View) -> Result<Decision, String> {
        let mut observation = vec![0.0; observation_size(view.user_count())];
        observe(view, &mut observation);
        let action = (self.choose)(observation, self.actor.mask(view))?;
        self.actor.check(view, &action)?;
        Ok(self.actor.act(view, &action))
    }
}

impl<F: FnMut(Vec<f32>, Vec<bool>) -> Result<Vec<i64>, String>> Policy for Agent<F> {
    fn decide(&mut self, view: &View) -> Decision {
        match self.actor.automatic_decision(view) {
            Some(decision) => decision,
            None => self.ask(view).unwrap_or_else(Decision::Fail),
        }
    }

    fn rate(&self) -> Rate {
        self.actor.scheduler.rate()
    }
}

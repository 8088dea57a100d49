//! All that the rest of the program knows of a policy, as data.

use std::fmt;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::needs::{Need, Network};
use crate::error::{Error, Result};
use crate::policy::factory::{Factory, Setup, factory, pinned};
use crate::policy::{Duplex, Policy};
use crate::syntax::{Node, Value};

/// Gives the first option that a policy does not take, and those that it does.
type StrayOption = fn(&Node) -> Option<(String, &'static [&'static str])>;
type Configure = Arc<dyn Fn(&Node, &Network) -> Result<Factory> + Send + Sync>;
pub(super) type MakeScheduler = fn(&Setup) -> Box<dyn Policy + Send>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoOptions {}

/// A policy's name, how it is made, and what it needs. The built-in policies are defined in this
/// way, and [`Registry::define`](super::Registry::define) adds yours.
///
/// ```
/// use wpcn_sim::Simulation;
/// use wpcn_sim::policy::{Definition, Need, Psa, Registry};
///
/// let mine = Definition::new("mine", "Needs a deadline", |_| Psa::default())
///     .needs(Need::PeriodicFrames);
/// let study = Simulation::new("paper").registry(Registry::default().define(mine));
/// let refusal = study.policy("mine").run().unwrap_err();
/// assert!(refusal.to_string().contains("`mine` needs periodic frames"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Definition {
    pub(super) name: String,
    pub(super) about: String,
    pub(super) needs: Vec<Need>,
    /// In place of the scenario's.
    pub(super) duplex: Option<Duplex>,
    pub(super) traits: Traits,
    /// Set if it can lay out the slots for another policy.
    pub(super) scheduler: Option<MakeScheduler>,
    pub(super) configure: Configure,
    pub(super) stray_option: StrayOption,
}

/// What a study may count on, or must allow for.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Traits {
    /// It may run on another thread than the one that made it.
    pub is_portable: bool,
    /// Its decisions follow from its views alone.
    pub is_deterministic: bool,
    /// It runs the program that its option `command` names.
    pub starts_program: bool,
    /// Users of one cell may share its slots.
    pub contends: bool,
}

impl Definition {
    /// A policy without options of its own. `make` is called once for each replication.
    pub fn new<P: Policy + Send + 'static>(
        name: &str,
        about: &str,
        make: impl Fn(&Setup) -> P + Send + Sync + 'static,
    ) -> Self {
        let make = factory(make);
        Self::of_factory(name, about, move |NoOptions {}, _| Ok(Arc::clone(&make))).portable()
    }

    /// The same for a policy that is not `Send`. It stays on the thread that made it.
    pub fn pinned<P: Policy + 'static>(
        name: &str,
        about: &str,
        make: impl Fn(&Setup) -> P + Send + Sync + 'static,
    ) -> Self {
        let make = pinned(make);
        Self::of_factory(name, about, move |NoOptions {}, _| Ok(Arc::clone(&make)))
    }

    /// A policy that takes options, as in `mine(depth: 3)`. They are read into an `O`, for which
    /// `configure` returns what makes the policy, or else a message that refuses them.
    pub fn with_options<O, P, M>(
        name: &str,
        about: &str,
        configure: impl Fn(O) -> Result<M, String> + Send + Sync + 'static,
    ) -> Self
    where
        O: DeserializeOwned,
        P: Policy + Send + 'static,
        M: Fn(&Setup) -> P + Send + Sync + 'static,
    {
        Self::of_factory(name, about, move |options, _| {
            configure(options).map(factory)
        })
        .portable()
    }

    pub(super) fn of_factory<O: DeserializeOwned>(
        name: &str,
        about: &str,
        configure: impl Fn(O, &Network) -> Result<Factory, String> + Send + Sync + 'static,
    ) -> Self {
        let configure = move |options: &Node, network: &Network| {
            configure(options.read()?, network)
                .map_err(|cause| Error::Input(cause).at(&options.origin))
        };
        Self {
            name: name.trim().to_owned(),
            about: about.to_owned(),
            needs: Vec::new(),
            duplex: None,
            traits: Traits::default(),
            scheduler: None,
            configure: Arc::new(configure),
            stray_option: Node::stray_field::<O>,
        }
    }

    /// Refuses scenarios that lack this.
    pub fn needs(mut self, need: Need) -> Self {
        self.needs.push(need);
        self
    }

    /// Runs under this kind of duplex instead of the scenario's, unless its option `duplex` says
    /// otherwise.
    pub fn default_duplex(mut self, duplex: Duplex) -> Self {
        self.duplex = Some(duplex);
        self
    }

    /// Declares that it draws no random numbers. If the scenario does not either, a search for a
    /// size then needs only one replication.
    pub fn deterministic(mut self) -> Self {
        self.traits.is_deterministic = true;
        self
    }

    /// Declares that its users contend for the channel, with no central schedule. Users of one cell
    /// may then share a slot, and one that the others drown out has *collided*. They hear no
    /// schedule.
    pub fn contending(mut self) -> Self {
        self.traits.contends = true;
        self
    }

    pub(super) fn portable(mut self) -> Self {
        self.traits.is_portable = true;
        self
    }

    pub(super) fn starting_a_program(mut self) -> Self {
        self.traits.starts_program = true;
        self
    }

    /// Lets it lay out the slots for another policy, for which it must not plan beyond what is
    /// pending.
    pub(super) fn schedules_as(mut self, make: MakeScheduler) -> Self {
        self.scheduler = Some(make);
        self
    }

    /// The names of its own options. `any` only lends its origin.
    pub(super) fn own_options(&self, any: &Node) -> &'static [&'static str] {
        // No option has an empty name, so asking for one makes a policy list its own.
        let probe = Node {
            value: Value::Fields(String::new(), vec![(String::new(), any.clone())]),
            ..any.clone()
        };
        (self.stray_option)(&probe).map_or(&[], |(_, valid)| valid)
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Definition")
            .field("name", &self.name)
            .field("needs", &self.needs)
            .finish_non_exhaustive()
    }
}

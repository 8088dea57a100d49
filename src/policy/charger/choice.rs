//! Chargers by name, and the one that a policy runs with.

use std::sync::Arc;

use serde::Deserialize;

use super::{Charger, Constant, OnDemand};
use crate::error::{Error, Result};
use crate::policy::Setup;
use crate::syntax::Node;

pub(crate) type ChargerFactory = Arc<dyn Fn(&Setup) -> Box<dyn Charger> + Send + Sync>;
type ConfigureCharger = Arc<dyn Fn(&Node) -> Result<ChargerFactory> + Send + Sync>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WithoutOptions {}

/// All that the rest of the program knows of a charger.
#[derive(Clone)]
pub(crate) struct ChargerDefinition {
    pub name: String,
    /// It gives every HAP its limit, as a scenario without chargers does.
    pub is_constant: bool,
    pub is_deterministic: bool,
    pub needs_period: bool,
    pub takes_options: bool,
    /// It runs the program that its option `command` names.
    pub starts_program: bool,
    pub configure: ConfigureCharger,
}

impl ChargerDefinition {
    pub fn with_options<O: serde::de::DeserializeOwned>(
        name: &str,
        configure: impl Fn(O) -> Result<ChargerFactory, String> + Send + Sync + 'static,
    ) -> Self {
        let configure = move |options: &Node| {
            configure(options.read()?).map_err(|cause| Error::Input(cause).at(&options.origin))
        };
        Self {
            name: name.trim().to_owned(),
            is_constant: false,
            is_deterministic: false,
            needs_period: false,
            takes_options: true,
            starts_program: false,
            configure: Arc::new(configure),
        }
    }

    pub fn new<C: Charger + 'static>(
        name: &str,
        make: impl Fn(&Setup) -> C + Send + Sync + 'static,
    ) -> Self {
        let factory: ChargerFactory = Arc::new(move |setup| Box::new(make(setup)));
        Self {
            takes_options: false,
            ..Self::with_options(name, move |WithoutOptions {}| Ok(Arc::clone(&factory)))
        }
    }

    pub fn constant() -> Self {
        Self {
            is_constant: true,
            is_deterministic: true,
            ..Self::new("Constant", |_| Constant)
        }
    }

    pub fn on_demand() -> Self {
        Self {
            is_deterministic: true,
            needs_period: true,
            ..Self::new("OnDemand", |_| OnDemand::default())
        }
    }
}

/// A charger with its options, ready to be made.
#[derive(Clone)]
pub(crate) struct ChargerChoice {
    pub definition: ChargerDefinition,
    /// Its name in results, with any options.
    pub label: String,
    /// How many of each HAP's antennas it uses.
    pub antennas: usize,
    pub factory: ChargerFactory,
    /// The program that it starts, if any.
    pub program: Option<String>,
}

//! Policies by name, and the options that they take.

mod built_in;
mod chargers;
mod choice;
mod definition;
mod needs;

use std::fmt;

use serde::de::DeserializeOwned;

use super::charger::{ChargerChoice, ChargerDefinition};
use super::external;
use super::factory::{Setup, pinned};
use super::{Charger, Policy};
use crate::error::{Result, UnknownName, refuse};
use crate::syntax::{Node, Origin, Value, parse_typed};
use crate::units::listed;
use built_in::BUILT_IN;
pub use built_in::scheduler;
use chargers::Chargers;
pub(crate) use chargers::split_options;
pub(crate) use choice::Choice;
use choice::{COMMON_OPTIONS, CommonOptions, LATER_COMMON_OPTIONS};
pub use definition::Definition;
pub use needs::Need;
pub(crate) use needs::Network;

/// The policies and chargers that a scenario may name. The default has the built-in ones.
#[derive(Clone)]
pub struct Registry {
    definitions: Vec<Definition>,
    chargers: Chargers,
}

impl Default for Registry {
    fn default() -> Self {
        Self {
            definitions: BUILT_IN.clone(),
            chargers: Chargers::default(),
        }
    }
}

impl Registry {
    /// The options that every policy takes.
    pub const COMMON_OPTIONS: [&str; COMMON_OPTIONS.len()] = COMMON_OPTIONS;

    /// Adds a policy, or replaces the one of that name. Names are compared without case.
    #[must_use]
    pub fn define(mut self, definition: Definition) -> Self {
        self.definitions
            .retain(|other| !other.name.eq_ignore_ascii_case(&definition.name));
        self.definitions.push(definition);
        self
    }

    /// The same for a policy that needs nothing of the scenario. `make` is called once for each
    /// replication. The policy stays on the thread that made it, so it need not be `Send`.
    #[must_use]
    pub fn with<P: Policy + 'static>(
        self,
        name: &str,
        about: &str,
        make: impl Fn(&Setup) -> P + Send + Sync + 'static,
    ) -> Self {
        self.define(Definition::pinned(name, about, make))
    }

    /// Adds such a policy that takes options, as in `mine(depth: 3)`. They are read into an `O`.
    #[must_use]
    pub fn with_options<O: DeserializeOwned + Send + Sync + 'static, P: Policy + 'static>(
        self,
        name: &str,
        about: &str,
        make: impl Fn(&O, &Setup) -> P + Clone + Send + Sync + 'static,
    ) -> Self {
        let configure = move |options: O, _: &Network| {
            let make = make.clone();
            Ok(pinned(move |setup| make(&options, setup)))
        };
        self.define(Definition::of_factory(name, about, configure))
    }

    /// Adds a charger, or replaces the one of that name. `make` is called once for each policy and
    /// replication. [`Charger`] has an example.
    #[must_use]
    pub fn with_charger<C: Charger + 'static>(
        mut self,
        name: &str,
        make: impl Fn(&Setup) -> C + Send + Sync + 'static,
    ) -> Self {
        self.chargers.define(ChargerDefinition::new(name, make));
        self
    }

    pub(crate) fn chargers(&self) -> &Chargers {
        &self.chargers
    }

    /// The chargers' names.
    pub fn charger_names(&self) -> Vec<String> {
        self.chargers.names()
    }

    /// The policies' names.
    pub fn names(&self) -> Vec<String> {
        self.list().map(|(name, _)| name.to_owned()).collect()
    }

    /// Each policy's name and description.
    pub(crate) fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        self.definitions
            .iter()
            .map(|definition| (definition.name.as_str(), definition.about.as_str()))
    }

    fn find(&self, name: &str, origin: &Origin) -> Result<&Definition> {
        let is_named = |definition: &&Definition| definition.name.eq_ignore_ascii_case(name);
        if let Some(definition) = self.definitions.iter().find(is_named) {
            return Ok(definition);
        }
        let names: Vec<_> = self.list().map(|(name, _)| name).collect();
        let is_charger = |own: &String| own.eq_ignore_ascii_case(name);
        let hint = if name.contains(',') {
            ". For several, repeat --policy".to_owned()
        } else if self.charger_names().iter().any(is_charger) {
            format!(". It is a charger, which a policy names as in psa(charger: {name})")
        } else {
            String::new()
        };
        let name = UnknownName::new("policy", name, &names);
        Err(origin.unknown_name("policies", name, |name| format!("policies: {name}{hint}")))
    }

    /// Refuses an option that the policy does not take, and names the policies that do.
    fn check_option_names(&self, definition: &Definition, options: &Node) -> Result<()> {
        let Some((stray, own)) = (definition.stray_option)(options) else {
            return Ok(());
        };
        let mut owners = Vec::new();
        for other in &self.definitions {
            if other.own_options(options).contains(&stray.as_str()) {
                owners.push(format!("`{}`", other.name));
            }
        }
        let hint = if owners.is_empty() {
            String::new()
        } else {
            format!(". `{stray}` is an option of {}", listed(&owners, "and"))
        };
        let name = UnknownName::new("option", &stray, &[own, &COMMON_OPTIONS].concat());
        Err(options
            .origin
            .unknown_name("policies", name, |name| format!("{name}{hint}")))
    }

    /// Looks up `name` or `name(option: value)`. It starts no program, and refuses to name one
    /// unless `origin` is the command line or `allow_external` is set. `usual_charger` is the
    /// scenario's.
    pub(crate) fn choose(
        &self,
        text: &str,
        origin: &Origin,
        network: &Network,
        usual_charger: &ChargerChoice,
        allow_external: bool,
    ) -> Result<Choice> {
        let text = text.trim();
        let (name, options) = split_options(text);
        let definition = self.find(name, origin)?;
        let may_start_program = origin.typed || allow_external;
        let mut traits = definition.traits;
        if traits.starts_program && !may_start_program {
            refuse!(
                "{origin}: policies: `{text}` would run a program. If you trust it, add \
                 --allow-external"
            );
        }
        let origin = Origin::typed(&format!("{origin}: policy `{}`", definition.name));
        let mut options = parse_typed(options, &origin)?;
        let common = take_common_options(definition, &mut options, origin)?;
        self.check_option_names(definition, &options)?;

        let mut charger = match &common.charger {
            Some(own) => {
                self.chargers
                    .choose(&own.0, &options.origin, network, may_start_program)?
            }
            None => usual_charger.clone(),
        };
        charger.antennas = common.antennas.unwrap_or(network.antennas);
        if !(1..=network.antennas).contains(&charger.antennas) {
            refuse!(
                "{}: antennas is {}; expected at least 1, and at most the {} that each HAP has. Set \
                 radio.antennas for more",
                options.origin,
                charger.antennas,
                network.antennas
            );
        }
        let own_duplex = common.duplex.or(definition.duplex);
        let duplex = own_duplex.unwrap_or(network.duplex);
        let network = Network {
            duplex,
            ..network.clone()
        };
        for need in &definition.needs {
            if let Some(refusal) = need.refusal(&definition.name, &network) {
                refuse!("{}: {refusal}", options.origin);
            }
        }
        let factory = (definition.configure)(&options, &network)?;
        let mut program = None;
        if traits.starts_program {
            program = Some(options.nearest("command[0]").as_typed());
            traits.contends = options.read::<external::Options>()?.contends;
        }
        Ok(Choice {
            label: common.label.unwrap_or_else(|| text.to_owned()),
            reserve: common.reserve,
            fade_margin: common.fade_margin,
            duplex,
            has_own_duplex: own_duplex.is_some(),
            traits,
            program,
            charger,
            factory,
        })
    }
}

/// Leaves only the policy's own options in `options`.
fn take_common_options(
    definition: &Definition,
    options: &mut Node,
    origin: Origin,
) -> Result<CommonOptions> {
    let own = definition.own_options(options);
    let mut fields = Vec::new();
    for key in COMMON_OPTIONS {
        if LATER_COMMON_OPTIONS.contains(&key) && own.contains(&key) {
            continue;
        }
        if let Some(value) = options.take(key) {
            fields.push((key.to_owned(), value));
        }
    }
    let common = Node {
        value: Value::Fields(String::new(), fields),
        origin,
    };
    common.read()
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list()
            .entries(self.list().map(|(name, _)| name))
            .finish()
    }
}

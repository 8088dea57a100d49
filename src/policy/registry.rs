//! Policies by name, and the options that they take.

use std::fmt;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::adaptive::Adaptive;
use super::crsa::Crsa;
use super::factory::{Factory, Made, Setup, factory, pinned};
use super::fixed_power::FixedPower;
use super::frugal::Frugal;
use super::htt::Htt;
use super::max_age::MaxAge;
use super::mcns::Mcns;
use super::optimal::Optimal;
use super::round_robin::RoundRobin;
use super::search::{Search, SearchOptions};
use super::throughput::{self, Objective, Throughput};
use super::{Duplex, Policy, Psa, Rate, external};
use crate::error::{Error, Result, UnknownName, refuse};
use crate::model::environment::System;
use crate::power::Planning;
use crate::syntax::{Node, Origin, Value, parse_typed};
use crate::units::{Decibels, Joules, from_db, listed};

/// What a policy may refuse to run on.
#[derive(Clone)]
pub(crate) struct Network {
    pub cell_sizes: Vec<usize>,
    pub periodic: bool,
    pub saturated: bool,
    pub duplex: Duplex,
}

/// Gives the first option that a policy does not take, and those that it does.
type StrayOption = fn(&Node) -> Option<(String, &'static [&'static str])>;
type Configure = Arc<dyn Fn(&Node, &Network) -> Result<Factory> + Send + Sync>;

#[derive(Clone)]
struct Entry {
    name: String,
    about: String,
    configure: Configure,
    /// In place of the scenario's.
    duplex: Option<Duplex>,
    needs_demand: bool,
    is_built_in: bool,
    stray_option: StrayOption,
}

impl Entry {
    fn own_options(&self, any: &Node) -> &'static [&'static str] {
        // No option has an empty name, so asking for one makes a policy list its own.
        let probe = Node {
            value: Value::Fields(String::new(), vec![(String::new(), any.clone())]),
            ..any.clone()
        };
        (self.stray_option)(&probe).map_or(&[], |(_, valid)| valid)
    }
}

/// The policies that a scenario may name. The default has the built-in ones.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoOptions {}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RateOptions {
    rate: Rate,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ThroughputOptions {
    objective: Objective,
}

impl Default for Registry {
    fn default() -> Self {
        Self { entries: Vec::new() }
            .built_in("psa", "The paper's penalty based scheduler: groups users while that saves time", |_| {
                Psa::default()
            })
            .built_in("crsa", "The paper's constant rate scheduler: groups users by tolerance", |_| {
                Crsa::default()
            })
            .built_in("mpa", "One user per slot, least penalty first", |_| Psa::alone())
            .add("mcns", "One random user of each cell per slot. Options: rate", |RateOptions { rate }, _| Ok(factory(move |setup| Mcns::new(setup.seed, rate))))
            .built_in("round-robin", "One user per slot, in index order", |_| RoundRobin)
            .add(
                "optimal",
                "The exact minimum, for small networks. Options: rate",
                |options: RateOptions, network| {
                    if network.duplex == Duplex::Half {
                        return Err("`optimal` is not exact under half duplex, where a wait helps everyone; use `htt`".into());
                    }
                    Optimal::check_size(&network.cell_sizes)?;
                    Ok(factory(move |_| Optimal::new(options.rate)))
                },
            )
            .add(
                "search",
                "Improves on psa or crsa. Options: effort, rate, columns",
                |options: SearchOptions, _| {
                    options.check()?;
                    Ok(factory(move |setup| Search::new(options, setup.seed)))
                },
            )
            .add(
                "frugal",
                "Keeps users alive: sends slowly and skips expensive frames",
                |NoOptions {}, network| if network.periodic { Ok(factory(|_| Frugal::default())) } else { Err(NEEDS_PERIOD.into()) },
            )
            .add(
                "adaptive",
                "Keeps users alive with nothing to tune: learns a price for energy, and its fade margin",
                |NoOptions {}, network| {
                    network
                        .periodic
                        .then(|| factory(|_| Adaptive::default()))
                        .ok_or_else(|| NEEDS_PERIOD.replace("frugal", "adaptive"))
                },
            )
            .built_in("max-age", "The oldest data of each cell first", |_| MaxAge)
            .built_in("fixed-power", "Simple firmware: always sends, in turn, at full power and the constant rate", |_| FixedPower)
            .built_in("htt", "The shortest harvest-then-transmit schedule, under half duplex", |_| Htt::default())
            .half_duplex_by_default()
            .needing_demands()
            .add("throughput", "The most throughput of saturated traffic. Options: objective", |ThroughputOptions { objective }, network| {
                match network.cell_sizes.iter().sum::<usize>() {
                    _ if !network.saturated => Err("`throughput` chooses the bits itself: set traffic.arrivals=Saturated".into()),
                    users if users > throughput::MAX_USERS => Err(format!("{users} users are more than its limit of {}", throughput::MAX_USERS)),
                    _ => Ok(factory(move |_| Throughput::new(objective))),
                }
            })
            .add(EXTERNAL, "Your own program. Options: command, rate, timeout", |options, _| {
                external::factory(options)
            })
            .all_built_in()
    }
}

const NEEDS_PERIOD: &str =
    "`frugal` needs periodic frames: set frames.timing, as in Periodic(\"100 ms\")";
const EXTERNAL: &str = "external";
const COMMON_OPTIONS: [&str; 4] = ["label", "reserve", "fade_margin", "duplex"];

impl Registry {
    /// Adds a policy, or replaces the one of that name. Names are compared without case. `make` is
    /// called once for each replication.
    #[must_use]
    pub fn with<P: Policy + 'static>(
        self,
        name: &str,
        about: &str,
        make: impl Fn(&Setup) -> P + Send + Sync + 'static,
    ) -> Self {
        let make = pinned(make);
        self.add(name, about, move |NoOptions {}, _| Ok(Arc::clone(&make)))
    }

    /// Adds a policy that takes options, as in `mine(depth: 3)`. They are read into an `O`.
    #[must_use]
    pub fn with_options<O: DeserializeOwned + Send + Sync + 'static, P: Policy + 'static>(
        self,
        name: &str,
        about: &str,
        make: impl Fn(&O, &Setup) -> P + Clone + Send + Sync + 'static,
    ) -> Self {
        self.add(name, about, move |options: O, _| {
            let make = make.clone();
            Ok(pinned(move |setup| make(&options, setup)))
        })
    }

    fn built_in<P: Policy + Send + 'static>(
        self,
        name: &str,
        about: &str,
        make: fn(&Setup) -> P,
    ) -> Self {
        self.add(name, about, move |NoOptions {}, _| Ok(factory(make)))
    }

    fn add<O: DeserializeOwned>(
        mut self,
        name: &str,
        about: &str,
        configure: impl Fn(O, &Network) -> Result<Factory, String> + Send + Sync + 'static,
    ) -> Self {
        let configure = move |options: &Node, network: &Network| {
            configure(options.read()?, network)
                .map_err(|cause| Error::Input(cause).at(&options.origin))
        };
        let name = name.trim();
        self.entries
            .retain(|entry| !entry.name.eq_ignore_ascii_case(name));
        self.entries.push(Entry {
            name: name.to_owned(),
            about: about.to_owned(),
            configure: Arc::new(configure),
            duplex: None,
            needs_demand: false,
            is_built_in: false,
            stray_option: Node::stray_field::<O>,
        });
        self
    }

    /// Applies to the policy that was added last.
    fn half_duplex_by_default(mut self) -> Self {
        for entry in self.entries.last_mut() {
            entry.duplex = Some(Duplex::Half);
        }
        self
    }

    /// Applies to every policy so far.
    fn needing_demands(mut self) -> Self {
        for entry in self.entries.iter_mut() {
            entry.needs_demand = true;
        }
        self
    }

    fn all_built_in(mut self) -> Self {
        for entry in self.entries.iter_mut() {
            entry.is_built_in = true;
        }
        self
    }

    /// The policies' names.
    pub fn names(&self) -> Vec<String> {
        self.entries
            .iter()
            .map(|entry| entry.name.clone())
            .collect()
    }

    /// Each policy's name and description.
    pub(crate) fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries
            .iter()
            .map(|entry| (entry.name.as_str(), entry.about.as_str()))
    }

    /// Refuses an option that the policy does not take, and names the policies that do.
    fn check_option_names(&self, entry: &Entry, options: &Node) -> Result<()> {
        let Some((stray, own)) = (entry.stray_option)(options) else {
            return Ok(());
        };
        let takes_it = |other: &&Entry| other.own_options(options).contains(&&*stray);
        let owners: Vec<_> = self
            .entries
            .iter()
            .filter(takes_it)
            .map(|other| format!("`{}`", other.name))
            .collect();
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

    /// Looks up `name` or `name(option: value)`. It starts no program, and refuses to name one unless `origin`
    /// is the command line or `allow_external` is set.
    pub(crate) fn choose(
        &self,
        text: &str,
        origin: &Origin,
        network: &Network,
        allow_external: bool,
    ) -> Result<Choice> {
        let text = text.trim();
        let (name, options) = text.split_at(text.find('(').unwrap_or(text.len()));
        let Some(entry) = self
            .entries
            .iter()
            .find(|entry| entry.name.eq_ignore_ascii_case(name.trim()))
        else {
            let names: Vec<_> = self.list().map(|(name, _)| name).collect();
            let hint = if name.contains(',') {
                ". For several, repeat --policy"
            } else {
                ""
            };
            let name = UnknownName::new("policy", name.trim(), &names);
            return Err(
                origin.unknown_name("policies", name, |name| format!("policies: {name}{hint}"))
            );
        };
        let starts_program = entry.is_built_in && entry.name == EXTERNAL;
        if starts_program && !origin.typed && !allow_external {
            refuse!(
                "{origin}: policies: `{text}` would run a program. If you trust it, add --allow-external"
            );
        }
        let origin = Origin::typed(&format!("{origin}: policy `{}`", entry.name));
        let mut options = parse_typed(if options.is_empty() { "()" } else { options }, &origin)?;
        // A policy from before `duplex` was common may have an option of that name.
        let is_own = |key: &str| key == "duplex" && entry.own_options(&options).contains(&key);
        let common = COMMON_OPTIONS.map(|key| (key, is_own(key)));
        let common = common.map(|(key, is_own)| {
            (!is_own)
                .then(|| options.take(key))?
                .map(|node| (key.to_owned(), node))
        });
        let common = Node {
            value: Value::Fields(String::new(), common.into_iter().flatten().collect()),
            origin,
        };
        let CommonOptions {
            label,
            reserve,
            fade_margin,
            duplex,
        } = common.read()?;
        self.check_option_names(entry, &options)?;
        if network.saturated && entry.needs_demand {
            refuse!(
                "{}: it needs a demand, and saturated traffic has none; use `throughput`, or other traffic.arrivals",
                options.origin
            );
        }
        let duplex = duplex.or(entry.duplex).unwrap_or(network.duplex);
        let factory = (entry.configure)(
            &options,
            &Network {
                duplex,
                ..network.clone()
            },
        )?;
        let program = starts_program.then(|| options.nearest("command[0]").as_typed());
        Ok(Choice {
            label: label.unwrap_or_else(|| text.to_owned()),
            reserve,
            fade_margin,
            duplex,
            program,
            is_built_in: entry.is_built_in,
            factory,
        })
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list()
            .entries(self.list().map(|(name, _)| name))
            .finish()
    }
}

/// The options that every policy takes.
#[derive(Deserialize)]
struct CommonOptions {
    label: Option<String>,
    reserve: Option<Joules>,
    fade_margin: Option<Decibels>,
    duplex: Option<Duplex>,
}

/// A policy with its options, ready to be made.
#[derive(Clone)]
pub(crate) struct Choice {
    /// Its name in results.
    pub label: String,
    pub reserve: Option<Joules>,
    fade_margin: Option<Decibels>,
    pub duplex: Duplex,
    /// Such a policy can run on any thread.
    pub is_built_in: bool,
    /// The program that it starts, if it is `external`.
    program: Option<String>,
    factory: Factory,
}

impl Choice {
    /// Fails if it needs a program that this machine does not have.
    pub fn check_program(&self) -> Result<()> {
        let Some(program) = self
            .program
            .as_ref()
            .filter(|program| which::which(program).is_err())
        else {
            return Ok(());
        };
        Err(Error::Failed(format!(
            "policy `{}`: cannot start `{program}`: there is no such program on PATH, or it is not executable",
            self.label
        )))
    }

    pub fn make(&self, setup: &Setup, system: &System) -> (Made, Planning) {
        let mut policy = (self.factory)(setup);
        let planning = self.planning(policy.as_mut().rate(), system);
        (policy, planning)
    }

    pub fn planning(&self, rate: Rate, system: &System) -> Planning {
        Planning {
            rate,
            duplex: self.duplex,
            reserve_j: self.reserve.map_or(system.reserve_j, |reserve| reserve.0),
            fade_margin: from_db(self.fade_margin.unwrap_or(system.knowledge.fade_margin).0),
        }
    }
}

//! The built-in policies, each with all that it needs and allows.

use std::sync::LazyLock;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer};

use super::definition::Definition;
use super::needs::Need;
use crate::error::{Error, unknown};
use crate::policy::adaptive::{Adaptive, Horizon};
use crate::policy::aloha::{Aloha, AlohaOptions};
use crate::policy::crsa::Crsa;
use crate::policy::factory::{Setup, factory};
use crate::policy::fixed_mode::FixedMode;
use crate::policy::fixed_power::FixedPower;
use crate::policy::frugal::Frugal;
use crate::policy::htt::Htt;
use crate::policy::max_age::MaxAge;
use crate::policy::mcns::Mcns;
use crate::policy::optimal::Optimal;
use crate::policy::round_robin::RoundRobin;
use crate::policy::search::{Search, SearchOptions};
use crate::policy::send_at::SendAt;
use crate::policy::throughput::{self, Objective, Throughput};
use crate::policy::{Duplex, Policy, Psa, Rate, external};
use crate::units::Seconds;

/// In the order in which they are listed.
pub(super) static BUILT_IN: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    vec![
        psa(),
        crsa(),
        mpa(),
        mcns(),
        round_robin(),
        optimal(),
        search(),
        frugal(),
        adaptive(),
        max_age(),
        fixed_power(),
        aloha(),
        htt(),
        throughput(),
        external(),
    ]
});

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

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct FixedPowerOptions {
    send_at: SendAt,
    mode: FixedMode,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AdaptiveOptions {
    #[serde(deserialize_with = "horizon")]
    horizon: Horizon,
}

/// A time, or the word `Forever`.
fn horizon<'de, D: Deserializer<'de>>(input: D) -> Result<Horizon, D::Error> {
    let text = String::deserialize(input)?;
    if text.eq_ignore_ascii_case("Forever") {
        return Ok(Horizon::Forever);
    }
    let time: Result<_, D::Error> = Seconds::deserialize(text.into_deserializer());
    match time {
        Ok(time) => Ok(Horizon::At(time.0)),
        Err(cause) => Err(serde::de::Error::custom(format!("{cause}; or Forever"))),
    }
}

fn psa() -> Definition {
    let about = "The paper's penalty based scheduler: groups users while that saves time";
    Definition::new("psa", about, |_| Psa::default())
        .needs(Need::Demands)
        .deterministic()
        .schedules_as(|_| Box::new(Psa::default()))
}

fn crsa() -> Definition {
    let about = "The paper's constant rate scheduler: groups users by tolerance";
    Definition::new("crsa", about, |_| Crsa::default())
        .needs(Need::Demands)
        .deterministic()
        .schedules_as(|_| Box::new(Crsa::default()))
}

fn mpa() -> Definition {
    let about = "One user per slot, least penalty first";
    Definition::new("mpa", about, |_| Psa::alone())
        .needs(Need::Demands)
        .deterministic()
        .schedules_as(|_| Box::new(Psa::alone()))
}

fn mcns() -> Definition {
    let about = "One random user of each cell per slot. Options: rate";
    let configure = |RateOptions { rate }| Ok(move |setup: &Setup| Mcns::new(setup.seed, rate));
    Definition::with_options("mcns", about, configure)
        .needs(Need::Demands)
        .schedules_as(|setup| Box::new(Mcns::new(setup.seed, Rate::default())))
}

fn round_robin() -> Definition {
    let about = "One user per slot, in index order";
    Definition::new("round-robin", about, |_| RoundRobin)
        .needs(Need::Demands)
        .deterministic()
        .schedules_as(|_| Box::new(RoundRobin))
}

fn optimal() -> Definition {
    let about = "The exact minimum, for small networks. Options: rate";
    let reason = "it is not exact under half duplex, where a wait helps everyone; use `htt`";
    Definition::of_factory("optimal", about, |RateOptions { rate }, network| {
        Optimal::check_size(&network.cell_sizes)?;
        Ok(factory(move |_| Optimal::new(rate)))
    })
    .needs(Need::Demands)
    .needs(Need::FullDuplex { reason })
    .deterministic()
    .portable()
}

fn search() -> Definition {
    let about = "Improves on psa or crsa. Options: effort, rate, columns";
    let configure = |options: SearchOptions| {
        options.check()?;
        Ok(move |setup: &Setup| Search::new(options, setup.seed))
    };
    Definition::with_options("search", about, configure).needs(Need::Demands)
}

fn frugal() -> Definition {
    let about = "Keeps users alive: sends slowly and skips expensive frames";
    Definition::new("frugal", about, |_| Frugal::default())
        .needs(Need::Demands)
        .needs(Need::PeriodicFrames)
        .deterministic()
        .schedules_as(|_| Box::new(Frugal::default()))
}

fn adaptive() -> Definition {
    let about = "Keeps users alive, and spends the rest on the cheapest packets. Options: horizon";
    let configure = |AdaptiveOptions { horizon }| Ok(move |_: &Setup| Adaptive::new(horizon));
    Definition::with_options("adaptive", about, configure)
        .needs(Need::Demands)
        .needs(Need::PeriodicFrames)
        .deterministic()
        .schedules_as(|_| Box::new(Adaptive::default()))
}

fn max_age() -> Definition {
    let about = "The oldest data of each cell first";
    Definition::new("max-age", about, |_| MaxAge)
        .needs(Need::Demands)
        .deterministic()
}

fn fixed_power() -> Definition {
    let about =
        "Simple firmware: sends in turn, at full power and in one mode. Options: send_at, mode";
    Definition::of_factory(
        "fixed-power",
        about,
        |options: FixedPowerOptions, network| {
            let send_at = options.send_at.check()?;
            let mode = options.mode.check(network)?;
            Ok(factory(move |_| FixedPower { send_at, mode }))
        },
    )
    .needs(Need::Demands)
    .deterministic()
    .portable()
}

fn aloha() -> Definition {
    let about = "Framed slotted ALOHA with capture, at full power. Options: slots, send_at, mode";
    Definition::of_factory("aloha", about, |options: AlohaOptions, network| {
        let settings = options.check(network)?;
        Ok(factory(move |setup| Aloha::new(settings, setup.seed)))
    })
    .needs(Need::Demands)
    .contending()
    .portable()
}

fn htt() -> Definition {
    let about = "The shortest harvest-then-transmit schedule, under half duplex";
    Definition::new("htt", about, |_| Htt::default())
        .needs(Need::Demands)
        .needs(Need::ShannonRate {
            instead: "`search(duplex: Half)`",
        })
        .default_duplex(Duplex::Half)
        .deterministic()
}

fn throughput() -> Definition {
    let about = "The most throughput of saturated traffic. Options: objective";
    let configure =
        |ThroughputOptions { objective }| Ok(move |_: &Setup| Throughput::new(objective));
    Definition::with_options("throughput", about, configure)
        .needs(Need::SaturatedTraffic)
        .needs(Need::ShannonRate {
            instead: "a policy of your own",
        })
        .needs(Need::AtMostUsers(throughput::MAX_USERS))
        .deterministic()
}

fn external() -> Definition {
    let about = "Your own program. Options: command, rate, contends, timeout";
    Definition::of_factory("external", about, |options, _| external::factory(options))
        .starting_a_program()
        .portable()
}

/// A built-in policy that decides one slot at a time, and so can lay out whatever another has not
/// withheld. These are `psa`, `mpa`, `crsa`, `mcns`, `round-robin`, `frugal` and `adaptive`.
///
/// # Errors
/// [`Error::Input`] for any other name.
pub fn scheduler(name: &str, setup: &Setup) -> Result<Box<dyn Policy + Send>, Error> {
    let mut names = Vec::new();
    for definition in &*BUILT_IN {
        let Some(make) = definition.scheduler else {
            continue;
        };
        if definition.name.eq_ignore_ascii_case(name) {
            return Ok(make(setup));
        }
        names.push(definition.name.as_str());
    }
    Err(Error::Input(unknown("scheduler", name, &names)))
}

//! The built-in policies that can lay out the slots for another policy.

use super::crsa::Crsa;
use super::frugal::Frugal;
use super::mcns::Mcns;
use super::round_robin::RoundRobin;
use super::{Policy, Psa, Rate, Setup};
use crate::error::{Error, unknown};

type Make = fn(&Setup) -> Box<dyn Policy + Send>;

const SCHEDULERS: [(&str, Make); 6] = [
    ("psa", |_| Box::new(Psa::default())),
    ("mpa", |_| Box::new(Psa::alone())),
    ("crsa", |_| Box::new(Crsa::default())),
    ("mcns", |setup| {
        Box::new(Mcns::new(setup.seed, Rate::Continuous))
    }),
    ("round-robin", |_| Box::new(RoundRobin)),
    ("frugal", |_| Box::new(Frugal::default())),
];

/// A built-in policy that decides one slot at a time, and so can lay out whatever another has not withheld. These are
/// `psa`, `mpa`, `crsa`, `mcns`, `round-robin` and `frugal`.
///
/// # Errors
/// [`Error::Input`] for any other name.
pub fn scheduler(name: &str, setup: &Setup) -> Result<Box<dyn Policy + Send>, Error> {
    let found = SCHEDULERS
        .iter()
        .find(|(known, _)| *known == name)
        .map(|(_, make)| make(setup));
    found.ok_or_else(|| {
        Error::Input(unknown(
            "scheduler",
            name,
            &SCHEDULERS.map(|(known, _)| known),
        ))
    })
}

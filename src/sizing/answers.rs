//! The contents of `size.json`. Keys may be added; none may change or go.

use serde::{Deserialize, Serialize};

use super::goal::Goal;
use super::outlook::Outlook;
use super::search::{Finding, SizingStatus};
use crate::scenario::Setting;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Answers {
    pub name: String,
    pub program_version: String,
    pub path: String,
    /// Of `value`: an SI unit, a level in dB, or nothing.
    pub unit: String,
    /// The first answer's.
    pub value: Option<f64>,
    pub status: SizingStatus,
    pub goals: Vec<Goal>,
    /// Whether a value had to meet the goals in the long run too.
    #[serde(default)]
    pub must_be_sustained: bool,
    /// One for each point of a sweep and each policy.
    pub answers: Vec<Answer>,
}

/// What the search found for one policy at one point of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// The policy's label.
    pub policy: String,
    /// The point of the sweep; empty without one.
    pub settings: Vec<Setting>,
    /// The replications that each value was run with.
    pub replications: u32,
    /// Whether nothing is random, so that one replication gives exact figures.
    #[serde(default)]
    pub deterministic: bool,
    /// In the trial that confirms the answer or, if the whole range meets the goals, in the one
    /// that delivers least.
    #[serde(default)]
    pub service: Option<Service>,
    /// Whether the goals are met for ever, and not only for the length of the run. It is false if
    /// there is no answer, or if the long run cannot be judged.
    #[serde(default)]
    pub sustained: bool,
    /// What happens after the end of the run, if some value meets the goals.
    #[serde(default)]
    pub outlook: Option<Outlook>,
    /// The value, and the trials that led to it.
    #[serde(flatten)]
    pub finding: Finding,
}

/// Whether the users that are on also send. A goal on survival alone is met by users that never do.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Service {
    /// The share of the offered data that is delivered.
    pub delivery_ratio: f64,
    /// The share of user-time that is spent on.
    pub uptime: f64,
}

//! Scenarios that are given as text, resolved in memory.

mod fields;
mod fuzzed;
mod mistakes;
mod reference;
mod sweeps;

use super::{Draft, Grid, Loader, Spec};
use crate::error::Result;

fn plan(text: &str, sets: &[&str], vary: &[&str]) -> Result<Grid> {
    let mut draft = Draft::parse(text, "s.ron", None)?;
    for set in sets {
        draft.set(set)?;
    }
    let vary: Vec<_> = vary.iter().map(|&option| option.to_owned()).collect();
    draft.plan(&vary, &mut Loader::default())
}

fn spec(text: &str, sets: &[&str]) -> Result<Spec> {
    let (_, scenario) = plan(text, sets, &[])?.points.swap_remove(0);
    Ok(scenario.spec)
}

/// The checked fields of a resolved scenario's text.
fn read_back(text: &str) -> Result<Spec> {
    Draft::parse(text, "s.ron", None)?.spec()
}

/// The message of a scenario that must be refused.
#[track_caller]
fn refusal(text: &str, sets: &[&str]) -> String {
    spec(text, sets).unwrap_err().to_string()
}

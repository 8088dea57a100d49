//! The link budget that a scenario implies, before anything is run.

mod figures;
mod modes;
mod probes;
mod table;
mod warnings;

pub use figures::{Budgets, budgets};
pub use table::text;
pub use warnings::{plan_warnings, point_warnings};

//! The link budget that a scenario implies, before anything is run.

mod air_times;
mod figures;
mod modes;
mod probes;
mod table;
mod warnings;

pub use air_times::AirTimes;
pub use figures::{Budgets, budgets};
pub use table::text;
pub use warnings::{plan_warnings, point_warnings};

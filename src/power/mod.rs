//! Power control: the least powers and the earliest finish of a group.
//!
//! A group is at most one user of each cell. Its earliest finish is the wait `w` and duration `t`
//! with the least `w + t` such that the least powers stay within the limit and every member ends at
//! or above its reserve. Results are good to 1e-9 relative, on the feasible side.

mod cheapest;
mod continuous;
mod discrete;
mod elimination;
mod frame;
mod group;
mod lone;
mod slot;
mod subspace;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod user;
mod waiting;
mod witness;

pub use cheapest::{cheapest_duration_s, cheapest_durations_s};
pub use elimination::solve_powers;
pub use frame::{Frame, Planning};
pub use group::{LARGE_GROUP, Solver};
pub use slot::{Finish, NamedModes, Slot};
pub use user::User;
pub use witness::Witness;

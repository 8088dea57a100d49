//! Power control: the least powers and the earliest finish of a group.
//!
//! A group is at most one user of each cell. Its earliest finish is the wait `w` and duration `t` with
//! the least `w + t` such that the least powers stay within the limit and every member ends at or above
//! its reserve. Results are good to 1e-9 relative, on the feasible side.

mod constant;
mod continuous;
mod frame;
mod group;
mod lone;
mod slot;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use frame::{Frame, Planning, User};
pub use group::{Solver, solve_powers};
pub use slot::{Finish, Slot};

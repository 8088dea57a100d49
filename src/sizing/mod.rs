//! What [`Simulation::size`](crate::Simulation::size) finds, as data.
//!
//! A search looks for the value of one field at which goals are just met. It gives an [`Answer`]
//! for each policy and each point of a sweep, and says whether that answer holds for ever.

// `question` checks what is asked, `case` simulates one policy at one point, `search` chooses the
// values to try, and `outlook` looks past the end of the run. `report::sizing` has the words.
mod answers;
mod case;
mod goal;
mod outlook;
mod question;
mod search;
mod span;
#[cfg(test)]
mod tests;

pub(crate) use answers::Answers;
pub use answers::{Answer, Service};
pub(crate) use case::Workbench;
pub use goal::{Goal, Metric};
pub use outlook::{Drain, LongRun, Obstacle, Outlook};
pub(crate) use question::{Query, Question, objection_to_sustained};
pub use search::{Finding, SizingStatus, Trial};

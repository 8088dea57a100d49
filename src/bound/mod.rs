//! What no policy can beat: the exact optimum of a few users, bounds on a frame's length, and a
//! bound on a whole run.

pub mod covering;
mod dive;
pub mod exact;
pub mod foresight;
mod pricing;
mod relaxation;
mod simplex;
mod spending;
pub mod subsets;
#[cfg(test)]
mod tests;

pub use dive::partitions;

//! The physics, with no I/O. `docs/model.md` gives the equations.

pub mod ambient;
pub mod antennas;
pub mod backlog;
pub mod battery;
pub mod blockage;
pub mod change;
pub mod channel;
pub mod charging;
pub mod clarke;
pub mod coherence;
pub mod device;
pub mod downlink_knowledge;
pub mod environment;
pub mod extra_harvest;
pub mod fader;
pub mod fading;
pub mod harvester;
pub mod knowledge;
pub mod link;
pub mod math;
pub mod mobility;
pub mod mode_table;
pub mod overheads;
pub mod packet_errors;
pub mod pauses;
pub mod per_user;
mod placement;
pub mod propagation;
pub mod radio;
pub mod random;
pub mod storage;
pub mod supply;
pub mod surface;
pub mod system;
pub mod topology;
pub mod traffic;
pub mod transceiver;
pub mod vectors;

#[cfg(test)]
mod tests;

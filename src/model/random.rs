//! Random streams: one for each seed, replication and purpose.

use rand::{Rng as _, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// The generator. It is named, so its output does not change with the version of `rand`.
pub type Rng = Xoshiro256PlusPlus;

/// What a stream is for. The numbers are part of every result: add new ones, never change these.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Haps = 1,
    Users = 2,
    Shadowing = 3,
    Fading = 4,
    Mobility = 5,
    Traffic = 6,
    Estimation = 7,
    Policy = 8,
    Blockage = 9,
    PacketErrors = 10,
    Antennas = 11,
    PhaseErrors = 12,
    DownlinkEstimation = 13,
}

/// The root of one replication's streams.
#[derive(Debug, Clone, Copy)]
pub struct Streams(u64);

fn mix(state: u64, word: u64) -> u64 {
    let scrambled = SplitMix64::seed_from_u64(state).next_u64();
    SplitMix64::seed_from_u64(scrambled ^ word).next_u64()
}

impl Streams {
    pub fn new(seed: u64, replication: u32) -> Self {
        Self(mix(seed, replication.into()))
    }

    pub fn seed(self, purpose: Purpose) -> u64 {
        mix(self.0, purpose as u64)
    }

    /// The root of the streams of each HAP's antenna at this place, which do not depend on how many
    /// antennas there are.
    pub fn of_antenna(self, antenna: usize) -> Self {
        Self(mix(self.seed(Purpose::Antennas), antenna as u64))
    }

    pub fn shared(self, purpose: Purpose) -> Rng {
        Rng::seed_from_u64(self.seed(purpose))
    }

    /// A user's own stream. It is keyed by cell and rank in the cell, not by index, so a network
    /// with more cells or more users per cell keeps the draws of a smaller one.
    pub fn of_user(self, purpose: Purpose, cell: usize, rank: usize) -> Rng {
        Rng::seed_from_u64(mix(self.seed(purpose), (cell as u64) << 32 | rank as u64))
    }
}

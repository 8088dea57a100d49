//! Which block of recorded gains an episode plays, when that depends on its seed.

use std::ops::Range;

/// Multiples of this, the golden ratio less one, fall more evenly round a circle than those of any
/// other number.
const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;

/// Gives each seed its own first block, and each later replication the next block.
///
/// Neighbouring seeds start far apart, so that the environments of a vector do not follow in each
/// other's tracks.
#[derive(Debug, Clone)]
pub struct BlockSpread {
    blocks: Range<u32>,
    /// The seed that starts on the first block.
    first_seed: u64,
    /// From one seed's first block to the next seed's. It shares no factor with the number of
    /// blocks, so that so many seeds in a row all start on different blocks.
    stride: u32,
}

fn greatest_common_divisor(one: u32, other: u32) -> u32 {
    if other == 0 {
        one
    } else {
        greatest_common_divisor(other, one % other)
    }
}

impl BlockSpread {
    /// `blocks` must not be empty.
    pub fn new(blocks: Range<u32>, first_seed: u64) -> Self {
        let count = blocks.end - blocks.start;
        let ideal = (f64::from(count) * GOLDEN_SHARE).round() as u32;
        let stride = (0..=ideal)
            .flat_map(|distance| [ideal - distance, ideal + distance])
            .find(|&stride| greatest_common_divisor(stride, count) == 1)
            .expect("1 is among the candidates");
        Self {
            blocks,
            first_seed,
            stride,
        }
    }

    pub fn block(&self, seed: u64, replication: u32) -> u32 {
        let seeds_after_first = i128::from(seed) - i128::from(self.first_seed);
        let place = seeds_after_first * i128::from(self.stride) + i128::from(replication);
        let count = i128::from(self.blocks.end - self.blocks.start);
        self.blocks.start + place.rem_euclid(count) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn as_many_seeds_in_a_row_as_there_are_blocks_play_each_block_once() {
        for count in 1..200 {
            let spread = BlockSpread::new(7..7 + count, 1);
            for first in [0, 77, u64::MAX - 200] {
                let seeds = first..first + u64::from(count);
                let mut played: Vec<_> = seeds.map(|seed| spread.block(seed, u32::MAX)).collect();
                played.sort_unstable();
                assert!(played.into_iter().eq(7..7 + count), "{count} blocks");
            }
        }
    }
}

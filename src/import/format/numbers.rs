//! Binary numbers, as MATLAB and NumPy store them.

use std::io::{self, Read};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NumberKind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Debug, Clone, Copy)]
pub struct Encoding {
    kind: NumberKind,
    pub bytes: usize,
    is_big_endian: bool,
}

/// IEEE 754 half precision.
fn from_half(bits: u64) -> f64 {
    let exponent = (bits >> 10 & 31) as i32;
    let fraction = (bits & 1023) as f64 / 1024.0;
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

impl Encoding {
    /// `None` for a width that is not read, such as that of a long double.
    pub fn new(kind: NumberKind, bytes: usize, is_big_endian: bool) -> Option<Self> {
        let is_known = matches!(bytes, 2 | 4 | 8) || (bytes == 1 && kind != NumberKind::Float);
        is_known.then_some(Self {
            kind,
            bytes,
            is_big_endian,
        })
    }

    /// The number that `stored` starts with.
    pub fn decode(self, stored: &[u8]) -> f64 {
        let stored = stored[..self.bytes].iter();
        let add = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian {
            stored.fold(0, add)
        } else {
            stored.rev().fold(0, add)
        };
        // Shifting the sign to the top and back extends it.
        let spare = 64 - 8 * self.bytes as u32;
        match (self.kind, self.bytes) {
            (NumberKind::Unsigned, _) => bits as f64,
            (NumberKind::Signed, _) => ((bits << spare) as i64 >> spare) as f64,
            (NumberKind::Float, 2) => from_half(bits),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, _) => f64::from_bits(bits),
        }
    }
}

/// Visits `count` records of `size` bytes. Nothing is set aside for them, so a false count only
/// meets the input's end.
pub fn for_each_record(
    input: &mut dyn Read,
    count: usize,
    size: usize,
    mut visit: impl FnMut(&[u8]),
) -> io::Result<()> {
    const BLOCK_BYTES: usize = 1 << 16;
    let per_block = (BLOCK_BYTES / size).max(1);
    let mut block = vec![0; per_block * size];
    for first in (0..count).step_by(per_block) {
        let block = &mut block[..per_block.min(count - first) * size];
        input.read_exact(block)?;
        for record in block.chunks_exact(size) {
            visit(record);
        }
    }
    Ok(())
}

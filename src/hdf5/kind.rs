//! The types of our datasets, and their filters.

use rust_hdf5::format::messages::filter::FILTER_FLETCHER32;
use rust_hdf5::{DatatypeMessage, Filter, FilterPipeline, H5Type};

/// How a dataset's values are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    U8,
    U32,
    I32,
    /// Doubles that repeat, and so compress.
    CompressibleF64,
    /// Doubles with random digits, which are not worth deflating.
    RandomF64,
}

/// A value for a dataset of any kind. Whole numbers are stored without a detour via a double.
pub trait Storable: Copy + Into<f64> {
    /// The low 32 bits of its two's complement, if it is whole.
    fn low_bits(self) -> u32;
}

macro_rules! storable {
    ($($type:ty),*) => {$(
        impl Storable for $type {
            #[inline(always)]
            fn low_bits(self) -> u32 {
                self as i64 as u32
            }
        }
    )*};
}
storable!(bool, u8, u32, i32, f64);

impl Kind {
    pub(super) fn datatype(self) -> DatatypeMessage {
        match self {
            Self::U8 => u8::hdf5_type(),
            Self::U32 => u32::hdf5_type(),
            Self::I32 => i32::hdf5_type(),
            Self::CompressibleF64 | Self::RandomF64 => f64::hdf5_type(),
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U32 | Self::I32 => 4,
            Self::CompressibleF64 | Self::RandomF64 => 8,
        }
    }

    /// Appends values that this kind can hold exactly.
    #[inline(always)]
    pub fn encode<V: Storable>(self, values: impl Iterator<Item = V>, bytes: &mut Vec<u8>) {
        match self {
            Self::U8 => bytes.extend(values.map(|value| value.low_bits() as u8)),
            Self::U32 | Self::I32 => {
                bytes.extend(values.flat_map(|value| value.low_bits().to_le_bytes()));
            }
            Self::CompressibleF64 | Self::RandomF64 => {
                bytes.extend(values.flat_map(|value| value.into().to_le_bytes()));
            }
        }
    }

    /// The value at `index` of what [`Self::encode`] wrote.
    pub fn decode(self, bytes: &[u8], index: usize) -> f64 {
        match self {
            Self::U8 => bytes[index].into(),
            Self::U32 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::I32 => i32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::CompressibleF64 | Self::RandomF64 => {
                f64::from_le_bytes(bytes.as_chunks().0[index])
            }
        }
    }
}

fn checksum() -> Filter {
    Filter {
        id: FILTER_FLETCHER32,
        flags: 0,
        cd_values: Vec::new(),
    }
}

pub(super) fn checksum_only() -> FilterPipeline {
    FilterPipeline {
        filters: vec![checksum()],
    }
}

pub(super) fn pipeline(kind: Kind, level: u32) -> FilterPipeline {
    let mut pipeline = FilterPipeline::shuffle_deflate(kind.bytes() as u32, level);
    pipeline.filters.push(checksum());
    pipeline
}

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
    Tidy,
    /// Doubles with random digits, which are not worth deflating.
    Noisy,
}

impl Kind {
    pub(super) fn datatype(self) -> DatatypeMessage {
        match self {
            Self::U8 => u8::hdf5_type(),
            Self::U32 => u32::hdf5_type(),
            Self::I32 => i32::hdf5_type(),
            Self::Tidy | Self::Noisy => f64::hdf5_type(),
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U32 | Self::I32 => 4,
            Self::Tidy | Self::Noisy => 8,
        }
    }

    /// Appends values that this kind can hold exactly.
    #[inline(always)]
    pub fn encode(self, values: impl ExactSizeIterator<Item = f64>, bytes: &mut Vec<u8>) {
        #[inline(always)]
        fn append<const N: usize>(bytes: &mut Vec<u8>, values: impl ExactSizeIterator<Item = [u8; N]>) {
            bytes.reserve(N * values.len());
            values.for_each(|value| bytes.extend_from_slice(&value));
        }
        match self {
            Self::U8 => bytes.extend(values.map(|value| value as u8)),
            Self::U32 => append(bytes, values.map(|value| (value as u32).to_le_bytes())),
            Self::I32 => append(bytes, values.map(|value| (value as i32).to_le_bytes())),
            Self::Tidy | Self::Noisy => append(bytes, values.map(f64::to_le_bytes)),
        }
    }

    /// The value at `index` of what [`Self::encode`] wrote.
    pub fn decode(self, bytes: &[u8], index: usize) -> f64 {
        match self {
            Self::U8 => bytes[index].into(),
            Self::U32 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::I32 => i32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::Tidy | Self::Noisy => f64::from_le_bytes(bytes.as_chunks().0[index]),
        }
    }
}

fn checksum() -> Filter {
    Filter { id: FILTER_FLETCHER32, flags: 0, cd_values: Vec::new() }
}

pub(super) fn checksum_only() -> FilterPipeline {
    FilterPipeline { filters: vec![checksum()] }
}

pub(super) fn pipeline(kind: Kind, level: u32) -> FilterPipeline {
    let mut pipeline = FilterPipeline::shuffle_deflate(kind.bytes() as u32, level);
    pipeline.filters.push(checksum());
    pipeline
}

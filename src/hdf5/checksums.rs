//! Testing the Fletcher-32 checksums of chunks. The library writes them, but only strips them when
//! it reads, so a changed bit in a chunk that is not deflated would become a wrong value.

use std::cell::RefCell;
use std::ops::Range;

use rust_hdf5::format::messages::filter::{FILTER_FLETCHER32, apply_filters};
use rust_hdf5::{H5Dataset, Hdf5Error};

use super::kind::checksum_only;

pub(super) struct Checksums {
    chunk: Vec<usize>,
    /// The bit of a chunk's filter mask that says that it has no checksum.
    skipped_bit: u32,
    /// The chunks that were last found sound, along each axis. Reads in order seldom leave them.
    sound: RefCell<Vec<Range<usize>>>,
}

fn has_its_checksum(stored: &[u8]) -> rust_hdf5::Result<bool> {
    let Some((data, &[a, b, c, d])) = stored.split_last_chunk() else {
        return Ok(false);
    };
    let expected = apply_filters(&checksum_only(), data)?;
    // The reference library also accepts the order of bytes that its release 1.6 wrote.
    Ok(expected.ends_with(&[a, b, c, d]) || expected.ends_with(&[b, a, d, c]))
}

/// The coordinates of a box's `index`th cell.
fn place_in(spans: &[Range<usize>], mut index: usize) -> Vec<usize> {
    let mut place = Vec::new();
    for span in spans {
        place.push(span.start + index % span.len());
        index /= span.len();
    }
    place
}

impl Checksums {
    /// `None` unless the dataset's last filter is the checksum, as in traces and in h5py's files.
    pub fn of(dataset: &H5Dataset) -> rust_hdf5::Result<Option<Self>> {
        let filters = dataset.filters()?;
        let has_checksums = filters.last().map(|filter| filter.id) == Some(FILTER_FLETCHER32);
        let Some(chunk) = dataset.chunk_dims().filter(|_| has_checksums) else {
            return Ok(None);
        };
        Ok(Some(Self {
            sound: RefCell::new(vec![0..0; chunk.len()]),
            chunk,
            skipped_bit: 1 << (filters.len() - 1),
        }))
    }

    /// Whether every chunk that a slab touches matches its checksum.
    pub fn hold(
        &self,
        dataset: &H5Dataset,
        starts: &[usize],
        counts: &[usize],
    ) -> rust_hdf5::Result<bool> {
        let mut spans = Vec::new();
        for ((&start, &count), &size) in starts.iter().zip(counts).zip(&self.chunk) {
            spans.push(start / size..(start + count).div_ceil(size));
        }
        for index in 0..spans.iter().map(Range::len).product() {
            let place = place_in(&spans, index);
            let sound = self.sound.borrow();
            if sound.iter().zip(&place).all(|(span, at)| span.contains(at)) {
                continue;
            }
            let (stored, mask) = match dataset.read_chunk_raw_at(&place) {
                Ok(chunk) => chunk,
                // A chunk that was never written has no checksum.
                Err(Hdf5Error::InvalidState(_)) => continue,
                // The library's own read gives zeros for a chunk that is past the end of the file.
                Err(cause) => return Err(cause),
            };
            if mask & self.skipped_bit == 0 && !has_its_checksum(&stored)? {
                return Ok(false);
            }
        }
        self.sound.replace(spans);
        Ok(true)
    }
}

//! One growing dataset: how far it has come, and the chunk that is being filled.

use rust_hdf5::format::messages::filter::apply_filters;
use rust_hdf5::swmr::SwmrFileWriter;

use self::Encoding::{Deflated, Plain};
use super::kind::{Kind, checksum_only, pipeline};

/// Large enough that a chunk's index entry and its write cost little, and small enough that one
/// for every column fits in a few megabytes.
const CHUNK_BYTES: usize = 1 << 17;
/// The filter mask of a chunk that skips shuffle and deflate, and has only its checksum.
const CHECKSUM_ONLY: u32 = 0b011;

/// The ways in which a chunk can be stored.
#[derive(Clone, Copy)]
enum Encoding {
    /// At this level.
    Deflated(u32),
    Plain,
}

/// The encodings to try, in order. The two levels code the same bytes differently, and level 0 only
/// adds a header, so that its size is never that of `Plain`.
const FOR_COMPRESSIBLE: &[Encoding] = &[Deflated(1), Deflated(2), Plain, Deflated(0)];
const FOR_RANDOM: &[Encoding] = &[Plain, Deflated(0)];

pub struct Appender {
    /// Its place among the file's datasets.
    pub(super) dataset: usize,
    kind: Kind,
    /// The extent, whose first entry counts the rows stored so far.
    shape: Vec<u64>,
    row_bytes: usize,
    pub(super) chunk_rows: usize,
    full_chunks: u64,
    /// The rows after the last full chunk.
    pub(super) tail: Vec<u8>,
    /// The size at which the tail was last stored, or 0.
    pub(super) stored_bytes: usize,
}

impl Appender {
    pub(super) fn new(dataset: usize, kind: Kind, row: &[usize]) -> Self {
        let row_bytes = kind.bytes() * row.iter().product::<usize>();
        Self {
            dataset,
            kind,
            shape: [0].iter().chain(row).map(|&size| size as u64).collect(),
            row_bytes,
            chunk_rows: (CHUNK_BYTES / row_bytes).max(1),
            full_chunks: 0,
            tail: Vec::new(),
            stored_bytes: 0,
        }
    }

    pub fn rows(&self) -> u64 {
        self.full_chunks * self.chunk_rows as u64 + (self.tail.len() / self.row_bytes) as u64
    }

    fn chunk_bytes(&self) -> usize {
        self.chunk_rows * self.row_bytes
    }

    pub(super) fn is_tail_full(&self) -> bool {
        self.tail.len() == self.chunk_bytes()
    }

    pub(super) fn has_unstored_rows(&self) -> bool {
        self.rows() != self.shape[0]
    }

    /// Adds as much as fits in the tail, and returns the rest.
    pub(super) fn fill_tail<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let room = self.chunk_bytes() - self.tail.len();
        let (now, later) = bytes.split_at(bytes.len().min(room));
        self.tail.extend_from_slice(now);
        later
    }

    /// Goes on to the next chunk, once the full tail has been stored.
    pub(super) fn start_chunk(&mut self) {
        self.tail.clear();
        self.full_chunks += 1;
        self.stored_bytes = 0;
    }

    /// Writes the tail as a chunk, and then the extent that counts it. In the other order, a failed
    /// write would leave wrong rows.
    pub(super) fn store_tail(&mut self, file: &mut SwmrFileWriter) -> rust_hdf5::Result<()> {
        let filled = self.tail.len();
        // The padding of a part-filled chunk compresses, whatever the values do.
        let compresses = self.kind != Kind::RandomF64 || !self.is_tail_full();
        self.shape[0] = self.rows();
        self.tail.resize(self.chunk_bytes(), 0);
        let encoded = self.encode_at_new_size(compresses);
        self.tail.truncate(filled);
        let (bytes, mask) = encoded?;
        self.stored_bytes = bytes.len();
        let mut place = vec![0; self.shape.len()];
        place[0] = self.full_chunks;
        file.write_chunk_raw_at(self.dataset, &place, &bytes, mask)?;
        file.set_extent(self.dataset, &self.shape)
    }

    /// The library overwrites a chunk of unchanged size in place, where a kill could tear it. So a
    /// chunk is never stored twice in a row at one size.
    fn encode_at_new_size(&self, compresses: bool) -> rust_hdf5::Result<(Vec<u8>, u32)> {
        let encodings = if compresses {
            FOR_COMPRESSIBLE
        } else {
            FOR_RANDOM
        };
        for &encoding in encodings {
            let (bytes, mask) = self.encode(encoding)?;
            if bytes.len() != self.stored_bytes {
                return Ok((bytes, mask));
            }
        }
        unreachable!("the last two encodings differ in size")
    }

    /// The tail's stored bytes, and their filter mask.
    fn encode(&self, encoding: Encoding) -> rust_hdf5::Result<(Vec<u8>, u32)> {
        let (filters, mask) = match encoding {
            Deflated(level) => (pipeline(self.kind, level), 0),
            Plain => (checksum_only(), CHECKSUM_ONLY),
        };
        Ok((apply_filters(&filters, &self.tail)?, mask))
    }
}

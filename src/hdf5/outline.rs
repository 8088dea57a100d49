//! A file's contents before it exists. A small file is then written in one go, and a large one is started as a stream.

use std::path::Path;

use rust_hdf5::swmr::SwmrFileWriter;
use rust_hdf5::{FileLocking, H5File, Result, VarLenUnicode};

use super::kind::{Kind, checksum_only, pipeline};

/// Less than this is not worth deflating.
const DEFLATED_FROM_BYTES: usize = 4096;

pub(super) enum Dataset {
    Strings(Vec<String>),
    Counters(Vec<u64>),
    Rows {
        kind: Kind,
        row: Vec<usize>,
        chunk_rows: usize,
        notes: Vec<(String, String)>,
        bytes: Vec<u8>,
    },
}

#[derive(Default)]
pub(super) struct Outline {
    pub texts: Vec<(String, String)>,
    pub numbers: Vec<(String, u32)>,
    pub groups: Vec<String>,
    /// A dataset's place here is its index in the streaming writer.
    pub datasets: Vec<(String, Dataset)>,
}

fn with_rows<T>(rows: usize, row: &[usize], size: impl Fn(usize) -> T) -> Vec<T> {
    [rows].iter().chain(row).copied().map(size).collect()
}

impl Outline {
    /// Creates the file with no rows in it. From then on it survives a kill.
    pub fn start(&self, path: &Path) -> Result<SwmrFileWriter> {
        let mut file = SwmrFileWriter::create_with_locking(path, FileLocking::BestEffort)?;
        self.texts
            .iter()
            .try_for_each(|(name, text)| file.set_group_attr_string("/", name, text))?;
        self.numbers
            .iter()
            .try_for_each(|(name, number)| file.set_group_attr_numeric("/", name, number))?;
        self.groups
            .iter()
            .try_for_each(|name| file.create_group("/", name))?;
        for (place, (name, dataset)) in self.datasets.iter().enumerate() {
            let index = match dataset {
                Dataset::Strings(strings) => file.write_string_dataset(
                    name,
                    &strings.iter().map(String::as_str).collect::<Vec<_>>(),
                )?,
                Dataset::Counters(counters) => {
                    file.write_dataset(name, &[counters.len() as u64], counters)?
                }
                Dataset::Rows {
                    kind,
                    row,
                    chunk_rows,
                    notes,
                    ..
                } => {
                    let [shape, chunk] =
                        [0, *chunk_rows].map(|rows| with_rows(rows, row, |size| size as u64));
                    let limits = with_rows(0, row, |size| (size > 0).then_some(size as u64));
                    let index = file.create_grid_dataset_with_max(
                        name,
                        kind.datatype(),
                        &shape,
                        &limits,
                        &chunk,
                        Some(pipeline(*kind, 1)),
                    )?;
                    notes.iter().try_for_each(|(name, text)| {
                        file.set_dataset_attr_string(index, name, text)
                    })?;
                    index
                }
            };
            assert_eq!(
                index, place,
                "datasets are numbered in the order in which they are made"
            );
        }
        file.start_swmr().map(|()| file)
    }

    /// Writes the whole file, with each dataset as one chunk. The streaming writer would wait for the disk three times for each.
    pub fn write(&self, path: &Path) -> Result<()> {
        let file = H5File::options().no_locking().create(path)?;
        self.texts
            .iter()
            .try_for_each(|(name, text)| file.set_attr_string(name, text))?;
        self.numbers
            .iter()
            .try_for_each(|(name, number)| file.set_attr_numeric(name, number))?;
        self.groups
            .iter()
            .try_for_each(|name| file.create_group(name).map(drop))?;
        for (name, dataset) in &self.datasets {
            match dataset {
                Dataset::Strings(strings) => drop(file.write_vlen_strings(
                    name,
                    &strings.iter().map(String::as_str).collect::<Vec<_>>(),
                )?),
                Dataset::Counters(counters) => file
                    .new_dataset::<u64>()
                    .shape([counters.len()])
                    .create(name)?
                    .write_raw(counters)?,
                Dataset::Rows {
                    kind,
                    row,
                    notes,
                    bytes,
                    ..
                } => {
                    let shape = with_rows(
                        bytes.len() / (kind.bytes() * row.iter().product::<usize>()),
                        row,
                        |size| size,
                    );
                    let empty = file
                        .new_dataset::<u8>()
                        .datatype(kind.datatype())
                        .shape(&shape);
                    let dataset = match bytes.len() {
                        0 => empty.create(name)?,
                        DEFLATED_FROM_BYTES.. if *kind != Kind::Noisy => empty
                            .chunk(&shape)
                            .filter_pipeline(pipeline(*kind, 1))
                            .create(name)?,
                        _ => empty
                            .chunk(&shape)
                            .filter_pipeline(checksum_only())
                            .create(name)?,
                    };
                    if !bytes.is_empty() {
                        dataset.write_raw_bytes(bytes)?;
                    }
                    for (name, text) in notes {
                        dataset
                            .new_attr::<VarLenUnicode>()
                            .shape(())
                            .create(name)?
                            .write_string(text)?;
                    }
                }
            }
        }
        file.close_no_sync()
    }
}

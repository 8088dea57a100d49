//! A file's contents, in memory. A small file is written from it in one go, and a large one is
//! started from it as a stream.

use std::path::Path;

use rust_hdf5::swmr::SwmrFileWriter;
use rust_hdf5::{FileLocking, H5File, Result, VarLenUnicode};

use super::kind::{Kind, checksum_only, pipeline};

/// Less than this is not worth deflating.
const DEFLATED_FROM_BYTES: usize = 4096;

pub(super) enum Dataset {
    Strings(Vec<String>),
    Counters(Vec<u64>),
    Rows(StoredRows),
}

/// A dataset that grows by rows.
pub(super) struct StoredRows {
    pub kind: Kind,
    /// The shape of one row.
    pub row: Vec<usize>,
    pub chunk_rows: usize,
    /// Its text attributes.
    pub notes: Vec<(String, String)>,
    /// The rows of a file that is written in one go.
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Outline {
    pub texts: Vec<(String, String)>,
    pub numbers: Vec<(String, u32)>,
    pub groups: Vec<String>,
    /// A dataset's place here is its index in the streaming writer.
    pub datasets: Vec<(String, Dataset)>,
}

fn borrowed(strings: &[String]) -> Vec<&str> {
    strings.iter().map(String::as_str).collect()
}

impl StoredRows {
    fn shape(&self, rows: usize) -> Vec<usize> {
        [&[rows], &self.row[..]].concat()
    }

    /// Adds it to a stream, with no rows, and returns its index.
    fn start(&self, file: &mut SwmrFileWriter, name: &str) -> Result<usize> {
        let extent = |rows| -> Vec<u64> {
            let sizes = self.shape(rows).into_iter();
            sizes.map(|size| size as u64).collect()
        };
        let empty = extent(0);
        let mut limits: Vec<_> = empty.iter().copied().map(Some).collect();
        limits[0] = None;
        let index = file.create_grid_dataset_with_max(
            name,
            self.kind.datatype(),
            &empty,
            &limits,
            &extent(self.chunk_rows),
            Some(pipeline(self.kind, 1)),
        )?;
        for (name, text) in &self.notes {
            file.set_dataset_attr_string(index, name, text)?;
        }
        Ok(index)
    }

    /// Writes it as one chunk.
    fn write(&self, file: &H5File, name: &str) -> Result<()> {
        let row_bytes = self.kind.bytes() * self.row.iter().product::<usize>();
        let shape = self.shape(self.bytes.len() / row_bytes);
        let mut builder = file
            .new_dataset::<u8>()
            .datatype(self.kind.datatype())
            .shape(&shape);
        if !self.bytes.is_empty() {
            let filters = if self.bytes.len() >= DEFLATED_FROM_BYTES && self.kind != Kind::RandomF64
            {
                pipeline(self.kind, 1)
            } else {
                checksum_only()
            };
            builder = builder.chunk(&shape).filter_pipeline(filters);
        }
        let dataset = builder.create(name)?;
        if !self.bytes.is_empty() {
            dataset.write_raw_bytes(&self.bytes)?;
        }
        for (name, text) in &self.notes {
            let attribute = dataset.new_attr::<VarLenUnicode>().shape(()).create(name)?;
            attribute.write_string(text)?;
        }
        Ok(())
    }
}

impl Outline {
    /// Creates the file with no rows in it. From then on it survives a kill.
    pub fn start(&self, path: &Path) -> Result<SwmrFileWriter> {
        let mut file = SwmrFileWriter::create_with_locking(path, FileLocking::BestEffort)?;
        for (name, text) in &self.texts {
            file.set_group_attr_string("/", name, text)?;
        }
        for (name, number) in &self.numbers {
            file.set_group_attr_numeric("/", name, number)?;
        }
        for name in &self.groups {
            file.create_group("/", name)?;
        }
        for (place, (name, dataset)) in self.datasets.iter().enumerate() {
            let index = match dataset {
                Dataset::Strings(strings) => file.write_string_dataset(name, &borrowed(strings))?,
                Dataset::Counters(counters) => {
                    file.write_dataset(name, &[counters.len() as u64], counters)?
                }
                Dataset::Rows(rows) => rows.start(&mut file, name)?,
            };
            assert_eq!(index, place, "datasets are numbered as they are made");
        }
        file.start_swmr()?;
        Ok(file)
    }

    /// Writes the whole file. A stream would wait for the disk three times for each dataset.
    pub fn write(&self, path: &Path) -> Result<()> {
        let file = H5File::options().no_locking().create(path)?;
        for (name, text) in &self.texts {
            file.set_attr_string(name, text)?;
        }
        for (name, number) in &self.numbers {
            file.set_attr_numeric(name, number)?;
        }
        for name in &self.groups {
            file.create_group(name)?;
        }
        for (name, dataset) in &self.datasets {
            match dataset {
                Dataset::Strings(strings) => {
                    file.write_vlen_strings(name, &borrowed(strings))?;
                }
                Dataset::Counters(counters) => {
                    let builder = file.new_dataset::<u64>().shape([counters.len()]);
                    builder.create(name)?.write_raw(counters)?;
                }
                Dataset::Rows(rows) => rows.write(&file, name)?,
            }
        }
        file.close_no_sync()
    }
}

//! Reading HDF5 files that may be damaged or foreign: every failure is an error that names the file.

use std::cell::Cell;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use rust_hdf5::{DatatypeMessage, H5Dataset, H5File, StorageLayout};

use crate::error::{Error, FileContext, Result, refuse};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// A chunk is unpacked whole, so a larger one is refused.
const MAX_CHUNK_BYTES: f64 = 256.0 * 1024.0 * 1024.0;
const MAX_STRINGS: usize = 4096;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a read. The library may panic on a damaged file, which is then reported like any other damage.
fn guarded<T>(path: &Path, what: &str, read: impl FnOnce() -> rust_hdf5::Result<T>) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                usual(info);
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    GUARDED.set(false);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its structure makes no sense".to_owned(),
    };
    Err(Error::Input(format!("{} is damaged: cannot read {what}: {cause}", path.display())))
}

/// The first bytes of the superblock, which MATLAB and others put after a block of their own.
fn superblock(file: &mut File) -> std::io::Result<Option<Vec<u8>>> {
    for offset in [0, 512, 1024, 2048, 4096] {
        let mut head = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        file.take(64).read_to_end(&mut head)?;
        if head.starts_with(SIGNATURE) {
            return Ok(Some(head));
        }
    }
    Ok(None)
}

pub fn is_hdf5(path: &Path) -> Result<bool> {
    Ok(File::open(path).and_then(|mut file| superblock(&mut file)).reading(path)?.is_some())
}

/// The size that a closed file says it has. The library does not compare it with the real one.
fn declared_size(head: &[u8]) -> Option<u64> {
    let (offset_size, end_at, still_open) = match head.get(8)? {
        0 => (head.get(13)?, 40, false),
        1 => (head.get(13)?, 44, false),
        _ => (head.get(9)?, 28, *head.get(11)? != 0),
    };
    let end = u64::from_le_bytes(*head.get(end_at..)?.first_chunk()?);
    (*offset_size == 8 && !still_open).then_some(end)
}

pub struct Reader {
    file: H5File,
    path: PathBuf,
}

/// A numeric dataset.
pub struct Array {
    dataset: H5Dataset,
    path: PathBuf,
    pub name: String,
    pub shape: Vec<usize>,
    pub is_float: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).reading(path)?;
        let size = file.metadata().reading(path)?.len();
        let Some(head) = superblock(&mut file).reading(path)? else {
            refuse!("{} is not an HDF5 file{}", path.display(), if size == 0 { ": it is empty" } else { "" })
        };
        if let Some(declared) = declared_size(&head).filter(|&declared| declared > size) {
            refuse!("{} is truncated or damaged: it has {size} of its {declared} bytes", path.display());
        }
        let file = guarded(path, "its index", || H5File::options().no_locking().open(path))?;
        Ok(Self { file, path: path.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn dataset_names(&self) -> Vec<String> {
        self.file.dataset_names()
    }

    fn has_attribute(&self, name: &str) -> Result<bool> {
        Ok(guarded(&self.path, "its attributes", || self.file.attr_names())?
            .iter()
            .any(|found| found == name))
    }

    /// A text attribute of the root.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        let read = || guarded(&self.path, &format!("the attribute `{name}`"), || self.file.attr_string(name));
        self.has_attribute(name)?.then(read).transpose()
    }

    /// A numeric attribute of the root.
    pub fn number(&self, name: &str) -> Result<Option<u64>> {
        let read = || {
            guarded(&self.path, &format!("the attribute `{name}`"), || {
                self.file.attr(name)?.read_numeric_as()
            })
        };
        Ok(self.has_attribute(name)?.then(read).transpose()?.and_then(|numbers| numbers.first().copied()))
    }

    fn dataset(&self, name: &str) -> Result<H5Dataset> {
        let dataset = guarded(&self.path, &format!("`{name}`"), || self.file.dataset(name))?;
        let elsewhere = guarded(&self.path, &format!("`{name}`"), || {
            Ok(dataset.storage_layout()? == StorageLayout::Virtual || !dataset.external_files()?.is_empty())
        })?;
        if elsewhere {
            refuse!(
                "{}: `{name}` keeps its data in other files, which is not supported",
                self.path.display()
            );
        }
        let chunk_values: f64 =
            dataset.chunk_dims().unwrap_or_default().iter().map(|&size| size as f64).product();
        if chunk_values * dataset.element_size() as f64 > MAX_CHUNK_BYTES {
            refuse!("{}: `{name}` has chunks past the limit of 256 MiB", self.path.display());
        }
        Ok(dataset)
    }

    pub fn strings(&self, name: &str) -> Result<Vec<String>> {
        let dataset = self.dataset(name)?;
        if !matches!(dataset.shape()[..], [count] if count <= MAX_STRINGS)
            || dataset.element_size() > MAX_STRINGS
        {
            refuse!("{}: `{name}` is not a list of at most {MAX_STRINGS} strings", self.path.display());
        }
        guarded(&self.path, &format!("`{name}`"), || dataset.read_strings())
    }

    pub fn array(&self, name: &str) -> Result<Array> {
        let dataset = self.dataset(name)?;
        let is_float = match guarded(&self.path, &format!("`{name}`"), || dataset.datatype())? {
            DatatypeMessage::FloatingPoint { .. } => true,
            DatatypeMessage::FixedPoint { .. } => false,
            _ => refuse!(
                "{}: `{name}` does not hold real numbers (for complex gains save |h|²)",
                self.path.display()
            ),
        };
        Ok(Array {
            shape: dataset.shape(),
            dataset,
            path: self.path.clone(),
            name: name.to_owned(),
            is_float,
        })
    }
}

impl Array {
    /// Whether MATLAB wrote it, and so reversed its axes.
    pub fn is_from_matlab(&self) -> bool {
        self.dataset.attr_names().is_ok_and(|names| names.iter().any(|name| name == "MATLAB_class"))
    }

    /// The values at `count` places along `axis` from `start`, with every other axis whole.
    pub fn slab(&self, axis: usize, start: usize, count: usize) -> Result<Vec<f64>> {
        let (mut starts, mut counts) = (vec![0; self.shape.len()], self.shape.clone());
        (starts[axis], counts[axis]) = (start, count);
        guarded(&self.path, &format!("`{}` from row {start}", self.name), || match self.is_float {
            true => self.dataset.read_numeric_slice_as(&starts, &counts),
            false => Ok(self
                .dataset
                .read_numeric_slice_as::<i64>(&starts, &counts)?
                .iter()
                .map(|&n| n as f64)
                .collect()),
        })
    }
}

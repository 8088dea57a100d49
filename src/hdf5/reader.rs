//! Reading HDF5 files that may be damaged or foreign: every failure is an error that names the file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rust_hdf5::format::FormatError;
use rust_hdf5::{
    Complex32, Complex64, DatatypeMessage, H5Dataset, H5File, Hdf5Error, LinkClass, StorageLayout,
};

use crate::error::{Error, FileContext, Result, excerpt, refuse, without_panic};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// A chunk is unpacked whole, so a larger one is refused.
const MAX_CHUNK_BYTES: f64 = 256.0 * 1024.0 * 1024.0;
const MAX_STRINGS: usize = 4096;

/// The most soft links on the way to a dataset, and the deepest nesting of groups.
const MAX_STEPS: usize = 16;
/// Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset, LZF, bitshuffle, BitGroom and BitRound.
const FILTERS: [u16; 10] = [1, 2, 3, 4, 5, 6, 32000, 32008, 32022, 32023];
const REPACK: &str = "`h5repack -f GZIP=4 IN OUT` writes a copy that can be read";

/// Runs a read. The library may panic on a damaged file, which is then reported like any other damage.
fn guarded<T>(path: &Path, what: &str, read: impl FnOnce() -> rust_hdf5::Result<T>) -> Result<T> {
    let cause = match without_panic(read) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(
            Hdf5Error::Unsupported(feature)
            | Hdf5Error::Format(FormatError::UnsupportedFeature(feature)),
        )) => {
            refuse!(
                "{}: {what} uses a feature of HDF5 that is not supported: {feature}",
                path.display()
            )
        }
        Some(Err(cause)) => cause.to_string(),
        None => "its structure makes no sense".to_owned(),
    };
    Err(Error::Input(format!(
        "{} is damaged: cannot read {what}: {cause}",
        path.display()
    )))
}

/// The first bytes of the superblock. It may follow a user block, whose size is a power of two from 512.
fn superblock(file: &mut File) -> std::io::Result<Option<Vec<u8>>> {
    let size = file.metadata()?.len();
    for offset in [0]
        .into_iter()
        .chain((9..63).map(|power| 1 << power))
        .take_while(|&offset| offset < size)
    {
        let mut head = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        file.take(64).read_to_end(&mut head)?;
        if head.starts_with(SIGNATURE) {
            return Ok(Some(head));
        }
    }
    Ok(None)
}

/// Whether the type is a real and an imaginary part, as h5py and MATLAB store complex numbers.
fn is_complex(datatype: &DatatypeMessage) -> bool {
    let DatatypeMessage::Compound { size, members } = datatype else {
        return false;
    };
    let mut names: Vec<_> = members
        .iter()
        .map(|member| member.name.to_lowercase())
        .collect();
    names.sort();
    let is_half = |part: &DatatypeMessage| matches!(part, DatatypeMessage::FloatingPoint { size: part @ (4 | 8), .. } if 2 * part == *size);
    ["i r", "im re", "imag real"].contains(&&*names.join(" "))
        && members.iter().all(|member| is_half(&member.datatype))
}

pub fn is_hdf5(path: &Path) -> Result<bool> {
    Ok(File::open(path)
        .and_then(|mut file| superblock(&mut file))
        .reading(path)?
        .is_some())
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
pub struct StoredArray {
    dataset: H5Dataset,
    path: PathBuf,
    pub name: String,
    pub shape: Vec<usize>,
    pub is_float: bool,
    /// If so, it reads as |h|².
    pub is_complex: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).reading(path)?;
        let size = file.metadata().reading(path)?.len();
        let Some(head) = superblock(&mut file).reading(path)? else {
            refuse!(
                "{} is not an HDF5 file{}",
                path.display(),
                if size == 0 { ": it is empty" } else { "" }
            )
        };
        if let Some(declared) = declared_size(&head).filter(|&declared| declared > size) {
            refuse!(
                "{} is truncated or damaged: it has {size} of its {declared} bytes",
                path.display()
            );
        }
        let file = guarded(path, "its index", || {
            H5File::options().no_locking().open(path)
        })?;
        Ok(Self {
            file,
            path: path.to_owned(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of every dataset, and of every link that does not lead to a group of this file.
    pub fn names(&self) -> Result<Vec<String>> {
        guarded(&self.path, "its index", || {
            let mut names = self.file.dataset_names();
            let mut groups = vec![(String::new(), self.file.root_group())];
            while let Some((prefix, group)) = groups.pop() {
                let inner = group.group_names()?;
                for link in group.link_names()? {
                    let path = format!("{prefix}{link}");
                    let target = self.follow(&path).unwrap_or_else(|_| path.clone());
                    let is_hard = group.link_class(&link)? == LinkClass::Hard;
                    if is_hard && inner.contains(&link) {
                        if path.matches('/').count() < MAX_STEPS {
                            groups.push((format!("{path}/"), group.group(&link)?));
                        }
                    } else if self.follow(&path).is_err() || self.file.dataset(&target).is_ok() {
                        names.push(path);
                    }
                }
            }
            names.sort();
            names.dedup();
            Ok(names)
        })
    }

    /// The path that soft links lead to. A link into another file is not followed, since the user did not name that file.
    fn follow(&self, name: &str) -> Result<String> {
        let root = self.file.root_group();
        let what = format!("{}: `{name}`", self.path.display());
        let steps = |path: &str| {
            path.rsplit('/')
                .filter(|step| !["", "."].contains(step))
                .map(str::to_owned)
                .collect()
        };
        let mut ahead: Vec<String> = steps(name);
        let mut behind = Vec::new();
        let mut links = 0;
        while let Some(step) = ahead.pop() {
            behind.push(step);
            match root.link_class(&behind.join("/")) {
                Ok(LinkClass::External { file, path }) => refuse!(
                    "{what} is an external link to `{}` in {}, which is not followed; copy that array into this file",
                    excerpt(&path),
                    excerpt(&file)
                ),
                Ok(LinkClass::Soft { .. }) if links == MAX_STEPS => {
                    refuse!("{what} is a soft link that leads in a circle")
                }
                Ok(LinkClass::Soft { path }) => {
                    behind.truncate(if path.starts_with('/') {
                        0
                    } else {
                        behind.len() - 1
                    });
                    ahead.extend(steps(&path));
                    links += 1;
                }
                Err(_) if links > 0 => refuse!(
                    "{what} is a soft link to `{}`, which is not in the file",
                    excerpt(&behind.join("/"))
                ),
                _ => {}
            }
        }
        Ok(behind.join("/"))
    }

    fn has_attribute(&self, name: &str) -> Result<bool> {
        Ok(
            guarded(&self.path, "its attributes", || self.file.attr_names())?
                .iter()
                .any(|found| found == name),
        )
    }

    /// A text attribute of the root.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        let read = || {
            guarded(&self.path, &format!("the attribute `{name}`"), || {
                self.file.attr_string(name)
            })
        };
        self.has_attribute(name)?.then(read).transpose()
    }

    /// A numeric attribute of the root.
    pub fn number(&self, name: &str) -> Result<Option<u64>> {
        let read = || {
            guarded(&self.path, &format!("the attribute `{name}`"), || {
                self.file.attr(name)?.read_numeric_as()
            })
        };
        Ok(self
            .has_attribute(name)?
            .then(read)
            .transpose()?
            .and_then(|numbers| numbers.first().copied()))
    }

    fn dataset(&self, name: &str) -> Result<H5Dataset> {
        let target = self.follow(name)?;
        let dataset = guarded(&self.path, &format!("`{name}`"), || {
            self.file.dataset(&target)
        })?;
        let filters = guarded(&self.path, &format!("`{name}`"), || dataset.filters())?;
        if let Some(id) = filters
            .iter()
            .map(|filter| filter.id)
            .find(|id| !FILTERS.contains(id))
        {
            let known = [
                (307, "bzip2"),
                (32001, "Blosc"),
                (32004, "LZ4"),
                (32013, "ZFP"),
                (32015, "Zstandard"),
            ];
            let filter = known
                .iter()
                .find(|known| known.0 == id)
                .map_or(id.to_string(), |known| known.1.to_owned());
            refuse!(
                "{}: `{name}` is compressed with the filter {filter}, which is not supported; {REPACK}",
                self.path.display()
            );
        }
        let elsewhere = guarded(&self.path, &format!("`{name}`"), || {
            Ok(dataset.storage_layout()? == StorageLayout::Virtual
                || !dataset.external_files()?.is_empty())
        })?;
        if elsewhere {
            refuse!(
                "{}: `{name}` keeps its data in other files, which is not supported",
                self.path.display()
            );
        }
        let chunk_values: f64 = dataset
            .chunk_dims()
            .unwrap_or_default()
            .iter()
            .map(|&size| size as f64)
            .product();
        if chunk_values * dataset.element_size() as f64 > MAX_CHUNK_BYTES {
            refuse!(
                "{}: `{name}` has chunks over the limit of 256 MiB",
                self.path.display()
            );
        }
        Ok(dataset)
    }

    pub fn strings(&self, name: &str) -> Result<Vec<String>> {
        let dataset = self.dataset(name)?;
        if !matches!(dataset.shape()[..], [count] if count <= MAX_STRINGS)
            || dataset.element_size() > MAX_STRINGS
        {
            refuse!(
                "{}: `{name}` is not a list of at most {MAX_STRINGS} strings",
                self.path.display()
            );
        }
        guarded(&self.path, &format!("`{name}`"), || dataset.read_strings())
    }

    pub fn array(&self, name: &str) -> Result<StoredArray> {
        let dataset = self.dataset(name)?;
        let datatype = guarded(&self.path, &format!("`{name}`"), || dataset.datatype())?;
        let (is_float, is_complex) = match &datatype {
            DatatypeMessage::FloatingPoint {
                size: 2 | 4 | 8, ..
            } => (true, false),
            DatatypeMessage::FixedPoint {
                size: 1 | 2 | 4 | 8,
                ..
            } => (false, false),
            other if is_complex(other) => (false, true),
            other => refuse!(
                "{}: `{name}` has a type that is not supported ({}); save it as plain real or complex numbers",
                self.path.display(),
                excerpt(&other.to_string())
            ),
        };
        let shape = dataset.shape();
        let path = self.path.clone();
        let name = name.to_owned();
        Ok(StoredArray {
            dataset,
            path,
            name,
            shape,
            is_float,
            is_complex,
        })
    }
}

impl StoredArray {
    /// Its class, if MATLAB wrote it. One that cannot be read is empty.
    pub fn matlab_class(&self) -> Option<String> {
        const CLASS: &str = "MATLAB_class";
        without_panic(|| self.dataset.attr_names())?
            .ok()?
            .iter()
            .find(|name| *name == CLASS)?;
        Some(
            without_panic(|| self.dataset.attr(CLASS)?.read_string())
                .and_then(Result::ok)
                .unwrap_or_default(),
        )
    }

    /// The values at `count` places along `axis` from `start`, with every other axis whole.
    pub fn slab(&self, axis: usize, start: usize, count: usize) -> Result<Vec<f64>> {
        let mut starts = vec![0; self.shape.len()];
        let mut counts = self.shape.clone();
        starts[axis] = start;
        counts[axis] = count;
        let dataset = &self.dataset;
        let square = |real: f64, imaginary: f64| real.powi(2) + imaginary.powi(2);
        guarded(
            &self.path,
            &format!("`{}` from row {start}", self.name),
            || {
                Ok(
                    match (self.is_float, self.is_complex, dataset.element_size()) {
                        (true, ..) => dataset.read_numeric_slice_as(&starts, &counts)?,
                        (_, false, _) => dataset
                            .read_numeric_slice_as::<i64>(&starts, &counts)?
                            .iter()
                            .map(|&n| n as f64)
                            .collect(),
                        (_, true, 8) => dataset
                            .read_slice::<Complex32>(&starts, &counts)?
                            .iter()
                            .map(|h| square(h.re.into(), h.im.into()))
                            .collect(),
                        (_, true, _) => dataset
                            .read_slice::<Complex64>(&starts, &counts)?
                            .iter()
                            .map(|h| square(h.re, h.im))
                            .collect(),
                    },
                )
            },
        )
    }
}

//! Finding the attributes and datasets of an HDF5 file that may be damaged or foreign.

use std::path::{Path, PathBuf};

use rust_hdf5::{H5Dataset, H5File, LinkClass, StorageLayout};

use super::array::StoredArray;
use super::guard::guarded;
use super::superblock;
use crate::error::{Result, excerpt, refuse};

/// A chunk is unpacked whole, so a larger one is refused.
const MAX_CHUNK_BYTES: f64 = 256.0 * 1024.0 * 1024.0;
/// The most strings in a list, and the most bytes in one of fixed size.
const MAX_STRINGS: usize = 4096;
/// The most soft links on the way to a dataset, and the deepest nesting of groups.
const MAX_STEPS: usize = 16;
/// Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset, LZF, bitshuffle, BitGroom and
/// BitRound.
const FILTERS: [u16; 10] = [1, 2, 3, 4, 5, 6, 32000, 32008, 32022, 32023];
const REPACK: &str = "`h5repack -f GZIP=4 IN OUT` writes a copy that can be read";

pub struct Reader {
    file: H5File,
    path: PathBuf,
}

/// The name of a filter that is not supported.
fn filter_name(id: u16) -> String {
    match id {
        307 => "bzip2".to_owned(),
        32001 => "Blosc".to_owned(),
        32004 => "LZ4".to_owned(),
        32013 => "ZFP".to_owned(),
        32015 => "Zstandard".to_owned(),
        _ => id.to_string(),
    }
}

/// The names in a path, from the last, so that popping gives them in order.
fn reversed_steps(path: &str) -> Vec<String> {
    path.rsplit('/')
        .filter(|step| !["", "."].contains(step))
        .map(str::to_owned)
        .collect()
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        superblock::check(path)?;
        let open = || H5File::options().no_locking().open(path);
        Ok(Self {
            file: guarded(path, "its index", open)?,
            path: path.to_owned(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of every dataset, and of every link that does not lead to a group of this file.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names = guarded(&self.path, "its index", || self.walk_groups())?;
        names.sort();
        names.dedup();
        Ok(names)
    }

    fn walk_groups(&self) -> rust_hdf5::Result<Vec<String>> {
        let mut names = self.file.dataset_names();
        let mut groups = vec![(String::new(), self.file.root_group())];
        while let Some((prefix, group)) = groups.pop() {
            let inner = group.group_names()?;
            for link in group.link_names()? {
                let path = format!("{prefix}{link}");
                let is_hard = group.link_class(&link)? == LinkClass::Hard;
                if is_hard && inner.contains(&link) {
                    if path.matches('/').count() < MAX_STEPS {
                        groups.push((format!("{path}/"), group.group(&link)?));
                    }
                    continue;
                }
                // A link that cannot be followed is listed, so that asking for it says why.
                let is_listed = match self.follow(&path) {
                    Ok(target) => self.file.dataset(&target).is_ok(),
                    Err(_) => true,
                };
                if is_listed {
                    names.push(path);
                }
            }
        }
        Ok(names)
    }

    /// The path that soft links lead to. A link into another file is not followed, since the user
    /// did not name that file.
    fn follow(&self, name: &str) -> Result<String> {
        let root = self.file.root_group();
        let what = format!("{}: `{name}`", self.path.display());
        let mut ahead = reversed_steps(name);
        let mut behind = Vec::new();
        let mut links = 0;
        while let Some(step) = ahead.pop() {
            behind.push(step);
            match root.link_class(&behind.join("/")) {
                Ok(LinkClass::External { file, path }) => refuse!(
                    "{what} is an external link to `{}` in {}, which is not followed; copy that \
                     array into this file",
                    excerpt(&path),
                    excerpt(&file)
                ),
                Ok(LinkClass::Soft { .. }) if links == MAX_STEPS => {
                    refuse!("{what} is a soft link that leads in a circle")
                }
                Ok(LinkClass::Soft { path }) => {
                    behind.pop();
                    if path.starts_with('/') {
                        behind.clear();
                    }
                    ahead.extend(reversed_steps(&path));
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

    /// Reads an attribute of the root, if there is one of that name.
    fn attribute<T>(
        &self,
        name: &str,
        read: impl FnOnce() -> rust_hdf5::Result<T>,
    ) -> Result<Option<T>> {
        let names = guarded(&self.path, "its attributes", || self.file.attr_names())?;
        if !names.iter().any(|found| found == name) {
            return Ok(None);
        }
        guarded(&self.path, &format!("the attribute `{name}`"), read).map(Some)
    }

    /// A text attribute of the root.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.attribute(name, || self.file.attr_string(name))
    }

    /// A numeric attribute of the root.
    pub fn number(&self, name: &str) -> Result<Option<u64>> {
        let numbers = self.attribute(name, || self.file.attr(name)?.read_numeric_as())?;
        Ok(numbers.and_then(|numbers| numbers.first().copied()))
    }

    /// Opens a dataset, and refuses one that cannot be read safely.
    fn dataset(&self, name: &str) -> Result<H5Dataset> {
        let path = self.path.display();
        let what = format!("`{name}`");
        let target = self.follow(name)?;
        let dataset = guarded(&self.path, &what, || self.file.dataset(&target))?;
        for filter in guarded(&self.path, &what, || dataset.filters())? {
            if !FILTERS.contains(&filter.id) {
                refuse!(
                    "{path}: {what} is compressed with the filter {}, which is not supported; \
                     {REPACK}",
                    filter_name(filter.id)
                );
            }
        }
        let is_elsewhere = || {
            let is_virtual = dataset.storage_layout()? == StorageLayout::Virtual;
            Ok(is_virtual || !dataset.external_files()?.is_empty())
        };
        if guarded(&self.path, &what, is_elsewhere)? {
            refuse!("{path}: {what} keeps its data in other files, which is not supported");
        }
        let chunk = dataset.chunk_dims().unwrap_or_default();
        let chunk_values: f64 = chunk.iter().map(|&size| size as f64).product();
        if chunk_values * dataset.element_size() as f64 > MAX_CHUNK_BYTES {
            refuse!("{path}: {what} has chunks over the limit of 256 MiB");
        }
        Ok(dataset)
    }

    pub fn strings(&self, name: &str) -> Result<Vec<String>> {
        let dataset = self.dataset(name)?;
        let is_short_list = matches!(dataset.shape()[..], [count] if count <= MAX_STRINGS);
        if !is_short_list || dataset.element_size() > MAX_STRINGS {
            refuse!(
                "{}: `{name}` is not a list of at most {MAX_STRINGS} strings",
                self.path.display()
            );
        }
        guarded(&self.path, &format!("`{name}`"), || dataset.read_strings())
    }

    pub fn array(&self, name: &str) -> Result<StoredArray> {
        StoredArray::new(self.dataset(name)?, &self.path, name)
    }
}

//! Zip archives, which is what .npz, .xlsx and .ods files are.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::arrays::MAX_ENTRIES;
use super::damage;
use crate::error::{Error, FileContext, Result, excerpt, refuse};

/// The members that make an archive an .xlsx file, and an .ods file.
pub const XLSX_INDEX: &str = "xl/workbook.xml";
pub const ODS_CONTENT: &str = "content.xml";

pub struct Archive {
    pub path: PathBuf,
    /// The name of each member, and the size that the archive declares for it.
    members: Vec<(String, u64)>,
}

fn open_zip(path: &Path) -> Result<ZipArchive<BufReader<File>>> {
    let file = File::open(path).reading(path)?;
    ZipArchive::new(BufReader::new(file)).map_err(|cause| {
        let file = path.display();
        Error::Input(format!("{file} is truncated or damaged: {cause}"))
    })
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let mut zip = open_zip(path)?;
        let count = zip.len();
        if count > MAX_ENTRIES {
            let file = path.display();
            refuse!("{file} has {count} members, over the limit of {MAX_ENTRIES}");
        }
        let mut members = Vec::new();
        for place in 0..count {
            let member = zip.by_index_raw(place).reading(path)?;
            let name = member.name().reading(path)?.into_owned();
            members.push((name, member.size()));
        }
        Ok(Self {
            path: path.to_owned(),
            members,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(name, _)| name.as_str())
    }

    pub fn has(&self, member: &str) -> bool {
        self.names().any(|name| name.eq_ignore_ascii_case(member))
    }

    pub fn is_workbook(&self) -> bool {
        self.has(XLSX_INDEX) || self.has(ODS_CONTENT)
    }

    pub fn is_numpy(&self) -> bool {
        self.names().any(|name| name.ends_with(".npy"))
    }

    fn failure(&self, name: &str, cause: &io::Error) -> Error {
        let file = self.path.display();
        let problem = damage::describe(cause);
        Error::Input(format!("{file}: `{}` {problem}", excerpt(name)))
    }

    /// Lets `read` stream a member. Its checksum is tested if it is read to the end.
    pub fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T> {
        let mut zip = open_zip(&self.path)?;
        let member = zip.by_name(name).reading(&self.path)?;
        let most_bytes = member.size().saturating_add(1);
        read(&mut member.take(most_bytes)).map_err(|cause| self.failure(name, &cause))
    }

    /// Makes sure that everything unpacks, to at most `limit_mib`, before a library that sets no
    /// limit reads it.
    #[cfg(feature = "spreadsheets")]
    pub fn check_unpacking(&self, limit_mib: u64) -> Result<()> {
        let sizes = self.members.iter().map(|(_, size)| *size);
        let declared = sizes.fold(0, u64::saturating_add);
        if declared > limit_mib << 20 {
            let file = self.path.display();
            let mib = declared >> 20;
            refuse!(
                "{file} unpacks to {mib} MiB, over the limit of {limit_mib} MiB; save the sheet \
                 as CSV"
            );
        }
        let mut zip = open_zip(&self.path)?;
        for (place, (name, size)) in self.members.iter().enumerate() {
            let member = zip.by_index(place).reading(&self.path)?;
            let found = io::copy(&mut member.take(size + 1), &mut io::sink())
                .map_err(|cause| self.failure(name, &cause))?;
            if found != *size {
                let cause = damage::invalid("its size is not the declared one");
                return Err(self.failure(name, &cause));
            }
        }
        Ok(())
    }
}

//! Zip archives, which is what .npz, .xlsx and .ods files are.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::arrays::MAX_ENTRIES;
use super::numbers::{harm, invalid};
use crate::error::{Error, FileContext, Result, excerpt, refuse};

pub struct Archive {
    pub path: PathBuf,
    /// The name of each member, and the size that the archive declares for it.
    pub members: Vec<(String, u64)>,
}

fn zip(path: &Path) -> Result<ZipArchive<BufReader<File>>> {
    ZipArchive::new(BufReader::new(File::open(path).reading(path)?)).map_err(|cause| {
        Error::Input(format!(
            "{} is truncated or damaged: {cause}",
            path.display()
        ))
    })
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let mut zip = zip(path)?;
        let mut members = Vec::new();
        if zip.len() > MAX_ENTRIES {
            refuse!(
                "{} has {} members, over the limit of {MAX_ENTRIES}",
                path.display(),
                zip.len()
            );
        }
        for place in 0..zip.len() {
            let member = zip.by_index_raw(place).reading(path)?;
            members.push((member.name().reading(path)?.into_owned(), member.size()));
        }
        Ok(Self {
            path: path.to_owned(),
            members,
        })
    }

    pub fn has(&self, member: &str) -> bool {
        self.members
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case(member))
    }

    fn failure(&self, name: &str, cause: &io::Error) -> Error {
        Error::Input(format!(
            "{}: `{}` {}",
            self.path.display(),
            excerpt(name),
            harm(cause)
        ))
    }

    /// Lets `read` stream a member. Its checksum is tested if it is read to the end.
    pub fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T> {
        let mut zip = zip(&self.path)?;
        let member = zip.by_name(name).reading(&self.path)?;
        let size = member.size();
        read(&mut member.take(size.saturating_add(1))).map_err(|cause| self.failure(name, &cause))
    }

    /// Makes sure that everything unpacks, to at most `limit_mib`, before a library that sets no limit reads it.
    pub fn check_unpacking(&self, limit_mib: u64) -> Result<()> {
        let declared = self
            .members
            .iter()
            .fold(0u64, |sum, (_, size)| sum.saturating_add(*size));
        if declared > limit_mib << 20 {
            let file = self.path.display();
            let mib = declared >> 20;
            refuse!(
                "{file} unpacks to {mib} MiB, over the limit of {limit_mib} MiB; save the sheet as CSV"
            );
        }
        let mut zip = zip(&self.path)?;
        for (place, (name, size)) in self.members.iter().enumerate() {
            let member = zip.by_index(place).reading(&self.path)?;
            match io::copy(&mut member.take(size + 1), &mut io::sink()) {
                Ok(found) if found == *size => {}
                Ok(_) => {
                    return Err(self.failure(name, &invalid("its size is not the declared one")));
                }
                Err(cause) => return Err(self.failure(name, &cause)),
            }
        }
        Ok(())
    }
}

//! The one way in which files are created.
//!
//! A file is written under a new, random name and then renamed. So it is never seen in part, and nothing that was at
//! either name is written through: not a symbolic link, and not a hard link that a backup shares.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{FileContext, Result, refuse};

const PREFIX: &str = ".wpcn-sim-";
const SUFFIX: &str = ".tmp";

/// A file that does not have its real name yet. It is removed if it never gets it.
pub struct Staged {
    temporary: TempPath,
    destination: PathBuf,
}

impl Staged {
    pub fn create(destination: &Path) -> Result<(File, Self)> {
        let folder = destination.parent().unwrap_or(Path::new(""));
        let create = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let made = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder, create);
        let (file, temporary) = made.writing(destination)?.into_parts();
        Ok((
            file,
            Self {
                temporary,
                destination: destination.to_owned(),
            },
        ))
    }

    pub fn path(&self) -> &Path {
        &self.temporary
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Gives the file its real name, in place of whatever had it.
    pub fn publish(self) -> Result<()> {
        self.temporary
            .persist(&self.destination)
            .map_err(|failed| failed.error)
            .writing(&self.destination)
    }
}

pub fn write_with(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> Result<()>,
) -> Result<()> {
    let (file, staged) = Staged::create(path)?;
    let mut file = BufWriter::new(file);
    fill(&mut file)?;
    file.flush()
        .and_then(|()| file.get_ref().sync_data())
        .writing(path)?;
    staged.publish()
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    write_with(path, |file| file.write_all(text.as_bytes()).writing(path))
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let mut source = File::open(from).reading(from)?;
    write_with(to, |file| {
        std::io::copy(&mut source, file).map(drop).writing(to)
    })
}

/// Whether the name is taken, if only by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn remove_if_present(path: &Path) -> Result<()> {
    if is_taken(path) {
        fs::remove_file(path).writing(path)
    } else {
        Ok(())
    }
}

/// Refuses a link at a name that we chose, since what is written to it would land somewhere else.
pub fn refuse_link(path: &Path) -> Result<()> {
    if path.is_symlink() {
        refuse!(
            "{} is a symbolic link, and nothing is written through it; remove it, or choose another --out",
            path.display()
        );
    }
    Ok(())
}

/// Makes a folder whose name we chose, unless it is there.
pub fn make_folder(path: &Path) -> Result<()> {
    refuse_link(path)?;
    fs::create_dir_all(path).writing(path)
}

/// Removes the staged files that a killed process left. The folder must be locked.
pub fn remove_leftovers(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder).reading(folder)? {
        let entry = entry.reading(folder)?;
        if entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
        {
            remove_if_present(&entry.path())?;
        }
    }
    Ok(())
}

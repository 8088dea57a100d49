//! The one way in which files are created, moved and removed.
//!
//! A file is written under a new, random name and then renamed. So it is never seen in part, and
//! nothing that was at either name is written through: not a symbolic link, and not a hard link
//! that a backup shares.

use std::fs::{self, File};
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{FileContext, Result, refuse};

const PREFIX: &str = ".wpcn-sim-";
const SUFFIX: &str = ".tmp";

#[cfg(test)]
thread_local! {
    /// Called before each change that this thread makes to a folder, to see what a kill leaves.
    pub static WITNESS: std::cell::RefCell<Option<Box<dyn FnMut()>>> = Default::default();
}

fn before_change() {
    #[cfg(test)]
    WITNESS.with_borrow_mut(|witness| {
        if let Some(witness) = witness {
            witness();
        }
    });
}

/// A file that does not have its real name yet. It is removed if it never gets it.
pub struct Staged {
    temporary: TempPath,
    destination: PathBuf,
}

impl Staged {
    pub fn create(destination: &Path) -> Result<(File, Self)> {
        before_change();
        let folder = destination.parent().unwrap_or(Path::new(""));
        let (file, temporary) = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder, |path| File::create_new(path))
            .writing(destination)?
            .into_parts();
        let staged = Self {
            temporary,
            destination: destination.to_owned(),
        };
        Ok((file, staged))
    }

    pub fn path(&self) -> &Path {
        &self.temporary
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Gives the file its real name, in place of whatever had it.
    pub fn publish(self) -> Result<()> {
        before_change();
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
    file.flush().writing(path)?;
    file.get_ref().sync_data().writing(path)?;
    staged.publish()
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    write_with(path, |file| file.write_all(text.as_bytes()).writing(path))
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let mut source = File::open(from).reading(from)?;
    write_with(to, |file| {
        std::io::copy(&mut source, file).writing(to)?;
        Ok(())
    })
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    before_change();
    fs::rename(from, to).writing(to)
}

/// Whether the name is taken, if only by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn remove_if_present(path: &Path) -> Result<()> {
    if !is_taken(path) {
        return Ok(());
    }
    before_change();
    fs::remove_file(path).writing(path)
}

/// Removes a folder unless there is something in it, and returns whether it did.
pub fn remove_if_empty(folder: &Path) -> bool {
    before_change();
    fs::remove_dir(folder).is_ok()
}

/// Refuses a link at a name that we chose, since what is written to it would land somewhere else.
pub fn refuse_link(path: &Path) -> Result<()> {
    if path.is_symlink() {
        refuse!(
            "{} is a symbolic link, and nothing is written through it; remove it, or choose \
             another --out",
            path.display()
        );
    }
    Ok(())
}

/// Makes a folder whose name we chose, unless it is there. Its parent must exist.
pub fn make_folder(path: &Path) -> Result<()> {
    before_change();
    match fs::create_dir(path) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            refuse_link(path)?;
            if path.is_dir() {
                Ok(())
            } else {
                Err(cause).writing(path)
            }
        }
        made => made.writing(path),
    }
}

/// The names in a folder, without those that are not Unicode, which we never choose.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).reading(folder)? {
        if let Ok(name) = entry.reading(folder)?.file_name().into_string() {
            names.push(name);
        }
    }
    Ok(names)
}

/// Removes the staged files that a killed process left. The folder must be locked.
pub fn remove_leftovers(folder: &Path) -> Result<()> {
    for name in names(folder)? {
        if name.starts_with(PREFIX) && name.ends_with(SUFFIX) {
            remove_if_present(&folder.join(name))?;
        }
    }
    Ok(())
}

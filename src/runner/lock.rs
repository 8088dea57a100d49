//! Keeps two processes from writing to one result folder.
//!
//! The lock is on a file that is open for writing, as NFS and Windows require. The file stays when
//! the lock is released, because removing it would let two later processes lock different files.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::{FileContext, Result, refuse};
use crate::files;

const FILE: &str = ".wpcn-sim.lock";

/// Held until it is dropped, or the process ends in any way.
pub struct Lock {
    _file: File,
    /// Set if the file system has no locks.
    pub warning: Option<String>,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        files::refuse_link(&path)?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(
            &mut options,
            rustix::fs::OFlags::NOFOLLOW.bits() as i32,
        );
        let file = options
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .writing(&path)?;
        let warning = match file.try_lock() {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                refuse!("another wpcn-sim is writing to {}", folder.display())
            }
            Err(TryLockError::Error(cause)) => Some(format!(
                "cannot lock {} ({cause}), so a second run could write to it at the same time",
                folder.display()
            )),
        };
        Ok(Self {
            _file: file,
            warning,
        })
    }
}

//! Turns Ctrl-C and SIGTERM into a request that long loops poll.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::{consts, flag};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Installs the handlers. Only the command line does: an embedding program keeps its own.
pub fn listen() -> Result<()> {
    let failed = |cause| Error::Failed(format!("cannot handle signals: {cause}"));
    for signal in [consts::SIGINT, consts::SIGTERM] {
        flag::register(signal, Arc::clone(&REQUESTED)).map_err(failed)?;
    }
    Ok(())
}

/// Makes a write past the file size limit an error that can be reported, instead of a silent kill.
pub fn survive_file_size_limit() {
    // Without the handler the process still stops with a failure, so an error here changes only the message.
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}

/// Fails with [`Error::Interrupted`] once a signal has come.
pub fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Error::Interrupted(None)) } else { Ok(()) }
}

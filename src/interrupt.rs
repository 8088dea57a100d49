//! Turns Ctrl-C, SIGTERM and SIGHUP into a request that long loops poll.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

#[cfg(feature = "cli")]
use signal_hook::{consts, flag};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

thread_local! {
    /// The request to stop only the study that this thread works for.
    static OWN: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// This thread's own request, for the threads that it starts.
pub fn own() -> Option<Arc<AtomicBool>> {
    OWN.with_borrow(Clone::clone)
}

/// Does work that stops when `request` is set, as it does on a signal.
pub fn heeding<T>(request: Option<Arc<AtomicBool>>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<AtomicBool>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            OWN.set(self.0.take());
        }
    }
    let _restore = Restore(OWN.replace(request));
    work()
}

/// Whether SIGHUP is ignored, as under `nohup`. Without `/proc` it goes by stderr, which `nohup`
#[cfg(all(unix, feature = "cli"))]
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match ignored.map(|mask| u64::from_str_radix(mask.trim(), 16)) {
        Some(Ok(mask)) => mask & (1 << (consts::SIGHUP - 1)) != 0,
        _ => !std::io::stderr().is_terminal(),
    }
}

/// Announces the first signal, and quits at a later Ctrl-C.
#[cfg(all(unix, feature = "cli"))]
fn watch(signals: &[i32], announce: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    /// `timeout` sends each signal twice, and a plug-in needs this long to be stopped.
    const REPEATS_WITHIN: std::time::Duration = std::time::Duration::from_secs(1);
    let mut signals = signal_hook::iterator::Signals::new(signals)?;
    std::thread::spawn(move || {
        let mut arrivals = signals.forever();
        arrivals.next();
        let first = std::time::Instant::now();
        announce();
        if arrivals.any(|signal| signal == consts::SIGINT && first.elapsed() > REPEATS_WITHIN) {
            signal_hook::low_level::exit(130);
        }
    });
    Ok(())
}

/// Installs the handlers. Only the command line does: an embedding program keeps its own.
#[cfg(feature = "cli")]
pub fn listen(announce: impl FnOnce() + Send + 'static) -> Result<()> {
    let failed = |cause| Error::Failed(format!("cannot handle signals: {cause}"));
    let mut signals = vec![consts::SIGINT, consts::SIGTERM];
    #[cfg(unix)]
    {
        if !ignores_hang_up() {
            signals.push(consts::SIGHUP);
        }
        watch(&signals, announce).map_err(failed)?;
    }
    for signal in signals {
        flag::register(signal, Arc::clone(&REQUESTED)).map_err(failed)?;
    }
    Ok(())
}

/// Makes a write past the file size limit an error that can be reported, not a silent kill.
#[cfg(feature = "cli")]
pub fn survive_file_size_limit() {
    // Without the handler the process still fails, so an error here changes only the message.
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}

/// Fails with [`Error::Interrupted`] once a signal or this thread's own request has come.
pub fn check() -> Result<()> {
    let is_set = |request: &Arc<AtomicBool>| request.load(Ordering::Relaxed);
    if is_set(&REQUESTED) || OWN.with_borrow(|own| own.as_ref().is_some_and(is_set)) {
        Err(Error::Interrupted(None))
    } else {
        Ok(())
    }
}

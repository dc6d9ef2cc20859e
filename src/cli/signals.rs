//! Turns signals into a request to stop, so that the work can end with a checkpoint.

use std::ffi::c_int;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::{consts, flag};

/// The signals that stop the work. Job schedulers warn of a time limit by SIGTERM or SIGUSR1.
#[cfg(unix)]
const SIGNALS: &[c_int] = &[consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGUSR1];
#[cfg(not(unix))]
const SIGNALS: &[c_int] = &[consts::SIGINT, consts::SIGTERM];

/// Some programs send their signal twice, to the process and to its group. A repeat within this time counts as one.
const ECHO: Duration = Duration::from_secs(1);

static STOP_IS_ASKED: AtomicBool = AtomicBool::new(false);
/// Whether the first signal is so long ago that another one ends the process.
static IS_IMPATIENT: AtomicBool = AtomicBool::new(false);

/// Whether this process has received a signal since [`handle`] was called.
pub fn stop_is_asked() -> bool {
    STOP_IS_ASKED.load(Ordering::Relaxed)
}

/// Handles each signal that the process does not ignore, as it ignores SIGHUP under `nohup`. The first signal then
/// only asks to stop, and a later one ends the process at once.
pub fn handle() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let ignored = ignored_signals();
        for &signal in SIGNALS.iter().filter(|&signal| ignored >> (signal - 1) & 1 == 0) {
            // Without a handler a signal still ends the run, only without a checkpoint.
            let _ = flag::register_conditional_shutdown(signal, 130, &IS_IMPATIENT);
            let _ = flag::register(signal, &STOP_IS_ASKED);
        }
        // A handler may only set a flag, so a thread has to keep the time.
        let _ = std::thread::Builder::new().spawn(|| {
            while !stop_is_asked() {
                std::thread::sleep(ECHO / 10);
            }
            std::thread::sleep(ECHO);
            IS_IMPATIENT.store(true, Ordering::Relaxed);
        });
    });
}

/// A mask with the bit n - 1 set if the signal n is ignored. Only Linux tells that to safe code. Elsewhere SIGHUP,
/// the signal 1, is taken as ignored, which leaves it as it is and keeps `nohup` working.
fn ignored_signals() -> u128 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(1)
}

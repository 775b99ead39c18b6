//! Keeping out of the application's signals. The driver installs no handler, and puts back each mask that it changes.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr;

use libc::sigset_t;

/// These come from an instruction of the thread itself. Blocked, they would end the process and pass over its crash
/// handler.
const FAULTS: [c_int; 6] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

fn set_made_by(fill: unsafe extern "C" fn(*mut sigset_t) -> c_int) -> sigset_t {
    let mut set = MaybeUninit::zeroed();
    // SAFETY: a set is plain integers, and each function given here only writes to it.
    unsafe {
        fill(set.as_mut_ptr());
        set.assume_init()
    }
}

/// Signals that are blocked on this thread until this is dropped.
pub(crate) struct Blocked {
    earlier_mask: sigset_t,
}

impl Blocked {
    fn new(signals: &sigset_t) -> Self {
        let mut earlier_mask = set_made_by(libc::sigemptyset);
        // SAFETY: both sets are valid.
        unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, signals, &raw mut earlier_mask) };
        Self { earlier_mask }
    }

    /// A thread that is started meanwhile inherits the mask, and so never takes a signal meant for the application.
    pub(crate) fn all_but_faults() -> Self {
        let mut signals = set_made_by(libc::sigfillset);
        for fault in FAULTS {
            // SAFETY: the set is valid.
            unsafe { libc::sigdelset(&raw mut signals, fault) };
        }
        Self::new(&signals)
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: the set is valid.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.earlier_mask, ptr::null_mut()) };
    }
}

/// Runs `write`, which may write to a socket or pipe that has no reader. The `SIGPIPE` of such a write is dropped.
pub fn without_sigpipe<T>(write: impl FnOnce() -> T) -> T {
    let mut sigpipe = set_made_by(libc::sigemptyset);
    // SAFETY: the set is valid.
    unsafe { libc::sigaddset(&raw mut sigpipe, libc::SIGPIPE) };
    // SAFETY: as above.
    let is_pending = || unsafe { libc::sigismember(&set_made_by(libc::sigpending), libc::SIGPIPE) } == 1;
    let _blocked = Blocked::new(&sigpipe);
    let is_the_applications = is_pending();
    let result = write();
    if !is_the_applications && is_pending() {
        // SAFETY: the set and the timeout are valid, and the details of the signal are not asked for.
        unsafe { libc::sigtimedwait(&raw const sigpipe, ptr::null_mut(), &libc::timespec { tv_sec: 0, tv_nsec: 0 }) };
    }
    result
}

//! Living through `fork` and `dlclose`.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::sync::Once;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

static FORKS: AtomicU32 = AtomicU32::new(0);

/// Tells a process from the copies that `fork` makes of it, which have none of its threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process(u32);

impl Process {
    pub fn current() -> Self {
        static SETTLED: Once = Once::new();
        SETTLED.call_once(settle);
        Self(FORKS.load(Relaxed))
    }

    #[inline]
    pub fn is_current(self) -> bool {
        self.0 == FORKS.load(Relaxed)
    }
}

impl Default for Process {
    fn default() -> Self {
        Self::current()
    }
}

extern "C" fn note_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// From the first device or surface on, the library stays mapped. The application's threads then have thread-local destructors in
/// it, and unloading it would also lose the reserve and the caches of the process each time.
fn settle() {
    let mut found = MaybeUninit::<libc::Dl_info>::zeroed();
    // SAFETY: `dladdr` names the file of a loaded object, and with `RTLD_NOLOAD` nothing new is loaded. The handler
    // only adds to an atomic, which is allowed in the child of a fork.
    unsafe {
        if libc::dladdr((&raw const FORKS).cast(), found.as_mut_ptr()) != 0 {
            let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
            if libc::dlopen(found.assume_init().dli_fname, flags).is_null() {
                // The driver is part of the program itself. Its next `dlerror` must not find ours.
                libc::dlerror();
            }
        }
        libc::pthread_atfork(None, None, Some(note_fork));
    }
}

//! Executable memory. It is filled while it is only writable, and then made only executable.

use std::ffi::c_void;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use host::memory::Claim;
use rustix::io::Errno;
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};

const PAGE_BYTES: usize = 4096;

/// A process can give up executable memory at any time, and never gets it back.
static IS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

/// Whether the host has allowed executable memory so far.
pub(crate) fn may_execute() -> bool {
    static FIRST_TRY: Once = Once::new();
    FIRST_TRY.call_once(|| drop(Pages::new(&[0])));
    !IS_FORBIDDEN.load(Ordering::Relaxed)
}

#[derive(Debug)]
pub(crate) struct Pages {
    start: *mut c_void,
    size_bytes: usize,
    _claim: Claim,
}

// SAFETY: the mapping is owned, and never changes after `new`.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    /// `None` if the system has no memory, or forbids this. The first time that it forbids it gets a line.
    pub fn new(contents: &[u8]) -> Option<Self> {
        let size_bytes = contents.len();
        // SAFETY: the mapping is new, so nothing else refers to it, and it is as large as `contents`.
        unsafe {
            let access = ProtFlags::READ | ProtFlags::WRITE;
            let start = mmap_anonymous(std::ptr::null_mut(), size_bytes, access, MapFlags::PRIVATE).ok()?;
            let pages = Self { start, size_bytes, _claim: Claim::new(size_bytes.next_multiple_of(PAGE_BYTES)) };
            start.cast::<u8>().copy_from_nonoverlapping(contents.as_ptr(), size_bytes);
            mprotect(start, size_bytes, MprotectFlags::READ | MprotectFlags::EXEC).inspect_err(note_refusal).ok()?;
            Some(pages)
        }
    }

    pub fn start(&self) -> *const u8 {
        self.start.cast()
    }
}

fn note_refusal(error: &Errno) {
    if *error != Errno::NOMEM && !IS_FORBIDDEN.swap(true, Ordering::Relaxed) {
        host::report(format_args!("executable memory is forbidden here: {error}; using the slower interpreter"));
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and a routine cannot run while it is dropped.
        // If unmapping fails, the pages merely leak.
        let _ = unsafe { munmap(self.start, self.size_bytes) };
    }
}

//! Executable memory. It is filled while it is only writable, and then made only executable.

use std::ffi::c_void;

use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};

#[derive(Debug)]
pub(crate) struct Pages {
    start: *mut c_void,
    size_bytes: usize,
}

// SAFETY: the mapping is owned, and never changes after `new`.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    pub fn new(contents: &[u8]) -> Option<Self> {
        let size_bytes = contents.len();
        // SAFETY: the mapping is new, so nothing else refers to it, and it is as large as `contents`.
        unsafe {
            let access = ProtFlags::READ | ProtFlags::WRITE;
            let start = mmap_anonymous(std::ptr::null_mut(), size_bytes, access, MapFlags::PRIVATE).ok()?;
            let pages = Self { start, size_bytes };
            start.cast::<u8>().copy_from_nonoverlapping(contents.as_ptr(), size_bytes);
            mprotect(start, size_bytes, MprotectFlags::READ | MprotectFlags::EXEC).ok()?;
            Some(pages)
        }
    }

    pub fn start(&self) -> *const u8 {
        self.start.cast()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and a routine cannot run while it is dropped.
        // If unmapping fails, the pages merely leak.
        let _ = unsafe { munmap(self.start, self.size_bytes) };
    }
}

//! Zeroed pages from the system, for what shaders and commands read and write.
#![allow(unsafe_code)]

use std::ffi::c_void;

use outcode_core::settings::Settings;
use rustix::mm::{self, Advice, MapFlags, MprotectFlags, ProtFlags};

use crate::tables::limits;

/// Readable bytes past the end, so that a vector load may start at the last byte.
const SLACK_BYTES: usize = 64;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// A whole number of pages on any CPU.
const GUARD_BYTES: usize = 64 << 10;

pub struct Pages {
    address: usize,
    length_bytes: usize,
    /// Where the memory starts in the mapping.
    offset_bytes: usize,
}

impl Pages {
    pub fn map(size_bytes: u64) -> Option<Self> {
        let (size_bytes, is_guarded) = (usize::try_from(size_bytes).ok()?, Settings::get().debug.guard_pages);
        let length_bytes = if is_guarded {
            size_bytes.checked_next_multiple_of(GUARD_BYTES)?.checked_add(2 * GUARD_BYTES)?
        } else {
            size_bytes.checked_add(SLACK_BYTES)?
        };
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: a new mapping, at an address that the system chooses, disturbs nothing.
        let start =
            unsafe { mm::mmap_anonymous(std::ptr::null_mut(), length_bytes, access, MapFlags::PRIVATE) }.ok()?;
        if length_bytes >= HUGE_PAGE_BYTES {
            // SAFETY: the range is the new mapping, and this advice changes no contents.
            let _ = unsafe { mm::madvise(start, length_bytes, Advice::LinuxHugepage) };
        }
        let pages = Self { address: start as usize, length_bytes, offset_bytes: 0 };
        if is_guarded { pages.guard(size_bytes) } else { Some(pages) }
    }

    pub fn address(&self) -> u64 {
        (self.address + self.offset_bytes) as u64
    }

    /// Forbids both ends of the mapping, and puts the memory as near to the far one as its alignment allows.
    fn guard(mut self, size_bytes: usize) -> Option<Self> {
        let end = self.length_bytes - GUARD_BYTES;
        for guard in [self.address, self.address + end] {
            // SAFETY: the range is part of this mapping, which nothing uses yet.
            unsafe { mm::mprotect(guard as *mut c_void, GUARD_BYTES, MprotectFlags::empty()) }.ok()?;
        }
        self.offset_bytes = end - size_bytes.next_multiple_of(limits::RESOURCE_ALIGNMENT_BYTES as usize);
        Some(self)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the mapping from `map`, and Vulkan lets no work use memory or an image once it is gone.
        let _ = unsafe { mm::munmap(self.address as *mut c_void, self.length_bytes) };
    }
}

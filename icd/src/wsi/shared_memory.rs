//! Memory that a display server can map too, so that the driver renders straight into what is shown.
#![allow(unsafe_code)]

use std::os::fd::OwnedFd;
use std::ptr::{self, NonNull};

use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, ftruncate, memfd_create};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};

/// A zeroed, page-aligned mapping of an anonymous file.
pub struct SharedMemory {
    start: NonNull<u8>,
    len_bytes: usize,
}

// SAFETY: the mapping belongs to no thread, and the swapchain's image states order all access to it.
unsafe impl Send for SharedMemory {}
// SAFETY: as for `Send`.
unsafe impl Sync for SharedMemory {}

impl SharedMemory {
    /// Returns the mapping and its file. The mapping stays valid after the file is closed.
    pub fn new(len_bytes: usize) -> rustix::io::Result<(Self, OwnedFd)> {
        let file = memfd_create(c"outcode-swapchain", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?;
        ftruncate(&file, len_bytes as u64)?;
        // If the server could shrink the file, our next write would raise SIGBUS.
        fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel chooses the address, so no existing mapping is replaced.
        let start = unsafe { mmap(ptr::null_mut(), len_bytes, access, MapFlags::SHARED, &file, 0) }?;
        Ok((Self { start: NonNull::new(start.cast()).ok_or(rustix::io::Errno::NOMEM)?, len_bytes }, file))
    }

    pub fn address(&self) -> u64 {
        self.start.as_ptr() as u64
    }

    /// Appends `len_bytes` from `offset_bytes` on to `destination`.
    pub fn read_into(&self, offset_bytes: usize, len_bytes: usize, destination: &mut Vec<u8>) {
        assert!(offset_bytes <= self.len_bytes && len_bytes <= self.len_bytes - offset_bytes);
        // SAFETY: the range lies in the mapping, and an image is not written while it is being presented.
        let bytes = unsafe { std::slice::from_raw_parts(self.start.as_ptr().add(offset_bytes), len_bytes) };
        destination.extend_from_slice(bytes);
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping made in `new`, and its last user is gone.
        let _ = unsafe { munmap(self.start.as_ptr().cast(), self.len_bytes) };
    }
}

//! Address space that is set aside for when the system refuses memory. No page of it is touched before then.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use linked_list_allocator::Heap;
use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous};

/// Part of the library's own image, for the calls that come before a device.
const BUILT_IN_BYTES: usize = 256 << 10;
/// Enough for the bins of a render pass and a few compilations, with the share that objects may take.
const MAPPED_BYTES: usize = 64 << 20;

static mut BUILT_IN: [MaybeUninit<u8>; BUILT_IN_BYTES] = [MaybeUninit::uninit(); _];
/// The mapped part, which is empty until [`enlarge`], and then the built-in one.
static PARTS: Mutex<[Part; 2]> = Mutex::new([Part::EMPTY; 2]);
static SIZE_BYTES: AtomicUsize = AtomicUsize::new(BUILT_IN_BYTES);
static USED_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Part {
    addresses: Range<usize>,
    /// Making it writes to the memory, so that waits until it is needed.
    heap: Option<Heap>,
}

impl Part {
    const EMPTY: Self = Self { addresses: 0..0, heap: None };

    fn take(&mut self, layout: Layout) -> Option<NonNull<u8>> {
        let (start, size_bytes) = (ptr::with_exposed_provenance_mut(self.addresses.start), self.addresses.len());
        if size_bytes == 0 {
            return None;
        }
        // SAFETY: the memory lasts for ever, and only this heap uses it.
        self.heap.get_or_insert_with(|| unsafe { Heap::new(start, size_bytes) }).allocate_first_fit(layout).ok()
    }
}

fn parts() -> MutexGuard<'static, [Part; 2]> {
    let mut parts = PARTS.lock().unwrap_or_else(PoisonError::into_inner);
    let built_in = (&raw mut BUILT_IN).expose_provenance();
    parts[1].addresses = built_in..built_in + BUILT_IN_BYTES;
    parts
}

/// Maps the larger part, if that has not been done. Tells whether it is there.
pub(crate) fn enlarge() -> bool {
    let mapped = &mut parts()[0];
    if mapped.addresses.is_empty() {
        let (access, flags) = (ProtFlags::READ | ProtFlags::WRITE, MapFlags::PRIVATE | MapFlags::NORESERVE);
        // SAFETY: a new mapping, at an address that the system chooses, disturbs nothing.
        let Ok(start) = (unsafe { mmap_anonymous(ptr::null_mut(), MAPPED_BYTES, access, flags) }) else { return false };
        mapped.addresses = start.expose_provenance()..start.addr() + MAPPED_BYTES;
        SIZE_BYTES.fetch_add(MAPPED_BYTES, Relaxed);
    }
    true
}

#[inline]
pub(crate) fn size_bytes() -> usize {
    SIZE_BYTES.load(Relaxed)
}

#[inline]
pub(crate) fn used_bytes() -> usize {
    USED_BYTES.load(Relaxed)
}

/// Null if there is no room.
#[cold]
pub(crate) fn take(layout: Layout, is_zeroed: bool) -> *mut u8 {
    let Some(block) = parts().iter_mut().find_map(|part| part.take(layout)) else { return ptr::null_mut() };
    USED_BYTES.fetch_add(layout.size(), Relaxed);
    if is_zeroed {
        // SAFETY: the block is new, and has this size.
        unsafe { block.write_bytes(0, layout.size()) };
    }
    block.as_ptr()
}

/// Whether a live block came from [`take`]. Whoever has such a block has also seen the count rise.
#[inline]
pub(crate) fn holds(block: *mut u8) -> bool {
    #[cold]
    fn search(address: usize) -> bool {
        parts().iter().any(|part| part.addresses.contains(&address))
    }
    used_bytes() != 0 && search(block.addr())
}

/// # Safety
/// The block came from [`take`] with this layout, and is not used again.
#[cold]
pub(crate) unsafe fn give_back(block: *mut u8, layout: Layout) {
    let mut parts = parts();
    let heap = parts.iter_mut().find(|part| part.addresses.contains(&block.addr())).and_then(|part| part.heap.as_mut());
    if let Some((heap, block)) = heap.zip(NonNull::new(block)) {
        // SAFETY: the caller's promise.
        unsafe { heap.deallocate(block, layout) };
        USED_BYTES.fetch_sub(layout.size(), Relaxed);
    }
}

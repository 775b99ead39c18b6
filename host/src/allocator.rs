//! The driver's global allocator: the C runtime's, with a reserve behind it and a count of the large blocks.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use crate::{memory, reserve};

/// Smaller blocks are most of the calls and few of the bytes, and counting them would make threads contend.
const LEAST_COUNTED_BYTES: usize = 1024;

/// Rust aborts the process when an allocation fails, so this one falls back on memory that was set aside. The checks
/// in [`memory`] then refuse further work before that runs out.
pub struct Allocator;

#[inline]
fn count(size_bytes: usize) {
    if size_bytes >= LEAST_COUNTED_BYTES {
        memory::count(size_bytes);
    }
}

#[inline]
fn discount(size_bytes: usize) {
    if size_bytes >= LEAST_COUNTED_BYTES {
        memory::discount(size_bytes);
    }
}

#[inline]
fn or_from_reserve(block: *mut u8, layout: Layout, is_zeroed: bool) -> *mut u8 {
    let block = if block.is_null() { reserve::take(layout, is_zeroed) } else { block };
    if !block.is_null() {
        count(layout.size());
    }
    block
}

// SAFETY: each block comes from the system or from the reserve, and goes back to the one that it came from.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_from_reserve(unsafe { System.alloc(layout) }, layout, false)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_from_reserve(unsafe { System.alloc_zeroed(layout) }, layout, true)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        discount(layout.size());
        // SAFETY: the caller's promise.
        unsafe { if reserve::holds(block) { reserve::give_back(block, layout) } else { System.dealloc(block, layout) } }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size_bytes: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block and for both sizes. A failed `realloc` leaves the block as it was.
        unsafe {
            if !reserve::holds(block) {
                let resized = System.realloc(block, layout, size_bytes);
                if !resized.is_null() {
                    discount(layout.size());
                    count(size_bytes);
                    return resized;
                }
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size_bytes, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size_bytes));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

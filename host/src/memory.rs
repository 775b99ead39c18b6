//! Whether there is room for more. Two things can say no: the count of what the driver holds, against its limit, and
//! the system.
//!
//! The system's refusal is felt late, since the [`Allocator`](crate::Allocator) then serves from its reserve. New
//! objects may fill a quarter of that. The rest lets calls and submitted work that are under way come to their end.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous, munmap};

use crate::reserve;

/// What the C runtime may need beyond a block, to extend its own heap.
const SYSTEM_MARGIN_BYTES: usize = 2 << 20;

static COUNTED_BYTES: AtomicUsize = AtomicUsize::new(0);
static LIMIT_BYTES: AtomicUsize = AtomicUsize::new(usize::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// Bytes that count toward the limit while this lasts, for memory that the allocator does not count.
#[derive(Debug)]
pub struct Claim(usize);

impl Claim {
    /// Counts the bytes even if they pass the limit.
    pub fn new(size_bytes: usize) -> Self {
        count(size_bytes);
        Self(size_bytes)
    }

    pub fn within_limit(size_bytes: usize) -> Result<Self, OutOfMemory> {
        let add = |counted: usize| counted.checked_add(size_bytes).filter(|&sum| sum <= LIMIT_BYTES.load(Relaxed));
        COUNTED_BYTES.fetch_update(Relaxed, Relaxed, add).map(|_| Self(size_bytes)).or(Err(OutOfMemory))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        discount(self.0);
    }
}

#[inline]
pub(crate) fn count(size_bytes: usize) {
    COUNTED_BYTES.fetch_add(size_bytes, Relaxed);
}

#[inline]
pub(crate) fn discount(size_bytes: usize) {
    COUNTED_BYTES.fetch_sub(size_bytes, Relaxed);
}

/// All claims, and the allocator's blocks of a kibibyte or more.
pub fn counted_bytes() -> usize {
    COUNTED_BYTES.load(Relaxed)
}

/// Sets the limit for [`counted_bytes`]. There is none at first.
pub fn set_limit(limit_bytes: usize) {
    LIMIT_BYTES.store(limit_bytes, Relaxed);
}

/// Gives the reserve its full size, which it then keeps.
pub fn set_reserve_aside() -> Result<(), OutOfMemory> {
    reserve::enlarge().then_some(()).ok_or(OutOfMemory)
}

/// Asks the system for address space, and gives it back untouched.
#[cold]
pub(crate) fn system_has(size_bytes: usize) -> bool {
    let (size_bytes, access) = (size_bytes.saturating_add(SYSTEM_MARGIN_BYTES), ProtFlags::READ | ProtFlags::WRITE);
    // SAFETY: a new mapping, at an address that the system chooses, disturbs nothing, and nothing else knows of it.
    unsafe {
        mmap_anonymous(std::ptr::null_mut(), size_bytes, access, MapFlags::PRIVATE)
            .and_then(|start| munmap(start, size_bytes))
            .is_ok()
    }
}

/// Whether this much can be allocated, whatever the limit says. It makes no system call for a modest size, unless the
/// reserve is in heavy use.
#[inline]
pub fn can_allocate(size_bytes: usize) -> bool {
    reserve::used_bytes().saturating_add(size_bytes) <= reserve::size_bytes() / 4 || system_has(size_bytes)
}

/// Whether this much can be allocated within the limit.
#[inline]
pub fn has_room(size_bytes: usize) -> bool {
    counted_bytes().saturating_add(size_bytes) <= LIMIT_BYTES.load(Relaxed) && can_allocate(size_bytes)
}

/// As [`Vec::try_reserve`], but it keeps the limit and spares the reserve.
#[inline]
pub fn try_reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
    #[cold]
    fn grow<T>(items: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
        let capacity = items.len().saturating_add(additional).max(items.capacity().saturating_mul(2));
        let bytes = |count: usize| count.saturating_mul(size_of::<T>());
        // The block may have to move, so the system must have all of the new one.
        let fits = has_room(bytes(capacity - items.capacity())) && can_allocate(bytes(capacity));
        (fits && items.try_reserve_exact(capacity - items.len()).is_ok()).then_some(()).ok_or(OutOfMemory)
    }
    if items.capacity() - items.len() >= additional { Ok(()) } else { grow(items, additional) }
}

/// Unwinds to the nearest [`attempt`] unless there is room. This is for code far below whatever can report a failure,
/// such as a compiler pass, and for sizes that a shader decides.
#[inline]
pub fn require(size_bytes: usize) {
    if !has_room(size_bytes) {
        give_up();
    }
}

/// Unwinds to the nearest [`attempt`] if the reserve is about to run out. Long work calls this between its steps.
#[inline]
pub fn require_reserve() {
    if reserve::used_bytes() > reserve::size_bytes() / 4 * 3 && !system_has(reserve::size_bytes() / 4) {
        give_up();
    }
}

/// Unwinds to the nearest [`attempt`]. It is not a panic, and prints nothing.
#[cold]
pub fn give_up() -> ! {
    resume_unwind(Box::new(OutOfMemory))
}

/// Runs work that may [`give_up`]. A real panic passes through.
pub fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
    let sort = |cause: Box<dyn Any + Send>| if cause.is::<OutOfMemory>() { OutOfMemory } else { resume_unwind(cause) };
    catch_unwind(AssertUnwindSafe(work)).map_err(sort)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attempt_catches_a_lack_of_memory_and_nothing_else() {
        assert_eq!(attempt(|| require(1 << 20)), Ok(()));
        assert_eq!(attempt(|| require(1 << 60)), Err(OutOfMemory));
        assert!(catch_unwind(|| attempt(|| resume_unwind(Box::new("a bug")))).is_err());
    }

    #[test]
    fn a_vector_that_cannot_grow_stays_as_it_was() {
        let mut items = vec![7u64; 3];
        assert_eq!(try_reserve(&mut items, 1 << 55), Err(OutOfMemory));
        assert_eq!(try_reserve(&mut items, 100), Ok(()));
        assert!(items == [7; 3] && items.capacity() >= 103);
    }
}

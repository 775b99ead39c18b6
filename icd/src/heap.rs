//! The one memory heap, which all devices of the process share: its size, and how much of it is taken.
//!
//! The driver's own memory counts too, once it has outgrown an allowance. So an application can allocate the whole
//! heap and still record and submit, but cannot pass the limit by making objects or recording commands.

use std::hash::Hash;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use host::cgroup::Groups;
use host::memory::{self, Claim};
use rustc_hash::FxHashMap;

use crate::report::report;

/// What an object counts as. The allocator does not count blocks as small as most objects' are.
pub const OBJECT_BYTES: usize = 512;
/// The allowance is an eighth of the heap, and at least this.
const LEAST_ALLOWANCE_BYTES: u64 = 16 << 20;
const NO_HOST_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

pub struct Heap {
    pub size_bytes: u64,
    /// Device memory and swapchain images.
    reserved_bytes: AtomicU64,
}

/// Bytes of a heap, given back when this is dropped.
pub struct Reservation<'a> {
    heap: &'a Heap,
    size_bytes: u64,
    _claim: Claim,
}

impl Heap {
    pub fn get() -> &'static Self {
        static HEAP: OnceLock<Heap> = OnceLock::new();
        HEAP.get_or_init(|| {
            let heap = Self { size_bytes: chosen_size().unwrap_or_else(default_size), reserved_bytes: 0.into() };
            memory::set_limit(heap.size_bytes.saturating_add(heap.allowance_bytes()).try_into().unwrap_or(usize::MAX));
            heap
        })
    }

    fn allowance_bytes(&self) -> u64 {
        (self.size_bytes / 8).max(LEAST_ALLOWANCE_BYTES)
    }

    pub fn used_bytes(&self) -> u64 {
        let past_allowance = (memory::counted_bytes() as u64).saturating_sub(self.allowance_bytes());
        self.reserved_bytes.load(Ordering::Relaxed).max(past_allowance)
    }

    /// The heap's size, unless the rest of the container has taken so much that less is left. Never zero.
    pub fn budget_bytes(&self) -> u64 {
        let free_bytes = Groups::get().free_memory_bytes().unwrap_or(u64::MAX);
        self.used_bytes().saturating_add(free_bytes).clamp(1, self.size_bytes)
    }

    pub fn reserve(&self, size_bytes: u64) -> Option<Reservation<'_>> {
        let claim = Claim::within_limit(size_bytes.try_into().ok()?).ok()?;
        let add = |used: u64| used.checked_add(size_bytes).filter(|&total| total <= self.size_bytes);
        self.reserved_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).ok()?;
        Some(Reservation { heap: self, size_bytes, _claim: claim })
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.heap.reserved_bytes.fetch_sub(self.size_bytes, Ordering::Relaxed);
    }
}

/// A host allocation whose size the application chose, and which may therefore fail.
pub fn try_filled<T: Default>(count: usize) -> VkResult<Vec<T>> {
    let mut items = Vec::new();
    memory::try_reserve(&mut items, count).or(Err(NO_HOST_MEMORY))?;
    items.resize_with(count, T::default);
    Ok(items)
}

/// Makes sure that `count` more objects can be made, and entered in the table of those that a pool or device has.
pub fn room_in_pool<Key: Eq + Hash, Value>(owned: &mut FxHashMap<Key, Value>, count: usize) -> VkResult<()> {
    // A table that grows may more than double, and needs the old room too for a moment.
    let entries = if owned.capacity() - owned.len() < count { 3 * (owned.len() + count) } else { 0 };
    let size_bytes = count * OBJECT_BYTES + entries * size_of::<(Key, Value)>();
    (memory::has_room(size_bytes) && owned.try_reserve(count).is_ok()).then_some(()).ok_or(NO_HOST_MEMORY)
}

fn chosen_size() -> Option<u64> {
    let text = std::env::var_os("OUTCODE_MEMORY_LIMIT")?;
    let text = text.to_string_lossy();
    let size = parse_size(&text);
    if size.is_none() && !text.trim().is_empty() {
        report(format_args!("OUTCODE_MEMORY_LIMIT={text:?} is not a size such as 512M or 4G; using the default"));
    }
    size
}

/// Bytes, or a whole number of binary `K`, `M`, `G` or `T`.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_uppercase();
    let (digits, unit) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim_start();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix)?;
    digits.parse::<u64>().ok()?.checked_mul(1 << (10 * power)).filter(|&size| size > 0)
}

/// Three quarters of what the process may use. The rest is left for the program and the driver's working memory.
fn default_size() -> u64 {
    let system = rustix::system::sysinfo();
    let installed = system.totalram.saturating_mul(system.mem_unit.into());
    (installed.min(Groups::get().memory_limit_bytes().unwrap_or(u64::MAX)) / 4 * 3).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        for (text, size) in [("4096", 4096), ("512M", 512 << 20), (" 2 GiB ", 2 << 30), ("64kb", 64 << 10)] {
            assert_eq!(parse_size(text), Some(size));
        }
        for text in ["", "0", "M", "1.5G", "-1", "12Q", "99999999999T"] {
            assert_eq!(parse_size(text), None);
        }
    }

    #[test]
    fn a_full_heap_refuses_until_memory_is_freed() {
        let heap = Heap { size_bytes: 100, reserved_bytes: 0.into() };
        let first = heap.reserve(60);
        assert!(first.is_some() && heap.reserve(41).is_none() && heap.reserve(u64::MAX).is_none());
        drop(first);
        assert!(heap.reserve(100).is_some());
    }
}

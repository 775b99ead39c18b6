//! The one memory heap, which all devices of the process share: its size, and how much of it is taken.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::report::report;

pub struct Heap {
    pub size_bytes: u64,
    used_bytes: AtomicU64,
}

/// Bytes of a heap, given back when this is dropped.
pub struct Reservation<'a> {
    heap: &'a Heap,
    size_bytes: u64,
}

impl Heap {
    pub fn get() -> &'static Self {
        static HEAP: OnceLock<Heap> = OnceLock::new();
        HEAP.get_or_init(|| Self { size_bytes: chosen_size().unwrap_or_else(default_size), used_bytes: 0.into() })
    }

    pub fn used_bytes(&self) -> u64 {
        self.used_bytes.load(Ordering::Relaxed)
    }

    pub fn reserve(&self, size_bytes: u64) -> Option<Reservation<'_>> {
        let add = |used: u64| used.checked_add(size_bytes).filter(|&total| total <= self.size_bytes);
        self.used_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).ok()?;
        Some(Reservation { heap: self, size_bytes })
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.heap.used_bytes.fetch_sub(self.size_bytes, Ordering::Relaxed);
    }
}

/// A host allocation whose size the application chose, and which may therefore fail.
pub fn try_filled<T: Default>(count: usize) -> VkResult<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).or(Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY))?;
    items.resize_with(count, T::default);
    Ok(items)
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
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_limit(&groups, |path| std::fs::read_to_string(path).ok());
    installed.min(limit.unwrap_or(u64::MAX)) / 4 * 3
}

/// The lowest limit on the process's control groups and their ancestors. In a container the mount's root may be the
/// group itself, so files that are missing are passed over.
fn cgroup_limit(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders.filter_map(|folder| read(&Path::new(mount).join(folder).join(file))?.trim().parse::<u64>().ok()).min()
    };
    groups.lines().filter_map(limit_of).min()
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
    fn the_lowest_cgroup_limit_counts() {
        let read = |path: &Path| match path.to_str()? {
            "/sys/fs/cgroup/a/b/memory.max" => Some("max\n".to_owned()),
            "/sys/fs/cgroup/a/memory.max" => Some("3000\n".to_owned()),
            "/sys/fs/cgroup/memory.max" => Some("5000\n".to_owned()),
            "/sys/fs/cgroup/memory/memory.limit_in_bytes" => Some("2000\n".to_owned()),
            _ => None,
        };
        assert_eq!(cgroup_limit("0::/a/b\n", read), Some(3000));
        assert_eq!(cgroup_limit("5:cpu:/x\n4:memory:/docker/x\n", read), Some(2000));
        assert_eq!(cgroup_limit("5:cpu:/x\n", read), None);
    }

    #[test]
    fn a_full_heap_refuses_until_memory_is_freed() {
        let heap = Heap { size_bytes: 100, used_bytes: 0.into() };
        let first = heap.reserve(60);
        assert!(first.is_some() && heap.reserve(41).is_none() && heap.reserve(u64::MAX).is_none());
        drop(first);
        assert!(heap.reserve(100).is_some());
    }
}

//! The limits of the process's control groups, of either version.
//!
//! `/proc/self/cgroup` names the process's group in each hierarchy, and `/proc/self/mountinfo` says which part of each
//! hierarchy is mounted where. In a container the mount's root is usually the group itself. A group is also bound by
//! the limits of its ancestors.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

/// Version 1 writes "no limit" as a number just below 2^63.
const NO_LIMIT_BYTES: u64 = 1 << 62;

/// The folders of the process's groups and of their ancestors, as far as they are mounted.
#[derive(Debug, Default)]
pub struct Groups {
    memory: Vec<PathBuf>,
    cpu: Vec<PathBuf>,
}

impl Groups {
    /// This process's, found on first use.
    pub fn get() -> &'static Self {
        static GROUPS: OnceLock<Groups> = OnceLock::new();
        GROUPS.get_or_init(|| {
            let [groups, mounts] = ["cgroup", "mountinfo"].map(|name| read(Path::new("/proc/self"), name));
            Self::find(&groups, &mounts)
        })
    }

    fn find(groups: &str, mounts: &str) -> Self {
        let [memory, cpu] = ["memory", "cpu"].map(|controller| folders(controller, groups, mounts).unwrap_or_default());
        Self { memory, cpu }
    }

    /// The lowest limit on memory.
    pub fn memory_limit_bytes(&self) -> Option<u64> {
        self.memory.iter().filter_map(|folder| memory_limit_bytes(folder)).min()
    }

    /// How much more memory can be taken now, before a limit is met. Cached files do not count, since they give way.
    pub fn free_memory_bytes(&self) -> Option<u64> {
        let free_bytes = |folder: &PathBuf| {
            let limit_bytes = memory_limit_bytes(folder)?;
            let used_bytes = number(folder, "memory.current").or_else(|| number(folder, "memory.usage_in_bytes"))?;
            let statistics = read(folder, "memory.stat");
            // Version 1 leaves out the groups below, unless the name has this prefix.
            let cached = |name| statistic(&statistics, &format!("total_{name}")).or(statistic(&statistics, name));
            let cached_bytes = ["active_file", "inactive_file"].into_iter().filter_map(cached).sum();
            Some(limit_bytes.saturating_sub(used_bytes.saturating_sub(cached_bytes)))
        };
        self.memory.iter().filter_map(free_bytes).min()
    }

    /// How many whole CPUs the lowest quota is worth, and at least one.
    pub fn cpu_limit(&self) -> Option<usize> {
        let cpus = |folder: &PathBuf| {
            let (quota, period) = match read(folder, "cpu.max").trim().split_once(' ') {
                Some((quota, period)) => (quota.parse().ok()?, period.parse().ok()?),
                None => (number(folder, "cpu.cfs_quota_us")?, number(folder, "cpu.cfs_period_us")?),
            };
            u64::checked_div(quota, period).map(|cpus| cpus.max(1) as usize)
        };
        self.cpu.iter().filter_map(cpus).min()
    }
}

/// Empty if the file cannot be read. One mount with an odd name must not hide the others.
fn read(folder: &Path, name: &str) -> String {
    String::from_utf8_lossy(&std::fs::read(folder.join(name)).unwrap_or_default()).into_owned()
}

/// `None` for a missing file, and for `max` and `-1`, which mean no limit.
fn number(folder: &Path, name: &str) -> Option<u64> {
    read(folder, name).trim().parse().ok()
}

fn statistic(statistics: &str, name: &str) -> Option<u64> {
    statistics.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
}

/// Past `memory.high` a group is throttled, so that is a limit too. Version 1 also tells of ancestors out of sight.
fn memory_limit_bytes(folder: &Path) -> Option<u64> {
    let limit_bytes = match number(folder, "memory.limit_in_bytes") {
        Some(own) => own.min(statistic(&read(folder, "memory.stat"), "hierarchical_memory_limit").unwrap_or(own)),
        None => ["memory.max", "memory.high"].into_iter().filter_map(|name| number(folder, name)).min()?,
    };
    (limit_bytes < NO_LIMIT_BYTES).then_some(limit_bytes)
}

/// A controller belongs to the version 1 hierarchy that lists it, or else to the one of version 2.
fn folders(controller: &str, groups: &str, mounts: &str) -> Option<Vec<PathBuf>> {
    let lists_it = |list: &str| list.split(',').any(|name| name == controller);
    let memberships = || groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let (controllers, group) =
        memberships().find(|(list, _)| lists_it(list)).or_else(|| memberships().find(|(list, _)| list.is_empty()))?;
    let in_mount = |line: &str| {
        let (mount, file_system) = line.split_once(" - ")?;
        let (kind, options) = (file_system.split(' ').next()?, file_system.rsplit(' ').next()?);
        if !(if controllers.is_empty() { kind == "cgroup2" } else { kind == "cgroup" && lists_it(options) }) {
            return None;
        }
        let mut paths = mount.split(' ').skip(3).map(unescape);
        let (root, mount_point) = (paths.next()?, paths.next()?);
        // A group outside the process's cgroup namespace is named with `..`, and is not under this mount.
        let below = Path::new(group).strip_prefix(root).ok()?;
        let is_inside = !below.components().any(|part| part == Component::ParentDir);
        is_inside.then(|| below.ancestors().map(|folder| mount_point.join(folder)).collect::<Vec<_>>())
    };
    // A container's own group may be mounted over the whole hierarchy, so a mount that is listed may be hidden.
    Some(mounts.lines().filter_map(in_mount).flatten().collect())
}

/// The kernel writes a space, tab, line end or backslash in a path as a backslash and three octal digits.
fn unescape(field: &str) -> PathBuf {
    let mut pieces = field.split('\\');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for (digits, rest) in pieces.filter_map(|piece| piece.split_at_checked(3)) {
        bytes.extend(u8::from_str_radix(digits, 8).into_iter().chain(rest.bytes()));
    }
    OsString::from_vec(bytes).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each mount is a root, a folder, and a file system with its options. Gives the memory limit, the free memory and
    /// the CPUs.
    fn limits(groups: &str, mounts: &[[&str; 3]], files: &[(&str, &str)]) -> (Option<u64>, Option<u64>, Option<usize>) {
        let top = tempfile::tempdir().unwrap();
        for (path, contents) in files.iter().map(|(path, contents)| (top.path().join(path), contents)) {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{contents}\n")).unwrap();
        }
        let line = |[root, folder, kind]: &[&str; 3]| {
            format!("30 20 0:9 {root} {}/{folder} rw shared:4 - {kind}\n", top.path().display())
        };
        let groups = Groups::find(groups, &mounts.iter().map(line).collect::<String>());
        (groups.memory_limit_bytes(), groups.free_memory_bytes(), groups.cpu_limit())
    }

    const V2: &str = "cgroup2 cgroup2 rw,nsdelegate";

    #[test]
    fn version_2_takes_the_lowest_of_the_ancestors_wherever_it_is_mounted() {
        let files = [
            ("my groups/a/b:c/memory.max", "max"),
            ("my groups/a/b:c/memory.high", "3000"),
            ("my groups/a/b:c/memory.current", "100"),
            ("my groups/a/b:c/cpu.max", "max 100000"),
            ("my groups/a/memory.max", "5000"),
            ("my groups/a/memory.current", "4500"),
            ("my groups/a/memory.stat", "anon 4000\ninactive_file 300\nactive_file 200"),
            ("my groups/a/cpu.max", "350000 100000"),
        ];
        assert_eq!(limits("0::/a/b:c\n", &[["/", r"my\040groups", V2]], &files), (Some(3000), Some(1000), Some(3)));
    }

    #[test]
    fn a_namespace_shows_the_group_as_the_root_and_hides_those_outside_it() {
        let files = [("m/memory.max", "700"), ("m/cpu.max", "50000 100000"), ("other/memory.max", "9")];
        assert_eq!(limits("0::/\n", &[["/", "m", V2]], &files), (Some(700), None, Some(1)));
        assert_eq!(limits("0::/../other\n", &[["/", "m", V2]], &files), (None, None, None));
    }

    #[test]
    fn version_1_in_a_container_has_its_own_group_at_the_mount_point() {
        let mounts = [
            ["/docker/x", "mem", "cgroup cgroup rw,memory"],
            ["/docker/x", "cpu,cpuacct", "cgroup cgroup rw,cpu,cpuacct"],
            ["/", "cpuset", "cgroup cgroup rw,cpuset"],
            ["/", "unified", V2],
        ];
        let files = [
            ("mem/job/memory.limit_in_bytes", "9223372036854771712"),
            ("mem/job/memory.stat", "inactive_file 1\nhierarchical_memory_limit 2000\ntotal_inactive_file 100"),
            ("mem/job/memory.usage_in_bytes", "600"),
            ("mem/docker/x/job/memory.limit_in_bytes", "9"),
            ("cpu,cpuacct/cpu.cfs_quota_us", "200000"),
            ("cpu,cpuacct/cpu.cfs_period_us", "100000"),
            ("unified/memory.max", "9"),
        ];
        let groups = "5:cpuset:/\n4:memory:/docker/x/job\n3:cpu,cpuacct:/docker/x\n0::/\n";
        assert_eq!(limits(groups, &mounts, &files), (Some(2000), Some(1500), Some(2)));
    }

    #[test]
    fn no_limit_and_no_hierarchy_give_none() {
        let mounts = [["/", "m", "cgroup cgroup rw,memory,cpu"]];
        let files = [("m/memory.limit_in_bytes", "9223372036854771712"), ("m/cpu.cfs_quota_us", "-1")];
        assert_eq!(limits("1:memory,cpu:/\n", &mounts, &files), (None, None, None));
        assert_eq!(limits("", &[], &[]), (None, None, None));
    }
}

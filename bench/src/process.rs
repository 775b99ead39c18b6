//! What Linux tells of this process's memory and CPU time. Each figure is `None` where it does not.

use std::time::Duration;
use std::{fs, thread};

/// How long a driver with nothing to do is watched.
pub const IDLE_TIME: Duration = Duration::from_millis(200);
/// The kernel books a running thread's time only at each tick, so the last frame's work would count as idling.
const LONGEST_TICK: Duration = Duration::from_millis(10);

pub(crate) fn peak_memory_mb() -> Option<f64> {
    parse_peak_mb(&fs::read_to_string("/proc/self/status").ok()?)
}

fn parse_peak_mb(status: &str) -> Option<f64> {
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// Lowers the peak to the present resident size, and returns that in MB.
pub(crate) fn reset_peak_memory() -> Option<f64> {
    const RESET_PEAK: &str = "5";
    fs::write("/proc/self/clear_refs", RESET_PEAK).ok()?;
    peak_memory_mb()
}

/// Sleeps for [`IDLE_TIME`], and returns the CPU time that the process's other threads used meanwhile.
pub(crate) fn idle_cpu_time() -> Option<Duration> {
    thread::sleep(LONGEST_TICK);
    let before = other_threads_cpu_time()?;
    thread::sleep(IDLE_TIME);
    other_threads_cpu_time()?.checked_sub(before)
}

fn other_threads_cpu_time() -> Option<Duration> {
    let this_thread = fs::read_link("/proc/thread-self").ok()?;
    let threads = fs::read_dir("/proc/self/task").ok()?.flatten();
    let others = threads.filter(|thread| !this_thread.ends_with(thread.file_name()));
    others.map(|thread| parse_cpu_time(&fs::read_to_string(thread.path().join("schedstat")).ok()?)).sum()
}

fn parse_cpu_time(schedstat: &str) -> Option<Duration> {
    Some(Duration::from_nanos(schedstat.split_whitespace().next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_units_are_converted() {
        assert_eq!(parse_peak_mb("VmPeak:\t 9000 kB\nVmHWM:\t    1000 kB\nVmRSS:\t 5 kB\n"), Some(1.024));
        assert_eq!(parse_cpu_time("2500000 77 3\n"), Some(Duration::from_micros(2500)));
        assert_eq!((parse_peak_mb(""), parse_cpu_time("")), (None, None));
    }
}

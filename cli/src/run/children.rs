//! Keeps the processes that `outcode run` starts from outliving it.

use std::fs;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

/// Kills a child that has not been waited for, with everything that it started: the drawing is often done by a
/// process under a script or a launcher.
pub fn kill_with_descendants(child: &mut Child) {
    let (mut unvisited, mut stopped) = (vec![Pid::from_child(child)], Vec::new());
    while let Some(pid) = unvisited.pop() {
        // A stopped process starts no more children, and reaps none whose ID could then be reused.
        if kill_process(pid, Signal::STOP).is_ok() {
            unvisited.extend(children_of(pid));
            stopped.push(pid);
        }
    }
    for pid in stopped.into_iter().rev() {
        let _ = kill_process(pid, Signal::KILL);
    }
    let _ = child.wait();
}

fn children_of(pid: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{}/task", pid.as_raw_nonzero())).into_iter().flatten().flatten();
    let lists: Vec<_> = threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    lists.iter().flat_map(|list| list.split_whitespace()).filter_map(|id| Pid::from_raw(id.parse().ok()?)).collect()
}

//! The progress line: rewritten in place on a terminal, and printed now and then into a log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use crate::expectations::{Class, Verdict};

const TERMINAL_INTERVAL: Duration = Duration::from_millis(200);
const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// Enough to see early that a run is going badly.
const MAX_ANNOUNCED_FAILURES: usize = 20;
const ERASE_LINE: &str = "\r\x1b[K";

pub struct Progress {
    total: usize,
    done: usize,
    passed: usize,
    failed: usize,
    announce_failures: bool,
    on_terminal: bool,
    started: Instant,
    shown: Instant,
}

impl Progress {
    pub fn new(total: usize, announce_failures: bool) -> Self {
        let (now, on_terminal) = (Instant::now(), std::io::stderr().is_terminal());
        Self { total, done: 0, passed: 0, failed: 0, announce_failures, on_terminal, started: now, shown: now }
    }

    pub fn count(&mut self, verdict: &Verdict) {
        self.done += 1;
        self.passed += usize::from(verdict.class == Class::Passed);
        if verdict.class == Class::Failed {
            self.failed += 1;
            if self.announce_failures && self.failed <= MAX_ANNOUNCED_FAILURES {
                self.erase();
                eprintln!("{}: {}", verdict.result.status, verdict.result.test);
            }
        }
    }

    pub fn show(&mut self) {
        if self.shown.elapsed() >= if self.on_terminal { TERMINAL_INTERVAL } else { LOG_INTERVAL } {
            self.shown = Instant::now();
            self.erase();
            eprint!("{}{}", self.line(self.started.elapsed()), if self.on_terminal { "" } else { "\n" });
        }
    }

    fn line(&self, elapsed: Duration) -> String {
        let Self { total, done, passed, failed, .. } = *self;
        let mut line = format!("{done}/{total}: {passed} passed, {failed} failed, {} so far", clock(elapsed));
        if done > 0 {
            line += &format!(", {} left", clock(elapsed.mul_f64((total - done) as f64 / done as f64)));
        }
        line
    }

    fn erase(&self) {
        if self.on_terminal {
            eprint!("{ERASE_LINE}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.erase();
    }
}

fn clock(duration: Duration) -> String {
    let seconds = duration.as_secs();
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_left_follows_the_pace_so_far() {
        let mut progress = Progress::new(1000, false);
        (progress.done, progress.passed, progress.failed) = (10, 7, 1);
        assert_eq!(progress.line(Duration::from_secs(65)), "10/1000: 7 passed, 1 failed, 0:01:05 so far, 1:47:15 left");
    }
}

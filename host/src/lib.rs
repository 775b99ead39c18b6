//! What the driver asks of the process that it lives in, and how it stays out of that program's way.
//!
//! Nothing here knows of graphics. `docs/robustness.md` has the promises that rest on it.

mod allocator;
pub mod cgroup;
pub mod float_mode;
pub mod memory;
pub mod process;
mod reserve;
pub mod signals;
pub mod sync;
pub mod thread;

use std::fmt::Display;
use std::io::Write;

pub use allocator::Allocator;

/// Writes one line to standard error, which may be closed, or a pipe that nobody reads.
pub fn report(message: impl Display) {
    let line = format!("outcode: {message}").replace('\n', " ") + "\n";
    let _ = signals::without_sigpipe(|| std::io::stderr().write_all(line.as_bytes()));
}

//! A child process whose output can be read line by line with a time limit.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

/// A driver that prints in a loop is held up, rather than allowed to fill memory.
const BUFFERED_LINES: usize = 1024;

/// SIGINT and SIGTERM: Ctrl-C, or the end of a CI job, sends them to the suite as well.
const INTERRUPTING_SIGNALS: [i32; 2] = [2, 15];

pub fn was_interrupted(status: ExitStatus) -> bool {
    status.signal().is_some_and(|signal| INTERRUPTING_SIGNALS.contains(&signal))
}

pub enum Event {
    Line(String),
    Closed,
    OutOfTime,
}

/// Ends the process when dropped.
pub struct Watched {
    child: Child,
    lines: Receiver<String>,
}

impl Watched {
    /// Standard output and error share one pipe, so that what a driver says stays with the case that made it say so.
    pub fn spawn(mut command: Command) -> Result<Self> {
        let (reader, writer) = std::io::pipe()?;
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
        let child = command.spawn().with_context(|| format!("cannot start {}", command.get_program().display()))?;
        let (sender, lines) = mpsc::sync_channel(BUFFERED_LINES);
        std::thread::spawn(move || {
            let mut lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).trim_end().to_owned()).ok())
        });
        Ok(Self { child, lines })
    }

    /// The next line, unless `limit` has passed since `start`.
    pub fn next(&self, start: Instant, limit: Duration) -> Event {
        match limit.checked_sub(start.elapsed()).map(|left| self.lines.recv_timeout(left)) {
            Some(Ok(line)) => Event::Line(line),
            Some(Err(RecvTimeoutError::Disconnected)) => Event::Closed,
            Some(Err(RecvTimeoutError::Timeout)) | None => Event::OutOfTime,
        }
    }

    /// For after [`Event::Closed`].
    pub fn wait(mut self) -> Result<ExitStatus> {
        Ok(self.child.wait()?)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        // Both fail only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

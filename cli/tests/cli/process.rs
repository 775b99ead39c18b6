//! Starting, watching and ending child processes.

use std::process::{Child, Command, Output};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

pub const OUTCODE: &str = env!("CARGO_BIN_EXE_outcode");

/// The command under test, cut off from the user's own displays.
pub fn outcode(arguments: &[&str]) -> Command {
    let mut command = Command::new(OUTCODE);
    command.args(arguments).env_remove("DISPLAY").env_remove("WAYLAND_SOCKET").env("WAYLAND_DISPLAY", "/dev/null");
    command
}

/// `outcode run` as on a machine with no display.
pub fn run_without_display(arguments: &[&str]) -> Command {
    let mut command = outcode(&["run"]);
    command.args(arguments).env_remove("WAYLAND_DISPLAY");
    command
}

/// Runs a command that must succeed, and returns what it printed.
pub fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// Checks that a command failed with `status` and one line that mentions `cause`.
pub fn assert_refused(output: &Output, status: i32, cause: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), message.lines().count()), (Some(status), 1), "{message}");
    assert!(message.starts_with("outcode: ") && message.contains(cause), "{message}");
}

/// A child that is ended when it is dropped, so that a failed test leaves nothing running.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}; run scripts/test")))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn assert_alive(&mut self) {
        assert_eq!(self.0.try_wait().unwrap(), None, "the program ended early");
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            // Not SIGKILL, so that a server removes its sockets.
            self.signal(Signal::TERM);
            let _ = self.0.wait();
        }
    }
}

/// Repeats a check of something that happens in the background until it passes. The limit only ends a failed test.
pub fn eventually<T>(mut check: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        match check() {
            Ok(value) => return value,
            Err(reason) => assert!(Instant::now() < deadline, "{reason}"),
        }
        sleep(Duration::from_millis(50));
    }
}

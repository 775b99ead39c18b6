//! `outcode run` with programs that do not use Vulkan.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::Signal;

use crate::process::{Running, assert_refused, outcode, stdout_of};

#[test]
fn the_exit_status_is_the_programs() {
    for status in [0, 1, 42] {
        assert_eq!(outcode(&["run", "sh", "-c", &format!("exit {status}")]).status().unwrap().code(), Some(status));
    }
}

#[test]
fn arguments_reach_the_program_untouched() {
    let arguments = ["--help", "-V", "--", "two words", "", "é"];
    for start in [&["run", "printf", "[%s]"][..], &["run", "--", "printf", "[%s]"]] {
        assert_eq!(stdout_of(outcode(start).args(arguments)), "[--help][-V][--][two words][][é]");
    }
    assert!(stdout_of(&mut outcode(&["run", "env", "--help"])).contains("env [OPTION]"));
}

#[test]
fn death_by_a_signal_is_passed_on() {
    // Rust programs ignore SIGPIPE, and the program must not inherit that.
    for (name, signal) in [("TERM", Signal::TERM), ("PIPE", Signal::PIPE)] {
        let status = outcode(&["run", "sh", "-c", &format!("kill -{name} $$")]).status().unwrap();
        assert_eq!(status.signal(), Some(signal.as_raw()));
    }
}

#[test]
fn a_signal_reaches_the_program() {
    let script = "trap 'exit 7' USR1; echo ready; while :; do sleep 0.05; done";
    let mut program = Running::start(outcode(&["run", "sh", "-c", script]).stdout(Stdio::piped()));
    BufReader::new(program.0.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    program.signal(Signal::USR1);
    assert_eq!(program.0.wait().unwrap().code(), Some(7));
}

#[test]
fn a_program_that_cannot_start_gets_the_shells_status() {
    assert_refused(&outcode(&["run", "no-such-program"]).output().unwrap(), 127, "no-such-program");
    let not_executable = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    assert_refused(&outcode(&["run", not_executable]).output().unwrap(), 126, not_executable);
}

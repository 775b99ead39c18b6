//! The X server that `outcode run` starts where there is no display.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::Signal;

use crate::process::{Running, assert_refused, eventually, outcode, run_without_display, stdout_of};

#[test]
fn the_server_needs_its_cookie_and_ends_with_the_program() {
    let script = "echo $DISPLAY $XAUTHORITY $(cat /proc/$$/task/$$/children); exec sleep 600";
    let mut program = Running::start(run_without_display(&["sh", "-c", script]).stdout(Stdio::piped()));
    let mut line = String::new();
    BufReader::new(program.0.stdout.take().unwrap()).read_line(&mut line).unwrap();
    let [display, authority, server, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else { panic!("{line}") };

    let glxinfo = |cookies| Command::new("glxinfo").env("DISPLAY", display).env("XAUTHORITY", cookies).output();
    assert!(glxinfo(authority).unwrap().status.success());
    assert!(String::from_utf8_lossy(&glxinfo("/dev/null").unwrap().stderr).contains("unable to open display"));

    // A process that has ended has an empty command line, even before it is reaped.
    let is_running = || fs::read(format!("/proc/{server}/cmdline")).is_ok_and(|line| line.starts_with(b"Xvfb"));
    assert!(is_running());
    program.signal(Signal::KILL);
    eventually(|| if is_running() { Err("the server outlives the program".into()) } else { Ok(()) });
}

#[test]
fn no_server_is_started_if_there_is_one_or_none_is_wanted() {
    let print_display = ["sh", "-c", "echo ${DISPLAY-none}"];
    assert_eq!(stdout_of(run_without_display(&print_display).env("DISPLAY", "mine")), "mine\n");
    assert_eq!(stdout_of(outcode(&["run"]).args(print_display)), "none\n");
    assert_eq!(stdout_of(run_without_display(&["--no-xvfb"]).args(print_display)), "none\n");
}

#[test]
fn without_xvfb_the_program_runs_and_the_package_is_named() {
    let empty = tempfile::tempdir().unwrap();
    let output = run_without_display(&["/bin/sh", "-c", "exit 7"]).env("PATH", empty.path()).output().unwrap();
    assert_refused(&output, 7, "xvfb");
}

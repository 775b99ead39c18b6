//! `outcode run`: starts a program on this driver alone.
//!
//! The program takes over this process, so its exit status, signals, terminal and process ID need no forwarding.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

// The statuses that `env` and the shells give for the same failures.
const CANNOT_PREPARE: u8 = 125;
const CANNOT_EXECUTE: u8 = 126;
const NOT_FOUND: u8 = 127;

/// Returns only if the program cannot be started.
pub fn replace_process(program: &OsStr, arguments: &[OsString]) -> ExitCode {
    let mut command = Command::new(program);
    if let Err(error) = manifest::for_this_build().and_then(|path| manifest::select(&mut command, &path)) {
        eprintln!("outcode: {error}");
        return CANNOT_PREPARE.into();
    }
    let error = command.args(arguments).exec();
    eprintln!("outcode: cannot run {}: {error}", program.display());
    if error.kind() == ErrorKind::NotFound { NOT_FOUND } else { CANNOT_EXECUTE }.into()
}

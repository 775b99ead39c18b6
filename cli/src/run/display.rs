//! A private X server for a program that would otherwise have no display.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Command;

const DISPLAY_VARIABLES: [&str; 3] = ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"];

/// Gives `program` a display if it has none. Many programs need none, so a failure is only a remark.
pub fn provide(program: &mut Command, private_folder: &Path) {
    if DISPLAY_VARIABLES.iter().any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty())) {
        return;
    }
    match manifest::start_xvfb(private_folder) {
        Ok(variables) => _ = program.envs(variables),
        Err(error) if error.kind() == ErrorKind::NotFound => eprintln!(
            "outcode: there is no display: install Xvfb (the package xvfb on Debian and Ubuntu), \
             or give --no-xvfb if the program opens no window"
        ),
        Err(error) => eprintln!("outcode: there is no display, and Xvfb did not start: {error}"),
    }
}

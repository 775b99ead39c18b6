//! A private X server for a program that would otherwise have no display.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::children;

const DISPLAY_VARIABLES: [&str; 3] = ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"];
const SCREEN: &str = "1920x1080x24";
/// In an X authority file, the address family that stands for every host.
const ANY_HOST: u16 = u16::MAX;

/// Gives `program` a display if it has none. Many programs need none, so a failure is only a remark.
pub fn provide(program: &mut Command, private_folder: &Path) {
    if DISPLAY_VARIABLES.iter().any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty())) {
        return;
    }
    match start_xvfb(program, private_folder) {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::NotFound => eprintln!(
            "outcode: there is no display: install Xvfb (the package xvfb on Debian and Ubuntu), \
             or give --no-xvfb if the program opens no window"
        ),
        Err(error) => eprintln!("outcode: there is no display, and Xvfb did not start: {error}"),
    }
}

fn start_xvfb(program: &mut Command, private_folder: &Path) -> io::Result<()> {
    let authority = authority_file(private_folder).map_err(io::Error::other)?;
    let mut server = Command::new("Xvfb");
    server.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", SCREEN, "-auth"]).arg(&authority);
    server.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    // Outside the terminal's process group, so that it survives a Ctrl-C that the program survives.
    let mut server = children::end_with_this_process(server.process_group(0)).spawn()?;
    let mut number = String::new();
    BufReader::new(server.stdout.take().expect("it was piped")).read_line(&mut number)?;
    if number.is_empty() {
        return Err(io::Error::other(server.wait()?.to_string()));
    }
    program.env("DISPLAY", format!(":{}", number.trim())).env("XAUTHORITY", authority);
    Ok(())
}

/// A file with a random cookie for any display, which keeps other users away from the server. All of a user's runs
/// share it, since the program replaces this process and nobody would be left to delete it.
fn authority_file(private_folder: &Path) -> io::Result<PathBuf> {
    let mut cookie = [0; 16];
    File::open("/dev/urandom")?.read_exact(&mut cookie)?;
    let mut file = tempfile::NamedTempFile::new_in(private_folder)?;
    file.write_all(&ANY_HOST.to_be_bytes())?;
    let (any_address, any_display): (&[u8], &[u8]) = (b"", b"");
    for field in [any_address, any_display, b"MIT-MAGIC-COOKIE-1", &cookie] {
        file.write_all(&[&(field.len() as u16).to_be_bytes(), field].concat())?;
    }
    let path = private_folder.join("Xauthority");
    match file.persist_noclobber(&path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => Ok(path),
    }
}

//! A private X server.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::process::{Signal, set_parent_process_death_signal};

const SCREEN: &str = "1920x1080x24";
/// In an X authority file, the address family that stands for every host.
const ANY_HOST: u16 = u16::MAX;

/// Has the kernel send SIGTERM to the child when this process ends, however it ends and whatever it has become by then.
#[allow(unsafe_code)]
pub fn end_with_this_process(command: &mut Command) -> &mut Command {
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::TERM))?)) }
}

/// Starts a server that ends with this process, and returns the variables that lead a program to it. The error's kind
/// is `NotFound` only if Xvfb is not installed.
pub fn start_xvfb(private_folder: &Path) -> io::Result<[(&'static str, OsString); 2]> {
    let authority = authority_file(private_folder).map_err(io::Error::other)?;
    let mut server = Command::new("Xvfb");
    server.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", SCREEN, "-auth"]).arg(&authority);
    server.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    // Outside the terminal's process group, so that it survives a Ctrl-C that the program survives.
    let mut server = end_with_this_process(server.process_group(0)).spawn()?;
    let mut number = String::new();
    BufReader::new(server.stdout.take().expect("it was piped")).read_line(&mut number)?;
    if number.is_empty() {
        return Err(io::Error::other(server.wait()?.to_string()));
    }
    Ok([("DISPLAY", format!(":{}", number.trim()).into()), ("XAUTHORITY", authority.into())])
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

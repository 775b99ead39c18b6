//! `outcode run`: starts a program on this driver alone.
//!
//! Unless a screenshot is wanted, the program takes over this process, so its exit status, signals, terminal and
//! process ID need no forwarding.

mod children;
mod display;
mod screenshot;

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::num::NonZeroU64;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Result, ensure};

pub use self::children::kill_with_descendants;

// The statuses that `env` and the shells give for the same failures.
pub const CANNOT_PREPARE: u8 = 125;
const CANNOT_EXECUTE: u8 = 126;
const NOT_FOUND: u8 = 127;

#[derive(clap::Args)]
pub struct Options {
    /// Save a presented frame as a PNG file, then end the program
    #[arg(long, value_name = "FILE.png")]
    screenshot: Option<PathBuf>,

    /// The frame to save, counting from 1
    #[arg(long, value_name = "N", default_value = "1", requires = "screenshot")]
    frame: NonZeroU64,

    #[command(flatten)]
    launch: Launch,
}

/// A program, and how to start it.
#[derive(clap::Args)]
pub struct Launch {
    /// The Vulkan version to report. Give 1.1 if a wgpu program finds no adapter
    #[arg(long, value_name = "VERSION", value_parser = ["1.1", "1.2", "1.3"])]
    api_version: Option<String>,

    /// Start no X server, even if there is no display
    #[arg(long)]
    no_xvfb: bool,

    /// The program, then its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command_line: Vec<OsString>,
}

pub fn run(options: &Options) -> ExitCode {
    let outcome = options.launch.prepare().and_then(|mut command| match &options.screenshot {
        Some(path) => screenshot::take(&mut command, options.frame, path),
        None => {
            let error = command.exec();
            Ok(cannot_start(&command, &error))
        }
    });
    outcome.unwrap_or_else(|error| {
        eprintln!("outcode: {error:#}");
        CANNOT_PREPARE.into()
    })
}

impl Launch {
    pub fn prepare(&self) -> Result<Command> {
        let mut command = Command::new(&self.command_line[0]);
        command.args(&self.command_line[1..]);
        let manifest = manifest::for_this_build()?;
        manifest::select(&mut command, &manifest)?;
        manifest::select_for_other_apis(&mut command);
        if let Some(version) = &self.api_version {
            command.env("OUTCODE_API_VERSION", version);
        }
        if !self.no_xvfb {
            display::provide(&mut command, manifest.parent().expect("a manifest is a file in a folder"));
        }
        Ok(command)
    }
}

/// For a file that is written only once a frame has come, which may take long.
pub fn ensure_folder_of(output: &Path) -> Result<()> {
    let parent = output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(parent.is_dir(), "cannot write {}: its folder does not exist", output.display());
    Ok(())
}

pub fn cannot_start(command: &Command, error: &io::Error) -> ExitCode {
    eprintln!("outcode: cannot run {}: {error}", command.get_program().display());
    if error.kind() == ErrorKind::NotFound { NOT_FOUND } else { CANNOT_EXECUTE }.into()
}

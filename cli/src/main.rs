//! The `outcode` command.

mod demo;
mod driver;
mod run;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Outcode, a Vulkan driver that runs on the CPU. With no command, it renders the demo.
#[derive(Parser)]
#[command(name = "outcode", version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program on this driver alone
    Run {
        /// The program, then its arguments
        #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
        command_line: Vec<OsString>,
    },
    /// Render a scene into a PNG file, and tell what became of its triangles
    Demo(demo::Options),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Some(Command::Run { command_line }) => return run::replace_process(&command_line[0], &command_line[1..]),
        Some(Command::Demo(options)) => demo::run(&options),
        None => demo::run(&demo::Options::parse_from(["demo"])),
    };
    if let Err(error) = outcome {
        eprintln!("outcode: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

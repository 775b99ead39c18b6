//! The `outcode` command.

mod demo;
mod doctor;
mod driver;
mod env;
mod explain;
mod install;
mod output;
mod run;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

/// The driver's library, for an executable that is installed or copied without it.
static CARRIED_LIBRARY: &[u8] = embed::shared_library_of!(vulkan_outcode);

/// Outcode, a Vulkan driver that runs on the CPU. With no command, it renders the demo.
#[derive(Parser)]
#[command(name = "outcode", version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a Vulkan, OpenGL or wgpu program on this driver alone
    Run(run::Options),
    /// Run a program, and tell what became of each draw of a frame, and why any left nothing
    Explain(explain::Options),
    /// Render a scene into a PNG file, and tell what became of its triangles
    Demo(demo::Options),
    /// Register the driver with the Vulkan loader, beside any others
    Install(install::Options),
    /// Remove what `install` made
    Uninstall(install::Options),
    /// Print the variables that select this driver, for a shell or a CI job
    Env(env::Options),
    /// Try the driver, the loader, the display and OpenGL, and say how to mend what is wrong
    Doctor(doctor::Options),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell that will read the script
        shell: Shell,
    },
}

fn main() -> ExitCode {
    manifest::set_carried_library(CARRIED_LIBRARY);
    let outcome = match Arguments::parse().command {
        Some(Command::Run(options)) => return run::run(&options),
        Some(Command::Explain(options)) => return explain::run(&options),
        Some(Command::Demo(options)) => demo::run(&options),
        Some(Command::Install(options)) => install::install(&options),
        Some(Command::Uninstall(options)) => install::uninstall(&options),
        Some(Command::Env(options)) => env::run(&options),
        Some(Command::Doctor(options)) => doctor::run(&options),
        Some(Command::Completions { shell }) => print_completions(shell),
        None => demo::run(&demo::Options::parse_from(["demo"])),
    };
    if let Err(error) = outcome {
        output::complain(&error);
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn print_completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "outcode", &mut script);
    output::print(script)
}

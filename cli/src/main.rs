//! The `outcode` command.

mod demo;
mod driver;
mod run;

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
    /// Run a Vulkan, OpenGL or wgpu program on this driver alone
    Run(run::Options),
    /// Render a scene into a PNG file, and tell what became of its triangles
    Demo(demo::Options),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Some(Command::Run(options)) => return run::run(&options),
        Some(Command::Demo(options)) => demo::run(&options),
        None => demo::run(&demo::Options::parse_from(["demo"])),
    };
    if let Err(error) = outcome {
        eprintln!("outcode: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

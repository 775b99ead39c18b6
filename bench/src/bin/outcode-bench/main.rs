//! Renders each scene on Outcode and on its peers, checks that the pictures agree, and compares the speeds.

mod child;
mod drivers;
mod options;
mod report;
mod summary;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use outcode_bench::{SCENES, Scene};

use crate::child::Outcome;
use crate::drivers::Driver;
use crate::options::Options;
use crate::summary::{Runs, SceneSummary, Summary};

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("outcode-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every scene ran and gave the right picture.
fn run(options: &Options) -> Result<bool> {
    if options.list {
        let mut out = std::io::stdout();
        SCENES.iter().try_for_each(|scene| writeln!(out, "{:<14}{}", scene.name, scene.about))?;
        return Ok(true);
    }
    let scenes = options.scenes();
    if let Some(folder) = &options.report_to {
        return child::serve(scenes[0], options, folder).map(|()| true);
    }
    let drivers = drivers::find(options)?;
    if let Some(folder) = &options.save {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    }
    if options.in_process {
        drivers[0].select_for_this_process()?;
    }
    let drivers = if options.in_process { &drivers[..1] } else { &drivers };
    if cfg!(debug_assertions) && drivers.iter().any(Driver::is_outcode) {
        eprintln!("outcode-bench: this is a debug build; use `cargo run --release` for real figures");
    }

    let scenes = scenes.iter().map(|scene| compare(scene, drivers, options)).collect::<Result<_>>()?;
    show_progress("");
    let summary = Summary::new(options, scenes);
    let text = if options.json { serde_json::to_string_pretty(&summary)? } else { report::text(&summary) };
    writeln!(std::io::stdout(), "{text}")?;
    Ok(summary.problems.is_empty())
}

/// Runs one scene on the drivers in turns, so that a change in the machine's load falls on all alike.
fn compare(scene: &Scene, drivers: &[Driver], options: &Options) -> Result<SceneSummary> {
    let mut runs: Vec<_> = drivers.iter().map(Runs::new).collect();
    let rounds = if options.in_process { 1 } else { options.rounds as usize };
    for round in 0..rounds {
        for turn in 0..drivers.len() {
            let index = (round + turn) % drivers.len();
            if runs[index].stopped.is_none() {
                show_progress(&format!("{} on {}, round {} of {rounds}", scene.name, drivers[index].name, round + 1));
                runs[index].add(if options.in_process {
                    Outcome::of(scene, options)
                } else {
                    child::run(scene, &drivers[index], options)?
                });
            }
        }
    }
    for run in &runs {
        if let (Some(folder), Some(picture)) = (&options.save, &run.picture) {
            picture.save(&folder.join(format!("{}-{}.png", scene.name, run.driver)))?;
        }
    }
    Ok(SceneSummary::new(scene.name, &runs))
}

fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K{line}");
    }
}

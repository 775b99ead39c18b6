//! Renders each scene on Outcode and on its peers, checks that the pictures agree, and compares the speeds.

mod chart;
mod child;
mod drivers;
mod glmark2;
mod growth;
mod lockstep;
mod markdown;
mod options;
mod report;
mod rounds;
mod scaling;
mod startup;
mod summary;
mod timing;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use outcode_bench::{SCENES, Scene};
use serde::Serialize;

use crate::child::Job;
use crate::drivers::{Driver, OUTCODE};
use crate::options::Options;
use crate::summary::{SceneSummary, Summary};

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
    if let Some(folder) = &options.report_to {
        return child::serve(options, folder).map(|()| true);
    }
    if cfg!(debug_assertions) && options.wants(OUTCODE) {
        eprintln!("outcode-bench: this is a debug build; use `cargo run --release` for real figures");
    }
    if options.startup {
        let startup = startup::run(options)?;
        print(options, &startup, startup.text(), &startup.problems)
    } else if options.glmark2 {
        let glmark2 = glmark2::run(options)?;
        print(options, &glmark2, glmark2.text(), &glmark2.problems)
    } else if options.scaling {
        let scaling = scaling::run(options)?;
        print(options, &scaling, scaling.text(), &scaling.problems)
    } else if options.growth {
        let growth = growth::run(options)?;
        print(options, &growth, growth.text(), &growth.problems)
    } else {
        compare_scenes(options)
    }
}

/// Prints the figures or their text, and returns whether there was no problem.
fn print(options: &Options, figures: &impl Serialize, text: String, problems: &[String]) -> Result<bool> {
    rounds::show_progress("");
    let mut out = std::io::stdout();
    if options.json {
        writeln!(out, "{}", serde_json::to_string_pretty(figures)?)?;
    } else {
        writeln!(out, "{text}")?;
        problems.iter().try_for_each(|problem| writeln!(out, "FAILED: {problem}"))?;
    }
    Ok(problems.is_empty())
}

fn compare_scenes(options: &Options) -> Result<bool> {
    let drivers = drivers::find(options)?;
    if let Some(folder) = &options.save {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    }
    if options.in_process {
        drivers[0].select_for_this_process()?;
    }
    let drivers = if options.in_process { &drivers[..1] } else { &drivers };
    let scenes = options.scenes().into_iter().map(|scene| compare(scene, drivers, options)).collect::<Result<_>>()?;
    let summary = Summary::new(options, scenes);
    // Printed first, so that a file that cannot be written does not cost the figures.
    let is_right = print(options, &summary, report::text(&summary), &summary.problems)?;
    if let Some(path) = &options.markdown {
        write(path, &markdown::table(&summary))?;
    }
    if let Some(path) = &options.chart {
        write(path, &chart::svg(&summary).context("a chart needs Outcode and a peer on at least one scene")?)?;
    }
    Ok(is_right)
}

fn compare(scene: &'static Scene, drivers: &[Driver], options: &Options) -> Result<SceneSummary> {
    let job = Job::frames(scene, options);
    let runs = rounds::take_turns(&Vec::from_iter(drivers.iter().map(|driver| (driver, job))), options)?;
    for run in &runs {
        if let (Some(folder), Some(picture)) = (&options.save, &run.picture) {
            picture.save(&folder.join(format!("{}-{}.png", scene.name, run.driver)))?;
        }
    }
    Ok(SceneSummary::new(scene.name, &runs))
}

fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

//! Measuring one scene on one driver in a process of its own: both ends of that exchange.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use client::bytemuck;
use outcode_bench::{FrameCount, Measurement, Picture, Scene, Workload, measure, measure_startup};
use serde::{Deserialize, Serialize};

use crate::drivers::Driver;
use crate::options::Options;

const REPORT_FILE: &str = "report.json";
const PIXELS_FILE: &str = "pixels.rgba";
/// Quick scenes get many frames, and slow ones do not hold up the run.
const DEFAULT_TIME_PER_ROUND: Duration = Duration::from_millis(250);

/// What one process measures.
#[derive(Clone, Copy)]
pub enum Job {
    Startup,
    Frames { scene: &'static Scene, workload: Workload, frames: Option<u32>, watch_idle: bool },
}

impl Job {
    /// The scene as the options describe it.
    pub fn frames(scene: &'static Scene, options: &Options) -> Self {
        Self::Frames { scene, workload: options.workload(), frames: options.frames, watch_idle: options.scaling }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Startup => "startup",
            Self::Frames { scene, .. } => scene.name,
        }
    }

    /// The command line from which [`serve`] makes this job again.
    fn arguments(&self) -> Vec<String> {
        let Self::Frames { scene, workload, frames, watch_idle } = self else { return vec!["--startup".into()] };
        let Workload { width, height, scale } = workload;
        let mut arguments = vec![scene.name.into(), format!("--size={width}x{height}"), format!("--scale={scale}")];
        arguments.extend(frames.map(|frames| format!("--frames={frames}")));
        arguments.extend(watch_idle.then(|| "--scaling".into()));
        arguments
    }
}

/// Why a driver has no figures for a scene.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// It lacks a feature.
    Skipped(String),
    Failed(String),
}

/// How one round went.
pub struct Outcome(pub Result<(Measurement, Picture), Stop>);

/// An outcome without its pixels: the measurement, and the picture's width and height.
type Report = Result<(Measurement, u32, u32), Stop>;

impl Outcome {
    /// Measures in this process.
    pub fn of(job: Job) -> Self {
        let measured = match job {
            Job::Startup => measure_startup(),
            Job::Frames { scene, workload, frames, watch_idle } => {
                let frames = frames.map_or(FrameCount::Within(DEFAULT_TIME_PER_ROUND), FrameCount::Exactly);
                measure(scene, workload, frames, watch_idle)
            }
        };
        Self(measured.map_err(|error| match error {
            client::Error::Unsupported(_) => Stop::Skipped(error.to_string()),
            _ => Stop::Failed(error.to_string()),
        }))
    }
}

/// The child's end: measures, and leaves the outcome in `folder`.
pub fn serve(options: &Options, folder: &Path) -> Result<()> {
    let job = if options.startup { Job::Startup } else { Job::frames(options.scenes()[0], options) };
    let report: Report = match Outcome::of(job).0 {
        Ok((measurement, picture)) => {
            fs::write(folder.join(PIXELS_FILE), picture.pixels.as_flattened())?;
            Ok((measurement, picture.width, picture.height))
        }
        Err(stop) => Err(stop),
    };
    Ok(fs::write(folder.join(REPORT_FILE), serde_json::to_vec(&report)?)?)
}

/// The parent's end: starts a child on `driver` and collects its outcome.
pub fn run(job: Job, driver: &Driver) -> Result<Outcome> {
    let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
    let mut command = Command::new(std::env::current_exe()?);
    command.args(job.arguments()).arg("--report-to").arg(folder.path());
    driver.select(&mut command)?;
    // Layers write to standard output, where they would spoil the report.
    let status = command.stdin(Stdio::null()).stdout(std::io::stderr()).status().context("cannot start a scene")?;
    if !status.success() {
        return Ok(Outcome(Err(Stop::Failed(format!("its process ended with {status}")))));
    }
    let report: Report = serde_json::from_slice(&fs::read(folder.path().join(REPORT_FILE))?)?;
    Ok(Outcome(match report {
        Ok((measurement, width, height)) => {
            let pixels = bytemuck::cast_slice(&fs::read(folder.path().join(PIXELS_FILE))?).to_vec();
            Ok((measurement, Picture { width, height, pixels }))
        }
        Err(stop) => Err(stop),
    }))
}

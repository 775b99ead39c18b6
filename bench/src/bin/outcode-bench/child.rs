//! Measuring one scene on one driver in a process of its own: both ends of that exchange.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use client::bytemuck;
use outcode_bench::{Measurement, Picture, Scene, measure};
use serde::{Deserialize, Serialize};

use crate::drivers::Driver;
use crate::options::Options;

const REPORT_FILE: &str = "report.json";
const PIXELS_FILE: &str = "pixels.rgba";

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
    pub fn of(scene: &Scene, options: &Options) -> Self {
        Self(measure(scene, options.workload(), options.frame_count()).map_err(|error| match error {
            client::Error::Unsupported(_) => Stop::Skipped(error.to_string()),
            _ => Stop::Failed(error.to_string()),
        }))
    }
}

/// The child's end: measures, and leaves the outcome in `folder`.
pub fn serve(scene: &Scene, options: &Options, folder: &Path) -> Result<()> {
    let report: Report = match Outcome::of(scene, options).0 {
        Ok((measurement, picture)) => {
            fs::write(folder.join(PIXELS_FILE), picture.pixels.as_flattened())?;
            Ok((measurement, picture.width, picture.height))
        }
        Err(stop) => Err(stop),
    };
    Ok(fs::write(folder.join(REPORT_FILE), serde_json::to_vec(&report)?)?)
}

/// The parent's end: starts a child on `driver` and collects its outcome.
pub fn run(scene: &Scene, driver: &Driver, options: &Options) -> Result<Outcome> {
    let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(scene.name).arg("--report-to").arg(folder.path());
    command.arg(format!("--size={}x{}", options.size.0, options.size.1)).arg(format!("--scale={}", options.scale));
    command.args(options.frames.map(|frames| format!("--frames={frames}")));
    for (name, value) in driver.environment()? {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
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

//! Measuring one scene on one driver in a process of its own: both ends of that exchange.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use client::bytemuck;
use outcode_bench::{FrameCount, Measurement, Picture, Scene, Workload, measure, measure_startup, measure_while};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::drivers::Driver;
use crate::options::Options;
use crate::timing::Sharing;

const REPORT_FILE: &str = "report.json";
const PIXELS_FILE: &str = "pixels.rgba";
const LOG_FILE: &str = "log.txt";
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
        Self::new(match job {
            Job::Startup => measure_startup(),
            Job::Frames { scene, workload, frames, watch_idle } => {
                let frames = frames.map_or(FrameCount::Within(DEFAULT_TIME_PER_ROUND), FrameCount::Exactly);
                measure(scene, workload, frames, watch_idle)
            }
        })
    }

    fn new(measured: client::Result<(Measurement, Picture)>) -> Self {
        Self(measured.map_err(|error| match error {
            client::Error::Unsupported(_) => Stop::Skipped(error.to_string()),
            _ => Stop::Failed(error.to_string()),
        }))
    }
}

/// The child's end: measures, and leaves the outcome in `folder`.
pub fn serve(options: &Options, folder: &Path) -> Result<()> {
    let job = if options.startup { Job::Startup } else { Job::frames(options.scenes()[0], options) };
    let outcome = match job {
        Job::Frames { scene, workload, watch_idle, .. } if options.paced => {
            let mut parent = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
            let goes_on = |_| parent.write_all(&[0]).and_then(|()| parent.read_exact(&mut [0])).is_ok();
            Outcome::new(measure_while(scene, workload, watch_idle, goes_on))
        }
        _ => Outcome::of(job),
    };
    let report: Report = match outcome.0 {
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
    Started::new(job, driver, |command, _| {
        command.stdin(Stdio::null());
        Ok(())
    })?
    .finish()
}

struct Started {
    process: Child,
    folder: TempDir,
}

impl Started {
    fn new(job: Job, driver: &Driver, prepare: impl FnOnce(&mut Command, &Path) -> Result<()>) -> Result<Self> {
        let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
        let mut command = Command::new(std::env::current_exe()?);
        command.args(job.arguments()).arg("--report-to").arg(folder.path());
        driver.select(&mut command)?;
        // Layers write to standard output, where they would spoil the report.
        prepare(command.stdout(std::io::stderr()), folder.path())?;

        Ok(Self { process: command.spawn().context("cannot start a scene")?, folder })
    }

    fn finish(&mut self) -> Result<Outcome> {
        let (status, folder) = (self.process.wait()?, self.folder.path());
        if !status.success() {
            return Ok(Outcome(Err(Stop::Failed(format!("its process ended with {status}")))));
        }
        let report: Report = serde_json::from_slice(&fs::read(folder.join(REPORT_FILE))?)?;
        Ok(Outcome(match report {
            Ok((measurement, width, height)) => {
                let pixels = bytemuck::cast_slice(&fs::read(folder.join(PIXELS_FILE))?).to_vec();
                Ok((measurement, Picture { width, height, pixels }))
            }
            Err(stop) => Err(stop),
        }))
    }
}

/// A child that renders its first frame, and then only those that are ordered.
pub struct PacedChild {
    started: Started,
    socket: UnixStream,
    log: File,
}

impl PacedChild {
    pub fn start(job: Job, driver: &Driver) -> Result<Self> {
        let (socket, other_end) = UnixStream::pair().context("cannot create a socket")?;
        let started = Started::new(job, driver, |command, folder| {
            let flags = std::env::var("OUTCODE_DEBUG").unwrap_or_default() + ",timing";
            command.arg("--paced").env("OUTCODE_DEBUG", flags).stdin(OwnedFd::from(other_end));
            command.stderr(File::create(folder.join(LOG_FILE))?);
            Ok(())
        })?;
        Ok(Self { log: File::open(started.folder.path().join(LOG_FILE))?, started, socket })
    }

    /// This and the next give `None` if the child has ended, and `finish` then tells why.
    pub fn order_frames(&mut self, count: usize) -> Option<()> {
        self.socket.write_all(&vec![0; count]).ok()
    }

    pub fn await_frames(&mut self, count: usize) -> Option<()> {
        self.socket.read_exact(&mut vec![0; count]).ok()
    }

    /// Gives what the driver said of its latest submission, and passes on the child's other new messages.
    pub fn read_log(&mut self) -> Option<Sharing> {
        let mut bytes = Vec::new();
        self.log.read_to_end(&mut bytes).ok()?;
        let mut latest = None;
        for line in String::from_utf8_lossy(&bytes).lines() {
            match Sharing::parse(line) {
                Some(sharing) => latest = Some(sharing),
                None => eprintln!("{line}"),
            }
        }
        latest
    }

    pub fn finish(mut self) -> Result<Outcome> {
        _ = self.socket.shutdown(Shutdown::Write);
        let outcome = self.started.finish();
        self.read_log();
        outcome
    }
}

//! `--startup`: from an unloaded driver to a first small frame, on every driver.

use anyhow::Result;
use serde::Serialize;

use crate::child::Job;
use crate::options::Options;
use crate::report::{NAME_WIDTH, number, times};
use crate::summary::SceneSummary;
use crate::{drivers, rounds};

#[derive(Serialize)]
pub struct Startup {
    processes: u32,
    drivers: Vec<Row>,
    /// The fastest peer's time over Outcode's.
    ratio: Option<f64>,
    pub problems: Vec<String>,
}

#[derive(Serialize)]
struct Row {
    driver: String,
    startup_ms: Option<f64>,
}

pub fn run(options: &Options) -> Result<Startup> {
    let drivers = drivers::find(options)?;
    let jobs: Vec<_> = drivers.iter().map(|driver| (driver, Job::Startup)).collect();
    let summary = SceneSummary::new(Job::Startup.name(), &rounds::take_turns(&jobs, options)?);
    let rows = drivers.into_iter().map(|driver| Row {
        startup_ms: summary.figures(&driver.name).map(|figures| figures.first_frame_ms),
        driver: driver.name,
    });
    let problems = summary.problems().collect();
    Ok(Startup { processes: options.rounds(), drivers: rows.collect(), ratio: summary.ratio, problems })
}

impl Startup {
    pub fn text(&self) -> String {
        let mut lines = vec![
            format!("From loading Vulkan to a small frame read back; the median of {} processes.\n", self.processes),
            format!("{:<NAME_WIDTH$}{:>8}", "driver", "ms"),
        ];
        let row = |row: &Row| format!("{:<NAME_WIDTH$}{:>8}", row.driver, number(row.startup_ms, 2));
        lines.extend(self.drivers.iter().map(row));
        lines.push(format!("\nOutcode against the fastest peer: {}", times(self.ratio)));
        lines.join("\n")
    }
}

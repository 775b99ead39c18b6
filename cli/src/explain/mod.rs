//! `outcode explain`: runs a program, and tells what became of each draw of one frame.
//!
//! The driver only measures. `recording` runs the program and follows the driver's journal, `frame` puts its records
//! together, `diagnosis` finds causes, and `terminal` and `html` show the result.

mod diagnosis;
mod frame;
mod history;
mod html;
mod recording;
mod rows;
mod terminal;
mod words;

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use report::{Api, Request};

use self::frame::Frame;
use crate::output;
use crate::run::{CANNOT_PREPARE, Launch, cannot_start, ensure_folder_of};

#[derive(clap::Args)]
pub struct Options {
    /// The frame to explain, counting presents from 1 [default: 1]. For a program with no swapchain it counts the
    /// submissions that draw, and the default is all of them
    #[arg(long, value_name = "N")]
    frame: Option<NonZeroU64>,

    /// List each primitive that touched this pixel, and the test that it lost or the colour that it wrote
    #[arg(long, value_name = "X,Y", value_parser = parse_pixel, allow_hyphen_values = true)]
    pixel: Option<[u32; 2]>,

    /// Print the whole report as JSON, in place of the table
    #[arg(long)]
    json: bool,

    /// Also write one self-contained page, with the frame, overdraw, times and where the primitives lie
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    #[command(flatten)]
    launch: Launch,
}

fn parse_pixel(text: &str) -> Result<[u32; 2], &'static str> {
    let parsed = text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    parsed.ok_or("give two whole numbers from 0 with a comma between, such as 320,240")
}

pub fn run(options: &Options) -> ExitCode {
    explain(options).unwrap_or_else(|error| {
        output::complain(&error);
        CANNOT_PREPARE.into()
    })
}

fn explain(options: &Options) -> Result<ExitCode> {
    options.html.as_deref().map(ensure_folder_of).transpose()?;
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let request = Request {
        frame: options.frame.map(NonZeroU64::get),
        pixel: options.pixel,
        pictures: options.html.is_some(),
        folder: std::path::absolute(folder.path())?,
    };
    let mut command = options.launch.prepare()?;
    let journal = recording::create_journal(&request)?;
    let program = match recording::start(&mut command, &request) {
        Ok(program) => program,
        Err(error) => return Ok(cannot_start(&command, &error)),
    };
    let recording = recording::follow(program, journal, &request)?;
    let name = words::printable(&command.get_program().to_string_lossy());
    let frame = Frame::new(name, &request, recording);

    if !frame.draws.is_empty() {
        if let Some(path) = &options.html {
            std::fs::write(path, html::page(&frame, &request)?)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        output::print(if options.json { serde_json::to_string(&frame)? + "\n" } else { terminal::text(&frame) })?;
    }
    Ok(shortfall(&frame).map_or(ExitCode::SUCCESS, |reason| {
        output::complain(&anyhow::Error::msg(reason));
        ExitCode::FAILURE
    }))
}

/// Why the report is not all that was asked for.
fn shortfall(frame: &Frame) -> Option<String> {
    if let Some(reason) = &frame.cut_short {
        return Some(reason.clone());
    }
    if frame.draws.is_empty() {
        let hint = match frame.passes.first().map(|pass| pass.api) {
            Some(Api::OpenGl) => "; OpenGL drops a draw that has an error, no vertices or no instances",
            _ => "",
        };
        return Some(match frame.frame {
            Some(number) => format!("frame {number} of {} has no draws; try a later --frame{hint}", frame.program),
            None => format!("{} ended without drawing anything with this driver{hint}", frame.program),
        });
    }
    let pixel = frame.pixel.as_ref()?;
    let largest = frame.targets.iter().map(|it| it.target.size).max_by_key(|[x, y]| u64::from(*x) * u64::from(*y))?;
    pixel.targets.is_empty().then(|| {
        format!("pixel {},{} is outside every target; the largest is {}x{}", pixel.x, pixel.y, largest[0], largest[1])
    })
}

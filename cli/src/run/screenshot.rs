//! `outcode run --screenshot`: has the driver save one frame, ends the program, and makes a PNG file of the frame.

use std::ffi::OsString;
use std::fs;
use std::num::NonZeroU64;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Duration;

use anyhow::{Context, Result};

use super::{cannot_start, children, ensure_folder_of};

const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub fn take(command: &mut Command, frame: NonZeroU64, output: &Path) -> Result<ExitCode> {
    ensure_folder_of(output)?;
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let captured = std::path::absolute(folder.path().join("frame.ppm"))?;
    let mut request = OsString::from(format!("{frame}:"));
    request.push(&captured);
    let mut program = match manifest::end_with_this_process(command.env("OUTCODE_CAPTURE", request)).spawn() {
        Ok(program) => program,
        Err(error) => return Ok(cannot_start(command, &error)),
    };
    loop {
        match (program.try_wait()?, captured.exists()) {
            (None, false) => std::thread::sleep(POLL_INTERVAL),
            (None, true) => break children::kill_with_descendants(&mut program),
            (Some(_), true) => break,
            (Some(status), false) => {
                let name = command.get_program().display();
                eprintln!("outcode: {name} ended ({status}) before it presented frame {frame} with this driver");
                return Ok(ExitCode::FAILURE);
            }
        }
    }
    let (width, height, pixels) = read_ppm(&fs::read(captured)?).context("the driver saved a damaged frame")?;
    client::write_png(output, width, height, &pixels)?;
    Ok(ExitCode::SUCCESS)
}

/// Reads a PPM file as the driver writes it: the magic number, the size and the greatest value each have a line.
fn read_ppm(file: &[u8]) -> Option<(u32, u32, Vec<[u8; 4]>)> {
    let [_, size, _, rgb] = file.splitn(4, |&byte| byte == b'\n').collect::<Vec<_>>().try_into().ok()?;
    let (width, height) = str::from_utf8(size).ok()?.split_once(' ')?;
    let pixels = rgb.chunks_exact(3).map(|pixel| [pixel[0], pixel[1], pixel[2], u8::MAX]).collect();
    Some((width.parse().ok()?, height.parse().ok()?, pixels))
}

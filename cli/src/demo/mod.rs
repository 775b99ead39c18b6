//! `outcode demo`: renders a scene through Vulkan, saves it, and reports on its triangles.

mod meshes;
mod render;
mod scene;
mod textures;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Parser;
use client::Gpu;
use client::vk::Extent2D;

use self::render::Frame;
use crate::driver::OpenDriver;
use crate::output;

#[derive(Parser)]
pub struct Options {
    /// Where to write the picture
    #[arg(short, long, value_name = "FILE", default_value = "outcode.png")]
    output: PathBuf,
    /// The picture's size in pixels
    #[arg(short, long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    size: Extent2D,
}

fn parse_size(text: &str) -> Result<Extent2D, &'static str> {
    let pixels = |number: &str| number.parse().ok().filter(|&pixels| pixels > 0);
    text.split_once(['x', 'X'])
        .and_then(|(width, height)| Some(Extent2D { width: pixels(width)?, height: pixels(height)? }))
        .ok_or("expected a width and a height above zero, such as 1920x1080")
}

pub fn run(options: &Options) -> Result<()> {
    let Extent2D { width, height } = options.size;
    let driver = OpenDriver::open()?;
    let gpu = &driver.gpu;
    let limit = gpu.properties().limits.max_image_dimension2_d;
    ensure!(width.max(height) <= limit, "the size {width}x{height} is too large: the limit is {limit}x{limit}");

    let frame = Frame::new(gpu, options.size)?;
    let draw = || -> Result<Duration> {
        let start = Instant::now();
        gpu.submit(&frame.commands)?.wait()?;
        Ok(start.elapsed())
    };
    let first_frame = draw()?;
    let fates = driver.fate_totals()?;
    let second_frame = draw()?;
    client::write_png(&options.output, width, height, &frame.picture.read()?)?;

    let route = match driver.uses_loader {
        true => "through the system's Vulkan loader",
        false => "opened directly, since no Vulkan loader was found",
    };
    let [first_ms, second_ms] = [first_frame, second_frame].map(|time| time.as_secs_f64() * 1e3);
    let report = format!(
        "{}, {route}\n\n{}\nFirst frame {first_ms:.1} ms, second frame {second_ms:.1} ms, \
         at {width}x{height} with {} samples\nWrote {}\n",
        gpu.name(),
        fate_table(&fates),
        render::SAMPLES,
        options.output.display(),
    );
    output::print(report)
}

/// Draws the scene very small, and checks that the sky is blue and that something below it is gold.
pub fn try_drawing(gpu: &Gpu) -> Result<()> {
    let frame = Frame::new(gpu, Extent2D { width: 64, height: 36 })?;
    gpu.submit(&frame.commands)?.wait()?;
    let pixels: Vec<[u8; 4]> = frame.picture.read()?;
    let (top, bottom) = pixels.split_at(pixels.len() / 2);
    let has_sky = top.iter().any(|[red, _, blue, _]| blue.saturating_sub(*red) > 30);
    let has_gold = bottom.iter().any(|[red, _, blue, _]| red.saturating_sub(*blue) > 30);
    ensure!(has_sky && has_gold, "the picture has the wrong colours");
    Ok(())
}

/// A line for each fate that some triangle met, the commonest first.
fn fate_table(fates: &[(String, u64)]) -> String {
    let total: u64 = fates.iter().map(|(_, count)| count).sum();
    let mut met: Vec<_> = fates.iter().filter(|(_, count)| *count > 0).collect();
    met.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let mut table = format!("{total} triangles in the shadow map, the reflection and the picture:\n");
    for (name, count) in met {
        table += &format!("{count:>9}  {:>5.1}%  {name}\n", 100.0 * *count as f64 / total as f64);
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        assert_eq!(parse_size("640x48"), Ok(Extent2D { width: 640, height: 48 }));
        for bad in ["", "640", "640x", "0x10", "-1x10", "1x2x3", "99999999999x1"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn the_table_leaves_out_fates_that_nothing_met() {
        let fates = [("drawn", 1), ("not finite", 0), ("back-facing", 3)].map(|(name, count)| (name.into(), count));
        let lines: Vec<_> = fate_table(&fates).lines().skip(1).map(|line| line.trim().to_owned()).collect();
        assert_eq!(lines, ["3   75.0%  back-facing", "1   25.0%  drawn"]);
    }
}

//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Parser, value_parser};
use outcode_bench::{FrameCount, SCENES, Scene, Workload};

/// Quick scenes get many frames, and slow ones do not hold up the run.
const DEFAULT_TIME_PER_ROUND: Duration = Duration::from_millis(250);

/// Times scenes through the Vulkan loader on Outcode and on the other CPU drivers that are installed.
///
/// Exits with 1 if a driver fails or a picture is wrong, and with 2 if the bench itself cannot run.
#[derive(Parser)]
#[command(version)]
pub struct Options {
    /// The scenes to run [default: all]
    #[arg(value_name = "SCENE", value_parser = PossibleValuesParser::new(SCENES.iter().map(|scene| scene.name)))]
    scene_names: Vec<String>,
    /// Describe the scenes and stop
    #[arg(long)]
    pub list: bool,
    /// Run only these drivers: outcode, lavapipe, swiftshader, or a name given to --peer
    #[arg(long, value_name = "DRIVER", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Also run the driver of this manifest
    #[arg(long, value_name = "NAME=MANIFEST", value_parser = parse_peer)]
    pub peer: Vec<(String, PathBuf)>,
    /// The size of the picture
    #[arg(long, value_name = "WxH", default_value = "1920x1080", value_parser = parse_size)]
    pub size: (u32, u32),
    /// Multiply the number of triangles, draws, sprites, pipelines and matrix elements
    #[arg(long, default_value_t = 1.0, value_parser = parse_scale)]
    pub scale: f32,
    /// How many processes to start for each scene and driver
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..))]
    pub rounds: u32,
    /// How many frames each process times after its first [default: as many as start within 0.25 s]
    #[arg(long, value_parser = value_parser!(u32).range(1..))]
    pub frames: Option<u32>,
    /// Write each picture to DIR/SCENE-DRIVER.png
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Run one round on the first driver in this very process, for a profiler or a debugger
    #[arg(long)]
    pub in_process: bool,
    /// Measure the first scene on the driver that the environment selects, and leave the result in this folder
    #[arg(long, hide = true)]
    pub report_to: Option<PathBuf>,
}

impl Options {
    pub fn scenes(&self) -> Vec<&'static Scene> {
        let is_chosen = |name| self.scene_names.is_empty() || self.scene_names.iter().any(|chosen| chosen == name);
        SCENES.iter().filter(|scene| is_chosen(scene.name)).collect()
    }

    pub fn workload(&self) -> Workload {
        Workload { width: self.size.0, height: self.size.1, scale: self.scale }
    }

    pub fn frame_count(&self) -> FrameCount {
        self.frames.map_or(FrameCount::Within(DEFAULT_TIME_PER_ROUND), FrameCount::Exactly)
    }
}

fn parse_peer(text: &str) -> Result<(String, PathBuf), &'static str> {
    // The name becomes part of a file name.
    let is_plain = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    match text.split_once('=') {
        Some((name, path)) if is_plain(name) && !path.is_empty() => Ok((name.into(), path.into())),
        _ => Err("expected a name of letters, digits, '-', '_' and '.', then '=' and the path of a manifest"),
    }
}

fn parse_size(text: &str) -> Result<(u32, u32), &'static str> {
    let length = |text: &str| text.parse().ok().filter(|&pixels| pixels > 0);
    let size = text.split_once('x').and_then(|(width, height)| length(width).zip(length(height)));
    size.ok_or("expected a width and a height, such as 1280x720")
}

fn parse_scale(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|&scale| scale > 0.0 && scale <= 100.0).ok_or("expected a number above 0, up to 100")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_values_are_refused() {
        let parse = |arguments: &str| Options::try_parse_from(format!("bench {arguments}").split(' '));
        let good = parse("pbr layers --size 64x32 --peer new=a=b.json").unwrap();
        assert_eq!(Vec::from_iter(good.scenes().iter().map(|scene| scene.name)), ["layers", "pbr"]);
        assert_eq!((good.size, good.peer), ((64, 32), vec![("new".into(), "a=b.json".into())]));
        for bad in ["teapot", "--size 64", "--size 0x9", "--peer x", "--peer a/b=c", "--scale NaN", "--rounds 0"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }
}

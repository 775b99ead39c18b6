//! The command line.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Parser, value_parser};
use lanes::Executor;
use outcode_bench::{SCENES, Scene, Workload};

const ROUNDS: u32 = 2;
/// For a start, which gives one figure, and for the ratios that are held to within a few percent.
const MANY_ROUNDS: u32 = 9;
pub const MAX_SCALE: f32 = 100.0;

/// Times scenes through the Vulkan loader on Outcode and on the other CPU drivers that are installed.
///
/// Exits with 1 if a driver fails or a picture is wrong, and with 2 if the bench itself cannot run.
#[derive(Parser)]
#[command(version, group = ArgGroup::new("mode").conflicts_with_all(["in_process", "save", "markdown", "chart"]))]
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
    /// Also run Outcode with this executor forced
    #[arg(long, value_name = "EXECUTOR", value_delimiter = ',', value_parser = parse_executor)]
    pub also: Vec<String>,
    /// The size of the picture
    #[arg(long, value_name = "WxH", default_value = "1920x1080", value_parser = parse_size)]
    pub size: (u32, u32),
    /// Multiply the number of triangles, draws, sprites, pipelines and matrix elements
    #[arg(long, default_value_t = 1.0, value_parser = parse_scale)]
    pub scale: f32,
    /// How many processes to start for each scene and driver [default: 2, or 9 with --startup, --scaling or --growth]
    #[arg(long, value_parser = value_parser!(u32).range(1..))]
    rounds: Option<u32>,
    /// How many frames each process times after its first [default: as many as start within 0.25 s; with --scaling or
    /// --growth, 0.7 s]
    #[arg(long, value_parser = value_parser!(u32).range(1..))]
    pub frames: Option<u32>,
    /// Write each picture to DIR/SCENE-DRIVER.png
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Also write one compact table in Markdown
    #[arg(long, value_name = "FILE")]
    pub markdown: Option<PathBuf>,
    /// Also write a bar chart of the ratios
    #[arg(long, value_name = "FILE.svg")]
    pub chart: Option<PathBuf>,
    /// Instead, time each driver from loading it to a first small frame
    #[arg(long, group = "mode", conflicts_with_all = ["scene_names", "size", "scale", "frames"])]
    pub startup: bool,
    /// Instead, run glmark2 through Zink on Outcode and on each lavapipe, and on plain llvmpipe
    #[arg(long, group = "mode", conflicts_with_all = ["scene_names", "size", "scale", "frames", "rounds"])]
    pub glmark2: bool,
    /// With --glmark2: how long each of its scenes runs
    #[arg(long, default_value_t = 0.4, value_parser = parse_seconds)]
    pub seconds: f64,
    /// Instead, time Outcode on one thread and on many
    #[arg(long, group = "mode", conflicts_with_all = ["only", "peer", "also"])]
    pub scaling: bool,
    /// With --scaling: how many threads to compare with one [default: one for each CPU]
    #[arg(long, value_parser = value_parser!(u32).range(2..))]
    pub threads: Option<u32>,
    /// Instead, time Outcode at the scale and at ten times the scale
    #[arg(long, group = "mode", conflicts_with_all = ["only", "peer", "also"])]
    pub growth: bool,
    /// Run one round on the first driver in this very process, for a profiler or a debugger
    #[arg(long)]
    pub in_process: bool,
    /// Measure the first scene on the driver that the environment selects, and leave the result in this folder
    #[arg(long, hide = true)]
    pub report_to: Option<PathBuf>,
    /// With --report-to: standard input is a socket; write a byte to it after each frame, and read one before the next
    #[arg(long, hide = true, requires = "report_to")]
    pub paced: bool,
}

impl Options {
    pub fn scenes(&self) -> Vec<&'static Scene> {
        let is_chosen = |name| self.scene_names.is_empty() || self.scene_names.iter().any(|chosen| chosen == name);
        SCENES.iter().filter(|scene| is_chosen(scene.name)).collect()
    }

    pub fn workload(&self) -> Workload {
        Workload { width: self.size.0, height: self.size.1, scale: self.scale }
    }

    pub fn rounds(&self) -> u32 {
        self.rounds.unwrap_or(if self.startup || self.scaling || self.growth { MANY_ROUNDS } else { ROUNDS })
    }

    pub fn wants(&self, driver: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|only| only == driver)
    }
}

/// Given one that cannot run here, the driver would take another, and the figures would bear the wrong name.
fn parse_executor(text: &str) -> Result<String, String> {
    let available = Executor::ALL.into_iter().filter(|executor| executor.is_available());
    let names: Vec<_> = available.map(Executor::name).collect();
    if names.contains(&text) { Ok(text.into()) } else { Err(format!("this CPU runs {}", names.join(", "))) }
}

fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds.is_finite()).ok_or("expected a number above 0")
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
    text.parse().ok().filter(|&scale| scale > 0.0 && scale <= MAX_SCALE).ok_or("expected a number above 0, up to 100")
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
        assert_eq!(parse("--also interpreter").unwrap().also, ["interpreter"]);
        assert_eq!(
            ["--startup", "--scaling", "--growth", "pbr"].map(|line| parse(line).unwrap().rounds()),
            [9, 9, 9, 2]
        );
        for bad in ["--also neon", "--startup --growth", "--scaling --chart a", "--threads 1", "--seconds inf"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }
}

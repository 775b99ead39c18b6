//! `--glmark2`: a benchmark by others, through Zink on Outcode and on each lavapipe, and on plain llvmpipe.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, ensure};
use serde::Serialize;

use crate::drivers::{self, Driver, LLVMPIPE, OUTCODE, is_outcode};
use crate::options::Options;
use crate::report::{NAME_WIDTH, number, times};
use crate::rounds::show_progress;

const SIZE: &str = "1280x720";
/// Long enough for each scene to compile its shaders.
const WARM_UP_SECONDS: f64 = 0.01;
/// What Mesa's loader says when it is built or packaged without Zink.
const NO_ZINK: &str = "failed to open zink";

#[derive(Default, Serialize)]
pub struct Glmark2 {
    seconds_per_scene: f64,
    /// Why nothing ran.
    skipped: Option<String>,
    drivers: Vec<Row>,
    pub problems: Vec<String>,
}

#[derive(Serialize)]
struct Row {
    driver: String,
    /// Outcode's score over this one.
    ratio: Option<f64>,
    #[serde(flatten)]
    results: Results,
}

#[derive(Debug, Serialize)]
struct Results {
    renderer: String,
    score: f64,
    scenes: Vec<SceneRate>,
}

#[derive(Debug, PartialEq, Serialize)]
struct SceneRate {
    scene: String,
    fps: f64,
}

/// A part of the system that is not installed.
#[derive(Debug)]
struct Missing(&'static str);

impl std::fmt::Display for Missing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} is not installed", self.0)
    }
}

fn cannot_start(program: &'static str, error: std::io::Error) -> anyhow::Error {
    if error.kind() == ErrorKind::NotFound {
        anyhow!(Missing(program))
    } else {
        anyhow!("cannot start {program}: {error}")
    }
}

pub fn run(options: &Options) -> Result<Glmark2> {
    match compare(options) {
        Err(error) if error.is::<Missing>() => Ok(Glmark2 { skipped: Some(error.to_string()), ..Glmark2::default() }),
        outcome => outcome,
    }
}

fn compare(options: &Options) -> Result<Glmark2> {
    let drivers = drivers::find(options)?;
    let under_zink = drivers.iter().filter(|driver| is_outcode(&driver.name) || driver.is_lavapipe());
    let stacks: Vec<_> = under_zink.map(Some).chain(options.wants(LLVMPIPE).then_some(None)).collect();
    ensure!(!stacks.is_empty(), "glmark2 runs only on Outcode, lavapipe and llvmpipe");
    let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
    let display = manifest::start_xvfb(folder.path()).map_err(|error| cannot_start("Xvfb", error))?;

    let mut report = Glmark2 { seconds_per_scene: options.seconds, ..Glmark2::default() };
    for vulkan in stacks {
        let name = vulkan.map_or(LLVMPIPE, |driver| &driver.name);
        show_progress(&format!("glmark2 on {name}"));
        // Compiling would take much of so short a scene, so an untimed run fills Mesa's shader cache first.
        let pass = |seconds| run_once(vulkan, seconds, &display, &folder.path().join(format!("cache-{name}")));
        match pass(WARM_UP_SECONDS).and_then(|_| pass(options.seconds)) {
            Ok(results) => report.drivers.push(Row { driver: name.into(), ratio: None, results }),
            Err(error) if error.is::<Missing>() => return Err(error),
            Err(error) => report.problems.push(format!("glmark2 on {name}: {error:#}")),
        }
    }
    let ours = report.drivers.iter().find(|row| row.driver == OUTCODE).map(|row| row.results.score);
    for peer in report.drivers.iter_mut().filter(|row| !is_outcode(&row.driver)) {
        peer.ratio = ours.map(|ours| ours / peer.results.score);
    }
    Ok(report)
}

/// Runs the default scenes through Zink on `vulkan`, or with `None` on llvmpipe.
fn run_once(vulkan: Option<&Driver>, seconds: f64, display: &[(&str, OsString)], cache: &Path) -> Result<Results> {
    let mut command = Command::new("glmark2");
    command.args(["--size", SIZE, "--benchmark", &format!(":duration={seconds}")]);
    manifest::select_for_other_apis(&mut command);
    match vulkan {
        Some(driver) => driver.select(&mut command)?,
        None => _ = command.env_remove("MESA_LOADER_DRIVER_OVERRIDE").env("GALLIUM_DRIVER", LLVMPIPE),
    }
    command.env_remove("MESA_SHADER_CACHE_DISABLE").env("MESA_SHADER_CACHE_DIR", cache);
    command.envs(display.iter().cloned()).stdin(Stdio::null());
    let output =
        manifest::end_with_this_process(&mut command).output().map_err(|error| cannot_start("glmark2", error))?;

    let complaints = String::from_utf8_lossy(&output.stderr);
    ensure!(!complaints.contains(NO_ZINK), Missing("Zink"));
    ensure!(
        output.status.success(),
        "it ended with {}: {}",
        output.status,
        complaints.lines().last().unwrap_or_default()
    );
    let results = parse(&String::from_utf8_lossy(&output.stdout))?;
    let driver = vulkan.map(|driver| driver.name.as_str());
    ensure!(is_right_renderer(&results.renderer, driver), "it ran on {}", results.renderer);
    Ok(results)
}

/// Mesa falls back to llvmpipe when Zink cannot start. lavapipe's device is called llvmpipe too.
fn is_right_renderer(renderer: &str, vulkan_driver: Option<&str>) -> bool {
    match vulkan_driver {
        Some(name) => {
            renderer.starts_with("zink") && renderer.contains(if is_outcode(name) { "(Outcode" } else { "(llvmpipe" })
        }
        None => renderer.starts_with(LLVMPIPE),
    }
}

fn parse(output: &str) -> Result<Results> {
    let field = |label: &str| {
        let value = output.lines().find_map(|line| line.trim().strip_prefix(label));
        value.map(str::trim).with_context(|| format!("it printed no {label:?}"))
    };
    // The score leaves out a scene that did not run, and could then not be compared.
    let scene = |line: &str| {
        let (scene, rest) = line.split_once(": FPS: ")?;
        Some(SceneRate { scene: scene.into(), fps: rest.split_whitespace().next()?.parse().ok()? })
    };
    let scene_lines = output.lines().filter(|line| line.starts_with('['));
    let scenes = scene_lines.map(|line| scene(line).with_context(|| format!("a scene did not run: {line}")));
    Ok(Results {
        scenes: scenes.collect::<Result<_>>()?,
        renderer: field("GL_RENDERER:")?.into(),
        score: field("glmark2 Score:")?.parse().context("its score is no number")?,
    })
}

impl Glmark2 {
    pub fn text(&self) -> String {
        if let Some(reason) = &self.skipped {
            return format!("glmark2 is skipped: {reason}.");
        }
        let mut lines =
            vec![format!("glmark2 at {SIZE}, {} s for each scene; frames a second.\n", self.seconds_per_scene)];
        let line = |cell: &dyn Fn(&Row) -> String, label: &str| {
            let cells = self.drivers.iter().map(|row| format!("{:>1$}  ", cell(row), row.driver.len().max(6)));
            cells.collect::<String>() + label
        };
        lines.push(line(&|row| row.driver.clone(), "scene"));
        for (index, rate) in self.drivers.iter().take(1).flat_map(|row| &row.results.scenes).enumerate() {
            lines.push(line(&|row| number(row.results.scenes.get(index).map(|rate| rate.fps), 0), &rate.scene));
        }
        lines.push(format!("\n{:<NAME_WIDTH$}{:>6}{:>20}  GL_RENDERER", "driver", "score", "Outcode against it"));
        for Row { driver, ratio, results } in &self.drivers {
            lines.push(format!("{driver:<NAME_WIDTH$}{:>6}{:>20}  {}", results.score, times(*ratio), results.renderer));
        }
        lines.join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OUTPUT: &str = "    GL_RENDERER:    zink (Outcode)\n** A warning\n\
        [a] b=1:c=2: FPS: 12 FrameTime: 83.333 ms\n[d] <default>: FPS: 30 FrameTime: 33.333 ms\n   glmark2 Score: 21 \n";

    #[test]
    fn the_renderer_the_rates_and_the_score_are_read() {
        let results = parse(OUTPUT).unwrap();
        assert_eq!((results.renderer.as_str(), results.score, results.scenes.len()), ("zink (Outcode)", 21.0, 2));
        assert_eq!(results.scenes[0], SceneRate { scene: "[a] b=1:c=2".into(), fps: 12.0 });
    }

    #[test]
    fn an_incomplete_run_has_no_score() {
        assert!(parse(&OUTPUT.replace("FPS: 30", "Unsupported")).unwrap_err().to_string().contains("[d]"));
        assert!(parse(&OUTPUT.replace("glmark2 Score", "")).is_err());
    }

    #[test]
    fn each_renderer_is_right_for_one_stack_only() {
        let stacks =
            [(Some(OUTCODE), "zink (Outcode)"), (Some("new"), "zink (llvmpipe (LLVM))"), (None, "llvmpipe (LLVM)")];
        for (driver, right) in stacks {
            for (_, renderer) in stacks {
                assert_eq!(is_right_renderer(renderer, driver), renderer == right, "{driver:?} on {renderer}");
            }
        }
    }
}

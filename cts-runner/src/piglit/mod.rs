//! Piglit's OpenGL tests as a [`Suite`]. They reach the driver through Mesa's Zink, and each is a process of its own.

mod catalog;
mod verdict;

use std::fs;
use std::process::{Command, ExitStatus};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use deqp_runner::TestStatus;

pub use self::catalog::Catalog;
use crate::driver::Driver;
use crate::failure;
use crate::options::Options;
use crate::suite::{Outcome, Suite};
use crate::watch::{Event, Watched, was_interrupted};

/// A failing test may describe every pixel. Past this many lines only its results are kept.
const MAX_LINES: usize = 2000;
const TIME_TO_NAME_DEVICE: Duration = Duration::from_secs(60);

pub struct Piglit<'a> {
    catalog: Catalog,
    driver: &'a Driver,
    options: &'a Options,
    /// Held by a test that reads its window back, since a second window would cover it.
    screen: Mutex<()>,
}

impl<'a> Piglit<'a> {
    pub fn new(catalog: Catalog, driver: &'a Driver, options: &'a Options) -> Self {
        Self { catalog, driver, options, screen: Mutex::new(()) }
    }

    fn command(&self, program: &str) -> Command {
        let root = &self.catalog.root;
        let mut command = Command::new(root.join("bin").join(program));
        command.current_dir(root).env("PIGLIT_SOURCE_DIR", root).env("PIGLIT_PLATFORM", catalog::PLATFORM);
        self.driver.select(&mut command);
        manifest::select_for_other_apis(&mut command);
        command
    }

    fn run_case(&self, case: &str) -> Result<Outcome> {
        let Some(test) = self.catalog.tests.get(case) else {
            return Ok(Outcome { case: case.into(), status: None, seconds: 0.0, message: "not in piglit".into() });
        };
        let command = || {
            let mut command = self.command(&test.program);
            command.args(&test.arguments).arg("-auto").args((!test.needs_window).then_some("-fbo"));
            command.envs(test.variables.iter().cloned());
            command
        };
        if !fs::exists(command().get_program())? {
            let message = "this build of piglit lacks the test's program".into();
            return Ok(Outcome { case: case.into(), status: Some(TestStatus::Skip), seconds: 0.0, message });
        }
        let _screen = test.needs_window.then(|| self.screen.lock());
        let start = Instant::now();
        let (lines, ending) = run_to_end(command(), self.options.timeout)?;
        let (status, message) = verdict::judge(&lines, ending);
        if matches!(status, TestStatus::Fail | TestStatus::Crash | TestStatus::Timeout)
            && let Some(dir) = failure::new_folder(&self.options.output, case)?
        {
            fs::write(dir.join("output.txt"), lines.join("\n") + "\n")?;
            failure::write_script(&dir, &command(), "")?;
        }
        Ok(Outcome { case: case.into(), status: Some(status), seconds: start.elapsed().as_secs_f32(), message })
    }
}

/// What a program printed, and how it ended unless it ran out of time.
fn run_to_end(command: Command, limit: Duration) -> Result<(Vec<String>, Option<ExitStatus>)> {
    let (start, process, mut lines) = (Instant::now(), Watched::spawn(command)?, Vec::new());
    loop {
        match process.next(start, limit) {
            Event::Line(line) if lines.len() < MAX_LINES || line.starts_with("PIGLIT:") => lines.push(line),
            Event::Line(_) => {}
            Event::OutOfTime => return Ok((lines, None)),
            Event::Closed => {
                let ending = process.wait()?;
                ensure!(!was_interrupted(ending), "interrupted; run again to resume");
                return Ok((lines, Some(ending)));
            }
        }
    }
}

impl Suite for Piglit<'_> {
    fn version(&self) -> String {
        self.catalog.version()
    }

    fn device_name(&self) -> Result<String> {
        let has_display = std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty());
        ensure!(has_display, "piglit needs an X display: put `outcode run` or `xvfb-run` before this command");
        let (lines, _) = run_to_end(self.command("glinfo"), TIME_TO_NAME_DEVICE)?;
        let renderer = lines.iter().find_map(|line| line.strip_prefix("GL_RENDERER = "));
        let renderer = renderer.with_context(|| format!("glinfo names no renderer: {}", lines.join("; ")))?;
        // "zink (DEVICE)", or in later releases "zink Vulkan 1.3(DEVICE (DRIVER))".
        let device = renderer.strip_prefix("zink").and_then(|rest| rest.split_once('(')?.1.strip_suffix(')'));
        Ok(device.with_context(|| format!("OpenGL comes from {renderer:?}, not from Zink"))?.to_owned())
    }

    fn run_batch(&self, cases: &[&str], report: &mut dyn FnMut(Outcome) -> Result<()>) -> Result<()> {
        cases.iter().try_for_each(|case| report(self.run_case(case)?))
    }
}

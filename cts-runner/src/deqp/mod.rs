//! The Khronos CTS's `deqp-vk` as a [`Suite`].

mod binary;
mod evidence;
mod images;
mod output;
mod shader_cache;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use deqp_runner::TestStatus;

pub use self::binary::Binary;
use self::evidence::Log;
use self::output::{Attempt, Ending, Transcript};
use self::shader_cache::ShaderCache;
use crate::driver::Driver;
use crate::options::Options;
use crate::suite::{Outcome, Suite};
use crate::watch::{Event, Watched, was_interrupted};

/// Starting, and building a large group's cases, take seconds that are no case's fault.
const TIME_BETWEEN_CASES: Duration = Duration::from_secs(120);
const DEVICE_CASE: &str = "dEQP-VK.info.device";

pub struct Deqp<'a> {
    binary: Binary,
    driver: &'a Driver,
    arguments: &'a [String],
    timeout: Duration,
    output: PathBuf,
}

impl<'a> Deqp<'a> {
    pub fn new(binary: Binary, driver: &'a Driver, options: &'a Options) -> Result<Self> {
        let output = std::path::absolute(&options.output)?;
        Ok(Self { binary, driver, arguments: &options.deqp_args, timeout: options.timeout, output })
    }

    fn command(&self) -> Command {
        let mut command = self.binary.command();
        self.driver.select(&mut command);
        command.args(self.arguments);
        command
    }

    /// Starts the binary once, and passes on each case that it attempts, with the log that it is in.
    fn run_process(
        &self,
        cases: &BTreeSet<&str>,
        timeout: Duration,
        on_attempt: &mut dyn FnMut(Attempt, &mut Log) -> Result<()>,
    ) -> Result<Transcript> {
        let cache = ShaderCache::claim(self.binary.cache_dir())?;
        let (list_path, log_path) = (cache.scratch_file("caselist.txt"), cache.scratch_file("log.qpa"));
        let list: String = cases.iter().map(|case| format!("{case}\n")).collect();
        fs::write(&list_path, list).and_then(|()| fs::write(&log_path, "")).context("cannot write in the cache")?;
        let mut log = Log::open(&log_path)?;

        let mut command = self.command();
        let path_option = |name: &str, path: &Path| format!("--deqp-{name}={}", path.display());
        command.args([
            path_option("caselist-file", &list_path),
            path_option("log-filename", &log_path),
            path_option("shadercache-filename", &cache.path()),
            "--deqp-shadercache-truncate=disable".to_owned(),
        ]);
        let process = Watched::spawn(command)?;
        let mut transcript = Transcript::new();
        let ending = loop {
            let limit = if transcript.is_in_case() { timeout } else { timeout.max(TIME_BETWEEN_CASES) };
            match process.next(transcript.last_step(), limit) {
                Event::Line(line) => transcript.read(line).map_or(Ok(()), |attempt| on_attempt(attempt, &mut log))?,
                Event::Closed => break Ending::Exited(process.wait()?),
                Event::OutOfTime => {
                    drop(process);
                    break Ending::Killed(limit);
                }
            }
        };
        match ending {
            // Ctrl-C reaches the suite too, and that is no crash.
            Ending::Exited(status) if was_interrupted(status) => bail!("interrupted; run again to resume"),
            Ending::Exited(_) => cache.keep_new_shaders()?,
            Ending::Killed(_) => {}
        }
        transcript.end(ending).map_or(Ok(()), |attempt| on_attempt(attempt, &mut log))?;
        let _ = fs::remove_file(log_path);
        Ok(transcript)
    }
}

impl Suite for Deqp<'_> {
    fn version(&self) -> String {
        self.binary.version()
    }

    fn device_name(&self) -> Result<String> {
        let mut name = None;
        let transcript = self.run_process(&[DEVICE_CASE].into(), TIME_BETWEEN_CASES, &mut |attempt, log| {
            let text = evidence::plain_text(&log.section(DEVICE_CASE)?);
            let found = text.lines().find_map(|line| line.trim().strip_prefix("deviceName: "));
            name = Some(found.with_context(|| format!("{DEVICE_CASE}: {}", attempt.outcome.message))?.to_owned());
            Ok(())
        })?;
        name.with_context(|| format!("{DEVICE_CASE}: {}", transcript.why_cases_are_missing()))
    }

    fn run_batch(&self, cases: &[&str], report: &mut dyn FnMut(Outcome) -> Result<()>) -> Result<()> {
        let mut left: BTreeSet<_> = cases.iter().copied().collect();
        while !left.is_empty() {
            let asked = left.clone();
            let transcript = self.run_process(&asked, self.timeout, &mut |attempt, log| {
                let Outcome { case, status, .. } = &attempt.outcome;
                if !left.remove(case.as_str()) {
                    return Ok(());
                }
                if matches!(status, Some(TestStatus::Fail | TestStatus::Crash | TestStatus::Timeout)) {
                    evidence::save(&self.output, &attempt, &log.section(case)?, &self.command())
                        .with_context(|| format!("cannot save the failure of {case}"))?;
                }
                report(attempt.outcome)
            })?;
            // Another start would get no further.
            if transcript.is_complete() || left.len() == asked.len() {
                let message = transcript.why_cases_are_missing();
                let missing =
                    |case: &str| Outcome { case: case.into(), status: None, seconds: 0.0, message: message.clone() };
                return left.into_iter().map(missing).try_for_each(report);
            }
        }
        Ok(())
    }
}

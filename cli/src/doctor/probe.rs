//! Trials that run in a child process, so that each has its own environment, and a crash or a hang is a finding.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

use super::{display, opengl, vulkan};
use crate::output;

/// Makes `outcode doctor` run one probe. It is not a flag, which shells would offer as a completion.
const REQUEST_VARIABLE: &str = "_OUTCODE_DOCTOR_PROBE";
const PATIENCE: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, Debug)]
pub enum Probe {
    Driver,
    Loader,
    Devices,
    Display,
    OpenGl,
}

pub struct Answer {
    pub facts: Result<Value>,
    /// What the driver said on standard error.
    pub remarks: Vec<String>,
}

impl Probe {
    const ALL: [Self; 5] = [Self::Driver, Self::Loader, Self::Devices, Self::Display, Self::OpenGl];

    /// The probe that this process was started for.
    pub fn requested() -> Option<Self> {
        let name = env::var(REQUEST_VARIABLE).ok()?;
        Self::ALL.into_iter().find(|probe| format!("{probe:?}") == name)
    }

    /// The child's side. The answer is the last line, since libraries may print too.
    pub fn answer(self) -> Result<()> {
        let facts = match self {
            Self::Driver => vulkan::try_driver(),
            Self::Loader => vulkan::try_loader(),
            Self::Devices => vulkan::list_devices(),
            Self::Display => display::try_connecting(),
            Self::OpenGl => opengl::try_drawing(),
        };
        output::print(format!("\n{}\n", facts.unwrap_or_else(|error| json!({ "error": format!("{error:#}") }))))
    }

    /// Runs the probe in the environment that `prepare` gives it.
    pub fn ask(self, prepare: impl FnOnce(&mut Command) -> Result<()>) -> Answer {
        let mut errors = String::new();
        let facts = self.run(prepare, &mut errors);
        let mut remarks = Vec::new();
        for remark in errors.lines().filter_map(|line| line.strip_prefix("outcode: ")).map(String::from) {
            if !remarks.contains(&remark) {
                remarks.push(remark);
            }
        }
        Answer { facts, remarks }
    }

    fn run(self, prepare: impl FnOnce(&mut Command) -> Result<()>, errors: &mut String) -> Result<Value> {
        // Files in memory never fill up as pipes do, and need no writable folder.
        let [mut stdout, mut stderr] = [memory_file()?, memory_file()?];
        let mut command = Command::new(env::current_exe()?);
        command.arg("doctor").env(REQUEST_VARIABLE, format!("{self:?}"));
        command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
        prepare(&mut command)?;
        let mut child = manifest::end_with_this_process(&mut command).spawn().context("cannot start the trial")?;
        let deadline = Instant::now() + PATIENCE;
        let status = loop {
            match child.try_wait()? {
                Some(status) => break status,
                None if Instant::now() < deadline => thread::sleep(POLL_INTERVAL),
                None => {
                    child.kill().and(child.wait())?;
                    bail!("the trial did not end within {} s", PATIENCE.as_secs());
                }
            }
        };
        *errors = contents(&mut stderr)?;
        let facts = contents(&mut stdout)?.lines().last().and_then(|line| serde_json::from_str::<Value>(line).ok());
        let facts = facts.with_context(|| format!("the trial crashed ({status})"))?;
        match facts["error"].as_str() {
            Some(error) => bail!("{error}"),
            None => Ok(facts),
        }
    }
}

fn memory_file() -> Result<std::fs::File> {
    Ok(rustix::fs::memfd_create("outcode-doctor", rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

fn contents(file: &mut std::fs::File) -> Result<String> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes))?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

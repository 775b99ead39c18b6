//! The output folder, and the journal in it that lets an interrupted run resume.
//!
//! The journal's first line identifies the run, each further line is one attempt at one case, and a last line marks
//! the end. Each line is one write, and a torn one is dropped on reading.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::suite::Outcome;
use crate::{failure, report};

const JOURNAL: &str = "journal.tsv";
const PREVIOUS: &str = "previous";
const FINISHED: &str = "finished\n";
const NEVER_STARTED: &str = "Missing";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    First,
    /// The rerun that tells failures from flakes.
    Second,
}

pub struct Journal {
    /// Locked, so that two runs cannot share a folder.
    file: File,
    rounds: [HashMap<String, Outcome>; 2],
}

impl Journal {
    /// Resumes an unfinished run with the same `identity`. Any other run's files move to `previous/`.
    pub fn open(dir: &Path, identity: u64, fresh: bool) -> Result<Self> {
        Self::open_in(dir, identity, fresh).with_context(|| format!("cannot use {} for results", dir.display()))
    }

    fn open_in(dir: &Path, identity: u64, fresh: bool) -> Result<Self> {
        let products = || report::FILES.into_iter().chain([failure::FOLDER]).filter(|name| dir.join(name).exists());
        let (path, previous) = (dir.join(JOURNAL), dir.join(PREVIOUS));
        if !path.exists()
            && let Some(name) = products().next().or(previous.exists().then_some(PREVIOUS))
        {
            bail!("its {name} is not from cts-runner; choose another --output");
        }
        fs::create_dir_all(dir)?;
        let mut file = File::options().read(true).append(true).create(true).open(&path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => bail!("another run is using it"),
            other => other?,
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        let text = String::from_utf8_lossy(&bytes);

        let heading = format!("cts-runner {identity:016x}\n");
        let interrupted = !text.is_empty() && text.split_inclusive('\n').next_back() != Some(FINISHED);
        let mut rounds = <[HashMap<_, _>; 2]>::default();
        if interrupted && !fresh && text.starts_with(&heading) {
            file.set_len(bytes.len() as u64)?;
            for (round, outcome) in text.lines().filter_map(parse_line) {
                rounds[round as usize].insert(outcome.case.clone(), outcome);
            }
            return Ok(Self { file, rounds });
        }
        if interrupted && !fresh {
            println!("Starting again: the interrupted run had another driver build, suite, settings or cases");
        }
        if !text.is_empty() {
            if previous.exists() {
                fs::remove_dir_all(&previous)?;
            }
            fs::create_dir(&previous)?;
            fs::write(previous.join(JOURNAL), &bytes)?;
            products().try_for_each(|name| fs::rename(dir.join(name), previous.join(name)))?;
        }
        file.set_len(0)?;
        file.write_all(heading.as_bytes())?;
        Ok(Self { file, rounds })
    }

    pub fn get(&self, round: Round, case: &str) -> Option<&Outcome> {
        self.rounds[round as usize].get(case)
    }

    pub fn record(&mut self, round: Round, outcome: Outcome) -> Result<()> {
        let Outcome { case, status, seconds, message } = &outcome;
        let status = status.map_or(NEVER_STARTED.to_owned(), |status| status.to_string());
        let line = format!("{}\t{case}\t{status}\t{seconds}\t{message}\n", round as usize + 1);
        self.file.write_all(line.as_bytes()).context("cannot write the journal")?;
        self.rounds[round as usize].insert(case.clone(), outcome);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.file.write_all(FINISHED.as_bytes()).context("cannot write the journal")
    }
}

fn parse_line(line: &str) -> Option<(Round, Outcome)> {
    let [round, case, status, seconds, message] = line.splitn(5, '\t').collect::<Vec<_>>().try_into().ok()?;
    let round = if round == "1" { Round::First } else { Round::Second };
    let status = if status == NEVER_STARTED { None } else { Some(status.parse().ok()?) };
    Some((round, Outcome { case: case.into(), status, seconds: seconds.parse().ok()?, message: message.into() }))
}

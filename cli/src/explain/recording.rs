//! Runs the program, and reads the driver's journal as it grows.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use report::{Ending, Line, Record, Request};

use crate::run::kill_with_descendants;

const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// After the submission that was asked for, a program has this long to show that it has a swapchain after all.
const SWAPCHAIN_GRACE: Duration = Duration::from_secs(2);

/// What one process has recorded.
#[derive(Default)]
pub struct Process {
    pub id: u32,
    pub records: Vec<Record>,
    pub has_swapchain: bool,
    pub ending: Option<Ending>,
}

pub struct Recording {
    /// The one that finished the frame or, if none did, all of them.
    pub processes: Vec<Process>,
    /// Present if the program ended by itself.
    pub status: Option<ExitStatus>,
}

pub fn create_journal(request: &Request) -> Result<BufReader<File>> {
    let file = File::create_new(request.journal()).context("cannot make a temporary file")?;
    Ok(BufReader::new(file))
}

/// Standard output is the report's alone, so the program's goes to standard error.
pub fn start(command: &mut Command, request: &Request) -> io::Result<Child> {
    manifest::end_with_this_process(command.env(Request::VARIABLE, request.to_text()).stdout(io::stderr())).spawn()
}

/// Waits until the frame is over, and then ends the program; or until the program ends.
pub fn follow(mut program: Child, journal: BufReader<File>, request: &Request) -> Result<Recording> {
    let mut reader = Reader { journal, line: Vec::new(), processes: Vec::new(), frame: request.frame };
    let status = reader.wait(&mut program);
    if !matches!(status, Ok(Some(_))) {
        kill_with_descendants(&mut program);
    }
    let mut processes = reader.processes;
    let finisher = processes.iter().position(Process::is_over);
    if let Some(finisher) = finisher.or_else(|| processes.iter().position(|process| process.ending.is_some())) {
        processes = vec![processes.swap_remove(finisher)];
    }
    Ok(Recording { processes, status: status? })
}

impl Process {
    fn is_over(&self) -> bool {
        self.ending.is_some_and(|ending| ending != Ending::Submitted)
    }

    fn add(&mut self, record: Record, frame: Option<u64>) {
        match record {
            Record::End(ending) => self.ending = Some(ending),
            Record::Swapchain => {
                // What was taken for the frame was only a submission before the first one.
                if self.ending.take_if(|ending| *ending == Ending::Submitted).is_some() || frame > Some(1) {
                    self.records.retain(|record| matches!(record, Record::Target(_)));
                }
                self.has_swapchain = true;
            }
            record => self.records.push(record),
        }
    }
}

struct Reader {
    journal: BufReader<File>,
    /// The start of a line whose end has not been written yet.
    line: Vec<u8>,
    processes: Vec<Process>,
    frame: Option<u64>,
}

impl Reader {
    fn wait(&mut self, program: &mut Child) -> Result<Option<ExitStatus>> {
        let mut submitted_at = None;
        loop {
            // Asked first, so that all that an ended program wrote is read.
            let status = program.try_wait()?;
            self.read()?;
            let is_submitted = self.processes.iter().any(|process| process.ending == Some(Ending::Submitted));
            submitted_at = is_submitted.then(|| submitted_at.unwrap_or_else(Instant::now));
            let has_waited = submitted_at.is_some_and(|time: Instant| time.elapsed() >= SWAPCHAIN_GRACE);
            if status.is_some() || has_waited || self.processes.iter().any(Process::is_over) {
                return Ok(status);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    fn read(&mut self) -> Result<()> {
        while self.journal.read_until(b'\n', &mut self.line)? > 0 && self.line.ends_with(b"\n") {
            let Line(id, record) = serde_json::from_slice(&self.line).context("the driver's record is damaged")?;
            self.line.clear();
            let position = self.processes.iter().position(|process| process.id == id).unwrap_or_else(|| {
                self.processes.push(Process { id, ..Process::default() });
                self.processes.len() - 1
            });
            self.processes[position].add(record, self.frame);
        }
        Ok(())
    }
}

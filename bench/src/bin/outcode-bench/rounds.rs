//! Runs the jobs that are to be compared.

use std::io::IsTerminal;

use anyhow::Result;

use crate::child::{self, Job, Outcome};
use crate::drivers::Driver;
use crate::options::Options;
use crate::summary::Runs;

/// Runs the jobs in turns, so that a change in the machine's load falls on all alike.
pub fn take_turns(jobs: &[(&Driver, Job)], options: &Options) -> Result<Vec<Runs>> {
    let mut runs: Vec<_> = jobs.iter().map(|(driver, _)| Runs::new(driver)).collect();
    let rounds = if options.in_process { 1 } else { options.rounds() as usize };
    for round in 0..rounds {
        for turn in 0..jobs.len() {
            let index = (round + turn) % jobs.len();
            let (driver, job) = jobs[index];
            if runs[index].stopped.is_none() {
                show_progress(&format!("{} on {}, round {} of {rounds}", job.name(), driver.name, round + 1));
                runs[index].add(if options.in_process { Outcome::of(job) } else { child::run(job, driver)? });
            }
        }
    }
    Ok(runs)
}

pub fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K{line}");
    }
}

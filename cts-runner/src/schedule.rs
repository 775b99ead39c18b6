//! Spreads batches of cases over workers, and records each outcome as it arrives.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::expectations::Expectations;
use crate::hash;
use crate::journal::{Journal, Round};
use crate::options::Options;
use crate::progress::Progress;
use crate::suite::Suite;

const PROGRESS_TICK: Duration = Duration::from_secs(1);

pub fn run(
    suite: &dyn Suite,
    cases: &[&str],
    round: Round,
    options: &Options,
    expectations: &Expectations,
    journal: &mut Journal,
) -> Result<()> {
    let batches = split(cases, options.jobs(), options.batch_size.get());
    let next_batch = AtomicUsize::new(0);
    let mut progress = Progress::new(cases.len(), round == Round::First);
    std::thread::scope(|scope| {
        // Leaving this closure drops the receiver, which stops each worker at its next report.
        let (sender, receiver) = mpsc::channel();
        for _ in 0..options.jobs().min(batches.len()) {
            let (sender, batches, next_batch) = (sender.clone(), &batches, &next_batch);
            scope.spawn(move || {
                let mut report = |outcome| sender.send(Ok(outcome)).ok().context("the run has stopped");
                while let Some(batch) = batches.get(next_batch.fetch_add(1, Ordering::Relaxed)) {
                    if let Err(error) = suite.run_batch(batch, &mut report) {
                        let _ = sender.send(Err(error));
                        return;
                    }
                }
            });
        }
        drop(sender);
        loop {
            match receiver.recv_timeout(PROGRESS_TICK) {
                Ok(outcome) => {
                    let outcome = outcome?;
                    progress.count(&expectations.judge(&outcome.case, Some(&outcome), None));
                    journal.record(round, outcome)?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            progress.show();
        }
    })
}

/// Equal batches, a whole number for each worker. Neighbours stay together, since they share shaders and the suite
/// builds only the groups that it enters. The batches are shuffled so that the time left is a fair estimate.
fn split<'a>(cases: &'a [&'a str], jobs: usize, max_size: usize) -> Vec<&'a [&'a str]> {
    let count = cases.len().div_ceil(max_size).next_multiple_of(jobs).max(1);
    let mut batches: Vec<_> = cases.chunks(cases.len().div_ceil(count).max(1)).collect();
    batches.sort_by_key(|batch| hash::seeded(0, batch[0]));
    batches
}

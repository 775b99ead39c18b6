//! Lets the other workers start on a wave's jobs while the queue's thread is still adding draws.
//!
//! Jobs start in order, so the started ones are the leading tasks. The wave takes back the others.
#![allow(unsafe_code)]

use std::any::Any;
use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use host::sync::Monitor;

use super::jobs::{JobInputs, MAX_JOB_WEIGHT, cut_jobs};
use crate::geometry::bins::Chunk;
use crate::workers::spin_until;

/// Adding fewer draws than this takes less time than waking a worker, and the wave shares their work out more evenly.
const MIN_DRAWS: usize = 64;

#[derive(Default)]
struct Ledger {
    /// Each with its tasks.
    offered: VecDeque<(Range<usize>, JobInputs<'static>)>,
    running: usize,
    /// Each with its first task.
    chunks: Vec<(usize, Chunk)>,
    panic: Option<Box<dyn Any + Send>>,
}

#[derive(Default)]
pub(super) struct EarlyJobs {
    ledger: Arc<Monitor<Ledger>>,
    /// The tasks before this are offered or started.
    next_task: usize,
    /// Of the tasks from there on.
    draws: usize,
    weight: u64,
    /// Some task must wait for the wave, and so must all that follow it.
    pub is_barred: bool,
}

impl EarlyJobs {
    /// Takes note of a draw, and tells whether it is time to `offer`.
    #[inline]
    pub fn add_draw(&mut self, weight: u64, is_eager: bool) -> bool {
        (self.draws, self.weight) = (self.draws + 1, self.weight + weight);
        !self.is_barred && (is_eager || (self.draws >= MIN_DRAWS && self.weight >= MAX_JOB_WEIGHT))
    }

    /// Offers the new tasks, whose routines are compiled and which need no turn.
    ///
    /// # Safety
    /// All that `inputs` and its draws refer to stays as it is until the next `settle`.
    pub unsafe fn offer(&mut self, inputs: JobInputs<'_>) {
        let (workers, first) = (&inputs.engine.workers, std::mem::replace(&mut self.next_task, inputs.tasks.len()));
        let jobs = cut_jobs(inputs.tasks, first, self.weight / (self.weight / MAX_JOB_WEIGHT).max(1));
        (self.draws, self.weight) = (0, 0);
        // SAFETY: only the lifetime changes. By the caller's promise, each copy is withdrawn or awaited in time.
        let inputs = unsafe { std::mem::transmute::<JobInputs<'_>, JobInputs<'static>>(inputs) };
        let mut ledger = self.ledger.lock();
        ledger.offered.extend(jobs.into_iter().map(|tasks| (tasks, inputs)));
        if ledger.running + 1 < workers.count() && inputs.has_room() {
            drop(ledger);
            let ledger = Arc::clone(&self.ledger);
            workers.expect_more(true);
            workers.offer(Arc::new(move |worker| serve(&ledger, worker)));
        }
    }

    /// Takes back the jobs that have not started, and gives the number of tasks before them.
    pub fn withdraw(&mut self) -> usize {
        if self.next_task > 0 {
            let mut ledger = self.ledger.lock();
            self.next_task = ledger.offered.front().map_or(self.next_task, |(tasks, _)| tasks.start);
            ledger.offered.clear();
        }
        self.next_task
    }

    /// Returns once no worker uses any inputs.
    pub fn settle(&mut self) {
        if self.withdraw() > 0 {
            spin_until(|| self.ledger.lock().running == 0);
            drop(self.ledger.wait_until(None, |ledger| ledger.running == 0));
        }
    }

    /// Settles, and gives each new chunk with its first task. A panic in a job continues here.
    pub fn collect(&mut self) -> Vec<(usize, Chunk)> {
        self.settle();
        let Ledger { chunks, panic, .. } = std::mem::take(&mut *self.ledger.lock());
        panic.map_or(chunks, |panic| resume_unwind(panic))
    }

    /// Settles, and forgets all tasks.
    pub fn reset(&mut self) {
        self.settle();
        *self.ledger.lock() = Ledger::default();
        (self.next_task, self.draws, self.weight) = (0, 0, 0);
    }
}

fn serve(ledger: &Monitor<Ledger>, worker: usize) {
    let start = || {
        let mut ledger = ledger.lock();
        ledger.offered.front().filter(|(_, inputs)| inputs.has_room() && ledger.panic.is_none())?;
        ledger.running += 1;
        ledger.offered.pop_front()
    };
    while let Some((tasks, inputs)) = start() {
        let first = tasks.start;
        let outcome = catch_unwind(AssertUnwindSafe(|| inputs.run_job(tasks, worker, &|| ())));
        ledger.change(|ledger| {
            match outcome {
                Ok(chunk) => ledger.chunks.extend(chunk.map(|chunk| (first, chunk))),
                Err(panic) => ledger.panic = Some(panic),
            }
            ledger.running -= 1;
        });
    }
}

//! A wave's first phase: jobs of consecutive batches fill chunks of bins, until the budget is spent.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::early::EarlyJobs;
use super::{Backlog, PendingDraw, Prepared, Task, WorkerScratch};
use crate::counters::{Counter, FateCounts};
use crate::engine::Engine;
use crate::explain::Trace;
use crate::geometry::Binner;
use crate::geometry::bins::{Chunk, Group};
use crate::progress::Mark;
use crate::simd::{LINE_BYTES, prefetch};
use crate::spares::keep_within;
use crate::tile::{Clear, TileGrid};

/// No job starts once the bins hold this much.
const BIN_BUDGET_BYTES: usize = 5 << 20;
const SPARE_BIN_BYTES: usize = 4 * BIN_BUDGET_BYTES;
/// The least and most primitives in a job. Between these, each worker gets several jobs.
const MIN_JOB_WEIGHT: u64 = 256;
pub(super) const MAX_JOB_WEIGHT: u64 = 4096;
const JOBS_PER_WORKER: u64 = 8;

impl Task {
    pub fn weight(&self) -> u64 {
        match self {
            Self::Batch { batch, .. } => u64::from(batch.weight()) + 1,
            Self::Clear { .. } => 1,
        }
    }
}

/// Sets its flag when dropped, so that a panic in one job does not leave later ones waiting.
struct Finish<'a>(&'a AtomicBool);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// What the jobs of all waves share.
pub(super) struct Workshop {
    /// Made by each worker when it first needs them.
    pub scratch: Vec<Mutex<Option<Box<WorkerScratch>>>>,
    spare_chunks: Mutex<Vec<Chunk>>,
    /// What the chunks of this wave hold.
    used_bytes: AtomicUsize,
}

impl Workshop {
    pub fn new(workers: usize) -> Self {
        let scratch = (0..workers).map(|_| Mutex::default()).collect();
        Self { scratch, spare_chunks: Mutex::default(), used_bytes: 0.into() }
    }

    /// Whether another job may start.
    pub fn has_room(&self, engine: &Engine) -> bool {
        self.used_bytes.load(Ordering::Relaxed) < if engine.settings.debug.tiny_bins { 1 } else { BIN_BUDGET_BYTES }
    }

    /// Ends a wave. A chunk keeps the room of the largest job that it has had, so there is a limit on how many are kept.
    pub fn recycle(&self, mut chunks: Vec<Chunk>) {
        let mut spare = self.spare_chunks.lock();
        chunks.append(&mut spare);
        keep_within(&mut chunks, SPARE_BIN_BYTES, Chunk::capacity_bytes);
        *spare = chunks;
        self.used_bytes.store(0, Ordering::Relaxed);
    }
}

/// All that a job uses. None of it lies in the [`Backlog`] itself, which may change while an early job runs.
#[derive(Clone, Copy)]
pub(super) struct JobInputs<'a> {
    pub engine: &'a Engine,
    pub tasks: &'a [Task],
    workshop: &'a Workshop,
    draws: &'a [PendingDraw],
    states: &'a [Arc<Prepared>],
    clears: &'a [Clear],
    grid: TileGrid,
    trace: Option<&'a Trace>,
}

/// Cuts the tasks from `first` on into jobs of about this weight.
pub(super) fn cut_jobs(tasks: &[Task], first: usize, job_weight: u64) -> Vec<Range<usize>> {
    let (mut jobs, mut start, mut weight) = (Vec::new(), first, 0);
    for (index, task) in tasks.iter().enumerate().skip(first) {
        weight += task.weight();
        if weight >= job_weight || index + 1 == tasks.len() {
            jobs.push(start..index + 1);
            (start, weight) = (index + 1, 0);
        }
    }
    jobs
}

impl Backlog {
    fn job_inputs(&mut self) -> (JobInputs<'_>, &mut EarlyJobs) {
        let Self { engine, tasks, workshop, draws, states, clears, targets, early, .. } = self;
        let (grid, trace) = (targets.grid, targets.trace.as_deref());
        (JobInputs { engine, tasks, workshop, draws, states, clears, grid, trace }, early)
    }

    /// Lets other workers start on the draws so far. A traced pass never does.
    pub(super) fn offer_jobs(&mut self) {
        let (inputs, early) = self.job_inputs();
        // SAFETY: the lists only grow, and `push` settles before one moves. Nothing is cleared or dropped before
        // `reset`, and the caller of `add_draw` keeps the draws' inputs until then.
        unsafe { early.offer(inputs) };
    }

    /// For the tasks from `first` on. Early jobs do not make these smaller, since each would take a chunk of full size.
    pub(super) fn plan_jobs(&self, first: usize) -> Vec<Range<usize>> {
        let weight: u64 = self.tasks.iter().map(Task::weight).sum();
        let share =
            (weight / (JOBS_PER_WORKER * self.engine.workers.count() as u64)).clamp(MIN_JOB_WEIGHT, MAX_JOB_WEIGHT);
        cut_jobs(&self.tasks, first, if self.engine.settings.debug.tiny_bins { 1 } else { share })
    }

    /// Runs leading jobs until the budget is spent. Gives their count, and the chunks that hold anything, in order and
    /// with those of the early jobs.
    pub(super) fn run_jobs(&mut self, jobs: &[Range<usize>]) -> (usize, Vec<Chunk>) {
        let (inputs, early) = self.job_inputs();
        let finished: Vec<AtomicBool> = jobs.iter().map(|_| AtomicBool::new(false)).collect();
        let (next, chunks) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = |worker: usize| {
            // Jobs before this one are known to be finished.
            let settled = std::cell::Cell::new(0);
            while inputs.has_room()
                && let job = next.fetch_add(1, Ordering::Relaxed)
                && job < jobs.len()
            {
                let _finish = Finish(&finished[job]);
                let wait_turn = || {
                    for earlier in &finished[settled.replace(job)..job] {
                        inputs.engine.progress.workers[worker].cleared_during(|| {
                            while !earlier.load(Ordering::Acquire) {
                                std::thread::yield_now();
                            }
                        });
                    }
                };
                if let Some(chunk) = inputs.run_job(jobs[job].clone(), worker, &wait_turn) {
                    chunks.lock().push((jobs[job].start, chunk));
                }
            }
        };
        if jobs.len() > 1 && inputs.trace.is_none() {
            inputs.engine.workers.run(&work)
        } else {
            work(0)
        }
        let mut chunks = chunks.into_inner();
        chunks.append(&mut early.collect());
        chunks.sort_unstable_by_key(|(first_task, _)| *first_task);
        (next.into_inner().min(jobs.len()), chunks.into_iter().map(|(_, chunk)| chunk).collect())
    }
}

impl JobInputs<'_> {
    pub fn has_room(&self) -> bool {
        self.workshop.has_room(self.engine)
    }

    /// Gives the chunk, if it holds anything. `wait_turn` returns when all earlier jobs that need a turn are done.
    pub fn run_job(&self, tasks: Range<usize>, worker: usize, wait_turn: &dyn Fn()) -> Option<Chunk> {
        host::memory::require_reserve();
        let Workshop { scratch, spare_chunks, used_bytes } = self.workshop;
        let (mut scratch, mark) = (scratch[worker].lock(), &self.engine.progress.workers[worker]);
        let mut chunk = spare_chunks.lock().pop().unwrap_or_default();
        chunk.clear();
        self.fill(&self.tasks[tasks], &mut chunk, scratch.get_or_insert_default(), wait_turn, mark);
        if chunk.entries.is_empty() {
            spare_chunks.lock().push(chunk);
            return None;
        }
        used_bytes.fetch_add(chunk.size_bytes(), Ordering::Relaxed);
        Some(chunk)
    }

    /// Starts to fetch what the queue's thread wrote for the next few `tasks`, each step as its address gets known.
    fn prefetch_inputs(&self, tasks: &[Task]) {
        let draw_of = |ahead: usize| match tasks.get(ahead)? {
            Task::Batch { draw, .. } => self.draws.get(*draw as usize),
            Task::Clear { .. } => None,
        };
        prefetch(tasks.as_ptr().wrapping_add(8));
        if let Some(draw) = draw_of(4) {
            prefetch(draw);
            prefetch(std::ptr::from_ref(draw).wrapping_byte_add(LINE_BYTES));
        }
        if let Some(draw) = draw_of(2) {
            prefetch(draw.inputs.resources.push_constants as *const u8);
        }
    }

    fn fill(&self, tasks: &[Task], chunk: &mut Chunk, scratch: &mut WorkerScratch, wait_turn: &dyn Fn(), mark: &Mark) {
        let mut binner = Binner {
            level: self.engine.level,
            plain: self.engine.settings.debug.no_fast_paths,
            grid: self.grid,
            chunk,
            scratch: &mut scratch.binner,
            rulings: self.trace.map(|_| Vec::new()),
        };
        let mut fates = FateCounts::default();
        for (index, task) in tasks.iter().enumerate().take_while(|_| !self.engine.is_cancelled()) {
            self.prefetch_inputs(&tasks[index..]);
            match *task {
                Task::Clear { index, layer } => binner.add_clear(index, self.clears[index as usize].pixels, layer),
                Task::Batch { draw, ref batch } => {
                    let PendingDraw { state, shaded_as, inputs } = &self.draws[draw as usize];
                    let Prepared { program, front, geometry, queries, .. } = &*self.states[*state as usize];
                    mark.set(program.id, draw);
                    let group =
                        Group { draw, shaded_as: *shaded_as, state: *state, layer: inputs.view, ..Group::default() };
                    let mut bin = |piece: &crate::front::Piece<'_>| {
                        if !geometry.rasterization.discard {
                            let counts = binner.add_piece(piece, geometry, group, wait_turn);
                            queries.add(Counter::ClippingInvocations, piece.primitives.len() as u64);
                            queries.add(Counter::ClippingPrimitives, counts.past_clipping());
                            fates.add(&counts);
                        }
                        if let (Some(trace), Some(rulings)) = (self.trace, &mut binner.rulings) {
                            trace.see_piece(piece, geometry, rulings, &mut binner.chunk.binned);
                            rulings.clear();
                        }
                    };
                    // SAFETY: the caller of `add_draw` keeps the inputs valid.
                    unsafe { front.run(inputs, batch, queries, &mut scratch.front, wait_turn, &mut bin) };
                }
            }
        }
        binner.finish();
        mark.clear();
        fates.publish();
    }
}

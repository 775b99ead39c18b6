//! A wave's first phase: jobs of consecutive batches fill chunks of bins, until the budget is spent.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::{Backlog, PendingDraw, Prepared, Task, WorkerScratch};
use crate::counters::{Counter, FateCounts};
use crate::geometry::Binner;
use crate::geometry::bins::{Chunk, Group};
use crate::progress::Mark;
use crate::simd::{LINE_BYTES, prefetch};
use crate::spares::keep_within;

/// No job starts once the bins hold this much.
const BIN_BUDGET_BYTES: usize = 6 << 20;
const SPARE_BIN_BYTES: usize = 4 * BIN_BUDGET_BYTES;
/// The least and most primitives in a job. Between these, each worker gets several jobs.
const JOB_WEIGHTS: [u64; 2] = [256, 4096];
const JOBS_PER_WORKER: u64 = 8;

impl Task {
    fn weight(&self) -> u64 {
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

impl Backlog {
    /// A chunk keeps the room of the largest job that it has had, so there is a limit on how many are kept.
    pub(super) fn recycle(&mut self, mut chunks: Vec<Chunk>) {
        let spare = self.spare_chunks.get_mut();
        chunks.append(spare);
        keep_within(&mut chunks, SPARE_BIN_BYTES, Chunk::capacity_bytes);
        *spare = chunks;
    }

    pub(super) fn cut_jobs(&self, tasks: &[Task]) -> Vec<Range<usize>> {
        let share =
            tasks.iter().map(Task::weight).sum::<u64>() / (JOBS_PER_WORKER * self.engine.workers.count() as u64);
        let target = if self.engine.settings.debug.tiny_bins { 1 } else { share.clamp(JOB_WEIGHTS[0], JOB_WEIGHTS[1]) };
        let (mut jobs, mut start, mut weight) = (Vec::new(), 0, 0);
        for (index, task) in tasks.iter().enumerate() {
            weight += task.weight();
            if weight >= target || index + 1 == tasks.len() {
                jobs.push(start..index + 1);
                (start, weight) = (index + 1, 0);
            }
        }
        jobs
    }

    /// Runs leading jobs until the budget is spent. Gives their count, and the chunks that hold anything, in order.
    pub(super) fn run_jobs(&self, tasks: &[Task], jobs: &[Range<usize>]) -> (usize, Vec<Chunk>) {
        let budget_bytes = if self.engine.settings.debug.tiny_bins { 1 } else { BIN_BUDGET_BYTES };
        let finished: Vec<AtomicBool> = jobs.iter().map(|_| AtomicBool::new(false)).collect();
        let (next, used_bytes, chunks) = (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = |worker: usize| {
            let (mut scratch, mark) = (self.scratch[worker].lock(), &self.engine.progress.workers[worker]);
            // Jobs before this one are known to be finished.
            let settled = std::cell::Cell::new(0);
            while used_bytes.load(Ordering::Relaxed) < budget_bytes
                && let job = next.fetch_add(1, Ordering::Relaxed)
                && job < jobs.len()
            {
                let _finish = Finish(&finished[job]);
                host::memory::require_reserve();
                let wait_turn = || {
                    for earlier in &finished[settled.replace(job)..job] {
                        mark.cleared_during(|| {
                            while !earlier.load(Ordering::Acquire) {
                                std::thread::yield_now();
                            }
                        });
                    }
                };
                let mut chunk = self.spare_chunks.lock().pop().unwrap_or_default();
                chunk.clear();
                self.run_job(&tasks[jobs[job].clone()], &mut chunk, scratch.get_or_insert_default(), &wait_turn, mark);
                if chunk.entries.is_empty() {
                    self.spare_chunks.lock().push(chunk);
                } else {
                    used_bytes.fetch_add(chunk.size_bytes(), Ordering::Relaxed);
                    chunks.lock().push((job, chunk));
                }
            }
        };
        if jobs.len() > 1 && self.targets.trace.is_none() {
            self.engine.workers.run(&work)
        } else {
            work(0)
        }
        let mut chunks = chunks.into_inner();
        chunks.sort_unstable_by_key(|(job, _)| *job);
        (next.into_inner().min(jobs.len()), chunks.into_iter().map(|(_, chunk)| chunk).collect())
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

    fn run_job(
        &self,
        tasks: &[Task],
        chunk: &mut Chunk,
        scratch: &mut WorkerScratch,
        wait_turn: &dyn Fn(),
        mark: &Mark,
    ) {
        let mut binner = Binner {
            level: self.engine.level,
            plain: self.engine.settings.debug.no_fast_paths,
            grid: self.targets.grid,
            chunk,
            scratch: &mut scratch.binner,
            rulings: self.targets.trace.as_ref().map(|_| Vec::new()),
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
                        if let (Some(trace), Some(rulings)) = (&self.targets.trace, &mut binner.rulings) {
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

//! The draws of a pass that have not been rendered, and the waves that render them.
//!
//! A wave has two phases, each on all workers. Jobs of consecutive batches fill chunks of bins until the budget is
//! spent, and then each tile draws its entries from all chunks in order. Where jobs and waves end changes no result.
#![allow(unsafe_code)]

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use lanes::CodeBatch;
use parking_lot::Mutex;

use crate::counters::{Counter, FateCounts, Queries};
use crate::engine::{Engine, Error};
use crate::fragment::PixelState;
use crate::front::{Batch, DrawInputs, Front, FrontScratch};
use crate::geometry::bins::{Chunk, Group, Run, sort_by_tile};
use crate::geometry::{Binner, BinnerScratch, GeometryState};
use crate::program::GraphicsProgram;
use crate::tile::{Clear, Targets, TileGrid, TileId, TileJob, TileScratch, Unfinished, WaveEnd};

/// No job starts once the bins hold this much.
const BIN_BUDGET_BYTES: usize = 6 << 20;
const SPARE_BIN_BYTES: usize = 4 * BIN_BUDGET_BYTES;
/// The backlog is rendered when it has this many batches, or this many states.
const MAX_TASKS: usize = 1 << 13;
const MAX_STATES: usize = 1 << 12;
/// The least and most primitives in a job. Between these, each worker gets several jobs.
const JOB_WEIGHTS: [u64; 2] = [256, 4096];
const JOBS_PER_WORKER: u64 = 8;
/// Tiles whose entries differ by less than this keep their order, in which neighbours share vertices and texels.
const EVEN_ENTRIES: usize = 1024;

/// A graphics state, with its routines.
pub(crate) struct Prepared {
    pub program: Arc<GraphicsProgram>,
    pub front: Front,
    pub geometry: GeometryState,
    pub pixel: PixelState,
    pub queries: Queries,
}

pub(crate) struct PendingDraw {
    state: u32,
    inputs: DrawInputs,
}

enum Task {
    Batch { draw: u32, batch: Batch },
    Clear { index: u32, layer: u32 },
}

impl Task {
    fn weight(&self) -> u64 {
        match self {
            Self::Batch { batch, .. } => u64::from(batch.weight()) + 1,
            Self::Clear { .. } => 1,
        }
    }
}

/// All that tiles read.
pub(crate) struct Bins<'a> {
    pub chunks: &'a [Chunk],
    pub clears: &'a [Clear],
    draws: &'a [PendingDraw],
    pub states: &'a [Arc<Prepared>],
}

impl Bins<'_> {
    #[inline(always)]
    pub fn draw(&self, draw: u32) -> (&DrawInputs, &Prepared) {
        let draw = &self.draws[draw as usize];
        (&draw.inputs, &self.states[draw.state as usize])
    }
}

#[derive(Default)]
struct WorkerScratch {
    front: FrontScratch,
    binner: BinnerScratch,
    tile: TileScratch,
}

/// Sets its flag when dropped, so that a panic in one job does not leave later ones waiting.
struct Finish<'a>(&'a AtomicBool);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

pub(crate) struct Backlog {
    engine: Arc<Engine>,
    pub targets: Targets,
    states: Vec<Arc<Prepared>>,
    draws: Vec<PendingDraw>,
    clears: Vec<Clear>,
    tasks: Vec<Task>,
    spare_chunks: Mutex<Vec<Chunk>>,
    unfinished: Mutex<Unfinished>,
    /// Made by each worker when it first needs them.
    scratch: Vec<Mutex<Option<Box<WorkerScratch>>>>,
}

impl Backlog {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self {
            scratch: (0..engine.workers.count()).map(|_| Mutex::default()).collect(),
            engine,
            targets: Targets::default(),
            states: Vec::new(),
            draws: Vec::new(),
            clears: Vec::new(),
            tasks: Vec::new(),
            spare_chunks: Mutex::default(),
            unfinished: Mutex::default(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.tasks.len().max(self.draws.len()) >= MAX_TASKS || self.states.len() >= MAX_STATES
    }

    /// # Safety
    /// As for [`Context::draw`](crate::Context::draw), and the snapshots in `inputs` last until the next `render`.
    pub unsafe fn add_draw(&mut self, state: &Arc<Prepared>, inputs: DrawInputs) -> Result<(), Error> {
        if !self.states.last().is_some_and(|last| Arc::ptr_eq(last, state)) {
            self.states.push(Arc::clone(state));
        }
        self.targets.used |= state.pixel.used;
        self.targets.written |= state.pixel.written;
        let draw = self.draws.len() as u32;
        self.draws.push(PendingDraw { state: self.states.len() as u32 - 1, inputs });
        // SAFETY: the caller keeps the index buffer valid.
        for batch in unsafe { state.front.split(&inputs.draw) } {
            if self.tasks.len() >= MAX_TASKS {
                self.run_waves(WaveEnd::More)?;
            }
            self.tasks.push(Task::Batch { draw, batch });
        }
        Ok(())
    }

    pub fn add_clear(&mut self, attachment: usize, clear: Clear, layers: impl Iterator<Item = u32>) {
        self.targets.used |= 1 << attachment;
        self.targets.written |= 1 << attachment;
        let index = self.clears.len() as u32;
        self.clears.push(clear);
        self.tasks.extend(layers.map(|layer| Task::Clear { index, layer }));
    }

    /// Renders and forgets all draws, whether or not that succeeds.
    pub fn render(&mut self, end: WaveEnd) -> Result<(), Error> {
        let outcome = self.run_waves(end);
        self.states.clear();
        self.draws.clear();
        self.clears.clear();
        if end != WaveEnd::More {
            self.targets.settle();
            self.unfinished.get_mut().reset();
        }
        outcome
    }

    fn run_waves(&mut self, end: WaveEnd) -> Result<(), Error> {
        let mut tasks = std::mem::take(&mut self.tasks);
        self.compile()?;
        let jobs = self.cut_jobs(&tasks);
        let mut jobs = &jobs[..];
        loop {
            let (done, chunks) = self.run_jobs(&tasks, jobs);
            jobs = &jobs[done..];
            let wave_end = if jobs.is_empty() { end } else { WaveEnd::More };
            if wave_end == WaveEnd::Pass {
                self.targets.prepare_resolves(&self.engine)?;
            }
            self.engine.check_cancelled()?;
            self.run_tiles(&chunks, wave_end);
            self.recycle(chunks);
            if jobs.is_empty() {
                tasks.clear();
                self.tasks = tasks;
                return self.engine.check_cancelled();
            }
        }
    }

    /// Compiles each new variant, on all workers. Fragment routines take longest, so they go first.
    fn compile(&self) -> Result<(), Error> {
        let mut pending = Vec::new();
        for state in &self.states {
            let fragment = state.pixel.routines.as_ref().and_then(|routines| routines.pending());
            pending.extend(
                [(false, fragment), (true, state.front.pending())]
                    .into_iter()
                    .filter_map(|(is_front, variant)| Some(((is_front, variant?), state))),
            );
        }
        pending.sort_by_key(|(variant, _)| *variant);
        pending.dedup_by_key(|(variant, _)| *variant);
        let (batch, outcome) = (Arc::<CodeBatch>::default(), Mutex::new(Ok(())));
        self.engine.workers.for_each(pending.len(), |_, index| {
            let ((is_front, _), state) = pending[index];
            let compiled = if is_front {
                state.front.compile(&self.engine, Some(&batch))
            } else {
                state.pixel.compile(&self.engine, &state.program, &batch)
            };
            if compiled.is_err() {
                *outcome.lock() = compiled;
            }
        });
        batch.install()?;
        outcome.into_inner()
    }

    /// A chunk keeps the room of the largest job that it has had, so there is a limit on how many are kept.
    fn recycle(&mut self, mut chunks: Vec<Chunk>) {
        let (spare, mut kept_bytes) = (self.spare_chunks.get_mut(), 0);
        chunks.append(spare);
        chunks.retain(|chunk| {
            kept_bytes += chunk.capacity_bytes();
            kept_bytes <= SPARE_BIN_BYTES
        });
        *spare = chunks;
    }

    fn cut_jobs(&self, tasks: &[Task]) -> Vec<Range<usize>> {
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
    fn run_jobs(&self, tasks: &[Task], jobs: &[Range<usize>]) -> (usize, Vec<Chunk>) {
        let budget_bytes = if self.engine.settings.debug.tiny_bins { 1 } else { BIN_BUDGET_BYTES };
        let finished: Vec<AtomicBool> = jobs.iter().map(|_| AtomicBool::new(false)).collect();
        let (next, used_bytes, chunks) = (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = |worker: usize| {
            let mut scratch = self.scratch[worker].lock();
            // Jobs before this one are known to be finished.
            let settled = std::cell::Cell::new(0);
            while used_bytes.load(Ordering::Relaxed) < budget_bytes
                && let job = next.fetch_add(1, Ordering::Relaxed)
                && job < jobs.len()
            {
                let _finish = Finish(&finished[job]);
                let wait_turn = || {
                    for earlier in &finished[settled.replace(job)..job] {
                        while !earlier.load(Ordering::Acquire) {
                            std::thread::yield_now();
                        }
                    }
                };
                let mut chunk = self.spare_chunks.lock().pop().unwrap_or_default();
                chunk.clear();
                self.run_job(&tasks[jobs[job].clone()], &mut chunk, scratch.get_or_insert_default(), &wait_turn);
                if chunk.entries.is_empty() {
                    self.spare_chunks.lock().push(chunk);
                } else {
                    used_bytes.fetch_add(chunk.size_bytes(), Ordering::Relaxed);
                    chunks.lock().push((job, chunk));
                }
            }
        };
        if jobs.len() > 1 {
            self.engine.workers.run(&work)
        } else {
            work(0)
        }
        let mut chunks = chunks.into_inner();
        chunks.sort_unstable_by_key(|(job, _)| *job);
        (next.into_inner().min(jobs.len()), chunks.into_iter().map(|(_, chunk)| chunk).collect())
    }

    fn run_job(&self, tasks: &[Task], chunk: &mut Chunk, scratch: &mut WorkerScratch, wait_turn: &dyn Fn()) {
        let mut binner = Binner {
            level: self.engine.level,
            plain: self.engine.settings.debug.no_fast_paths,
            grid: self.targets.grid,
            chunk,
            scratch: &mut scratch.binner,
        };
        let mut fates = FateCounts::default();
        for task in tasks {
            match *task {
                Task::Clear { index, layer } => binner.add_clear(index, self.clears[index as usize].pixels, layer),
                Task::Batch { draw, ref batch } => {
                    let PendingDraw { state, inputs } = &self.draws[draw as usize];
                    let Prepared { front, geometry, queries, .. } = &*self.states[*state as usize];
                    let group = Group { draw, state: *state, layer: inputs.view, ..Group::default() };
                    let mut bin = |piece: &crate::front::Piece<'_>| {
                        if !geometry.rasterization.discard {
                            let counts = binner.add_piece(piece, geometry, group, wait_turn);
                            queries.add(Counter::ClippingInvocations, piece.primitives.len() as u64);
                            queries.add(Counter::ClippingPrimitives, counts.past_clipping());
                            fates.add(&counts);
                        }
                    };
                    // SAFETY: the caller of `add_draw` keeps the inputs valid.
                    unsafe { front.run(inputs, batch, queries, &mut scratch.front, wait_turn, &mut bin) };
                }
            }
        }
        binner.finish();
        fates.publish();
    }

    fn run_tiles(&self, chunks: &[Chunk], end: WaveEnd) {
        let mut pairs: Vec<(TileId, Run)> = Vec::with_capacity(chunks.iter().map(|chunk| chunk.runs.len()).sum());
        for (chunk, Chunk { runs, .. }) in (0..).zip(chunks) {
            pairs.extend(runs.iter().map(|(tile, entries)| (*tile, Run { chunk, entries: entries.clone() })));
        }
        let (mut runs, mut tiles) = (Vec::new(), Vec::new());
        sort_by_tile(&mut pairs, &mut Vec::new(), &mut runs, &mut tiles);

        // Tiles with nothing to draw are quick, so they go last and even out the workers.
        let (targets, area) = (&self.targets, self.targets.pass.area);
        let idle: Vec<TileId> = match end {
            WaveEnd::More => Vec::new(),
            _ if area.is_empty() => Vec::new(),
            _ if targets.has_work_everywhere(end == WaveEnd::Pass) => {
                targets.layers().flat_map(|layer| targets.grid.ids(TileGrid::tiles_of(area), layer)).collect()
            }
            _ => self.unfinished.lock().ids().collect(),
        };
        let drawn = tiles.len();
        for id in idle {
            if tiles[..drawn].binary_search_by_key(&id, |(tile, _)| *tile).is_err() {
                tiles.push((id, 0..0));
            }
        }

        // The fullest tiles go first, so that none is left for one worker at the end.
        let entry_count = |range: &Range<u32>| {
            runs[range.start as usize..range.end as usize].iter().map(|run| run.entries.len()).sum::<usize>()
        };
        tiles[..drawn].sort_by_cached_key(|(_, range)| Reverse(entry_count(range) / EVEN_ENTRIES));

        let bins = Bins { chunks, clears: &self.clears, draws: &self.draws, states: &self.states };
        let job = TileJob { engine: &self.engine, targets, bins: &bins, unfinished: &self.unfinished, end };
        self.engine.workers.for_each(tiles.len(), |worker, index| {
            let ((id, range), mut scratch) = (&tiles[index], self.scratch[worker].lock());
            // SAFETY: each tile is listed once, and the callers of `begin_pass` and `draw` keep their memory valid.
            unsafe {
                job.render(
                    *id,
                    &runs[range.start as usize..range.end as usize],
                    &mut scratch.get_or_insert_default().tile,
                )
            };
        });
    }
}

//! The draws of a pass that have not been rendered, and the waves that render them.
//!
//! A wave has two phases, each on all workers. Jobs of consecutive batches fill chunks of bins until the budget is
//! spent, and then each tile draws its entries from all chunks in order. Where jobs and waves end changes no result.
#![allow(unsafe_code)]

mod compile;
mod early;
mod jobs;
mod tiles;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use parking_lot::Mutex;

use self::early::EarlyJobs;
use self::jobs::Workshop;
use crate::engine::{Engine, Error};
use crate::fragment::PixelState;
use crate::front::{Batch, DrawInputs, FrontScratch, next_assembly_serial};
use crate::geometry::BinnerScratch;
use crate::geometry::bins::Chunk;
use crate::prepared::Prepared;
use crate::progress::Mark;
use crate::simd::prefetch_growth;
use crate::tile::{Clear, Targets, TileScratch, Unfinished, WaveEnd};

/// The backlog is rendered when it has this many batches, or this many states.
const MAX_TASKS: usize = 1 << 13;
const MAX_STATES: usize = 1 << 12;

pub(crate) struct PendingDraw {
    state: u32,
    /// The first of the consecutive draws that the fragment routine cannot tell from this one. They share its vectors.
    shaded_as: u32,
    inputs: DrawInputs,
}

impl PendingDraw {
    fn shades_like(&self, next: &DrawInputs, pixel: &PixelState) -> bool {
        let ([sets, push_constants], own) = (pixel.reads_resources, &self.inputs);
        pixel.deferrable
            && own.view == next.view
            && (!sets || own.resources.set_table == next.resources.set_table)
            && (!push_constants || own.resources.push_constants == next.resources.push_constants)
    }
}

enum Task {
    Batch { draw: u32, batch: Batch },
    Clear { index: u32, layer: u32 },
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

pub(crate) struct Backlog {
    engine: Arc<Engine>,
    pub targets: Targets,
    states: Vec<Arc<Prepared>>,
    draws: Vec<PendingDraw>,
    /// That of the last draw: see [`Front::split`](crate::front::Front::split).
    assembly_serial: u64,
    clears: Vec<Clear>,
    tasks: Vec<Task>,
    early: EarlyJobs,
    workshop: Arc<Workshop>,
    unfinished: Mutex<Unfinished>,
}

impl Drop for Backlog {
    fn drop(&mut self) {
        self.early.reset();
    }
}

/// Appends to a list that early jobs may be reading.
#[inline]
fn push<T>(list: &mut Vec<T>, item: T, early: &mut EarlyJobs) {
    if list.len() == list.capacity() {
        early.settle();
    }
    list.push(item);
    prefetch_growth(list, 1);
}

impl Backlog {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self {
            workshop: Arc::new(Workshop::new(engine.workers.count())),
            engine,
            targets: Targets::default(),
            states: Vec::new(),
            draws: Vec::new(),
            assembly_serial: 0,
            clears: Vec::new(),
            tasks: Vec::new(),
            early: EarlyJobs::default(),
            unfinished: Mutex::default(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.tasks.len().max(self.draws.len()) >= MAX_TASKS || self.states.len() >= MAX_STATES
    }

    /// # Safety
    /// As for [`Context::draw`](crate::Context::draw), and the snapshots in `inputs` last until the next `render`.
    #[inline]
    pub unsafe fn add_draw(&mut self, state: &Arc<Prepared>, inputs: DrawInputs) -> Result<(), Error> {
        let mut state_index = state.last_index.load(Ordering::Relaxed);
        if !self.states.get(state_index as usize).is_some_and(|listed| Arc::ptr_eq(listed, state)) {
            state_index = self.states.len() as u32;
            state.last_index.store(state_index, Ordering::Relaxed);
            push(&mut self.states, Arc::clone(state), &mut self.early);
            self.early.is_barred |= !self.may_start_early(state);
        }
        self.targets.used |= state.pixel.used;
        self.targets.written |= state.pixel.written;
        let draw = self.draws.len() as u32;
        let may_merge = !self.engine.settings.debug.no_fast_paths;
        let previous = self.draws.last().filter(|previous| may_merge && previous.state == state_index);
        let shaded_as = previous.filter(|it| it.shades_like(&inputs, &state.pixel)).map_or(draw, |it| it.shaded_as);
        self.assembly_serial = match previous.is_some_and(|it| it.inputs.draw.assembles_like(&inputs.draw)) {
            true if self.assembly_serial != 0 => self.assembly_serial,
            is_repeat if is_repeat || inputs.draw.instance_count > 1 => next_assembly_serial(),
            _ => 0,
        };
        push(&mut self.draws, PendingDraw { state: state_index, shaded_as, inputs }, &mut self.early);
        let (mut has_overflowed, mut weight) = (false, 0);
        // SAFETY: the caller keeps the index buffer valid.
        for batch in unsafe { state.front.split(&inputs.draw, self.assembly_serial) } {
            if self.tasks.len() >= MAX_TASKS {
                if std::mem::replace(&mut has_overflowed, true) {
                    self.engine.progress.only_draw.set(state.program.id, draw);
                }
                weight = 0;
                self.run_waves(WaveEnd::More).inspect_err(|_| self.engine.progress.only_draw.clear())?;
            }
            let task = Task::Batch { draw, batch };
            weight += task.weight();
            push(&mut self.tasks, task, &mut self.early);
        }
        if has_overflowed {
            self.engine.progress.only_draw.clear();
        }
        if self.early.add_draw(weight, self.engine.settings.debug.eager) {
            if !self.workshop.has_room(&self.engine) {
                self.attempt(Self::run_early_wave)?;
            }
            self.offer_jobs();
        }
        Ok(())
    }

    fn may_start_early(&self, state: &Prepared) -> bool {
        let takes_turns = state.front.captures() || state.geometry.rasterization.stipple_enable;
        let is_plain = self.engine.settings.debug.no_fast_paths || self.targets.trace.is_some();
        self.engine.workers.count() > 1 && state.front.pending().is_none() && !takes_turns && !is_plain
    }

    pub fn add_clear(&mut self, attachment: usize, clear: Clear, layers: impl Iterator<Item = u32>) {
        self.targets.used |= 1 << attachment;
        self.targets.written |= 1 << attachment;
        let index = self.clears.len() as u32;
        push(&mut self.clears, clear, &mut self.early);
        layers.for_each(|layer| push(&mut self.tasks, Task::Clear { index, layer }, &mut self.early));
    }

    /// Renders and forgets all draws, whether or not that succeeds.
    pub fn render(&mut self, end: WaveEnd) -> Result<(), Error> {
        let outcome = self.run_waves(end);
        self.engine.workers.expect_more(end == WaveEnd::More);
        self.engine.progress.end_round();
        self.early.is_barred = false;
        self.states.clear();
        self.draws.clear();
        self.clears.clear();
        if end != WaveEnd::More {
            self.targets.settle();
            self.unfinished.get_mut().reset();
        }
        outcome
    }

    /// If `work` fails, all tasks are dropped.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        host::memory::attempt(|| work(self)).unwrap_or(Err(Error::OutOfMemory)).inspect_err(|_| {
            self.forget_tasks();
            // The workers may have stopped in the middle of things.
            self.workshop = Arc::new(Workshop::new(self.engine.workers.count()));
            self.engine.progress.workers.iter().for_each(Mark::clear);
        })
    }

    fn forget_tasks(&mut self) {
        self.early.reset();
        self.tasks.clear();
    }

    /// Empties the bins that early jobs have filled, so that they can go on.
    fn run_early_wave(&mut self) -> Result<(), Error> {
        self.compile()?;
        let (_, chunks) = self.run_jobs(&[]);
        self.finish_wave(chunks, WaveEnd::More)
    }

    fn run_waves(&mut self, end: WaveEnd) -> Result<(), Error> {
        self.attempt(|backlog| backlog.run_waves_or_give_up(end)).inspect(|()| self.forget_tasks())
    }

    fn run_waves_or_give_up(&mut self, end: WaveEnd) -> Result<(), Error> {
        self.engine.workers.expect_more(true);
        self.compile()?;
        let started = self.early.withdraw();
        let jobs = self.plan_jobs(started);
        let mut jobs = &jobs[..];
        loop {
            let (done, chunks) = self.run_jobs(jobs);
            jobs = &jobs[done..];
            if jobs.is_empty() {
                return self.finish_wave(chunks, end);
            }
            self.finish_wave(chunks, WaveEnd::More)?;
        }
    }

    fn finish_wave(&mut self, chunks: Vec<Chunk>, end: WaveEnd) -> Result<(), Error> {
        if end == WaveEnd::Pass {
            self.targets.prepare_resolves(&self.engine)?;
        }
        self.engine.check_cancelled()?;
        self.run_tiles(&chunks, end);
        self.workshop.recycle(chunks);
        self.engine.check_cancelled()
    }
}

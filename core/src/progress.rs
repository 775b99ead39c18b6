//! Which draw or dispatch each worker is in, for a watchdog that looks now and then. Saying so costs a worker one store.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// Tells a program from the others in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProgramId(u32);

impl ProgramId {
    pub(crate) fn next() -> Self {
        static LAST: AtomicU32 = AtomicU32::new(0);
        Self(LAST.fetch_add(1, Relaxed).wrapping_add(1))
    }
}

/// One draw or dispatch among those of a [`Snapshot`]'s round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Work {
    pub program: ProgramId,
    pub index: u32,
}

/// What an engine is doing at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// This changes when all the work so far is finished.
    pub round: u64,
    /// For each worker.
    pub workers: Vec<Option<Work>>,
    /// A draw so long that all workers are busy with it alone, even between its shaders.
    pub only_draw: Option<Work>,
}

/// On a cache line of its own, and that line's neighbour, which the CPU fetches with it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Mark(AtomicU64);

impl Mark {
    /// The complement of the index is kept, so that zero is no work.
    #[inline(always)]
    pub fn set(&self, program: ProgramId, index: u32) {
        self.0.store(u64::from(program.0) << u32::BITS | u64::from(!index), Relaxed);
    }

    #[inline(always)]
    pub fn clear(&self) {
        self.0.store(0, Relaxed);
    }

    /// Time spent waiting for other work is not this work's.
    pub fn cleared_during(&self, wait: impl FnOnce()) {
        let bits = self.0.load(Relaxed);
        self.clear();
        wait();
        self.0.store(bits, Relaxed);
    }

    fn get(&self) -> Option<Work> {
        let bits = self.0.load(Relaxed);
        (bits != 0).then_some(Work { program: ProgramId((bits >> u32::BITS) as u32), index: !(bits as u32) })
    }
}

pub(crate) struct Progress {
    pub workers: Vec<Mark>,
    pub only_draw: Mark,
    round: AtomicU64,
}

impl Progress {
    pub fn new(workers: usize) -> Self {
        Self { workers: (0..workers).map(|_| Mark::default()).collect(), only_draw: Mark::default(), round: 0.into() }
    }

    /// Only the queue's thread calls this.
    pub fn end_round(&self) {
        self.round.store(self.round.load(Relaxed) + 1, Relaxed);
    }

    pub fn snapshot(&self) -> Snapshot {
        let workers = self.workers.iter().map(Mark::get).collect();
        Snapshot { workers, only_draw: self.only_draw.get(), round: self.round.load(Relaxed) }
    }
}

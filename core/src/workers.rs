//! The pool of threads that share each piece of work. The thread that asks is worker 0, and the others start on
//! first use and sleep when idle.
#![allow(unsafe_code)]

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, MutexGuard};
use std::time::{Duration, Instant};

use host::sync::Monitor;
use host::thread::Thread;
use parking_lot::{Condvar, Mutex};
use smallvec::SmallVec;

/// How long a thread watches for news before it sleeps. The phases of a frame follow each other more closely than
/// this, and waking a thread costs about as much.
const SPIN_TIME: Duration = Duration::from_micros(60);
/// The same, when the news is sure to come. Most jobs and tiles take less. Past [`SPIN_TIME`], other threads go first.
const STAND_BY_TIME: Duration = Duration::from_micros(400);

/// Workers compile routines, and the compiler follows a shader's nesting by recursion. Only the pages that are
/// touched cost memory.
const STACK_BYTES: usize = 16 << 20;

type Job = &'static (dyn Fn(usize) + Sync);
type Errand = Arc<dyn Fn(usize) + Send + Sync>;

/// The time in which work was on offer to all workers. Whatever else a queue does, it does alone.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Sharing {
    pub span: Duration,
    /// Summed over the workers, with their errands. It leaves out their waking, and their waiting for the last to finish.
    pub work: Duration,
}

#[derive(Default)]
struct Board {
    /// Present while workers may still join in.
    job: Option<Job>,
    /// For workers that find no job.
    errand: Option<Errand>,
    panic: Option<Box<dyn Any + Send>>,
    closing: bool,
    sharing: Sharing,
}

#[derive(Default)]
struct Shared {
    board: Monitor<Board>,
    /// Counts posted jobs and errands. It changes only under the lock.
    generation: AtomicU64,
    /// Workers inside the job. It rises only under the lock.
    busy: AtomicUsize,
    finished: Monitor<()>,
    expects_more: AtomicBool,
}

pub(crate) struct Workers {
    count: usize,
    shared: Arc<Shared>,
    /// Locked for the length of a job, so that queues take turns.
    threads: Mutex<Vec<Thread>>,
}

impl Workers {
    pub fn new(count: usize) -> Self {
        Self { count, shared: Arc::default(), threads: Mutex::default() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Calls `job(0)` here, and `job(n)` on each other worker that gets to it before that returns; so `job` must
    /// draw its work from a common supply. A panic on any worker continues here.
    pub fn run(&self, job: &(dyn Fn(usize) + Sync)) {
        if self.count == 1 {
            return job(0);
        }
        let mut threads = self.threads.lock();
        let start = Instant::now();
        self.start(&mut threads);
        let shared = &*self.shared;
        // SAFETY: only the lifetime changes. Below, the job is withdrawn and its last user awaited, panic or not.
        let posted = unsafe { std::mem::transmute::<&(dyn Fn(usize) + Sync), Job>(job) };
        shared.board.change(|board| {
            (board.job, board.errand) = (Some(posted), None);
            shared.generation.fetch_add(1, Ordering::Release);
        });
        take_part(shared, posted, 0).job = None;
        spin_until(|| shared.busy.load(Ordering::Acquire) == 0);
        drop(shared.finished.wait_until(None, |_| shared.busy.load(Ordering::Acquire) == 0));
        let mut board = shared.board.lock();
        board.sharing.span += start.elapsed();
        if let Some(panic) = board.panic.take() {
            drop(board);
            resume_unwind(panic);
        }
    }

    /// Has the other workers call `errand` if they are idle, and returns at once. None may get to it. It must not panic.
    pub fn offer(&self, errand: Errand) {
        let Some(mut threads) = self.threads.try_lock() else { return };
        self.start(&mut threads);
        self.shared.board.change(|board| {
            board.errand = Some(errand);
            self.shared.generation.fetch_add(1, Ordering::Release);
        });
    }

    /// Tells whether more work will follow the present work at once, so that workers should stay awake for it.
    pub fn expect_more(&self, more: bool) {
        self.shared.expects_more.store(more, Ordering::Relaxed);
    }

    pub fn take_sharing(&self) -> Sharing {
        std::mem::take(&mut self.shared.board.lock().sharing)
    }

    /// Calls `work(worker, item)` for each item below `count`. Items start in order.
    pub fn for_each(&self, count: usize, work: impl Fn(usize, usize) + Sync) {
        self.for_each_at_home(std::slice::from_ref(&(0..count)), work);
    }

    /// Calls `work(worker, item)` for each item of each range. A worker starts on the range with its own number, and
    /// then helps with those that follow. The items of a range start in order.
    pub fn for_each_at_home(&self, homes: &[Range<usize>], work: impl Fn(usize, usize) + Sync) {
        /// On cache lines of its own.
        #[repr(align(128))]
        struct Next(AtomicUsize);

        let nexts: SmallVec<[Next; 1]> = homes.iter().map(|home| Next(home.start.into())).collect();
        let job = |worker: usize| {
            for home in (0..homes.len()).map(|step| (worker + step) % homes.len()) {
                let (Next(next), end) = (&nexts[home], homes[home].end);
                while next.load(Ordering::Relaxed) < end
                    && let item = next.fetch_add(1, Ordering::Relaxed)
                    && item < end
                {
                    work(worker, item);
                }
            }
        };
        if homes.iter().map(Range::len).sum::<usize>() > 1 { self.run(&job) } else { job(0) }
    }

    /// If the system refuses a thread, the others do its share.
    fn start(&self, threads: &mut Vec<Thread>) {
        let running = threads.len();
        for index in running + 1..self.count {
            let (name, shared) = (format!("outcode-{index}"), Arc::clone(&self.shared));
            let Ok(thread) = Thread::spawn(&name, STACK_BYTES, prepare_thread, move || serve(&shared, index)) else {
                break;
            };
            threads.push(thread);
        }
        threads[running..].iter().for_each(Thread::wait_until_prepared);
    }
}

impl Drop for Workers {
    /// The threads are awaited when they are dropped.
    fn drop(&mut self) {
        self.shared.board.change(|board| board.closing = true);
    }
}

fn serve(shared: &Shared, index: usize) {
    let mut seen = 0;
    loop {
        let is_new = || shared.generation.load(Ordering::Acquire) != seen;
        watch_for(is_new, || shared.expects_more.load(Ordering::Relaxed));
        let board = shared.board.wait_until(None, |board| board.closing || is_new());
        if board.closing {
            return;
        }
        seen = shared.generation.load(Ordering::Acquire);
        let Some(job) = board.job else {
            if let Some(errand) = board.errand.clone() {
                drop(board);
                drop(take_part(shared, &*errand, index));
            }
            continue;
        };
        shared.busy.fetch_add(1, Ordering::Relaxed);
        drop(board);
        drop(take_part(shared, job, index));
        if shared.busy.fetch_sub(1, Ordering::AcqRel) == 1 {
            shared.finished.change(|_| ());
        }
    }
}

/// Runs the job, books its time and any panic, and leaves the board locked.
fn take_part<'a>(shared: &'a Shared, job: &dyn Fn(usize), index: usize) -> MutexGuard<'a, Board> {
    let start = Instant::now();
    let outcome = catch_unwind(AssertUnwindSafe(|| job(index)));
    let mut board = shared.board.lock();
    board.sharing.work += start.elapsed();
    board.panic = board.panic.take().or(outcome.err());
    board
}

/// Watches for the end of work that is under way, but not for long.
pub(crate) fn spin_until(done: impl Fn() -> bool) {
    watch_for(done, || true);
}

fn watch_for(news: impl Fn() -> bool, is_expected: impl Fn() -> bool) {
    let start = Instant::now();
    while !news() {
        match start.elapsed() {
            time if time < SPIN_TIME => std::hint::spin_loop(),
            time if time < STAND_BY_TIME && is_expected() => std::thread::yield_now(),
            _ => return,
        }
    }
}

/// Uses each thread-local value that rendering may, for [`Thread::spawn`].
pub fn prepare_thread() {
    texel::prepare_thread();
    // This is the record that a thread needs to wait for any lock.
    Condvar::new().wait_for(&mut Mutex::new(()).lock(), Duration::ZERO);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_runs_once() {
        let workers = Workers::new(3);
        for count in [0, 1, 2, 1000] {
            let runs: Vec<_> = (0..count).map(|_| AtomicUsize::new(0)).collect();
            workers.for_each(count, |_, item| _ = runs[item].fetch_add(1, Ordering::Relaxed));
            assert!(runs.iter().all(|runs| runs.load(Ordering::Relaxed) == 1));
        }
    }

    #[test]
    fn each_item_of_each_home_runs_once() {
        for (count, homes) in
            [(3, vec![0..0, 0..700, 700..701, 701..999]), (1, vec![0..5, 5..9]), (2, vec![0..0, 0..1])]
        {
            let runs: Vec<_> = homes.iter().flat_map(Range::clone).map(|_| AtomicUsize::new(0)).collect();
            Workers::new(count).for_each_at_home(&homes, |_, item| _ = runs[item].fetch_add(1, Ordering::Relaxed));
            assert!(runs.iter().all(|runs| runs.load(Ordering::Relaxed) == 1));
        }
    }

    #[test]
    fn shared_work_is_summed_over_the_workers() {
        let (workers, both, nap) = (Workers::new(2), std::sync::Barrier::new(2), Duration::from_millis(5));
        workers.run(&|_| {
            both.wait();
            std::thread::sleep(nap);
        });
        let Sharing { span, work } = workers.take_sharing();
        assert!(2 * nap <= work && work <= 2 * span, "{work:?} in {span:?}");
        assert_eq!(workers.take_sharing().work, Duration::ZERO);
    }

    #[test]
    fn a_panic_on_another_worker_reaches_the_caller_and_the_pool_survives() {
        let workers = Workers::new(2);
        let both = std::sync::Barrier::new(2);
        let job = |worker| {
            both.wait();
            assert_eq!(worker, 0);
        };
        assert!(catch_unwind(AssertUnwindSafe(|| workers.run(&job))).is_err());
        workers.run(&|_| _ = both.wait());
    }
}

//! The pool of threads that share each piece of work. The thread that asks is worker 0, and the others start on
//! first use and sleep when idle.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// How long a thread watches for news before it sleeps. The phases of a frame follow each other more closely than
/// this, and waking a thread costs about as much.
const SPIN_TIME: Duration = Duration::from_micros(60);

/// Workers compile routines, and the compiler follows a shader's nesting by recursion. Only the pages that are
/// touched cost memory.
const STACK_BYTES: usize = 16 << 20;

type Job = &'static (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Board {
    /// Present while workers may still join in.
    job: Option<Job>,
    panic: Option<Box<dyn Any + Send>>,
    closing: bool,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    /// Counts posted jobs. It changes only under the lock.
    generation: AtomicU64,
    /// Workers inside the job. It changes only under the lock.
    busy: AtomicUsize,
    posted: Condvar,
    finished: Condvar,
}

pub(crate) struct Workers {
    count: usize,
    shared: Arc<Shared>,
    /// Locked for the length of a job, so that queues take turns.
    threads: Mutex<Vec<JoinHandle<()>>>,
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
        self.start(&mut threads);
        let shared = &*self.shared;
        // SAFETY: only the lifetime changes. Below, the job is withdrawn and its last user awaited, panic or not.
        let posted = unsafe { std::mem::transmute::<&(dyn Fn(usize) + Sync), Job>(job) };
        {
            let mut board = shared.board.lock();
            board.job = Some(posted);
            shared.generation.fetch_add(1, Ordering::Release);
        }
        shared.posted.notify_all();
        let outcome = catch_unwind(AssertUnwindSafe(|| job(0)));
        shared.board.lock().job = None;
        spin_until(|| shared.busy.load(Ordering::Acquire) == 0);
        let mut board = shared.board.lock();
        shared.finished.wait_while(&mut board, |_| shared.busy.load(Ordering::Acquire) != 0);
        let panic = board.panic.take();
        drop(board);
        if let Some(panic) = outcome.err().or(panic) {
            resume_unwind(panic);
        }
    }

    /// Calls `work(worker, item)` for each item below `count`. Items start in order.
    pub fn for_each(&self, count: usize, work: impl Fn(usize, usize) + Sync) {
        let next = AtomicUsize::new(0);
        let job = |worker: usize| {
            while let item = next.fetch_add(1, Ordering::Relaxed)
                && item < count
            {
                work(worker, item);
            }
        };
        if count > 1 { self.run(&job) } else { job(0) }
    }

    /// If the system refuses a thread, the others do its share.
    fn start(&self, threads: &mut Vec<JoinHandle<()>>) {
        for index in threads.len() + 1..self.count {
            let shared = Arc::clone(&self.shared);
            let builder = std::thread::Builder::new().name(format!("outcode-{index}")).stack_size(STACK_BYTES);
            let Ok(thread) = builder.spawn(move || serve(&shared, index)) else { break };
            threads.push(thread);
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.shared.board.lock().closing = true;
        self.shared.posted.notify_all();
        for thread in self.threads.get_mut().drain(..) {
            // A worker catches the panics of its jobs, and has no other way to fail.
            let _ = thread.join();
        }
    }
}

fn serve(shared: &Shared, index: usize) {
    set_default_float_mode();
    let mut seen = 0;
    loop {
        let is_new = || shared.generation.load(Ordering::Acquire) != seen;
        spin_until(is_new);
        let mut board = shared.board.lock();
        shared.posted.wait_while(&mut board, |board| !board.closing && !is_new());
        if board.closing {
            return;
        }
        seen = shared.generation.load(Ordering::Acquire);
        let Some(job) = board.job else { continue };
        shared.busy.fetch_add(1, Ordering::Relaxed);
        drop(board);
        let outcome = catch_unwind(AssertUnwindSafe(|| job(index)));
        let mut board = shared.board.lock();
        board.panic = board.panic.take().or(outcome.err());
        shared.busy.fetch_sub(1, Ordering::Release);
        shared.finished.notify_one();
    }
}

fn spin_until(done: impl Fn() -> bool) {
    let start = Instant::now();
    while !done() && start.elapsed() < SPIN_TIME {
        std::hint::spin_loop();
    }
}

/// A new thread inherits its creator's floating-point mode, which the application may have changed.
pub(crate) fn set_default_float_mode() {
    #[cfg(target_arch = "x86_64")]
    {
        /// Exceptions masked, rounding to nearest, denormals kept.
        static DEFAULT_MXCSR: u32 = 0x1f80;
        // SAFETY: this reads one live `u32`, and sets the mode that Rust code assumes.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &DEFAULT_MXCSR, options(nostack, readonly)) };
    }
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

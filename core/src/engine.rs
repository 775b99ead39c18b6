//! What the queues and pipelines of one device share.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use host::memory::OutOfMemory;
use lanes::{Builder, CodeBatch, CompileError, Executor, Options, Routine};
use texel::RoutineCache;

use crate::progress::{Progress, Snapshot};
use crate::settings::Settings;
use crate::simd::Level;
use crate::tile::ResolveRoutines;
use crate::transfer;
use crate::workers::{Sharing, Workers};

/// Why work could not be done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    OutOfMemory,
    /// [`Engine::cancel`] was called.
    Cancelled,
    /// The shaders of a pipeline do not fit each other, or the driver's limits.
    Link(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => f.write_str("out of memory"),
            Self::Cancelled => f.write_str("the work was cancelled"),
            Self::Link(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}

impl From<CompileError> for Error {
    fn from(_: CompileError) -> Self {
        Self::OutOfMemory
    }
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

/// Writes one line to standard error, which may be closed.
pub(crate) fn report(line: &str) {
    host::report(line);
}

pub struct Engine {
    pub(crate) settings: Settings,
    pub(crate) workers: Workers,
    pub(crate) progress: Progress,
    pub(crate) image_routines: Arc<RoutineCache>,
    pub(crate) transfer_routines: transfer::Routines,
    pub(crate) resolve_routines: ResolveRoutines,
    pub(crate) level: Level,
    options: Options,
}

impl Engine {
    /// This starts no thread.
    pub fn new(mut settings: Settings) -> Arc<Self> {
        // The process may have given up executable memory since the settings were read.
        if !settings.executor.is_available() {
            settings.executor = Executor::Interpreter;
        }
        let options = Options {
            optimise: !settings.debug.no_opt,
            print_ir: settings.debug.ir,
            perf_map: settings.debug.perf,
            ..Options::new(settings.executor)
        };
        Arc::new(Self {
            settings,
            workers: Workers::new(settings.threads),
            progress: Progress::new(settings.threads),
            image_routines: RoutineCache::new(options.clone()),
            transfer_routines: transfer::Routines::default(),
            resolve_routines: ResolveRoutines::default(),
            level: Level::of(settings.executor),
            options,
        })
    }

    /// Ends running shaders at their next loop turn. All later work fails.
    pub fn cancel(&self) {
        self.options.cancel.store(true, Ordering::Relaxed);
    }

    #[inline(always)]
    pub fn is_cancelled(&self) -> bool {
        self.options.cancel.load(Ordering::Relaxed)
    }

    /// Any thread may ask.
    pub fn snapshot(&self) -> Snapshot {
        self.progress.snapshot()
    }

    /// Gives the totals since the last call.
    pub fn take_sharing(&self) -> Sharing {
        self.workers.take_sharing()
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Lanes in a vector.
    pub(crate) fn width(&self) -> u32 {
        self.settings.executor.width()
    }

    /// Lanes in two vectors that run in step, which is faster for long shaders and slower to compile.
    pub(crate) fn paired_width(&self) -> u32 {
        self.settings.executor.paired_width()
    }

    pub(crate) fn builder(&self) -> Builder {
        Builder::new(self.width())
    }

    pub(crate) fn compile_into(&self, name: &str, builder: Builder, batch: &Arc<CodeBatch>) -> Result<Routine, Error> {
        Ok(Routine::compile_into(name, builder.finish(), &self.options, batch)?)
    }

    pub(crate) fn compile(&self, name: &str, builder: Builder) -> Result<Routine, Error> {
        Ok(Routine::compile(name, builder.finish(), &self.options)?)
    }
}

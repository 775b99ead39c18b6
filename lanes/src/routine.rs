//! Compiling a program, and running the result.
#![allow(unsafe_code)]

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::batch::CodeBatch;
use crate::frame::{Frame, MAX_FRAME_BYTES};
use crate::interpreter::Interpreted;
use crate::passes;
use crate::program::Program;

/// A way to run programs. All give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Executor {
    Interpreter,
    Avx2,
    Avx512,
}

impl Executor {
    /// From the slowest to the fastest.
    pub const ALL: [Self; 3] = [Self::Interpreter, Self::Avx2, Self::Avx512];

    pub fn name(self) -> &'static str {
        match self {
            Self::Interpreter => "interpreter",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// Lanes in a vector.
    pub fn width(self) -> u32 {
        match self {
            Self::Interpreter => 64,
            Self::Avx2 => 8,
            Self::Avx512 => 16,
        }
    }

    /// A second width that it takes: with generated code, two vectors that run in step. That is much faster for long
    /// arithmetic, which one vector leaves waiting on its own results, and costs twice the code.
    pub fn paired_width(self) -> u32 {
        if self == Self::Interpreter { self.width() } else { 2 * self.width() }
    }

    /// The greatest width that it takes. With AVX2 that is four vectors in step, for loops that two leave waiting.
    pub fn greatest_width(self) -> u32 {
        if self == Self::Avx2 { 4 * self.width() } else { self.paired_width() }
    }

    /// Whether this CPU can run it and, for generated code, whether the host allows executable memory.
    pub fn is_available(self) -> bool {
        #[cfg(all(target_arch = "x86_64", unix))]
        if self != Self::Interpreter {
            return self.suits_cpu() && crate::x86::may_execute();
        }
        self == Self::Interpreter
    }

    /// Whether this CPU can run it. Then programs can be compiled for it, though without executable memory they are
    /// interpreted.
    pub fn suits_cpu(self) -> bool {
        #[cfg(all(target_arch = "x86_64", unix))]
        if self != Self::Interpreter {
            return crate::x86::suits_cpu(self);
        }
        self == Self::Interpreter
    }
}

/// A function that a routine can call. It must not unwind.
pub type HostFunction = unsafe extern "C" fn(u64, u64, u64, u64) -> u64;

/// How to compile.
#[derive(Clone, Debug)]
pub struct Options {
    pub executor: Executor,
    /// Once this is set, running loops end the routine with [`Status::Cancelled`].
    pub cancel: Arc<AtomicBool>,
    /// Whether to run the `opt_` passes.
    pub optimise: bool,
    /// Print the IR to standard error after each pass.
    pub print_ir: bool,
    /// List generated code in `/tmp/perf-PID.map`, so that `perf` shows it by name.
    pub perf_map: bool,
}

impl Options {
    pub fn new(executor: Executor) -> Self {
        Self { executor, cancel: Arc::default(), optimise: true, print_ir: false, perf_map: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CompileError {
    OutOfMemory,
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => f.write_str("no memory for generated code"),
        }
    }
}

impl std::error::Error for CompileError {}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Status {
    Finished,
    Suspended,
    Cancelled,
}

#[derive(Debug)]
enum Code {
    Interpreted(Interpreted),
    #[cfg(all(target_arch = "x86_64", unix))]
    Generated(crate::x86::Generated),
}

/// A compiled program. Many threads may run it at once, each with its own [`Frame`].
#[derive(Debug)]
pub struct Routine {
    code: Code,
    frame_bytes: usize,
    fastest_width: u32,
    cancel: Arc<AtomicBool>,
}

impl Routine {
    pub const MAX_PARAMS: usize = 8;

    /// `name` labels the routine in dumps and profiles. The program's width must be one of the executor's.
    ///
    /// If the system refuses executable memory, the program is interpreted.
    pub fn compile(name: &str, program: Program, options: &Options) -> Result<Self, CompileError> {
        let batch = Arc::default();
        let routine = Self::compile_into(name, program.clone(), options, &batch)?;
        batch.install().map(|()| routine).or_else(|_| Self::interpret(name, program, options))
    }

    /// As `compile`, but the routine can run only after [`CodeBatch::install`].
    pub fn compile_into(
        name: &str,
        program: Program,
        options: &Options,
        batch: &Arc<CodeBatch>,
    ) -> Result<Self, CompileError> {
        let widths = [options.executor.width(), options.executor.paired_width(), options.executor.greatest_width()];
        assert!(widths.contains(&program.width), "{name} was built for another width");
        assert!(options.executor.suits_cpu(), "{} is not available", options.executor.name());
        #[cfg(all(target_arch = "x86_64", unix))]
        if options.executor != Executor::Interpreter && crate::x86::may_execute() {
            let code = crate::x86::Generated::compile(name, program, options, batch)?;
            let (fastest_width, cancel) = (code.fastest_width, options.cancel.clone());
            return Ok(Self {
                frame_bytes: code.frame_bytes as usize,
                fastest_width,
                code: Code::Generated(code),
                cancel,
            });
        }
        Self::interpret(name, program, options)
    }

    fn interpret(name: &str, program: Program, options: &Options) -> Result<Self, CompileError> {
        let fastest_width = options.executor.paired_width();
        let options = Options { executor: Executor::Interpreter, ..options.clone() };
        let code = Interpreted::compile(&passes::run(name, program, &options, &|_, _, _| None));
        if code.frame_bytes > MAX_FRAME_BYTES {
            return Err(CompileError::OutOfMemory);
        }
        Ok(Self {
            frame_bytes: code.frame_bytes as usize,
            fastest_width,
            code: Code::Interpreted(code),
            cancel: options.cancel,
        })
    }

    /// The size of the frame that a run needs.
    pub fn frame_bytes(&self) -> usize {
        self.frame_bytes
    }

    /// The executor's width at which the same program is likely to run fastest, given enough lanes to fill it.
    pub fn fastest_width(&self) -> u32 {
        self.fastest_width
    }

    /// Runs the program from its start. If the frame cannot grow to fit, this [gives up](host::memory::give_up).
    ///
    /// # Safety
    /// With these `params`, each access and call in the program keeps the promise of its [`Memory`](crate::Memory).
    #[inline]
    pub unsafe fn run(&self, frame: &mut Frame, params: &[u64]) -> Status {
        frame.start(self.frame_bytes, params);
        // SAFETY: the frame is large enough, and the caller answers for the program.
        unsafe { self.enter(frame, false) }
    }

    /// Goes on after a suspension.
    ///
    /// # Safety
    /// The frame's last use was a run of this routine that gave [`Status::Suspended`], and what `run` asked still holds.
    #[inline]
    pub unsafe fn resume(&self, frame: &mut Frame) -> Status {
        // SAFETY: the caller's promise.
        unsafe { self.enter(frame, true) }
    }

    /// # Safety
    /// As for `run` or `resume`, and the frame is large enough.
    #[inline]
    unsafe fn enter(&self, frame: &mut Frame, resumes: bool) -> Status {
        // SAFETY: the caller's promise.
        unsafe {
            match &self.code {
                Code::Interpreted(code) => code.run(frame.as_mut_ptr(), resumes, &self.cancel),
                #[cfg(all(target_arch = "x86_64", unix))]
                Code::Generated(code) => code.run(frame.as_mut_ptr(), resumes),
            }
        }
    }
}

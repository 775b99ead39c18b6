//! The code generator for AVX2 and AVX-512: `expand`, `select`, `allocate`, `encode`, in that order.
#![allow(unsafe_code)]

mod allocate;
mod encode;
mod expand;
mod expand_memory;
mod fallback;
mod machine;
mod opcodes;
mod pages;
mod select;
mod split;

use std::sync::Arc;

use self::fallback::Fallback;
use self::machine::Level;
pub(crate) use self::pages::{Pages, may_execute};
use crate::batch::CodeBatch;
use crate::frame::MAX_FRAME_BYTES;
use crate::passes;
use crate::program::Program;
use crate::routine::{CompileError, Executor, Options, Status};

pub(crate) fn suits_cpu(executor: Executor) -> bool {
    macro_rules! has {
        ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    has!("avx2", "fma", "f16c", "bmi1", "bmi2")
        && (executor == Executor::Avx2 || has!("avx512f", "avx512vl", "avx512bw", "avx512dq"))
}

/// Takes the frame, and gives a [`Status`].
type Entry = unsafe extern "sysv64" fn(*mut u8) -> Status;

#[derive(Debug)]
pub(crate) struct Generated {
    /// The offsets in the batch for starting and for resuming.
    entries: [usize; 2],
    pub frame_bytes: u64,
    pub fastest_width: u32,
    batch: Arc<CodeBatch>,
    /// The code holds their addresses.
    _fallbacks: Vec<Fallback>,
}

impl Generated {
    /// The code refers to `options.cancel`, which must outlive it.
    pub fn compile(
        name: &str,
        mut program: Program,
        options: &Options,
        batch: &Arc<CodeBatch>,
    ) -> Result<Self, CompileError> {
        let level = if options.executor == Executor::Avx2 { Level::Avx2 } else { Level::Avx512 };
        let walks_blocks = program.walks_blocks;
        let expander = expand::Expander::new(level, &mut program, options.optimise);
        let mut program = passes::run(name, program, options, &|b, inst, uniform| expander.expand(b, inst, uniform));
        let (paired, greatest) = (options.executor.paired_width(), options.executor.greatest_width());
        let fastest_width =
            if greatest > paired && passes::stalls::has_stalling_loop(&program) { greatest } else { paired };
        while program.width as usize != level.lanes() {
            program = passes::checked(name, "split", split::run(&program), options);
        }
        if program.scratch_bytes > MAX_FRAME_BYTES {
            return Err(CompileError::OutOfMemory);
        }
        let (function, fallbacks) = select::run(&program, level, walks_blocks);
        let allocated = allocate::run(&function, level);
        if allocated.frame_bytes > MAX_FRAME_BYTES {
            return Err(CompileError::OutOfMemory);
        }
        let image = encode::run(&function, &allocated, options.cancel.as_ptr());
        let start = batch.add(&image.bytes, options.perf_map.then_some((name, image.entries[0])));
        let (entries, code) = (image.entries.map(|offset| start + offset), &image.bytes[image.entries[0]..]);
        if options.print_ir {
            let hex: String = code.iter().map(|byte| format!("{byte:02x}")).collect();
            eprintln!("; {name} as {} bytes of code, with a frame of {}\n{hex}", code.len(), allocated.frame_bytes);
        }
        Ok(Self {
            entries,
            frame_bytes: allocated.frame_bytes,
            fastest_width,
            batch: Arc::clone(batch),
            _fallbacks: fallbacks,
        })
    }

    /// # Safety
    /// `frame` has `frame_bytes`, as a start or suspension of this routine left them, and the program's accesses and
    /// calls are valid.
    #[inline]
    pub unsafe fn run(&self, frame: *mut u8, resumes: bool) -> Status {
        let entry = self.batch.address(self.entries[usize::from(resumes)]);
        // SAFETY: both entries start with the prologue of such a function, and the caller answers for the rest.
        unsafe { std::mem::transmute::<*const u8, Entry>(entry)(frame) }
    }
}

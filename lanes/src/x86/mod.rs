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

use std::io::Write;
use std::sync::OnceLock;

use self::fallback::Fallback;
use self::machine::Level;
use self::pages::Pages;
use crate::frame::MAX_FRAME_BYTES;
use crate::passes;
use crate::program::Program;
use crate::routine::{CompileError, Executor, Options, Status};

pub(crate) fn is_available(executor: Executor) -> bool {
    static MAY_EXECUTE: OnceLock<bool> = OnceLock::new();
    macro_rules! has {
        ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    has!("avx2", "fma", "f16c", "bmi1", "bmi2")
        && (executor == Executor::Avx2 || has!("avx512f", "avx512vl", "avx512bw", "avx512dq"))
        && *MAY_EXECUTE.get_or_init(|| Pages::new(&[0]).is_some())
}

/// Takes the frame, and gives a [`Status`].
type Entry = unsafe extern "sysv64" fn(*mut u8) -> Status;

#[derive(Debug)]
pub(crate) struct Generated {
    /// For starting and for resuming.
    entries: [Entry; 2],
    pub frame_bytes: u64,
    _pages: Pages,
    /// The code holds their addresses.
    _fallbacks: Vec<Fallback>,
}

impl Generated {
    /// The code refers to `options.cancel`, which must outlive it.
    pub fn compile(name: &str, mut program: Program, options: &Options) -> Result<Self, CompileError> {
        let level = if options.executor == Executor::Avx2 { Level::Avx2 } else { Level::Avx512 };
        let expander = expand::Expander::new(level, &mut program, options.optimise);
        let mut program = passes::run(name, program, options, &|b, inst, uniform| expander.expand(b, inst, uniform));
        if program.width as usize != level.lanes() {
            program = passes::checked(name, "split", split::run(&program), options);
        }
        if program.scratch_bytes > MAX_FRAME_BYTES {
            return Err(CompileError::OutOfMemory);
        }
        let (function, fallbacks) = select::run(&program, level);
        let allocated = allocate::run(&function, level);
        if allocated.frame_bytes > MAX_FRAME_BYTES {
            return Err(CompileError::OutOfMemory);
        }
        let image = encode::run(&function, &allocated, options.cancel.as_ptr());
        let pages = Pages::new(&image.bytes).ok_or(CompileError::OutOfMemory)?;
        let entries = image.entries.map(|offset| pages.start().wrapping_add(offset));
        let code = &image.bytes[image.entries[0]..];
        if options.perf_map {
            list_for_perf(name, entries[0], code.len());
        }
        if options.print_ir {
            let hex: String = code.iter().map(|byte| format!("{byte:02x}")).collect();
            eprintln!("; {name} as {} bytes of code, with a frame of {}\n{hex}", code.len(), allocated.frame_bytes);
        }
        // SAFETY: both entries start with the prologue of such a function.
        let entries = entries.map(|entry| unsafe { std::mem::transmute::<*const u8, Entry>(entry) });
        Ok(Self { entries, frame_bytes: allocated.frame_bytes, _pages: pages, _fallbacks: fallbacks })
    }

    /// # Safety
    /// `frame` has `frame_bytes`, as a start or suspension of this routine left them, and the program's accesses and
    /// calls are valid.
    #[inline]
    pub unsafe fn run(&self, frame: *mut u8, resumes: bool) -> Status {
        // SAFETY: the caller's promise.
        unsafe { self.entries[usize::from(resumes)](frame) }
    }
}

fn list_for_perf(name: &str, start: *const u8, size_bytes: usize) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let line = format!("{:x} {size_bytes:x} {name}\n", start.addr());
    let file = std::fs::File::options().append(true).create(true).open(&path);
    if let Err(error) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
        eprintln!("cannot write {path}: {error}");
    }
}

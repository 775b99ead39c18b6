//! Routines that are compiled together, and get their executable memory at once.
//!
//! Making pages executable interrupts every core that runs the process. Done for each routine, that costs threads
//! which compile side by side a sixth of their time.
//!
//! The system may refuse that memory, so each routine's program is kept until then, for the interpreter.

use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::interpreter::Interpreted;
use crate::passes;
use crate::program::Program;
use crate::routine::{CompileError, Executor, Options};
#[cfg(all(target_arch = "x86_64", unix))]
use crate::x86::Pages;

/// Routines keep their constants at this alignment, counted from their start.
const ALIGNMENT: usize = 64;

/// What a routine was compiled from.
#[derive(Debug)]
pub(crate) struct Source {
    name: String,
    program: Program,
    options: Options,
    interpreted: OnceLock<Interpreted>,
}

impl Source {
    pub fn new(name: &str, program: Program, options: &Options) -> Self {
        let options = Options { executor: Executor::Interpreter, ..options.clone() };
        Self { name: name.to_owned(), program, options, interpreted: OnceLock::new() }
    }

    #[cold]
    fn interpreted(&self) -> &Interpreted {
        let lowered = || passes::run(&self.name, self.program.clone(), &self.options, &|_, _, _| None);
        self.interpreted.get_or_init(|| Interpreted::compile(&lowered()))
    }
}

#[derive(Debug, Default)]
struct Contents {
    bytes: Vec<u8>,
    sources: Vec<Source>,
    /// For `perf`: each routine's name, and where its instructions lie.
    symbols: Vec<(String, std::ops::Range<usize>)>,
    is_closed: bool,
}

/// The code of the routines from [`Routine::compile_into`](crate::Routine::compile_into). It lasts as long as any of them.
#[derive(Debug, Default)]
pub struct CodeBatch {
    contents: Mutex<Contents>,
    #[cfg(all(target_arch = "x86_64", unix))]
    pages: OnceLock<Pages>,
    /// Set in place of the pages, if the system refuses those.
    to_interpret: OnceLock<Vec<Source>>,
}

impl CodeBatch {
    /// Makes the routines ready to run. None can be added afterwards.
    pub fn install(&self) -> Result<(), CompileError> {
        let closed = Contents { is_closed: true, ..Contents::default() };
        let contents = std::mem::replace(&mut *self.contents.lock().unwrap_or_else(PoisonError::into_inner), closed);
        #[cfg(all(target_arch = "x86_64", unix))]
        if !contents.bytes.is_empty() {
            let Some(pages) = Pages::new(&contents.bytes) else {
                self.to_interpret.get_or_init(|| contents.sources);
                return Ok(());
            };
            let start = self.pages.get_or_init(|| pages).start().addr();
            for (name, range) in &contents.symbols {
                list_for_perf(name, start + range.start, range.len());
            }
        }
        Ok(())
    }
}

#[cfg(all(target_arch = "x86_64", unix))]
impl CodeBatch {
    /// Gives the offset of `bytes`, and the routine's index. `symbol` names the instructions, which start at the given
    /// offset in the bytes.
    pub(crate) fn add(&self, bytes: &[u8], symbol: Option<(&str, usize)>, source: Source) -> (usize, usize) {
        let mut contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        assert!(!contents.is_closed, "the batch is already installed");
        let start = contents.bytes.len().next_multiple_of(ALIGNMENT);
        contents.bytes.resize(start, 0);
        contents.bytes.extend_from_slice(bytes);
        contents.symbols.extend(symbol.map(|(name, offset)| (name.to_owned(), start + offset..start + bytes.len())));
        contents.sources.push(source);
        (start, contents.sources.len() - 1)
    }

    #[inline]
    pub(crate) fn stand_in(&self, index: usize) -> Option<&Interpreted> {
        self.to_interpret.get().map(|sources| sources[index].interpreted())
    }

    #[inline]
    pub(crate) fn address(&self, offset: usize) -> *const u8 {
        self.pages.get().expect("a routine's batch is installed before it runs").start().wrapping_add(offset)
    }
}

fn list_for_perf(name: &str, start: usize, size_bytes: usize) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let line = format!("{start:x} {size_bytes:x} {name}\n");
    let file = std::fs::File::options().append(true).create(true).open(&path);
    if let Err(error) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
        eprintln!("cannot write {path}: {error}");
    }
}

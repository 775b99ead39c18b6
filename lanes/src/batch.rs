//! Routines that are compiled together, and get their executable memory at once.
//!
//! Making pages executable interrupts every core that runs the process. Done for each routine, that costs threads
//! which compile side by side a sixth of their time.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::routine::CompileError;
#[cfg(all(target_arch = "x86_64", unix))]
use crate::x86::Pages;

/// Routines keep their constants at this alignment, counted from their start.
const ALIGNMENT: usize = 64;

#[derive(Debug, Default)]
struct Contents {
    bytes: Vec<u8>,
    /// For `perf`: each routine's name, and where its instructions lie.
    symbols: Vec<(String, std::ops::Range<usize>)>,
    is_closed: bool,
}

/// The code of the routines from [`Routine::compile_into`](crate::Routine::compile_into). It lasts as long as any of them.
#[derive(Debug, Default)]
pub struct CodeBatch {
    contents: Mutex<Contents>,
    is_installed: AtomicBool,
    #[cfg(all(target_arch = "x86_64", unix))]
    pages: OnceLock<Pages>,
}

impl CodeBatch {
    /// Makes the routines ready to run. None can be added afterwards.
    pub fn install(&self) -> Result<(), CompileError> {
        let closed = Contents { is_closed: true, ..Contents::default() };
        let contents = std::mem::replace(&mut *self.contents.lock().unwrap_or_else(PoisonError::into_inner), closed);
        #[cfg(all(target_arch = "x86_64", unix))]
        if !contents.bytes.is_empty() {
            let pages = Pages::new(&contents.bytes).ok_or(CompileError::OutOfMemory)?;
            let start = self.pages.get_or_init(|| pages).start().addr();
            for (name, range) in &contents.symbols {
                list_for_perf(name, start + range.start, range.len());
            }
        }
        self.is_installed.store(true, Ordering::Release);
        Ok(())
    }

    /// Whether [`CodeBatch::install`] has succeeded. It fails if the system refuses executable memory.
    pub fn is_installed(&self) -> bool {
        self.is_installed.load(Ordering::Acquire)
    }
}

#[cfg(all(target_arch = "x86_64", unix))]
impl CodeBatch {
    /// Gives the offset of `bytes`. `symbol` names the instructions, which start at the given offset in them.
    pub(crate) fn add(&self, bytes: &[u8], symbol: Option<(&str, usize)>) -> usize {
        let mut contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        assert!(!contents.is_closed, "the batch is already installed");
        let start = contents.bytes.len().next_multiple_of(ALIGNMENT);
        contents.bytes.resize(start, 0);
        contents.bytes.extend_from_slice(bytes);
        contents.symbols.extend(symbol.map(|(name, offset)| (name.to_owned(), start + offset..start + bytes.len())));
        start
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
